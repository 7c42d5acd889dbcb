/* sweep FOLDER FIRST COUNT - runs so many numbered fault cases, with scratch files in FOLDER.
 * A case's number fixes all about it. It prints each violation and then a summary as JSON, and
 * exits 1 if there was any. A single case is shown event by event. */
#include "tests/sweep/sweep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/export/result_values.h"
#include "lib/alloc.h"
#include "lib/paths.h"

enum { BENCHES = 16 };

static double draw(uint64_t *state)
{
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    *state ^= *state >> 29;
    return (double)(*state >> 11) / 0x1p53;
}

/* Half of the faults come in a step's last seconds or at its very start, where races are. */
static double pick_time(const struct baseline *baseline, enum moment moment, uint64_t *random)
{
    const struct span *chosen = &baseline->steps[0];
    int seen = 0;

    for (int i = 0; i < baseline->step_count; i++)
        if (baseline->steps[i].moment == moment && draw(random) * ++seen < 1)
            chosen = &baseline->steps[i];

    double length = chosen->until - chosen->from, where = draw(random);
    if (where < 0.5)
        return chosen->from + draw(random) * length;
    double edge = draw(random) * fmin(length, 4);
    return where < 0.8 ? chosen->until - edge : chosen->from + edge;
}

/* The first benches have these models, and the others the usual ones. */
static const struct {
    const char *load, *charger, *chamber, *adapter;
} models[] = {
    { "siglent-sdl1000x", "siglent-spd3303x", "watlow-f4", "ds2490" },
    { "bk-8600", "keysight-e36312a", "espec-p300", "ds2480b" },
    { "keithley-2450", "keithley-2450", "weiss-simserv", "ds2490" },
    { "itech-it8800", "keysight-e3631a", "watlow-f4t", "ds2490" },
    { "korad-kel103", "korad-ka3005p", "watlow-f4t", "ds2490" },
    { "rigol-dl3000", "siglent-spd1168x", "watlow-f4t", "ds2480b" },
    { "keithley-2460", "keithley-2460", "watlow-f4t", "ds2490" },
    { "keithley-2400", "keithley-2400", "watlow-f4t", "ds2480b" },
};

static struct sim_options bench_number(const struct profile *profile, int number)
{
    struct sim_options bench = rehearsal_bench_for(profile);

    /* A cell that is broken in gives the same table however often a cycle is repeated. */
    bench.cell = "an2412-aged";
    bench.capacity = NAN;
    bench.seed = (uint64_t)number + 1;
    bench.relays = number % 4 == 3;
    if (number < (int)COUNT_OF(models)) {
        bench.load = models[number].load;
        bench.charger = models[number].charger;
        bench.chamber = models[number].chamber;
        bench.adapter = models[number].adapter;
    }
    return bench;
}

static void count(json_t *summary, const char *name)
{
    json_object_set_new(summary, name,
                        json_integer(json_integer_value(json_object_get(summary, name)) + 1));
}

static void run_case(long number, struct trial *trial, const struct profile *profile,
                     struct baseline *baselines, json_t *summary)
{
    uint64_t random = (uint64_t)number * 0x9E3779B97F4A7C15u + 1;
    int kind = (int)(number % fault_kind_count), bench = (int)(draw(&random) * BENCHES);
    enum moment moment = (number / fault_kind_count + kind) % MOMENT_COUNT;
    struct baseline *baseline = &baselines[bench];
    struct error err;

    trial->bench = bench_number(profile, bench);
    trial->baseline = baseline;
    trial->kind = &fault_kinds[kind];
    if (!baseline->result && !baseline_make(baseline, profile->text, &trial->bench, &err))
        exit(error_print(stderr, "sweep", &err));
    trial->at = pick_time(baseline, moment, &random);
    /* From a second to two hours, evenly in the logarithm. */
    trial->lasts = trial->kind->traits & PASSING ? pow(7200, draw(&random)) : INFINITY;
    trial_run(trial);

    count(summary, "cases");
    if (strcmp(trial->state, "finished") == 0)
        count(summary, trial->resumed ? "resumed" : "undisturbed");
    else
        count(summary, trial->state[0] ? trial->state : "broken");
    json_object_set_new(
        summary, "worst_error_mah",
        value_json(fmax(number_in(summary, "worst_error_mah"), trial->worst_error), 2));
    if (trial->violation[0])
        count(summary, "violations");
    if (trial->violation[0] || trial->verbose)
        printf("case %ld: %s %s in %s at %.1f s for %.0f s on %s, %s, %s, %s%s: %s: %s\n", number,
               trial->kind->target, trial->kind->name, moment_names[moment], trial->at,
               trial->lasts, trial->bench.load, trial->bench.charger, trial->bench.chamber,
               trial->bench.adapter, trial->bench.relays ? " with relays" : "", trial->state,
               trial->violation);
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--kinds") == 0) {
        for (int i = 0; i < fault_kind_count; i++)
            printf("%s %s\n", fault_kinds[i].target, fault_kinds[i].name);
        return 0;
    }
    if (argc != 4) {
        fputs("usage: sweep FOLDER FIRST COUNT | --kinds\n", stderr);
        return 2;
    }

    char *path = paths_data("tests/sweep/profile.ini");
    struct error err;
    struct profile *profile = profile_from_path(path, &err);
    free(path);
    if (!profile)
        return error_print(stderr, "sweep", &err);

    struct baseline *baselines = alloc_array(BENCHES, sizeof *baselines);
    long first = strtol(argv[2], NULL, 10), cases = strtol(argv[3], NULL, 10);
    json_t *summary = json_pack("{s:i}", "violations", 0);
    for (long n = first; n < first + cases; n++)
        run_case(n, &(struct trial){ profile->text, argv[1], .verbose = cases == 1 }, profile,
                 baselines, summary);
    json_dumpf(summary, stdout, JSON_SORT_KEYS | JSON_REAL_PRECISION(6));
    putchar('\n');

    int status = number_in(summary, "violations") > 0;
    for (int i = 0; i < BENCHES; i++)
        json_decref(baselines[i].result);
    free(baselines);
    json_decref(summary);
    profile_free(profile);
    return status;
}
