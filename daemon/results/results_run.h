/* results_run.h - one stored run, analyzed. For the results_* modules alone. */
#ifndef DAEMON_RESULTS_RESULTS_RUN_H
#define DAEMON_RESULTS_RESULTS_RUN_H

#include "analysis/gauge/findings.h"
#include "daemon/plan/profile.h"
#include "daemon/results/run_parts.h"

struct analyzed_run {
    json_t *about;           /* the keys that a run adds to a result */
    struct profile *profile; /* NULL if its text can no longer be read */
    struct findings *findings;
    struct run_parts parts;
    long long stored_samples; /* of all its parts */
};

/* On failure there is nothing to free. */
bool analyzed_run_load(struct store_reader *reader, int64_t id, struct analyzed_run *run,
                       struct error *err);
void analyzed_run_free(struct analyzed_run *run);

#endif
