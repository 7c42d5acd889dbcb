/* Runs that are held, skipped through, carried on, or cannot be taken up. */
#include "tests/support/scenario.h"

static const char discharge[] = STEPS(STEP("Discharge at 500 mA for 10 min"));
static const char charge[] = STEPS(STEP("Charge at 500 mA for 2 min"));

static bool carry_on(struct bench *bench, int64_t ended, int64_t *run, struct error *err)
{
    struct stored_run *stored =
        stored_run_read(store_startup_reader(bench->rehearsal.store), ended, err);
    bool started = stored && station_carry_on(bench->rehearsal.station, stored, run, err);

    stored_run_free(stored);
    return started;
}

static void assert_state(struct bench *bench, int64_t run, const char *state)
{
    json_t *result = result_of(bench, run);

    assert_string_equal(string_in(result, "state"), state);
    json_decref(result);
}

TEST(a_held_queue_waits_across_a_restart)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), discharge, -0.5);

    int64_t queued = start(&bench, charge, 0, 1);
    assert_false(status(&bench, 0).queue[0].waits_for_resume);
    station_hold_queue(bench.rehearsal.station, 0);
    assert_ok(station_stop(bench.rehearsal.station, 0, 0, &err));
    pass(&bench, 600);
    crash(&bench, 5);
    pass(&bench, 600);
    assert_true(status(&bench, 0).queue[0].waits_for_resume && status(&bench, 0).outputs_off);
    assert_ok(station_resume(bench.rehearsal.station, 0, &err));
    assert_int_equal(status(&bench, 0).run, queued);
    bench_close(&bench);
}

TEST(a_stopped_run_is_carried_on_by_a_new_one_whose_result_covers_both)
{
    for (int bare = 0; bare < 2; bare++) {
        struct bench bench;
        struct error refusal;
        int64_t second, third;

        open_started(&bench, bare ? bare_cell() : sim_defaults(), SMALL_GAUGE);
        pass_until(&bench, status(&bench, 0).set_point == 0 && drawing(&bench, 0, 0.9), 50000);
        assert_ok(station_stop(bench.rehearsal.station, 0, 0, &err));
        pass(&bench, 600);
        assert_ok(carry_on(&bench, 1, &second, &err));
        assert_finishes(&bench);
        assert_not_logged(&bench, "lost");
        assert_state(&bench, 1, "stopped");
        assert_false(carry_on(&bench, 1, &third, &refusal));

        json_t *result = result_of(&bench, second),
               *real = rehearsal_true_tables(&bench.rehearsal, 0);
        assert_near(number_in(result, "continues"), 1, 0);
        for (size_t i = 0; i < 2; i++)
            assert_near(
                number_at(json_object_get(json_object_get(result, "tables_unrounded"), "full_mah"),
                          i),
                number_at(json_object_get(real, "full_mah"), i), bare ? 5 : 2);
        json_decref(real);
        json_decref(result);
        bench_close(&bench);
    }
}

TEST(another_run_in_between_loses_the_count)
{
    for (int bare = 0; bare < 2; bare++) {
        struct bench bench;
        int64_t run;

        open_running(&bench, bare ? bare_cell() : sim_defaults(), discharge, -0.5);
        assert_ok(station_stop(bench.rehearsal.station, 0, 0, &err));
        pass(&bench, 10);
        start(&bench, charge, 0, 1);
        assert_finishes(&bench);
        assert_ok(carry_on(&bench, 1, &run, &err));
        assert_finishes(&bench);
        assert_contains(bench.log.data, "count-lost");
        bench_close(&bench);
    }
}

TEST(a_hot_cells_neighbour_is_carried_on_before_its_queue_and_the_hot_cell_never)
{
    struct sim_options options = sim_defaults();
    struct bench bench;
    struct error refusal;
    int64_t run;

    options.channels = 2;
    bench_open(&bench, options, NULL);
    start(&bench, discharge, 0, 2);
    pass_until(&bench, drawing(&bench, 1, -0.5), 600);
    start(&bench, charge, 1, 1);
    inject(&bench, 0, "cell", "overheating", 300);
    pass_until(&bench, logged(&bench, "2 tripped hot-neighbour"), 600);
    pass(&bench, 3600);
    for (int i = 0; i < 2; i++)
        assert_ok(station_reset(bench.rehearsal.station, i, &err));
    pass(&bench, 10);
    assert_false(carry_on(&bench, 1, &run, &refusal));
    assert_contains(refusal.cause, "the cell warms by");
    assert_ok(carry_on(&bench, 2, &run, &err));
    assert_int_equal(status(&bench, 1).run, run);
    pass_until(&bench, logged(&bench, "2 finished"), 1200);
    assert_near(truth(&bench, 1).charge, -0.5 / 6, 0.002);
    bench_close(&bench);
}

