/* safe.h - switches a bench off with no daemon and no database.
 *
 * Every output and chamber is dealt with at once, so none waits for another's link. A channel's
 * FETs are opened if an instrument fails or is slow, or if current still flows. The relays' port is
 * left closed, which is what keeps them open. */
#ifndef DAEMON_BENCH_SAFE_H
#define DAEMON_BENCH_SAFE_H

#include <jansson.h>

#include "daemon/bench/config.h"

#define SAFE_TIME_LIMIT 10.0

struct safe;

/* config is borrowed. done runs once, later, within the time limit, and may free it. */
struct safe *safe_start(const struct station_config *config, struct ports *ports,
                        struct clock *clock, void (*done)(void *ctx), void *ctx);
void safe_free(struct safe *safe);

/* {"safe", "parts": [{"channel", "role", "instrument", "verified", "state", "cause", "remedy"}]} */
json_t *safe_report(const struct safe *safe);

#endif
