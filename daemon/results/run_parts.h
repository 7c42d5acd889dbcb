/* run_parts.h - a run together with the ended runs that it carries on. Their samples make one log,
 * whose times, steps and charge go on from each to the next. */
#ifndef DAEMON_RESULTS_RUN_PARTS_H
#define DAEMON_RESULTS_RUN_PARTS_H

#include "daemon/store/reader.h"

struct run_parts {
    int64_t *ids; /* oldest first; the last is the run itself */
    size_t count;
};

/* Free the parts after a failure too. */
bool run_parts_find(struct store_reader *reader, int64_t run, struct run_parts *parts,
                    struct error *err);
void run_parts_free(struct run_parts *parts);

/* Whether a sample of the part with that index belongs in the one log. */
bool run_parts_keep(const struct run_parts *parts, size_t index, const struct sample *sample);

/* Both show that log in order, until visit returns false. */
bool run_parts_samples(struct store_reader *reader, const struct run_parts *parts,
                       bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
                       struct error *err);
bool run_samples(struct store_reader *reader, int64_t run,
                 bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
                 struct error *err);

#endif
