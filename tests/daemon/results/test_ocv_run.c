/* A rehearsed open-circuit curve against the simulated cell's own. */
#include "tests/support/unit.h"

#include "analysis/export/result_ocv.h"
#include "analysis/export/result_values.h"
#include "cli/rehearsal.h"

static const char profile[] = "[cell]\nchemistry = lco\ncapacity = 950 mAh\n"
                              "[charge]\ncurrent = C/2\nvoltage = 4.2 V\ntaper = C/50\n"
                              "[discharge]\nactive_current = C/5\nactive_empty = 3.0 V\n"
                              "[procedure]\nkind = ocv\ntemperatures = 10 C\npulse_charge = 3 %\n"
                              "rest = 30 min\nsample_interval = 1 min\n";

/* The truth at every sample of the curve, so also between the points that are measured. */
struct witness {
    struct rehearsal rehearsal;
    struct sim_truth seen[4000];
    int count;
    double charge, charged; /* before the storage charge */
};

static void on_sample(void *ctx, int channel, const struct sample *sample)
{
    struct witness *witness = ctx;
    struct sim_truth truth = sim_rig_truth(sim_rig(witness->rehearsal.sim, channel));

    if (sample->phase != PHASE_STORAGE)
        witness->charged += fmax(truth.charge - witness->charge, 0);
    witness->charge = truth.charge;
    if (sample->phase == PHASE_OCV && witness->count < 4000 &&
        (witness->count > 0 || sample->mark == MARK_OPEN_CIRCUIT))
        witness->seen[witness->count++] = truth;
}

TEST(the_curve_is_within_10_mv_from_10_to_100_percent)
{
    static struct witness witness;
    struct rehearsal *rehearsal = &witness.rehearsal;
    struct sim_options bench = sim_defaults();
    struct error err;
    int64_t run;
    int compared = 0;

    rehearsal->on_sample = on_sample;
    rehearsal->ctx = &witness;
    assert_true(rehearsal_open(rehearsal, &bench, &err));
    assert_true(rehearsal_start(rehearsal, "ocv.ini", profile, 0, 1, &run, &err));
    while (rehearsal_busy(rehearsal))
        rehearsal_advance(rehearsal, 600);

    json_t *result = rehearsal_result(rehearsal, run, &err);
    const json_t *curve = result_ocv_near_room(result);
    double empty = witness.seen[witness.count - 1].charge, span = witness.seen[0].charge - empty;

    assert_near(number_in(curve, "capacity_mah"), span * 1000, 2);
    for (int i = 0; i < witness.count; i++) {
        double percent = 100 * (witness.seen[i].charge - empty) / span;

        if (percent < 10)
            continue;
        assert_near(result_ocv_at(curve, "open_circuit_v", percent),
                    witness.seen[i].open_circuit_voltage, 0.010);
        compared++;
    }
    assert_true(compared > 500);

    /* A day of rests, in which the count jitters, adds nothing to the charge that went in. */
    const json_t *steps = json_object_get(result, "steps");
    const json_t *storage = json_array_get(steps, json_array_size(steps) - 1);
    assert_near(number_in(result, "charged_mah") - number_in(storage, "charge_mah"),
                witness.charged * 1000, 5);
    assert_near(result_ocv_at(curve, "resistance_ohm", 50), 0.28, 0.06);
    json_decref(result);
    assert_true(rehearsal_close(rehearsal, &err));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_curve_is_within_10_mv_from_10_to_100_percent),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
