/* true_points.h - what the simulator knew at the moment that each table point was taken. */
#ifndef CLI_TRUE_POINTS_H
#define CLI_TRUE_POINTS_H

#include <jansson.h>

#include "daemon/plan/profile.h"
#include "lib/sample.h"
#include "simulator/snapshot.h"

enum { TRUE_POINTS_MAX_COLUMNS = 32 };

/* All NAN, with no cell, if the point was not taken. */
struct true_point {
    double charge;           /* net into the cell since the start */
    double counted;          /* the same, through the pack's own sense resistor */
    double voltage, current; /* at the cell, as its step ended */
    double temperature, air;
    double sense_error;
    struct sim_snapshot *cell;
};

/* Start it zeroed. Columns are hottest first, and a point that is taken again replaces the first.
 */
struct true_points {
    int count;
    struct true_column {
        double set_point;
        struct true_point full, active_empty, standby_empty;
    } at[TRUE_POINTS_MAX_COLUMNS];
};

/* To be given every sample as it is taken. */
void true_points_note(struct true_points *points, const struct sample *sample, struct sim_rig *rig);
void true_points_free(struct true_points *points);

/* What `counted` would be, had the step ended just there. NAN if that cannot be said. */
double true_point_counted_at(const struct true_point *point, struct sim_ending ending);

enum true_measure {
    TRUE_CHARGE,
    TRUE_COUNTED,
    TRUE_IDEAL, /* counted, had each step ended at the profile's voltage and current at the cell */
};

/* In the form of a result's "tables"; JSON null if there are none. Only TRUE_IDEAL needs a profile.
 */
json_t *true_points_tables(const struct true_points *points, enum true_measure measure,
                           const struct profile *profile);

#endif
