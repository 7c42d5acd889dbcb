/* fets.h - what is known of a pack's FETs, and the request that sets them. Private to outputs.c. */
#ifndef DAEMON_CHANNEL_FETS_H
#define DAEMON_CHANNEL_FETS_H

#include "daemon/channel/outputs.h"

struct pack_fets {
    struct monitor *monitor;
    struct clock *clock;
    /* After each request. closed: they have just been made to conduct. problem: NULL if none. */
    void (*done)(void *ctx, bool closed, const char *problem);
    void *ctx;

    struct rom pack;
    bool has_pack;
    bool asleep;     /* which holds them open, and shows only while they are allowed to conduct */
    enum fets state; /* FETS_AS_FOUND while unknown */
    bool busy;
    bool held;  /* nothing more is sent before the next tick */
    bool stale; /* the request under way says nothing of them now */
    double failing_since;
    struct monitor_request request;
};

/* The first four members are set by the user. */
void fets_init(struct pack_fets *fets);
/* The pack that is meant, or NULL. Their state is then unknown again. */
void fets_address(struct pack_fets *fets, const struct rom *pack);
/* Takes the next step towards that. True once they are so, or are to be left alone. */
bool fets_set(struct pack_fets *fets, enum fets wanted);
/* Sets them, and clears the protector's flags. Not while busy. */
void fets_clear_flags(struct pack_fets *fets, enum fets wanted);

#endif
