/* Gaps, waits and doubtful readings that could give a wrong result, or none, without a word. */
#include "tests/support/scenario.h"

static const char discharge[] = STEPS(STEP("Discharge at 500 mA for 10 min"));
static const char full_charge[] =
    STEPS(STEP("Charge at 900 mA until 4.2 V") STEP("Hold at 4.2 V until 100 mA"));
static const char *const loads[] = { "rigol-dl3000", "siglent-sdl1000x", "bk-8600",
                                     "korad-kel103", "keithley-2400",    "keithley-2450" };

TEST(a_wait_for_the_chamber_after_a_gap_is_not_part_of_the_step)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), discharge, -0.5);
    assert_ok(station_pause(bench.rehearsal.station, 0, &err));
    inject(&bench, 0, "chamber", "runaway", 400);
    pass(&bench, 400);
    assert_ok(station_resume(bench.rehearsal.station, 0, &err));
    assert_finishes(&bench);
    assert_near(truth(&bench, 0).charge, -0.5 / 6, 0.0015);
    bench_close(&bench);
}

TEST(a_timed_charge_that_went_on_without_the_daemon_is_not_given_twice)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), STEPS(STEP("Charge at 500 mA for 10 min")), 0.5);
    crash(&bench, 400);
    assert_finishes(&bench);
    assert_near(truth(&bench, 0).charge, 0.5 / 6, 0.0015);
    bench_close(&bench);
}

TEST(a_run_that_cannot_resume_says_what_keeps_it)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), discharge, -0.5);
    inject(&bench, 0, "chamber", "dropped", 1000);
    crash(&bench, 5);
    pass(&bench, 600);
    assert_contains(status(&bench, 0).reason, "chamber1");
    assert_contains(bench.log.data, "blocked");
    assert_null(strstr(strstr(bench.log.data, "blocked") + 1, "blocked"));
    assert_finishes(&bench);
    bench_close(&bench);
}

TEST(a_link_that_keeps_failing_ends_in_a_call_for_a_person)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), STEPS(STEP("Discharge at 50 mA for 5 h")), -0.05);
    for (int i = 0; i < 11; i++) {
        assert_false(status(&bench, 0).needs_person);
        pass_until(&bench, truth(&bench, 0).load_on, 4000);
        inject(&bench, 0, "adapter", "silent", 10);
        pass(&bench, 10);
    }
    assert_true(status(&bench, 0).needs_person && status(&bench, 0).state == CHANNEL_PAUSED);
    bench_close(&bench);
}

TEST(a_pause_survives_a_crash_that_follows_at_once)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), discharge, -0.5);
    store_startup_reader(bench.rehearsal.store);
    store_commit_every(bench.rehearsal.store, 1);
    assert_ok(station_pause(bench.rehearsal.station, 0, &err));
    pass(&bench, 0.1);
    rehearsal_kill(&bench.rehearsal);
    assert_ok(rehearsal_revive(&bench.rehearsal, &err));
    pass(&bench, 30);
    assert_int_equal(status(&bench, 0).state, CHANNEL_PAUSED);
    bench_close(&bench);
}

TEST(a_run_that_never_began_leaves_the_pack_conducting)
{
    struct bench bench;

    bench_open(&bench, sim_defaults(), NULL);
    pass(&bench, 5);
    start(&bench, discharge, 0, 1);
    assert_ok(station_pause(bench.rehearsal.station, 0, &err));
    pass(&bench, 10);
    assert_ok(station_stop(bench.rehearsal.station, 0, 0, &err));
    pass(&bench, 10);
    assert_true(truth(&bench, 0).fets_conduct);
    bench_close(&bench);
}

TEST(a_cell_that_is_still_cold_or_hot_is_not_charged_and_does_not_trip)
{
    static const char *const before[] = { STEPS(STEP("Soak at -20 C for 1 min")),
                                          STEPS(STEP("Soak at 58 C for 1 min")) };

    for (int i = 0; i < 2; i++) {
        struct bench bench;

        bench_open(&bench, sim_defaults(), NULL);
        pass(&bench, 5);
        start(&bench, before[i], 0, 1);
        start(&bench, STEPS(STEP("Charge at 500 mA for 1 min")), 0, 1);
        assert_finishes(&bench);
        assert_near(truth(&bench, 0).longest_abuse, 0, 0);
        assert_near(truth(&bench, 0).charge, 0.5 / 60, 0.001);
        bench_close(&bench);
    }
}

