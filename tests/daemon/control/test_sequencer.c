#include "tests/support/unit.h"

#include <stdlib.h>

#include "daemon/control/sequencer.h"
#include "lib/paths.h"

static struct profile *profile;
static struct plan *plan;

static int set_up(void **state __attribute__((unused)))
{
    char *path = paths_data("profiles/an2412.ini");
    struct error err;

    profile = profile_from_path(path, &err);
    plan = profile ? plan_make(profile, &err) : NULL;
    free(path);
    return !plan;
}

static int tear_down(void **state __attribute__((unused)))
{
    plan_free(plan);
    profile_free(profile);
    return 0;
}

/* In the step that takes that point at the third temperature, begun at time 0. */
static struct sequencer at_point(enum mark mark)
{
    struct sequencer sequencer;
    const struct step *step;

    sequencer_init(&sequencer, plan, profile, true, 0);
    while (step = sequencer_step(&sequencer),
           step->phase != PHASE_MEASURE || step->cycle != 3 || step->mark != mark)
        sequencer.at.index++;
    sequencer_begin(&sequencer, 0, 0);
    return sequencer;
}

static enum progress judge(struct sequencer *sequencer, double voltage, double current)
{
    struct reading reading = { .time = 5000, .voltage = voltage, .current = current };

    return sequencer_judge(sequencer, &reading, true, true);
}

static int readings_to_end(struct sequencer *sequencer, double voltage, double current)
{
    for (int n = 1; n <= 50; n++)
        if (judge(sequencer, voltage, current) == STEP_ENDED)
            return n;
    return 0;
}

TEST(a_taper_ends_the_charge_but_a_vanished_current_does_not)
{
    struct sequencer sequencer = at_point(MARK_FULL);
    struct reading opened = { .voltage = 4.197, .current = 0.06, .protector = PROTECTOR_OPEN };

    assert_int_equal(readings_to_end(&sequencer, 4.197, 0.3), 0);
    assert_int_equal(readings_to_end(&sequencer, 4.197, 0), 0);
    assert_int_equal(readings_to_end(&sequencer, 3.9, 0.06), 0);
    for (int i = 0; i < 10; i++)
        assert_int_equal(sequencer_judge(&sequencer, &opened, true, true), STEP_GOING);
    assert_int_equal(readings_to_end(&sequencer, 4.197, 0.069), 3);
}

TEST(field_fault_29_single_readings_end_nothing)
{
    struct sequencer sequencer = at_point(MARK_ACTIVE_EMPTY);

    for (int i = 0; i < 20; i++) {
        assert_int_equal(judge(&sequencer, 2.9, -0.1), STEP_GOING);
        assert_int_equal(judge(&sequencer, 3.01, -0.35), STEP_GOING);
    }
    assert_int_equal(readings_to_end(&sequencer, 2.996, -0.35), 3);
}

TEST(field_fault_28_a_load_that_stops_at_its_threshold_ends_the_step)
{
    struct sequencer sequencer = at_point(MARK_ACTIVE_EMPTY);

    assert_int_equal(readings_to_end(&sequencer, 3.2, 0), 0);
    assert_int_equal(judge(&sequencer, 2.99, -0.35), STEP_GOING);
    assert_int_equal(readings_to_end(&sequencer, 3.2, 0), 1);
}

static void assert_back_at_soak(const struct sequencer *sequencer, double temperature)
{
    assert_int_equal(sequencer_step(sequencer)->action, ACTION_SOAK);
    assert_near(sequencer_step(sequencer)->temperature, temperature, 0);
}

TEST(a_timed_charge_bears_only_brief_gaps)
{
    struct sequencer sequencer = at_point(MARK_FULL);
    struct gap gap = { .from = 100, .until = 120 };

    assert_int_equal(sequencer_gap(&sequencer, &gap), NEXT_CARRY_ON);
    assert_int_equal(sequencer_gap(&sequencer, &gap), NEXT_REPEAT);
    assert_back_at_soak(&sequencer, 20);
}

