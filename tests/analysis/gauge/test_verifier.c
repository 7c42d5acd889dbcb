/* Judging a table by a discharge that follows it. */
#include "tests/analysis/gauge/ideal_cell.h"

static struct eeprom_image true_image(double full_factor, double empty_shift)
{
    struct bench bench = bench_new(NULL, true);
    struct eeprom_image image;
    struct error err;

    measure(&bench);

    struct findings *findings = analysis_finish(bench.analysis);
    for (int i = 0; i < GRID_COUNT; i++) {
        findings->tables.value[ROW_FULL][i] *= full_factor;
        findings->tables.value[ROW_ACTIVE_EMPTY][i] += empty_shift;
    }
    assert_true(layout_encode(&findings->tables, &findings->target, &image, NULL, &err));
    findings_free(findings);
    return image;
}

static void attempt(struct bench *bench, const uint8_t *eeprom, bool synchronize, bool finish)
{
    enter(bench, PHASE_PROGRAM, 0);
    charge(bench);
    bench->acr_error = synchronize ? gauge_full(eeprom, 25) - bench->held : 0;
    enter(bench, PHASE_VERIFY, 0);
    discharge_to(bench, 0.1, 0.8, 0, 3.0, MARK_NONE);
    if (finish) {
        discharge(bench);
        rest(bench, 10, 3.4);
        charge(bench);
    }
}

static struct verification verify(struct eeprom_image image, bool synchronize, bool finish)
{
    struct analysis_options options = analysis_defaults();
    struct eeprom_image wrong = true_image(1.2, 0);

    options.read_back = image.bytes;
    options.verify_limit = 0.02;
    struct bench bench = bench_new(&options, true);
    attempt(&bench, wrong.bytes, true, false);
    attempt(&bench, image.bytes, synchronize, finish);

    struct findings *findings = analysis_finish(bench.analysis);
    struct verification result = findings->verification;
    assert_int_equal(warns(findings, "verification failed"), result.complete && !result.passed);
    findings_free(findings);
    return result;
}

TEST(a_true_table_passes_and_a_wrong_one_fails)
{
    struct verification result = verify(true_image(1, 0), true, true);

    assert_true(result.passed);
    assert_true(result.worst_error < 0.001);
    assert_near(result.delivered, full_at(25) - active_at(25), 1e-9);
    assert_true(fabs(result.time_error) > 60 && fabs(result.time_error) < 600);
    assert_false(verify(true_image(1, 0), true, false).complete);

    result = verify(true_image(1.05, 0), true, true);
    assert_false(result.passed);
    assert_near(result.remaining_error, 0.05 * full_at(25), MAH);
    assert_false(verify(true_image(0.95, 0), true, true).passed);
    assert_false(verify(true_image(1, 0.048), true, true).passed);

    /* The ACR is right, so only the span shows the wrong full point. */
    result = verify(true_image(1.05, 0), false, true);
    assert_near(result.remaining_error, 0, MAH);
    assert_false(result.passed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_true_table_passes_and_a_wrong_one_fails),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
