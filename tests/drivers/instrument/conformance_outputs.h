/* conformance_outputs.h - what a load or a charger must do. */
#ifndef TESTS_DRIVERS_INSTRUMENT_CONFORMANCE_OUTPUTS_H
#define TESTS_DRIVERS_INSTRUMENT_CONFORMANCE_OUTPUTS_H

#include "tests/drivers/instrument/conformance_bench.h"

static inline void follows_each_current_and_stops(struct bench *bench)
{
    static const double currents[] = { 0.1, 0.9, 0.35, 0.05, 0.5 };
    double sign = bench->role == ROLE_LOAD ? -1 : 1;

    assert_false(switch_off(&bench->it).was_on);
    for (size_t i = 0; i < COUNT_OF(currents); i++) {
        obey(&bench->it, INSTRUMENT_ON, usual(bench, currents[i]));
        assert_true(watch(bench, 3) < 1.9);
        assert_near(truth(bench).current, sign * currents[i], CURRENT_TOLERANCE);

        struct instrument_request check =
            obey(&bench->it, INSTRUMENT_CHECK, usual(bench, currents[i]));
        assert_true(check.on && !check.protection_tripped && !check.setting_changed);
    }
    switch_off(&bench->it);
    assert_false(truly_on(bench));
    assert_false(obey(&bench->it, INSTRUMENT_CHECK, NO_SETTING).on);
    assert_near(truth(bench).current, 0, 0.012);
    assert_every_command_was_taken(bench);
}

static inline void switches_off_what_a_dead_daemon_left_on(struct bench *bench)
{
    begin(bench);
    connect_driver(bench);
    assert_true(truly_on(bench));
    assert_true(switch_off(&bench->it).was_on);
    assert_false(truly_on(bench));
}

static inline void switches_off_without_an_answer(struct bench *bench)
{
    struct call off;

    begin(bench);
    inject(bench, "mute", INFINITY);
    watch(bench, 5);
    call_start(&off, &bench->it, INSTRUMENT_OFF, NO_SETTING);
    clock_advance(&bench->clock, 0.4);
    assert_false(truly_on(bench));
    assert_int_equal(call_wait(&off), INSTRUMENT_UNREACHABLE);
}

static inline void switches_off_in_local_mode(struct bench *bench)
{
    begin(bench);
    inject(bench, "local", 1);
    switch_off(&bench->it);
    assert_false(truly_on(bench));
}

static inline void never_reports_a_stuck_output_as_off(struct bench *bench)
{
    begin(bench);
    inject(bench, "stuck-on", INFINITY);
    assert_fails(&bench->it, INSTRUMENT_OFF, NO_SETTING, INSTRUMENT_DISOBEYED, "stays on");
}

static inline void notices_a_trip(struct bench *bench)
{
    begin(bench);
    inject(bench, bench->role == ROLE_LOAD ? "ocp-trip" : "ovp-trip", INFINITY);

    struct instrument_request check = obey(&bench->it, INSTRUMENT_CHECK, usual(bench, 0.3));
    assert_false(check.on);
    assert_int_equal(drive(&bench->it, INSTRUMENT_ON, usual(bench, 0.3)).status,
                     INSTRUMENT_DISOBEYED);
    assert_false(truly_on(bench));
}

static inline void measures_a_resting_cell(struct bench *bench)
{
    begin(bench);
    switch_off(&bench->it);
    obey(&bench->it, INSTRUMENT_SENSE, NO_SETTING);
    assert_near(measure(&bench->it).voltage, truth(bench).voltage, 0.02);
    assert_near(truth(bench).current, 0, bench->can.measures_while_off ? 1e-4 : 1e-7);
    begin(bench);
    assert_true(watch(bench, 2) < 1.9);
    assert_near(truth(bench).current, -0.3, CURRENT_TOLERANCE);
    assert_every_command_was_taken(bench);
}

static inline void undoes_what_its_last_user_set_up(struct bench *bench)
{
    inject(bench, "left-set-up", 1);
    obey(&bench->it, INSTRUMENT_SENSE, NO_SETTING);
    clock_advance(&bench->clock, 1);
    assert_near(truth(bench).current, 0, 1e-4);
    begin(bench);
    assert_near(truth(bench).current, -0.3, CURRENT_TOLERANCE);
    assert_true(watch(bench, 2) < 1.9);
    assert_every_command_was_taken(bench);
}

static inline void reaches_the_end_voltage_and_goes_no_further_alone(struct bench *bench)
{
    struct instrument_setting setting = discharge_at(0.35, 2.94);

    setting.backstop_time = 40000;
    obey(&bench->it, INSTRUMENT_ON, setting);
    while (truth(bench).voltage > 3.0) {
        assert_near(truth(bench).current, -0.35, CURRENT_TOLERANCE);
        clock_advance(&bench->clock, 2);
    }
    if (bench->can.has_backstop) {
        clock_advance(&bench->clock, 7200);
        assert_true(truth(bench).min_voltage > 2.9);
    }
}

static inline void draws_three_microamperes_or_refuses(struct bench *bench)
{
    struct call call = drive(&bench->it, INSTRUMENT_ON, discharge_at(3e-6, 2));

    if (strncmp(bench->model, "keithley", 8) != 0 ||
        strstr("keithley-2420 keithley-2440", bench->model)) {
        assert_int_equal(call.status, INSTRUMENT_DISOBEYED);
        assert_false(truly_on(bench));
        return;
    }
    assert_int_equal(call.status, INSTRUMENT_OK);
    assert_near(truth(bench).current, -3e-6, 1e-7);
    assert_near(measure(&bench->it).current, -3e-6, 1e-7);
    assert_near(measure(&bench->it).voltage, truth(bench).voltage, 0.005);
}

static inline void charges_to_the_taper_without_passing_the_voltage(struct bench *bench)
{
    struct instrument_setting setting = charge_at(0.9, 4.2);

    setting.backstop_time = 4 * 3600;
    obey(&bench->it, INSTRUMENT_ON, setting);
    clock_advance(&bench->clock, 3 * 3600);
    assert_true(obey(&bench->it, INSTRUMENT_CHECK, charge_at(0.9, 4.2)).on);
    assert_near(truth(bench).max_voltage, 4.2, 0.025);
    assert_true(truth(bench).current < 0.07);
}

#endif
