#include "tests/support/bench.h"

#include <sqlite3.h>

static const char discharge[] = STEPS(STEP("Discharge at 500 mA for 10 min"));
static const char charge[] = STEPS(STEP("Charge at 500 mA for 10 min"));

static void open_running(struct bench *bench, struct sim_options options, const char *profile,
                         double amps)
{
    bench_open(bench, options, NULL);
    start(bench, profile, 0, 1);
    pass_until(bench, drawing(bench, 0, amps), 600);
    pass(bench, 10);
}

static void assert_finishes(struct bench *bench)
{
    pass_until(bench, status(bench, 0).state == CHANNEL_IDLE, 5000);
    assert_contains(bench->log.data, "finished");
    assert_true(status(bench, 0).outputs_off);
    assert_false(truth(bench, 0).load_on || truth(bench, 0).charger_on);
    assert_true(truth(bench, 0).fets_conduct);
}

TEST(a_trip_holds_the_channel_across_a_restart_until_it_is_reset)
{
    struct bench bench;
    struct error refusal;
    int64_t run;

    open_running(&bench, sim_defaults(), charge, 0.5);
    inject(&bench, 0, "cell", "overheating", 600);
    pass_until(&bench, status(&bench, 0).state == CHANNEL_TRIPPED, 600);
    pass(&bench, 5);
    assert_false(truth(&bench, 0).charger_on || truth(&bench, 0).fets_conduct);
    crash(&bench, 3000);
    pass(&bench, 5);
    assert_int_equal(status(&bench, 0).state, CHANNEL_TRIPPED);
    assert_contains(status(&bench, 0).reason, "the cell");
    assert_string_equal(status(&bench, 0).cell, "simulated");
    assert_string_equal(status(&bench, 0).profile, "test.ini");
    assert_false(rehearsal_start(&bench.rehearsal, "again", charge, 0, 1, &run, &refusal));
    assert_contains(refusal.remedy, "reset");
    assert_ok(station_reset(bench.rehearsal.station, 0, &err));
    start(&bench, charge, 0, 1);
    assert_finishes(&bench);
    bench_close(&bench);
}

TEST(field_fault_13_a_load_that_hangs_has_the_fets_opened_and_the_alarm_raised)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), discharge, -0.5);
    inject(&bench, 0, "load", "silent", 60);
    pass(&bench, 6);
    assert_true(truth(&bench, 0).load_on);
    assert_near(truth(&bench, 0).current, 0, 1e-6);
    pass(&bench, 6);
    assert_true(status(&bench, 0).alarm);
    assert_false(status(&bench, 0).outputs_off);
    assert_int_equal(status(&bench, 0).state, CHANNEL_INTERRUPTED);
    assert_finishes(&bench);
    assert_false(status(&bench, 0).alarm);
    bench_close(&bench);
}

TEST(field_fault_7_a_silent_charger_does_not_end_a_charge_without_a_monitor)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.adapter = NULL;
    options.state_of_charge = 0.95;
    bench_open(&bench, options, NULL);
    start(&bench, STEPS(STEP("Hold at 4.2 V until 50 mA")), 0, 1);
    pass_until(&bench, bench.last.action == ACTION_HOLD, 600);
    inject(&bench, 0, "charger", "mute", 30);
    pass(&bench, 20);
    assert_int_equal(status(&bench, 0).state, CHANNEL_INTERRUPTED);
    assert_finishes(&bench);
    assert_near(bench.last.current, 0.05, 0.005);
    bench_close(&bench);
}

TEST(field_fault_21_an_output_found_on_is_recorded_and_switched_off)
{
    struct bench bench;

    bench_open(&bench, sim_defaults(), NULL);
    rehearsal_kill(&bench.rehearsal);
    inject(&bench, 0, "load", "left-on", INFINITY);
    assert_true(truth(&bench, 0).load_on);
    assert_ok(rehearsal_revive(&bench.rehearsal, &err));
    pass_until(&bench, logged(&bench, "found-on"), 10);
    assert_false(truth(&bench, 0).load_on);
    bench_close(&bench);
}

