/* run_filter.h - which runs a list holds, and in what order. */
#ifndef DAEMON_API_RUN_FILTER_H
#define DAEMON_API_RUN_FILTER_H

#include "daemon/store/reader.h"

enum run_order { BY_RUN, BY_CELL, BY_PROFILE, BY_STATE, BY_OPERATOR, BY_CAPACITY };

/* The strings are borrowed; NULL and "" select every run. */
struct run_filter {
    const char *search, *cell;
    int state;    /* an enum run_state, or -1 */
    double since; /* a Unix time, or -INFINITY */
    enum run_order order;
    bool reversed;
};

/* The names that run_filter_read() asks for; NULL-terminated. */
extern const char *const run_filter_names[];

/* value() gives what the user wrote for that name, or NULL. */
bool run_filter_read(struct run_filter *filter, const char *(*value)(const void *ctx, const char *),
                     const void *ctx, struct error *err);

/* All but the search, which needs the run's history. */
bool run_filter_admits(const struct run_filter *filter, const struct run_record *run);
/* Whether each word of the search is somewhere in the record or the history. */
bool run_filter_finds(const struct run_filter *filter, const struct run_record *run,
                      const json_t *history);

#endif
