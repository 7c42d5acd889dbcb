#include "daemon/store/integrity.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "daemon/store/connection.h"
#include "lib/alloc.h"
#include "lib/text.h"
#include "lib/work_queue.h"

enum { LOWEST_PRIORITY = 19, STEPS_BETWEEN_LOOKS = 1000 };

struct integrity_check {
    struct work job;
    struct work_queue *queue;
    void (*on_damage)(void *ctx, const struct error *err);
    void *ctx;

    struct store_reader *reader;
    _Atomic(sqlite3 *) db; /* once the reader is open */
    atomic_bool cancelled;
    struct error finding; /* the thread's until `damaged` is set */
    bool damaged;
};

/* SQLite checks its own structure. The last page of a long text has none, so look for zeros. */
static const char *const questions[] = {
    "SELECT quick_check FROM pragma_quick_check WHERE quick_check != 'ok' LIMIT 1",
    "SELECT 'the fact ' || name || ' of run ' || run || ' is partly erased' FROM stored_facts"
    " WHERE instr(CAST(json AS BLOB), x'00') LIMIT 1",
    "SELECT 'the record of run ' || id || ' is partly erased' FROM stored_runs"
    " WHERE instr(CAST(profile_text || station_text AS BLOB), x'00') LIMIT 1",
};

static int is_cancelled(void *ctx)
{
    return ((struct integrity_check *)ctx)->cancelled;
}

static void describe(struct integrity_check *check, const char *detail)
{
    /* SQLite's first line only names the schema. */
    const char *line = strncmp(detail, "***", 3) == 0 ? strchr(detail, '\n') : NULL;

    line = line ? line + 1 : detail;
    error_set(&check->finding, ERROR_FAILED, "the database %s is damaged (%.*s)",
              check->reader->path, (int)strcspn(line, "\n"), line);
    error_remedy(&check->finding,
                 "Some results may be lost. Export the runs that you need, and keep this file. "
                 "Then stop the daemon, and continue with a backup or a new database.");
}

static void inspect(void *ctx)
{
    struct integrity_check *check = ctx;
    struct store_reader *reader = check->reader;

    setpriority(PRIO_PROCESS, (id_t)gettid(), LOWEST_PRIORITY);
    if (!connection_open(reader, SQLITE_OPEN_READONLY, &check->finding))
        return;
    sqlite3_progress_handler(reader->db, STEPS_BETWEEN_LOOKS, is_cancelled, check);
    check->db = reader->db;
    for (size_t i = 0; i < COUNT_OF(questions) && !*check->finding.cause; i++) {
        sqlite3_stmt *rows = check->cancelled ? NULL : sql_start(reader, questions[i], "");
        int code;

        if (rows && sql_row(reader, rows))
            describe(check, sql_text(rows, 0));
        sqlite3_reset(rows);
        code = reader->failure & 0xFF;
        if (code == SQLITE_CORRUPT || code == SQLITE_IOERR)
            describe(check, reader->message);
    }
}

static void close_reader(struct integrity_check *check)
{
    check->db = NULL;
    store_reader_close(check->reader);
    check->reader = NULL;
}

static void on_inspected(void *ctx)
{
    struct integrity_check *check = ctx;

    close_reader(check);
    check->damaged = *check->finding.cause;
    if (check->damaged)
        check->on_damage(check->ctx, &check->finding);
}

struct integrity_check *integrity_check_start(const char *path, uv_loop_t *loop,
                                              void (*on_damage)(void *ctx, const struct error *err),
                                              void *ctx)
{
    struct integrity_check *check = alloc_array(1, sizeof *check);

    check->job = (struct work){ .run = inspect, .done = on_inspected, .ctx = check };
    check->on_damage = on_damage;
    check->ctx = ctx;
    check->reader = connection_new(path);
    check->queue = work_queue_new_serial(loop);
    work_queue_submit(check->queue, &check->job);
    return check;
}

void integrity_check_free(struct integrity_check *check)
{
    if (!check)
        return;
    check->cancelled = true;
    /* The progress handler is not called while SQLite walks the pages. */
    if (check->db)
        sqlite3_interrupt(check->db);
    work_queue_cancel(check->queue);
    close_reader(check);
    free(check);
}

const struct error *integrity_damage(const struct integrity_check *check)
{
    return check->damaged ? &check->finding : NULL;
}
