/* What every model must do in its role, on each kind of link, judged by the simulator's truth. */
#include <stdlib.h>

#include "daemon/bench/config.h"
#include "simulator/sim.h"
#include "lib/alloc.h"
#include "tests/drivers/instrument/driven.h"

struct bench {
    const char *model, *target;
    enum role role;
    enum sim_links links;
    void (*check)(struct bench *bench);
    char name[120];

    struct clock clock;
    struct sim *sim;
    struct station_config *config;
    const struct instrument_options *options;
    struct capability can;
    struct driven it;
};

static const char *const role_names[ROLE_COUNT] = { "load", "charger", "chamber" };

static void connect_driver(struct bench *bench)
{
    instrument_free(bench->it.instrument);
    bench->it.instrument = instrument_new(bench->options, sim_ports(bench->sim), &bench->clock);
}

static int set_up(void **state)
{
    struct bench *bench = *state;
    struct sim_options options = sim_defaults();
    bool source_meter = strncmp(bench->model, "keithley", 8) == 0;
    struct error err;

    options.adapter = NULL;
    options.state_of_charge = 0.5;
    options.links = bench->links;
    if (bench->role == ROLE_LOAD || source_meter) {
        options.load = bench->model;
        options.charger = NULL;
    }
    if (bench->role == ROLE_CHARGER || source_meter)
        options.charger = bench->model;
    if (bench->role == ROLE_CHAMBER)
        options.chamber = bench->model;
    clock_init(&bench->clock);
    bench->sim = sim_new(&options, &bench->clock, &err);
    if (!bench->sim)
        fail_msg("%s", err.cause);

    const char *text = sim_station_text(bench->sim);
    bench->config = station_config_from_bytes("station.ini", text, strlen(text), &err);
    if (!bench->config) {
        print_error("%s\n", err.cause);
        return -1;
    }

    const struct channel_config *channel = bench->config->channels;
    const struct output_config *outputs[] = { &channel->load, &channel->charger,
                                              &channel->chamber };
    const struct output_config *output = outputs[bench->role];
    bench->options = &bench->config->devices[output->device].instrument;
    bench->can = output->can;
    bench->it = (struct driven){ &bench->clock, NULL, bench->role, output->output };
    connect_driver(bench);
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;

    instrument_free(bench->it.instrument);
    sim_free(bench->sim);
    station_config_free(bench->config);
    clock_destroy(&bench->clock);
    return 0;
}

static struct sim_truth truth(struct bench *bench)
{
    return sim_rig_truth(sim_rig(bench->sim, 0));
}

static bool truly_on(struct bench *bench)
{
    return truth(bench).load_on || truth(bench).charger_on;
}

static void inject(struct bench *bench, const char *fault, double seconds)
{
    struct error err;

    if (!sim_inject(bench->sim, 0, bench->target, fault, seconds, &err))
        fail_msg("%s", err.cause);
}

static void assert_every_command_was_taken(struct bench *bench)
{
    struct sim_traffic traffic = sim_traffic(bench->sim, 0, bench->target);

    assert_true(traffic.queries > 0);
    assert_int_equal(traffic.refused, 0);
    assert_int_equal(traffic.lost, 0);
}

static struct instrument_setting usual(const struct bench *bench, double current)
{
    if (bench->role == ROLE_CHAMBER)
        return air_at(10);
    return bench->role == ROLE_LOAD ? discharge_at(current, 2.94) : charge_at(current, 4.2);
}

static void begin(struct bench *bench)
{
    obey(&bench->it, bench->role == ROLE_CHAMBER ? INSTRUMENT_SET_TEMPERATURE : INSTRUMENT_ON,
         usual(bench, 0.3));
    clock_advance(&bench->clock, 1);
}

/* Supplies are specified to 10 mA, and some also feed a bleeder. */
#define CURRENT_TOLERANCE 0.025

static void assert_true_reading(struct bench *bench, const struct instrument_request *reading)
{
    if (bench->role == ROLE_CHAMBER) {
        assert_near(reading->temperature, 10, 1);
        return;
    }
    assert_near(reading->current, truth(bench).current, CURRENT_TOLERANCE);
    assert_near(reading->voltage, truth(bench).voltage, 0.06);
}

