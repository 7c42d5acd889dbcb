/* Steps that follow the voltage or end on what the cell does, with the daemon dying among them. */
#include "tests/support/bench.h"

static void open_running(struct bench *bench, struct sim_options options, const char *profile)
{
    bench_open(bench, options, NULL);
    start(bench, profile, 0, 1);
    pass_until(bench, bench->last.phase > PHASE_PREFLIGHT, 900);
    pass(bench, 30);
}

static bool is_over(struct bench *bench)
{
    return !rehearsal_busy(&bench->rehearsal);
}

static void assert_finishes(struct bench *bench, double seconds)
{
    for (; seconds > 0 && !is_over(bench); seconds -= 60)
        pass(bench, 60);
    assert_contains(bench->log.data, "finished");
    assert_null(truth(bench, 0).abuse);
}

static double watts(struct bench *bench)
{
    return truth(bench, 0).current * truth(bench, 0).voltage;
}

TEST(a_power_is_held_as_the_voltage_moves_and_after_a_restart)
{
    struct bench bench;

    open_running(&bench, sim_defaults(),
                 STEPS(STEP("Discharge at 3 W until 3 V") STEP("Charge at 2 W until 4.2 V")));
    for (int i = 0; i < 3; i++) {
        assert_near(watts(&bench), -3, 0.03);
        crash(&bench, 100);
        pass(&bench, 300);
    }
    pass_until(&bench, truth(&bench, 0).voltage < 3.3, 3600);
    assert_near(watts(&bench), -3, 0.09);
    pass_until(&bench, watts(&bench) > 1, 600);
    assert_near(truth(&bench, 0).min_voltage, 3, 0.04);
    for (int i = 0; i < 4; i++) {
        pass(&bench, 900);
        assert_near(watts(&bench), 2, 0.03);
    }
    assert_finishes(&bench, 4 * 3600);
    assert_false(logged(&bench, "warning"));
    bench_close(&bench);
}

TEST(a_resistance_is_held_on_a_bare_cell)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.adapter = NULL;
    open_running(&bench, options, STEPS(STEP("Discharge at 8 Ohm until 3.2 V")));
    for (int i = 0; i < 3; i++) {
        assert_near(truth(&bench, 0).voltage / truth(&bench, 0).current, -8, 0.3);
        pass(&bench, 900);
    }
    assert_finishes(&bench, 2 * 3600);
    assert_near(truth(&bench, 0).min_voltage, 3.2, 0.1);
    bench_close(&bench);
}

TEST(a_load_left_alone_at_a_power_stops_at_its_cut_off)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.adapter = NULL;
    open_running(&bench, options, STEPS(STEP("Discharge at 3 W until 3 V")));
    rehearsal_kill(&bench.rehearsal);
    pass(&bench, 3 * 3600);
    assert_true(truth(&bench, 0).min_voltage > 2.7);
    assert_ok(rehearsal_revive(&bench.rehearsal, &err));
    bench_close(&bench);
}

TEST(a_step_ends_on_the_cells_temperature_and_the_next_is_met_already)
{
    struct bench bench;

    open_running(&bench, sim_defaults(),
                 STEPS(STEP("Discharge at 1.5 A until 26.5 C") STEP("Discharge at 1 A until 26 C")
                           STEP("Rest until < 25.6 C")));
    pass_until(&bench, bench.last.end != END_UNKNOWN, 1200);
    assert_near(truth(&bench, 0).temperature, 26.5, 0.5);

    double charge = truth(&bench, 0).charge;
    assert_finishes(&bench, 3600);
    assert_near(truth(&bench, 0).charge, charge, 0.001);
    assert_int_equal(bench.last.end, END_TEMPERATURE);
    bench_close(&bench);
}

/* The simulated cell loses under 1 % in its first cycle, and less in each after it. */
static int cycles_to_retention(bool with_crashes)
{
    struct bench bench;
    int cycles = 0;

    open_running(&bench, sim_defaults(),
                 STEPS(STEP("Repeat 20 times or until 98.6 % of the first capacity")
                           STEP("Charge at 1C until 4.2 V") STEP("Hold at 4.2 V until C/10") STEP(
                               "Discharge at 1.5 A until 3 V") STEP("End") STEP("Rest for 1 min")));
    for (int i = 1; !is_over(&bench) && i < 1000; i++) {
        pass(&bench, 300);
        if (with_crashes && i % 11 == 0 && !is_over(&bench))
            crash(&bench, 5);
        cycles = bench.last.cycle > cycles ? bench.last.cycle : cycles;
    }
    assert_contains(bench.log.data, "capacity-reached");
    assert_finishes(&bench, 0);
    assert_int_equal(bench.last.action, ACTION_REST);
    bench_close(&bench);
    return cycles;
}

TEST(a_repeat_ends_on_a_share_of_its_first_capacity_through_restarts)
{
    int cycles = cycles_to_retention(false);

    assert_in_range(cycles, 3, 5);
    assert_int_equal(cycles_to_retention(true), cycles);
}

TEST(a_charge_too_long_for_the_layout_is_reported_at_the_first_temperature)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.capacity = 1.3;
    open_running(&bench, options,
                 "[cell]\nchemistry = lco\ncapacity = 950 mAh\n[limits]\nmax_step_charge = 1.6 Ah\n"
                 "[charge]\ncurrent = 330 mA\nvoltage = 4.2 V\ntaper = 70 mA\n"
                 "[discharge]\nactive_current = 1 A\nactive_empty = 3 V\nstandby_current = 1 A\n"
                 "standby_empty = 3 V\n[procedure]\nbreak_in_cycles = 0\nsoak = 1 min\n");
    pass_until(&bench, logged(&bench, "warning layout-overflow"), 8 * 3600);
    assert_int_equal(bench.last.cycle, 1);
    assert_contains(bench.log.data, "holds at most 255 min");
    assert_int_equal(status(&bench, 0).state, CHANNEL_RUNNING);
    bench_close(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_power_is_held_as_the_voltage_moves_and_after_a_restart),
        cmocka_unit_test(a_resistance_is_held_on_a_bare_cell),
        cmocka_unit_test(a_load_left_alone_at_a_power_stops_at_its_cut_off),
        cmocka_unit_test(a_step_ends_on_the_cells_temperature_and_the_next_is_met_already),
        cmocka_unit_test(a_repeat_ends_on_a_share_of_its_first_capacity_through_restarts),
        cmocka_unit_test(a_charge_too_long_for_the_layout_is_reported_at_the_first_temperature),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
