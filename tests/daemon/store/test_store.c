#include <signal.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "daemon/store/schema.h"
#include "daemon/store/store.h"
#include "lib/text.h"
#include "tests/support/scratch.h"

struct fixture {
    struct scratch scratch;
    const char *path;
    struct clock clock;
    uv_loop_t loop;
    struct store *store;
    struct error err;
};

#define STORE_TEST(name)                                                                           \
    static void name##_body(struct fixture *f);                                                    \
    static void name(void **state)                                                                 \
    {                                                                                              \
        name##_body(*state);                                                                       \
    }                                                                                              \
    static void name##_body(struct fixture *f)

static unsigned long free_megabytes = 1000;

/* Takes the place of the C library's. */
int fstatvfs(int fd __attribute__((unused)), struct statvfs *disk)
{
    *disk = (struct statvfs){ .f_frsize = 1000000, .f_blocks = 9999, .f_bavail = free_megabytes };
    return 0;
}

static int set_up(void **state)
{
    struct fixture *f = *state = calloc(1, sizeof *f);

    scratch_open(&f->scratch);
    f->path = scratch_path(&f->scratch, "test.db");
    clock_init(&f->clock);
    return uv_loop_init(&f->loop);
}

static int tear_down(void **state)
{
    struct fixture *f = *state;

    if (f->store)
        store_abandon(f->store);
    uv_run(&f->loop, UV_RUN_DEFAULT);
    int busy = uv_loop_close(&f->loop);
    clock_destroy(&f->clock);
    scratch_close(&f->scratch);
    free(f);
    return busy;
}

static void open_store(struct fixture *f, uv_loop_t *loop)
{
    f->store = store_open(f->path, &f->clock, loop, &f->err);
    if (!f->store)
        fail_msg("%s", f->err.cause);
}

static void close_store(struct fixture *f)
{
    struct store *store = f->store;

    f->store = NULL;
    assert_true(store_close(store, &f->err));
}

/* Asks as another program would. NAN for NULL. */
static double ask(const char *path, const char *sql)
{
    sqlite3 *db;
    sqlite3_stmt *row;

    assert_int_equal(sqlite3_open_v2(path, &db, SQLITE_OPEN_READONLY, NULL), SQLITE_OK);
    if (sqlite3_prepare_v2(db, sql, -1, &row, NULL) != SQLITE_OK)
        fail_msg("%s", sqlite3_errmsg(db));
    assert_int_equal(sqlite3_step(row), SQLITE_ROW);
    double value = sql_real(row, 0);
    sqlite3_finalize(row);
    sqlite3_close(db);
    return value;
}

static void tamper(const char *path, const char *sql)
{
    sqlite3 *db;

    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
}

/* Repeatable, from -1 to 1. */
static double noise(int n, unsigned salt)
{
    unsigned x = ((unsigned)n + 1) * 2654435761u + salt * 40503u;

    x = (x ^ x >> 15) * 2246822519u;
    return (x ^ x >> 13) / 2147483648.0 - 1;
}

/* Cycling in steps of 240 samples, with noise in every field. */
static struct sample nth_sample(int n)
{
    bool charging = n / 240 % 2 == 0;
    double fill = charging ? n % 240 / 240.0 : 1 - n % 240 / 240.0;

    return (struct sample){ .time = 15.0 * n + 0.01 * (1 + noise(n, 0)),
                            .unix_time = 1.8e9 + 15.0 * n,
                            .voltage = 3 + 1.2 * fill + 0.005 * noise(n, 1),
                            .current = (charging ? 0.9 : -0.9) + 0.002 * noise(n, 2),
                            .temperature = 25 + 2 * fill + 0.2 * noise(n, 3),
                            .chamber = 25 + 0.5 * noise(n, 4),
                            .charge = 0.9 * fill,
                            .acr = 0.07 + 0.9 * fill + 0.00025 * noise(n, 5),
                            .step = 1 + n / 240,
                            .cycle = 1 + n / 480,
                            .action = charging ? ACTION_CHARGE : ACTION_DISCHARGE,
                            .phase = PHASE_BREAK_IN,
                            .set_point = 25,
                            .mark = n % 480 == 239 ? MARK_FULL : MARK_NONE,
                            .flags = n % 240 == 239 ? SAMPLE_LAST : 0 };
}