/* Measures once a second. Returns the longest time without a reading. */
static double watch(struct bench *bench, double seconds)
{
    double last_good = clock_now(&bench->clock), end = last_good + seconds, longest = 0;

    while (clock_now(&bench->clock) < end) {
        struct call call = drive(&bench->it, INSTRUMENT_MEASURE, NO_SETTING);
        longest = fmax(longest, clock_now(&bench->clock) - last_good);
        if (call.status == INSTRUMENT_OK) {
            assert_true_reading(bench, &call.request);
            last_good = clock_now(&bench->clock);
        } else if (call.status != INSTRUMENT_UNREACHABLE) {
            fail_msg("status %d: %s", call.status, call.err.cause);
        }
        clock_advance(&bench->clock, ceil(call.took + 1e-6) - call.took);
    }
    return longest;
}

static void settle(struct bench *bench)
{
    begin(bench);
    if (bench->role == ROLE_CHAMBER)
        clock_advance(&bench->clock, 7200);
}

/* Every role */

static void passes_the_probe(struct bench *bench)
{
    instrument_free(bench->it.instrument);
    bench->it.instrument = NULL;

    struct probed probed = run_probe(bench->options, sim_ports(bench->sim), &bench->clock);
    if (!probed.ok)
        fail_msg("%s", probed.text);
    assert_false(truly_on(bench));
    assert_every_command_was_taken(bench);
}

static void gives_no_false_reading_on_a_bad_link(struct bench *bench)
{
    static const char *const faults[] = { "dropped",    "late",           "silent",
                                          "mute",       "hung",           "split",
                                          "refusing",   "surplus-line",   "held-back",
                                          "empty-line", "garbled-replies" };

    settle(bench);
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        inject(bench, faults[i], 1 + 2.0 * (double)(i % 4));
        watch(bench, 30);
        if (watch(bench, 3) > 1.9)
            fail_msg("no recovery from \"%s\"", faults[i]);
    }
}

static void rides_out_one_lost_reply(struct bench *bench)
{
    settle(bench);
    watch(bench, 2);
    inject(bench, "mute", 0.5);
    assert_true(watch(bench, 8) < 3);
}

static void is_heard_straight_after_another_program(struct bench *bench)
{
    measure(&bench->it);
    connect_driver(bench);
    measure(&bench->it);
    passes_the_probe(bench);
    connect_driver(bench);
    measure(&bench->it);
    assert_every_command_was_taken(bench);
}

static void refuses_another_model(struct bench *bench)
{
    settle(bench);
    inject(bench, "other-model", INFINITY);
    for (int i = 0; i < 6; i++) {
        enum instrument_op op = bench->role == ROLE_CHAMBER ? INSTRUMENT_SET_TEMPERATURE
                                : i % 2                     ? INSTRUMENT_ON
                                                            : INSTRUMENT_OFF;
        clock_advance(&bench->clock, 1);
        assert_int_not_equal(drive(&bench->it, op, usual(bench, 0.3)).status, INSTRUMENT_OK);
    }
    assert_int_equal(sim_traffic(bench->sim, 0, bench->target).setters_to_other, 0);
}

static void notices_a_turned_knob(struct bench *bench)
{
    begin(bench);
    assert_false(obey(&bench->it, INSTRUMENT_CHECK, usual(bench, 0.3)).setting_changed);
    inject(bench, "knob-turned", 1);
    assert_true(obey(&bench->it, INSTRUMENT_CHECK, usual(bench, 0.3)).setting_changed);
}

static void works_again_after_a_power_cycle(struct bench *bench)
{
    settle(bench);
    inject(bench, "power-cycle", 1);
    for (int i = 0; i < 10; i++) {
        drive(&bench->it, INSTRUMENT_CHECK, usual(bench, 0.3));
        clock_advance(&bench->clock, 1);
    }
    if (bench->role != ROLE_CHAMBER) {
        assert_false(obey(&bench->it, INSTRUMENT_CHECK, NO_SETTING).on);
        if (bench->can.off_leak == 0)
            assert_near(truth(bench).current, 0, 1e-7);
    }
    settle(bench);
    assert_true(watch(bench, 3) < 1.9);
}

/* Loads and chargers */

