#include "tests/support/profiles.h"

#include "lib/alloc.h"

static struct planned note(const char *const *edits)
{
    return plan_edited("profiles/an2412.ini", edits);
}

TEST(the_notes_profile_and_its_defaults)
{
    static const double step_down[] = { 0.2, 0.1, 0.05, 0.02, 0.01, 0.005 };
    struct planned made = accepted(note(NULL));
    const struct profile *profile = made.profile;

    assert_near(profile->capacity, 0.95, 0);
    assert_near(profile->room_temperature, 25, 0);
    assert_true(profile->program && profile->verify && !profile->linux_layout);
    assert_true(isnan(profile->break_point) && profile->break_in_settled == 0);
    assert_int_equal(profile->step_down.count, COUNT_OF(step_down));
    assert_memory_equal(profile->step_down.values, step_down, sizeof step_down);
    assert_int_equal(profile->warning_count, 0);
    planned_free(made);
}

TEST(limits_leave_room_for_measurement_but_come_before_the_protector)
{
    struct planned made = accepted(note(NULL));
    const struct limits *limits = &made.profile->limits;

    assert_true(limits->max_voltage > 4.2 + 0.02 + 0.00488 && limits->max_voltage < 4.25);
    assert_true(limits->min_charge_temperature <= -1.5 && limits->min_charge_temperature > -3);
    assert_true(limits->max_charge_temperature >= 45 && limits->max_charge_temperature < 50);
    /* The note's own log shows 918 mA for a setting of 900 mA. */
    assert_true(limits->max_charge_current > 0.918 && limits->max_charge_current < 1.1);
    planned_free(made);
}

TEST(lists_are_put_in_order)
{
    struct planned made = accepted(
        note(EDITS("40 C, 30 C, 20 C, 10 C, 0 C", "0, 40, 20 °C ; 25 C is the room",
                   "standby_empty", "step_down = 3 mA, C/10, 350 mA, 150 mA\nstandby_empty")));

    assert_memory_equal(made.profile->temperatures.values, ((double[]){ 40, 20, 0 }),
                        3 * sizeof(double));
    assert_int_equal(made.profile->step_down.count, 2);
    assert_near(made.profile->step_down.values[0], 0.15, 1e-12);
    assert_near(made.profile->step_down.values[1], 0.095, 1e-12);
    planned_free(made);
}