TEST(field_fault_27_a_crowbar_trips_the_run_and_is_cut_off)
{
    struct bench bench;

    bench_open(&bench, sim_defaults(), NULL);
    inject(&bench, 0, "charger", "crowbar", INFINITY);
    start(&bench, charge, 0, 1);
    pass_until(&bench, status(&bench, 0).state == CHANNEL_TRIPPED, 600);
    pass(&bench, 10);
    assert_near(truth(&bench, 0).current, 0, 1e-6);
    assert_true(truth(&bench, 0).longest_abuse < 3);
    bench_close(&bench);
}

TEST(an_output_that_lies_is_never_reported_safe)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), discharge, -0.5);
    inject(&bench, 0, "load", "welded", INFINITY);
    assert_ok(station_stop(bench.rehearsal.station, 0, 0, &err));
    for (int i = 0; i < 60; i++) {
        pass(&bench, 0.5);
        assert_false(status(&bench, 0).outputs_off);
    }
    assert_true(status(&bench, 0).alarm);
    assert_false(truth(&bench, 0).fets_conduct);
    bench_close(&bench);
}

TEST(the_relay_does_not_hide_a_stuck_load_at_the_end_of_a_run)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.relays = true;
    open_running(&bench, options, discharge, -0.5);
    inject(&bench, 0, "load", "welded", INFINITY);
    pass_until(&bench, logged(&bench, "tripped not-off"), 700);
    pass(&bench, 2);
    assert_true(status(&bench, 0).alarm);
    assert_near(truth(&bench, 0).current, 0, 1e-6);
    bench_close(&bench);
}

TEST(an_idle_channel_says_that_its_adapter_is_away)
{
    struct bench bench;

    bench_open(&bench, sim_defaults(), NULL);
    inject(&bench, 0, "adapter", "dropped", 20);
    pass_until(&bench, strstr(status(&bench, 0).reason, "wire1"), 15);
    pass_until(&bench, !status(&bench, 0).reason[0], 30);
    bench_close(&bench);
}

static void assert_preflight_refuses(const char *target, const char *fault, const char *event)
{
    struct bench bench;

    bench_open(&bench, sim_defaults(), NULL);
    inject(&bench, 0, target, fault, INFINITY);
    start(&bench, charge, 0, 1);
    pass_until(&bench, logged(&bench, event), 900);
    assert_near(truth(&bench, 0).charge, 0, 0.002);
    assert_true(bench.last.phase <= PHASE_PREFLIGHT);
    bench_close(&bench);
}

TEST(the_preflight_finds_a_bench_that_is_wrong)
{
    assert_preflight_refuses("cell", "removed", "failed preflight: no pack");
    assert_preflight_refuses("monitor", "reversed", "tripped wrong-direction");
    assert_preflight_refuses("cell", "open-lead", "failed missing-current");
    assert_preflight_refuses("chamber", "silent", "failed preflight: chamber1");
    assert_preflight_refuses("load", "other-model", "load1");
}

TEST(old_flags_and_an_acr_near_its_end_do_no_harm)
{
    struct bench bench;

    bench_open(&bench, sim_defaults(), NULL);
    inject(&bench, 0, "monitor", "old-flags", INFINITY);
    inject(&bench, 0, "monitor", "acr-near-limit", INFINITY);
    start(&bench, charge, 0, 1);
    assert_finishes(&bench);
    assert_near(bench.last.charge, truth(&bench, 0).charge, 0.0006);
    bench_close(&bench);
}

TEST(a_bleeder_is_measured_as_a_leak_and_not_as_offset)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.charger = "keysight-e3631a";
    bench_open(&bench, options, NULL);
    start(&bench, STEPS(STEP("Rest for 30 min") STEP("Charge at 500 mA for 10 s")), 0, 1);
    assert_finishes(&bench);
    assert_contains(bench.log.data, "warning leak: 9.");
    assert_true(truth(&bench, 0).charge < -0.003);
    assert_near(bench.last.charge, truth(&bench, 0).charge, 0.0006);
    bench_close(&bench);
}

