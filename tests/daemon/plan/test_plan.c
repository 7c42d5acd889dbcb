#include "tests/support/profiles.h"

#include "lib/alloc.h"

/* One letter a step. Marked steps are in capitals, and steps for repeats only in brackets. */
static void assert_shape(const struct plan *plan, int from, const char *shape)
{
    static const char letters[ACTION_COUNT + 1] = "?rcdhsolwy";
    struct text text = { 0 };

    for (int i = from; i < plan->count; i++) {
        const struct step *step = &plan->steps[i];
        text_addf(&text, step->only_when_repeating ? "(%c)" : "%c",
                  letters[step->action] - (step->mark ? 'a' - 'A' : 0));
    }
    assert_string_equal(text.data, shape);
    text_free(&text);
}

static struct planned two_temperatures(const char *program)
{
    return accepted(plan_edited("profiles/an2412.ini",
                                EDITS("= 20\n", "= 2\n", "40 C, 30 C, 20 C, 10 C, 0 C", "0 C, 40 C",
                                      "standby_empty", "step_down = 50 mA\nstandby_empty",
                                      "program = yes", program)));
}

#define PREFLIGHT "rolddddcccco"
enum { FIRST = sizeof PREFLIGHT - 1 };
#define BREAK_IN "sCrDrCrDr"
#define MEASURE                                                                                    \
    "sdrdrdCrDrdrD"                                                                                \
    "s(d)(r)(d)(r)(d)CrDrdrD"

TEST(the_fuel_gauge_procedure)
{
    struct planned made = two_temperatures("program = yes");
    const struct step *steps = made.plan->steps + FIRST;

    assert_shape(made.plan, 0,
                 PREFLIGHT BREAK_IN MEASURE "ws(d)Cy"
                                            "ddddddDrC"
                                            "d");
    assert_int_equal(made.plan->reference_from, FIRST + 9);
    assert_int_equal(made.plan->reference_until, FIRST + 35);
    for (int i = 0; i < made.plan->count - FIRST; i++) {
        int soak = i < 22 ? 9 : i < 35 ? 22 : 36;
        assert_int_equal(steps[i].repeat_from,
                         i < 9 || i == 35 || i == 49 ? STEP_NONE : FIRST + soak);
        assert_near(steps[i].temperature, i < 9 || i > 35 ? 25 : i < 22 ? 40 : 0, 0);
        assert_int_equal(steps[i].timed, i == 15 || i == 28 || i == 48);
        assert_int_equal(steps[i].skip_to, i >= 40 && i < 46 ? FIRST + 46 : STEP_NONE);
    }
    assert_true(steps[19].current == 0.05 && steps[19].until_below == 2.7);
    assert_true(steps[21].current == 0.003 && steps[21].mark == MARK_STANDBY_EMPTY);
    assert_true(steps[46].current == 0.35 && steps[46].mark == MARK_ACTIVE_EMPTY);
    assert_near(steps[49].until_charge, 0.46, 0.02);
    planned_free(made);
}

TEST(no_procedure_leaves_the_cell_empty)
{
    struct planned made = two_temperatures("program = no");

    assert_shape(made.plan, FIRST + 9, MEASURE "sc");
    assert_int_equal(made.plan->steps[FIRST + 36].phase, PHASE_STORAGE);
    assert_near(made.plan->steps[FIRST + 36].temperature, 25, 0);
    assert_near(made.plan->steps[FIRST + 36].until_charge, 0.46, 0.02);
    planned_free(made);
    made = two_temperatures("verify = no");
    assert_shape(made.plan, FIRST + 35, "ws(d)Cy");
    planned_free(made);
}

TEST(a_charger_is_never_set_below_a_cell_that_arrives_full)
{
    struct planned made = accepted(plan_edited("profiles/short.ini", NULL));
    const struct step *steps = made.plan->steps;

    assert_true(steps[7].action == ACTION_CHARGE && steps[7].voltage == 4.2);
    assert_true(steps[FIRST + 1].action == ACTION_DISCHARGE &&
                steps[FIRST + 2].action == ACTION_CHARGE);
    assert_true(steps[FIRST + 1].until_below < steps[FIRST + 2].voltage - 0.1);
    planned_free(made);
}