static void add_samples(struct store *store, int64_t run, int from, int to)
{
    for (int n = from; n < to; n++) {
        struct sample sample = nth_sample(n);
        store_add_sample(store, run, &sample, "Charge at 900 mA until 4.2 V");
    }
}

static bool expect_sample(void *ctx, const struct sample *got)
{
    struct sample want = nth_sample((*(int *)ctx)++);

    assert_near(got->time, want.time, 0.00051);
    assert_near(got->unix_time, want.unix_time, 0.00051);
    assert_near(got->voltage, want.voltage, 5.1e-6);
    assert_near(got->current, want.current, 5.1e-7);
    assert_near(got->temperature, want.temperature, 0.00251);
    assert_near(got->chamber, want.chamber, 0.00251);
    assert_near(got->charge, want.charge, 5.1e-7);
    assert_near(got->acr, want.acr, 5.1e-7);
    assert_true(got->step == want.step && got->cycle == want.cycle && got->set_point == 25);
    assert_true(got->action == want.action && got->phase == want.phase);
    assert_true(got->mark == want.mark && got->flags == want.flags);
    return true;
}

/* Checks each of the run's samples, and returns how many there are. */
static int stored_samples(const char *path, int64_t run)
{
    struct error err;
    struct store_reader *reader = store_reader_open(path, &err);
    int count = 0;

    assert_non_null(reader);
    assert_true(store_read_samples(reader, run, -INFINITY, INFINITY, expect_sample, &count, &err));
    store_reader_close(reader);
    return count;
}

static void count_call(void *ctx)
{
    ++*(int *)ctx;
}

STORE_TEST(samples_come_back_across_a_restart_and_through_the_views)
{
    open_store(f, NULL);
    add_samples(f->store, 1, 0, 300);
    close_store(f);
    open_store(f, NULL);
    add_samples(f->store, 1, 300, 1000);
    close_store(f);

    assert_int_equal(stored_samples(f->path, 1), 1000);
    struct sample want = nth_sample(719);
    const char *columns[] = { "time_s",        "unix_time_s", "voltage_v",      "current_a",
                              "temperature_c", "chamber_c",   "charge_mah/1e3", "acr_mah/1e3" };
    const double values[] = { want.time,        want.unix_time, want.voltage, want.current,
                              want.temperature, want.chamber,   want.charge,  want.acr };
    for (int i = 0; i < 8; i++) {
        char sql[200];
        text_print(sql, sizeof sql, "SELECT %s FROM samples WHERE step = 3 AND mark = 'full'",
                   columns[i]);
        assert_near(ask(f->path, sql), values[i], i == 2 || i == 3 || i > 5 ? 6e-6 : 0.003);
    }
    assert_near(ask(f->path, "SELECT count(*) FROM samples"), 1000, 0);
    assert_near(ask(f->path, "SELECT end_s - start_s FROM steps WHERE step = 2"), 239 * 15, 0.03);
}

STORE_TEST(small_and_missing_values_survive)
{
    struct sample samples[4] = { nth_sample(0), nth_sample(1), sample_blank(), nth_sample(1) };
    size_t count;

    samples[1].current = -3.012e-6;
    samples[1].charge = -0.000000837;
    samples[1].temperature = 39.875;
    samples[2].step = 1;
    samples[2].acr = 0.25;
    samples[3].voltage = INFINITY;
    f->store = store_open(NULL, &f->clock, NULL, &f->err);
    for (int i = 0; i < 4; i++)
        store_add_sample(f->store, 1, &samples[i], NULL);
    assert_true(store_read_chunk(store_startup_reader(f->store), 1, -INFINITY, samples, 4, &count,
                                 &f->err));

    assert_int_equal(count, 4); /* although the last two had no later time */
    assert_near(samples[1].current, -3.012e-6, 1e-15);
    assert_near(samples[1].charge, -0.000000837, 1e-15);
    assert_near(samples[1].temperature, 39.875, 0);
    assert_true(isnan(samples[2].voltage) && isnan(samples[2].current));
    assert_true(isnan(samples[2].charge) && isnan(samples[2].unix_time));
    assert_near(samples[2].acr, 0.25, 0);
    assert_true(isnan(samples[3].voltage) && samples[3].time > samples[2].time);
}

static bool expect_run(void *ctx, const struct run_record *run)
{
    assert_string_equal(run->cell, "'); DROP TABLE stored_runs; --");
    assert_string_equal(run->profile_text, "[cell]");
    assert_string_equal(run->reason, "too hot");
    assert_true(run->state == RUN_TRIPPED && run->simulated);
    assert_true(run->created == 10 && run->started == 20 && run->ended == 40);
    count_call(ctx);
    return true;
}

