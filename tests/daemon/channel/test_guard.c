/* The cell is watched in every state, and every cut-off is proved before it is relied on. */
#include "tests/support/scenario.h"

static const char brief[] = STEPS(STEP("Discharge at 500 mA for 1 min"));
static const char charge[] = STEPS(STEP("Charge at 500 mA for 10 min"));
static const char pulses[] = STEPS(STEP("Repeat 100 times") STEP("Discharge at 500 mA for 2 s")
                                       STEP("Rest for 2 s") STEP("End"));

static void open_used(struct bench *bench, struct sim_options options)
{
    open_started(bench, options, brief);
    assert_finishes(bench);
    pass(bench, 60);
}

TEST(a_load_that_comes_on_after_a_run_is_cut_off_with_an_alarm)
{
    struct bench bench;

    open_used(&bench, sim_defaults());
    inject(&bench, 0, "load", "left-on", INFINITY);
    inject(&bench, 0, "load", "stuck-on", INFINITY);
    pass_until(&bench, status(&bench, 0).alarm, 15);
    assert_false(truth(&bench, 0).fets_conduct);
    bench_close(&bench);
}

TEST(five_milliamperes_are_not_off)
{
    static const char *const loads[] = { "rigol-dl3000", "keithley-2450" };

    for (size_t i = 0; i < 2 * COUNT_OF(loads); i++) {
        struct sim_options options = sim_defaults();
        struct bench bench;

        options.load = loads[i / 2];
        options.charger = i / 2 ? options.load : "korad-ka3005p";
        options.seed = i + 1;
        open_used(&bench, options);
        inject(&bench, 0, "cell", "leak=5mA", INFINITY);
        pass_until(&bench, status(&bench, 0).alarm && !truth(&bench, 0).fets_conduct, 60);
        bench_close(&bench);
    }
}

TEST(an_idle_channel_trips_on_heat_but_not_on_a_change_of_cell)
{
    struct bench bench;

    open_used(&bench, sim_defaults());
    inject(&bench, 0, "cell", "removed", 300);
    pass(&bench, 400);
    inject(&bench, 0, "cell", "swapped", INFINITY);
    pass(&bench, 400);
    assert_int_equal(status(&bench, 0).state, CHANNEL_IDLE);
    assert_false(status(&bench, 0).alarm);
    inject(&bench, 0, "cell", "overheating", INFINITY);
    pass_until(&bench, status(&bench, 0).state == CHANNEL_TRIPPED, 1800);
    assert_true(truth(&bench, 0).temperature < 65);
    bench_close(&bench);
}

TEST(an_alarm_outlives_a_restart_until_off_is_verified)
{
    static const char *const faults[] = { "stuck-on", "other-unit" };

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct bench bench;

        open_running(&bench, bare_cell(), brief, -0.5);
        inject(&bench, 0, "load", faults[i], INFINITY);
        assert_ok(station_stop(bench.rehearsal.station, 0, 0, &err));
        pass_until(&bench, status(&bench, 0).alarm, 40);
        crash(&bench, 5);
        pass(&bench, 60);
        assert_true(status(&bench, 0).alarm && truth(&bench, 0).load_on);
        assert_ok(sim_restore(bench.rehearsal.sim, 0, "load", faults[i], &err));
        crash(&bench, 5);
        pass_until(&bench, !status(&bench, 0).alarm, 60);
        assert_false(truth(&bench, 0).load_on);
        bench_close(&bench);
    }
}

TEST(a_hot_cell_is_recorded_reported_and_cannot_be_reset)
{
    struct bench bench;
    struct error refusal;

    open_running(&bench, sim_defaults(), charge, 0.5);
    inject(&bench, 0, "cell", "overheating", INFINITY);
    pass_until(&bench, truth(&bench, 0).temperature > 90, 7200);
    assert_contains(bench.log.data, "tripped temperature-rise");
    assert_contains(bench.log.data, "alarm over-temperature");
    assert_near(bench.last.temperature, 90, 2);
    assert_false(station_reset(bench.rehearsal.station, 0, &refusal));
    assert_contains(refusal.cause, "the cell is at 9");
    crash(&bench, 1);
    for (int i = 0; i < 60; i++, pass(&bench, 0.25))
        assert_false(station_reset(bench.rehearsal.station, 0, &refusal));
    assert_false(truth(&bench, 0).fets_conduct);
    bench_close(&bench);
}

TEST(a_small_current_through_a_welded_load_trips)
{
    struct bench bench;

    open_running(&bench, sim_defaults(),
                 STEPS(STEP("Discharge at 20 mA for 2 min") STEP("Rest for 2 h")), -0.02);
    inject(&bench, 0, "load", "welded", INFINITY);
    pass_until(&bench, logged(&bench, "tripped not-off"), 200);
    pass(&bench, 5);
    assert_false(truth(&bench, 0).fets_conduct);
    bench_close(&bench);
}

TEST(without_a_monitor_a_welded_charger_raises_the_alarm)
{
    struct bench bench;

    open_running(&bench, bare_cell(),
                 STEPS(STEP("Charge at 500 mA for 1 min") STEP("Rest for 1 h")), 0.5);
    inject(&bench, 0, "charger", "welded", INFINITY);
    pass_until(&bench, status(&bench, 0).alarm, 80);
    bench_close(&bench);
}