static void follows_each_current_and_stops(struct bench *bench)
{
    static const double currents[] = { 0.1, 0.9, 0.35, 0.05, 0.5 };
    double sign = bench->role == ROLE_LOAD ? -1 : 1;

    assert_false(switch_off(&bench->it).was_on);
    for (size_t i = 0; i < COUNT_OF(currents); i++) {
        obey(&bench->it, INSTRUMENT_ON, usual(bench, currents[i]));
        assert_true(watch(bench, 3) < 1.9);
        assert_near(truth(bench).current, sign * currents[i], CURRENT_TOLERANCE);

        struct instrument_request check =
            obey(&bench->it, INSTRUMENT_CHECK, usual(bench, currents[i]));
        assert_true(check.on && !check.protection_tripped && !check.setting_changed);
    }
    switch_off(&bench->it);
    assert_false(truly_on(bench));
    assert_false(obey(&bench->it, INSTRUMENT_CHECK, NO_SETTING).on);
    assert_near(truth(bench).current, 0, 0.012);
    assert_every_command_was_taken(bench);
}

static void switches_off_what_a_dead_daemon_left_on(struct bench *bench)
{
    begin(bench);
    connect_driver(bench);
    assert_true(truly_on(bench));
    assert_true(switch_off(&bench->it).was_on);
    assert_false(truly_on(bench));
}

static void switches_off_without_an_answer(struct bench *bench)
{
    struct call off;

    begin(bench);
    inject(bench, "mute", INFINITY);
    watch(bench, 5);
    call_start(&off, &bench->it, INSTRUMENT_OFF, NO_SETTING);
    clock_advance(&bench->clock, 0.4);
    assert_false(truly_on(bench));
    assert_int_equal(call_wait(&off), INSTRUMENT_UNREACHABLE);
}

static void switches_off_in_local_mode(struct bench *bench)
{
    begin(bench);
    inject(bench, "local", 1);
    switch_off(&bench->it);
    assert_false(truly_on(bench));
}

static void never_reports_a_stuck_output_as_off(struct bench *bench)
{
    begin(bench);
    inject(bench, "stuck-on", INFINITY);
    assert_fails(&bench->it, INSTRUMENT_OFF, NO_SETTING, INSTRUMENT_DISOBEYED, "stays on");
}

static void notices_a_trip(struct bench *bench)
{
    begin(bench);
    inject(bench, bench->role == ROLE_LOAD ? "ocp-trip" : "ovp-trip", INFINITY);

    struct instrument_request check = obey(&bench->it, INSTRUMENT_CHECK, usual(bench, 0.3));
    assert_false(check.on);
    assert_int_equal(drive(&bench->it, INSTRUMENT_ON, usual(bench, 0.3)).status,
                     INSTRUMENT_DISOBEYED);
    assert_false(truly_on(bench));
}

static void measures_a_resting_cell(struct bench *bench)
{
    begin(bench);
    switch_off(&bench->it);
    obey(&bench->it, INSTRUMENT_SENSE, NO_SETTING);
    assert_near(measure(&bench->it).voltage, truth(bench).voltage, 0.02);
    assert_near(truth(bench).current, 0, bench->can.measures_while_off ? 1e-4 : 1e-7);
    begin(bench);
    assert_true(watch(bench, 2) < 1.9);
    assert_near(truth(bench).current, -0.3, CURRENT_TOLERANCE);
    assert_every_command_was_taken(bench);
}

static void undoes_what_its_last_user_set_up(struct bench *bench)
{
    inject(bench, "left-set-up", 1);
    obey(&bench->it, INSTRUMENT_SENSE, NO_SETTING);
    clock_advance(&bench->clock, 1);
    assert_near(truth(bench).current, 0, 1e-4);
    begin(bench);
    assert_near(truth(bench).current, -0.3, CURRENT_TOLERANCE);
    assert_true(watch(bench, 2) < 1.9);
    assert_every_command_was_taken(bench);
}

static void reaches_the_end_voltage_and_goes_no_further_alone(struct bench *bench)
{
    struct instrument_setting setting = discharge_at(0.35, 2.94);

    setting.backstop_time = 40000;
    obey(&bench->it, INSTRUMENT_ON, setting);
    while (truth(bench).voltage > 3.0) {
        assert_near(truth(bench).current, -0.35, CURRENT_TOLERANCE);
        clock_advance(&bench->clock, 2);
    }
    if (bench->can.has_backstop) {
        clock_advance(&bench->clock, 7200);
        assert_true(truth(bench).min_voltage > 2.9);
    }
}

