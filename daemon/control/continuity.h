/* continuity.h - tells a bad contact from the cell. Under a steady drive a cell's voltage and its
 * taper move gradually; a contact makes them jump. */
#ifndef DAEMON_CONTROL_CONTINUITY_H
#define DAEMON_CONTROL_CONTINUITY_H

#include "daemon/control/reading.h"

struct continuity {
    /* The last reading that was believed, and how its voltage was moving. */
    double time, voltage, current, slope;
    bool switched;
    int relief_readings;
    double ohms;      /* that the last change of current met; NAN until then */
    double most_ohms; /* of the recent ones */

    /* While a jump stands: the voltage that would end the suspicion, and for how many readings. */
    double suspect_voltage, suspect_current;
    int suspect_direction, suspect_readings;
};

/* What is being asked of the cell, and how well it is seen. */
struct continuity_view {
    int direction;   /* 1 to charge, -1 to discharge, 0 at rest */
    bool blind;      /* the voltage is an instrument's, with the wiring in it */
    double noise;    /* of the current */
    double capacity; /* rated */
};

void continuity_init(struct continuity *continuity);
/* The outputs have changed, so the next reading may differ. */
void continuity_switched(struct continuity *continuity);
/* The same, and the last reading is too old to compare with. */
void continuity_interrupted(struct continuity *continuity);

/* For how many readings in a row something has been amiss; 0 if all is well. */
int continuity_judge(struct continuity *continuity, const struct continuity_view *view,
                     const struct reading *reading);

#endif