TEST(a_cell_that_only_passes_through_its_temperature_has_not_soaked)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.chamber = "manual";
    bench_open(&bench, options, NULL);
    start(&bench, STEPS(STEP("Soak at 10 C for 1 min") STEP("Discharge at 500 mA for 10 s")), 0, 1);
    clock_advance(&bench.rehearsal.clock, 600);
    sim_set_air(bench.rehearsal.sim, 0, 0);
    clock_advance(&bench.rehearsal.clock, 4 * 3600);
    assert_contains(status(&bench, 0).reason, "set the chamber to 10");
    assert_finishes(&bench);
    assert_near(bench.last.temperature, 10, 1);
    bench_close(&bench);
}

TEST(a_manual_chamber_that_drifts_is_warned_of)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.chamber = "manual";
    open_running(&bench, options, STEPS(STEP("Discharge at 300 mA for 50 min")), -0.3);
    sim_set_air(bench.rehearsal.sim, 0, 12);
    assert_finishes(&bench);
    assert_contains(bench.log.data, "warning wrong-temperature");
    bench_close(&bench);
}

TEST(a_load_that_can_be_switched_off_but_not_on_is_refused_by_name)
{
    struct scratch folder;
    struct bench bench;
    char station[300];

    scratch_open(&folder);
    scratch_file(&folder, "itech-it8800.ini",
                 "[instrument]\ntitle = A load\nbased_on = bk-8600\nidentity = ITECH*\n"
                 "[load]\nprotect = UNKNOWN:QUERY? -> 1\n");
    text_print(station, sizeof station, "[station]\ninstruments = %s\n", folder.folder);

    struct sim_options options = sim_defaults();
    options.load = "itech-it8800";
    bench_open(&bench, options, station);
    start(&bench, discharge, 0, 1);
    pass_until(&bench, logged(&bench, "1 failed"), 2000);
    assert_contains(status(&bench, 0).reason, "load1");
    assert_contains(status(&bench, 0).reason, "UNKNOWN:QUERY?");
    bench_close(&bench);
    scratch_close(&folder);
}

TEST(a_load_that_chatters_at_its_cut_off_has_reached_the_end)
{
    for (int i = 0; i < 10; i++) {
        struct sim_options options = bare_cell();
        struct bench bench;

        options.load = "bk-8600";
        options.cell = "lfp";
        options.capacity = 1.1;
        options.state_of_charge = 0.2 + i * 1e-4;
        bench_open(&bench, options, NULL);
        start(&bench,
              "[cell]\nchemistry = lfp\ncapacity = 1.1 Ah\n[procedure]\nkind = steps\n"
              "[steps]\n" STEP("Discharge at 3.3 A until 2.0 V"),
              0, 1);
        assert_finishes(&bench);
        assert_int_equal(status(&bench, 0).interruptions, 0);
        bench_close(&bench);
    }
}

TEST(an_output_found_on_is_noted_once)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), discharge, -0.5);
    crash(&bench, 5);
    assert_finishes(&bench);
    assert_contains(bench.log.data, "found-on");
    assert_null(strstr(strstr(bench.log.data, "found-on") + 1, "found-on"));
    bench_close(&bench);
}

TEST(without_a_monitor_five_seconds_of_silence_switch_the_output_off)
{
    for (size_t i = 0; i < COUNT_OF(loads) * 4; i++) {
        struct sim_options options = bare_cell();
        struct bench bench;

        options.load = loads[i / 4];
        open_running(&bench, options, discharge, -0.5);
        pass(&bench, (double)(i % 4) / 4);
        inject(&bench, 0, "load", "mute", 60);
        pass(&bench, 5.3);
        if (truth(&bench, 0).load_on)
            fail_msg("%s is still on", options.load);
        bench_close(&bench);
    }
}

TEST(a_reading_through_a_ds2480b_takes_its_time_on_the_wire)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.adapter = "ds2480b";
    bench_open(&bench, options, NULL);
    /* The tick is on the second, and the reading's age tells when its answer came. */
    pass(&bench, 20.5);
    assert_near(0.5 - status(&bench, 0).reading_age, 0.04, 0.01);
    bench_close(&bench);
}

TEST(without_a_monitor_an_open_lead_is_not_a_taper)
{
    struct bench bench;

    open_running(&bench, bare_cell(), full_charge, 0.9);
    pass_until(&bench, bench.last.action == ACTION_HOLD, 5000);
    pass(&bench, 20);
    inject(&bench, 0, "cell", "open-lead", 25);
    assert_finishes(&bench);
    assert_near(bench.last.current, 0.1, 0.01);
    bench_close(&bench);
}

TEST(without_a_monitor_the_preflight_finds_a_charger_that_is_wired_to_nothing)
{
    struct bench bench;

    bench_open(&bench, bare_cell(), NULL);
    inject(&bench, 0, "charger", "other-unit", INFINITY);
    start(&bench, full_charge, 0, 1);
    pass_until(&bench, !rehearsal_busy(&bench.rehearsal), 2000);
    assert_contains(bench.log.data, "failed missing-current");
    bench_close(&bench);
}

