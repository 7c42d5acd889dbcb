/* What a log says twice, and what happens where the two disagree. */
#include "tests/analysis/import/logs.h"

/* A row a minute of a two-hour test: 1 A into the cell, and then 1 A out of it. */
struct truth {
    double seconds, in_step, volts, amps, net, moved;
    int step;
};

static const struct reading *read_rows(const struct log_options *options, const char *header,
                                       void (*add)(struct text *log, const struct truth *row))
{
    struct text log = { 0 };

    text_addf(&log, "%s\n", header);
    for (int step = 0; step < 2; step++) {
        for (int minute = 0; minute <= 60; minute++) {
            double moved = minute / 60.0, net = step ? 1 - moved : moved, amps = step ? -1 : 1;
            add(&log, &(struct truth){ 3600 * step + 60 * minute, 60 * minute,
                                       3.2 + 0.9 * net + 0.05 * amps, amps, net, moved, step + 1 });
            text_addf(&log, "\n");
        }
    }

    const struct reading *reading = read_logs(options, log.data, NULL, NULL);
    text_free(&log);
    return reading;
}

static void assert_right(const struct reading *reading, const char *warning)
{
    assert_near(accepted(reading)->samples[60].charge, 1, 1e-4);
    assert_near(reading->last.charge, 0, 1e-4);
    assert_near(reading->last.current, -1, 1e-4);
    assert_near(reading->last.time, 7200, 1e-3);
    if (*warning)
        assert_contains(reading->warnings, warning);
    else
        assert_string_equal(reading->warnings, "");
}

static void assert_refused(const struct reading *reading, const char *cause, const char *option)
{
    assert_false(reading->ok);
    assert_contains(reading->err.cause, cause);
    assert_contains(reading->err.remedy, option);
}

#define ROWS(name, ...)                                                                            \
    static void name(struct text *log, const struct truth *r)                                      \
    {                                                                                              \
        text_addf(log, __VA_ARGS__);                                                               \
    }
#define TVI "Time (s),Voltage (V),Current (A)"

ROWS(reversed, "%g,%g,%g", r->seconds, r->volts, -r->amps)
ROWS(no_sign, "%g,%g,1", r->seconds, r->volts)
ROWS(no_sign_but_net, "%g,%g,1,%g", r->seconds, r->volts, r->net)
ROWS(wrong_modes, "%g,%g,%g,%s", r->seconds, r->volts, r->amps, r->amps > 0 ? "D" : "C")
ROWS(no_sign_wrong_modes, "%g,%g,1,%s", r->seconds, r->volts, r->amps > 0 ? "D" : "C")
ROWS(flat_reversed, "%g,3.3,%g,%s", r->seconds, -r->amps, r->amps > 0 ? "C" : "D")

TEST(the_sign_is_held_against_the_voltage_and_the_modes)
{
    struct log_options stated = { .positive = POSITIVE_CHARGE };

    assert_right(read_rows(NULL, TVI, reversed), "as the voltage shows");
    assert_right(read_rows(NULL, TVI ",State", flat_reversed), "as the log's modes say");
    assert_right(read_rows(NULL, TVI ",State", wrong_modes), "\"State\" calls each charge");
    assert_right(read_rows(NULL, TVI ",Capacity (Ah)", no_sign_but_net), "");
    assert_refused(read_rows(NULL, TVI, no_sign), "the voltage falls", "--column mode=");
    assert_refused(read_rows(NULL, TVI ",State", no_sign_wrong_modes), "against", "--positive");

    const struct reading *reading = accepted(read_rows(&stated, TVI, reversed));
    assert_near(reading->last.current, 1, 0);
    assert_contains(reading->warnings, "check the sign");
    assert_contains(read_log(PLAIN "0,3.3,1\n60,3.3,1\n")->warnings, "does not show whether");
}

