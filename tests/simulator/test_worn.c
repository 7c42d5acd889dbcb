/* The flaws of a worn bench: how they are drawn, and that each does what its name says. */
#include "simulator/rig.h"
#include "tests/simulator/console.h"

#define FLAWS(...) flawed((const char *const[]){ __VA_ARGS__, NULL })

static struct sim_options flawed(const char *const *flaws)
{
    struct sim_options options = sim_defaults();
    struct error err;

    for (; *flaws; flaws++)
        if (!sim_flaws_parse(&options.flaws, *flaws, &err))
            fail_msg("%s", err.cause);
    return options;
}

static struct sim_flaws drawn(struct sim_options options, int channel)
{
    struct bench bench;

    options.worn = true;
    bench_start(&bench, options);

    struct sim_flaws flaws = *sim_flaws_of(bench.sim, channel);
    bench_end(&bench);
    return flaws;
}

static void sink(struct bench *bench, double current)
{
    sim_rig_present(sim_rig(bench->sim, 0), SIM_LOAD_SIDE,
                    &(struct sim_terminal){ .on = current > 0, .sink_current = current });
}

static double drop_to(struct bench *bench, enum sim_side side)
{
    double voltage, current;

    sim_rig_sense(sim_rig(bench->sim, 0), side, &voltage, &current);
    return bench_truth(bench).voltage - voltage;
}

static double chip_reads(struct bench *bench, unsigned address, int shift)
{
    struct sim_rig *rig = sim_rig(bench->sim, 0);

    sim_rig_update(rig);
    return (int16_t)sim_chip_read_word(&rig->pack.chip, address) >> shift;
}

TEST(seeds_cover_the_range_of_the_path_and_draw_every_flaw)
{
    struct sim_options options = sim_defaults();
    double least = INFINITY, most = 0;

    for (options.seed = 1; options.seed <= 200; options.seed++) {
        struct sim_flaws flaws = drawn(options, 0);
        struct sim_flaw flaw;

        least = fmin(least, fmin(flaws.wiring.path, flaws.wiring.charger_path));
        most = fmax(most, fmax(flaws.wiring.path, flaws.wiring.charger_path));
        for (size_t i = 0; (flaw = sim_flaw_at(&flaws, i)).name; i++)
            assert_int_equal(isnan(flaw.size) != 0, strcmp(flaw.name, "monitor-voltage") == 0);
    }
    assert_near(least, 0.04, 0.01);
    assert_near(most, 0.53, 0.01);
}

TEST(a_given_flaw_changes_no_other_and_wear_changes_no_identity)
{
    struct sim_flaws all = drawn(sim_defaults(), 0), one = drawn(FLAWS("thermometer=-1.75C"), 0);
    struct sim_options options = sim_defaults();
    struct bench nominal, worn;

    assert_near(one.monitor.thermometer, -1.75, 0);
    one.monitor.thermometer = all.monitor.thermometer;
    assert_memory_equal(&one, &all, sizeof all);

    options.channels = options.channels_per_bus = 2;
    bench_start(&nominal, options);
    options.worn = true;
    bench_start(&worn, options);
    assert_string_equal(sim_station_text(worn.sim), sim_station_text(nominal.sim));
    assert_true(isnan(sim_flaws_of(nominal.sim, 0)->wiring.path));
    assert_near(sim_flaws_of(worn.sim, 0)->air.offset, sim_flaws_of(worn.sim, 1)->air.offset, 0);
    assert_true(sim_flaws_of(worn.sim, 0)->wiring.path != sim_flaws_of(worn.sim, 1)->wiring.path);
    bench_end(&nominal);
    bench_end(&worn);
}

TEST(a_source_meter_and_a_primary_cell_keep_their_own_figures)
{
    struct sim_options options = sim_defaults();

    options.load = options.charger = "keithley-2450";
    options.cell = "br1632";

    struct sim_flaws flaws = drawn(options, 0);
    assert_true(isnan(flaws.load.leak) && isnan(flaws.charger.set_voltage.offset));
    assert_true(isnan(flaws.cell.fade));
    assert_true(flaws.load_replies.time >= 0.005);
}

