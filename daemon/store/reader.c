#include "daemon/store/reader.h"

#include <inttypes.h>
#include <string.h>

#include "daemon/store/schema.h"
#include "lib/text.h"

const char *run_state_name(enum run_state state)
{
    static const char *const names[] = { "queued",   "running", "paused", "interrupted",
                                         "finished", "stopped", "failed", "tripped" };

    return names[state];
}

static enum run_state run_state_named(const char *name)
{
    for (enum run_state state = RUN_QUEUED; state <= RUN_TRIPPED; state++)
        if (strcmp(name, run_state_name(state)) == 0)
            return state;
    return RUN_FAILED;
}

static enum event_kind event_kind_named(const char *name)
{
    for (enum event_kind kind = 0; kind < EVENT_KIND_COUNT; kind++)
        if (strcmp(name, event_kind_name(kind)) == 0)
            return kind;
    return EVENT_NOTE;
}

static bool check_format(struct store_reader *reader, struct error *err)
{
    int version;

    if (!schema_inspect(reader, schema_migrations, &version, err))
        return false;
    if (version == 0) {
        error_set(err, ERROR_INPUT, "%s: this file is empty", reader->path);
        return error_remedy(err, "Name a database that cellbench made.");
    }
    if (schema_migrations[version]) {
        error_set(err, ERROR_INPUT, "%s: this database is in the older format %d", reader->path,
                  version);
        return error_remedy(err, "Start cellbenchd on it, or on a copy, to bring it up to date.");
    }
    return true;
}

struct store_reader *store_reader_open(const char *path, struct error *err)
{
    struct store_reader *reader = connection_new(path);

    if (check_format(reader, err))
        return reader;
    store_reader_close(reader);
    return NULL;
}

static struct run_record run_from_row(sqlite3_stmt *row)
{
    return (struct run_record){ .id = sqlite3_column_int64(row, 0),
                                .channel = sql_text(row, 1),
                                .cell = sql_text(row, 2),
                                .kind = sql_text(row, 3),
                                .profile_name = sql_text(row, 4),
                                .version = sql_text(row, 5),
                                .simulated = sqlite3_column_int(row, 6),
                                .state = run_state_named(sql_text(row, 7)),
                                .reason = sql_text(row, 8),
                                .created = sql_real(row, 9),
                                .started = sql_real(row, 10),
                                .ended = sql_real(row, 11),
                                .profile_text = sql_text(row, 12),
                                .station_text = sql_text(row, 13) };
}

bool store_read_runs(struct store_reader *reader, int64_t run,
                     bool (*visit)(void *ctx, const struct run_record *run), void *ctx,
                     struct error *err)
{
    sqlite3_stmt *rows =
        sql_start(reader, "SELECT * FROM stored_runs WHERE id BETWEEN ? AND ? ORDER BY id", "ii",
                  run, run ? run : INT64_MAX);
    bool found = false;

    while (sql_row(reader, rows)) {
        struct run_record record = run_from_row(rows);
        found = true;
        if (!visit(ctx, &record))
            break;
    }
    sqlite3_reset(rows);
    if (!connection_check(reader, err))
        return false;
    if (found || !run)
        return true;
    error_set(err, ERROR_INPUT, "there is no run %" PRId64, run);
    return error_remedy(err, "`cellbench runs` lists the runs.");
}

bool store_read_events(struct store_reader *reader, int64_t run,
                       bool (*visit)(void *ctx, const struct event *event), void *ctx,
                       struct error *err)
{
    sqlite3_stmt *rows = sql_start(reader,
                                   "SELECT kind, channel, time, unix_time, code, message, remedy"
                                   " FROM stored_events WHERE run = ? ORDER BY id",
                                   "i", run);

