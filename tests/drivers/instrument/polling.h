/* polling.h - reads a scripted load as the station does. */
#ifndef TESTS_DRIVERS_INSTRUMENT_POLLING_H
#define TESTS_DRIVERS_INSTRUMENT_POLLING_H

#include <locale.h>

#include "tests/drivers/instrument/scripted_models.h"

/* Measures once a second, as the station does, and returns how many readings were good.
 * A good reading must be the true one. */
static inline int poll_load(struct script *script, int seconds, double voltage, double current)
{
    int good = 0;

    for (int i = 0; i < seconds; i++) {
        struct call call = drive(&script->it, INSTRUMENT_MEASURE, NO_SETTING);
        if (call.status == INSTRUMENT_OK) {
            assert_near(call.request.voltage, voltage, 1e-9);
            assert_near(call.request.current, current, 1e-9);
            good++;
        } else {
            assert_int_equal(call.status, INSTRUMENT_UNREACHABLE);
            assert_true(isnan(call.request.voltage) && isnan(call.request.current));
        }
        clock_advance(&script->clock, fmax(0, 1 - call.took));
    }
    return good;
}

#define poll_dl3000(script, seconds) poll_load(script, seconds, 3.712345, -0.350067)
#define poll_it8800(script, seconds) poll_load(script, seconds, 5.00082, -0.0984039)

#endif
