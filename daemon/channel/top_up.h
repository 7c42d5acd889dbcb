/* top_up.h - keeps an empty bare cell from being drained by the instruments while it rests.
 * A pack has its FETs opened instead. */
#ifndef DAEMON_CHANNEL_TOP_UP_H
#define DAEMON_CHANNEL_TOP_UP_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

/* Whether the run's resting cell needs a small charge now, and that charge. */
bool top_up_is_due(const struct parts *parts, const struct run *run, struct step *charge);

#endif
