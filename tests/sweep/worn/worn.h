/* worn.h - a shipped profile on a bench with no fault but its wear, and nobody present. */
#ifndef TESTS_SWEEP_WORN_WORN_H
#define TESTS_SWEEP_WORN_WORN_H

#include "tests/sweep/common/benches.h"
#include "tests/sweep/common/points.h"

enum { MOST_COLUMNS = 5 };

/* Its number fixes all of it. */
struct job {
    const char *name; /* of the shipped profile */
    char *text;       /* that profile, scaled and shortened */
    double capacity;
    double active_empty, standby_empty;
    struct sim_options bench;
    bool accepted;        /* `check` took the last bench that was drawn */
    struct error refusal; /* of the first; its cause is empty if there was none */
};

void job_draw(struct job *job, long number);

/* What came of it. */
struct outcome {
    json_t *result, *true_tables;
    char reason[400]; /* why it did not finish */
    bool finished, past_preflight;
    double resistor_ratio;
    /* The empty point, not marked doubtful, that lies furthest from where the cell reached its
     * voltage, as nearly as the voltmeter can tell. */
    struct point_error misplaced;
    int upsets; /* interruptions and repeats */
    double lost_time, duration;
    double longest_abuse;
    const char *abuse;

    /* The error that the instruments' accuracy allows in the charge counted up to each point,
     * hottest first: by the worse of each one's setting and reading, and by the better. */
    struct allowance {
        double worse, better;
    } allowed[MOST_COLUMNS][POINT_KINDS];
};

void job_run(const struct job *job, bool verbose, struct outcome *outcome);
void outcome_free(struct outcome *outcome);

#endif