TEST(a_point_soon_after_a_gap_is_taken_again)
{
    struct sequencer early = at_point(MARK_ACTIVE_EMPTY), late;
    struct gap gap = { .from = 100, .until = 700, .moved = -0.05 };
    struct outcome outcome;

    assert_int_equal(sequencer_gap(&early, &gap), NEXT_CARRY_ON);
    late = early;
    assert_int_equal(sequencer_advance(&early, &(struct reading){ .time = 2000 }, &outcome),
                     NEXT_REPEAT);
    assert_int_equal(outcome.mark, MARK_NONE);
    assert_back_at_soak(&early, 20);
    assert_int_equal(sequencer_advance(&late, &(struct reading){ .time = 5000 }, &outcome),
                     NEXT_CARRY_ON);
    assert_int_equal(outcome.mark, MARK_ACTIVE_EMPTY);
}

TEST(a_lost_count_goes_back_to_the_reference_temperature)
{
    struct sequencer sequencer = at_point(MARK_STANDBY_EMPTY);

    assert_int_equal(sequencer_gap(&sequencer, &(struct gap){ .count_lost = true }), NEXT_RESTART);
    assert_back_at_soak(&sequencer, 40);
}

TEST(a_soak_during_which_the_cell_was_charged_is_followed_by_emptying_it)
{
    struct sequencer sequencer = at_point(MARK_FULL);
    struct outcome outcome;

    sequencer.at.index = sequencer_step(&sequencer)->repeat_from;
    assert_int_equal(sequencer_gap(&sequencer, &(struct gap){ .moved = 0.5 }), NEXT_REPEAT);
    sequencer_advance(&sequencer, &(struct reading){ 0 }, &outcome);
    assert_int_equal(sequencer_step(&sequencer)->phase, PHASE_PREPARE);
}

TEST(a_measurement_is_not_repeated_for_ever)
{
    struct sequencer sequencer = at_point(MARK_FULL);
    int charge = sequencer.at.index, repeats = 0;

    while (sequencer_gap(&sequencer, &(struct gap){ .until = 600 }) == NEXT_REPEAT &&
           repeats < 99) {
        sequencer.at.index = charge;
        repeats++;
    }
    assert_int_equal(repeats, 5);
}

static int break_in_length(double first_extra_loss)
{
    struct profile steady = *profile;
    struct capacity_trend trend = trend_blank();
    struct step step = { .phase = PHASE_BREAK_IN, .cycles = 30 };
    double capacity = 1;

    steady.break_in_steady = 0.0015;
    steady.break_in_settled = 0.001;
    for (step.cycle = 1; step.cycle < step.cycles; step.cycle++) {
        step.mark = MARK_FULL;
        trend_ends_break_in(&trend, &steady, &step, 0);
        step.mark = MARK_ACTIVE_EMPTY;
        if (trend_ends_break_in(&trend, &steady, &step, -capacity))
            break;
        capacity -= 0.003 + first_extra_loss * exp(-step.cycle / 3.0);
    }
    return step.cycle;
}

TEST(a_break_in_ends_on_an_even_loss_that_never_settles)
{
    assert_int_equal(break_in_length(0), 7);
    assert_in_range(break_in_length(0.02), 11, 13);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_break_in_ends_on_an_even_loss_that_never_settles),
        cmocka_unit_test(a_taper_ends_the_charge_but_a_vanished_current_does_not),
        cmocka_unit_test(field_fault_29_single_readings_end_nothing),
        cmocka_unit_test(field_fault_28_a_load_that_stops_at_its_threshold_ends_the_step),
        cmocka_unit_test(a_timed_charge_bears_only_brief_gaps),
        cmocka_unit_test(a_point_soon_after_a_gap_is_taken_again),
        cmocka_unit_test(a_lost_count_goes_back_to_the_reference_temperature),
        cmocka_unit_test(a_soak_during_which_the_cell_was_charged_is_followed_by_emptying_it),
        cmocka_unit_test(a_measurement_is_not_repeated_for_ever),
    };

    return cmocka_run_group_tests(tests, set_up, tear_down);
}
