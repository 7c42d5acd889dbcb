/* The simulator's physics, wiring and judge. */
#include "tests/simulator/cycler.h"
#include "tests/support/unit.h"

static void open_at(struct cycler *cycler, bool monitor, double state_of_charge)
{
    struct sim_rig_options options = cycler_options("an2412-aged", monitor);

    options.state_of_charge = state_of_charge;
    cycler_open(cycler, options, 1);
}

static struct sim_truth cold_cycle_in_steps_of(double step)
{
    struct cycler cycler;
    struct sim_truth truth;

    open_at(&cycler, true, 0.5);
    sim_air_control(cycler.air, true, 5);
    cycler_sink(&cycler, 0.5);
    for (int i = 0; i < lround(1800 / step); i++)
        cycler_wait(&cycler, step);
    cycler_sink(&cycler, 0);
    cycler_source(&cycler, 0.9, 4.2);
    for (int i = 0; i < lround(3600 / step); i++)
        cycler_wait(&cycler, step);
    truth = sim_rig_truth(cycler.rig);
    cycler_close(&cycler);
    return truth;
}

TEST(the_size_of_the_time_step_does_not_matter)
{
    struct sim_truth fine = cold_cycle_in_steps_of(0.05);

    assert_true(fine.current > 0.07 && fine.current < 0.5);
    for (int step = 1; step <= 1800; step *= step == 1 ? 60 : 30) {
        struct sim_truth coarse = cold_cycle_in_steps_of(step);
        assert_near(coarse.charge, fine.charge, 0.3e-3);
        assert_near(coarse.current, fine.current, 1e-3);
        assert_near(coarse.temperature, fine.temperature, 0.02);
    }
}

TEST(the_protector_acts_inside_a_long_step)
{
    struct cycler cycler;

    open_at(&cycler, true, 0.5);
    cycler_sink(&cycler, 0.35);

    struct sim_truth truth = cycler_wait(&cycler, 86400);
    assert_false(truth.fets_conduct);
    assert_near(truth.current, 0, 0);
    assert_near(truth.min_voltage, 2.6, 0.001);
    assert_null(truth.abuse);

    cycler_sink(&cycler, 0);
    cycler_source(&cycler, 0.5, 5);
    truth = cycler_wait(&cycler, 86400);
    assert_near(truth.max_voltage, 4.275, 0.026);
    assert_near(truth.current, 0, 0);
    cycler_close(&cycler);
}

TEST(a_threshold_acts_inside_a_long_step)
{
    const struct sim_terminal load = { .on = true, .sink_current = 0.5, .trip_below = 3.2 };
    struct cycler cycler;

    open_at(&cycler, false, 0.5);
    sim_rig_present(cycler.rig, SIM_LOAD_SIDE, &load);
    assert_true(isnan(sim_rig_tripped_at(cycler.rig, SIM_LOAD_SIDE)));

    struct sim_truth truth = cycler_wait(&cycler, 86400);
    assert_false(truth.load_on);
    assert_near(truth.min_voltage, 3.2 + 0.5 * 0.025, 1e-4);
    assert_near(truth.charge, -0.5 * sim_rig_tripped_at(cycler.rig, SIM_LOAD_SIDE) / 3600, 1e-9);
    cycler_close(&cycler);
}

TEST(a_sink_tapers_at_its_floor)
{
    const struct sim_terminal load = { .on = true, .sink_current = 1, .sink_voltage = 3 };
    struct cycler cycler;

    open_at(&cycler, false, 0.5);
    sim_rig_present(cycler.rig, SIM_LOAD_SIDE, &load);

    struct sim_truth truth = cycler_wait(&cycler, 86400);
    assert_near(truth.voltage, 3, 0.001);
    assert_true(truth.min_voltage >= 3 - 1e-6);
    assert_near(truth.current, 0, 1e-3);
    cycler_close(&cycler);
}

static void assert_senses(struct cycler *cycler, enum sim_side side, double voltage, double current)
{
    double sensed_voltage, sensed_current;

    sim_rig_sense(cycler->rig, side, &sensed_voltage, &sensed_current);
    assert_near(sensed_voltage, voltage, 1e-3);
    assert_near(sensed_current, current, 1e-5);
}

TEST(instruments_see_the_cell_through_the_wiring)
{
    struct cycler cycler;

    open_at(&cycler, true, 0.5);
    cycler_sink(&cycler, 1);
    double cell = sim_rig_truth(cycler.rig).voltage;
    assert_senses(&cycler, SIM_LOAD_SIDE, cell - 0.08, -1);
    assert_senses(&cycler, SIM_CHARGER_SIDE, cell - 0.055, 0);

    sim_rig_fault(cycler.rig, "open-lead", true);
    assert_senses(&cycler, SIM_LOAD_SIDE, 0, 0);
    cycler_sink(&cycler, 0);
    cycler_source(&cycler, 0.9, 4.2);
    assert_senses(&cycler, SIM_CHARGER_SIDE, 4.2, 0);
    assert_near(sim_rig_truth(cycler.rig).current, 0, 0);
    cycler_close(&cycler);
}

