/* step_entry.h - what the readings so far say of the next step, before anything is switched. */
#ifndef DAEMON_CHANNEL_STEP_ENTRY_H
#define DAEMON_CHANNEL_STEP_ENTRY_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

/* Of one run. Start it zeroed. The members are step_entry.c's to write. */
struct step_history {
    double current; /* at the last reading; 0 at rest */
    bool emptied;   /* the last step that moved charge was a discharge that met its voltage */
    double charge_current; /* that the charger has been driving, if nothing has been drawn since */
};

/* A reading of a step under that command, and the step's end. */
void step_history_note(struct step_history *history, double command, double healthy_current);
void step_history_end(struct step_history *history, double command, enum step_end end);

/* Why the run's step must move no charge, if so. */
enum step_entry {
    ENTRY_OPEN,
    ENTRY_ALREADY_MET,
    ENTRY_WOULD_SINK, /* a supply that is set below the cell's voltage may sink heavily from it */
    ENTRY_UNPROVABLE, /* a cut-off, where no current flowed that it could stop */
};

enum step_entry step_entry(const struct parts *parts, const struct run *run,
                           const struct step_history *history);

/* What the charger must drive for the cell to count as connected to it. One with an open lead shows
 * its voltage and no current, just as on a full cell; where nothing else sees the cell, only what
 * came before tells them apart. */
double step_entry_current(const struct parts *parts, const struct run *run,
                          struct step_history *history, double charger_voltage);

#endif
