/* identify.h - finds out which instrument is on a link, by identity queries and nothing else. */
#ifndef DAEMON_BENCH_IDENTIFY_H
#define DAEMON_BENCH_IDENTIFY_H

#include "drivers/instrument/instrument.h"

/* What it points to lasts until the identification is freed. */
struct identified {
    const char *identity;                  /* printable; empty if nothing intelligible came */
    const struct description *description; /* NULL unless it is a shipped model */
    const char *model;
    char other_models[200];        /* that call themselves the same, each after a space */
    struct serial_settings serial; /* with which it answered */
    bool reached;                  /* the link could be opened */
    struct error err;              /* why there is no identity */
};

struct identification;

/* The address is borrowed. `done` runs once, later: after a minute if nothing answers. */
struct identification *identification_start(const char *address, struct ports *ports,
                                            struct clock *clock,
                                            void (*done)(void *ctx, const struct identified *found),
                                            void *ctx, struct error *err);
/* Not from inside `done`. Takes NULL. */
void identification_free(struct identification *identification);

#endif
