/* drain_watch.h - notices a resting cell that is running flat, by its voltage alone. */
#ifndef DAEMON_CONTROL_DRAIN_WATCH_H
#define DAEMON_CONTROL_DRAIN_WATCH_H

#include "daemon/control/reading.h"

/* Start it zeroed, and again for each other cell. */
struct drain_watch {
    double highest;
    double anchor_time, anchor_voltage;
    int low_readings;
};

/* The voltage that the cell has fallen below, or NAN if it has not. `floor` is the least that it
 * may have, or NAN. Unless the cell is identified, a quick change is taken for a change of cell. */
double drain_watch_judge(struct drain_watch *watch, const struct reading *reading, double floor,
                         bool identified);

#endif