    while (sql_row(reader, rows)) {
        struct event event = { .kind = event_kind_named(sql_text(rows, 0)),
                               .run = run,
                               .channel = sql_text(rows, 1),
                               .time = sql_real(rows, 2),
                               .unix_time = sql_real(rows, 3),
                               .code = sql_text(rows, 4),
                               .message = sql_text(rows, 5),
                               .remedy = sql_text(rows, 6) };
        if (!visit(ctx, &event))
            break;
    }
    sqlite3_reset(rows);
    return connection_check(reader, err);
}

static json_t *read_facts(struct store_reader *reader, sqlite3_stmt *rows, int64_t run,
                          struct error *err)
{
    json_t *facts = json_object();
    bool ok = true;

    while (ok && sql_row(reader, rows)) {
        json_t *value = json_loads(sql_text(rows, 1), JSON_DECODE_ANY, NULL);
        if (json_object_set_new(facts, sql_text(rows, 0), value) != 0)
            ok = error_set(err, ERROR_FAILED, "%s: the fact \"%s\" of run %" PRId64 " is not JSON",
                           reader->path, sql_text(rows, 0), run);
    }
    sqlite3_reset(rows);
    if (connection_check(reader, err) && ok)
        return facts;
    json_decref(facts);
    return NULL;
}

json_t *store_read_facts(struct store_reader *reader, int64_t run, struct error *err)
{
    sqlite3_stmt *rows =
        sql_start(reader,
                  "SELECT name, json FROM stored_facts WHERE run = ? AND name NOT GLOB 'entry/*'"
                  " ORDER BY name",
                  "i", run);

    return read_facts(reader, rows, run, err);
}

json_t *store_read_fact(struct store_reader *reader, int64_t run, const char *name,
                        struct error *err)
{
    sqlite3_stmt *row = sql_start(
        reader, "SELECT name, json FROM stored_facts WHERE run = ? AND name = ?", "it", run, name);
    json_t *facts = read_facts(reader, row, run, err);
    json_t *fact = json_incref(json_object_get(facts, name));

    if (facts && !fact)
        fact = json_null();
    json_decref(facts);
    return fact;
}

bool store_read_entries(struct store_reader *reader, int64_t run, const char *list,
                        bool (*visit)(void *ctx, json_t *entry), void *ctx, struct error *err)
{
    sqlite3_stmt *rows = sql_start(
        reader, "SELECT json FROM stored_facts WHERE " ENTRIES_OF_LIST " ORDER BY name DESC", "it",
        run, list);

    for (bool more = true; more && sql_row(reader, rows);) {
        json_t *entry = json_loads(sql_text(rows, 0), 0, NULL);

        if (!entry)
            connection_fail(reader, SQLITE_CORRUPT);
        more = entry && visit(ctx, entry);
        json_decref(entry);
    }
    sqlite3_reset(rows);
    return connection_check(reader, err);
}

bool store_read_backups(struct store_reader *reader, const char *rom,
                        bool (*visit)(void *ctx, const struct backup_record *backup), void *ctx,
                        struct error *err)
{
    sqlite3_stmt *rows = sql_start(reader,
                                   "SELECT run, unix_time, bytes,"
                                   " run IN (SELECT id FROM stored_runs WHERE profile_name = ?)"
                                   " FROM stored_backups"
                                   " WHERE rom = ? AND length(CAST(bytes AS BLOB)) = ? ORDER BY id",
                                   "tti", SYNC_PROFILE_NAME, rom, (int64_t)EEPROM_SIZE);

    while (sql_row(reader, rows)) {
        struct backup_record backup = { .run = sqlite3_column_int64(rows, 0),
                                        .unix_time = sql_real(rows, 1),
                                        .before_sync = sqlite3_column_int(rows, 3) };
        text_print(backup.rom, sizeof backup.rom, "%s", rom);
        memcpy(backup.bytes, sqlite3_column_blob(rows, 2), EEPROM_SIZE);
        if (!visit(ctx, &backup))
            break;
    }
    sqlite3_reset(rows);
    return connection_check(reader, err);
}