TEST(relays_keep_the_bleeder_off_the_cell_and_open_when_the_daemon_dies)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.charger = "keysight-e3631a";
    options.relays = true;
    open_running(&bench, options, charge, 0.5);
    assert_false(logged(&bench, "warning leak"));
    store_startup_reader(bench.rehearsal.store);
    rehearsal_kill(&bench.rehearsal);
    pass(&bench, 0.1);
    assert_true(truth(&bench, 0).charger_on);
    assert_near(truth(&bench, 0).current, 0, 1e-6);
    assert_ok(rehearsal_revive(&bench.rehearsal, &err));
    assert_finishes(&bench);
    bench_close(&bench);
}

TEST(a_load_stops_by_itself_when_the_daemon_dies)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.state_of_charge = 0.1;
    open_running(&bench, options, STEPS(STEP("Discharge at 500 mA until 3.0 V")), -0.5);
    crash(&bench, 86400);
    assert_true(truth(&bench, 0).min_voltage > 2.7);
    assert_finishes(&bench);
    assert_near(bench.last.charge, truth(&bench, 0).charge, 0.002);
    bench_close(&bench);
}

TEST(a_pause_is_not_counted_as_part_of_a_timed_step)
{
    struct bench bench;

    open_running(&bench, sim_defaults(), discharge, -0.5);
    assert_ok(station_pause(bench.rehearsal.station, 0, &err));
    pass(&bench, 300);
    crash(&bench, 10);
    pass(&bench, 300);
    assert_int_equal(status(&bench, 0).state, CHANNEL_PAUSED);
    assert_false(truth(&bench, 0).load_on);
    assert_ok(station_resume(bench.rehearsal.station, 0, &err));
    assert_finishes(&bench);
    assert_near(truth(&bench, 0).charge, -0.5 / 6, 0.0015);
    assert_true(bench.flags & SAMPLE_AFTER_GAP);
    assert_false(bench.flags & SAMPLE_NEW_REFERENCE);
    bench_close(&bench);
}

TEST(field_fault_30_without_a_monitor_a_gap_is_flagged_and_not_integrated)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.adapter = NULL;
    open_running(&bench, options, discharge, -0.5);
    crash(&bench, 1200);
    assert_finishes(&bench);
    assert_true(bench.flags & SAMPLE_NEW_REFERENCE);
    assert_contains(bench.log.data, "warning count-lost");
    assert_near(bench.last.charge, -0.5 / 6, 0.003);
    bench_close(&bench);
}

TEST(a_full_disk_makes_the_bench_safe_and_loses_nothing)
{
    struct bench bench;
    struct sample stored;

    open_running(&bench, sim_defaults(), discharge, -0.5);
    store_commit_every(bench.rehearsal.store, 1);
    store_startup_reader(bench.rehearsal.store);
    store_fail_commits(bench.rehearsal.store, SQLITE_FULL);
    pass_until(&bench, !truth(&bench, 0).load_on, 20);
    pass(&bench, 100);
    assert_int_equal(status(&bench, 0).state, CHANNEL_INTERRUPTED);
    store_fail_commits(bench.rehearsal.store, 0);
    pass_until(&bench, !store_trouble(bench.rehearsal.store), 60);
    assert_ok(
        store_read_last_sample(store_startup_reader(bench.rehearsal.store), 1, &stored, &err));
    assert_near(stored.time, bench.last.time, 0.002);
    assert_finishes(&bench);
    bench_close(&bench);
}

TEST(a_charger_is_not_switched_onto_a_cell_above_its_voltage)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.load = options.charger = "keithley-2450";
    options.state_of_charge = 0.9;
    bench_open(&bench, options, NULL);
    start(&bench, STEPS(STEP("Hold at 3.7 V for 10 min")), 0, 1);
    assert_finishes(&bench);
    assert_contains(bench.log.data, "needless");
    assert_near(truth(&bench, 0).charge, 0, 0.0005);
    bench_close(&bench);
}