static bool expect_event(void *ctx, const struct event *event)
{
    assert_true(event->kind == EVENT_TRIPPED && isnan(event->time) && event->unix_time == 40);
    assert_string_equal(event->code, "hot");
    assert_string_equal(event->remedy, "Wait.");
    count_call(ctx);
    return true;
}

static bool expect_backup(void *ctx, const struct backup_record *backup)
{
    assert_true(backup->run == 1 && backup->bytes[31] == 0xAB);
    count_call(ctx);
    return true;
}

STORE_TEST(runs_events_facts_and_backups_come_back)
{
    const struct run_record run = { .cell = "'); DROP TABLE stored_runs; --",
                                    .profile_text = "[cell]",
                                    .simulated = true,
                                    .created = 10,
                                    .started = NAN };
    int seen = 0;

    open_store(f, NULL);
    assert_int_equal(store_add_run(f->store, &run), 1);
    store_set_state(f->store, 1, RUN_RUNNING, "", 20);
    store_set_state(f->store, 1, RUN_RUNNING, "", 30);
    store_set_state(f->store, 1, RUN_TRIPPED, "too hot", 40);
    store_add_event(f->store,
                    &(struct event){ EVENT_TRIPPED, 1, "A", NAN, 40, "hot", "", "Wait." });
    store_add_backup(f->store, &(struct backup_record){ "30.01", 1, 5, { [31] = 0xAB } });
    store_set_fact(f->store, 1, "gone", "1");
    store_set_fact(f->store, 1, "result", "2");
    close_store(f);
    open_store(f, NULL);
    store_set_fact(f->store, 1, "result", "3");
    store_set_fact(f->store, 1, "gone", NULL);
    store_set_fact(f->store, 1, "result",
                   "{\"tables\": {\"temperatures_c\": [0, 10], \"full_mah\": [948, 957]}}");
    assert_int_equal(store_add_run(f->store, &run), 2);

    struct store_reader *reader = store_startup_reader(f->store);
    assert_true(store_read_runs(reader, 1, expect_run, &seen, &f->err));
    assert_true(store_read_events(reader, 1, expect_event, &seen, &f->err));
    assert_true(store_read_backups(reader, "30.01", expect_backup, &seen, &f->err));
    assert_int_equal(seen, 3);
    json_t *facts = store_read_facts(reader, 1, &f->err);
    assert_int_equal(json_object_size(facts), 1);
    json_decref(facts);
    assert_near(ask(f->path, "SELECT full_mah FROM gauge_tables WHERE temperature_c = 10"), 957, 0);
    assert_false(store_read_runs(reader, 3, expect_run, &seen, &f->err));
    assert_int_equal(f->err.kind, ERROR_INPUT);
}

STORE_TEST(a_sample_takes_at_most_40_bytes_with_64_runs_in_turn)
{
    enum { RUNS = 64, SAMPLES = 1500 };
    struct stat file;

    open_store(f, NULL);
    for (int n = 0; n < SAMPLES; n++)
        for (int run = 1; run <= RUNS; run++)
            add_samples(f->store, run, n + 2000, n + 2001);
    close_store(f);
    assert_int_equal(stat(f->path, &file), 0);
    print_message("%.1f bytes a sample\n", (double)file.st_size / (RUNS * SAMPLES));
    assert_in_range(file.st_size, 1, 40 * RUNS * SAMPLES);
}

STORE_TEST(a_failing_disk_is_trouble_and_loses_nothing)
{
    int synced = 0;

    open_store(f, NULL);
    add_samples(f->store, 1, 0, 50);
    store_sync(f->store, count_call, &synced);
    assert_int_equal(synced, 0);
    clock_advance(&f->clock, 0.001);
    assert_int_equal(synced, 1);

    store_fail_commits(f->store, SQLITE_FULL);
    for (int n = 50; n < 400; n += 50) {
        add_samples(f->store, 1, n, n + 50);
        clock_advance(&f->clock, 2);
        assert_contains(store_trouble(f->store)->cause, "disk is full");
    }
    store_sync(f->store, count_call, &synced);
    clock_advance(&f->clock, 100);
    assert_int_equal(synced, 1);
    assert_int_equal(stored_samples(f->path, 1), 50);

    store_fail_commits(f->store, 0);
    clock_advance(&f->clock, 2);
    assert_null(store_trouble(f->store));
    assert_int_equal(synced, 2);
    assert_int_equal(stored_samples(f->path, 1), 400);

    add_samples(f->store, 1, 400, 401);
    store_fail_commits(f->store, SQLITE_IOERR);
    assert_false(store_close(f->store, &f->err));
    f->store = NULL;
    assert_contains(f->err.cause, "I/O error");
}

