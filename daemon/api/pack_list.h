/* pack_list.h - the programmed packs as JSON and as CSV, the same from the daemon and from a file.
 * These block. Both take the writes made from one run's tables, or all for run 0. */
#ifndef DAEMON_API_PACK_LIST_H
#define DAEMON_API_PACK_LIST_H

#include "daemon/store/reader.h"
#include "lib/text.h"

/* {"packs": [...], "total"}, oldest first: the last `limit`. NULL on failure. */
json_t *pack_list_json(struct store_reader *reader, int64_t run, size_t limit, struct error *err);

/* Newest first. */
bool pack_list_csv(struct store_reader *reader, int64_t run, struct text *out, struct error *err);

/* An entry's source runs, as in "3+4+5". */
void pack_list_add_runs(struct text *out, const json_t *write);

#endif