TEST(estimates_match_the_notes_log)
{
    static const double charge_minutes[] = { 88, 90, 95, 103, 120 };
    struct planned made = accepted(plan_edited("profiles/an2412.ini", NULL));

    for (const struct step *step = made.plan->steps; step < made.plan->steps + made.plan->count;
         step++)
        if (step->phase == PHASE_MEASURE && step->timed)
            assert_near(step->expected / 60 / charge_minutes[step->cycle - 1], 1, 0.12);
    assert_near(plan_time_left(made.plan, 0) / 86400, 5, 0.5);
    assert_near(plan_time_left(made.plan, made.plan->count), 0, 0);
    planned_free(made);
}

TEST(pulse_and_rest)
{
    struct planned made =
        accepted(plan_edited("profiles/ocv.ini", EDITS("40 C, 25 C, 10 C", "10 C", "2 %", "25 %")));

    assert_shape(made.plan, 0,
                 PREFLIGHT "s(d)CR"
                           "DRDRDRDRDRDR"
                           "sc");
    assert_int_equal(made.plan->steps[FIRST + 4].skip_to, FIRST + 15);
    assert_near(made.plan->steps[FIRST + 4].until_charge, 0.2375, 1e-9);
    assert_true(isnan(made.plan->steps[FIRST + 14].until_charge));
    planned_free(made);
}

TEST(coin_cells_get_one_pulse_and_nothing_more)
{
    struct planned made = accepted(plan_edited("profiles/screen.ini", NULL));

    assert_shape(made.plan, 0, "rRD");
    planned_free(made);
    made = accepted(plan_edited("profiles/battery-monitor.ini", NULL));
    assert_shape(made.plan, 0, "rRDr");
    assert_true(made.plan->steps[2].duration == 1 && isnan(made.plan->steps[2].until_below));
    assert_true(made.plan->steps[3].time_limit > 86400);
    planned_free(made);
}

TEST(every_step_can_end_well_within_its_time_limit)
{
    static const char *const shipped[] = { "an2412",     "short",          "capacity-check",
                                           "cycle-life", "storage-charge", "ocv",
                                           "screen",     "battery-monitor" };

    for (size_t i = 0; i < COUNT_OF(shipped); i++) {
        char name[64];
        text_print(name, sizeof name, "profiles/%s.ini", shipped[i]);
        struct planned made = accepted(plan_edited(name, NULL));
        for (const struct step *step = made.plan->steps; step < made.plan->steps + made.plan->count;
             step++) {
            assert_true(isfinite(step->temperature) && isfinite(step->time_limit));
            assert_true(step->time_limit > (isnan(step->duration) ? 1.5 : 1) * step->expected);
        }
        planned_free(made);
    }
}

TEST(steps_in_words)
{
    struct planned made = two_temperatures("program = yes");
    char words[80];

    step_describe(&made.plan->steps[FIRST + 3], words, sizeof words);
    assert_string_equal(words, "discharge at 350 mA until 3 V");
    step_describe_phase(&made.plan->steps[FIRST + 5], words, sizeof words);
    assert_string_equal(words, "break-in 2 of 2");
    step_describe_phase(&made.plan->steps[FIRST + 15], words, sizeof words);
    assert_string_equal(words, "measure at 40 °C");
    step_describe(&made.plan->steps[FIRST + 15], words, 11);
    assert_string_equal(words, "charge at ");
    planned_free(made);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_fuel_gauge_procedure),
        cmocka_unit_test(no_procedure_leaves_the_cell_empty),
        cmocka_unit_test(a_charger_is_never_set_below_a_cell_that_arrives_full),
        cmocka_unit_test(estimates_match_the_notes_log),
        cmocka_unit_test(pulse_and_rest),
        cmocka_unit_test(coin_cells_get_one_pulse_and_nothing_more),
        cmocka_unit_test(every_step_can_end_well_within_its_time_limit),
        cmocka_unit_test(steps_in_words),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