TEST(the_preflight_refuses_a_cut_off_that_cuts_nothing)
{
    static const char *const cases[][3] = {
        { "monitor", "fets-shorted", "failed fets: the pack's FETs do not stop the current" },
        { "relays", "isolation-welded",
          "failed relay: the isolation relay does not stop the current" },
        { "relays", "charger-welded", "failed relay: the charger relay does not stop the current" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sim_options options = sim_defaults();
        struct bench bench;

        options.charger = "keysight-e3631a";
        options.relays = i > 0;
        bench_open(&bench, options, NULL);

        struct sim_truth before = truth(&bench, 0);
        inject(&bench, 0, cases[i][0], cases[i][1], INFINITY);
        start(&bench, charge, 0, 1);
        leave_alone(&bench);
        assert_contains(bench.log.data, cases[i][2]);
        assert_memory_equal(truth(&bench, 0).eeprom, before.eeprom, EEPROM_SIZE);
        bench_close(&bench);
    }
}

TEST(von_is_warned_of_only_when_its_latch_is_on)
{
    for (int latched = 0; latched < 2; latched++) {
        struct bench bench;

        bench_open(&bench, sim_defaults(), NULL);
        if (latched)
            inject(&bench, 0, "load", "von-latch", INFINITY);
        start(&bench, brief, 0, 1);
        assert_finishes(&bench);
        assert_int_equal(logged(&bench, "warning"), latched);
        assert_int_equal(logged(&bench, "warning von-latch"), latched);
        bench_close(&bench);
    }
}

TEST(checks_carry_across_short_steps)
{
    static const char *const cases[][3] = { { "cell", "open-lead", "missing-current" },
                                            { "monitor", "reversed", "tripped wrong-direction" } };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bench bench;

        open_running(&bench, sim_defaults(), pulses, -0.5);
        inject(&bench, 0, cases[i][0], cases[i][1], INFINITY);
        pass_until(&bench, logged(&bench, cases[i][2]), 30);
        bench_close(&bench);
    }
}

TEST(the_charge_limit_carries_across_short_steps_and_reversals)
{
#define LIMITED(lines)                                                                             \
    STEPS(STEP("Repeat 600 times") lines STEP("End")) "[limits]\nmax_step_charge = 50 mAh\n"
    static const char *const profiles[] = {
        LIMITED(STEP("Charge at 900 mA for 1 s") STEP("Rest for 1 s")),
        LIMITED(STEP("Charge at 900 mA for 60 s") STEP("Discharge at 900 mA for 30 s")),
    };

    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        struct bench bench;

        open_started(&bench, sim_defaults(), profiles[i]);
        leave_alone(&bench);
        assert_contains(bench.log.data, "tripped step-charge");
        assert_true(truth(&bench, 0).charge < 0.06);
        bench_close(&bench);
    }
}

TEST(a_step_whose_end_is_already_met_moves_no_charge)
{
    struct sim_options options = bare_cell();
    struct bench bench;

    options.load = "korad-kel103";
    options.state_of_charge = 0.15;
    open_started(&bench, options,
                 STEPS(STEP("Discharge at 500 mA until 3.3 V") STEP("Repeat 1500 times")
                           STEP("Discharge at 500 mA for 10 s or until 3.0 V") STEP("Rest for 1 s")
                               STEP("End")));
    assert_finishes(&bench);
    assert_true(truth(&bench, 0).min_voltage > 2.85);
    bench_close(&bench);
}

TEST(a_pack_is_not_left_to_drain_through_a_measured_leak)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.charger = "keysight-e3631a";
    open_used(&bench, options);
    assert_false(truth(&bench, 0).fets_conduct);
    assert_contains(status(&bench, 0).remedy, "cellbench reset");
    assert_ok(station_reset(bench.rehearsal.station, 0, &err));
    pass(&bench, 300);
    assert_true(truth(&bench, 0).fets_conduct);
    crash(&bench, 5);
    pass(&bench, 400);
    assert_false(truth(&bench, 0).fets_conduct || status(&bench, 0).alarm);
    bench_close(&bench);
}

TEST(a_resting_cell_that_runs_flat_trips_the_channel)
{
    struct sim_options options = bare_cell();
    struct bench bench;

    options.state_of_charge = 0.05;
    open_used(&bench, options);
    inject(&bench, 0, "cell", "leak=20mA", INFINITY);
    pass_until(&bench, logged(&bench, "tripped drained"), 20000);
    assert_true(truth(&bench, 0).min_voltage > 2.45);
    bench_close(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_load_that_comes_on_after_a_run_is_cut_off_with_an_alarm),
        cmocka_unit_test(five_milliamperes_are_not_off),
        cmocka_unit_test(an_idle_channel_trips_on_heat_but_not_on_a_change_of_cell),
        cmocka_unit_test(an_alarm_outlives_a_restart_until_off_is_verified),
        cmocka_unit_test(a_hot_cell_is_recorded_reported_and_cannot_be_reset),
        cmocka_unit_test(a_small_current_through_a_welded_load_trips),
        cmocka_unit_test(without_a_monitor_a_welded_charger_raises_the_alarm),
        cmocka_unit_test(the_preflight_refuses_a_cut_off_that_cuts_nothing),
        cmocka_unit_test(von_is_warned_of_only_when_its_latch_is_on),
        cmocka_unit_test(checks_carry_across_short_steps),
        cmocka_unit_test(the_charge_limit_carries_across_short_steps_and_reversals),
        cmocka_unit_test(a_step_whose_end_is_already_met_moves_no_charge),
        cmocka_unit_test(a_pack_is_not_left_to_drain_through_a_measured_leak),
        cmocka_unit_test(a_resting_cell_that_runs_flat_trips_the_channel),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
