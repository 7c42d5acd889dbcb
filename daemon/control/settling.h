/* settling.h - whether a cell's temperature has stopped moving, apart from the air's ripple. */
#ifndef DAEMON_CONTROL_SETTLING_H
#define DAEMON_CONTROL_SETTLING_H

#include <stdbool.h>

enum { SETTLING_MINUTES = 40 };

/* Start it zeroed. */
struct settling {
    struct minute {
        double cell, air;
    } means[SETTLING_MINUTES]; /* newest first */
    int minutes;
    struct minute sum;
    double count, minute_began;
};

/* air may be NAN. */
void settling_add(struct settling *settling, double time, double cell, double air);
bool settling_done(const struct settling *settling);

/* Where the cell and the air stand, with the ripple taken out. */
struct minute settling_mean(const struct settling *settling);

#endif
