/* The shipped cells against the measurements that they stand for, and the cell file's errors. */
#include "tests/simulator/cycler.h"
#include "tests/support/scratch.h"
#include "tests/support/unit.h"

static void open_cell(struct cycler *cycler, const char *cell, bool monitor)
{
    cycler_open(cycler, cycler_options(cell, monitor), 1);
}

static double step_down(struct cycler *cycler)
{
    static const double currents[] = { 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.003 };
    double charge = NAN;

    for (int i = 0; i < 7; i++)
        charge = cycler_discharge(cycler, currents[i], 2.7).charge;
    return charge;
}

static void check_note_tables(struct cycler *cycler)
{
    /* Tables 3 and 5 of application note 2412, hottest first. */
    static const double full[] = { 962, 961, 960, 957, 948 }, active[] = { 10, 23, 39, 60, 91 };
    static const double standby[] = { 0, 10, 19, 29, 43 }, minutes[] = { 88, 90, 95, 103, 120 };

    cycler_soak(cycler, 40, 2400);
    cycler_discharge(cycler, 0.35, 3.0);

    double zero = step_down(cycler), warmer_full = INFINITY;
    for (int i = 0; i < 5; i++) {
        double began = cycler_soak(cycler, 40 - 10 * i, 2100).time;
        struct cycler_end charged = cycler_charge(cycler, 0.9, 4.2, 0.07);

        assert_near(1000 * (charged.charge - zero), full[i], 3);
        assert_true(charged.charge < warmer_full - 0.4e-3);
        warmer_full = charged.charge;
        assert_near((charged.time - began) / 60, minutes[i], 2);
        assert_near(1000 * (cycler_discharge(cycler, 0.35, 3.0).charge - zero), active[i], 3);
        assert_near(1000 * (step_down(cycler) - zero), standby[i], 3);
    }
    assert_null(sim_rig_truth(cycler->rig).abuse);
}

TEST(a_new_an2412_settles_and_gives_the_notes_tables)
{
    struct cycler cycler;
    double capacity[20], empty[20];

    open_cell(&cycler, "an2412", true);
    cycler_soak(&cycler, 25, 1800);
    for (int i = 0; i < 20; i++) {
        double full = cycler_charge(&cycler, 0.9, 4.2, 0.07).charge;
        empty[i] = cycler_discharge(&cycler, 0.35, 3.0).charge;
        capacity[i] = full - empty[i];
    }
    assert_near(capacity[0] / capacity[19], 1.03, 0.005);
    assert_near(capacity[18], capacity[19], 0.05e-3);
    assert_near(empty[0], empty[19], 1e-3);
    check_note_tables(&cycler);
    cycler_close(&cycler);
}

TEST(an_aged_an2412_needs_no_break_in)
{
    struct cycler cycler;
    struct sim_rig_options options = cycler_options("an2412-aged", true);

    /* Asking for its rated capacity must leave the cell as it was fitted. */
    options.capacity = 0.95;
    cycler_open(&cycler, options, 1);
    check_note_tables(&cycler);
    cycler_close(&cycler);
}

/* The second discharge at 25, 10 and 0 C, against Brosa Planella, Sheikh and Widanage (2021). */
static void check_m50(double current, const double measured_mah[3], double tolerance)
{
    static const double temperatures[] = { 25, 10, 0 };
    struct cycler cycler;

    open_cell(&cycler, "lg-m50", false);
    for (int i = 0; i < 3; i++) {
        double mah = NAN;

        cycler_soak(&cycler, temperatures[i], 7200);
        for (int cycle = 0; cycle < 2; cycle++) {
            cycler_charge(&cycler, 1.67, 4.2, 0.25);
            double full = cycler_rest(&cycler, 7200).charge;
            mah = 1000 * (full - cycler_discharge(&cycler, current, 2.5).charge);
            cycler_rest(&cycler, 7200);
        }
        print_message("%.1f A, %2.0f C: %.1f mAh, measured %.1f (%+.2f %%)\n", current,
                      temperatures[i], mah, measured_mah[i], 100 * (mah / measured_mah[i] - 1));
        assert_near(mah / measured_mah[i], 1, tolerance);
    }
    cycler_close(&cycler);
}

TEST(lg_m50_fits_cell_786)
{
    check_m50(2.5, (const double[]){ 4792.22, 4515.33, 4288.13 }, 0.005);
}

TEST(lg_m50_predicts_cell_782)
{
    check_m50(0.5, (const double[]){ 4914.90, 4708.70, 4438.92 }, 0.02);
}

TEST(lfp_and_nimh_hold_their_capacity)
{
    struct cycler cycler;

    open_cell(&cycler, "lfp", false);
    double full = cycler_charge(&cycler, 1.1, 3.6, 0.05).charge;
    assert_near(full - cycler_discharge(&cycler, 0.55, 2.0).charge, 1.1, 0.08);
    cycler_close(&cycler);

    open_cell(&cycler, "nimh", false);
    assert_near(cycler_discharge(&cycler, 0.4, 1.0).charge, -0.9, 0.1);
    cycler_close(&cycler);
}

