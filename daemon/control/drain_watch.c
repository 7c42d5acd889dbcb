#include "daemon/control/drain_watch.h"

#include <math.h>

/* No chemistry relaxes by more than this share of its voltage. */
#define RELAXATION 0.2
/* A cell that arrives this near its floor has not been drained here. */
#define ABOVE_FLOOR 0.05
/* A cell under a small current is slower than this; a supply's output capacitor is quicker. */
#define QUICK_CHANGE 0.05
#define QUICK_TIME 10.0
#define LEAST_CELL 0.8
enum { LOW_READINGS = 15 };

double drain_watch_judge(struct drain_watch *watch, const struct reading *reading, double floor,
                         bool identified)
{
    double volts = reading->voltage;

    if (isnan(volts))
        return NAN;
    if (!identified && fabs(volts - watch->anchor_voltage) > QUICK_CHANGE)
        *watch = (struct drain_watch){ .anchor_time = -INFINITY };
    if (reading->time - watch->anchor_time >= QUICK_TIME || reading->time < watch->anchor_time) {
        watch->anchor_time = reading->time;
        watch->anchor_voltage = volts;
    }
    watch->highest = fmax(watch->highest, volts);

    double least =
        fmax((1 - RELAXATION) * watch->highest, watch->highest > floor + ABOVE_FLOOR ? floor : 0);
    watch->low_readings = volts < least && least > LEAST_CELL ? watch->low_readings + 1 : 0;
    return watch->low_readings >= LOW_READINGS ? least : NAN;
}
