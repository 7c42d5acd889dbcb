/* discovery.h - asks what is on some links, and drafts a station file from the answers.
 * It sends identity queries and searches 1-Wire buses for their ROMs, and does nothing else. */
#ifndef DAEMON_BENCH_DISCOVERY_H
#define DAEMON_BENCH_DISCOVERY_H

#include "daemon/bench/identify.h"
#include "drivers/onewire/rom_search.h"
#include "lib/text.h"

enum sought {
    SOUGHT_ANYTHING, /* an instrument or, if a stream stays silent, a DS2480B */
    SOUGHT_DS2480B,
    SOUGHT_DS2490, /* the next that is free; the link is "usb" */
};

struct finding {
    /* The caller's. */
    char *link;
    enum sought sought;

    struct identified instrument;
    bool is_adapter;
    struct rom roms[ROM_SEARCH_MAX]; /* an adapter's */
    int rom_count;
    struct error err; /* the cause is empty if something answered */
};

struct discovery;

/* Fills the findings, which are borrowed and valid until it is freed. `done` runs once, later. */
struct discovery *discovery_start(struct finding *findings, size_t count, struct ports *ports,
                                  struct clock *clock, void (*done)(void *ctx), void *ctx);
/* Not from inside `done`. */
void discovery_free(struct discovery *discovery);

/* Appends a section for each finding, or a comment if it is of no use, and a first channel. */
void station_draft(struct text *out, const struct finding *findings, size_t count);

#endif