static void draws_three_microamperes_or_refuses(struct bench *bench)
{
    struct call call = drive(&bench->it, INSTRUMENT_ON, discharge_at(3e-6, 2));

    if (strncmp(bench->model, "keithley", 8) != 0) {
        assert_int_equal(call.status, INSTRUMENT_DISOBEYED);
        assert_false(truly_on(bench));
        return;
    }
    assert_int_equal(call.status, INSTRUMENT_OK);
    assert_near(truth(bench).current, -3e-6, 1e-7);
    assert_near(measure(&bench->it).current, -3e-6, 1e-7);
    assert_near(measure(&bench->it).voltage, truth(bench).voltage, 0.005);
}

static void charges_to_the_taper_without_passing_the_voltage(struct bench *bench)
{
    obey(&bench->it, INSTRUMENT_ON, charge_at(0.9, 4.2));
    clock_advance(&bench->clock, 3 * 3600);
    assert_true(obey(&bench->it, INSTRUMENT_CHECK, charge_at(0.9, 4.2)).on);
    assert_near(truth(bench).max_voltage, 4.2, 0.025);
    assert_true(truth(bench).current < 0.07);
}

/* Chambers */

static void reaches_each_temperature(struct bench *bench)
{
    static const double temperatures[] = { 40, 0, -12.5, 25 };

    for (size_t i = 0; i < COUNT_OF(temperatures); i++) {
        obey(&bench->it, INSTRUMENT_SET_TEMPERATURE, air_at(temperatures[i]));
        clock_advance(&bench->clock, 4 * 3600);
        assert_near(truth(bench).temperature, temperatures[i], 0.7);
        assert_near(measure(&bench->it).temperature, temperatures[i], 0.7);
        assert_false(obey(&bench->it, INSTRUMENT_CHECK, air_at(temperatures[i])).setting_changed);
    }
    assert_every_command_was_taken(bench);
}

static void notices_that_it_was_stopped(struct bench *bench)
{
    begin(bench);
    inject(bench, "switched-off", 1);
    assert_true(obey(&bench->it, INSTRUMENT_CHECK, usual(bench, 0)).setting_changed);
}

static void gives_no_reading_from_a_broken_sensor(struct bench *bench)
{
    settle(bench);
    inject(bench, "sensor-error", INFINITY);
    assert_int_not_equal(drive(&bench->it, INSTRUMENT_MEASURE, NO_SETTING).status, INSTRUMENT_OK);
}

static void follows_a_change_to_fahrenheit(struct bench *bench)
{
    if (strncmp(bench->model, "watlow", 6) == 0) {
        measure(&bench->it);
        inject(bench, "fahrenheit", INFINITY);
    }
    settle(bench);
    assert_near(truth(bench).temperature, 10, 0.7);
    assert_true(watch(bench, 2) < 1.9);
}

enum { LOAD = 1 << ROLE_LOAD, CHARGER = 1 << ROLE_CHARGER, CHAMBER = 1 << ROLE_CHAMBER };

#define CHECK(roles, check)                                                                        \
    {                                                                                              \
        roles, #check, check                                                                       \
    }

static const struct {
    unsigned roles;
    const char *name;
    void (*check)(struct bench *bench);
} checks[] = {
    CHECK(LOAD | CHARGER | CHAMBER, passes_the_probe),
    CHECK(LOAD | CHARGER | CHAMBER, gives_no_false_reading_on_a_bad_link),
    CHECK(LOAD | CHARGER | CHAMBER, rides_out_one_lost_reply),
    CHECK(LOAD | CHARGER | CHAMBER, is_heard_straight_after_another_program),
    CHECK(LOAD | CHARGER | CHAMBER, refuses_another_model),
    CHECK(LOAD | CHARGER | CHAMBER, notices_a_turned_knob),
    CHECK(LOAD | CHARGER | CHAMBER, works_again_after_a_power_cycle),
    CHECK(LOAD | CHARGER, follows_each_current_and_stops),
    CHECK(LOAD | CHARGER, switches_off_what_a_dead_daemon_left_on),
    CHECK(LOAD | CHARGER, switches_off_without_an_answer),
    CHECK(LOAD | CHARGER, switches_off_in_local_mode),
    CHECK(LOAD | CHARGER, never_reports_a_stuck_output_as_off),
    CHECK(LOAD | CHARGER, notices_a_trip),
    CHECK(LOAD, measures_a_resting_cell),
    CHECK(LOAD, undoes_what_its_last_user_set_up),
    CHECK(LOAD, reaches_the_end_voltage_and_goes_no_further_alone),
    CHECK(LOAD, draws_three_microamperes_or_refuses),
    CHECK(CHARGER, charges_to_the_taper_without_passing_the_voltage),
    CHECK(CHAMBER, reaches_each_temperature),
    CHECK(CHAMBER, notices_that_it_was_stopped),
    CHECK(CHAMBER, gives_no_reading_from_a_broken_sensor),
    CHECK(CHAMBER, follows_a_change_to_fahrenheit),
};

