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
    FAULT_REVERSED,
    FAULT_OPEN_CIRCUIT,
    FAULT_CONTACT,
    FAULT_OVER_VOLTAGE,
    FAULT_UNDER_VOLTAGE,
    FAULT_OVER_CURRENT,
    FAULT_PROTECTOR,
    FAULT_WRONG_DIRECTION,
    FAULT_EXCESS_CURRENT,
    FAULT_STEP_CHARGE,
    FAULT_CHARGE_TIME,
    FAULT_TOO_HOT_TO_CHARGE,
    FAULT_UNDER_TEMPERATURE,
    FAULT_STEP_TIME,
    FAULT_CHAMBER,
    FAULT_FETS,
    FAULT_STRAY_CURRENT,
    FAULT_FROZEN,
    FAULT_FROZEN_TEMPERATURE,
    FAULT_UNSEEN_CURRENT,
    FAULT_MISSING_CURRENT,
    FAULT_VOLTAGE_MISMATCH,
    FAULT_DRAINED,
    /* The channel finds the rest. */
    FAULT_ASLEEP,
    FAULT_COUNT_JUMPED,
    FAULT_STALE,
    FAULT_LINK,
    FAULT_DISOBEYED,
    FAULT_DISK,
    FAULT_HOST,
    FAULT_BLACKOUT,
    FAULT_CHAMBER_STALLED,
    FAULT_CELL_TEMPERATURE,
    FAULT_COUNT_KEEPS_FAILING,
    FAULT_NOT_OFF,
    FAULT_INSTRUMENT_PROTECTION,
    FAULT_WRONG_INSTRUMENT,
    FAULT_PACK_SWAPPED,
    FAULT_HOT_NEIGHBOUR,
    FAULT_KINDS
};

enum response {
    RESPONSE_INTERRUPT, /* resume once all is verified again */
    RESPONSE_RECONNECT, /* the same, ever more slowly; after some hours, ask for a person */
    RESPONSE_RETRY,     /* the same, but ask at the fourth time */
    RESPONSE_ASK,       /* wait for a person */
    RESPONSE_TRIP,
};

struct fault_rule {
    const char *code; /* for programs */
    enum response response;
    const char *remedy;
    const char *bare_remedy; /* where the other names a monitor; may be NULL */
    bool hot;                /* the chamber goes to ambient, and stops its other cells */
    bool even_idle;          /* it trips a channel that has no run */
    bool harms;              /* the cell may be damaged, so its run cannot be carried on */
    bool loses_count;        /* charge may have moved uncounted */
    bool unwatched;          /* an output acted for a time that no reading bounds */
};

const struct fault_rule *fault_rule(enum fault fault);
const char *fault_remedy(enum fault fault, bool has_monitor);
/* Whether a fault of that code harms the cell. */
bool fault_code_harms(const char *code);

/* One of the supervisor's faults, with the figures that showed it. */
struct verdict {
    enum fault fault;
    double value, limit;
};

void verdict_describe(const struct verdict *verdict, char *out, size_t size);

#endif
