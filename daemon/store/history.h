/* history.h - what people have said about a run: notes, its operator and corrections of its cell's
 * ID. Entries are only ever added. */
#ifndef DAEMON_STORE_HISTORY_H
#define DAEMON_STORE_HISTORY_H

#include "daemon/store/store.h"

enum { HISTORY_MAX_ENTRIES = 200, HISTORY_MAX_NOTE = 2000, HISTORY_MAX_NAME = 100 };

enum history_kind { HISTORY_NOTE, HISTORY_OPERATOR, HISTORY_CELL };

/* `previous` is the value that a correction replaces. It and `by` may be NULL. */
struct history_entry {
    enum history_kind kind;
    const char *text, *previous, *by;
    double unix_time;
};

/* From the loop. An entry of kind HISTORY_CELL also changes the run's record. */
void history_add(struct store *store, int64_t run, const struct history_entry *entry);

/* Blocks. [{"kind", "text", "previous", "by", "unix_time_s"}], oldest first, beginning with those
 * of the runs that this one carries on. NULL on failure. */
json_t *history_read(struct store_reader *reader, int64_t run, struct error *err);

/* The latest in that list, or "". */
const char *history_operator(const json_t *history);

#endif
