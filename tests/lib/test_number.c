#include "tests/support/unit.h"

#include "lib/number.h"
#include "lib/text.h"

static double parsed(const char *text)
{
    double value;

    return number_parse(text, &value) ? value : NAN;
}

TEST(reads_the_forms_that_instruments_send)
{
    assert_near(parsed("-29"), -29, 0);
    assert_near(parsed("12.743"), 12.743, 0);
    assert_near(parsed("+1.470096E-08"), 1.470096e-8, 0);
    assert_near(parsed(".5"), 0.5, 0);
    assert_near(parsed("9.91E37"), 9.91e37, 1e23);
}

TEST(refuses_what_is_not_one_finite_number)
{
    const char *bad[] = { "", "-", ".", "1,5", "1 ", "0x10", "nan", "inf", "1e", "1e999" };

    for (size_t i = 0; i < sizeof bad / sizeof bad[0]; i++)
        assert_true(isnan(parsed(bad[i])));
}

TEST(rounds_and_carries)
{
    char out[NUMBER_SIZE];

    number_format(out, 0.99996, 4);
    assert_string_equal(out, "1.0000");
    number_format(out, -0.0004, 3);
    assert_string_equal(out, "0.000");
    number_format(out, -20.06, 1);
    assert_string_equal(out, "-20.1");
    assert_int_equal(number_format(out, NAN, 2), 0);
}

TEST(printed_text_is_valid_utf8)
{
    char out[5];

    text_print(out, sizeof out, "%s", "25 °C");
    assert_string_equal(out, "25 ?");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_the_forms_that_instruments_send),
        cmocka_unit_test(refuses_what_is_not_one_finite_number),
        cmocka_unit_test(rounds_and_carries),
        cmocka_unit_test(printed_text_is_valid_utf8),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
