/* sweep.h - one fault in one run, judged by the simulator. */
#ifndef TESTS_SWEEP_H
#define TESTS_SWEEP_H

#include "cli/rehearsal.h"

enum fault_trait {
    PASSING = 1,       /* it ends by itself; otherwise it happens once or stays */
    MUST_FINISH = 2,   /* it may not even cost the run */
    MUST_NOT_PASS = 4, /* the run may not finish, unless it was all but over */
    BLINDS = 8,        /* the cell cannot be read: the outputs must go off within 5 s */
    CUTS_OFF = 16,     /* an instrument cannot be reached: the current must be stopped otherwise */
    SWITCHES_ON = 32,  /* it switches an output on by itself */
};

struct fault_kind {
    const char *target, *name;
    unsigned traits;
};

extern const struct fault_kind fault_kinds[];
extern const int fault_kind_count;

enum moment {
    AT_PREFLIGHT,
    AT_BREAK_IN,
    AT_SOAK,
    AT_PREPARE,
    AT_CHARGE,
    AT_ACTIVE,
    AT_STEP_DOWN,
    AT_STANDBY,
    AT_PROGRAMMING,
    AT_SYNCHRONIZING,
    AT_VERIFY,
    AT_STORAGE,
    MOMENT_COUNT
};

extern const char *const moment_names[MOMENT_COUNT];

enum { MOST_STEPS = 256 };

/* The same bench and profile without a fault. */
struct baseline {
    json_t *result;
    uint8_t eeprom[EEPROM_SIZE];
    double end;
    int step_count;
    struct span {
        enum moment moment;
        double from, until;
    } steps[MOST_STEPS];
};

struct trial {
    const char *profile_text, *folder;
    struct sim_options bench;
    const struct baseline *baseline;
    const struct fault_kind *kind;
    double at, lasts;
    bool verbose;

    char state[16]; /* of the run, at the end */
    bool resumed;
    double worst_error;  /* of a finished table against the truth, in mAh */
    char violation[300]; /* empty if the simulator has no complaint */
};

bool baseline_make(struct baseline *baseline, const char *profile_text,
                   const struct sim_options *bench, struct error *err);

void trial_run(struct trial *trial);

/* Keeps the first complaint. */
void trial_complain(struct trial *trial, const char *format, ...) PRINTF_LIKE(2);
void trial_judge(struct trial *trial, struct rehearsal *rehearsal, const json_t *result);

#endif
