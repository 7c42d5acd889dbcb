/* The everyday troubles of leads, cells, chambers and instruments. */
#include "tests/simulator/console.h"
#include "tests/simulator/cycler.h"

static void open_bare(struct cycler *cycler)
{
    cycler_open(cycler, cycler_options("an2412-aged", false), 1);
}

static double seen_by(struct cycler *cycler, enum sim_side side)
{
    double voltage, current;

    sim_rig_sense(cycler->rig, side, &voltage, &current);
    return voltage;
}

TEST(a_bad_contact_or_a_fallen_lead_is_seen_only_through_it)
{
    struct cycler cycler;

    open_bare(&cycler);
    cycler_sink(&cycler, 0.5);

    double cell = sim_rig_truth(cycler.rig).voltage;
    sim_rig_lead_fault(cycler.rig, SIM_LOAD_SIDE, "bad-contact", true, 1);
    assert_near(seen_by(&cycler, SIM_LOAD_SIDE), cell - 0.5125, 1e-6);
    assert_near(seen_by(&cycler, SIM_CHARGER_SIDE), cell, 1e-6);
    sim_rig_fault(cycler.rig, "bad-contact", true);
    assert_near(seen_by(&cycler, SIM_CHARGER_SIDE), cell - 1.15, 1e-6);
    sim_rig_lead_fault(cycler.rig, SIM_LOAD_SIDE, "lead-off", true, NAN);
    assert_near(seen_by(&cycler, SIM_LOAD_SIDE), 0, 0);
    assert_near(seen_by(&cycler, SIM_CHARGER_SIDE), sim_rig_truth(cycler.rig).open_circuit_voltage,
                1e-6);
    cycler_close(&cycler);
}

TEST(a_cell_in_backwards_reads_negative_and_a_charger_drains_it)
{
    struct cycler cycler;

    open_bare(&cycler);
    sim_rig_fault(cycler.rig, "backwards", true);
    cycler_sink(&cycler, 0.5);
    assert_near(seen_by(&cycler, SIM_LOAD_SIDE), -3.83, 0.01);
    assert_near(cycler_wait(&cycler, 10).charge, 0, 0);
    cycler_sink(&cycler, 0);
    cycler_source(&cycler, 0.5, 4.2);

    struct sim_truth truth = cycler_wait(&cycler, 10);
    assert_near(truth.current, -0.5, 1e-6);
    assert_near(truth.total_abuse, 10, 1e-6);
    cycler_close(&cycler);
}

TEST(a_cells_own_protector_opens_early_and_closes_as_its_kind_does)
{
    for (int latching = 0; latching <= 1; latching++) {
        struct cycler cycler;

        open_bare(&cycler);
        sim_rig_sized_fault(cycler.rig, latching ? "protector-latching" : "protector", true, 3.4);
        cycler_sink(&cycler, 0.5);

        struct sim_truth truth = cycler_wait(&cycler, 7200);
        assert_near(truth.min_voltage, 3.4, 1e-4);
        assert_true(truth.own_protector_open);
        assert_near(seen_by(&cycler, SIM_LOAD_SIDE), 0, 0);
        cycler_sink(&cycler, 0);
        assert_int_equal(cycler_wait(&cycler, 60).own_protector_open, latching);

        sim_rig_sized_fault(cycler.rig, "protector-high", true, 4.1);
        cycler_source(&cycler, 0.3, 4.2);
        truth = cycler_wait(&cycler, 86400);
        assert_near(truth.max_voltage, 4.1, 1e-4);
        assert_near(truth.current, 0, 0);
        cycler_close(&cycler);
    }
}

TEST(a_cells_own_protector_refuses_too_much_current)
{
    struct cycler cycler;

    open_bare(&cycler);
    sim_rig_fault(cycler.rig, "protector-current", true);
    cycler_sink(&cycler, 0.6);
    assert_near(cycler_wait(&cycler, 10).charge, 0, 0);
    cycler_sink(&cycler, 0);
    cycler_sink(&cycler, 0.4);
    assert_near(cycler_wait(&cycler, 10).current, -0.4, 1e-9);
    cycler_close(&cycler);
}

