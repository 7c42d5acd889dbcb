/* result_writer.h - stores the result of a run that has ended. The channel may start the next run
 * meanwhile. */
#ifndef DAEMON_CHANNEL_RESULT_WRITER_H
#define DAEMON_CHANNEL_RESULT_WRITER_H

#include "daemon/store/store.h"

struct result_writer;

struct result_writer *result_writer_new(struct store *store);
/* Drops unfinished work. Close or abandon the store first. */
void result_writer_free(struct result_writer *writer);

void result_writer_add(struct result_writer *writer, int64_t run);
bool result_writer_is_busy(const struct result_writer *writer);
/* The latest run whose result is on the disk; 0 if none. */
int64_t result_writer_last_run(const struct result_writer *writer);

#endif
