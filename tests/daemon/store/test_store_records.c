/* What is stored comes back: samples, runs, events and buckets. */
#include "tests/daemon/store/store_fixture.h"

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
    store_add_backup(f->store, &(struct backup_record){ "30.01", 1, 5, { [31] = 0xAB }, false });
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_FIXTURE(samples_come_back_across_a_restart_and_through_the_views),
        WITH_FIXTURE(small_and_missing_values_survive),
        WITH_FIXTURE(runs_events_facts_and_backups_come_back),
        WITH_FIXTURE(a_sample_takes_at_most_40_bytes_with_64_runs_in_turn),
        WITH_FIXTURE(buckets_hold_every_sample_once_with_its_extremes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
