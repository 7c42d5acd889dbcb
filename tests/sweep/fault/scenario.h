/* scenario.h - what a case of the fault sweep consists of. Its number fixes all of it. */
#ifndef TESTS_SWEEP_FAULT_SCENARIO_H
#define TESTS_SWEEP_FAULT_SCENARIO_H

#include "tests/sweep/common/benches.h"

enum { MOST_RUNS = 3, MOST_FAULTS = 2, MOST_CHANNELS = 2, CASES_PER_BENCH = 10 };

struct recipe {
    const char *name, *text;
    double sample_interval; /* 0 if samples may be left out */
    bool needs_monitor;
    bool tests_a_backup_cell; /* a dead or absent cell is then a finding, and no fault */
    bool programs;
    bool ends_by_voltage; /* how much charge it moves is the cell's doing */
    double asked_charge;  /* what its timed steps draw in all; 0 if they do not say */
    double floor;         /* below which it may not leave the cell at rest */
};

/* Runs in a row on one cell. */
struct series {
    const struct recipe *runs[MOST_RUNS];
    const char *cell;
    double state_of_charge; /* NAN: as the bench has it */
};

const struct series *series_for(long bench);

enum fault_trait {
    PASSING = 1 << 0,      /* it ends by itself; otherwise it stays until a person fixes it */
    ONCE = 1 << 1,         /* it happens, and there is nothing to fix */
    HARMLESS = 1 << 2,     /* it may not cost the run */
    DANGER = 1 << 3,       /* the run may not finish as if nothing had happened */
    BLINDS = 1 << 4,       /* the monitor cannot be reached */
    DECEIVES = 1 << 5,     /* a meter answers, and is wrong */
    UNREACHABLE = 1 << 6,  /* an instrument's answers do not arrive */
    DISOBEYS = 1 << 7,     /* an instrument may stay on against its orders */
    LEAKS = 1 << 8,        /* current flows with everything off */
    CONSPICUOUS = 1 << 9,  /* it shows whenever an output is on */
    HOST_DOWN = 1 << 10,   /* no daemon runs */
    NO_FETS = 1 << 11,     /* the FETs cut nothing */
    NO_RELAY = 1 << 12,    /* the isolation relay cuts nothing */
    NEW_CELL = 1 << 13,    /* the pack is gone or is another */
    FOR_MONITOR = 1 << 14, /* a bare channel has no such part, or no means to see it */
    FOR_RELAYS = 1 << 15,
};

struct fault_kind {
    const char *target, *name;
    unsigned traits;
    const char *then; /* a second fault of the same target, at the same moment */
};

extern const struct fault_kind fault_kinds[];
extern const int fault_kind_count;

struct planned_fault {
    const struct fault_kind *kind;
    double at, lasts;
    bool in_idle;
};

struct scenario {
    long number;
    const struct series *series;
    struct sim_options bench;
    bool queued; /* all the runs are started at once */
    struct planned_fault faults[MOST_FAULTS];
    int fault_count;
    uint64_t random;
};

/* When the steps of the same scenario without faults ended. */
struct timeline {
    double *ends;
    int count;
};

/* Draws all but the faults' moments. The first case on each bench has no fault. */
struct scenario scenario_draw(long number);
void scenario_place_faults(struct scenario *scenario, const struct timeline *timeline);
void scenario_describe(const struct scenario *scenario, char *out, size_t size);

#endif