ROWS(net_in_mah, "%g,%g,%g,%g", r->seconds, r->volts, r->amps, 1e3 * r->net)
ROWS(all_milli, "%g,%g,%g,%g", r->seconds, r->volts, 1e3 * r->amps, r->net)
ROWS(milliseconds, "%.0f,%g,%g,%g", 1e3 * r->seconds, r->volts, r->amps, r->net)
ROWS(used_up, "%g,%g,%g,%g", r->seconds, r->volts, r->amps, 1 - r->net)
ROWS(only_out, "%g,%g,%g,%g", r->seconds, r->volts, r->amps, r->amps < 0 ? r->moved : 0)
ROWS(per_gram, "%g,%g,%g,%g", r->seconds, r->volts, r->amps, 0.17 * r->moved)
ROWS(coarse, "%g,%g,%g,%.1f", r->seconds, r->volts, r->amps, r->net)
ROWS(no_current, "%g,%g,%g,%s", r->seconds, r->volts, r->moved, r->amps > 0 ? "C" : "D")

TEST(a_counter_is_held_against_the_current)
{
    assert_right(read_rows(NULL, TVI ",Capacity", net_in_mah), "");
    assert_right(read_rows(NULL, TVI ",Used (Ah)", used_up), "");
    assert_right(read_rows(NULL, TVI ",Discharged (Ah)", only_out), "");
    assert_right(read_rows(NULL, TVI ",Capacity (Ah)", coarse), "");
    assert_right(read_rows(NULL, TVI ",Capacity (Ah)", per_gram), "gains 0.17 times");
    assert_right(read_rows(NULL, TVI ",Capacity (Ah)", net_in_mah), "does not follow");
    assert_right(read_rows(NULL, "Time (s),U (V),Q (Ah),Mode", no_current), "worked out");
    assert_refused(read_logs(NULL, PLAIN "0,4,\n9,4,\n", NULL, NULL), "has no values", "current=");
}

TEST(units_are_held_against_the_counter_and_what_a_cell_can_do)
{
    assert_right(read_rows(NULL, "Time (s),U (V),I,Q (Ah)", all_milli), "\"I\" was read in mA");
    assert_right(read_rows(NULL, TVI ",Q (Ah)", all_milli), "was read in mA");
    assert_right(read_rows(NULL, TVI ",Q (Ah)", milliseconds), "was read in ms");
    assert_refused(read_rows(NULL, TVI ",Q (mAh)", no_sign_but_net), "0.001 times",
                   "current=3:UNIT");
    assert_contains(accepted(read_rows(NULL, TVI ",x", all_milli))->warnings, "odd for one cell");
    assert_refused(read_logs(NULL, PLAIN "0,4,-5000\n60,3.9,-5000\n", NULL, NULL),
                   "odd for one cell", "current=3:UNIT");
}

#define DATE(seconds) (int)(seconds) / 3600 + 9, (int)(seconds) / 60 % 60
ROWS(minutes_dated, "%g,%g,%g,2025-03-14 %d:%02d", r->seconds / 60, r->volts, r->amps,
     DATE(r->seconds))
ROWS(slow_date, "%g,%g,%g,2025-03-14 %d:%02d:00", r->seconds, r->volts, r->amps,
     DATE(r->seconds * 2))
ROWS(step_time, "%g,%g,%g,%d", r->in_step, r->volts, r->amps, r->step)
ROWS(step_time_alone, "%g,%g,%g", r->in_step, r->volts, r->amps)

TEST(the_time_is_held_against_the_date)
{
    struct log_options options = mapping((const char *[]){ "time=1", NULL });

    assert_right(read_rows(NULL, "Time,U (V),I (A),Date", minutes_dated), "");
    assert_right(read_rows(NULL, TVI ",Date", minutes_dated), "was read in min and not in s");
    assert_refused(read_rows(NULL, TVI ",Date", slow_date), "pass in column \"Date\"", "time=4");
    assert_right(read_rows(&options, TVI ",Date", slow_date), "2 times as fast");
    assert_right(read_rows(NULL, TVI ",Step", step_time), "starts again");
    assert_refused(read_rows(NULL, TVI, step_time_alone), "goes back", "within a step");
}

