/* reader.h - read-only access to a database, during a run too. Every call blocks, and a reader
 * belongs to one thread at a time. A visitor returns false to stop early, and what it is shown
 * lasts only for that call. */
#ifndef DAEMON_STORE_READER_H
#define DAEMON_STORE_READER_H

#include <jansson.h>
#include <stdint.h>

#include "lib/eeprom_image.h"
#include "lib/error.h"
#include "lib/event.h"
#include "lib/sample.h"

/* The last four are final. */
enum run_state {
    RUN_QUEUED,
    RUN_RUNNING,
    RUN_PAUSED,
    RUN_INTERRUPTED,
    RUN_FINISHED,
    RUN_STOPPED,
    RUN_FAILED,
    RUN_TRIPPED,
};

const char *run_state_name(enum run_state state);

/* Strings are never NULL; times are Unix times, NAN if not yet. */
struct run_record {
    int64_t id;
    const char *channel, *cell, *kind;
    const char *profile_name, *profile_text, *station_text;
    const char *version;
    bool simulated;
    enum run_state state;
    const char *reason;
    double created, started, ended;
};

/* Of the run that sets the count of a pack that was just written. */
#define SYNC_PROFILE_NAME "synchronize.ini"

/* A pack's EEPROM as it was before a run or a write. */
struct backup_record {
    char rom[16];
    int64_t run; /* 0 if none */
    double unix_time;
    uint8_t bytes[EEPROM_SIZE];
    bool before_sync; /* made by a run of SYNC_PROFILE_NAME; set only by the reader */
};

struct store_reader;

struct store_reader *store_reader_open(const char *path, struct error *err);
void store_reader_close(struct store_reader *reader);

/* That run, with an ERROR_INPUT if there is none; or, for run 0, all runs in order. */
bool store_read_runs(struct store_reader *reader, int64_t run,
                     bool (*visit)(void *ctx, const struct run_record *run), void *ctx,
                     struct error *err);

/* The samples with from <= time <= to, in order. No transaction is held for long. */
bool store_read_samples(struct store_reader *reader, int64_t run, double from, double to,
                        bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
                        struct error *err);

/* Reads up to `room` samples that are later than `after`, which is -INFINITY or the time of the
 * last one read before. Fewer than `room` means that there are no more for now. */
bool store_read_chunk(struct store_reader *reader, int64_t run, double after,
                      struct sample *samples, size_t room, size_t *count, struct error *err);

/* Both are NAN if nothing was measured. */
struct extremes {
    double min, max;
};

/* Consecutive samples, thinned to their extremes. */
struct sample_bucket {
    double first, last; /* the times of the first and the last of them */
    int64_t count;
    struct extremes voltage, current, temperature, chamber, charge;
};

/* Puts each sample with from <= time <= to into one of at most `wanted` buckets of about equal
 * duration, and shows those that are not empty in order. Either bound may be infinite. The cost
 * depends on `wanted`, not on the length of the run. */
bool store_read_buckets(struct store_reader *reader, int64_t run, double from, double to,
                        int wanted, bool (*visit)(void *ctx, const struct sample_bucket *bucket),
                        void *ctx, struct error *err);

struct step_record {
    int step, cycle;
    enum action action;
    enum phase phase;
    double set_point;
    double start, end; /* the times of its first and its last sample so far */
    const char *description;
};

bool store_read_steps(struct store_reader *reader, int64_t run,
                      bool (*visit)(void *ctx, const struct step_record *step), void *ctx,
                      struct error *err);

/* The samples that have a mark, in order. */
bool store_read_marks(struct store_reader *reader, int64_t run,
                      bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
                      struct error *err);

/* sample->time is NAN if the run has none. */
bool store_read_last_sample(struct store_reader *reader, int64_t run, struct sample *sample,
                            struct error *err);

bool store_read_events(struct store_reader *reader, int64_t run,
                       bool (*visit)(void *ctx, const struct event *event), void *ctx,
                       struct error *err);

/* An object of all facts of the run, or of the station for run 0. NULL on failure. */
json_t *store_read_facts(struct store_reader *reader, int64_t run, struct error *err);

/* One of them; a JSON null if the run has none of that name. NULL on failure. */
json_t *store_read_fact(struct store_reader *reader, int64_t run, const char *name,
                        struct error *err);

/* The entries of one of the run's lists, newest first. store_read_facts() leaves them out. */
bool store_read_entries(struct store_reader *reader, int64_t run, const char *list,
                        bool (*visit)(void *ctx, json_t *entry), void *ctx, struct error *err);

/* The stored result, with each of its lists cut to between 24 and 48 last elements; a JSON null if
 * the run has none that can be read. NULL on failure. */
json_t *store_read_result_digest(struct store_reader *reader, int64_t run, struct error *err);

/* That pack's backups, oldest first. */
bool store_read_backups(struct store_reader *reader, const char *rom,
                        bool (*visit)(void *ctx, const struct backup_record *backup), void *ctx,
                        struct error *err);

/* Copies the database as it is at one instant into a single new file, which appears only once it
 * is complete and on the disk. Refuses to replace a file. */
bool store_copy(struct store_reader *reader, const char *path, struct error *err);

#endif