TEST(without_a_monitor_a_load_lost_as_it_is_switched_on_loses_the_count)
{
    struct bench bench;

    bench_open(&bench, bare_cell(), NULL);
    start(&bench, STEPS(STEP("Rest for 10 s") STEP("Discharge at 500 mA for 1 min")), 0, 1);
    pass_until(&bench, bench.last.phase > PHASE_PREFLIGHT, 600);
    while (!truth(&bench, 0).load_on)
        pass(&bench, 0.001);
    inject(&bench, 0, "load", "silent", 600);
    assert_finishes(&bench);
    assert_contains(bench.log.data, "warning count-lost");
    bench_close(&bench);
}

TEST(without_a_monitor_an_output_that_came_on_by_itself_loses_the_count)
{
    struct bench bench;

    bench_open(&bench, bare_cell(), NULL);
    start(&bench, STEPS(STEP("Charge at 900 mA for 10 s") STEP("Rest for 5 min")), 0, 1);
    pass_until(&bench, bench.last.phase > PHASE_PREFLIGHT && bench.last.action == ACTION_REST, 600);
    inject(&bench, 0, "charger", "left-on", INFINITY);
    assert_finishes(&bench);
    assert_contains(bench.log.data, "warning count-lost");
    bench_close(&bench);
}

TEST(without_a_monitor_every_load_waits_quietly_for_the_chamber)
{
    for (size_t i = 0; i < COUNT_OF(loads); i++) {
        struct sim_options options = bare_cell();
        struct bench bench;

        options.load = loads[i];
        bench_open(&bench, options, NULL);
        start(&bench,
              "[cell]\nchemistry = lco\ncapacity = 950 mAh\n[procedure]\nkind = steps\n"
              "room_temperature = 15 C\n[steps]\n" STEP("Discharge at 500 mA for 10 s"),
              0, 1);
        assert_finishes(&bench);
        assert_int_equal(status(&bench, 0).interruptions, 0);
        bench_close(&bench);
    }
}

TEST(a_source_meter_does_not_trip_on_a_cell_just_above_its_voltage)
{
    for (int percent = 50; percent < 80; percent += 2) {
        struct sim_options options = sim_defaults();
        struct bench bench;

        options.load = options.charger = "keithley-2450";
        options.state_of_charge = percent / 100.0;
        bench_open(&bench, options, NULL);
        start(&bench, STEPS(STEP("Rest for 1 min") STEP("Hold at 3.9 V for 20 s")), 0, 1);
        assert_finishes(&bench);
        bench_close(&bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_wait_for_the_chamber_after_a_gap_is_not_part_of_the_step),
        cmocka_unit_test(a_timed_charge_that_went_on_without_the_daemon_is_not_given_twice),
        cmocka_unit_test(a_run_that_cannot_resume_says_what_keeps_it),
        cmocka_unit_test(a_link_that_keeps_failing_ends_in_a_call_for_a_person),
        cmocka_unit_test(a_pause_survives_a_crash_that_follows_at_once),
        cmocka_unit_test(a_run_that_never_began_leaves_the_pack_conducting),
        cmocka_unit_test(a_cell_that_is_still_cold_or_hot_is_not_charged_and_does_not_trip),
        cmocka_unit_test(a_cell_that_only_passes_through_its_temperature_has_not_soaked),
        cmocka_unit_test(a_manual_chamber_that_drifts_is_warned_of),
        cmocka_unit_test(a_load_that_can_be_switched_off_but_not_on_is_refused_by_name),
        cmocka_unit_test(a_load_that_chatters_at_its_cut_off_has_reached_the_end),
        cmocka_unit_test(an_output_found_on_is_noted_once),
        cmocka_unit_test(without_a_monitor_five_seconds_of_silence_switch_the_output_off),
        cmocka_unit_test(a_reading_through_a_ds2480b_takes_its_time_on_the_wire),
        cmocka_unit_test(without_a_monitor_an_open_lead_is_not_a_taper),
        cmocka_unit_test(without_a_monitor_the_preflight_finds_a_charger_that_is_wired_to_nothing),
        cmocka_unit_test(without_a_monitor_a_load_lost_as_it_is_switched_on_loses_the_count),
        cmocka_unit_test(without_a_monitor_an_output_that_came_on_by_itself_loses_the_count),
        cmocka_unit_test(without_a_monitor_every_load_waits_quietly_for_the_chamber),
        cmocka_unit_test(a_source_meter_does_not_trip_on_a_cell_just_above_its_voltage),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
