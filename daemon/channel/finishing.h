/* finishing.h - the end of a plan: everything off, and then the verdict on the run. */
#ifndef DAEMON_CHANNEL_FINISHING_H
#define DAEMON_CHANNEL_FINISHING_H

#include "daemon/channel/pack_steps.h"

struct finishing;

struct finishing *finishing_new(const struct parts *parts, const struct run *run,
                                const struct pack_steps *pack_steps);
void finishing_free(struct finishing *finishing);

void finishing_begin(struct finishing *finishing);
/* Reports ON_END in the end. */
void finishing_tick(struct finishing *finishing);

#endif
