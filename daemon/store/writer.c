#include "daemon/store/writer.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "daemon/store/schema.h"
#include "daemon/store/write_samples.h"
#include "lib/alloc.h"

struct writer {
    struct store_reader *connection;
    int lock; /* -1 in memory */
    int64_t last_run;
    struct tracks tracks;
};

/* The lock is on the file itself, so that no other name for it gets round the lock. SQLite's own
 * locks are of another kind and do not meet this one. */
static bool take_lock(struct writer *writer, const char *path, struct error *err)
{
    writer->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0644);
    if (writer->lock < 0) {
        error_set(err, ERROR_INPUT, "cannot open the database %s: %s", path, strerror(errno));
        return error_remedy(err, "Name a file in a folder that exists and that this user may "
                                 "write to.");
    }
    if (flock(writer->lock, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno != EWOULDBLOCK) {
        error_set(err, ERROR_FAILED, "cannot lock the database %s: %s", path, strerror(errno));
        return error_remedy(err, "Keep the database on a local disk.");
    }
    error_set(err, ERROR_FAILED, "the database %s is in use by another daemon or rehearsal", path);
    return error_remedy(err, "Stop that program, or name another database.");
}

static bool configure(struct store_reader *connection, bool durable, struct error *err)
{
    int persist = 1;

    sql_script(connection, durable ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL");
    sql_script(connection, "PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 8388608;"
                           "PRAGMA cache_size = -320");
    /* A user who may only read needs the -wal and -shm files to outlast the writer. */
    sqlite3_file_control(connection->db, "main", SQLITE_FCNTL_PERSIST_WAL, &persist);
    return connection_check(connection, err);
}

static bool prepare_file(struct writer *writer, int flags, bool durable, struct error *err)
{
    struct store_reader *connection = writer->connection;
    int version;

    /* Inspected first, because even the change of journal mode writes to the file. */
    if (!connection_open(connection, flags, err) ||
        !schema_inspect(connection, schema_migrations, &version, err) ||
        !configure(connection, durable, err) || !schema_migrate(connection, schema_migrations, err))
        return false;
    writer->last_run =
        sql_integer(connection, sql_start(connection, "SELECT max(id) FROM stored_runs", ""), 0);
    return connection_check(connection, err);
}

struct writer *writer_open(const char *path, bool durable, struct error *err)
{
    struct writer *writer = alloc_array(1, sizeof *writer);
    int flags = SQLITE_OPEN_READWRITE | (path ? 0 : SQLITE_OPEN_MEMORY);

    writer->lock = -1;
    writer->connection = connection_new(path ? path : "database");
    if ((!path || take_lock(writer, path, err)) && prepare_file(writer, flags, durable, err))
        return writer;
    writer_close(writer);
    return NULL;
}

void writer_close(struct writer *writer)
{
    tracks_forget_all(&writer->tracks);
    store_reader_close(writer->connection);
    /* Last, since closing any descriptor of the file drops SQLite's locks on it. */
    if (writer->lock >= 0)
        close(writer->lock);
    free(writer);
}

static void bind_strings(sqlite3_stmt *statement, int first, const struct batch *batch,
                         const struct write *write)
{
    for (int at = first; at <= sqlite3_bind_parameter_count(statement); at++)
        sqlite3_bind_text(statement, at, batch_string(batch, write, at - first), -1, SQLITE_STATIC);
}

static sqlite3_stmt *add_run(struct store_reader *connection, const struct batch *batch,
                             const struct write *write)
{
    const struct run_record *run = &write->record;
    sqlite3_stmt *insert = sql_start(
        connection,
        "INSERT INTO stored_runs (id, simulated, state, created, started, ended, channel, cell,"
        " kind, profile_name, profile_text, station_text, version, reason)"
        " VALUES (?,?,?,?,nullif(?,0),nullif(?,0),?,?,?,?,?,?,?,?)",
        "iitddd", write->run, (int64_t)run->simulated, run_state_name(run->state), run->created,
        run->started, run->ended);

    bind_strings(insert, 7, batch, write);
    return insert;
}

static sqlite3_stmt *set_state(struct store_reader *connection, const struct batch *batch,
                               const struct write *write)
{
    enum run_state state = write->record.state;
    double now = write->record.created;

    return sql_start(connection,
                     "UPDATE stored_runs SET state = ?, reason = ?,"
                     " started = coalesce(started, ?), ended = ? WHERE id = ?",
                     "ttddi", run_state_name(state), batch_string(batch, write, 0),
                     state == RUN_RUNNING ? now : NAN, state >= RUN_FINISHED ? now : NAN,
                     write->run);
}

static sqlite3_stmt *set_fact(struct store_reader *connection, const struct batch *batch,
                              const struct write *write)
{
    const char *name = batch_string(batch, write, 0), *json = batch_string(batch, write, 1);

    if (!*json)
        return sql_start(connection, "DELETE FROM stored_facts WHERE run = ? AND name = ?", "it",
                         write->run, name);
    return sql_start(connection,
                     "INSERT INTO stored_facts VALUES (?,?,?)"
                     " ON CONFLICT (run, name) DO UPDATE SET json = excluded.json",
                     "itt", write->run, name, json);
}

/* An entry is a fact named "entry/LIST/NUMBER". */
static sqlite3_stmt *add_entry(struct store_reader *connection, const struct batch *batch,
                               const struct write *write)
{
    return sql_start(connection,
                     "INSERT INTO stored_facts SELECT ?1,"
                     " printf('entry/%s/%09d', ?2, 1 + coalesce(substr(max(name), -9), 0)), ?3"
                     " FROM stored_facts WHERE " ENTRIES_OF_LIST,
                     "itt", write->run, batch_string(batch, write, 0),
                     batch_string(batch, write, 1));
}

static sqlite3_stmt *add_event(struct store_reader *connection, const struct batch *batch,
                               const struct write *write)
{
    const struct event *event = &write->event;
    sqlite3_stmt *insert =
        sql_start(connection,
                  "INSERT INTO stored_events (run, kind, time, unix_time, channel, code, message,"
                  " remedy) VALUES (?,?,?,?,?,?,?,?)",
                  "itdd", write->run, event_kind_name(event->kind), event->time, event->unix_time);

    bind_strings(insert, 5, batch, write);
    return insert;
}

static sqlite3_stmt *add_backup(struct store_reader *connection, const struct backup_record *backup)
{
    sqlite3_stmt *insert = sql_start(
        connection, "INSERT INTO stored_backups (run, unix_time, rom, bytes) VALUES (?,?,?,?)",
        "id", backup->run, backup->unix_time);

    sqlite3_bind_text(insert, 3, backup->rom, (int)strnlen(backup->rom, sizeof backup->rom),
                      SQLITE_STATIC);
    sqlite3_bind_blob(insert, 4, backup->bytes, sizeof backup->bytes, SQLITE_STATIC);
    return insert;
}

static void apply(struct writer *writer, const struct batch *batch, const struct write *write)
{
    struct store_reader *connection = writer->connection;

    switch (write->kind) {
    case WRITE_NOTHING:
        break;
    case WRITE_RUN:
        sql_run(connection, add_run(connection, batch, write));
        break;
    case WRITE_STATE:
        sql_run(connection, set_state(connection, batch, write));
        if (write->record.state >= RUN_FINISHED)
            tracks_forget(&writer->tracks, write->run);
        break;
    case WRITE_FACT:
        sql_run(connection, set_fact(connection, batch, write));
        break;
    case WRITE_ENTRY:
        sql_run(connection, add_entry(connection, batch, write));
        break;
    case WRITE_CELL:
        sql_run(connection, sql_start(connection, "UPDATE stored_runs SET cell = ? WHERE id = ?",
                                      "ti", batch_string(batch, write, 0), write->run));
        break;
    case WRITE_SAMPLE:
        tracks_write(&writer->tracks, connection, write->run, &write->sample,
                     batch_string(batch, write, 0));
        break;
    case WRITE_EVENT:
        sql_run(connection, add_event(connection, batch, write));
        break;
    case WRITE_BACKUP:
        sql_run(connection, add_backup(connection, &write->backup));
        break;
    }
}

bool writer_commit(struct writer *writer, const struct batch *batch, int fault, struct error *err)
{
    struct store_reader *connection = writer->connection;

    if (!batch->count)
        return true;
    sql_run(connection, sql_start(connection, "BEGIN IMMEDIATE", ""));
    for (size_t i = 0; i < batch->count && !connection->failure; i++)
        apply(writer, batch, &batch->writes[i]);
    if (fault)
        connection_fail(connection, fault);
    sql_run(connection, sql_start(connection, "COMMIT", ""));
    if (connection_check(connection, err))
        return true;

    /* SQLite may have rolled back already, and then this does nothing. */
    sqlite3_exec(connection->db, "ROLLBACK", NULL, NULL, NULL);
    tracks_forget_all(&writer->tracks);
    err->kind = ERROR_FAILED;
    return error_prefix(err, "cannot write to the database");
}

int64_t writer_last_run(const struct writer *writer)
{
    return writer->last_run;
}

double writer_free_space(const struct writer *writer)
{
    struct statvfs disk;

    if (writer->lock < 0)
        return INFINITY;
    if (fstatvfs(writer->lock, &disk) != 0 || !disk.f_blocks)
        return NAN;
    return (double)disk.f_bavail * (double)disk.f_frsize;
}

struct store_reader *writer_connection(struct writer *writer)
{
    return writer->connection;
}
