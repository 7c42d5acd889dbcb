/* Time and charge through a log, across its gaps, and from one log to the next. */
#include "tests/analysis/import/logs.h"

TEST(clocks_pass_midnight_and_daylight_saving)
{
    static const char *const nights[][4] = {
        { "11:59:30 PM", "11:59:45 PM", "12:00:00 AM", "12:00:15 AM" },
        { "1:59:30 AM", "1:59:45 AM", "3:00:00 AM", "3:00:15 AM" },
        { "1:59:30 AM", "1:59:45 AM", "1:00:00 AM", "1:00:15 AM" },
        { "23:59:30", "23:59:45", "1:00:00", "1:00:15" },
        { "25.10.2020 02:59:30", "25.10.2020 02:59:45", "25.10.2020 02:00", "25.10.2020 02:00:15" },
        { "03/04/2021 23:59:30", "03/04/2021 23:59:45", "04/04/2021 00:00", "04/04/2021 00:00:15" },
        { "2020-10-25T02:59:30+02:00", "2020-10-25T00:59:45Z", "2020-10-25T02:00:00+01:00",
          "2020-10-25T02:00:15+0100" },
    };

    for (size_t i = 0; i < sizeof nights / sizeof *nights; i++) {
        char log[400];
        text_print(log, sizeof log, CLOCKED "%s\t3\t1\n%s\t3\t1\n%s\t3\t1\n%s\t3\t1\n",
                   nights[i][0], nights[i][1], nights[i][2], nights[i][3]);
        const struct reading *reading = read_log(log);
        assert_near(reading->last.time, 45, 1e-6);
        assert_int_equal(strstr(reading->warnings, "daylight saving") != NULL, i >= 1 && i <= 4);
    }
}

/* A discharge is interrupted, and resumed hours later on the other side of midnight. */
TEST(nothing_is_integrated_across_a_gap)
{
    const struct reading *reading = read_log(CLOCKED "10:00:00 PM\t3.7\t-1\n10:00:36 PM\t3.7\t-1\n"
                                                     "4:10:00 AM\t3.7\t-1\n4:10:36 AM\t3.7\t-1\n");

    assert_near(reading->last.time, 6 * 3600 + 636, 0);
    assert_near(reading->last.charge, -0.02, 1e-12);
    assert_int_equal(reading->samples[2].flags, SAMPLE_AFTER_GAP);
    assert_contains(reading->warnings, "a:4: rows are missing");

    reading = read_log("Test Time / s,Voltage / V,Current / A,Net Capacity / Ah\n"
                       "0,3.7,-1,1\n36,3.7,-1,0.99\n9000,3.7,-1,0.3\n");
    assert_near(reading->last.charge, -0.7, 1e-12);
    assert_int_equal(reading->last.flags, SAMPLE_AFTER_GAP);
}

/* An hour at 1 A, with that column as the counter. */
static const struct reading *read_counter(const char *column, double (*count)(int row))
{
    struct text log = { 0 };

    text_addf(&log, "Time (s),Voltage (V),Current (A),Q\n");
    for (int row = 0; row <= 100; row++)
        text_addf(&log, "%d,3.7,1,%.6f\n", 36 * row, count(row));

    struct log_options options = mapping((const char *[]){ column, NULL });
    const struct reading *reading = accepted(read_logs(&options, log.data, NULL, NULL));
    text_free(&log);
    return reading;
}

static double zeroed_often(int row)
{
    return row % 7 * 0.01;
}

static double stuck(int row __attribute__((unused)))
{
    return 0;
}

static double reversed(int row)
{
    return -0.01 * row;
}

static double thousandfold(int row)
{
    return 10.0 * row;
}

static double rewritten(int row)
{
    return 0.01 * row + (row < 50 ? 0 : 0.4);
}

TEST(a_counter_is_used_only_where_it_is_sound)
{
    double (*const unsound[])(int) = { stuck, reversed, thousandfold };
    const char *const zeroable[] = { "net=Q:Ah", "capacity=Q:Ah" };

    for (int i = 0; i < 2; i++) {
        const struct reading *reading = read_counter(zeroable[i], zeroed_often);
        assert_near(reading->last.charge, 1, 1e-9);
        assert_string_equal(reading->warnings, "");
    }
    for (int i = 0; i < 3; i++) {
        const struct reading *reading = read_counter("net=Q:Ah", unsound[i]);
        assert_near(reading->last.charge, 1, 1e-9);
        assert_contains(reading->warnings, "does not follow the current");
    }

    const struct reading *reading = read_counter("acr=Q:Ah", rewritten);
    assert_near(reading->last.charge, 1, 1e-9);
    assert_contains(reading->warnings, "a:52: the counter jumps");
}

#define DATED(date, volts)                                                                         \
    "Start Time," date "\nProg Time,Voltage,Current\n0," volts ",1\n36," volts ",1\n"

TEST(logs_are_joined_in_time_order)
{
    const struct reading *reading =
        accepted(read_logs(NULL, DATED("8/26/2020 11:00:00 AM", "3"),
                           DATED("24/08/2020 11:00", "2"), DATED("8/20/2020 11:00:00 AM", "1")));

    for (int i = 0; i < 3; i++)
        assert_near(reading->samples[2 * i].voltage, i + 1, 0);
    assert_near(reading->last.time, 6 * 86400 + 36, 0);
    assert_near(reading->last.charge, 0.03, 1e-12);
    assert_int_equal(reading->samples[2].flags, SAMPLE_AFTER_GAP);

    const char *a = DATED("03/04/2021 10:00", "1"), *b = DATED("04/03/2021 10:00", "2");
    assert_contains(read_logs(NULL, a, b, NULL)->err.cause, "day or the month first");
    reading = read_logs(&(struct log_options){ .order = ORDER_DAY_FIRST }, a, b, NULL);
    assert_near(accepted(reading)->last.voltage, 1, 0);
    assert_contains(read_logs(NULL, a, a, NULL)->err.cause, "begins 36 s before");

    reading = read_logs(NULL, PLAIN "500,2,1\n536,2,1\n", PLAIN "0,1,1\n36,1,1\n", NULL);
    assert_near(accepted(reading)->last.time, 536, 0);
    reading = read_logs(NULL, PLAIN "0,2,1\n36,2,1\n", PLAIN "0,1,1\n36,1,1\n", NULL);
    assert_contains(accepted(reading)->warnings, "in the order given");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(clocks_pass_midnight_and_daylight_saving),
        cmocka_unit_test(nothing_is_integrated_across_a_gap),
        cmocka_unit_test(a_counter_is_used_only_where_it_is_sound),
        cmocka_unit_test(logs_are_joined_in_time_order),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
