#include "tests/sweep/fault/scenario.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/text.h"

static bool any_needs_monitor(const struct series *series)
{
    for (int i = 0; i < MOST_RUNS && series->runs[i]; i++)
        if (series->runs[i]->needs_monitor)
            return true;
    return false;
}

static bool check_accepts(const struct sim_options *bench, const struct series *series)
{
    struct error err;

    for (int i = 0; i < MOST_RUNS && series->runs[i]; i++)
        if (!bench_passes_check(bench, series->runs[i]->text, &err))
            return false;
    return true;
}

static void draw_bench(struct scenario *scenario, long number)
{
    const struct series *series = scenario->series;
    struct sim_options *bench = &scenario->bench;
    uint64_t random = (uint64_t)number;
    bool coin = strcmp(series->cell, "br1632") == 0;
    bool bare = coin || (noise_one_in(&random, 3) && !any_needs_monitor(series));

    *bench = sim_defaults();
    bench->seed = (uint64_t)number + 1;
    bench->cell = series->cell;
    bench->state_of_charge = series->state_of_charge;
    bench->worn = !noise_one_in(&random, 4);
    bench->relays = noise_one_in(&random, 4);
    bench->channels = noise_one_in(&random, 6) ? 2 : 1;
    bench->channels_per_chamber = bench->channels;
    for (int tries = 0; tries == 0 || !check_accepts(bench, series); tries++) {
        if (tries == 200) {
            fprintf(stderr, "check accepts no bench for %s\n", series->runs[0]->name);
            exit(2);
        }
        bench_draw_models(bench, bare, coin, &random);
    }
    /* Without a monitor a queued run waits for a person anyway. */
    scenario->queued = !bare && noise_one_in(&random, 2);
}

static bool is_host(const struct fault_kind *kind)
{
    return strcmp(kind->target, "host") == 0;
}

static bool fits(const struct scenario *scenario, const struct fault_kind *kind)
{
    const struct fault_kind *first = scenario->fault_count ? scenario->faults[0].kind : NULL;

    if (first && (strcmp(first->name, kind->name) == 0 || (is_host(first) && is_host(kind))))
        return false;
    return (scenario->bench.adapter || !(kind->traits & FOR_MONITOR)) &&
           (scenario->bench.relays || !(kind->traits & FOR_RELAYS));
}

struct scenario scenario_draw(long number)
{
    struct scenario scenario = { .number = number,
                                 .series = series_for(number / CASES_PER_BENCH),
                                 .random = ~(uint64_t)number };
    uint64_t *random = &scenario.random;
    int count = number % CASES_PER_BENCH == 0 ? 0 : noise_one_in(random, 3) ? 2 : 1;
    bool in_idle = noise_one_in(random, 6);

    draw_bench(&scenario, number / CASES_PER_BENCH);
    while (scenario.fault_count < count) {
        const struct fault_kind *kind = &fault_kinds[noise_next(random) % (size_t)fault_kind_count];
        /* From a second to two hours, evenly in the logarithm. */
        double lasts = pow(7200, noise_between(random, 0, 1));

        if (!(kind->traits & PASSING))
            lasts = kind->traits & ONCE ? 0 : INFINITY;
        if (fits(&scenario, kind))
            scenario.faults[scenario.fault_count++] =
                (struct planned_fault){ kind, NAN, lasts, in_idle };
    }
    return scenario;
}

/* Every step is as likely as any other, but for a share that goes by time. Half of the faults come
 * in a step's last seconds or at its very start, where races are. */
static double draw_moment(const struct timeline *timeline, uint64_t *random)
{
    if (noise_one_in(random, 4))
        return noise_between(random, 0, timeline->ends[timeline->count - 1]);

    size_t step = noise_next(random) % (size_t)timeline->count;
    double from = step ? timeline->ends[step - 1] : 0, until = timeline->ends[step];
    double where = noise_between(random, 0, 1);
    double edge = noise_between(random, 0, fmin(until - from, 4));

    return where < 0.35   ? noise_between(random, from, until)
           : where < 0.75 ? until - edge
                          : from + edge;
}

void scenario_place_faults(struct scenario *scenario, const struct timeline *timeline)
{
    struct planned_fault *first = &scenario->faults[0];
    uint64_t *random = &scenario->random;
    double end = timeline->count ? timeline->ends[timeline->count - 1] : 0;

    first->at = first->in_idle || !timeline->count ? end + noise_between(random, 20, 300)
                                                   : draw_moment(timeline, random);
    /* A cut-off that fails has usually failed before the run. */
    if (first->kind->traits & (NO_FETS | NO_RELAY) && !first->in_idle && scenario->number % 3)
        first->at = 1;
    /* The second falls within the first, or within the recovery from it. */
    scenario->faults[1].at = first->at + pow(1800, noise_between(random, 0, 1)) - 1;
}

void scenario_describe(const struct scenario *scenario, char *out, size_t size)
{
    struct text text = { 0 };
    char bench[200];

    text_addf(&text, "%s", scenario->fault_count ? "" : "no fault, ");
    for (int i = 0; i < scenario->fault_count; i++) {
        const struct planned_fault *fault = &scenario->faults[i];

        text_addf(&text, "%s %s", fault->kind->target, fault->kind->name);
        if (fault->kind->then)
            text_addf(&text, " and %s", fault->kind->then);
        if (!isnan(fault->at))
            text_addf(&text, " at %.1f s", fault->at);
        if (fault->kind->traits & PASSING)
            text_addf(&text, " for %.0f s", fault->lasts);
        text_addf(&text, ", ");
    }
    text_addf(&text, "%s", scenario->faults[0].in_idle ? "idle after" : "in");
    for (int i = 0; i < MOST_RUNS && scenario->series->runs[i]; i++)
        text_addf(&text, "%s %s", i ? " +" : "", scenario->series->runs[i]->name);
    bench_describe(&scenario->bench, bench, sizeof bench);
    text_print(out, size, "%s%s on %s", text.data, scenario->queued ? " (queued)" : "", bench);
    text_free(&text);
}