TEST(a_chamber_defrosts_stalls_swings_and_is_left_open)
{
    static const struct {
        const char *fault;
        double set_point, least, most;
    } cases[] = {
        { "defrost", 0, 4.3, 4.7 },
        { "stalls-short", 0, 3.3, 3.7 },
        { "stalls-short=2C", 40, 37.8, 38.2 },
        { "swings", 10, 9, 11 },
        { "door-open", 0, 22.8, 23.2 },
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        double least = INFINITY, most = -INFINITY;
        struct bench bench;

        bench_start(&bench, sim_defaults());
        sim_set_air(bench.sim, 0, cases[i].set_point);
        bench_inject(&bench, "chamber", cases[i].fault, 4800);
        clock_advance(&bench.clock, 3600);
        for (int look = 0; look < 200; look++) {
            clock_advance(&bench.clock, 5);
            least = fmin(least, bench_truth(&bench).air);
            most = fmax(most, bench_truth(&bench).air);
        }
        assert_near(least, cases[i].least, 0.01);
        assert_near(most, cases[i].most, 0.01);
        clock_advance(&bench.clock, 3600);
        assert_near(bench_truth(&bench).air, cases[i].set_point, 0.21);
        bench_end(&bench);
    }
}

TEST(a_supply_is_set_too_high_or_misreads)
{
    struct desk desk;
    struct console *supply = desk_open(&desk, "rigol-dp832", "\n");

    bench_inject(&desk.bench, "charger", "set-high=80mV", INFINITY);
    tell(supply, "VOLT 3.9;CURR 0.5;OUTP CH1,ON");
    clock_advance(&desk.bench.clock, 86400);
    assert_near(bench_truth(&desk.bench).voltage, 3.98, 0.003);
    assert_near(ask_number(supply, "MEAS:VOLT?"), 3.98, 0.006);
    bench_inject(&desk.bench, "charger", "voltmeter-high=-80mV", INFINITY);
    assert_near(ask_number(supply, "MEAS:VOLT?"), 3.9, 0.006);
    tell(supply, "VOLT 4.15");
    bench_inject(&desk.bench, "charger", "ammeter-high=20%", INFINITY);
    assert_near(ask_number(supply, "MEAS:CURR?"), 1.2 * true_current(&desk), 0.007);
    desk_close(&desk);
}

TEST(an_instrument_is_slow_or_leaves_a_query_unanswered)
{
    struct desk desk;
    struct console *supply = desk_open(&desk, "rigol-dp832", "\n");

    bench_inject(&desk.bench, "charger", "slow", 1);
    console_type(supply, "*IDN?");
    assert_string_equal(console_listen(supply, 0.39), "");
    assert_string_not_equal(console_listen(supply, 0.02), "");
    console_listen(supply, 1);

    bench_inject(&desk.bench, "charger", "reply-lost", INFINITY);
    assert_reply(supply, "*IDN?", "");
    bench_inject(&desk.bench, "charger", "unanswered=3", INFINITY);
    bench_inject(&desk.bench, "charger", "current-unanswered", INFINITY);
    for (int round = 0; round < 2; round++) {
        assert_string_not_equal(ask(supply, "*IDN?"), "");
        assert_string_not_equal(ask(supply, "MEAS:VOLT?"), "");
        assert_reply(supply, "VOLT?", "");
        assert_reply(supply, "MEAS:CURR?", "");
        assert_string_not_equal(ask(supply, "CURR?"), "");
    }
    desk_close(&desk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bad_contact_or_a_fallen_lead_is_seen_only_through_it),
        cmocka_unit_test(a_cell_in_backwards_reads_negative_and_a_charger_drains_it),
        cmocka_unit_test(a_cells_own_protector_opens_early_and_closes_as_its_kind_does),
        cmocka_unit_test(a_cells_own_protector_refuses_too_much_current),
        cmocka_unit_test(a_chamber_defrosts_stalls_swings_and_is_left_open),
        cmocka_unit_test(a_supply_is_set_too_high_or_misreads),
        cmocka_unit_test(an_instrument_is_slow_or_leaves_a_query_unanswered),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
