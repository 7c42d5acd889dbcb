/* Several channels: shared chambers, supplies and buses, and the queue. */
#include "tests/support/bench.h"

static const char two_temperatures[] = STEPS(STEP("Discharge at 500 mA for 20 min") STEP(
    "Soak at 30 C for 1 min") STEP("Discharge at 400 mA for 1 min"));
static const char brief[] = STEPS(STEP("Discharge at 500 mA for 2 min"));
static const char cold[] = STEPS(STEP("Soak at 20 C for 1 min"));

static struct sim_options channels(int count)
{
    struct sim_options options = sim_defaults();

    options.channels = count;
    return options;
}

TEST(the_chamber_waits_for_the_slowest_and_a_stopped_channel_drops_out)
{
    struct bench bench;

    bench_open(&bench, channels(3), NULL);
    start(&bench, two_temperatures, 0, 2);
    pass(&bench, 300);
    start(&bench, two_temperatures, 2, 1);
    pass_until(&bench, strstr(status(&bench, 0).reason, "other channels"), 1500);
    assert_near(status(&bench, 0).set_point, 25, 0);
    assert_ok(station_stop(bench.rehearsal.station, 1, 0, &err));
    pass(&bench, 10);
    assert_false(truth(&bench, 0).fets_conduct);
    assert_true(drawing(&bench, 2, -0.5));
    pass_until(&bench, status(&bench, 0).set_point == 30, 400);
    assert_contains(status(&bench, 2).step, "soak");
    pass_until(&bench, logged(&bench, "1 finished") && logged(&bench, "3 finished"), 3000);
    pass(&bench, 5);
    assert_near(status(&bench, 0).set_point, bench.rehearsal.config->ambient, 0);
    bench_close(&bench);
}

TEST(an_interrupted_channel_holds_the_chamber_for_a_bounded_time)
{
    struct bench bench;

    bench_open(&bench, channels(2), "[station]\nhold_limit = 30 min\n");
    start(&bench, two_temperatures, 0, 2);
    pass(&bench, 600);
    inject(&bench, 1, "adapter", "dropped", 2500);
    pass(&bench, 1750);
    assert_near(status(&bench, 0).set_point, 25, 0);
    pass(&bench, 100);
    assert_near(status(&bench, 0).set_point, 30, 0);
    pass_until(&bench, drawing(&bench, 1, -0.5), 5000);
    assert_true(logged(&bench, "1 finished"));
    assert_near(status(&bench, 1).chamber, 25, 1.6);
    bench_close(&bench);
}

TEST(a_hot_cell_stops_its_own_chamber_and_no_other)
{
    struct sim_options options = channels(3);
    struct bench bench;

    options.channels_per_chamber = 2;
    bench_open(&bench, options, NULL);
    start(&bench, STEPS(STEP("Soak at 30 C for 1 min") STEP("Discharge at 300 mA for 1 h")), 0, 3);
    pass_until(&bench, drawing(&bench, 0, -0.3) && drawing(&bench, 1, -0.3), 3000);
    inject(&bench, 0, "cell", "overheating", INFINITY);
    pass_until(&bench, status(&bench, 0).state == CHANNEL_TRIPPED, 600);
    pass(&bench, 2);
    assert_contains(bench.log.data, "2 tripped hot-neighbour");
    assert_false(truth(&bench, 1).load_on);
    assert_near(status(&bench, 1).set_point, bench.rehearsal.config->ambient, 0);
    assert_int_equal(status(&bench, 2).state, CHANNEL_RUNNING);

    assert_ok(station_reset(bench.rehearsal.station, 1, &err));
    start(&bench, brief, 1, 1);
    assert_contains(status(&bench, 1).queue[0].reason, "until channel 1 is reset");
    bench_close(&bench);
}

