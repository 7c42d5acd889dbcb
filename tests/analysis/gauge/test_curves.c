/* Fitting a curve's corner, and thinning a trace. */
#include "tests/analysis/gauge/ideal_cell.h"

TEST(the_fit_finds_a_true_corner)
{
    struct trace *trace = alloc_array(1, sizeof *trace);

    trace_clear(trace);
    for (int t = 0; t <= 5000; t++)
        trace_add(trace, (struct trace_point){ t, t < 3000 ? t * 3e-4 : 0.9 + (t - 3000) * 4e-5, 4,
                                               t < 3000 ? 1 : 0.15, t });
    assert_near(break_point_fit(trace, INFINITY), 0.08, 0.1 * MAH);
    assert_near(break_point_fit(trace, 0.05), 0.05, 0.1 * MAH);
    free(trace);
}

TEST(a_trace_keeps_its_ends_its_jumps_and_an_even_spread)
{
    struct trace *trace = alloc_array(1, sizeof *trace);

    for (int pulsed = 0; pulsed < 2; pulsed++) {
        double widest = 0, lowest = INFINITY;

        trace_clear(trace);
        for (int t = 0; t <= 300000; t++)
            trace_add(trace, (struct trace_point){ t, 0, t == 777 ? 2 : 4, pulsed ? t % 2 : 1, t });
        for (int i = 1; i < trace->count; i++) {
            widest = fmax(widest, trace->points[i].time - trace->points[i - 1].time);
            lowest = fmin(lowest, trace->points[i].voltage);
        }
        assert_near(trace->points[0].time, 0, 0);
        assert_near(trace->points[trace->count - 1].time, 300000, 0);
        assert_near(lowest, 2, 0);
        assert_true(widest < 3000);
    }
    free(trace);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_fit_finds_a_true_corner),
        cmocka_unit_test(a_trace_keeps_its_ends_its_jumps_and_an_even_spread),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
