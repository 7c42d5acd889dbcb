/* Rehearses a profile, then has an ideal controller take the same cell through the same plan.
 *
 *   ideal PROFILE SEED
 *
 * Prints the seconds that each took. The ideal controller sees the cell's true state, switches in
 * no time, and needs no preflight, calibration or time to program. It is given the currents and
 * voltages that the rehearsal's instruments really delivered: their errors are not the software's,
 * and would change a run's length by more than the software does. */
#include <stdio.h>

#include "cli/rehearsal.h"
#include "daemon/plan/plan.h"
#include "lib/alloc.h"
#include "tests/simulator/cycler.h"

#define TICK 0.1
/* A soak's time counts from when the air is this close, as it does in the station. */
#define AIR_TOLERANCE 1.5

struct delivery {
    enum action action;
    double current, voltage; /* the highest of the step, at the instrument */
};

struct record {
    struct rehearsal rehearsal;
    struct delivery *steps; /* those after the preflight, in the order that they were run */
    int count, capacity, last_step;
};

static void on_sample(void *ctx, int channel, const struct sample *sample)
{
    struct record *record = ctx;
    enum sim_side side = sample->action == ACTION_DISCHARGE ? SIM_LOAD_SIDE : SIM_CHARGER_SIDE;
    double voltage, current;

    if (sample->phase == PHASE_PREFLIGHT)
        return;
    if (sample->step != record->last_step && record->count < record->capacity)
        record->steps[record->count++].action = sample->action;
    record->last_step = sample->step;

    struct delivery *delivery = &record->steps[record->count - 1];
    sim_rig_sense(sim_rig(record->rehearsal.sim, channel), side, &voltage, &current);
    delivery->current = fmax(delivery->current, fabs(current));
    delivery->voltage = fmax(delivery->voltage, voltage);
}

static bool rehearse(struct record *record, const struct profile *profile,
                     const struct sim_options *bench, double *seconds, struct error *err)
{
    struct rehearsal *rehearsal = &record->rehearsal;
    int64_t run;

    *rehearsal = (struct rehearsal){ .on_sample = on_sample, .ctx = record };
    bool ran = rehearsal_open(rehearsal, bench, err) &&
               rehearsal_start(rehearsal, profile->name, profile->text, 0, 1, &run, err);
    while (ran && rehearsal_busy(rehearsal))
        rehearsal_advance(rehearsal, 1);
    *seconds = clock_now(&rehearsal->clock);
    return rehearsal_close(rehearsal, err) && ran;
}

/* True if a voltage ended it. */
static bool run_step(struct cycler *cycler, const struct step *step, const struct delivery *given)
{
    bool charges = step->action == ACTION_CHARGE || step->action == ACTION_HOLD;
    bool discharges = step->action == ACTION_DISCHARGE, by_voltage = false;

    if (!charges && !discharges && step->action != ACTION_SOAK && step->action != ACTION_REST)
        return false;
    sim_air_control(cycler->air, true, step->temperature);
    while (fabs(sim_air_temperature(cycler->air) - step->temperature) > AIR_TOLERANCE)
        cycler_wait(cycler, TICK);

    double began = clock_now(&cycler->clock), start_charge = sim_rig_truth(cycler->rig).charge;
    /* A charge that never reached the supply's voltage says nothing about it. */
    bool reached = given->voltage > step->voltage - 0.02;
    cycler_source(cycler, charges ? given->current : 0, reached ? given->voltage : step->voltage);
    cycler_sink(cycler, discharges ? given->current : 0);
    for (bool ended = false; !ended;) {
        struct sim_truth truth = cycler_wait(cycler, TICK);
        by_voltage = truth.voltage >= step->until_above || truth.voltage <= step->until_below;
        ended = by_voltage || truth.current <= step->until_current ||
                fabs(truth.charge - start_charge) >= step->until_charge ||
                clock_now(&cycler->clock) - began >= fmin(step->duration, step->time_limit) - 1e-6;
    }
    cycler_source(cycler, 0, 0);
    cycler_sink(cycler, 0);
    return by_voltage;
}

static bool run_ideally(const struct record *record, const struct plan *plan,
                        const struct sim_options *bench, double *seconds, struct error *err)
{
    struct sim_rig_options options = cycler_options(bench->cell, bench->adapter != NULL);
    struct cycler cycler;
    int done = 0, index = 0;

    options.capacity = bench->capacity;
    cycler_open(&cycler, options, bench->seed);
    while (index < plan->count) {
        const struct step *step = &plan->steps[index];
        if (step->phase == PHASE_PREFLIGHT || step->only_when_repeating) {
            index++;
            continue;
        }
        if (done == record->count || record->steps[done].action != step->action)
            break;
        bool by_voltage = run_step(&cycler, step, &record->steps[done++]);
        index = by_voltage && step->skip_to != STEP_NONE ? step->skip_to : index + 1;
    }
    *seconds = clock_now(&cycler.clock);
    cycler_close(&cycler);
    return (index == plan->count && done == record->count) ||
           error_set(err, ERROR_FAILED, "the two runs parted at step %d of the plan", index);
}

int main(int argc, char **argv)
{
    struct error err;
    double station, ideal;

    if (argc != 3) {
        fputs("usage: ideal PROFILE SEED\n", stderr);
        return 2;
    }

    struct profile *profile = profile_from_path(argv[1], &err);
    struct plan *plan = profile ? plan_make(profile, &err) : NULL;
    if (!plan)
        return error_print(stderr, "ideal", &err);

    struct sim_options bench = rehearsal_bench_for(profile);
    struct record record = { .steps = alloc_array((size_t)plan->count, sizeof *record.steps),
                             .capacity = plan->count };
    bench.seed = strtoull(argv[2], NULL, 10);
    bool ok = rehearse(&record, profile, &bench, &station, &err) &&
              run_ideally(&record, plan, &bench, &ideal, &err);
    if (ok)
        printf("%.1f %.1f\n", station, ideal);
    free(record.steps);
    plan_free(plan);
    profile_free(profile);
    return ok ? 0 : error_print(stderr, "ideal", &err);
}
