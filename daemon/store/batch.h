/* batch.h - writes that wait to be committed together. Private to the store. */
#ifndef DAEMON_STORE_BATCH_H
#define DAEMON_STORE_BATCH_H

#include "daemon/store/reader.h"
#include "lib/text.h"

enum write_kind {
    WRITE_NOTHING, /* a fact that a later write of the batch replaces */
    WRITE_RUN,
    WRITE_STATE,
    WRITE_FACT,
    WRITE_ENTRY,
    WRITE_CELL,
    WRITE_SAMPLE,
    WRITE_EVENT,
    WRITE_BACKUP,
};

/* Its strings are in the batch, one after another; pointers in the union are not valid. */
struct write {
    enum write_kind kind;
    int64_t run;
    size_t strings;
    union {
        struct run_record record; /* a new state's time is in `created` */
        struct sample sample;
        struct event event;
        struct backup_record backup;
    };
};

/* Start it zeroed. It keeps its memory when cleared, so that adding a write seldom allocates. */
struct batch {
    struct write *writes;
    size_t count, capacity;
    struct text strings;
    size_t *facts; /* where the writes of kind WRITE_FACT are */
    size_t fact_count, fact_capacity;
};

/* Copies the strings, NULL as "". The caller fills in the union before adding another write. */
struct write *batch_add(struct batch *batch, enum write_kind kind, int64_t run,
                        const char *const *strings, size_t count);
void batch_add_fact(struct batch *batch, int64_t run, const char *name, const char *json);

/* The write's nth string. */
const char *batch_string(const struct batch *batch, const struct write *write, int n);

void batch_clear(struct batch *batch);
void batch_free(struct batch *batch);

#endif