TEST(a_manual_chamber_asks_and_waits_for_the_cell)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.chamber = "manual";
    bench_open(&bench, options, NULL);
    start(&bench, STEPS(STEP("Soak at 10 C for 1 min") STEP("Discharge at 500 mA for 10 s")), 0, 1);
    clock_advance(&bench.rehearsal.clock, 8 * 3600);
    assert_true(status(&bench, 0).needs_person);
    assert_contains(bench.log.data, "set the chamber to 10");
    pass_until(&bench, drawing(&bench, 0, -0.5), 7200);
    assert_near(truth(&bench, 0).temperature, 10, 1);
    bench_close(&bench);
}

static void on_job(struct pack_request *request, const struct error *err)
{
    *(int *)request->ctx = err ? -1 : 1;
}

static int do_job(struct bench *bench, struct pack_request *request)
{
    int outcome = 0;

    request->done = on_job;
    request->ctx = &outcome;
    assert_ok(station_pack(bench->rehearsal.station, 0, request, &err));
    pass_until(bench, outcome != 0, 60);
    return outcome;
}

static const struct eeprom_image both_blocks = { .bytes = { [1] = 0xB4, [31] = 0x5A },
                                                 .written = 1u << 1 | 1u << 31 };

TEST(a_write_cut_short_at_any_moment_is_finished_or_never_began)
{
    int halves = 0;

    for (int ms = 1000; ms < 3200; ms += 100) {
        struct pack_request request = { .op = PACK_WRITE, .image = both_blocks, .done = on_job };
        struct bench bench;
        int outcome = 0;

        bench_open(&bench, sim_defaults(), NULL);
        pass(&bench, 5.5);
        request.ctx = &outcome;
        assert_ok(station_pack(bench.rehearsal.station, 0, &request, &err));
        pass(&bench, ms / 1e3);
        rehearsal_kill(&bench.rehearsal);
        pass(&bench, 1);
        bool begun = truth(&bench, 0).eeprom[1] == 0xB4;
        halves += begun && truth(&bench, 0).eeprom[31] != 0x5A;
        assert_ok(rehearsal_revive(&bench.rehearsal, &err));
        pass(&bench, 10);
        assert_int_equal(truth(&bench, 0).eeprom[1] == 0xB4, truth(&bench, 0).eeprom[31] == 0x5A);
        assert_true(!begun || truth(&bench, 0).eeprom[1] == 0xB4);
        bench_close(&bench);
    }
    assert_true(halves > 0);
}

TEST(a_write_that_was_reported_as_failed_is_not_carried_out_later)
{
    struct bench bench;

    bench_open(&bench, sim_defaults(), NULL);
    pass(&bench, 5);

    struct sim_truth original = truth(&bench, 0);
    store_startup_reader(bench.rehearsal.store);
    store_fail_commits(bench.rehearsal.store, SQLITE_FULL);
    assert_int_equal(
        do_job(&bench, &(struct pack_request){ .op = PACK_WRITE, .image = both_blocks }), -1);
    store_fail_commits(bench.rehearsal.store, 0);
    pass_until(&bench, !store_trouble(bench.rehearsal.store), 60);
    pass(&bench, 60);
    crash(&bench, 1);
    pass(&bench, 60);
    assert_memory_equal(truth(&bench, 0).eeprom, original.eeprom, EEPROM_SIZE);
    bench_close(&bench);
}