STORE_TEST(writes_that_the_system_refuses_are_made_later)
{
    struct rlimit before;
    int synced = 0;

    open_store(f, NULL);
    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &before);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 200000, before.rlim_max });
    for (int n = 0; n < 6000; n += 100) {
        add_samples(f->store, 1, n, n + 100);
        store_sync(f->store, count_call, &synced);
        clock_advance(&f->clock, 1);
    }
    setrlimit(RLIMIT_FSIZE, &before);
    assert_non_null(store_trouble(f->store));
    assert_in_range(synced, 1, 59);
    assert_int_equal(stored_samples(f->path, 1), 100 * synced);
    clock_advance(&f->clock, 2);
    assert_int_equal(synced, 60);
    assert_int_equal(stored_samples(f->path, 1), 6000);
}

STORE_TEST(low_space_is_trouble_before_anything_fails)
{
    int synced = 0;

    open_store(f, NULL);
    free_megabytes = 20;
    add_samples(f->store, 1, 0, 1);
    store_sync(f->store, count_call, &synced);
    clock_advance(&f->clock, 1);
    assert_int_equal(synced, 1);
    assert_near(store_free_space(f->store), 20e6, 0);
    assert_contains(store_trouble(f->store)->cause, "nearly full");
    free_megabytes = 40;
    clock_advance(&f->clock, 10);
    assert_non_null(store_trouble(f->store));
    free_megabytes = 1000;
    clock_advance(&f->clock, 10);
    assert_null(store_trouble(f->store));
}

STORE_TEST(a_crash_costs_the_last_second)
{
    open_store(f, NULL);
    store_commit_every(f->store, 1);
    for (int n = 0; n < 10; n++) {
        clock_advance(&f->clock, 15);
        add_samples(f->store, 1, n, n + 1);
    }
    store_abandon(f->store);
    f->store = NULL;
    assert_int_equal(stored_samples(f->path, 1), 9);
}

STORE_TEST(foreign_newer_and_busy_files_are_refused)
{
    open_store(f, NULL);
    assert_null(store_open(f->path, &f->clock, NULL, &f->err));
    assert_contains(f->err.cause, "in use");
    close_store(f);

    tamper(f->path, "PRAGMA user_version = 999");
    assert_null(store_open(f->path, &f->clock, NULL, &f->err));
    assert_contains(f->err.cause, "newer");
    assert_null(store_reader_open(f->path, &f->err));
    assert_contains(f->err.cause, "newer");

    const char *other = scratch_path(&f->scratch, "other.db");
    tamper(other, "CREATE TABLE recipes (name)");
    assert_null(store_open(other, &f->clock, NULL, &f->err));
    assert_contains(f->err.cause, "another program's");
    assert_near(ask(other, "SELECT journal_mode = 'delete' FROM pragma_journal_mode"), 1, 0);

    const char *text = scratch_file(&f->scratch, "notes.txt", "not a database at all");
    assert_null(store_open(text, &f->clock, NULL, &f->err));
    assert_int_equal(f->err.kind, ERROR_INPUT);
    assert_null(store_reader_open(scratch_path(&f->scratch, "absent.db"), &f->err));
    assert_contains(f->err.cause, "No such file");
}

STORE_TEST(migrations_apply_once_and_all_or_none)
{
    const char *migrations[] = { "CREATE TABLE t (a); INSERT INTO t VALUES (1)", NULL, NULL, NULL };
    struct store_reader *connection = connection_new(f->path);

    assert_true(connection_open(connection, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, &f->err));
    assert_true(schema_migrate(connection, migrations, &f->err));
    migrations[1] = "UPDATE t SET a = a + 1";
    migrations[2] = "UPDATE missing SET a = 0";
    assert_false(schema_migrate(connection, migrations, &f->err));
    assert_near(ask(f->path, "SELECT a FROM t"), 1, 0);
    assert_near(ask(f->path, "PRAGMA user_version"), 1, 0);

    migrations[2] = "UPDATE t SET a = a * 10";
    assert_true(schema_migrate(connection, migrations, &f->err));
    assert_true(schema_migrate(connection, migrations, &f->err));
    assert_near(ask(f->path, "SELECT a FROM t"), 20, 0);
    assert_near(ask(f->path, "PRAGMA user_version"), 3, 0);
    store_reader_close(connection);
}

