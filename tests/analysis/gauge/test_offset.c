/* Finding the monitor's offset, and taking it out of the count. */
#include "tests/analysis/gauge/ideal_cell.h"

TEST(an_offset_is_told_from_settling_and_taken_out)
{
    static const double offsets[] = { 0, 0.0003, -0.0005 };

    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        struct bench bench = bench_new(NULL, false);

        bench.noisy = true;
        bench.offset = offsets[i];
        break_in(&bench, 20, 0.04, 0.75);
        measure(&bench);

        struct findings *findings = analysis_finish(bench.analysis);
        assert_near(findings->offset.drift, offsets[i], 0.00001);
        assert_near(findings->offset.correction, offsets[i], offsets[i] == 0 ? 0 : 0.00001);
        assert_true_points(findings, 0.5 * MAH);
        assert_int_equal(warns(findings, "are corrected"), offsets[i] != 0);
        assert_int_equal(findings->basis, BASIS_BREAK_IN);
        findings_free(findings);
    }
}

TEST(steady_fade_is_not_taken_for_an_offset)
{
    struct bench bench = bench_new(NULL, true);

    bench.noisy = true;
    break_in(&bench, 20, 0.5, 0.998);
    measure(&bench);

    struct findings *findings = analysis_finish(bench.analysis);
    assert_near(findings->offset.correction, 0, 0);
    findings_free(findings);
}

TEST(the_surer_of_two_offset_measurements_wins)
{
    for (int direct_is_surer = 0; direct_is_surer < 2; direct_is_surer++) {
        struct offset_reading reading = { 0, 0, direct_is_surer ? 1e-6 : 5e-5 };
        struct analysis_options options = analysis_defaults();

        options.offsets = &reading;
        options.offset_count = 1;
        struct bench bench = bench_new(&options, true);
        bench.offset = 0.0003;
        break_in(&bench, 10, 0.02, 0.5);
        measure(&bench);

        struct findings *findings = analysis_finish(bench.analysis);
        assert_true(warns(findings, "against the measured offset"));
        assert_near(findings->offset.correction, direct_is_surer ? 0 : 0.0003, 0.00001);
        assert_near(findings->tables.value[ROW_FULL][0], full_at(0),
                    findings->uncertainty[ROW_FULL][0]);
        findings_free(findings);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_offset_is_told_from_settling_and_taken_out),
        cmocka_unit_test(steady_fade_is_not_taken_for_an_offset),
        cmocka_unit_test(the_surer_of_two_offset_measurements_wins),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
