/* A copy of a cell must find the end that the cell itself then reaches. */
#include "simulator/snapshot.h"
#include "tests/simulator/cycler.h"
#include "tests/support/unit.h"

static void open_at(struct cycler *cycler, double temperature)
{
    cycler_open(cycler, cycler_options("an2412-aged", false), 1);
    cycler_soak(cycler, temperature, 7200);
}

static double foreseen(struct cycler *cycler, struct sim_ending ending)
{
    struct sim_snapshot *copy = sim_rig_snapshot(cycler->rig);
    double charge = sim_snapshot_charge_at(copy, ending);

    sim_snapshot_free(copy);
    return charge;
}

TEST(empty_is_found_from_before_and_from_after)
{
    const struct sim_ending empty = { 3.3, -0.35, NAN };
    struct cycler cycler;

    open_at(&cycler, 0);

    double early = foreseen(&cycler, empty);
    cycler_sink(&cycler, 0.35);
    while (cycler_wait(&cycler, 0.5).voltage > 3.3)
        continue;

    double end = sim_rig_truth(cycler.rig).charge;
    assert_near(early, end, 0.2e-3);
    assert_true(cycler_wait(&cycler, 120).charge < end - 0.01);
    assert_near(foreseen(&cycler, empty), end, 0.5e-3);
    cycler_close(&cycler);
}

TEST(full_is_found_from_before_and_from_after)
{
    const struct sim_ending full = { 4.2, 0.07, NAN };
    struct cycler cycler;

    open_at(&cycler, 20);

    double early = foreseen(&cycler, full);
    double end = cycler_charge(&cycler, 0.9, 4.2, 0.07).charge;
    assert_near(early, end, 0.2e-3);
    assert_near(foreseen(&cycler, full), end, 0.2e-3);
    cycler_charge(&cycler, 0.9, 4.22, 0.07);
    assert_near(foreseen(&cycler, full), end, 0.5e-3);
    cycler_close(&cycler);
}

TEST(an_end_is_found_for_another_temperature)
{
    struct cycler cold, warm;

    open_at(&cold, 0);
    open_at(&warm, 4.5);

    double cold_end = cycler_discharge(&cold, 0.35, 3).charge;
    assert_true(cycler_discharge(&warm, 0.35, 3).charge < cold_end - 0.01);
    assert_near(foreseen(&warm, (struct sim_ending){ 3, -0.35, 0 }), cold_end, 0.5e-3);
    assert_true(isnan(foreseen(&warm, (struct sim_ending){ 9, 0.07, NAN })));
    cycler_close(&cold);
    cycler_close(&warm);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(empty_is_found_from_before_and_from_after),
        cmocka_unit_test(full_is_found_from_before_and_from_after),
        cmocka_unit_test(an_end_is_found_for_another_temperature),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
