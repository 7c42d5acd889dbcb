/* A sleeping monitor, and a thermometer or voltmeter on the cell. */
#include "tests/support/scenario.h"

static const char discharge[] = STEPS(STEP("Discharge at 400 mA for 30 min"));
static const char cold_charge[] =
    STEPS(STEP("Soak at 0 C for 1 min") STEP("Charge at 300 mA for 5 min"));

static struct sim_options with_sensors(struct sim_options options)
{
    options.thermometer = "ds18b20";
    options.voltmeter = "keysight-34461a";
    return options;
}

TEST(a_run_waits_for_a_sleeping_monitor_with_the_outputs_off)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.new_packs = true;
    open_started(&bench, options, discharge);
    pass(&bench, 3600);
    assert_true(status(&bench, 0).needs_person && status(&bench, 0).outputs_off);
    assert_contains(status(&bench, 0).remedy, "PS pin");
    assert_near(truth(&bench, 0).charge, 0, 1e-4);
    sim_wake(bench.rehearsal.sim, 0);
    assert_finishes(&bench);
    bench_close(&bench);
}

TEST(the_charger_wakes_a_monitor_only_for_a_cell_that_a_person_has_measured)
{
    for (int chamber = 0; chamber < 2; chamber++) {
        struct sim_options options = sim_defaults();
        struct bench bench;
        struct error refusal;

        options.new_packs = true;
        options.chamber = chamber ? options.chamber : NULL;
        open_started(&bench, options, discharge);
        pass(&bench, 60);
        assert_false(station_wake(bench.rehearsal.station, 0, 2.2, &refusal));
        assert_ok(station_wake(bench.rehearsal.station, 0, 3.8, &err));
        pass_until(&bench, truth(&bench, 0).charger_on, 5);
        assert_true(truth(&bench, 0).current < 0.03);
        pass_until(&bench, !truth(&bench, 0).charger_on, 4);
        assert_finishes(&bench);
        assert_not_logged(&bench, "too hot");
        bench_close(&bench);
    }
}

TEST(the_inrush_into_a_supply_is_no_over_current)
{
    struct bench bench;

    bench_open(&bench, sim_defaults(), NULL);
    inject(&bench, 0, "monitor", "inrush", INFINITY);
    start(&bench, cold_charge, 0, 1);
    assert_finishes(&bench);
    bench_close(&bench);
}

TEST(heat_trips_by_whichever_thermometer_sees_it)
{
    for (int bare = 0; bare < 2; bare++) {
        struct bench bench;

        open_running(&bench, with_sensors(bare ? bare_cell() : sim_defaults()), discharge, -0.4);
        if (!bare)
            inject(&bench, 0, "thermometer", "detached", INFINITY);
        inject(&bench, 0, "cell", "overheating", INFINITY);
        pass_until(&bench, status(&bench, 0).state == CHANNEL_TRIPPED, 900);
        assert_true(truth(&bench, 0).temperature < 45);
        bench_close(&bench);
    }
}

TEST(a_bare_cell_gets_tables_with_an_uncertainty_from_both)
{
    struct bench bench;

    open_started(&bench, flawed(with_sensors(bare_cell()), "path=0.4Ohm"), SMALL_GAUGE);
    assert_finishes(&bench);
    assert_near(bench.last.temperature, truth(&bench, 0).temperature, 1);

    json_t *result = result_of(&bench, 1), *real = rehearsal_true_tables(&bench.rehearsal, 0);
    double stated =
        number_at(json_object_get(json_object_get(result, "uncertainty"), "full_mah"), 0);
    assert_true(stated < 40);
    assert_near(
        number_at(json_object_get(json_object_get(result, "tables_unrounded"), "full_mah"), 0),
        number_at(json_object_get(real, "full_mah"), 0), stated);
    assert_near(number_in(json_object_get(result, "measured_conditions"), "active_empty_v"), 3.0,
                0.03);
    json_decref(real);
    json_decref(result);
    bench_close(&bench);
}

TEST(a_bare_cell_whose_sensor_fails_is_switched_off_until_it_is_back)
{
    static const char *const cases[][2] = { { "thermometer", "removed" },
                                            { "voltmeter", "silent" },
                                            { "voltmeter", "open-lead" },
                                            { "voltmeter", "reversed" },
                                            { "voltmeter", "misreading" } };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bench bench;

        open_running(&bench, with_sensors(bare_cell()), discharge, -0.4);
        inject(&bench, 0, cases[i][0], cases[i][1], 120);
        pass_until(&bench, !truth(&bench, 0).load_on, 6);
        pass(&bench, 100);
        assert_int_equal(status(&bench, 0).state, CHANNEL_INTERRUPTED);
        assert_contains(status(&bench, 0).reason, i ? "voltmeter" : "DS18B20");
        assert_finishes(&bench);
        assert_near(truth(&bench, 0).charge, -0.2, 0.002);
        bench_close(&bench);
    }
}

TEST(a_monitor_stands_in_for_a_voltmeter_that_is_wrong)
{
    static const char *const faults[] = { "frozen", "misreading", "open-lead" };

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct bench bench;

        open_running(&bench, flawed(with_sensors(sim_defaults()), "charger-set-voltage=100mV"),
                     STEPS(STEP("Charge at 900 mA until 4.2 V") STEP("Hold at 4.2 V until 100 mA")),
                     0.9);
        inject(&bench, 0, "voltmeter", faults[i], INFINITY);
        assert_finishes(&bench);
        assert_contains(bench.log.data, "warning voltmeters: voltmeter voltmeter1");
        assert_true(truth(&bench, 0).max_voltage < 4.25);
        bench_close(&bench);
    }
}

TEST(a_good_thermometer_is_not_corrected_to_a_wrong_chamber)
{
    struct bench bench;

    open_started(&bench, flawed(with_sensors(bare_cell()), "chamber-offset=-3.9C"), cold_charge);
    leave_alone(&bench);
    assert_contains(status(&bench, 0).reason, "too cold to be charged");
    assert_near(truth(&bench, 0).charge, 0, 0.001);
    bench_close(&bench);
}

TEST(a_thermometer_that_settles_far_from_the_chamber_is_named)
{
    struct bench bench;

    open_started(&bench, flawed(sim_defaults(), "thermometer=6C"), cold_charge);
    pass_until(&bench, status(&bench, 0).needs_person, 2 * 3600);
    assert_contains(status(&bench, 0).reason, "thermometer has settled at 6");
    bench_close(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_run_waits_for_a_sleeping_monitor_with_the_outputs_off),
        cmocka_unit_test(the_charger_wakes_a_monitor_only_for_a_cell_that_a_person_has_measured),
        cmocka_unit_test(the_inrush_into_a_supply_is_no_over_current),
        cmocka_unit_test(heat_trips_by_whichever_thermometer_sees_it),
        cmocka_unit_test(a_bare_cell_gets_tables_with_an_uncertainty_from_both),
        cmocka_unit_test(a_bare_cell_whose_sensor_fails_is_switched_off_until_it_is_back),
        cmocka_unit_test(a_monitor_stands_in_for_a_voltmeter_that_is_wrong),
        cmocka_unit_test(a_good_thermometer_is_not_corrected_to_a_wrong_chamber),
        cmocka_unit_test(a_thermometer_that_settles_far_from_the_chamber_is_named),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
