/* From samples to cycles, points and warnings. */
#include "tests/analysis/gauge/ideal_cell.h"

static double true_charge_time(double from, double temperature)
{
    double constant = (full_at(temperature) - from - TAPER_CHARGE) / CHARGE;

    return 3600 * (constant + TAPER_CHARGE / (CHARGE - TAPER) * log(CHARGE / TAPER));
}

TEST(a_run_and_its_bare_log_give_the_true_points)
{
    for (int marked = 0; marked < 2; marked++) {
        struct bench bench = bench_new(NULL, marked);

        bench.noisy = true;
        break_in(&bench, 8, 0.03, 0.6);
        measure(&bench);

        struct findings *findings = analysis_finish(bench.analysis);
        assert_true_points(findings, 0.3 * MAH);
        assert_near(findings->tables.value[ROW_EMPTY_TO_FULL][2],
                    true_charge_time(standby_at(30), 20), 30);
        assert_int_equal(spool_count(findings->break_in), 8);
        for (size_t i = 0; i < findings->warnings.count; i++)
            fail_msg("%s", findings->warnings.texts[i]);
        assert_near(findings->curves[2].rebound, 0.4, 0.01);
        assert_near(findings->charged - findings->discharged, standby_at(0) - 0.5, 0.3 * MAH);
        assert_near(cycle_at(findings, spool_count(findings->cycles) - 1).moved.out.charge,
                    full_at(0) - standby_at(0), 0.5 * MAH);
        assert_int_not_equal(findings->image.written, 0);
        findings_free(findings);
    }
}

TEST(a_later_attempt_replaces_an_earlier_and_a_lost_count_voids_all)
{
    struct bench bench = bench_new(NULL, true);

    bench.excess = 0.05;
    measure_at(&bench, 40);
    measure_at(&bench, 35);
    bench.row.flags = SAMPLE_NEW_REFERENCE;
    bench.held = 0.3;
    measure_at(&bench, 40);
    bench.excess = 0;
    bench.held = 0.3;
    measure(&bench);
    enter(&bench, PHASE_PROGRAM, 0);
    bench.row.flags = SAMPLE_NEW_REFERENCE;
    charge(&bench);

    struct findings *findings = analysis_finish(bench.analysis);
    assert_true_points(findings, 1e-9);
    findings_free(findings);
}

TEST(each_temperature_uses_its_last_complete_cycle)
{
    for (int ending = 0; ending < 3; ending++) {
        struct bench bench = bench_new(NULL, false);
        double empty = active_at(25);

        bench.held = full_at(25) - 0.015;
        bench.excess = 0.02;
        charge(&bench);
        discharge(&bench);
        bench.excess = 0;
        charge_to(&bench, full_at(25) - 0.005, MARK_NONE);
        rest(&bench, 200, 4.15);
        charge(&bench);
        discharge(&bench);
        rest(&bench, 20, 3.4);

        /* Then one that is cut off by the log's end, stopped early, or not fully charged. */
        charge_to(&bench, ending == 2 ? 0.6 : full_at(25), MARK_NONE);
        discharge_to(&bench, ACTIVE, empty + (ending == 2 ? 0 : 0.021), empty, 3.0, MARK_NONE);
        rest(&bench, ending == 0 ? 0 : 20, 3.6);

        struct findings *findings = analysis_finish(bench.analysis);
        assert_int_equal(findings->tables.count, 1);
        assert_int_equal(findings->reference, ROW_ACTIVE_EMPTY);
        assert_near(findings->tables.value[ROW_FULL][0], full_at(25) - empty, 1e-9);
        assert_near(findings->tables.value[ROW_EMPTY_TO_FULL][0], true_charge_time(empty, 25), 30);
        assert_int_equal(spool_count(findings->cycles), 3);
        assert_near(cycle_at(findings, 0).moved.in.charge, 0.035, 1e-9);
        findings_free(findings);
    }
}

TEST(pulses_make_neither_cycles_nor_tables)
{
    struct bench bench = bench_new(NULL, false);

    for (int i = 0; i < 200; i++) {
        for (int row = 0; row < 10; row++)
            log_row(&bench, 1, -1, 4 - i * 0.001, MARK_NONE);
        log_row(&bench, 1, 1, 4.1 - i * 0.001, MARK_NONE);
    }

    struct findings *findings = analysis_finish(bench.analysis);
    assert_int_equal(spool_count(findings->cycles), 1);
    assert_int_equal(findings->tables.count, 0);
    assert_near(findings->charged, 200 / 3600.0, 1e-9);
    findings_free(findings);
}