TEST(mistakes_name_line_key_and_fix)
{
    static const struct {
        const char *from, *to, *cause, *remedy;
    } cases[] = {
        { "4.2 V", "42 V", "p.ini:13: voltage: 42 V is above 4.2 V", "Did you mean 4.2 V?" },
        { "4.2 V", "4.35 V", "p.ini:13: voltage:", "set max_voltage in [limits]" },
        { "4.2 V", "5 V", "p.ini:13: voltage:", "from 2.5 V to 4.2 V" },
        { "900 mA", "900 A", "p.ini:12: current:", "Did you mean 900 mA?" },
        { "900 mA", "900", "p.ini:12: current: \"900\" has no unit", "mA" },
        { "900 mA", "2C", "1.9 A is above 950 mA", "max_charge_current" },
        { "350 mA", "-350 mA", "p.ini:18: active_current:", "Did you mean 350 mA?" },
        { "950 mAh", "950 Ah", "p.ini:8: capacity:", "Did you mean 950 mAh?" },
        { "950 mAh", "1,000 mAh", "p.ini:8: capacity:", "1000 mAh" },
        { "70 mA", "0.9 A", "p.ini:14: taper: 900 mA is not below", "units" },
        { "taper = 70 mA", "", "p.ini:10: [charge] needs a line \"taper", "C/20" },
        { "taper", "tapper", "p.ini:14: tapper: unknown key", "\"taper\"" },
        { "taper", "soak = 1 h\ntaper", "p.ini:14: soak: unknown key", "[procedure]" },
        { "taper", "current = 1 mA\ntaper", "p.ini:14: current: repeated", "delete" },
        { "[charge]", "[chrage]", "p.ini:10: unknown section", "\"charge\"" },
        { "lco", "lead-acid", "p.ini:7: chemistry: unknown", "lco, nmc, lipo, lfp" },
        { "lco", "lipo", "p.ini:21: standby_empty: 2.7 V is below 3 V", "min_voltage" },
        { "lco", "lfp", "4.2 V is above 3.65 V", "" },
        { "lco", "lco\nseries = 2", "in series", "one cell" },
        { "3 mA", "400 mA", "p.ini:20: standby_current:", "" },
        { "10 C, 0 C", "10 C, -10 C", "p.ini:28: temperatures: -10 °C is below 0 °C",
          "Add \"temperature = 25 °C\" to [charge]" },
        { "30 C, 20 C", "20 C, 20 C", "20 °C is listed twice", "delete" },
        { "40 C, 30 C, 20 C, 10 C, 0 C", "40 C; 30 C; 20 C", "comment or more values", "commas" },
        { "= 20\n", "= 2.5\n", "not a whole number", "digits" },
        { "= yes", "= maybe", "p.ini:31: program: unknown value", "yes" },
        { "fuel-gauge", "steps", "p.ini:12: current: has no meaning with kind = steps",
          "fuel-gauge" },
        { "standby_empty", "step_down = 500 mA\nstandby_empty", "p.ini:21: step_down:", "between" },
        { "", "[limits]\nmax_voltage = 4.1 V", "p.ini:13: voltage: 4.2 V is above 4.1 V", "" },
        { "", "[limits]\nmax_voltage = 4.6 V", "p.ini:33: max_voltage: 4.6 V is above 4.45 V", "" },
        { "", "[limits]\nmax_temperature = 35 C", "40 °C is above 35 °C", "" },
        { "", "[limits]\nmin_charge_temperature = 5 C", "0 °C is below 5 °C", "" },
        { "", "[limits]\nmax_step_time = 10 min", "would trip on max_step_time", "raise" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_plan_refused(note(EDITS(cases[i].from, cases[i].to)), cases[i].cause,
                            cases[i].remedy);
}

TEST(only_widening_is_warned_of)
{
    const char *limits =
        "[limits]\nmax_voltage = 4.35 V\nmin_voltage = 2.6 V\n"
        "max_rise_per_minute = 6 C\nmax_charge_current = 1C\nmax_step_time = 3 days";
    struct planned made = accepted(note(EDITS("4.2 V", "4.35 V", "", limits)));

    assert_int_equal(made.profile->warning_count, 2);
    assert_contains(made.profile->warnings[0], "widens max_voltage from 4.2 V to 4.35 V");
    assert_contains(made.profile->warnings[1], "from 3 °C to 6 °C");
    assert_near(made.profile->limits.max_voltage, 4.39, 1e-9);
    assert_near(made.profile->limits.min_voltage, 2.55, 1e-9);
    assert_near(made.profile->limits.max_temperature_rise, 0.1, 1e-9);
    planned_free(made);
}

TEST(a_primary_cell_is_never_charged)
{
    static const char *const attempts[] = {
        "[procedure]\nkind = fuel-gauge",
        "[procedure]\nkind = ocv",
        "[procedure]\nkind = screen\n[limits]\nmax_charge_current = 1 mA",
        "[procedure]\nkind = steps\n[steps]\nstep = Charge at 1 uA for 1 s",
        "[procedure]\nkind = steps\n[steps]\nstep = Hold at 3 V for 1 s",
    };

    for (size_t i = 0; i < 2 * COUNT_OF(attempts); i++) {
        char text[200];
        text_print(text, sizeof text, "[cell]\nchemistry = %s\ncapacity = 120 mAh\n%s",
                   i % 2 ? "br" : "CR", attempts[i / 2]);
        assert_plan_refused(plan_text(text), "can never be charged", "screen");
    }

    struct planned made =
        accepted(plan_text("[cell]\nchemistry = cr\ncapacity = 220 mAh\n[procedure]\n"
                           "kind = steps\n[steps]\nstep = Discharge at 1 mA until 2 V"));
    assert_false(made.profile->limits.chargeable);
    for (int i = 0; i < made.plan->count; i++)
        assert_true(made.plan->steps[i].action != ACTION_CHARGE &&
                    !(made.plan->steps[i].current > 1e-3));
    planned_free(made);
}

TEST(nickel_needs_a_timed_charge)
{
#define NICKEL "lco", "nicd\nseries = 3", "900 mA", "C/10"
    assert_plan_refused(note(EDITS(NICKEL)), "p.ini:15: taper: a nickel cell shows no taper",
                        "duration");
    assert_plan_refused(note(EDITS(NICKEL, "taper = 70 mA", "duration = 20 h")),
                        "duration: 1900 mAh is above 1520 mAh", "max_step_charge");

    struct planned made = accepted(note(EDITS(NICKEL, "taper = 70 mA", "duration = 14 h")));
    assert_near(made.profile->envelope.max_voltage, 4.35, 1e-9);
    assert_near(made.plan->steps[13].duration, 14 * 3600, 0);
    assert_int_equal(made.plan->steps[13].mark, MARK_FULL);
    planned_free(made);
}

TEST(a_monitors_settings)
{
    struct planned made = accepted(plan_edited("profiles/battery-monitor.ini", NULL));

    assert_near(made.profile->load_current, 3e-6, 1e-15);
    assert_true(isinf(made.profile->monitor_duration) && made.profile->limits.min_voltage == 0);
    planned_free(made);
    made = accepted(plan_edited("profiles/battery-monitor.ini",
                                EDITS("# duration", "duration", "1 MOhm", "10 uA")));
    assert_near(made.profile->load_current, 10e-6, 1e-15);
    assert_near(made.profile->monitor_duration, 180 * 86400, 0);
    planned_free(made);
    assert_plan_refused(plan_edited("profiles/battery-monitor.ini", EDITS("1 MOhm", "1 mOhm")),
                        "load:", "");
    assert_plan_refused(
        plan_edited("profiles/battery-monitor.ini", EDITS("= br", "= lco", "1 MOhm", "1 kOhm")),
        "could over-discharge", "120 µA");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_notes_profile_and_its_defaults),
        cmocka_unit_test(limits_leave_room_for_measurement_but_come_before_the_protector),
        cmocka_unit_test(lists_are_put_in_order),
        cmocka_unit_test(mistakes_name_line_key_and_fix),
        cmocka_unit_test(only_widening_is_warned_of),
        cmocka_unit_test(a_primary_cell_is_never_charged),
        cmocka_unit_test(nickel_needs_a_timed_charge),
        cmocka_unit_test(a_monitors_settings),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