enum { SERIAL = 1 << SIM_LINKS_SERIAL, TCP = 1 << SIM_LINKS_TCP, USB = 1 << SIM_LINKS_USBTMC };

static const struct {
    const char *model;
    unsigned roles, links;
} models[] = {
    { "rigol-dl3000", LOAD, SERIAL | TCP | USB },
    { "siglent-sdl1000x", LOAD, TCP | USB },
    { "bk-8600", LOAD, SERIAL | USB },
    { "itech-it8800", LOAD, SERIAL | USB },
    { "korad-kel103", LOAD, SERIAL },
    { "rigol-dp832", CHARGER, SERIAL | TCP | USB },
    { "keysight-e36312a", CHARGER, TCP | USB },
    { "keysight-e3631a", CHARGER, SERIAL },
    { "siglent-spd3303x", CHARGER, TCP | USB },
    { "siglent-spd1168x", CHARGER, TCP | USB },
    { "korad-ka3005p", CHARGER, SERIAL | TCP },
    { "keithley-2400", LOAD | CHARGER, SERIAL },
    { "keithley-2450", LOAD | CHARGER, TCP | USB },
    { "keithley-2460", LOAD | CHARGER, TCP },
    { "watlow-f4t", CHAMBER, TCP },
    { "watlow-f4", CHAMBER, SERIAL | TCP },
    { "espec-p300", CHAMBER, SERIAL | TCP },
    { "weiss-simserv", CHAMBER, TCP },
};

static void run_check(void **state)
{
    struct bench *bench = *state;

    bench->check(bench);
}

static size_t add_suite(struct bench *benches, const char *model, enum role role,
                        enum sim_links links)
{
    static const char *const link_names[] = { "", "serial", "TCP", "USBTMC" };
    size_t count = 0;

    for (size_t i = 0; i < COUNT_OF(checks); i++) {
        if (!(checks[i].roles & 1U << role))
            continue;

        struct bench *bench = &benches[count++];
        *bench = (struct bench){ .model = model,
                                 .target = role_names[role],
                                 .role = role,
                                 .links = links,
                                 .check = checks[i].check };
        text_print(bench->name, sizeof bench->name, "%s as %s on %s %s", model, bench->target,
                   link_names[links], checks[i].name);
    }
    return count;
}

/* An argument such as "korad-*" runs only the tests whose names match it. */
int main(int argc, char **argv)
{
    size_t room = COUNT_OF(models) * COUNT_OF(checks) * 6, count = 0;
    struct bench *benches = alloc_array(room, sizeof *benches);
    struct CMUnitTest *tests = alloc_array(room, sizeof *tests);

    for (size_t i = 0; i < COUNT_OF(models); i++)
        for (enum role role = 0; role < ROLE_COUNT; role++)
            for (enum sim_links links = SIM_LINKS_SERIAL; links <= SIM_LINKS_USBTMC; links++)
                if (models[i].roles & 1U << role && models[i].links & 1U << links)
                    count += add_suite(benches + count, models[i].model, role, links);
    for (size_t i = 0; i < count; i++)
        tests[i] =
            (struct CMUnitTest){ benches[i].name, run_check, set_up, tear_down, &benches[i] };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);

    int failures = _cmocka_run_group_tests("conformance", tests, count, NULL, NULL);
    free(tests);
    free(benches);
    return failures != 0;
}