struct plot {
    int next, buckets; /* next: the sample that the next bucket should begin with */
    double width;
};

static bool expect_bucket(void *ctx, const struct sample_bucket *bucket)
{
    struct plot *plot = ctx;
    struct extremes voltage = { NAN, NAN }, current = { NAN, NAN };

    assert_near(bucket->first, nth_sample(plot->next).time, 0.001);
    for (int i = 0; i < bucket->count; i++) {
        struct sample s = nth_sample(plot->next++);
        voltage = (struct extremes){ fmin(voltage.min, s.voltage), fmax(voltage.max, s.voltage) };
        current = (struct extremes){ fmin(current.min, s.current), fmax(current.max, s.current) };
    }
    assert_near(bucket->last, nth_sample(plot->next - 1).time, 0.001);
    assert_near(bucket->voltage.min, voltage.min, 6e-6);
    assert_near(bucket->voltage.max, voltage.max, 6e-6);
    assert_near(bucket->current.min, current.min, 6e-7);
    assert_near(bucket->current.max, current.max, 6e-7);
    assert_true(bucket->last - bucket->first <= 3 * plot->width);
    plot->buckets++;
    return true;
}

static bool count_mark(void *ctx, const struct sample *sample)
{
    int n = 480 * (*(int *)ctx)++ + 239;

    return expect_sample(&n, sample);
}

static bool count_step(void *ctx, const struct step_record *step)
{
    assert_int_equal(step->step, ++*(int *)ctx);
    assert_near(step->end, nth_sample(240 * step->step - 1).time, 0.001);
    assert_contains(step->description, "900 mA");
    return true;
}

STORE_TEST(buckets_hold_every_sample_once_with_its_extremes)
{
    const int views[][3] = { { 0, 28799, 1000 }, { 0, 28799, 7 },   { 1234, 20001, 100 },
                             { 9990, 10100, 1 }, { 500, 540, 900 }, { 77, 77, 10 } };
    int marks = 0, steps = 0;

    open_store(f, NULL);
    add_samples(f->store, 1, 0, 10003);
    close_store(f); /* leaves summaries unfinished */
    open_store(f, NULL);
    add_samples(f->store, 1, 10003, 28800);

    struct store_reader *reader = store_startup_reader(f->store);
    for (size_t i = 0; i < sizeof views / sizeof *views; i++) {
        int first = views[i][0], last = views[i][1], wanted = views[i][2];
        struct plot plot = { .next = first, .width = 15.0 * (last - first + 1) / wanted };
        assert_true(store_read_buckets(reader, 1, 15.0 * first - 1, 15.0 * last + 1, wanted,
                                       expect_bucket, &plot, &f->err));
        assert_int_equal(plot.next, last + 1);
        assert_in_range(plot.buckets, fmin(wanted / 2.0, last - first + 1), wanted);
    }
    assert_true(store_read_buckets(reader, 2, -INFINITY, INFINITY, 9, NULL, NULL, &f->err));
    assert_true(store_read_marks(reader, 1, count_mark, &marks, &f->err));
    assert_true(store_read_steps(reader, 1, count_step, &steps, &f->err));
    assert_true(marks == 60 && steps == 120);
}

struct slow_query {
    uv_sem_t release;
    int finished;
    struct sample last;
};

static void wait_for_release(struct store_reader *reader __attribute__((unused)), void *ctx)
{
    uv_sem_wait(&((struct slow_query *)ctx)->release);
}

static void read_last(struct store_reader *reader, void *ctx)
{
    struct error err;

    store_read_last_sample(reader, 1, &((struct slow_query *)ctx)->last, &err);
}

static void release(void *ctx)
{
    struct slow_query *query = ctx;

    query->finished++;
    uv_sem_post(&query->release);
}

