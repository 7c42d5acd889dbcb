/* The simulated multimeters, and the station file of a bench with sensors. */
#include "tests/simulator/console.h"

TEST(each_reads_the_cell_until_its_lead_falls_off)
{
    static const char *const models[] = { "keysight-34461a", "siglent-sdm3055", "rigol-dm3058" };

    for (size_t i = 0; i < sizeof models / sizeof *models; i++) {
        struct desk desk;
        struct console *meter = desk_open(&desk, models[i], "\n");
        double volts = bench_truth(&desk.bench).voltage;

        assert_near(ask_number(meter, ":MEAS:VOLT:DC?"), volts, 0.0015);
        bench_inject(&desk.bench, "voltmeter", "reversed", INFINITY);
        assert_near(ask_number(meter, ":MEAS:VOLT:DC?"), -volts, 0.0015);
        bench_inject(&desk.bench, "voltmeter", "open-lead", INFINITY);
        assert_near(ask_number(meter, ":MEAS:VOLT:DC?"), 0, 0.03);
        desk_close(&desk);
    }
}

TEST(a_low_range_overloads_until_it_is_configured_again)
{
    struct desk desk;
    struct console *meter = desk_open(&desk, "keysight-34461a", "\n");

    tell(meter, "CONF:VOLT:DC 1");
    assert_reply(meter, "READ?", "+9.900000E+37\n");
    tell(meter, "CONF:VOLT:DC 10;:VOLT:NPLC 1");
    assert_reply(meter, "FUNC?", "\"VOLT\"\n");
    assert_near(ask_number(meter, "READ?"), bench_truth(&desk.bench).voltage, 0.0003);
    assert_reply(meter, "MEAS:TEMP?", "+9.900000E+37\n");
    assert_reply(meter, "SYST:ERR?", "+" NO_ERROR);
    desk_close(&desk);
}

TEST(the_dm3058_takes_one_set_of_commands_at_a_time)
{
    struct desk desk;
    struct console *meter = desk_open(&desk, "rigol-dm3058", "\n");

    assert_reply(meter, "READ?", "");
    assert_reply(meter, ":FUNC?", "DCV\n");
    assert_contains(ask(meter, ":MEAS:VOLT:DC?"), "e+00\n");
    tell(meter, "CMDSET AGILENT");
    assert_reply(meter, ":FUNC?", "\"VOLT\"\n");
    assert_near(ask_number(meter, "READ?"), bench_truth(&desk.bench).voltage, 0.0015);
    desk_close(&desk);
}

TEST(a_probe_reads_the_cell_in_the_unit_that_was_left_set)
{
    struct sim_options options = sim_defaults();
    struct bench bench;
    struct console meter;

    options.thermometer = "siglent-sdm3055";
    bench_start(&bench, options);
    console_open(&meter, &bench, bench.sim->channels->thermometer, "\n", NULL);
    bench_inject(&bench, "thermometer", "left-set-up", INFINITY);
    assert_near(ask_number(&meter, "MEAS:TEMP? RTD,PT100"), 73.4, 0.6);
    tell(&meter, "UNIT:TEMP C");
    assert_near(ask_number(&meter, "READ?"), 23, 0.35);
    assert_reply(&meter, "MEAS:TEMP? FRTD,85", "");
    console_close(&meter);
    bench_end(&bench);
}

TEST(sensors_are_in_the_station_file_and_change_no_other_identity)
{
    struct sim_options options = sim_defaults();
    struct bench plain, sensed;
    char rom[60];

    options.channels = options.channels_per_bus = 2;
    bench_start(&plain, options);
    options.voltmeter = "rigol-dm3058";
    options.thermometer = "ds18b20";
    bench_start(&sensed, options);

    const struct sim_channel *before = &plain.sim->channels[1], *after = &sensed.sim->channels[1];
    snprintf(rom, sizeof rom, "thermometer = wire1\nthermometer_rom = %s\n",
             sim_ds18b20_rom(after->ds18b20));
    assert_contains(sim_station_text(sensed.sim), rom);
    assert_contains(sim_station_text(sensed.sim), "voltmeter = voltmeter2\n");
    assert_string_equal(sim_rig_rom(before->rig), sim_rig_rom(after->rig));
    assert_string_equal(before->load->instrument->identity, after->load->instrument->identity);
    bench_end(&plain);
    bench_end(&sensed);
}

TEST(new_packs_sleep_until_a_person_wakes_them)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.new_packs = true;
    bench_start(&bench, options);
    clock_advance(&bench.clock, 60);
    assert_false(bench_truth(&bench).fets_conduct);
    sim_wake(bench.sim, 0);
    assert_true(bench_truth(&bench).fets_conduct);
    bench_end(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_reads_the_cell_until_its_lead_falls_off),
        cmocka_unit_test(a_low_range_overloads_until_it_is_configured_again),
        cmocka_unit_test(the_dm3058_takes_one_set_of_commands_at_a_time),
        cmocka_unit_test(a_probe_reads_the_cell_in_the_unit_that_was_left_set),
        cmocka_unit_test(sensors_are_in_the_station_file_and_change_no_other_identity),
        cmocka_unit_test(new_packs_sleep_until_a_person_wakes_them),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
