/* Everyday troubles of a bench: the run finishes and is right, or says what is wrong. */
#include "tests/support/scenario.h"

static const char to_empty[] = STEPS(STEP("Discharge at 900 mA until 3.0 V"));
static const char to_full[] =
    STEPS(STEP("Charge at 900 mA until 4.2 V") STEP("Hold at 4.2 V until 100 mA"));
static const char cold_charge[] =
    STEPS(STEP("Soak at 0 C for 1 min") STEP("Charge at 300 mA for 5 min"));

static struct sim_options either(int bare)
{
    return bare ? bare_cell() : sim_defaults();
}

TEST(the_bench_check_gives_the_flaws)
{
    struct sim_options options =
        flawed(flawed(sim_defaults(), "path=0.45Ohm"), "thermometer=-1.75C");
    struct bench bench;

    options = flawed(flawed(options, "charger-read-voltage=10mV"), "charger-reply=200ms");
    open_started(&bench, flawed(options, "load-leak=1mA"), cold_charge);
    assert_finishes(&bench);
    assert_near(figure(&bench, "bench", "load_path_ohm"), truth(&bench, 0).load_path, 0.04);
    assert_near(figure(&bench, "bench", "charger_path_ohm"), truth(&bench, 0).charger_path, 0.04);
    assert_near(figure(&bench, "bench", "thermometer_offset_c"), -1.75, 0.5);
    assert_near(figure(&bench, "bench", "leak_a"), 0.0009, 0.0004);
    assert_true(figure(&bench, "bench", "charger_reply_s") > 0.1);
    assert_not_logged(&bench, "interrupted");
    bench_close(&bench);
}

TEST(the_drop_in_the_leads_ends_no_step)
{
    static const char to_4v1[] = STEPS(STEP("Charge at 900 mA until 4.1 V"));
    struct sim_options worn = flawed(sim_defaults(), "path=0.45Ohm");

    assert_true(charge_moved(worn, to_4v1) > 0.97 * charge_moved(sim_defaults(), to_4v1));
    assert_near(charge_moved(worn, to_empty), charge_moved(sim_defaults(), to_empty), 0.004);
}

TEST(a_lead_that_falls_off_does_not_end_a_charge)
{
    for (int bare = 0; bare < 2; bare++) {
        struct bench bench;

        open_running(&bench, either(bare), to_full, 0.9);
        inject(&bench, 0, "charger", "lead-off", INFINITY);
        leave_alone(&bench);
        assert_true(status(&bench, 0).needs_person && status(&bench, 0).outputs_off);
        assert_contains(status(&bench, 0).remedy, "leads");
        assert_ok(sim_restore(bench.rehearsal.sim, 0, "charger", "lead-off", &err));
        assert_ok(station_resume(bench.rehearsal.station, 0, &err));
        assert_finishes(&bench);
        assert_near(truth(&bench, 0).charge, charge_moved(either(bare), to_full), 0.003);
        bench_close(&bench);
    }
}

TEST(a_lead_that_falls_off_between_two_steps_ends_neither)
{
    for (int hold = 0; hold < 2; hold++) {
        struct sim_options options = bare_cell();
        struct bench bench;

        options.state_of_charge = 0.75;
        open_started(&bench, options, to_full);
        while (!strstr(status(&bench, 0).step, hold ? "hold" : "900 mA"))
            pass(&bench, 0.05);
        inject(&bench, 0, "cell", "open-lead", 20);
        assert_finishes(&bench);
        assert_near(truth(&bench, 0).charge, charge_moved(options, to_full), 0.003);
        bench_close(&bench);
    }
}

TEST(a_contact_that_is_bad_for_seconds_ends_no_discharge)
{
    static const char *const profiles[] = { to_empty,
                                            STEPS(STEP("Discharge at 400 mA until 3.0 V")) };
    static const char *const faults[] = { "bad-contact=2.3Ohm", "bad-contact=1Ohm",
                                          "bad-contact=20Ohm" };

    for (size_t i = 0; i < 2 * COUNT_OF(faults); i++) {
        struct bench bench;

        open_running(&bench, bare_cell(), profiles[i % 2], i % 2 ? -0.4 : -0.9);
        inject(&bench, 0, "cell", faults[i / 2], 3);
        leave_alone(&bench);
        assert_contains(bench.log.data, "finished");
        assert_near(truth(&bench, 0).charge, charge_moved(bare_cell(), profiles[i % 2]), 0.002);
        bench_close(&bench);
    }
}