TEST(a_date_beside_a_duration_is_not_added_to_it)
{
    const struct reading *reading = read_log("Date,Time,U (V),I (A)\n2025-03-14,0:00:00,4,-1\n"
                                             "2025-03-14,0:00:36,4,-1\n2025-03-15,0:01:12,4,-1\n");

    assert_near(reading->last.time, 72, 0);
    reading = read_log("Date,Time,U (V),I (A)\n1/3/2025,9:00,4,-1\n2/3/2025,9:00,4,-1\n");
    assert_near(reading->last.time, 86400, 0);
    assert_contains(reading->warnings, "--order day-first");
    reading = read_log("Date,Time,U (V),I (A)\n45730,9:00:00,4,-1\n45731,9:07:00,4,-1\n");
    assert_near(reading->last.time, 86820, 0);
    reading = read_log("Date,Time,U (V),I (A)\nday 1,9:00:00,4,-1\nday 2,9:07:00,4,-1\n");
    assert_contains(reading->warnings, "\"Date\" was not read");
}

TEST(a_switch_between_distant_rows_is_placed_or_warned_of)
{
    const struct reading *reading = read_log("Step,Step time (s)," PLAIN "1,0,0,4,0\n1,99,99,4,0\n"
                                             "2,36,199,3.9,-1\n2,72,235,3.8,-1\n");

    assert_near(reading->last.charge, -0.02, 1e-12);
    assert_contains(read_log(PLAIN "0,4,0\n99,4,0\n199,3.9,-1\n235,3.8,-1\n")->warnings,
                    "may be off by up to 13.");
}

/* A cold cell warms under load, and its voltage may creep up for a while. */
TEST(a_slight_drift_does_not_outweigh_the_modes)
{
    const struct reading *reading = read_log(
        "State," PLAIN "D,0,3.50,-1\nD,36,3.51,-1\nD,72,3.52,-1\nD,108,3.53,-1\nD,144,3.54,-1\n");

    assert_near(reading->last.charge, -0.04, 1e-12);
    assert_contains(reading->warnings, "check the sign");
}

TEST(an_empty_or_impossible_temperature_is_noticed)
{
    assert_near(read_log("Cell temp,Ambient temp," PLAIN ",15,0,4,-1\n")->last.temperature, 15, 0);
    assert_near(read_log("Temp," PLAIN "298.15,0,4,-1\n")->last.temperature, 25, 1e-9);
    assert_contains(read_log("Temp (C)," PLAIN "298,0,4,-1\n")->warnings, "temperature=1:UNIT");
}

ROWS(two_currents, "%g,%g,%g,%g", r->seconds, r->volts, fmax(r->amps, 0), fmax(-r->amps, 0))
ROWS(one_at_a_time, "%g,%g,%s", r->seconds, r->volts, r->amps > 0 ? ",1" : "-1000,")
ROWS(both_at_once, "%g,%g,%g,%g", r->seconds, r->volts, 2 + r->amps, 2.0)

TEST(a_charger_and_a_load_may_each_have_a_column)
{
    struct log_options difference = mapping((const char *[]){ "discharge-current=4", NULL });

    assert_right(read_rows(NULL, "t_s,V,Current In (A),Current Out (A)", two_currents), "");
    assert_right(read_rows(NULL, "t_s,V,Ichg_A,Idis_A", two_currents), "");
    assert_right(read_rows(NULL, "t_s,V,Load Current (mA),Charger Current (A)", one_at_a_time), "");
    assert_refused(read_rows(NULL, "t_s,V,Iin_A,Iout_A", both_at_once), "at the same time",
                   "discharge-current=4");
    assert_right(read_rows(&difference, "t_s,V,Iin_A,Iout_A", both_at_once), "");
}

ROWS(beside_a_supply, "%g,5,0.9,%g,%g", r->seconds, r->volts, r->amps)
ROWS(beside_a_gauge, "%g,%g,%g,%g", r->seconds, r->volts, r->amps, 960 * r->net)

TEST(a_supply_or_a_gauges_estimate_is_not_taken_for_the_cell)
{
    assert_right(read_rows(NULL, "t_s,Vin (V),Iin (A),Vbat (V),Ibat (A)", beside_a_supply), "");
    assert_right(read_rows(NULL, TVI ",Remaining Capacity (mAh)", beside_a_gauge), "");
    assert_true(isnan(read_log("Heatsink Temp (C)," PLAIN "55,0,4,-1\n")->last.temperature));
}

