/* `safe`, `probe` and the relays, on a simulated bench in virtual time. */
#include "tests/support/unit.h"

#include <stdlib.h>

#include "daemon/bench/probe.h"
#include "daemon/bench/safe.h"
#include "drivers/link/relays.h"
#include "lib/alloc.h"
#include "simulator/sim.h"

struct bench {
    struct clock clock;
    struct sim *sim;
    struct station_config *config;
    json_t *report;
    double took;
};

static void open_bench(struct bench *bench, struct sim_options options)
{
    struct error err;

    *bench = (struct bench){ 0 };
    clock_init(&bench->clock);
    bench->sim = sim_new(&options, &bench->clock, &err);
    assert_non_null(bench->sim);

    const char *text = sim_station_text(bench->sim);
    bench->config = station_config_from_bytes("station.ini", text, strlen(text), &err);
    assert_non_null(bench->config);
}

static void close_bench(struct bench *bench)
{
    json_decref(bench->report);
    station_config_free(bench->config);
    sim_free(bench->sim);
    assert_int_equal(bench->clock.count, 0);
    clock_destroy(&bench->clock);
}

static void inject(struct bench *bench, int channel, const char *target, const char *fault)
{
    struct error err;

    if (!sim_inject(bench->sim, channel, target, fault, INFINITY, &err))
        fail_msg("%s", err.cause);
    clock_advance(&bench->clock, 1);
}

static struct sim_truth truth(struct bench *bench, int channel)
{
    return sim_rig_truth(sim_rig(bench->sim, channel));
}

static void set_flag(void *flag)
{
    *(bool *)flag = true;
}

static void wait_for(struct bench *bench, const bool *done)
{
    double began = clock_now(&bench->clock);

    while (!*done)
        assert_true(clock_step(&bench->clock));
    bench->took = clock_now(&bench->clock) - began;
}

static bool make_safe(struct bench *bench)
{
    bool done = false;
    struct safe *safe =
        safe_start(bench->config, sim_ports(bench->sim), &bench->clock, set_flag, &done);

    wait_for(bench, &done);
    assert_true(bench->took <= SAFE_TIME_LIMIT + 1e-6);
    bench->report = safe_report(safe);
    safe_free(safe);
    return json_is_true(json_object_get(bench->report, "safe"));
}

static bool probe(struct bench *bench)
{
    bool done = false;
    struct station_probe *probe =
        station_probe_start(bench->config, sim_ports(bench->sim), &bench->clock, set_flag, &done);

    wait_for(bench, &done);
    bench->report = station_probe_report(probe);
    station_probe_free(probe);
    return json_is_true(json_object_get(bench->report, "ok"));
}

static void assert_reported(const struct bench *bench, const char *part)
{
    char *text = json_dumps(bench->report, 0);

    assert_contains(text, part);
    free(text);
}

static const char *const loads[] = { "rigol-dl3000",  "siglent-sdl1000x", "bk-8600",
                                     "itech-it8800",  "korad-kel103",     "rigol-dl3000",
                                     "keithley-2400", "keithley-2450",    "keithley-2460" };
static const char *const chargers[] = { "rigol-dp832",      "keysight-e36312a", "keysight-e3631a",
                                        "siglent-spd3303x", "siglent-spd1168x", "korad-ka3005p",
                                        "keithley-2400",    "keithley-2450",    "keithley-2460" };
static const char *const chambers[] = { "watlow-f4t", "watlow-f4", "espec-p300", "weiss-simserv",
                                        "manual" };

static struct sim_options nth_mix(size_t n)
{
    struct sim_options options = sim_defaults();

    options.load = loads[n];
    options.charger = chargers[n];
    options.chamber = chambers[n % COUNT_OF(chambers)];
    options.adapter = n % 2 ? "ds2480b" : "ds2490";
    return options;
}

TEST(every_model_is_switched_off_without_opening_the_fets)
{
    for (size_t i = 0; i < 2 * COUNT_OF(loads); i++) {
        struct bench bench;
        open_bench(&bench, nth_mix(i / 2));
        inject(&bench, 0, i % 2 ? "load" : "charger", "left-on");
        assert_true(truth(&bench, 0).load_on || truth(&bench, 0).charger_on);
        if (!make_safe(&bench))
            fail_msg("%s", json_dumps(bench.report, 0));
        assert_false(truth(&bench, 0).load_on || truth(&bench, 0).charger_on);
        assert_reported(&bench, "no current");
        close_bench(&bench);
    }
}

TEST(a_failed_instrument_opens_its_channels_fets_and_no_others)
{
    static const char *const faults[] = { "dropped", "silent",   "late",   "unreachable",
                                          "garbled", "stuck-on", "welded", "other-model" };
    struct sim_options options = sim_defaults();

    options.channels = options.channels_per_bus = 2;
    for (size_t i = 0; i < 2 * COUNT_OF(faults); i++) {
        const char *target = i % 2 ? "load" : "charger";
        struct bench bench;
        open_bench(&bench, options);
        inject(&bench, 0, target, "left-on");
        inject(&bench, 0, target, faults[i / 2]);
        inject(&bench, 1, "charger", "left-on");

        bool safe = make_safe(&bench);
        struct sim_truth after = truth(&bench, 0);
        if (safe ? after.load_on || after.charger_on : after.fets_conduct)
            fail_msg("%s %s: %s", target, faults[i / 2], json_dumps(bench.report, 0));
        assert_near(after.current, 0, 0.005);
        assert_false(truth(&bench, 1).charger_on);
        assert_true(truth(&bench, 1).fets_conduct);
        close_bench(&bench);
    }
}

