/* Which of a run's steps make cycles, and how doubt and instrument error reach the tables. */
#include "tests/analysis/gauge/ideal_cell.h"

#include "analysis/gauge/instrument_error.h"

/* A run of steps. C and D are a whole charge and discharge, c and d half of one, p a pulse in, q a
 * pulse out and r a rest. Brackets enclose a pass through a repeat. */
static struct findings *run_of(const char *plan, bool unfinished)
{
    struct analysis_options options = analysis_defaults();
    double empty = active_at(25), full = full_at(25);
    int passes = 0;

    options.unfinished = unfinished;
    struct bench bench = bench_new(&options, true);
    bench.noisy = true;
    enter(&bench, PHASE_PREFLIGHT, 0);
    discharge_to(&bench, ACTIVE, bench.held - 0.01, empty, 3, MARK_NONE);
    charge_to(&bench, bench.held + 0.01, MARK_NONE);
    enter(&bench, PHASE_STEPS, 0);
    for (const char *at = plan; *at; at++) {
        if (*at == '[' || *at == ']')
            enter(&bench, PHASE_STEPS, *at == '[' ? ++passes : 0);
        else if (*at == 'r')
            rest(&bench, 50, 3.8);
        else if (strchr("Ccp", *at))
            charge_to(&bench, *at == 'C' ? full : bench.held + (*at == 'c' ? 0.45 : 0.01),
                      MARK_NONE);
        else
            discharge_to(&bench, ACTIVE,
                         *at == 'D' ? empty : bench.held - (*at == 'd' ? 0.45 : 0.01), empty, 3,
                         MARK_NONE);
    }
    return analysis_finish(bench.analysis);
}

TEST(cycles_follow_the_plan)
{
    static const struct {
        const char *plan;
        size_t count;
        double last_in, last_out; /* mAh */
    } cases[] = {
        { "rrr", 0, 0, 0 },
        { "rC", 0, 0, 0 },
        { "rDr", 1, 0, 460 },
        { "CrD", 1, 460, 920 },
        { "DrC", 1, 920, 460 },
        { "CDc", 1, 460, 920 },
        { "DCD", 2, 920, 920 },
        { "DCDc", 2, 920, 920 },
        { "[CrDr][CrDr][CrDr]c", 3, 920, 920 },
        { "D[CD][CD]Cd", 2, 920, 920 },
        { "C[DC][DC]d", 2, 920, 920 },
        { "Cr[Dr]c", 1, 460, 920 },
        { "[CDCD][CDCD]", 4, 920, 920 },
        { "[CdpqpD]", 1, 480, 940 },
        { "[CD][CD]CD", 3, 920, 920 },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct findings *findings = run_of(cases[i].plan, false);
        size_t count = spool_count(findings->cycles);

        if (count != cases[i].count)
            fail_msg("%s has %zu cycles", cases[i].plan, count);
        if (count > 0) {
            assert_near(cycle_at(findings, count - 1).moved.in.charge / MAH, cases[i].last_in, 1);
            assert_near(cycle_at(findings, count - 1).moved.out.charge / MAH, cases[i].last_out, 1);
        }
        findings_free(findings);
    }
}

TEST(a_discharge_that_is_under_way_has_no_retention)
{
    struct findings *findings = run_of("[CD][CD][Cd", true);

    assert_near(cycle_at(findings, 1).retention, 1, 0.001);
    assert_true(cycle_at(findings, 2).partial && isnan(cycle_at(findings, 2).retention));
    assert_false(cycle_at(findings, 0).balanced);
    assert_true(cycle_at(findings, 1).balanced);
    findings_free(findings);
}

TEST(a_spoiled_attempt_is_no_part_of_its_cycle)
{
    struct bench bench = bench_new(NULL, true);

    enter(&bench, PHASE_MEASURE, 1);
    charge(&bench);
    discharge_to(&bench, ACTIVE, 0.6, 0, 3, MARK_NONE);
    enter(&bench, PHASE_PREPARE, 1);
    discharge(&bench);
    enter(&bench, PHASE_MEASURE, 1);
    charge(&bench);
    discharge(&bench);

    struct findings *findings = analysis_finish(bench.analysis);
    assert_int_equal(spool_count(findings->cycles), 1);
    assert_near(cycle_at(findings, 0).moved.out.charge, full_at(25) - active_at(25), 1e-9);
    findings_free(findings);
}