TEST(a_source_meter_that_a_contact_holds_at_its_level_has_not_reached_the_end)
{
    struct sim_options options = bare_cell();
    struct bench bench;

    options.load = options.charger = "keithley-2450";
    open_running(&bench, options, to_empty, -0.9);
    inject(&bench, 0, "cell", "bad-contact=2.3Ohm", 3);
    assert_finishes(&bench);
    assert_near(truth(&bench, 0).charge, charge_moved(options, to_empty), 0.002);
    bench_close(&bench);
}

TEST(wiring_that_no_meter_can_see_past_is_warned_of)
{
    struct bench bench;

    open_started(&bench, flawed(bare_cell(), "path=1.2Ohm"), to_empty);
    assert_finishes(&bench);
    assert_contains(bench.log.data,
                    "warning leads: the cell and its leads have a resistance of 1.");
    bench_close(&bench);

    open_running(&bench, bare_cell(),
                 STEPS(STEP("Charge at 500 mA for 1 min") STEP("Rest for 10 min")
                           STEP("Discharge at 900 mA until 3.0 V")),
                 0.5);
    pass(&bench, 300);
    inject(&bench, 0, "cell", "bad-contact=0.5Ohm", INFINITY);
    assert_finishes(&bench);
    assert_contains(bench.log.data,
                    "warning leads: the resistance of the cell and its leads has risen");
    bench_close(&bench);
}

TEST(a_load_that_sits_on_its_cut_off_has_reached_the_end)
{
    struct sim_options options = flawed(bare_cell(), "path=0.5Ohm");
    struct bench bench;

    options.cell = "lfp";
    options.capacity = 1.1;
    assert_true(charge_moved(options, CELL_STEPS("chemistry = lfp\ncapacity = 1.1 Ah\n",
                                                 STEP("Discharge at 1C until 2.8 V"))) < -0.3);

    open_running(&bench, bare_cell(), to_empty, -0.9);
    crash(&bench, 3 * 3600);
    leave_alone(&bench);
    assert_contains(bench.log.data, "finished");
    bench_close(&bench);
}

TEST(a_timed_nickel_charge_is_not_ended_by_its_leads)
{
    static const char nickel[] =
        CELL_STEPS("chemistry = nimh\ncapacity = 2 Ah\n", STEP("Charge at 200 mA for 1 h"));
    struct sim_options options = flawed(bare_cell(), "path=0.2Ohm");

    options.cell = "nimh";
    options.capacity = 2;
    options.state_of_charge = 0.2;
    assert_near(charge_moved(options, nickel), 0.2, 0.01);
}