ROWS(merged_modes, "%g,%g,1,%s", r->seconds, r->volts,
     r->in_step    ? ""
     : r->amps > 0 ? "Charge"
                   : "Discharge")
ROWS(stale_at_rest, "%g,%g,%g,%s", r->seconds, r->amps > 0 ? r->volts : 4.1, 1.0,
     r->amps > 0 ? "C" : "Rest")

TEST(a_mode_holds_over_merged_cells_and_a_rest_has_no_current)
{
    assert_right(read_rows(NULL, TVI ",Status", merged_modes), "");
    assert_contains(read_rows(NULL, TVI ",Status", stale_at_rest)->warnings,
                    "says that the cell rests");
}

ROWS(in_counts, "%.0f,%.0f,%.0f,252", 10 * r->seconds, 100 * r->volts, 100 * r->amps)
ROWS(in_a_range, "%g,%g,%.6f", r->seconds, r->volts, r->amps + 1e-6)
ROWS(in_microvolts, "%g,%.0f,%g", r->seconds, 1e6 * r->volts, r->amps)
ROWS(in_minutes, "%g,%g,%g", r->seconds / 60, r->volts, r->amps)

TEST(a_unit_may_be_a_registers_count)
{
    const struct reading *reading =
        read_rows(NULL, "Time (100ms),U [10 mV],I (0.01A),Temp (0.1°C)", in_counts);

    assert_right(reading, "in counts of 10 mV");
    assert_near(reading->last.voltage, 3.15, 1e-9);
    assert_near(reading->last.temperature, 25.2, 1e-9);
    assert_right(read_rows(NULL, "Time (s),U (10V),I (10A)", in_a_range), "");
    assert_right(read_rows(NULL, "Time (s),voltage_now,I (A)", in_microvolts), "microvolts");
    assert_contains(read_rows(NULL, TVI, in_minutes)->warnings, "a unit may be wrong");
    assert_contains(read_log("t_s,V,I_mA\n0,4.1,0\n9,4,64536\n99,3.9,64536\n")->warnings,
                    "16 bits");
}

ROWS(with_power, "%g,%g,%g,%g", r->seconds, r->volts, 1000 * r->amps, r->volts)

TEST(the_current_is_held_against_the_power)
{
    assert_right(read_rows(NULL, "t_s,V,Current (mA),Power (W)", with_power), "");
    assert_right(read_rows(NULL, "t_s,V,Current,Power (W)", with_power), "was read in mA");
    assert_contains(read_rows(NULL, "t_s,V,Current (uA),Power (W)", with_power)->warnings,
                    "current=3:mA");
}

TEST(a_date_may_have_no_punctuation)
{
    assert_near(read_log(CLOCKED "20240304T235930Z\t4\t-1\n20240305T000006Z\t3.9\t-1\n")->last.time,
                36, 0);
}

#define FAILING(good, bad) (r->in_step == 600 ? (bad) : (good))
ROWS(zeros, "%g,%g,%g", r->seconds, FAILING(r->volts, 0), FAILING(r->amps, 0))
ROWS(all_ones, "%g,%g,%g", r->seconds, FAILING(r->volts, 65.535), FAILING(r->amps, 65.535))
ROWS(overloads, "%g,%g,%g", r->seconds, r->volts, FAILING(r->amps, 9.9e37))
ROWS(probe_resets, "%g,%g,%g,%g", r->seconds, r->volts, r->amps, FAILING(25.0, 85))

TEST(a_failed_reading_is_left_out)
{
    const struct reading *reading = read_rows(NULL, TVI, zeros);

    assert_right(reading, "a:12: a reading that no cell can give");
    assert_true(isnan(reading->samples[10].voltage));
    assert_right(read_rows(NULL, TVI, all_ones), "no cell can give");
    assert_right(read_rows(NULL, TVI, overloads), "a row lacks");
    assert_true(isnan(read_rows(NULL, TVI ",Temp (C)", probe_resets)->samples[10].temperature));
    assert_near(read_log(PLAIN "0,4,-1\n1,4,-999\n2,4,-1\n")->last.charge, -2 / 3600.0, 1e-12);
}

