/* known_cell.h - what a channel knows of the cell that is on it, with or without a run: its limits,
 * its leak, and what "no current" reads. It goes by the pack's ROM; a bare cell is taken to be that
 * of the last run. */
#ifndef DAEMON_CHANNEL_KNOWN_CELL_H
#define DAEMON_CHANNEL_KNOWN_CELL_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct known_cell;

struct known_cell *known_cell_new(const struct parts *parts);
void known_cell_free(struct known_cell *cell);
void known_cell_restore(struct known_cell *cell, const json_t *station_facts);

/* NULL when the run has ended; what it found out is then kept, across restarts too. */
void known_cell_follow(struct known_cell *cell, const struct run *run);

/* NULL for a cell that no run here has used. */
const struct limits *known_cell_limits(const struct known_cell *cell);
double known_cell_capacity(const struct known_cell *cell);
/* What drains it while its FETs conduct and no run uses it; 0 if nothing is known to. */
double known_cell_leak(const struct known_cell *cell);

/* Whether the reading shows a current that this bench can resolve. */
bool known_cell_sees_current(struct known_cell *cell, const struct reading *reading);

/* Charge may have moved that no run has counted. */
void known_cell_disturb(struct known_cell *cell);
/* Neither that nor another run has happened since this one ended. */
bool known_cell_is_as_left_by(const struct known_cell *cell, int64_t run);

#endif
