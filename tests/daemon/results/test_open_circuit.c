/* The shipped ocv profile against the simulated cell's own curve. */
#include "tests/support/bench.h"

#include "lib/paths.h"

enum { MOST_POINTS = 4000 };

/* Taken all along the pulses, so between the points that the run measures. */
static struct true_point_on_curve {
    double temperature, removed, volts;
} points[MOST_POINTS];
static int point_count;
static double full;

static void note_truth(void *ctx, int channel, const struct sample *sample)
{
    struct sim_truth now = truth(ctx, channel);

    if (sample->mark == MARK_FULL)
        full = now.charge;
    if (sample->phase == PHASE_OCV && sample->action == ACTION_DISCHARGE &&
        point_count < MOST_POINTS)
        points[point_count++] =
            (struct true_point_on_curve){ sample->set_point, (full - now.charge) * 1e3,
                                          now.open_circuit_voltage };
}

static double measured_at(const json_t *curve, double removed)
{
    const json_t *x = json_object_get(curve, "removed_mah");
    const json_t *y = json_object_get(curve, "open_circuit_v");
    size_t i = 1;

    while (i + 1 < json_array_size(x) && number_at(x, i) < removed)
        i++;
    double share = (removed - number_at(x, i - 1)) / (number_at(x, i) - number_at(x, i - 1));
    return number_at(y, i - 1) + share * (number_at(y, i) - number_at(y, i - 1));
}

TEST(the_curve_is_within_10_mv_from_10_to_100_percent)
{
    char *path = paths_data("profiles/ocv.ini");
    struct profile *profile;
    struct bench bench;
    json_t *result, *curve;
    double worst = 0;
    int compared = 0;
    size_t i;

    assert_ok((profile = profile_from_path(path, &err)));
    bench_open(&bench, rehearsal_bench_for(profile), NULL);
    bench.rehearsal.on_sample = note_truth;
    int64_t run = start(&bench, profile->text, 0, 1);
    while (rehearsal_busy(&bench.rehearsal))
        pass(&bench, 3600);
    assert_ok((result = rehearsal_result(&bench.rehearsal, run, &err)));

    assert_int_equal(json_array_size(json_object_get(result, "ocv")), 3);
    json_array_foreach (json_object_get(result, "ocv"), i, curve) {
        for (int n = 0; n < point_count; n++) {
            if (points[n].temperature != number_in(curve, "temperature_c") ||
                points[n].removed > 0.9 * number_in(curve, "capacity_mah"))
                continue;
            assert_near(measured_at(curve, points[n].removed), points[n].volts, 0.010);
            worst = fmax(worst, fabs(measured_at(curve, points[n].removed) - points[n].volts));
            compared++;
        }
    }
    assert_true(compared > 600);
    print_message("worst error %.1f mV at %d points\n", worst * 1e3, compared);
    json_decref(result);
    bench_close(&bench);
    profile_free(profile);
    free(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_curve_is_within_10_mv_from_10_to_100_percent),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