TEST(a_run_that_cannot_be_taken_up_waits_for_the_right_station)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), discharge, -0.5);

    char *name = (char *)bench.rehearsal.config->channels[0].name;
    store_startup_reader(bench.rehearsal.store);
    rehearsal_kill(&bench.rehearsal);
    name[0] = 'A';
    assert_ok(rehearsal_revive(&bench.rehearsal, &err));
    pass(&bench, 600);
    assert_contains(bench.log.data, "needs-person cannot-resume");
    assert_state(&bench, 1, "interrupted");
    assert_false(truth(&bench, 0).load_on);
    rehearsal_kill(&bench.rehearsal);
    name[0] = '1';
    assert_ok(rehearsal_revive(&bench.rehearsal, &err));
    assert_finishes(&bench);
    assert_near(truth(&bench, 0).charge, -0.5 / 6, 0.002);
    bench_close(&bench);
}

TEST(a_step_can_be_skipped_but_not_the_preflight_or_a_wait_for_safety)
{
    struct bench bench;
    struct error refusal;

    open_started(&bench, sim_defaults(),
                 STEPS(STEP("Soak at -15 C for 1 min") STEP("Discharge at 500 mA for 10 min")
                           STEP("Soak at 25 C for 1 min") STEP("Charge at 500 mA for 1 min")));
    pass(&bench, 60);
    assert_false(station_skip(bench.rehearsal.station, 0, &refusal));
    assert_contains(refusal.cause, "preflight");
    pass_until(&bench, drawing(&bench, 0, -0.5), 20000);
    for (int i = 0; i < 2; i++) {
        pass(&bench, 10);
        assert_ok(station_skip(bench.rehearsal.station, 0, &err));
    }
    pass(&bench, 10);
    assert_false(station_skip(bench.rehearsal.station, 0, &refusal));
    assert_contains(refusal.cause, "safe temperature");
    assert_finishes(&bench);
    assert_near(truth(&bench, 0).total_abuse, 0, 0);
    assert_near(truth(&bench, 0).charge, 0.5 * 50 / 3600, 0.001);
    bench_close(&bench);
}

TEST(a_step_that_is_skipped_while_paused_says_so)
{
    struct bench bench;

    open_running(&bench, sim_defaults(),
                 STEPS(STEP("Discharge at 500 mA for 10 min") STEP("Rest for 1 min")), -0.5);
    pass(&bench, 60);

    int64_t run = status(&bench, 0).run;
    assert_ok(station_pause(bench.rehearsal.station, 0, &err));
    pass(&bench, 600);
    assert_contains(status(&bench, 0).remedy, "`cellbench resume`");
    assert_ok(station_skip(bench.rehearsal.station, 0, &err));
    assert_ok(station_resume(bench.rehearsal.station, 0, &err));
    assert_finishes(&bench);

    json_t *result = result_of(&bench, run), *steps = json_object_get(result, "steps");
    json_t *skipped = json_array_get(steps, json_array_size(steps) - 2);
    assert_string_equal(string_in(skipped, "end_reason"), "skipped");
    assert_near(number_in(skipped, "end_s") - number_in(skipped, "start_s"), 60, 10);
    json_decref(result);
    bench_close(&bench);
}

TEST(a_remedy_names_the_channel_where_there_are_several)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.channels = 2;
    open_running(&bench, options, discharge, -0.5);
    assert_ok(station_pause(bench.rehearsal.station, 0, &err));
    assert_string_equal(status(&bench, 0).remedy, "Continue with `cellbench resume --channel 1`.");
    bench_close(&bench);
}

TEST(resume_says_how_to_wake_a_sleeping_chip)
{
    struct sim_options options = sim_defaults();
    struct bench bench;
    struct error refusal;

    options.channels = 2;
    options.new_packs = true;
    open_started(&bench, options, discharge);
    pass(&bench, 60);
    assert_false(station_resume(bench.rehearsal.station, 0, &refusal));
    assert_contains(refusal.cause, "is not paused");
    assert_contains(refusal.cause, "asleep");
    assert_contains(refusal.remedy, "--channel 1 --cell-voltage 3.7V`, with your reading.");
    bench_close(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_that_is_skipped_while_paused_says_so),
        cmocka_unit_test(a_remedy_names_the_channel_where_there_are_several),
        cmocka_unit_test(resume_says_how_to_wake_a_sleeping_chip),
        cmocka_unit_test(a_held_queue_waits_across_a_restart),
        cmocka_unit_test(a_stopped_run_is_carried_on_by_a_new_one_whose_result_covers_both),
        cmocka_unit_test(another_run_in_between_loses_the_count),
        cmocka_unit_test(
            a_hot_cells_neighbour_is_carried_on_before_its_queue_and_the_hot_cell_never),
        cmocka_unit_test(a_run_that_cannot_be_taken_up_waits_for_the_right_station),
        cmocka_unit_test(a_step_can_be_skipped_but_not_the_preflight_or_a_wait_for_safety),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