STORE_TEST(a_long_query_holds_up_neither_commits_nor_other_queries)
{
    struct slow_query query = { 0 };
    int synced = 0, n = 99;

    uv_sem_init(&query.release, 0);
    open_store(f, &f->loop);
    store_query(f->store, wait_for_release, release, &query);
    add_samples(f->store, 1, 0, 100);
    store_sync(f->store, count_call, &synced);
    while (!synced)
        uv_run(&f->loop, UV_RUN_ONCE);
    store_query(f->store, read_last, release, &query);
    uv_run(&f->loop, UV_RUN_DEFAULT);
    assert_int_equal(query.finished, 2);
    expect_sample(&n, &query.last);
    uv_sem_destroy(&query.release);
}

STORE_TEST(the_loop_goes_on_while_the_writer_is_held_up)
{
    sqlite3 *other;
    int synced = 0;

    open_store(f, &f->loop);
    sqlite3_open(f->path, &other);
    assert_int_equal(sqlite3_exec(other, "BEGIN IMMEDIATE", NULL, NULL, NULL), SQLITE_OK);
    add_samples(f->store, 1, 0, 1);
    store_sync(f->store, count_call, &synced);
    for (int n = 1; n < 500; n++) {
        add_samples(f->store, 1, n, n + 1);
        uv_run(&f->loop, UV_RUN_NOWAIT);
    }
    assert_int_equal(stored_samples(f->path, 1), 0);
    assert_null(store_trouble(f->store));
    f->loop.time += 61000; /* lasts until the loop next reads the clock */
    assert_contains(store_trouble(f->store)->cause, "for a minute");
    sqlite3_close(other);
    close_store(f);
    assert_int_equal(stored_samples(f->path, 1), 500);
}

STORE_TEST(a_live_database_commits_by_itself_and_can_be_copied)
{
    const char *copy = scratch_path(&f->scratch, "copy.db");
    uv_async_t alive;

    uv_async_init(&f->loop, &alive, NULL);
    open_store(f, &f->loop);
    store_commit_every(f->store, 0.01);
    add_samples(f->store, 1, 0, 300);
    for (int tries = 0; tries < 6000 && stored_samples(f->path, 1) < 300; tries++) {
        uv_sleep(10);
        uv_run(&f->loop, UV_RUN_NOWAIT);
    }
    uv_close((uv_handle_t *)&alive, NULL);
    uv_run(&f->loop, UV_RUN_NOWAIT);
    assert_true(store_copy(store_startup_reader(f->store), copy, &f->err));
    assert_int_equal(stored_samples(copy, 1), 300);
    assert_near(ask(copy, "SELECT journal_mode = 'delete' FROM pragma_journal_mode"), 1, 0);
    assert_false(store_copy(store_startup_reader(f->store), copy, &f->err));
    assert_contains(f->err.remedy, "never replaces");
}

static void close_from_callback(void *ctx)
{
    close_store(ctx);
}

STORE_TEST(a_callback_may_close_the_store)
{
    int synced = 0;

    open_store(f, &f->loop);
    add_samples(f->store, 1, 0, 5);
    store_sync(f->store, close_from_callback, f);
    store_sync(f->store, count_call, &synced);
    uv_run(&f->loop, UV_RUN_DEFAULT);
    assert_int_equal(synced, 0);
    assert_int_equal(stored_samples(f->path, 1), 5);
}

#define WITH_FIXTURE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_FIXTURE(samples_come_back_across_a_restart_and_through_the_views),
        WITH_FIXTURE(small_and_missing_values_survive),
        WITH_FIXTURE(runs_events_facts_and_backups_come_back),
        WITH_FIXTURE(a_sample_takes_at_most_40_bytes_with_64_runs_in_turn),
        WITH_FIXTURE(a_failing_disk_is_trouble_and_loses_nothing),
        WITH_FIXTURE(writes_that_the_system_refuses_are_made_later),
        WITH_FIXTURE(low_space_is_trouble_before_anything_fails),
        WITH_FIXTURE(a_crash_costs_the_last_second),
        WITH_FIXTURE(foreign_newer_and_busy_files_are_refused),
        WITH_FIXTURE(migrations_apply_once_and_all_or_none),
        WITH_FIXTURE(buckets_hold_every_sample_once_with_its_extremes),
        WITH_FIXTURE(a_long_query_holds_up_neither_commits_nor_other_queries),
        WITH_FIXTURE(the_loop_goes_on_while_the_writer_is_held_up),
        WITH_FIXTURE(a_live_database_commits_by_itself_and_can_be_copied),
        WITH_FIXTURE(a_callback_may_close_the_store),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