TEST(a_bad_flaw_is_refused)
{
    static const char *const bad[] = { "path", "path=", "path=1", "path=-1Ohm", "paht=1Ohm", "=" };
    struct sim_options options = FLAWS("thermometer = 2 C");
    struct clock clock;
    struct error err;

    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_false(sim_flaws_parse(&options.flaws, bad[i], &err));
    options.adapter = NULL;
    clock_init(&clock);
    assert_null(sim_new(&options, &clock, &err));
    assert_non_null(strstr(err.cause, "thermometer"));
    clock_destroy(&clock);
}

TEST(the_path_is_shared_out_and_the_monitor_sees_the_cell)
{
    struct bench bench;

    bench_start(&bench, FLAWS("path=0.455Ohm", "charger-path=0.5Ohm", "path-shared=25%"));
    sink(&bench, 1);
    assert_near(drop_to(&bench, SIM_LOAD_SIDE), 0.455, 1e-4);
    assert_near(drop_to(&bench, SIM_CHARGER_SIDE), 0.055 + 0.1, 1e-4);
    assert_near(bench_truth(&bench).charger_path, 0.5, 1e-9);
    assert_near(chip_reads(&bench, 0x0C, 5) * 4.88e-3, bench_truth(&bench).voltage, 0.008);

    sim_rig_present(sim_rig(bench.sim, 0), SIM_LOAD_SIDE,
                    &(struct sim_terminal){ .on = true, .sink_current = 1, .remote_sense = true });
    assert_near(drop_to(&bench, SIM_LOAD_SIDE), 0.055, 1e-4);
    assert_near(drop_to(&bench, SIM_CHARGER_SIDE), 0.055 + 0.1, 1e-4);
    bench_end(&bench);

    bench_start(&bench, FLAWS("path=0.03Ohm"));
    sink(&bench, 1);
    assert_near(drop_to(&bench, SIM_LOAD_SIDE), 0.03, 1e-4);
    bench_end(&bench);
}

TEST(the_wiring_drifts)
{
    struct bench bench;

    bench_start(&bench, FLAWS("path=0.555Ohm", "path-drift=10%", "path-drift-period=8h"));
    clock_advance(&bench.clock, 2 * 3600);
    assert_near(bench_truth(&bench).load_path, 0.605, 1e-3);
    clock_advance(&bench.clock, 4 * 3600);
    assert_near(bench_truth(&bench).load_path, 0.505, 1e-3);
    bench_end(&bench);
}

TEST(the_monitor_counts_and_protects_through_its_own_resistor)
{
    struct sim_options options = FLAWS("sense-resistor=-15%", "thermometer=-2C");
    struct bench bench;

    options.sense_resistor = 0.01;
    options.capacity = 5;
    bench_start(&bench, options);
    assert_non_null(strstr(sim_station_text(bench.sim), "sense_resistor = 10 mOhm"));
    assert_near(chip_reads(&bench, 0x18, 5) * 0.125, 21, 0.2);

    double acr = bench_truth(&bench).acr;
    sink(&bench, 5);
    clock_advance(&bench.clock, 360);

    struct sim_truth truth = bench_truth(&bench);
    assert_near(truth.charge, -0.5, 1e-4);
    assert_near(truth.sense_error, -0.15, 1e-9);
    assert_near(truth.acr - acr, -0.425, 0.002);
    sink(&bench, 5.7);
    clock_advance(&bench.clock, 1);
    assert_near(bench_truth(&bench).current, 0, 0);
    bench_end(&bench);
}

TEST(a_worn_chamber_is_slow_overshoots_once_and_reads_its_set_point)
{
    struct bench bench;
    double most = 0;

    bench_start(&bench, FLAWS("chamber-offset=1C", "overshoot=2C", "chamber-ramp=0.5C", "ripple=0C",
                              "cell-lag=20min"));
    sim_set_air(bench.sim, 0, 40);
    clock_advance(&bench.clock, 1200);
    assert_near(bench_truth(&bench).air, 33, 0.01);
    assert_near(bench_truth(&bench).temperature, 23 + 10 / M_E, 0.05);
    for (int i = 0; i < 600; i++) {
        sim_set_air(bench.sim, 0, 40);
        clock_advance(&bench.clock, 10);
        most = fmax(most, bench_truth(&bench).air);
    }
    assert_near(most, 43, 0.1);
    assert_near(bench_truth(&bench).air, 41, 0.01);
    assert_near(sim_controller_read(&bench.sim->channels->chamber->instrument->controller), 40,
                0.2);
    bench_end(&bench);
}