TEST(a_count_that_drifts_far_still_has_its_cycles)
{
    struct bench bench = bench_new(NULL, false);

    for (int i = 0; i < 500; i++) {
        log_row(&bench, 3600, 1, 4.2, MARK_NONE);
        log_row(&bench, 3600, -0.9, 3, MARK_NONE);
    }

    struct findings *findings = analysis_finish(bench.analysis);
    assert_int_equal(spool_count(findings->cycles), 500);
    assert_near(findings->tables.value[ROW_FULL][0], 0.9, 1e-9);
    findings_free(findings);
}

TEST(doubts_are_warned_of)
{
    struct bench bench = bench_new(NULL, true);

    enter(&bench, PHASE_PREPARE, 1);
    bench.air = 40;
    discharge_to(&bench, STANDBY, 0.02, 0.02, 2.7, MARK_NONE);
    enter(&bench, PHASE_MEASURE, 1);
    charge(&bench);
    discharge(&bench);
    step_down(&bench);

    bench.air = 30;
    bench.excess = 0.02;
    begin_step(&bench, ACTION_CHARGE);
    bench.row.temperature = 37;
    bench.row.set_point = 30;
    bench.row.mark = MARK_NONE;
    analysis_add(bench.analysis, &bench.row);
    bench.row.step--;
    charge(&bench);
    discharge(&bench);

    struct findings *findings = analysis_finish(bench.analysis);
    assert_true(warns(findings, "the empty point moved by -20 mAh"));
    assert_true(warns(findings, "not settled at 30 °C: it was at 37.0"));
    assert_true(warns(findings, "not monotonic: full falls by 16 mAh from 30 to 40"));
    assert_true(warns(findings, "no points at 0 °C"));
    assert_int_equal(findings->tables.count, 2);
    findings_free(findings);
}

/* Whatever the rows hold, the analysis ends, and the cycles add up to no more than the totals. */
TEST(nonsense_does_no_harm)
{
    unsigned short seed[3] = { 7 };
    uint8_t eeprom[EEPROM_SIZE] = { 3, 180 };

    for (int round = 0; round < 300; round++) {
        struct analysis_options options = analysis_defaults();
        struct sample row = sample_blank();

        options.read_back = eeprom;
        struct analysis *analysis = analysis_new(&options);
        row.time = row.charge = 0;
        for (int i = 0; i < round * 3; i++) {
            double *fields[] = { &row.voltage, &row.current, &row.temperature, &row.set_point };
            double value = erand48(seed) < 0.1 ? NAN : 8 * erand48(seed) - 3;

            *fields[nrand48(seed) % 4] = value * (round % 5 == 0 ? 30 : 1);
            row.time += nrand48(seed) % 3 * 900.0;
            row.charge += isnan(row.current) ? 0 : row.current / 4;
            row.phase = round % 3 == 0 ? nrand48(seed) % PHASE_COUNT : PHASE_UNKNOWN;
            row.action = nrand48(seed) % 4;
            row.mark = round % 3 < 2 ? nrand48(seed) % MARK_COUNT : MARK_NONE;
            row.flags = nrand48(seed) % 200 == 0 ? SAMPLE_NEW_REFERENCE | SAMPLE_AFTER_GAP : 0;
            analysis_add(analysis, &row);
        }

        struct findings *findings = analysis_finish(analysis);
        double charged = 0;
        for (size_t i = 0; i < spool_count(findings->cycles); i++)
            charged += cycle_at(findings, i).moved.in.charge;
        assert_true(charged <= findings->charged * 1.01 + 1e-9);
        assert_in_range(findings->tables.count, 0, MAX_TEMPERATURES);
        findings_free(findings);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_run_and_its_bare_log_give_the_true_points),
        cmocka_unit_test(a_later_attempt_replaces_an_earlier_and_a_lost_count_voids_all),
        cmocka_unit_test(each_temperature_uses_its_last_complete_cycle),
        cmocka_unit_test(pulses_make_neither_cycles_nor_tables),
        cmocka_unit_test(a_count_that_drifts_far_still_has_its_cycles),
        cmocka_unit_test(doubts_are_warned_of),
        cmocka_unit_test(nonsense_does_no_harm),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
