/* probe.h - tries every query of a description on the real thing, and explains what fails.
 * It switches nothing on or off. On a sound instrument that is off it changes one setting, and puts
 * that back. */
#ifndef DRIVERS_INSTRUMENT_PROBE_H
#define DRIVERS_INSTRUMENT_PROBE_H

#include "drivers/instrument/instrument.h"

/* The strings are printable and last until the callback returns. */
struct probe_finding {
    const char *query, *reply; /* either may be empty */
    const struct error *err;   /* NULL if all is well */
};

struct probe_events {
    void (*finding)(void *ctx, const struct probe_finding *finding);
    /* Runs once, last. identity is empty if the described instrument was not found. */
    void (*done)(void *ctx, bool ok, const char *identity);
};

struct instrument_probe;

/* The strings and description in options, and events, are borrowed. No event comes from inside
 * this call. A silent instrument is tried at other speeds, with other terminators and with the
 * identity queries of the shipped descriptions, which takes up to a minute. */
struct instrument_probe *instrument_probe_start(const struct instrument_options *options,
                                                struct ports *ports, struct clock *clock,
                                                const struct probe_events *events, void *ctx);
/* Not from inside an event. */
void instrument_probe_free(struct instrument_probe *probe);

#endif