TEST(a_current_that_only_the_monitor_sees_is_not_safe)
{
    struct bench bench;

    open_bench(&bench, sim_defaults());
    inject(&bench, 0, "load", "frozen");
    inject(&bench, 0, "load", "left-on");
    inject(&bench, 0, "load", "welded");
    assert_false(make_safe(&bench));
    assert_reported(&bench, "flowed in the pack with both outputs off");
    assert_false(truth(&bench, 0).fets_conduct);
    close_bench(&bench);
}

TEST(an_empty_holder_is_safe_but_a_missing_adapter_or_chamber_is_not)
{
    static const char *const targets[] = { "cell", "adapter", "chamber" };

    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        struct bench bench;
        open_bench(&bench, sim_defaults());
        inject(&bench, 0, "load", "left-on");
        inject(&bench, 0, targets[i], i == 0 ? "removed" : "dropped");
        assert_int_equal(make_safe(&bench), i == 0);
        assert_false(truth(&bench, 0).load_on);
        close_bench(&bench);
    }
}

static void on_set(struct instrument_request *request, enum instrument_status status,
                   const struct error *err)
{
    (void)err;
    assert_int_equal(status, INSTRUMENT_OK);
    set_flag(request->ctx);
}

TEST(a_hot_chamber_goes_to_ambient)
{
    struct bench bench;
    bool done = false;
    struct instrument_request heat = { .op = INSTRUMENT_SET_TEMPERATURE,
                                       .role = ROLE_CHAMBER,
                                       .output = 1,
                                       .setting.temperature = 45,
                                       .done = on_set,
                                       .ctx = &done };

    open_bench(&bench, sim_defaults());

    struct instrument *chamber =
        instrument_new(&bench.config->devices[bench.config->channels->chamber.device].instrument,
                       sim_ports(bench.sim), &bench.clock);
    instrument_submit(chamber, &heat);
    wait_for(&bench, &done);
    instrument_free(chamber);
    clock_advance(&bench.clock, 7200);
    assert_near(truth(&bench, 0).temperature, 45, 1);
    assert_true(make_safe(&bench));
    clock_advance(&bench.clock, 7200);
    assert_near(truth(&bench, 0).temperature, bench.config->ambient, 1);
    close_bench(&bench);
}

TEST(probe_passes_every_model_and_changes_nothing)
{
    for (size_t i = 0; i < COUNT_OF(loads); i++) {
        struct bench bench;
        open_bench(&bench, nth_mix(i));
        if (!probe(&bench))
            fail_msg("%s", json_dumps(bench.report, 0));
        assert_false(truth(&bench, 0).load_on || truth(&bench, 0).charger_on);
        assert_near(truth(&bench, 0).charge, 0, 1e-4);
        assert_reported(&bench, "\"channel\": \"1\", \"voltage_v\"");
        close_bench(&bench);
    }
}

TEST(probe_explains_packs_that_do_not_fit_the_station_file)
{
    static const char *const causes[] = { "channel 2: pack 30.",
                                          "channel 2: 2 packs are on the bus",
                                          "channel 1: no DS2761 is on the bus" };
    struct sim_options options = sim_defaults();

    options.channels = options.channels_per_bus = 2;
    for (size_t i = 0; i < COUNT_OF(causes); i++) {
        struct bench bench;
        open_bench(&bench, options);
        if (i == 1)
            bench.config->channels[1].pack = (struct rom){ 0 };
        else
            inject(&bench, 1, "cell", "removed");
        if (i == 2)
            inject(&bench, 0, "cell", "removed");
        assert_false(probe(&bench));
        assert_reported(&bench, causes[i]);
        close_bench(&bench);
    }
}

TEST(relays_fall_with_their_port_and_stay_down_until_set_again)
{
    struct sim_options options = sim_defaults();
    struct bench bench;
    struct error err;

    options.relays = true;
    open_bench(&bench, options);

    struct relays *relays =
        relays_new(bench.config->channels->relay_port, sim_ports(bench.sim), &bench.clock);
    sim_rig_present(sim_rig(bench.sim, 0), SIM_LOAD_SIDE,
                    &(struct sim_terminal){ .on = true, .sink_current = 0.35 });
    assert_false(relays_set(relays, true, false, &err));
    clock_advance(&bench.clock, 1);
    assert_near(truth(&bench, 0).current, 0, 1e-4);
    assert_true(relays_set(relays, true, false, &err) && relays_holding(relays));
    assert_true(truth(&bench, 0).current < -0.05);

    assert_true(sim_inject(bench.sim, 0, "relays", "dropped", 2, &err));
    clock_advance(&bench.clock, 10);
    assert_false(relays_holding(relays));
    assert_near(truth(&bench, 0).current, 0, 1e-4);
    assert_true(relays_set(relays, true, false, &err) && relays_holding(relays));
    relays_free(relays);
    assert_near(truth(&bench, 0).current, 0, 1e-4);
    close_bench(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_model_is_switched_off_without_opening_the_fets),
        cmocka_unit_test(a_failed_instrument_opens_its_channels_fets_and_no_others),
        cmocka_unit_test(a_current_that_only_the_monitor_sees_is_not_safe),
        cmocka_unit_test(an_empty_holder_is_safe_but_a_missing_adapter_or_chamber_is_not),
        cmocka_unit_test(a_hot_chamber_goes_to_ambient),
        cmocka_unit_test(probe_passes_every_model_and_changes_nothing),
        cmocka_unit_test(probe_explains_packs_that_do_not_fit_the_station_file),
        cmocka_unit_test(relays_fall_with_their_port_and_stay_down_until_set_again),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