TEST(restore_puts_the_backup_back_however_often_it_is_done)
{
    struct bench bench;
    struct sim_truth original;

    bench_open(&bench, sim_defaults(), NULL);
    original = truth(&bench, 0);
    assert_int_equal(do_job(&bench, &(struct pack_request){ .op = PACK_RESTORE }), -1);
    for (int i = 0; i < 2; i++)
        assert_int_equal(
            do_job(&bench, &(struct pack_request){ .op = PACK_WRITE, .image = both_blocks }), 1);
    assert_int_equal(truth(&bench, 0).eeprom[31], 0x5A);
    for (int i = 0; i < 2; i++) {
        assert_int_equal(do_job(&bench, &(struct pack_request){ .op = PACK_RESTORE }), 1);
        assert_memory_equal(truth(&bench, 0).eeprom, original.eeprom, EEPROM_SIZE);
    }
    inject(&bench, 0, "monitor", "eeprom-locked", INFINITY);
    assert_int_equal(
        do_job(&bench, &(struct pack_request){ .op = PACK_WRITE, .image = both_blocks }), -1);
    assert_memory_equal(truth(&bench, 0).eeprom, original.eeprom, EEPROM_SIZE);
    bench_close(&bench);
}

TEST(a_run_after_a_warning_battery_monitor_stores_its_samples)
{
    struct sim_options coin = sim_defaults();
    struct bench bench;

    coin.cell = "coin-2v55";
    coin.load = coin.charger = "keithley-2450";
    coin.chamber = coin.adapter = NULL;
    bench_open(&bench, coin, NULL);
    start(&bench,
          "[cell]\nchemistry = br\ncapacity = 120 mAh\n"
          "[procedure]\nkind = battery-monitor\nduration = 2 min\n",
          0, 1);
    pass_until(&bench, logged(&bench, "finished"), 300);
    assert_true(logged(&bench, "battery-low"));

    uint64_t before = status(&bench, 0).samples;
    start(&bench,
          "[cell]\nchemistry = br\ncapacity = 120 mAh\n"
          "[procedure]\nkind = steps\nsample_interval = 1 s\n[steps]\nstep = Rest for 30 s\n",
          0, 1);
    pass_until(&bench, status(&bench, 0).state == CHANNEL_IDLE, 300);
    assert_true(status(&bench, 0).samples >= before + 30);
    bench_close(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_run_after_a_warning_battery_monitor_stores_its_samples),
        cmocka_unit_test(a_trip_holds_the_channel_across_a_restart_until_it_is_reset),
        cmocka_unit_test(field_fault_13_a_load_that_hangs_has_the_fets_opened_and_the_alarm_raised),
        cmocka_unit_test(field_fault_7_a_silent_charger_does_not_end_a_charge_without_a_monitor),
        cmocka_unit_test(field_fault_21_an_output_found_on_is_recorded_and_switched_off),
        cmocka_unit_test(field_fault_27_a_crowbar_trips_the_run_and_is_cut_off),
        cmocka_unit_test(an_output_that_lies_is_never_reported_safe),
        cmocka_unit_test(the_relay_does_not_hide_a_stuck_load_at_the_end_of_a_run),
        cmocka_unit_test(an_idle_channel_says_that_its_adapter_is_away),
        cmocka_unit_test(the_preflight_finds_a_bench_that_is_wrong),
        cmocka_unit_test(old_flags_and_an_acr_near_its_end_do_no_harm),
        cmocka_unit_test(a_bleeder_is_measured_as_a_leak_and_not_as_offset),
        cmocka_unit_test(relays_keep_the_bleeder_off_the_cell_and_open_when_the_daemon_dies),
        cmocka_unit_test(a_load_stops_by_itself_when_the_daemon_dies),
        cmocka_unit_test(a_pause_is_not_counted_as_part_of_a_timed_step),
        cmocka_unit_test(field_fault_30_without_a_monitor_a_gap_is_flagged_and_not_integrated),
        cmocka_unit_test(a_full_disk_makes_the_bench_safe_and_loses_nothing),
        cmocka_unit_test(a_charger_is_not_switched_onto_a_cell_above_its_voltage),
        cmocka_unit_test(a_manual_chamber_asks_and_waits_for_the_cell),
        cmocka_unit_test(a_write_cut_short_at_any_moment_is_finished_or_never_began),
        cmocka_unit_test(a_write_that_was_reported_as_failed_is_not_carried_out_later),
        cmocka_unit_test(restore_puts_the_backup_back_however_often_it_is_done),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
