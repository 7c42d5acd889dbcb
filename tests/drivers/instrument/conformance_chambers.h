/* conformance_chambers.h - what a chamber must do. */
#ifndef TESTS_DRIVERS_INSTRUMENT_CONFORMANCE_CHAMBERS_H
#define TESTS_DRIVERS_INSTRUMENT_CONFORMANCE_CHAMBERS_H

#include "tests/drivers/instrument/conformance_bench.h"

static inline void reaches_each_temperature(struct bench *bench)
{
    static const double temperatures[] = { 40, 0, -12.5, 25 };

    for (size_t i = 0; i < COUNT_OF(temperatures); i++) {
        obey(&bench->it, INSTRUMENT_SET_TEMPERATURE, air_at(temperatures[i]));
        clock_advance(&bench->clock, 4 * 3600);
        assert_near(truth(bench).temperature, temperatures[i], 0.7);
        assert_near(measure(&bench->it).temperature, temperatures[i], 0.7);
        assert_false(obey(&bench->it, INSTRUMENT_CHECK, air_at(temperatures[i])).setting_changed);
    }
    assert_every_command_was_taken(bench);
}

static inline void notices_that_it_was_stopped(struct bench *bench)
{
    begin(bench);
    inject(bench, "switched-off", 1);
    assert_true(obey(&bench->it, INSTRUMENT_CHECK, usual(bench, 0)).setting_changed);
}

static inline void gives_no_reading_from_a_broken_sensor(struct bench *bench)
{
    settle(bench);
    inject(bench, "sensor-error", INFINITY);
    assert_int_not_equal(drive(&bench->it, INSTRUMENT_MEASURE, NO_SETTING).status, INSTRUMENT_OK);
}

static inline void follows_a_change_to_fahrenheit(struct bench *bench)
{
    if (strncmp(bench->model, "watlow", 6) == 0) {
        measure(&bench->it);
        inject(bench, "fahrenheit", INFINITY);
    }
    settle(bench);
    assert_near(truth(bench).temperature, 10, 0.7);
    assert_true(watch(bench, 2) < 1.9);
}

#endif
