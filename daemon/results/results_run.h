/* results_run.h - one stored run, analyzed. For the results_* modules alone. */
#ifndef DAEMON_RESULTS_RESULTS_RUN_H
#define DAEMON_RESULTS_RESULTS_RUN_H

#include "analysis/gauge/findings.h"
#include "daemon/plan/profile.h"
#include "daemon/store/reader.h"

struct analyzed_run {
    json_t *about;           /* the keys that a run adds to a result */
    struct profile *profile; /* NULL if its text can no longer be read */
    struct findings *findings;
    int64_t *parts; /* the runs that it carries on, oldest first, and then itself */
    size_t part_count;
    long long stored_samples; /* of all those */
};

/* On failure there is nothing to free. */
bool analyzed_run_load(struct store_reader *reader, int64_t id, struct analyzed_run *run,
                       struct error *err);
/* Shows the samples of all its parts in order. */
bool analyzed_run_samples(struct store_reader *reader, const struct analyzed_run *run,
                          bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
                          struct error *err);
void analyzed_run_free(struct analyzed_run *run);

#endif
