/* run_list.h - the list of runs as JSON, the same from the daemon and from a file. */
#ifndef DAEMON_API_RUN_LIST_H
#define DAEMON_API_RUN_LIST_H

#include "daemon/api/run_filter.h"

/* The last `limit` of the runs that are numbered below `before`, less the very last `offset`. */
struct run_page {
    int64_t before;
    size_t offset, limit;
};

/* Blocks. {"runs": [...], "total"} in the filter's order, where the total is of all that the filter
 * selects. NULL on failure. */
json_t *run_list_json(struct store_reader *reader, const struct run_filter *filter,
                      struct run_page page, struct error *err);

#endif
