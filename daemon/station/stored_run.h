/* stored_run.h - a run as the database has it, and the way back to one that can go on. */
#ifndef DAEMON_STATION_STORED_RUN_H
#define DAEMON_STATION_STORED_RUN_H

#include "daemon/store/reader.h"

struct stored_run {
    int64_t id;
    enum run_state state;
    bool simulated;
    char *channel, *cell, *reason, *profile_name, *profile_text;
    json_t *facts;
    struct sample last;
    char *harm; /* the first limit that its cell passed, in words; NULL if none */
};

/* Blocks. */
struct stored_run *stored_run_read(struct store_reader *reader, int64_t id, struct error *err);
void stored_run_free(struct stored_run *stored);

struct run;
struct station_options;

/* The run itself, and a new one that carries it on, for that channel. */
struct run *stored_run_revive(const struct stored_run *stored,
                              const struct station_options *options, int channel,
                              struct error *err);
struct run *stored_run_successor(const struct stored_run *stored,
                                 const struct station_options *options, int channel,
                                 struct error *err);

#endif
