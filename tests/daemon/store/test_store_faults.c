/* The store on a failing or full disk, after a crash, and on files of other versions. */
#include <signal.h>
#include <sys/resource.h>

#include "tests/daemon/store/store_fixture.h"

static void tamper(const char *path, const char *sql)
{
    sqlite3 *db;

    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_FIXTURE(a_failing_disk_is_trouble_and_loses_nothing),
        WITH_FIXTURE(writes_that_the_system_refuses_are_made_later),
        WITH_FIXTURE(low_space_is_trouble_before_anything_fails),
        WITH_FIXTURE(a_crash_costs_the_last_second),
        WITH_FIXTURE(foreign_newer_and_busy_files_are_refused),
        WITH_FIXTURE(migrations_apply_once_and_all_or_none),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
