#include "tests/support/unit.h"

#include "daemon/control/battery_watch.h"
#include "daemon/control/coulomb_counter.h"
#include "daemon/control/plausibility.h"
#include "daemon/control/supervisor.h"

#define ACR_STEP 0.00025
#define CURRENT_STEP 0.000625

static const struct limits limits = { .min_voltage = 2.5,
                                      .max_voltage = 4.25,
                                      .max_charge_current = 1.2,
                                      .max_discharge_current = 1.5,
                                      .min_temperature = -20,
                                      .max_temperature = 60,
                                      .min_charge_temperature = -3,
                                      .max_charge_temperature = 48,
                                      .max_temperature_rise = 2.0 / 60,
                                      .max_step_charge = 1.3,
                                      .max_chamber_deviation = 5,
                                      .chargeable = true };

static struct reading healthy(double current)
{
    return (struct reading){ .voltage = 3.7,
                             .temperature = 25,
                             .pack_temperature = NAN,
                             .chamber = 25,
                             .raw_current = current,
                             .current = current,
                             .instrument_voltage = 3.7,
                             .instrument_current = current };
}

static struct supervisor driving(double current)
{
    struct supervisor supervisor;

    supervisor_init(&supervisor, &limits,
                    &(struct supervised_cell){
                        .capacity = 1, .acr_step = ACR_STEP, .current_noise = 2 * CURRENT_STEP });
    supervisor_trust_thermometer(&supervisor);
    supervisor.set_point = 25;
    supervisor_expect(&supervisor, &(struct expected_output){ .steady = true,
                                                              .current = current,
                                                              .voltage = 4.2,
                                                              .current_error = 0.015,
                                                              .path_ohms = 0.6,
                                                              .since = -1,
                                                              .time_limit = 1000 });
    return supervisor;
}

/* Judges the reading once a second, its ACR moving as it should, and counts them up to a fault. */
static int readings_until(enum fault fault, struct supervisor *supervisor, struct reading reading)
{
    for (int n = 1; n <= 100; n++) {
        reading.time = supervisor->last_time + 1;
        reading.acr += ACR_STEP;

        enum fault found = supervisor_judge(supervisor, &reading).fault;
        supervisor->last_time = reading.time;
        if (found != FAULT_NONE) {
            assert_string_equal(fault_rule(found)->code, fault_rule(fault)->code);
            return n;
        }
    }
    return 0;
}

static int readings_with(enum fault fault, double current, size_t field, double value)
{
    struct supervisor supervisor = driving(current);
    struct reading reading = healthy(current);

    assert_int_equal(readings_until(FAULT_NONE, &supervisor, reading), 0);
    *(double *)((char *)&reading + field) = value;
    reading.flowing = reading.current != 0;
    return readings_until(fault, &supervisor, reading);
}

#define WITH(fault, current, field, value)                                                         \
    readings_with(fault, current, offsetof(struct reading, field), value)

TEST(each_limit_trips_on_the_second_reading)
{
    assert_int_equal(WITH(FAULT_OVER_VOLTAGE, 0.9, voltage, 4.26), 2);
    assert_int_equal(WITH(FAULT_UNDER_VOLTAGE, -0.35, voltage, 2.49), 2);
    assert_int_equal(WITH(FAULT_OVER_CURRENT, 0.9, current, 1.21), 2);
    assert_int_equal(WITH(FAULT_OVER_CURRENT, -0.35, current, -1.51), 2);
    assert_int_equal(WITH(FAULT_OVER_TEMPERATURE, 0.9, temperature, 48.5), 2);
    assert_int_equal(WITH(FAULT_UNDER_TEMPERATURE, 0.9, temperature, -4), 2);
    assert_int_equal(WITH(FAULT_STEP_CHARGE, 0.9, charge, 1.31), 2);
    assert_int_equal(WITH(FAULT_NONE, -0.35, temperature, -4), 0);
}

