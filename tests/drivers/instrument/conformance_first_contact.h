/* conformance_first_contact.h - what real units are reported to do, under either reading of it. */
#ifndef TESTS_DRIVERS_INSTRUMENT_CONFORMANCE_FIRST_CONTACT_H
#define TESTS_DRIVERS_INSTRUMENT_CONFORMANCE_FIRST_CONTACT_H

#include "tests/drivers/instrument/conformance_bench.h"

static inline double sign_of(const struct bench *bench)
{
    return bench->role == ROLE_LOAD ? -1 : 1;
}

/* Each of the readings that the model can have, in turn, on top of those before. */
static inline void works_under_every_reading(struct bench *bench)
{
    static const char *const readings[] = {
        "range-needs-off", "protection-early",      "stop-ends-program",
        "no-timer",        "answers-setters",       "slow-setters",
        "clamps",          "function-switches-off", "no-error-queue",
        "slow-read"
    };

    for (size_t i = 0; i < COUNT_OF(readings); i++) {
        if ((!strcmp(readings[i], "slow-read") && !strstr(bench->model, "spd")) ||
            !try_to_inject(bench, readings[i]))
            continue;
        begin(bench);
        if (bench->role == ROLE_CHAMBER) {
            assert_false(obey(&bench->it, INSTRUMENT_CHECK, usual(bench, 0)).setting_changed);
            continue;
        }
        obey(&bench->it, INSTRUMENT_ON, usual(bench, 0.5));
        trim(&bench->it, usual(bench, 0.52));
        assert_true(watch(bench, 3) < 1.9);
        assert_near(truth(bench).current, sign_of(bench) * 0.52, CURRENT_TOLERANCE);
        switch_off(&bench->it);
        assert_false(truly_on(bench));
    }
}

static inline void trims_without_a_break_and_keeps_its_timer(struct bench *bench)
{
    struct instrument_setting setting = usual(bench, 0.1);

    try_to_inject(bench, "timer-restarts");
    try_to_inject(bench, "range-needs-off");
    setting.backstop_time = 100;

    double began = obey(&bench->it, INSTRUMENT_ON, setting).switched_at;
    for (int i = 0; clock_now(&bench->clock) < began + 90; i++) {
        struct driven trimming = bench->it;
        struct call call;
        trimming.trimming = true;
        setting.current = i % 2 ? 0.1 : 0.11;
        for (call_start(&call, &trimming, INSTRUMENT_ON, setting); !call.completions;
             clock_step(&bench->clock))
            assert_true(truly_on(bench));
        assert_int_equal(call.status, INSTRUMENT_OK);
        clock_advance(&bench->clock, 3);
    }
    clock_advance(&bench->clock, 20);
    assert_int_equal(truly_on(bench), !bench->can.has_timer);
    if (bench->can.has_timer) {
        bench->it.trimming = true;
        assert_fails(&bench->it, INSTRUMENT_ON, setting, INSTRUMENT_DISOBEYED, "has gone off");
        assert_false(truly_on(bench));
    }
    assert_every_command_was_taken(bench);
}

static inline void gives_each_step_its_own_time(struct bench *bench)
{
    static const double limits[] = { 100, 100, 200000, 100 };
    struct instrument_setting setting = usual(bench, 0.1);

    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        setting.backstop_time = limits[i];
        obey(&bench->it, INSTRUMENT_ON, setting);
        clock_advance(&bench->clock, fmin(0.9 * limits[i], 500));
        assert_true(truly_on(bench));
    }
    clock_advance(&bench->clock, 20);
    assert_int_equal(truly_on(bench), !bench->can.has_timer);
}

static inline void ends_a_timer_that_was_left_running(struct bench *bench)
{
    static const char *const faults[] = { "timer-left-on", "delayer-left-on" };

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        if (!try_to_inject(bench, faults[i]))
            continue;
        begin(bench);
        for (int seconds = 0; seconds < 700; seconds += 20) {
            assert_near(truth(bench).current, sign_of(bench) * 0.3, CURRENT_TOLERANCE);
            clock_advance(&bench->clock, 20);
        }
        switch_off(&bench->it);
        try_to_inject(bench, faults[i]);
        switch_off(&bench->it);
        for (int seconds = 0; seconds < 700; seconds += 20) {
            assert_false(truly_on(bench));
            clock_advance(&bench->clock, 20);
        }
    }
}

static inline struct probed probe_alone(struct bench *bench)
{
    instrument_free(bench->it.instrument);
    bench->it.instrument = NULL;

    struct probed probed = run_probe(bench->options, sim_ports(bench->sim), &bench->clock);
    connect_driver(bench);
    return probed;
}

static inline void finds_remote_sense_left_on(struct bench *bench)
{
    if (!try_to_inject(bench, "sense-left-on")) {
        assert_false(bench->can.has_remote_sense);
        return;
    }

    struct probed probed = probe_alone(bench);
    if (bench->can.has_remote_sense)
        assert_contains(probed.text, "remote sense is on");
    if (bench->can.measures_while_off)
        assert_near(measure(&bench->it).voltage, truth(bench).voltage, 0.02);
    begin(bench);
    assert_true(watch(bench, 3) < 1.9);
    assert_near(truth(bench).current, sign_of(bench) * 0.3, CURRENT_TOLERANCE);
}

static inline void refuses_outputs_that_track(struct bench *bench)
{
    if (!try_to_inject(bench, "tracking-left-on"))
        return;

    struct probed probed = probe_alone(bench);
    assert_contains(probed.text, "Select independent mode");
    assert_fails(&bench->it, INSTRUMENT_ON, usual(bench, 0.3), INSTRUMENT_DISOBEYED, "in parallel");
    assert_false(truly_on(bench));
}

static inline void fails_the_probe_if_it_takes_no_setting(struct bench *bench)
{
    inject(bench, "deaf", INFINITY);

    struct probed probed = probe_alone(bench);
    assert_contains(probed.text, "does not take a setting");
    assert_false(probed.ok);
}

static inline void stays_running_when_set_again(struct bench *bench)
{
    for (int i = 0; i < 3; i++) {
        begin(bench);
        assert_false(obey(&bench->it, INSTRUMENT_CHECK, usual(bench, 0)).setting_changed);
    }
    clock_advance(&bench->clock, 7200);
    assert_near(measure(&bench->it).temperature, 10, 1);
}

static inline void reads_the_cell_however_it_was_left(struct bench *bench)
{
    inject(bench, "left-set-up", 1);
    for (int i = 0; i < 3; i++) {
        struct instrument_request reading = measure(&bench->it);
        if (bench->role == ROLE_VOLTMETER)
            assert_near(reading.voltage, truth(bench).voltage, 0.002);
        else
            assert_near(reading.temperature, truth(bench).temperature, 1);
        inject(bench, "knob-turned", 1);
    }
    assert_fails(&bench->it, INSTRUMENT_OFF, NO_SETTING, INSTRUMENT_DISOBEYED, "role");
}

#endif
