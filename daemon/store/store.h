/* store.h - the writing side of the database. Call from the loop; callbacks run there, and never
 * from inside a call.
 *
 * Writes are copied, queued and committed in order, so a crash leaves a prefix of them, and those
 * made in one turn of the loop commit together. They are kept and tried again while the disk
 * fails. */
#ifndef DAEMON_STORE_STORE_H
#define DAEMON_STORE_STORE_H

#include <stdint.h>
#include <uv.h>

#include "daemon/store/reader.h"
#include "lib/clock.h"
#include "lib/event.h"
#include "lib/sample.h"

struct store;

/* Blocks, so call during start-up. Creates or migrates the file, and refuses one that another
 * process is writing. With a loop, the disk is used from other threads. With loop NULL the same
 * work is done from the clock's timers, repeatably; path may then be NULL for no file. */
struct store *store_open(const char *path, struct clock *clock, uv_loop_t *loop, struct error *err);

/* Blocks: commits what is queued and frees the store; waiting callbacks do not run. False if
 * something did not reach the disk. After this or store_abandon(), the loop must run once more to
 * release the store's handles. */
bool store_close(struct store *store, struct error *err);

/* Frees the store as a crash would, losing what is not committed. */
void store_abandon(struct store *store);

/* The longest that a write waits for its commit. That is a second with a loop. Without one it is
 * an hour of the clock's time, for speed, and reading commits first; set a second to lose to
 * store_abandon() only what a daemon would. */
void store_commit_every(struct store *store, double seconds);

/* Ignores run->id and returns the number that it gave the run. */
int64_t store_add_run(struct store *store, const struct run_record *run);
/* Also notes unix_time as the start on first running, and as the end in a final state. */
void store_set_state(struct store *store, int64_t run, enum run_state state, const char *reason,
                     double unix_time);
/* Sets a named JSON value of a run, or of the station for run 0. NULL removes it. */
void store_set_fact(struct store *store, int64_t run, const char *name, const char *json);
/* Adds a value, which it takes, to the end of a named list of a run, or of the station. */
void store_add_entry(struct store *store, int64_t run, const char *list, json_t *entry);
void store_set_cell(struct store *store, int64_t run, const char *cell);
/* A sample with a new step number begins that step, with this description. Times within a run
 * rise by at least a millisecond. */
void store_add_sample(struct store *store, int64_t run, const struct sample *sample,
                      const char *step_description);
void store_add_event(struct store *store, const struct event *event);
void store_add_backup(struct store *store, const struct backup_record *backup);

/* Calls done once everything queued so far is on the disk; never, while the disk fails. */
void store_sync(struct store *store, void (*done)(void *ctx), void *ctx);

/* Calls work, perhaps on another thread, with a reader that sees all that is committed, and then
 * done on the loop. Several queries run at once, and so may finish in any order. */
void store_query(struct store *store, void (*work)(struct store_reader *reader, void *ctx),
                 void (*done)(void *ctx), void *ctx);

/* For start-up, before the loop runs; it blocks. It stays the store's. */
struct store_reader *store_startup_reader(struct store *store);

/* NULL while writes are reaching the disk; otherwise why they fail, are a minute behind or will
 * soon run out of room. */
const struct error *store_trouble(struct store *store);

/* Free bytes on its disk as last seen by the writer. Does not block. */
double store_free_space(struct store *store);

/* For fault tests: makes commits fail with that SQLite result code, or work again with 0. */
void store_fail_commits(struct store *store, int sqlite_code);

#endif