TEST(a_start_that_conflicts_is_queued_and_the_queue_survives_a_restart)
{
    struct bench bench;

    bench_open(&bench, channels(2), NULL);
    pass(&bench, 5);
    start(&bench, brief, 0, 1);
    int64_t queued = start(&bench, cold, 1, 1);
    assert_contains(status(&bench, 1).queue[0].reason, "needs other temperatures");
    pass(&bench, 60);
    crash(&bench, 5);
    assert_int_equal(status(&bench, 1).queue[0].run, queued);
    pass_until(&bench, status(&bench, 1).run == queued, 600);
    assert_near(truth(&bench, 0).charge, -0.5 / 30, 0.002);
    bench_close(&bench);
}

TEST(a_queued_run_starts_only_on_its_own_pack_and_after_a_trip_only_if_told_to)
{
    struct bench bench;

    bench_open(&bench, channels(1), NULL);
    pass(&bench, 5);
    start(&bench, brief, 0, 1);
    int64_t queued = start(&bench, brief, 0, 1), dropped = start(&bench, brief, 0, 1);
    assert_ok(station_stop(bench.rehearsal.station, 0, dropped, &err));
    pass(&bench, 20);
    inject(&bench, 0, "cell", "swapped", 300);
    pass_until(&bench, logged(&bench, "tripped pack-swapped"), 30);
    assert_ok(station_reset(bench.rehearsal.station, 0, &err));
    pass(&bench, 200);
    assert_int_equal(status(&bench, 0).state, CHANNEL_IDLE);
    assert_contains(status(&bench, 0).queue[0].reason, "waiting for pack 30.");
    pass_until(&bench, status(&bench, 0).needs_person, 200);
    crash(&bench, 1);
    pass(&bench, 30);
    assert_contains(status(&bench, 0).queue[0].reason, "last run tripped");
    assert_ok(station_resume(bench.rehearsal.station, 0, &err));
    assert_int_equal(status(&bench, 0).run, queued);
    assert_int_equal(status(&bench, 0).queued, 0);
    bench_close(&bench);
}

TEST(without_a_monitor_a_person_must_confirm_a_queued_cell)
{
    struct sim_options options = channels(1);
    struct bench bench;

    options.adapter = NULL;
    bench_open(&bench, options, NULL);
    start(&bench, brief, 0, 1);
    int64_t queued = start(&bench, brief, 0, 1);
    pass(&bench, 900);
    assert_true(status(&bench, 0).needs_person);
    assert_int_equal(status(&bench, 0).run, 0);
    assert_ok(station_resume(bench.rehearsal.station, 0, &err));
    assert_int_equal(status(&bench, 0).run, queued);
    bench_close(&bench);
}

TEST(one_bus_and_one_supply_serve_three_and_a_stuck_load_delays_only_its_own)
{
    struct sim_options options = channels(3);
    struct bench bench;

    options.channels_per_bus = options.channels_per_charger = 3;
    bench_open(&bench, options, NULL);
    start(&bench, STEPS(STEP("Charge at 500 mA for 3 min") STEP("Discharge at 500 mA for 3 min")),
          0, 3);
    pass_until(&bench, drawing(&bench, 0, 0.5), 600);
    inject(&bench, 0, "load", "silent", INFINITY);
    pass_until(&bench, logged(&bench, "2 finished") && logged(&bench, "3 finished"), 400);
    assert_int_equal(status(&bench, 0).state, CHANNEL_INTERRUPTED);
    for (int i = 1; i < 3; i++) {
        assert_int_equal(status(&bench, i).interruptions, 0);
        assert_int_equal(status(&bench, i).missed_ticks, 0);
    }
    bench_close(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_chamber_waits_for_the_slowest_and_a_stopped_channel_drops_out),
        cmocka_unit_test(an_interrupted_channel_holds_the_chamber_for_a_bounded_time),
        cmocka_unit_test(a_hot_cell_stops_its_own_chamber_and_no_other),
        cmocka_unit_test(a_start_that_conflicts_is_queued_and_the_queue_survives_a_restart),
        cmocka_unit_test(a_queued_run_starts_only_on_its_own_pack_and_after_a_trip_only_if_told_to),
        cmocka_unit_test(without_a_monitor_a_person_must_confirm_a_queued_cell),
        cmocka_unit_test(one_bus_and_one_supply_serve_three_and_a_stuck_load_delays_only_its_own),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
