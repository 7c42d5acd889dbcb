/* fault.h - every reason for making the bench safe, and what follows from each. */
#ifndef DAEMON_CONTROL_FAULT_H
#define DAEMON_CONTROL_FAULT_H

#include <stdbool.h>
#include <stddef.h>

/* In order of precedence when several are seen together. */
enum fault {
    FAULT_NONE,
    FAULT_OVER_TEMPERATURE,
    FAULT_TEMPERATURE_RISE,
    FAULT_ASLEEP,
    FAULT_OVER_VOLTAGE,
    FAULT_UNDER_VOLTAGE,
    FAULT_OVER_CURRENT,
    FAULT_UNDER_TEMPERATURE,
    FAULT_PROTECTOR,
    FAULT_WRONG_DIRECTION,
    FAULT_EXCESS_CURRENT,
    FAULT_STEP_CHARGE,
    FAULT_STEP_TIME,
    FAULT_CHAMBER,
    FAULT_FETS,
    FAULT_STRAY_CURRENT,
    FAULT_FROZEN,
    FAULT_UNSEEN_CURRENT,
    FAULT_MISSING_CURRENT,
    FAULT_VOLTAGE_MISMATCH,
    /* The station finds the rest. */
    FAULT_COUNT_JUMPED,
    FAULT_STALE,
    FAULT_LINK,
    FAULT_DISOBEYED,
    FAULT_DISK,
    FAULT_HOST,
    FAULT_BLACKOUT,
    FAULT_NOT_OFF,
    FAULT_INSTRUMENT_PROTECTION,
    FAULT_WRONG_INSTRUMENT,
    FAULT_PACK_REMOVED,
    FAULT_PACK_SWAPPED,
    FAULT_HOT_NEIGHBOUR,
    FAULT_KINDS
};

enum response {
    RESPONSE_INTERRUPT, /* resume once all is verified again */
    RESPONSE_RETRY,     /* the same, but trip if it keeps coming back */
    RESPONSE_TRIP,
};

struct fault_rule {
    const char *code; /* for programs */
    enum response response;
    const char *remedy;
    bool hot;         /* the chamber goes to ambient, and stops its other cells */
    bool loses_count; /* charge may have moved uncounted */
    bool unwatched;   /* an output acted for a time that no reading bounds */
};

const struct fault_rule *fault_rule(enum fault fault);

/* One of the supervisor's faults, with the figures that showed it. */
struct verdict {
    enum fault fault;
    double value, limit;
};

void verdict_describe(const struct verdict *verdict, char *out, size_t size);

#endif