static double loaded_voltage(struct cycler *cycler)
{
    double voltage, current;

    cycler_sink(cycler, 3e-6);
    cycler_wait(cycler, 1);
    sim_rig_sense(cycler->rig, SIM_LOAD_SIDE, &voltage, &current);
    cycler_sink(cycler, 0);
    return voltage;
}

TEST(a_br1632_warns_500_hours_before_it_fails)
{
    struct cycler cycler;
    int hours = 0, warning = 0;

    open_cell(&cycler, "br1632", false);
    for (; loaded_voltage(&cycler) >= 2.6; hours += 10)
        cycler_wait(&cycler, 10 * 3600);
    assert_in_range(hours, 100 * 24, 160 * 24);
    assert_true(sim_rig_truth(cycler.rig).voltage > 2.9);
    for (; sim_rig_truth(cycler.rig).voltage > 2.0; warning += 10)
        cycler_wait(&cycler, 10 * 3600);
    assert_in_range(warning, 450, 550);
    cycler_close(&cycler);
}

TEST(a_weak_coin_cell_can_recover_or_be_changed)
{
    struct cycler cycler;
    struct error err;

    open_cell(&cycler, "coin-2v55", false);
    assert_near(loaded_voltage(&cycler), 2.55, 0.001);
    sim_rig_fault(cycler.rig, "recovered", true);
    assert_near(loaded_voltage(&cycler), 3.0, 0.001);
    sim_rig_fault(cycler.rig, "recovered", false);
    assert_near(loaded_voltage(&cycler), 2.55, 0.001);
    sim_rig_fault(cycler.rig, "removed", true);
    assert_near(loaded_voltage(&cycler), 0, 0);
    sim_rig_fault(cycler.rig, "replaced", true);
    sim_rig_fault(cycler.rig, "removed", false);
    assert_near(loaded_voltage(&cycler), 3.15, 0.001);

    struct sim_rig_options options = cycler_options("br1632-old", false);
    assert_true(sim_rig_swap_cell(cycler.rig, &options, &err));
    assert_near(loaded_voltage(&cycler), 2.88, 0.02);
    options.cell = "coin-3v15";
    assert_true(sim_rig_swap_cell(cycler.rig, &options, &err));
    assert_near(loaded_voltage(&cycler), 3.15, 0.001);
    cycler_close(&cycler);
}

TEST(a_file_changes_only_what_it_names)
{
    struct scratch scratch;
    struct cycler cycler;

    scratch_open(&scratch);
    scratch_file(&scratch, "base.ini", "[cell]\nbased_on = an2412-aged\ncapacity = 2 Ah\n");
    open_cell(&cycler,
              scratch_file(&scratch, "mine.ini",
                           "[Cell]\r\nstate_of_charge = 100%\r\nbased_on = base.ini\r\n"),
              false);
    assert_near(sim_rig_capacity(cycler.rig), 2, 0.001);
    assert_near(sim_rig_truth(cycler.rig).voltage, 4.2, 0.001);
    cycler_close(&cycler);
    scratch_close(&scratch);
}

TEST(a_bad_file_is_refused_by_line_and_cause)
{
    static const char *const cases[][2] = {
        { "[cell]\ncapacity = 950\n", "bad.ini:2: capacity" },
        { "[cell]\ncapacity = 0 mAh\n", "out of range" },
        { "[cell]\ncapacty = 1 Ah\n", "capacty" },
        { "[cell]\ncapacity = 1 Ah\n", "[resistance] has no fixed" },
        { "[cell]\nbased_on = bad.ini\n", "files deep" },
        { "[cell]\nbased_on = an2413\n", "no simulated cell named \"an2413\"" },
        { "[anode]\nx = 1\n", "bad.ini:1: unknown section [anode]" },
        { "[curve]\npoint = 3 V\n", "bad.ini:2: point: expected two or three" },
        { "[curve]\npoint = 5 %, 3 V\npoint = 5 %, 4 V\n", "bad.ini:3: point: the curve does not" },
        { "[cell]\nbased_on = lfp\n[curve]\npoint = 5 %, 3 V\n", "fewer than two points" },
    };
    struct scratch scratch;
    struct cycler cycler;

    scratch_open(&scratch);
    open_cell(&cycler, "lfp", false);
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        struct sim_rig_options options =
            cycler_options(scratch_file(&scratch, "bad.ini", cases[i][0]), false);
        struct error err;

        assert_null(sim_rig_new(cycler.world, cycler.air, &options, &err));
        assert_int_equal(err.kind, ERROR_INPUT);
        assert_contains(err.cause, cases[i][1]);
    }
    cycler_close(&cycler);
    scratch_close(&scratch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_new_an2412_settles_and_gives_the_notes_tables),
        cmocka_unit_test(an_aged_an2412_needs_no_break_in),
        cmocka_unit_test(lg_m50_fits_cell_786),
        cmocka_unit_test(lg_m50_predicts_cell_782),
        cmocka_unit_test(lfp_and_nimh_hold_their_capacity),
        cmocka_unit_test(a_br1632_warns_500_hours_before_it_fails),
        cmocka_unit_test(a_weak_coin_cell_can_recover_or_be_changed),
        cmocka_unit_test(a_file_changes_only_what_it_names),
        cmocka_unit_test(a_bad_file_is_refused_by_line_and_cause),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