TEST(a_pulse_and_a_protection_that_opens_are_no_failed_readings)
{
    assert_near(read_log(PLAIN "0,3,-1e-5\n1,1.2,-0.1\n2,2.99,-1e-5\n")->samples[1].voltage, 1.2,
                0);
    assert_near(read_log(PLAIN "0,2.6,-1\n1,2.5,-1\n2,0,0\n3,0,0\n")->samples[2].voltage, 0, 0);
}

TEST(a_table_that_cannot_be_one_cells_test_is_refused)
{
    assert_refused(
        read_logs(NULL, "Channel," PLAIN "1,0,4,-1\n2,0,3.9,-2\n1,9,4,-1\n2,9,3.9,-2\n1,18,4,-1\n",
                  NULL, NULL),
        "several cells", "Filter");
    assert_refused(read_logs(NULL, PLAIN "10,4,-1\n10,3.9,-1\n10,3.8,-1\n", NULL, NULL),
                   "the same time in every row", "time=");
    assert_int_equal(read_log("Channel," PLAIN "2,0,4,-1\n2,9,3.9,-1\n2,18,3.8,-1\n")->count, 3);
}

TEST(an_input_without_a_probe_or_a_unit_is_noticed)
{
    assert_near(read_log("Temp 1 (C),Temp 2 (C)," PLAIN "0,25,0,4,-1\n")->last.temperature, 25, 0);
    assert_near(read_log("Temp 1 (C),Temp 2 (C)," PLAIN "-99.9,25,0,4,-1\n")->last.temperature, 25,
                0);
    assert_contains(read_log("Temperature," PLAIN "77,0,4,-1\n")->warnings, "temperature=1:UNIT");
    assert_contains(read_log("Temperature," PLAIN "252,0,4,-1\n")->warnings, "was read in K");
}

/* At -20 °C a heavy load warms a cell so much that its voltage rises by 0.15 V. */
TEST(a_cyclers_stated_direction_outweighs_warming)
{
    static const char *const logs[] = {
        "Test Time / s,Voltage / V,Current / "
        "A\n0,3,-1\n36,3.05,-1\n72,3.1,-1\n108,3.13,-1\n144,3.15,-1\n",
        "Rec#,Test "
        "(Sec),Volts,Amps,State\n1,0,3,1,D\n2,36,3.05,1,D\n3,72,3.1,1,D\n4,108,3.13,1,D\n5,144,3."
        "15,1,D\n",
    };

    for (size_t i = 0; i < sizeof logs / sizeof *logs; i++) {
        assert_near(read_log(logs[i])->last.charge, -0.04, 1e-12);
        assert_contains(read_log(logs[i])->warnings, "check the sign");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sign_is_held_against_the_voltage_and_the_modes),
        cmocka_unit_test(a_counter_is_held_against_the_current),
        cmocka_unit_test(units_are_held_against_the_counter_and_what_a_cell_can_do),
        cmocka_unit_test(the_time_is_held_against_the_date),
        cmocka_unit_test(a_date_beside_a_duration_is_not_added_to_it),
        cmocka_unit_test(a_switch_between_distant_rows_is_placed_or_warned_of),
        cmocka_unit_test(a_slight_drift_does_not_outweigh_the_modes),
        cmocka_unit_test(an_empty_or_impossible_temperature_is_noticed),
        cmocka_unit_test(a_charger_and_a_load_may_each_have_a_column),
        cmocka_unit_test(a_supply_or_a_gauges_estimate_is_not_taken_for_the_cell),
        cmocka_unit_test(a_mode_holds_over_merged_cells_and_a_rest_has_no_current),
        cmocka_unit_test(a_unit_may_be_a_registers_count),
        cmocka_unit_test(the_current_is_held_against_the_power),
        cmocka_unit_test(a_date_may_have_no_punctuation),
        cmocka_unit_test(a_failed_reading_is_left_out),
        cmocka_unit_test(a_pulse_and_a_protection_that_opens_are_no_failed_readings),
        cmocka_unit_test(a_table_that_cannot_be_one_cells_test_is_refused),
        cmocka_unit_test(an_input_without_a_probe_or_a_unit_is_noticed),
        cmocka_unit_test(a_cyclers_stated_direction_outweighs_warming),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