TEST(a_worn_cell_differs_and_fades)
{
    struct sim_options nominal = sim_defaults();
    struct sim_options worn = FLAWS("capacity=-10%", "resistance=200%", "fade=0.3%");
    double capacity[2], sag[2], loss[2];

    for (int i = 0; i < 2; i++) {
        struct sim_options options = i ? worn : nominal;
        struct bench bench;

        options.cell = "an2412-aged";
        bench_start(&bench, options);
        capacity[i] = sim_rig_capacity(sim_rig(bench.sim, 0));
        sink(&bench, capacity[i] / 4);
        sag[i] =
            (bench_truth(&bench).open_circuit_voltage - bench_truth(&bench).voltage) / capacity[i];
        clock_advance(&bench.clock, 3600);
        loss[i] = 1 - sim_rig_capacity(sim_rig(bench.sim, 0)) / capacity[i];
        bench_end(&bench);
    }
    assert_near(capacity[1] / capacity[0], 0.9, 1e-9);
    assert_near(sag[1] / sag[0], 2, 1e-3);
    assert_near(loss[1] - loss[0], 0.003 / 4, 1e-5);
}

TEST(a_worn_load_errs_flickers_leaks_and_trails)
{
    struct console load;
    struct bench bench;

    bench_start(&bench, FLAWS("load-set-current=3mA", "load-read-current=30mA", "load-leak=1mA",
                              "load-off-reading=11mA", "load-read-voltage=-30mV", "load-trail=2s"));
    console_open(&load, &bench, bench.sim->channels->load, "\r\n", NULL);
    assert_near(bench_truth(&bench).current, -0.001 * 3.83 / 4.2, 2e-5);
    assert_near(ask_number(&load, "MEAS:VOLT?"), bench_truth(&bench).voltage - 0.03, 0.003);
    for (int i = 0; i < 4; i++)
        assert_near(ask_number(&load, "MEAS:CURR?"), i % 2 ? 0.011 : 0, 0.001);

    tell(&load, "CURR:RANG 4;:CURR 0.1;:INP 1");
    assert_near(bench_truth(&bench).current, -0.103, 1e-4);
    assert_near(ask_number(&load, "MEAS:CURR?"), 0.03, 0.002);
    clock_advance(&bench.clock, 1);
    assert_near(ask_number(&load, "MEAS:CURR?"), 0.133, 0.001);
    console_close(&load);
    bench_end(&bench);
}

TEST(replies_take_their_time_and_some_stall)
{
    struct console supply;
    struct bench bench;
    int stalls = 0;

    bench_start(&bench, FLAWS("charger-reply=250ms", "charger-stalls=10%"));
    console_open(&supply, &bench, bench.sim->channels->charger, "\n", NULL);
    for (int i = 0; i < 300; i++) {
        console_type(&supply, "*IDN?");
        assert_string_equal(console_listen(&supply, 0.19), "");
        if (*console_listen(&supply, 0.08))
            continue;
        stalls++;
        assert_string_equal(console_listen(&supply, 2.9), "");
        assert_string_not_equal(console_listen(&supply, 0.1), "");
    }
    assert_in_range(stalls, 15, 45);
    console_close(&supply);
    bench_end(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(seeds_cover_the_range_of_the_path_and_draw_every_flaw),
        cmocka_unit_test(a_given_flaw_changes_no_other_and_wear_changes_no_identity),
        cmocka_unit_test(a_source_meter_and_a_primary_cell_keep_their_own_figures),
        cmocka_unit_test(a_bad_flaw_is_refused),
        cmocka_unit_test(the_path_is_shared_out_and_the_monitor_sees_the_cell),
        cmocka_unit_test(the_wiring_drifts),
        cmocka_unit_test(the_monitor_counts_and_protects_through_its_own_resistor),
        cmocka_unit_test(a_worn_chamber_is_slow_overshoots_once_and_reads_its_set_point),
        cmocka_unit_test(a_worn_cell_differs_and_fades),
        cmocka_unit_test(a_worn_load_errs_flickers_leaks_and_trails),
        cmocka_unit_test(replies_take_their_time_and_some_stall),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
