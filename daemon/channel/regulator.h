/* regulator.h - the setting that carries out a step on this bench, and its corrections while the
 * step runs. Each is bounded, none widens a voltage limit, and the setting is at all times one that
 * leaves the cell safe at zero current, since the computer may die. */
#ifndef DAEMON_CHANNEL_REGULATOR_H
#define DAEMON_CHANNEL_REGULATOR_H

#include "daemon/channel/outputs.h"
#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"
#include "daemon/control/supervisor.h"

/* Of one step. The members are regulator.c's to write. */
struct regulator {
    enum drive drive;
    struct instrument_setting setting;
    double target;        /* the current that should flow; less than the step's once folded back */
    double most;          /* of a target that follows the voltage */
    double highest_level; /* of a load's cut-off */
    double lowest_voltage, changed_at;
    struct average flow;
    int trims, high_readings, short_readings;
};

void regulator_begin(struct regulator *regulator, const struct parts *parts, const struct run *run,
                     enum drive drive);

/* Takes a reading of the settled step. True if the setting has changed. Keeps its trims among the
 * run's figures. */
bool regulator_follow(struct regulator *regulator, const struct parts *parts, struct run *run,
                      const struct reading *reading);

struct step_ends regulator_ends(const struct regulator *regulator, const struct parts *parts,
                                const struct run *run);
double regulator_time_limit(const struct regulator *regulator, const struct run *run);

/* The least voltage at a load's terminals at which it still draws, for a step that ends at `end`.
 */
double regulator_clearance(const struct parts *parts, const struct profile *profile, double end);
/* The current at which a charge to full ends, as the leads are now. */
double regulator_taper(const struct parts *parts, const struct run *run);

#endif
