/* probe_bus.h - the part of a probe that looks at one 1-Wire adapter and what is on its bus. */
#ifndef DAEMON_BENCH_PROBE_BUS_H
#define DAEMON_BENCH_PROBE_BUS_H

#include <jansson.h>

#include "daemon/bench/config.h"

struct bus_probe_events {
    void (*problem)(void *ctx, const struct error *err);
    /* Runs once, last. identity is empty if the adapter could not be opened. */
    void (*done)(void *ctx, const char *identity);
};

struct bus_probe;

/* Adds "thermometers" and "other_devices" to the report, and fills those and its "packs". */
struct bus_probe *bus_probe_start(const struct station_config *config, int device, json_t *report,
                                  struct ports *ports, struct clock *clock,
                                  const struct bus_probe_events *events, void *ctx);
/* Not from inside an event. Takes NULL. */
void bus_probe_free(struct bus_probe *probe);

#endif
