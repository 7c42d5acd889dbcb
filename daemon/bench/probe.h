/* probe.h - tries out everything that a station file names, and switches nothing on.
 * It does not read a pack's EEPROM, since a recall can close the FETs. */
#ifndef DAEMON_BENCH_PROBE_H
#define DAEMON_BENCH_PROBE_H

#include <jansson.h>

#include "daemon/bench/config.h"

struct station_probe;

/* config is borrowed. done runs once, later, when every link has been closed again. */
struct station_probe *station_probe_start(const struct station_config *config, struct ports *ports,
                                          struct clock *clock, void (*done)(void *ctx), void *ctx);
void station_probe_free(struct station_probe *probe);

/* {"ok", "instruments": [{"name", "model", "link", "ok", "identity", "queries", "packs",
 * "problems"}]}, as docs/commissioning.md describes it. */
json_t *station_probe_report(const struct station_probe *probe);

#endif