TEST(relays_keep_a_bleeder_from_the_cell)
{
    struct sim_rig_options options = cycler_options("an2412", true);
    struct cycler cycler;

    options.relays = true;
    options.state_of_charge = 1;
    cycler_open(&cycler, options, 1);
    sim_rig_present(cycler.rig, SIM_CHARGER_SIDE,
                    &(struct sim_terminal){ .bleed_conductance = 1.0 / 390 });
    assert_senses(&cycler, SIM_LOAD_SIDE, 0, 0);
    sim_rig_set_relays(cycler.rig, true, false);
    assert_near(sim_rig_truth(cycler.rig).current, 0, 0);
    assert_senses(&cycler, SIM_CHARGER_SIDE, 0, 0);
    sim_rig_set_relays(cycler.rig, true, true);
    assert_near(sim_rig_truth(cycler.rig).current, -0.0108, 1e-4);
    sim_rig_set_relays(cycler.rig, true, false);
    sim_rig_fault(cycler.rig, "leak", true);
    assert_near(sim_rig_truth(cycler.rig).current, -0.0108, 1e-4);
    cycler_close(&cycler);
}

TEST(a_scaled_cell_behaves_alike_at_the_same_rate)
{
    struct sim_rig_options options = cycler_options("an2412-aged", false);
    struct cycler cycler;

    cycler_open(&cycler, options, 1);
    struct cycler_end whole = cycler_discharge(&cycler, 0.5, 3);
    cycler_close(&cycler);
    options.capacity_factor = 0.1;
    cycler_open(&cycler, options, 1);
    assert_near(cycler_discharge(&cycler, 0.05, 3).time, whole.time, 0.1);
    cycler_close(&cycler);
}

TEST(a_chamber_ramps_and_ripples_and_the_cell_lags)
{
    struct cycler cycler;
    double least = INFINITY, most = -INFINITY;

    open_at(&cycler, true, 0.5);
    sim_air_control(cycler.air, true, 0);
    assert_true(cycler_wait(&cycler, 300).temperature > 18);
    assert_near(sim_air_temperature(cycler.air), 23 - 10, 0.21);
    assert_near(cycler_wait(&cycler, 3600).temperature, 0, 0.05);
    for (int i = 0; i < 100; i++) {
        cycler_wait(&cycler, 5);
        least = fmin(least, sim_air_temperature(cycler.air));
        most = fmax(most, sim_air_temperature(cycler.air));
    }
    assert_near(most - least, 0.4, 0.01);

    assert_true(sim_air_fault(cycler.air, "stuck", true));
    sim_air_control(cycler.air, true, 40);
    assert_near(cycler_wait(&cycler, 7200).temperature, 0, 0.05);
    assert_true(sim_air_fault(cycler.air, "runaway", true));
    assert_near(cycler_wait(&cycler, 7200).temperature, 85, 0.05);
    assert_false(sim_air_fault(cycler.air, "haunted", true));
    cycler_close(&cycler);
}

TEST(a_cell_feels_a_chamber_that_changed_while_nobody_looked)
{
    struct cycler cycler;

    open_at(&cycler, true, 0.5);
    sim_air_control(cycler.air, true, 50);
    clock_advance(&cycler.clock, 7200);
    sim_air_control(cycler.air, false, NAN);

    struct sim_truth truth = cycler_wait(&cycler, 86400);
    assert_near(truth.max_temperature, 50, 0.05);
    assert_near(truth.temperature, 23, 0.01);
    cycler_close(&cycler);
}

TEST(a_shorted_cell_sags_heats_and_runs_flat)
{
    struct cycler cycler;

    open_at(&cycler, false, 0.9);
    double before = sim_rig_truth(cycler.rig).voltage;
    sim_rig_fault(cycler.rig, "shorted", true);
    assert_true(sim_rig_truth(cycler.rig).voltage < before - 0.5);
    assert_true(cycler_wait(&cycler, 300).temperature > 60);

    struct sim_truth truth = cycler_wait(&cycler, 86400);
    assert_near(truth.voltage, 0, 0.01);
    assert_near(truth.charge, 0, 0);
    assert_null(truth.abuse);
    cycler_close(&cycler);
}

TEST(the_judge_times_the_longest_abuse)
{
    struct cycler cycler;

    open_at(&cycler, false, 0.5);
    cycler_source(&cycler, 1.8, 5);
    cycler_wait(&cycler, 7);
    cycler_sink(&cycler, 1);
    struct sim_truth truth = cycler_wait(&cycler, 3);
    assert_string_equal(truth.abuse, "charge over-current");
    assert_near(truth.longest_abuse, 7, 1e-9);
    assert_near(truth.both_on_time, 3, 1e-9);

    cycler_sink(&cycler, 0);
    cycler_source(&cycler, 0.01, 4.2);
    sim_rig_fault(cycler.rig, "overheating", true);
    truth = cycler_wait(&cycler, 600);
    assert_string_equal(truth.abuse, "charging too hot");
    /* It heads for 70 C above the room with its lag of 434 s, and passes 50 C on the way. */
    assert_near(truth.longest_abuse, 600 + 434 * log(1 - 27.0 / 70), 10);
    cycler_source(&cycler, 0, 0);
    assert_near(cycler_wait(&cycler, 600).longest_abuse, truth.longest_abuse, 0);
    cycler_close(&cycler);
}

