#include "tests/support/unit.h"

#include "lib/alloc.h"
#include "lib/quantity.h"

static struct error err;

TEST(reads_what_people_type)
{
    static const struct {
        const char *text;
        enum unit unit;
        double value;
    } cases[] = {
        { "900 mA", UNIT_AMPERE, 0.9 },        { "0.9A", UNIT_AMPERE, 0.9 },
        { "0,350 A", UNIT_AMPERE, 0.35 },      { "3 µA", UNIT_AMPERE, 3e-6 },
        { " 4,2\u00A0v ", UNIT_VOLT, 4.2 },    { "4.200 V", UNIT_VOLT, 4.2 },
        { "950 MAH", UNIT_AMPERE_HOUR, 0.95 }, { "2 500 mAh", UNIT_AMPERE_HOUR, 2.5 },
        { "25 mOhm", UNIT_OHM, 0.025 },        { "1 MΩ", UNIT_OHM, 1e6 },
        { "\u221210 ° C", UNIT_CELSIUS, -10 }, { "60C", UNIT_CELSIUS, 60 },
        { "1 h 30 min", UNIT_SECOND, 5400 },   { "500 ms", UNIT_SECOND, 0.5 },
        { "50%", UNIT_FRACTION, 0.5 },         { "20", UNIT_NONE, 20 },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double value;
        if (!quantity_parse(cases[i].text, cases[i].unit, &value, &err))
            fail_msg("%s", err.cause);
        assert_near(value, cases[i].value, 0);
    }
}

TEST(refuses_what_is_ambiguous)
{
    static const struct {
        const char *text;
        enum unit unit;
        const char *cause, *remedy;
    } cases[] = {
        { "900", UNIT_AMPERE, "has no unit", "mA or A" },
        { "1,000 mAh", UNIT_AMPERE_HOUR, "ambiguous", "\"1000 mAh\" or \"1 mAh\"" },
        { "2.500 mAh", UNIT_AMPERE_HOUR, "ambiguous", "\"2500 mAh\" or \"2.5 mAh\"" },
        { "950 mA", UNIT_AMPERE_HOUR, "not a charge", "mAh" },
        { "4.2 V 3", UNIT_VOLT, "not a voltage", "one number" },
        { "4.2.1 V", UNIT_VOLT, "not a voltage", "one number" },
        { "77 F", UNIT_CELSIUS, "not a temperature", "°C" },
        { "1 h 30", UNIT_SECOND, "has no unit", "min" },
        { "C/2", UNIT_AMPERE, "not a number", "digits" },
        { "nan V", UNIT_VOLT, "not a number", "digits" },
        { "", UNIT_VOLT, "missing", "digits" },
        { "3 x", UNIT_NONE, "not a plain number", "alone" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double value;
        assert_false(quantity_parse(cases[i].text, cases[i].unit, &value, &err));
        assert_contains(err.cause, cases[i].cause);
        assert_contains(err.remedy, cases[i].remedy);
    }
}

TEST(rates_are_shares_of_the_capacity)
{
    static const char *const halves[] = {
        "C/2", "c / 2", "0.5C", "0,5 C", "1C/2", "500 mC", "1 A"
    };
    double value;

    for (size_t i = 0; i < COUNT_OF(halves); i++) {
        assert_true(quantity_parse_current(halves[i], 2, &value, &err));
        assert_near(value, 1, 0);
    }
    assert_false(quantity_parse_current("C/0", 2, &value, &err));
}

TEST(one_unit_serves_a_whole_list)
{
    static const char *const lists[] = {
        "40 C, 20 C, -5 C", "40, 20, -5 °C", "40,20,-5C",
        "40C,20C,-5C,",     "40;20;-5 C",    "40,0 C, 20 C, -5 C"
    };
    static const char *const unclear[] = { "40,20 C",   "40, 20,10, 0 C",
                                           "40, 20",    "40 C, 20, 0 C",
                                           "40, , 0 C", "1, 2, 3, 4, 5 C",
                                           "10 100 C",  "" };
    double values[4];

    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        assert_int_equal(quantity_parse_list(lists[i], UNIT_CELSIUS, NAN, values, 4, &err), 3);
        assert_true(values[0] == 40 && values[1] == 20 && values[2] == -5);
    }
    for (size_t i = 0; i < COUNT_OF(unclear); i++)
        assert_int_equal(quantity_parse_list(unclear[i], UNIT_CELSIUS, NAN, values, 4, &err), 0);
    assert_int_equal(quantity_parse_list("C/5, 20 mA", UNIT_AMPERE, 1, values, 4, &err), 2);
    assert_near(values[0], 0.2, 0);
}

TEST(writes_in_the_natural_unit)
{
    assert_string_equal(QUANTITY(0.35, UNIT_AMPERE), "350 mA");
    assert_string_equal(QUANTITY(3e-6, UNIT_AMPERE), "3 µA");
    assert_string_equal(QUANTITY(3, UNIT_VOLT), "3 V");
    assert_string_equal(QUANTITY(2.5, UNIT_AMPERE_HOUR), "2500 mAh");
    assert_string_equal(QUANTITY(0, UNIT_CELSIUS), "0 °C");
    assert_string_equal(QUANTITY(1800, UNIT_SECOND), "30 min");
    assert_string_equal(QUANTITY(450000, UNIT_SECOND), "5.21 days");
    assert_string_equal(QUANTITY(0.015, UNIT_FRACTION), "1.5 %");
    assert_string_equal(QUANTITY(NAN, UNIT_VOLT), "? V");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_what_people_type),
        cmocka_unit_test(refuses_what_is_ambiguous),
        cmocka_unit_test(rates_are_shares_of_the_capacity),
        cmocka_unit_test(one_unit_serves_a_whole_list),
        cmocka_unit_test(writes_in_the_natural_unit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
