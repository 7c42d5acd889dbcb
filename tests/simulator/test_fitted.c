/* A simulated cell made from a model file, against the equations of docs/model-format.md. */
#include <string.h>
#include <unistd.h>

#include "simulator/snapshot.h"
#include "tests/simulator/cycler.h"
#include "tests/support/unit.h"

#define HEADING "[model]\nversion = 1\ncapacity_ah = 2.9\ntemperatures_c = 0 25\nfull = 0.98 1\n"
#define CURVE "[open_circuit]\nrow = 0 3.00 3.00\nrow = 0.1 3.45 3.46\nrow = 1 4.18 4.18\n"
#define SERIES "[series]\nrow = 0 0.060 0.030\nrow = 1 0.040 0.020\n"
#define BRANCH                                                                                     \
    "[branch 1]\ntime_constant_s = 50\nbend_v = 0.1 0.1\nlead_per_a = 0.02 0.005\n"                \
    "row = 0 0.080 0.030\nrow = 1 0.050 0.015\n"
#define NO_HEATING "[thermal]\nresistance_k_per_w = 1e-9\ntime_constant_s = 300\n"
#define EXAMPLE HEADING CURVE SERIES BRANCH NO_HEATING

/* Swaps the model in for the cycler's cell. */
static bool fit(struct cycler *cycler, const char *text, double capacity, double state,
                struct error *err)
{
    char path[] = "/tmp/cellbench-fitted-XXXXXX";
    int file = mkstemp(path);
    struct sim_rig_options options = cycler_options(path, false);

    assert_int_equal(write(file, text, strlen(text)), strlen(text));
    close(file);
    options.capacity = capacity;
    options.state_of_charge = state;

    bool swapped = sim_rig_swap_cell(cycler->rig, &options, err);
    unlink(path);
    return swapped;
}

static void open_model(struct cycler *cycler, const char *text, double temperature, double capacity,
                       double state)
{
    struct error err;

    cycler_open(cycler, cycler_options("an2412", false), 1);
    sim_air_set_flaws(cycler->air, &(struct sim_air_flaws){ NAN, 0, NAN, NAN, NAN });
    cycler_soak(cycler, temperature, 7200);
    if (!fit(cycler, text, capacity, state, &err))
        fail_msg("%s", err.cause);
}

TEST(the_documented_example_gives_its_voltage_at_any_scale)
{
    for (int tenth = 0; tenth <= 1; tenth++) {
        double capacity = tenth ? 0.29 : 2.9;
        struct cycler cycler;

        open_model(&cycler, EXAMPLE, 25, capacity, 1);
        cycler_sink(&cycler, capacity);
        assert_near(sim_rig_truth(cycler.rig).voltage, 4.18 - 2.9 * 0.02, 1e-6);

        struct sim_truth truth = cycler_wait(&cycler, 1800);
        assert_near(truth.state_of_charge, 0.5, 1e-6);
        assert_near(truth.voltage, 3.6382, 1e-4);
        assert_null(truth.abuse);
        cycler_close(&cycler);
    }
}

TEST(resistance_is_interpolated_by_its_logarithm_and_held_beyond_the_ends)
{
    static const double cases[][2] = { { 12.5, 0.0282843 }, { -20, 0.04 }, { 45, 0.02 } };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct cycler cycler;

        open_model(&cycler, EXAMPLE, cases[i][0], NAN, 1);
        cycler_sink(&cycler, 1);
        assert_near(sim_rig_truth(cycler.rig).voltage, 4.18 - cases[i][1], 1e-6);
        cycler_close(&cycler);
    }
}

TEST(a_charge_has_its_own_resistance_and_builds_up_hysteresis)
{
    struct cycler cycler;

    open_model(&cycler,
               HEADING CURVE NO_HEATING
               "[series]\nrow = 0 0.02 0.02\n[charge_factor]\nrow = 0 2 2\n"
               "[hysteresis]\nrise = 0.2\nfall = 0.01\nrow = 0 0.03 0.03\n",
               25, NAN, 0.45);
    cycler_source(&cycler, 2.9, 4.2);
    assert_near(cycler_wait(&cycler, 360).voltage, 3.82 + 0.015 + 2.9 * 0.04, 1e-5);
    cycler_source(&cycler, 0, 0);
    cycler_sink(&cycler, 2.9);
    assert_near(cycler_wait(&cycler, 360).voltage, 3.74 - 2.9 * 0.02, 1e-5);
    cycler_close(&cycler);
}

TEST(the_taper_is_steady_when_a_fast_branch_holds_most_of_the_resistance)
{
    struct cycler cycler;

    open_model(&cycler,
               HEADING CURVE NO_HEATING "[series]\nrow = 0 0.005 0.005\n"
                                        "[branch 1]\ntime_constant_s = 0.1\nrow = 0 0.195 0.195\n",
               0, NAN, 0.9);
    cycler_source(&cycler, 1, 4.18);

    struct sim_snapshot *copy = sim_rig_snapshot(cycler.rig);
    double slope = (4.18 - 3.45) / 0.9, before = cycler_wait(&cycler, 2).current;
    for (int second = 3; second <= 2000; second++) {
        cycler_wait(&cycler, 0.005);

        double current = cycler_wait(&cycler, 0.995).current;
        assert_true(current < before);
        assert_near(current, 0.1 * slope / 0.2 * exp(-second * slope / (3600 * 2.9 * 0.2)), 1e-3);
        before = current;
    }
    assert_near(sim_snapshot_charge_at(copy, (struct sim_ending){ 4.18, before, NAN }),
                sim_rig_truth(cycler.rig).charge, 1e-3);
    sim_snapshot_free(copy);
    cycler_close(&cycler);
}

TEST(a_bad_model_is_refused_with_its_line)
{
    static const char *const bad[][2] = {
        { "[model]\nversion = 2\n", ":2: version" },
        { "[model]\nversion = 1\n", "capacity_ah" },
        { HEADING CURVE, "[series]" },
        { HEADING CURVE "[series]\nrow = 0 0,06 0,03\n", ":11: row: \"0,06\"" },
        { HEADING CURVE "[series]\nrow = 0 0.06\n", "2 numbers, and 3" },
        { HEADING CURVE "[series]\nrow = 0 0.06 0\n", "above zero" },
        { HEADING CURVE SERIES "row = 0.5 1 1\n", "rising" },
        { HEADING CURVE SERIES "[branch 1]\nrow = 0 1 1\n", "time_constant_s" },
        { EXAMPLE "[ageing]\nrate = 1\n", "[ageing]" },
    };
    struct cycler cycler;
    struct error err;

    cycler_open(&cycler, cycler_options("an2412", false), 1);
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        assert_false(fit(&cycler, bad[i][0], NAN, NAN, &err));
        if (!strstr(err.cause, bad[i][1]))
            fail_msg("%s", err.cause);
    }
    cycler_close(&cycler);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_documented_example_gives_its_voltage_at_any_scale),
        cmocka_unit_test(resistance_is_interpolated_by_its_logarithm_and_held_beyond_the_ends),
        cmocka_unit_test(a_charge_has_its_own_resistance_and_builds_up_hysteresis),
        cmocka_unit_test(the_taper_is_steady_when_a_fast_branch_holds_most_of_the_resistance),
        cmocka_unit_test(a_bad_model_is_refused_with_its_line),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