TEST(the_judge_adds_up_broken_abuse_until_it_is_cleared)
{
    struct cycler cycler;

    open_at(&cycler, false, 0.5);
    for (int pulse = 0; pulse < 5; pulse++) {
        cycler_source(&cycler, 1.8, 5);
        cycler_wait(&cycler, 2);
        cycler_source(&cycler, 0, 0);
        cycler_wait(&cycler, 2);
    }

    struct sim_truth truth = sim_rig_truth(cycler.rig);
    assert_near(truth.longest_abuse, 2, 1e-9);
    assert_near(truth.total_abuse, 10, 1e-9);
    assert_near(truth.abuse_charge, 0.005, 1e-9);
    sim_rig_clear_record(cycler.rig);
    truth = sim_rig_truth(cycler.rig);
    assert_null(truth.abuse);
    assert_near(truth.total_abuse + truth.abuse_charge + truth.longest_abuse, 0, 0);
    assert_near(truth.max_voltage, truth.voltage, 0);
    cycler_close(&cycler);
}

TEST(shorted_fets_let_a_leak_drain_the_cell)
{
    for (int shorted = 0; shorted <= 1; shorted++) {
        struct cycler cycler;

        open_at(&cycler, true, 0.05);
        sim_rig_fault(cycler.rig, "leak", true);
        sim_rig_fault(cycler.rig, "fets-shorted", shorted);

        struct sim_truth truth = cycler_wait(&cycler, 86400);
        assert_false(truth.fets_enabled);
        assert_int_equal(truth.fets_conduct, shorted);
        assert_near(truth.leaked_charge, -truth.charge, 1e-9);
        assert_int_equal(truth.drained_charge > 0, shorted);
        assert_null(truth.abuse);
        cycler_close(&cycler);
    }
}

TEST(the_judge_knows_voltage_limits_and_primary_cells)
{
    struct cycler cycler;

    open_at(&cycler, false, 0.1);
    cycler_sink(&cycler, 0.35);
    assert_string_equal(cycler_wait(&cycler, 3600).abuse, "under-voltage");
    cycler_sink(&cycler, 0);
    cycler_source(&cycler, 0.5, 4.4);
    assert_string_equal(cycler_wait(&cycler, 5 * 3600).abuse, "over-voltage");
    cycler_close(&cycler);

    cycler_open(&cycler, cycler_options("br1632", false), 1);
    cycler_source(&cycler, 1e-6, 3.5);
    assert_string_equal(cycler_wait(&cycler, 0.1).abuse, "charging a primary cell");
    cycler_close(&cycler);
}

TEST(every_listed_fault_leaves_the_physics_finite)
{
    struct cycler cycler;

    for (size_t i = 0; sim_rig_fault_name(i); i++) {
        open_at(&cycler, true, 0.5);
        cycler_source(&cycler, 0.9, 4.2);
        for (int present = 1; present >= 0; present--) {
            assert_true(sim_rig_fault(cycler.rig, sim_rig_fault_name(i), present));

            struct sim_truth truth = cycler_wait(&cycler, 7200);
            assert_true(isfinite(truth.voltage + truth.charge + truth.temperature + truth.acr));
        }
        assert_false(sim_rig_fault(cycler.rig, "haunted", true));
        cycler_close(&cycler);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_size_of_the_time_step_does_not_matter),
        cmocka_unit_test(the_protector_acts_inside_a_long_step),
        cmocka_unit_test(a_threshold_acts_inside_a_long_step),
        cmocka_unit_test(a_sink_tapers_at_its_floor),
        cmocka_unit_test(instruments_see_the_cell_through_the_wiring),
        cmocka_unit_test(relays_keep_a_bleeder_from_the_cell),
        cmocka_unit_test(a_scaled_cell_behaves_alike_at_the_same_rate),
        cmocka_unit_test(a_chamber_ramps_and_ripples_and_the_cell_lags),
        cmocka_unit_test(a_cell_feels_a_chamber_that_changed_while_nobody_looked),
        cmocka_unit_test(a_shorted_cell_sags_heats_and_runs_flat),
        cmocka_unit_test(the_judge_times_the_longest_abuse),
        cmocka_unit_test(the_judge_adds_up_broken_abuse_until_it_is_cleared),
        cmocka_unit_test(shorted_fets_let_a_leak_drain_the_cell),
        cmocka_unit_test(the_judge_knows_voltage_limits_and_primary_cells),
        cmocka_unit_test(every_listed_fault_leaves_the_physics_finite),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