TEST(what_was_commanded_is_compared_with_what_flows)
{
    assert_int_equal(WITH(FAULT_WRONG_DIRECTION, 0.9, current, -0.9), 3);
    assert_int_equal(WITH(FAULT_EXCESS_CURRENT, -0.35, current, -0.5), 3);
    assert_int_equal(WITH(FAULT_UNSEEN_CURRENT, -0.35, current, 0), 3);
    assert_int_equal(WITH(FAULT_STRAY_CURRENT, 0, current, -0.03), 3);
    assert_int_equal(WITH(FAULT_VOLTAGE_MISMATCH, -0.35, instrument_voltage, 3.2), 5);
    assert_int_equal(WITH(FAULT_CHAMBER, -0.35, chamber, 31), 20);
    assert_int_equal(WITH(FAULT_TEMPERATURE_RISE, -0.35, temperature, 30), 3);
}

TEST(one_bad_reading_raises_doubt_and_trips_nothing)
{
    struct supervisor supervisor = driving(0.9);
    struct reading good = healthy(0.9), bad = good;

    bad.voltage = 4.3;
    for (int i = 0; i < 10; i++) {
        assert_int_equal(supervisor_judge(&supervisor, &bad).fault, FAULT_NONE);
        assert_true(supervisor_in_doubt(&supervisor));
        assert_int_equal(supervisor_judge(&supervisor, &good).fault, FAULT_NONE);
        assert_false(supervisor_in_doubt(&supervisor));
    }
    bad.confirmed = true;
    assert_int_equal(supervisor_judge(&supervisor, &bad).fault, FAULT_OVER_VOLTAGE);
}

TEST(a_charger_that_drops_out_near_full_is_noticed)
{
    struct supervisor supervisor = driving(0.9);
    struct reading reading = healthy(0.1);

    reading.voltage = reading.instrument_voltage = 4.19;
    assert_int_equal(readings_until(FAULT_NONE, &supervisor, reading), 0);
    reading.current = reading.raw_current = reading.instrument_current = 0;
    assert_int_equal(readings_until(FAULT_MISSING_CURRENT, &supervisor, reading), 4);
}

TEST(a_count_that_stands_still_under_current_is_frozen)
{
    struct supervisor supervisor = driving(0.9);
    struct reading reading = healthy(0.9);

    while (supervisor_judge(&supervisor, &reading).fault == FAULT_NONE && reading.time < 100)
        reading.time++;
    assert_int_equal(supervisor.verdict.fault, FAULT_FROZEN);
    assert_in_range(reading.time, 4, 7);
}

TEST(a_step_that_outlasts_its_limit_trips)
{
    struct supervisor supervisor = driving(0);
    struct reading reading = healthy(0);

    reading.time = 1001;
    assert_int_equal(supervisor_judge(&supervisor, &reading).fault, FAULT_STEP_TIME);
}

TEST(a_reading_that_jumps_needs_a_second_one)
{
    struct plausibility plausibility;
    struct reading good = healthy(0.9), odd = good;

    plausibility_init(&plausibility, ACR_STEP, 1.5, 5 * CURRENT_STEP);
    assert_int_equal(plausibility_judge(&plausibility, &good), PLAUSIBLE_UNSURE);
    assert_int_equal(plausibility_judge(&plausibility, &good), PLAUSIBLE);
    odd.voltage = 2.45;
    assert_int_equal(plausibility_judge(&plausibility, &odd), PLAUSIBLE_UNSURE);
    assert_int_equal(plausibility_judge(&plausibility, &good), PLAUSIBLE);
    assert_int_equal(plausibility_judge(&plausibility, &odd), PLAUSIBLE_UNSURE);
    assert_int_equal(plausibility_judge(&plausibility, &odd), PLAUSIBLE);
    assert_true(odd.confirmed);

    odd.acr = 8 * ACR_STEP;
    assert_int_equal(plausibility_judge(&plausibility, &odd), PLAUSIBLE_UNSURE);
    assert_int_equal(plausibility_judge(&plausibility, &odd), PLAUSIBLE_COUNT_JUMPED);
}

