#include "daemon/control/voltmeter_watch.h"

#include <math.h>

#include "daemon/control/reading.h"

/* A live voltmeter does not repeat all its digits so often while the cell moves by so much. */
enum { FROZEN_READINGS = 10 };
#define FROZEN_VOLTS 0.03

bool voltmeter_watch_judge(struct voltmeter_watch *watch, double volts, double other,
                           double allowed)
{
    if (!(fabs(other) > 6 * NO_VOLTAGE))
        return !watch->doubted;
    if (volts != watch->still_volts)
        *watch = (struct voltmeter_watch){ .still_volts = volts, .still_other = other };
    if (watch->still_readings < FROZEN_READINGS && fabs(other - watch->still_other) > FROZEN_VOLTS)
        watch->still_readings++;
    watch->doubted = fabs(volts - other) > allowed || watch->still_readings == FROZEN_READINGS;
    return !watch->doubted;
}