TEST(a_meter_that_disagrees_is_named_with_its_effect)
{
    static const struct {
        bool bare;
        const char *flaw, *target, *fault, *words;
    } cases[] = {
        { false, "sense-resistor=-15%", NULL, NULL, "every charge in the result is 15 % too low" },
        { false, "monitor-voltage=60mV", NULL, NULL,
          "than both instruments, so it is probably wrong" },
        { false, NULL, "charger", "voltmeter-high=100mV", "warning voltmeters: charger1 reads" },
        { false, NULL, "load", "ammeter-high=15%", "warning ammeters: load1" },
        { true, NULL, "load", "ammeter-high=15%", "warning ammeters: load1 is set to" },
        { true, NULL, "charger", "ammeter-high=-15%", "warning ammeters: charger1 is set to" },
        { true, NULL, "load", "voltmeter-high=150mV", "load1 and charger1 differ by 1" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sim_options options = either(cases[i].bare);
        struct bench bench;

        bench_open(&bench, cases[i].flaw ? flawed(options, cases[i].flaw) : options, NULL);
        if (cases[i].fault)
            inject(&bench, 0, cases[i].target, cases[i].fault, INFINITY);
        start(&bench,
              STEPS(STEP("Charge at 500 mA for 1 min") STEP("Discharge at 500 mA for 1 min")), 0,
              1);
        assert_finishes(&bench);
        assert_contains(bench.log.data, cases[i].words);
        bench_close(&bench);
    }
}

TEST(a_charger_that_is_set_high_is_turned_down_even_if_its_meter_agrees)
{
    for (int bare = 0; bare < 2; bare++) {
        struct bench bench;

        open_started(&bench,
                     flawed(flawed(either(bare), "charger-set-voltage=120mV"),
                            "charger-read-voltage=-120mV"),
                     to_full);
        assert_finishes(&bench);
        assert_contains(bench.log.data, "warning charge-voltage");
        assert_true(truth(&bench, 0).max_voltage < 4.25);
        bench_close(&bench);
    }
}

TEST(a_small_current_is_trimmed_against_the_monitor)
{
    for (int sign = 0; sign < 2; sign++) {
        struct bench bench;

        open_started(
            &bench, flawed(sim_defaults(), sign ? "load-set-current=2mA" : "load-set-current=-3mA"),
            STEPS(STEP("Discharge at 3 mA for 20 min")));
        pass(&bench, 1200);
        assert_near(truth(&bench, 0).current, -0.003, 0.0007);
        bench_close(&bench);
    }
}

TEST(a_current_that_begins_with_the_load_off_is_named)
{
    struct bench bench;

    open_running(&bench, sim_defaults(),
                 STEPS(STEP("Discharge at 500 mA for 20 s") STEP("Rest for 1 h")), -0.5);
    pass(&bench, 60);
    inject(&bench, 0, "load", "creeping=10mA", INFINITY);
    pass_until(&bench, logged(&bench, "stray-current"), 10);
    bench_close(&bench);
}

TEST(short_steps_move_the_charge_that_was_asked_for)
{
    static const char blips[] = STEPS(STEP("Repeat 100 times") STEP("Discharge at 900 mA for 1 s")
                                          STEP("Rest for 1 s") STEP("End"));

    for (int bare = 0; bare < 2; bare++) {
        assert_near(charge_moved(either(bare), blips), -0.025, 0.0005);
        assert_near(charge_moved(flawed(either(bare), "load-reply=100ms"), blips), -0.025, 0.001);
    }
}

static double cold_active_empty(struct bench *bench, bool *doubtful)
{
    json_t *result = result_of(bench, 1);
    double mah = number_at(
        json_object_get(json_object_get(result, "tables_unrounded"), "active_empty_mah"), 0);

    *doubtful = json_array_size(json_object_get(result, "doubts")) > 0;
    json_decref(result);
    bench_close(bench);
    return mah;
}

TEST(a_point_that_a_defrost_spoiled_is_measured_again_or_marked)
{
    struct bench bench;
    bool doubtful;

    open_started(&bench, sim_defaults(), SMALL_GAUGE);
    assert_finishes(&bench);

    double right = cold_active_empty(&bench, &doubtful);
    for (int lasting = 0; lasting < 2; lasting++) {
        open_started(&bench, sim_defaults(), SMALL_GAUGE);
        for (int defrosts = 0; defrosts < (lasting ? 3 : 1); defrosts++) {
            pass_until(&bench, status(&bench, 0).set_point == 0 && drawing(&bench, 0, 0.9), 50000);
            pass_until(&bench, drawing(&bench, 0, -0.9) && status(&bench, 0).voltage < 3.4, 50000);
            inject(&bench, 0, "chamber", "defrost=4.5C", 900);
        }
        assert_finishes(&bench);
        assert_contains(bench.log.data, "repeated remeasured");

        double mah = cold_active_empty(&bench, &doubtful);
        assert_int_equal(doubtful, lasting);
        assert_true(lasting || fabs(mah - right) < 2);
    }
}

TEST(an_empty_bare_cell_is_not_drained_during_a_soak)
{
    struct sim_options options = bare_cell();
    struct bench bench;

    options.charger = "keysight-e3631a";
    options.state_of_charge = 0.1;
    open_started(&bench, options,
                 STEPS(STEP("Discharge at 200 mA until 2.7 V")
                           STEP("Discharge at 20 mA until 2.7 V") STEP("Soak at 10 C for 1 h")
                               STEP("Charge at 500 mA for 1 min")));
    assert_finishes(&bench);
    assert_contains(bench.log.data, "topped-up");
    assert_true(truth(&bench, 0).min_voltage > 2.5);
    bench_close(&bench);
}

TEST(a_soak_settles_through_ripple)
{
    static const char *const periods[] = { "ripple-period=5min", "ripple-period=20min" };

    for (size_t i = 0; i < COUNT_OF(periods); i++) {
        struct bench bench;

        open_started(&bench, flawed(flawed(sim_defaults(), "ripple=1C"), periods[i]), cold_charge);
        pass_until(&bench, drawing(&bench, 0, 0.3), 2 * 3600);
        assert_near(truth(&bench, 0).temperature, 0, 1.2);
        assert_finishes(&bench);
        bench_close(&bench);
    }
}

TEST(a_slow_supply_is_waited_for)
{
    struct bench bench;

    bench_open(&bench, bare_cell(), NULL);
    inject(&bench, 0, "charger", "slow=400ms", INFINITY);
    start(&bench, STEPS(STEP("Charge at 500 mA for 10 min")), 0, 1);
    assert_finishes(&bench);
    assert_not_logged(&bench, "interrupted");
    assert_near(bench.last.charge, truth(&bench, 0).charge, 0.001);
    bench_close(&bench);
}

TEST(an_instrument_that_ignores_a_query_is_refused_by_name)
{
    struct bench bench;

    bench_open(&bench, bare_cell(), NULL);
    inject(&bench, 0, "charger", "current-unanswered", INFINITY);
    start(&bench, to_full, 0, 1);
    pass_until(&bench, logged(&bench, "1 failed"), 900);
    assert_contains(status(&bench, 0).reason, "charger1");
    assert_not_logged(&bench, "adapter");
    bench_close(&bench);
}

static void on_closed(void *closed, bool verified)
{
    *(bool *)closed = verified;
}

TEST(a_pause_and_a_clean_restart_keep_a_bare_cells_count)
{
    struct bench bench;
    bool closed = false;

    open_running(&bench, bare_cell(), to_empty, -0.9);
    assert_ok(station_pause(bench.rehearsal.station, 0, &err));
    station_shut_down(bench.rehearsal.station, on_closed, &closed);
    pass_until(&bench, closed, 10);
    crash(&bench, 600);
    assert_ok(station_resume(bench.rehearsal.station, 0, &err));
    assert_finishes(&bench);
    assert_not_logged(&bench, "count-lost");
    assert_near(bench.last.charge, truth(&bench, 0).charge, 0.001);
    bench_close(&bench);
}

TEST(what_keeps_a_run_is_named)
{
    static const char *const cases[][3] = {
        { "chamber", "stalls-short=3.5C", "the chamber has not reached 0 °C. It stays at 3." },
        { "monitor", "frozen", "frozen" },
        { "cell", "backwards", "polarity is reversed" },
        { "cell", "protector-current=100mA", "protector" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bench bench;
        char said[900];

        bench_open(&bench, either(i >= 2), NULL);
        start(&bench, cold_charge, 0, 1);
        pass(&bench, i < 2 ? 400 : 0);
        inject(&bench, 0, cases[i][0], cases[i][1], INFINITY);
        leave_alone(&bench);
        assert_true(clock_now(&bench.rehearsal.clock) < 3 * 3600);
        text_print(said, sizeof said, "%s %s", status(&bench, 0).reason, status(&bench, 0).remedy);
        assert_contains(said, cases[i][2]);
        assert_true(status(&bench, 0).outputs_off);
        bench_close(&bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_bench_check_gives_the_flaws),
        cmocka_unit_test(the_drop_in_the_leads_ends_no_step),
        cmocka_unit_test(a_lead_that_falls_off_does_not_end_a_charge),
        cmocka_unit_test(a_lead_that_falls_off_between_two_steps_ends_neither),
        cmocka_unit_test(a_contact_that_is_bad_for_seconds_ends_no_discharge),
        cmocka_unit_test(a_source_meter_that_a_contact_holds_at_its_level_has_not_reached_the_end),
        cmocka_unit_test(wiring_that_no_meter_can_see_past_is_warned_of),
        cmocka_unit_test(a_load_that_sits_on_its_cut_off_has_reached_the_end),
        cmocka_unit_test(a_timed_nickel_charge_is_not_ended_by_its_leads),
        cmocka_unit_test(a_meter_that_disagrees_is_named_with_its_effect),
        cmocka_unit_test(a_charger_that_is_set_high_is_turned_down_even_if_its_meter_agrees),
        cmocka_unit_test(a_small_current_is_trimmed_against_the_monitor),
        cmocka_unit_test(a_current_that_begins_with_the_load_off_is_named),
        cmocka_unit_test(short_steps_move_the_charge_that_was_asked_for),
        cmocka_unit_test(a_point_that_a_defrost_spoiled_is_measured_again_or_marked),
        cmocka_unit_test(an_empty_bare_cell_is_not_drained_during_a_soak),
        cmocka_unit_test(a_soak_settles_through_ripple),
        cmocka_unit_test(a_slow_supply_is_waited_for),
        cmocka_unit_test(an_instrument_that_ignores_a_query_is_refused_by_name),
        cmocka_unit_test(a_pause_and_a_clean_restart_keep_a_bare_cells_count),
        cmocka_unit_test(what_keeps_a_run_is_named),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
