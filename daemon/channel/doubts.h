/* doubts.h - the record of a run's points that stayed doubtful. */
#ifndef DAEMON_CHANNEL_DOUBTS_H
#define DAEMON_CHANNEL_DOUBTS_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct doubts;

struct doubts *doubts_new(const struct parts *parts, const struct run *run);
void doubts_free(struct doubts *doubts);

/* The meter's reading is that step's mark. */
void doubts_add(struct doubts *doubts, const struct step *step, enum point_doubt doubt);

#endif
