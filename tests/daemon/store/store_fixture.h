/* store_fixture.h - a database in a scratch folder, and samples to fill it with. */
#ifndef TESTS_DAEMON_STORE_STORE_FIXTURE_H
#define TESTS_DAEMON_STORE_STORE_FIXTURE_H

#include <sqlite3.h>
#include <stdlib.h>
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

static inline int set_up(void **state)
{
    struct fixture *f = *state = calloc(1, sizeof *f);

    scratch_open(&f->scratch);
    f->path = scratch_path(&f->scratch, "test.db");
    clock_init(&f->clock);
    return uv_loop_init(&f->loop);
}

static inline int tear_down(void **state)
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

static inline void open_store(struct fixture *f, uv_loop_t *loop)
{
    f->store = store_open(f->path, &f->clock, loop, &f->err);
    if (!f->store)
        fail_msg("%s", f->err.cause);
}

static inline void close_store(struct fixture *f)
{
    struct store *store = f->store;

    f->store = NULL;
    assert_true(store_close(store, &f->err));
}

/* Asks as another program would. NAN for NULL. */
static inline double ask(const char *path, const char *sql)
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

/* Repeatable, from -1 to 1. */
static inline double noise(int n, unsigned salt)
{
    unsigned x = ((unsigned)n + 1) * 2654435761u + salt * 40503u;

    x = (x ^ x >> 15) * 2246822519u;
    return (x ^ x >> 13) / 2147483648.0 - 1;
}

/* Cycling in steps of 240 samples, with noise in every field. */
static inline struct sample nth_sample(int n)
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

static inline void add_samples(struct store *store, int64_t run, int from, int to)
{
    for (int n = from; n < to; n++) {
        struct sample sample = nth_sample(n);
        store_add_sample(store, run, &sample, "Charge at 900 mA until 4.2 V");
    }
}

static inline bool expect_sample(void *ctx, const struct sample *got)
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
static inline int stored_samples(const char *path, int64_t run)
{
    struct error err;
    struct store_reader *reader = store_reader_open(path, &err);
    int count = 0;

    assert_non_null(reader);
    assert_true(store_read_samples(reader, run, -INFINITY, INFINITY, expect_sample, &count, &err));
    store_reader_close(reader);
    return count;
}

static inline void count_call(void *ctx)
{
    ++*(int *)ctx;
}

#define WITH_FIXTURE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

#endif
