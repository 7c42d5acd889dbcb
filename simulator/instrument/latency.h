/* latency.h - replies that an instrument is slow to give, or never gives. */
#ifndef SIMULATOR_INSTRUMENT_LATENCY_H
#define SIMULATOR_INSTRUMENT_LATENCY_H

#include <stddef.h>

#include "simulator/flaws.h"

struct sim_instrument;

enum sim_reading { SIM_READS_VOLTAGE = 1, SIM_READS_CURRENT = 2 };
enum { SIM_REMEMBERED_QUERIES = 32 };

/* All zeros for an instrument that is as quick as its model. */
struct sim_latency {
    double time, stalls;
    uint64_t random;

    double slow, next_stall;
    bool loses_next;
    unsigned readings, unanswered_readings; /* of the message in hand; those that get no reply */
    int unanswered, query_count;            /* the nth different query gets none */
    uint64_t queries[SIM_REMEMBERED_QUERIES];
};

void sim_latency_set_flaws(struct sim_instrument *instrument, const struct sim_reply_flaws *flaws);
/* The size is NAN for the usual one. False for another name. */
bool sim_latency_fault(struct sim_latency *latency, const char *fault, bool present, double size);

/* Keeps the instrument busy for the reply to this message. False if none is to leave. */
bool sim_latency_answers(struct sim_instrument *instrument, const char *message, size_t length);

#endif