TEST(half_a_count_of_offset_is_taken_out_of_the_charge)
{
    struct coulomb_counter counter;
    struct average zero = { 0 };
    struct reading reading = { .acr = 1 };

    counter_init(&counter);
    counter_count(&counter, &reading);
    for (int i = 0; i < 120; i++)
        average_add(&zero, i % 2 * CURRENT_STEP);
    counter_measure_offset(&counter, &zero, CURRENT_STEP, 0);
    reading = (struct reading){ .time = 32 * 3600, .acr = 1.010 };
    counter_count(&counter, &reading);
    assert_near(reading.charge, 0, 1e-9);
    assert_near(counter.offset_uncertainty, 0.046 * CURRENT_STEP, 0.002 * CURRENT_STEP);
}

TEST(readings_without_noise_leave_the_offset_uncertain)
{
    struct coulomb_counter counter;
    struct average zero = { 0 };

    counter_init(&counter);
    for (int i = 0; i < 1800; i++)
        average_add(&zero, CURRENT_STEP);
    for (int i = 0; i < 6; i++)
        counter_measure_offset(&counter, &zero, CURRENT_STEP, 0);
    assert_near(counter.offset_uncertainty, CURRENT_STEP / sqrt(12), 1e-9);
}

TEST(field_fault_30_integration_never_spans_a_gap)
{
    struct coulomb_counter counter;
    struct reading reading = { .time = 3600, .raw_current = -1, .acr = NAN };

    counter_init(&counter);
    counter_drive(&counter, 0);
    counter_count(&counter, &reading);
    counter_drive(&counter, NAN);
    reading.time = 40000;
    counter_count(&counter, &reading);
    counter_drive(&counter, 50000);
    reading.time = 51800;
    counter_count(&counter, &reading);
    assert_near(reading.charge, -1.5, 1e-9);
}

TEST(a_battery_warning_clears_only_after_removal_and_a_pass)
{
    struct battery_watch watch = { 0 };

    assert_int_equal(battery_watch_test(&watch, 3.15, 1, 2.6), BATTERY_SAME);
    assert_int_equal(battery_watch_test(&watch, 2.55, 1, 2.6), BATTERY_WARNED);
    assert_int_equal(battery_watch_test(&watch, 2.9, 1, 2.6), BATTERY_SAME);
    assert_int_equal(battery_watch_test(&watch, 0, 0, 2.6), BATTERY_REMOVED);
    assert_int_equal(battery_watch_test(&watch, 2.55, 1, 2.6), BATTERY_SAME);
    assert_int_equal(battery_watch_test(&watch, 2.9, 1, 2.6), BATTERY_SAME);
    assert_true(watch.warning);
    assert_int_equal(battery_watch_test(&watch, 0, 0, 2.6), BATTERY_REMOVED);
    assert_int_equal(battery_watch_test(&watch, 3.15, 1, 2.6), BATTERY_REPLACED);
    assert_false(watch.warning);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_limit_trips_on_the_second_reading),
        cmocka_unit_test(what_was_commanded_is_compared_with_what_flows),
        cmocka_unit_test(one_bad_reading_raises_doubt_and_trips_nothing),
        cmocka_unit_test(a_charger_that_drops_out_near_full_is_noticed),
        cmocka_unit_test(a_count_that_stands_still_under_current_is_frozen),
        cmocka_unit_test(a_step_that_outlasts_its_limit_trips),
        cmocka_unit_test(a_reading_that_jumps_needs_a_second_one),
        cmocka_unit_test(half_a_count_of_offset_is_taken_out_of_the_charge),
        cmocka_unit_test(readings_without_noise_leave_the_offset_uncertain),
        cmocka_unit_test(field_fault_30_integration_never_spans_a_gap),
        cmocka_unit_test(a_battery_warning_clears_only_after_removal_and_a_pass),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
