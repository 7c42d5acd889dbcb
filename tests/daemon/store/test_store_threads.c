/* The store on a real loop, with its writer and readers on threads. */
#include "tests/daemon/store/store_fixture.h"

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_FIXTURE(a_long_query_holds_up_neither_commits_nor_other_queries),
        WITH_FIXTURE(the_loop_goes_on_while_the_writer_is_held_up),
        WITH_FIXTURE(a_live_database_commits_by_itself_and_can_be_copied),
        WITH_FIXTURE(a_callback_may_close_the_store),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
