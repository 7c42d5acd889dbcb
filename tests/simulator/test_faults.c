/* Faults of the wiring and the outputs, injected by name into a whole bench. */
#include <math.h>
#include <string.h>

#include "simulator/sim.h"
#include "tests/support/unit.h"

static struct clock bench_clock;

static struct sim *open_bench(bool relays)
{
    struct sim_options options = sim_defaults();
    struct error err;

    options.relays = relays;
    clock_init(&bench_clock);

    struct sim *sim = sim_new(&options, &bench_clock, &err);
    assert_non_null(sim);
    return sim;
}

static void close_bench(struct sim *sim)
{
    sim_free(sim);
    clock_destroy(&bench_clock);
}

static struct sim_truth after(struct sim *sim, const char *target, const char *fault)
{
    struct error err;

    assert_true(sim_inject(sim, 0, target, fault, INFINITY, &err));
    return sim_rig_truth(sim_rig(sim, 0));
}

TEST(a_leak_and_a_creeping_load_have_the_size_that_is_named)
{
    struct sim *sim = open_bench(false);
    struct error err;

    assert_near(after(sim, "cell", "leak=5mA").current, -0.005, 2e-5);
    assert_true(sim_inject(sim, 0, "cell", "leak=2 mA", 10, &err));
    assert_near(sim_rig_truth(sim_rig(sim, 0)).current, -0.002, 2e-5);
    clock_advance(&bench_clock, 11);
    assert_near(after(sim, "load", "creeping").current, -0.01, 2e-5);
    assert_false(after(sim, "load", "creeping=30mA").load_on);
    assert_near(sim_rig_truth(sim_rig(sim, 0)).current, -0.03, 2e-5);
    assert_true(sim_restore(sim, 0, "load", "creeping", &err));
    assert_near(sim_rig_truth(sim_rig(sim, 0)).current, 0, 2e-5);
    close_bench(sim);
}

TEST(a_bad_size_is_refused)
{
    static const char *const bad[] = { "leak=", "leak=5", "leak=5V", "leak=-1mA", "removed=1mA" };
    struct sim *sim = open_bench(false);
    struct error err;

    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_false(sim_inject(sim, 0, "cell", bad[i], INFINITY, &err));
    assert_near(sim_rig_truth(sim_rig(sim, 0)).current, 0, 2e-5);
    close_bench(sim);
}

TEST(a_relays_contacts_can_disobey_its_coil)
{
    struct sim *sim = open_bench(true);

    assert_near(after(sim, "charger", "creeping").current, 0, 0);
    assert_false(after(sim, "relays", "isolation-welded").isolated);
    assert_near(after(sim, "relays", "charger-welded").current, -0.01, 2e-5);
    close_bench(sim);

    sim = open_bench(true);
    sim_rig_set_relays(sim_rig(sim, 0), true, true);
    assert_near(after(sim, "charger", "creeping").current, -0.01, 2e-5);
    assert_near(after(sim, "relays", "charger-stuck-open").current, 0, 2e-5);
    assert_true(after(sim, "relays", "isolation-stuck-open").isolated);
    close_bench(sim);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_leak_and_a_creeping_load_have_the_size_that_is_named),
        cmocka_unit_test(a_bad_size_is_refused),
        cmocka_unit_test(a_relays_contacts_can_disobey_its_coil),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
