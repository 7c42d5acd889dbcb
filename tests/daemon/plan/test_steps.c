#include "tests/support/profiles.h"

#include "lib/alloc.h"

/* Sentences are separated by '|'; the first is on line 7. */
static struct planned plan_sentences(const char *chemistry, const char *sentences)
{
    struct text text = { 0 };

    text_addf(&text,
              "[cell]\nchemistry = %s\ncapacity = 1 Ah\n[procedure]\nkind = steps\n[steps]\n",
              chemistry);
    while (*sentences) {
        int length = (int)strcspn(sentences, "|");
        text_addf(&text, "step = %.*s\n", length, sentences);
        sentences += length + (sentences[length] == '|');
    }
    struct planned made = plan_text(text.data);
    text_free(&text);
    return made;
}

static const struct step *last_step(struct planned made)
{
    return &made.plan->steps[made.plan->count - 1];
}

TEST(sentences_mean_what_they_say)
{
    static const char *const cases[][2] = {
        { "Discharge at C/10 for 10 hours or until 3.3 V",
          "discharge at 100 mA for 10 h or until 3.3 V" },
        { "Charge at 900 mA until 4.2V", "charge at 900 mA until 4.2 V" },
        { "Charge at 0.3A until 4.2V|Hold at 4.2 V until C/50",
          "hold at 4.2 V (up to 300 mA) until 20 mA" },
        { "Charge at 4.1 V until > -50 mA", "hold at 4.1 V (up to 500 mA) until 50 mA" },
        { "Rest for 2 h or until >3.3 V", "rest for 2 h or until above 3.3 V" },
        { "Rest until < 4.1V", "rest for 24 h or until below 4.1 V" },
        { "Discharge at 1500 mW until 3.2 V", "discharge at 1.5 W until 3.2 V" },
        { "Charge at 2W for 1 h", "charge at 2 W for 1 h or until 4.2 V" },
        { "Discharge at 10 \u03A9 for 1 h", "discharge through 10 Ohm for 1 h or until 3 V" },
        { "Discharge at 1C until 45 C", "discharge at 1 A until 3 V or until above 45 °C" },
        { "Rest until below 30 °C", "rest for 24 h or until below 30 °C" },
        { "Hold at 4.2 V until 0.05 C or 40 C",
          "hold at 4.2 V (up to 500 mA) until 50 mA or until above 40 °C" },
        { "Discharge at 1C for 20 %", "discharge at 1 A until 200 mAh or until 3 V" },
        { "Charge at 1C until 30 % of the capacity", "charge at 1 A until 300 mAh or until 4.2 V" },
        { "Hold at 4.2 V until C/20|Synchronize the count", "set the charge count to full" },
        { "Rest for 5m", "rest for 5 min" },
        { "Discharge at 1e3 mA for 1h", "discharge at 1 A for 1 h or until 3 V" },
        { "Charge at 1 C for 30 seconds", "charge at 1 A for 30 s or until 4.2 V" },
        { "\"discharge  AT 0,5c until 400mAh or 3,2 v\",",
          "discharge at 500 mA until 400 mAh or until 3.2 V" },
        { "Soak at -10 °C", "soak at -10 °C for 30 min" },
        { "Set chamber to 45 oC for 1 h 30 min", "soak at 45 °C for 1.5 h" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct planned made = accepted(plan_sentences("lco", cases[i][0]));
        char words[100];
        step_describe(last_step(made), words, sizeof words);
        assert_string_equal(words, cases[i][1]);
        planned_free(made);
    }
}

TEST(what_the_bench_cannot_do_is_refused_by_line)
{
    static const char *const cases[][3] = {
        { "Rest for 1 s|Discharge at 1 Ohm for 1h", "p.ini:8: step: at 4.2 V that is 4.2 A",
          "2.102 Ohm or more" },
        { "Discharge at 9 W until 3 V", "at 3 V that is 3 A", "5.994 W or less" },
        { "Charge at 4 W until 4.2 V", "most allowed for this cell is 1 A", "or less" },
        { "Charge at 10 Ohm until 4.2 V", "a charge a current or a power", "" },
        { "Discharge at 1 W at 1 A until 3 V", "more than one", "" },
        { "Discharge at -1 W until 3 V", "above zero", "" },
        { "Discharge at 1C until 70 C", "70 °C is above 60 °C", "" },
        { "Charge at 1C until 50 C", "50 °C is above 45 °C", "" },
        { "Charge at 1C until 0.05 C", "does not fall", "Hold" },
        { "Rest until 30 C", "which way", "<" },
        { "Discharge at 1C until 20 % SoC", "only the charge that a step has moved", "" },
        { "Rest for 1 s|Synchronize the count", "only when the cell is full", "" },
        { "Repeat until 80 %|Discharge at 1C until 3 V|Charge at 1C until 4.2 V|End",
          "p.ini:7: step: the first cycle", "" },
        { "Repeat until 80 %|Rest for 1 s|End", "needs a charge and a discharge", "" },
        { "Repeat 2 times|Repeat 2 times or until 80 %|Rest for 1 s|End|End", "outermost", "" },
        { "Repeat until 80 % of the rated capacity|Rest for 1 s|End", "first cycle's", "" },
        { "Run US06 (A)", "p.ini:7:", "" },
        { "Run US06", "drive cycle", "timed" },
        { "Run US06 (A)", "drive cycle", "timed" },
        { "Discharge at 3 V for 1 h", "constant voltage", "smaller" },
        { "Discharge at 1C until 3 V|Hold at 3 V until 5 mA", "p.ini:8: step: holding 3 V", "" },
        { "Charge at 1C until 4.2 V|Hold at 3.8 V for 1 h", "a charger cannot", "" },
        { "Hold at 4.2 V until 600 mA", "not below the hold's current limit", "C/2" },
        { "Hold at 4.2 V until 4.1 V", "does not change", "50 mA" },
        { "Hold at 1 A for 1 h", "not a voltage", "" },
        { "Charge at 1C until 50 mA", "does not fall", "Hold" },
        { "Charge at 1C until < 4 V", "away from", "" },
        { "Charge at 1C until 42 V", "42 V is above 4.2 V", "Did you mean 4.2 V?" },
        { "Charge at 2C until 4.2 V", "2 A is above 1 A", "max_charge_current" },
        { "Discharge at 1C until 2 V", "2 V is below 2.5 V", "min_voltage" },
        { "Discharge at 1C until 2000 mAh", "above 1300 mAh", "" },
        { "Discharge at 1C until 3", "has no unit", "until 3 V" },
        { "Discharge at 1C", "never ends", "until" },
        { "Discharge for 1 h", "no \"at\"", "" },
        { "Discharge at 1C at 25 °C for 1 h", "a step of its own", "Soak" },
        { "Discharge at 1C at 25 C for 1 h", "twice", "" },
        { "Discharge at 1C for 1 h or", "missing", "" },
        { "Dischrage at 1C for 1 h", "cannot begin", "\"Discharge\"" },
        { "Rest until 3.3 V", "which way", ">" },
        { "Rest for 1 h (0.1 s period)", "below 1 s", "" },
        { "Soak at -10 C|Charge at C/5 until 4 V", "p.ini:8: step: -10 °C is below 0 °C", "" },
        { "Repeat 2 times|Charge at C/5 for 1 h|Soak at -10 C|End", "p.ini:8: step: -10 °C", "" },
        { "Repeat 2 times|Rest for 1 s", "p.ini:7: step: the repeat has no End", "End" },
        { "Rest for 1 s|End", "p.ini:8: step: there is no repeat", "" },
        { "Repeat 2 times|End", "empty", "" },
        { "Repeat 1,000 times|Rest for 1 s|End", "whole number", "" },
        { "Repeat 99999999999|Repeat 99999|Rest for 1 s|End|End", "more than 50000 steps", "" },
        { "Repeat 1|Repeat 1|Repeat 1|Repeat 1|Repeat 1", "p.ini:11: step: too many", "4 deep" },
        { "", "p.ini:6: [steps] needs a line", "" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_plan_refused(plan_sentences("lco", cases[i][0]), cases[i][1], cases[i][2]);
}

TEST(a_charge_to_the_limit_can_end_without_the_cell_reading_it)
{
    struct planned made =
        accepted(plan_sentences("lco", "Charge at 1C until 3.9 V|Charge at 1C until 4.2 V"));

    assert_near(last_step(made)[-1].voltage, 3.95, 1e-9);
    assert_near(last_step(made)->voltage, 4.2, 0);
    assert_near(last_step(made)->until_current, 0.9, 1e-9);
    planned_free(made);
}

TEST(repeats_are_cycles)
{
    static const int cycles[] = { 0, 1, 1, 1, 2, 2, 2, 3, 0 };
    struct planned made = accepted(plan_sentences(
        "lco",
        "Soak at 10 C|Repeat 2 times|Rest for 1 s (2 s period)|Repeat 2 times|Rest for 2 s|End|End|"
        "Repeat 1 time|Rest for 3 s|End|Rest for 4 s"));
    const struct step *steps = made.plan->steps + 8;

    /* It never charges, so neither does its preflight. */
    assert_int_equal(made.plan->count, 8 + COUNT_OF(cycles));
    for (size_t i = 0; i < COUNT_OF(cycles); i++) {
        assert_int_equal(steps[i].cycle, cycles[i]);
        assert_int_equal(steps[i].cycles, cycles[i] ? 3 : 0);
        assert_near(steps[i].temperature, 10, 0);
    }
    assert_true(steps[4].sample_interval == 2 && isnan(steps[5].sample_interval));
    planned_free(made);
}

TEST(nickel_is_charged_by_time_or_charge)
{
    assert_plan_refused(plan_sentences("nicd", "Hold at 1.4 V until 20 mA"), "no taper", "by time");
    assert_plan_refused(plan_sentences("nicd", "Charge at C/10 until 1.45 V"), "no taper",
                        "by time");
    assert_plan_refused(plan_sentences("nicd", "Charge at C/5 for 10 h"), "above 1600 mAh", "");
    planned_free(accepted(plan_sentences("nicd", "Charge at C/10 for 14 h")));
    planned_free(accepted(plan_sentences("nicd", "Charge at C/5 until 1200 mAh")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sentences_mean_what_they_say),
        cmocka_unit_test(what_the_bench_cannot_do_is_refused_by_line),
        cmocka_unit_test(a_charge_to_the_limit_can_end_without_the_cell_reading_it),
        cmocka_unit_test(repeats_are_cycles),
        cmocka_unit_test(nickel_is_charged_by_time_or_charge),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