static struct findings *with_doubt_at(double temperature, bool measured_again)
{
    struct bench bench = bench_new(NULL, true);

    for (int air = 40; air >= 0; air -= 10) {
        measure_at(&bench, air);
        if (air != temperature)
            continue;
        bench.row.flags = SAMPLE_DOUBTFUL;
        log_row(&bench, 1, -STANDBY, 2.7, MARK_STANDBY_EMPTY);
        if (measured_again)
            measure_at(&bench, air);
    }
    return analysis_finish(bench.analysis);
}

TEST(doubt_stays_with_the_points_that_rest_on_it)
{
    struct findings *findings = with_doubt_at(10, false);

    assert_true(findings->points[ROW_STANDBY_EMPTY][1].doubtful);
    assert_false(findings->points[ROW_FULL][1].doubtful);
    assert_true(warns(findings, "the standby empty point at 10 °C is doubtful"));
    findings_free(findings);

    findings = with_doubt_at(10, true);
    assert_false(findings->points[ROW_STANDBY_EMPTY][1].doubtful);
    assert_int_equal(findings->doubt_count, 0);
    findings_free(findings);

    findings = with_doubt_at(40, false);
    assert_true(findings->points[ROW_FULL][0].doubtful && warns(findings, "so are all others"));
    findings_free(findings);
}

/* The worst case for the count: both instruments err by all that they may, the same way. */
TEST(a_bare_cells_uncertainty_is_the_worst_that_its_instruments_allow)
{
    struct analysis_options options = analysis_defaults();

    options.without_monitor = true;
    options.accuracy = (struct count_accuracy){ { 0.001, 0.002 }, { 0.005, 0.003 }, NAN, NAN, NAN };
    struct bench bench = bench_new(&options, true);
    measure_at(&bench, 40);
    bench.interval = 600;
    rest(&bench, 100, 3);
    bench.interval = 15;
    measure_at(&bench, 30);

    struct findings *findings = analysis_finish(bench.analysis);
    double in = full_at(30), out = full_at(30) - active_at(30);
    double charging = 0.005 * findings->tables.value[ROW_EMPTY_TO_FULL][0] / 3600 + 0.003 * in;

    assert_near(findings->uncertainty[ROW_FULL][0], charging, 0.1 * MAH);
    assert_near(findings->uncertainty[ROW_ACTIVE_EMPTY][0],
                charging + 0.001 * out / ACTIVE + 0.002 * out, 0.3 * MAH);
    findings_free(findings);
}

/* The ideal cell's voltage falls by 14.4 V per Ah before active empty. */
TEST(a_voltmeters_error_counts_by_the_slope_of_the_curve)
{
    struct analysis_options options = analysis_defaults();

    options.without_monitor = true;
    options.accuracy = (struct count_accuracy){ { 0, 0 }, { 0, 0 }, 0, 0.03, 0.2 };
    struct bench bench = bench_new(&options, true);
    measure_at(&bench, 40);

    struct findings *findings = analysis_finish(bench.analysis);
    assert_near(findings->end_voltage_error[ROW_ACTIVE_EMPTY], (0.03 + 0.2 * ACTIVE) / 14.4,
                0.5 * MAH);
    assert_true(findings->uncertainty[ROW_ACTIVE_EMPTY][0] < 0.5 * MAH);
    findings_free(findings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cycles_follow_the_plan),
        cmocka_unit_test(a_discharge_that_is_under_way_has_no_retention),
        cmocka_unit_test(a_spoiled_attempt_is_no_part_of_its_cycle),
        cmocka_unit_test(doubt_stays_with_the_points_that_rest_on_it),
        cmocka_unit_test(a_bare_cells_uncertainty_is_the_worst_that_its_instruments_allow),
        cmocka_unit_test(a_voltmeters_error_counts_by_the_slope_of_the_curve),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
