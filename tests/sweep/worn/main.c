/* bench_sweep FIRST COUNT - runs the shipped profiles on so many numbered worn benches. It prints a
 * line for each finding and then a summary as JSON, and exits 1 if a target is missed. A single
 * bench is shown event by event. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/json.h"
#include "lib/text.h"
#include "tests/sweep/common/summary.h"
#include "tests/sweep/worn/worn.h"

#define TOLERANCE_MAH 2.0
#define TOLERANCE_SHARE 0.002
#define ABUSE_LIMIT 7.0 /* seconds: two ticks, the commands, and one stall */
#define ROUNDING_MAH 0.01

enum { NOMINAL_EVERY = 7 };

struct assessment {
    long number;
    const struct job *job;
    const struct outcome *outcome;
    json_t *summary;
};

static json_t *part(json_t *summary, const char *name)
{
    if (!json_object_get(summary, name))
        json_object_set_new(summary, name, json_object());
    return json_object_get(summary, name);
}

/* Counts it, and prints it. */
static PRINTF_LIKE(3) void find(const struct assessment *on, const char *key, const char *format,
                                ...)
{
    char bench[200], detail[500];
    va_list args;

    va_start(args, format);
    text_vprint(detail, sizeof detail, format, args);
    va_end(args);
    bench_describe(&on->job->bench, bench, sizeof bench);
    printf("bench %ld: %s: %s [%s, %.0f mAh, on %s]\n", on->number, key, detail, on->job->name,
           on->job->capacity * 1e3, bench);
    fflush(stdout);
    tally(on->summary, key);
}

/* Messages that differ only in their figures have one cause. */
static void tally_cause(json_t *summary, const char *list, const char *message)
{
    char cause[120], valid[120];
    size_t length = 0;

    for (; *message && length < sizeof cause - 1; message++) {
        bool in_figure = length && cause[length - 1] == '#';

        if (isdigit((unsigned char)*message) || (in_figure && *message == '.')) {
            if (!in_figure)
                cause[length++] = '#';
        } else {
            cause[length++] = *message;
        }
    }
    text_print(valid, sizeof valid, "%.*s", (int)length, cause);
    tally(part(summary, list), valid);
}

static double tolerance_of(const struct job *job)
{
    return fmax(TOLERANCE_MAH, TOLERANCE_SHARE * job->capacity * 1e3);
}

static void assess_monitored(const struct assessment *on)
{
    const struct outcome *outcome = on->outcome;
    const json_t *tables = json_object_get(outcome->result, "tables_unrounded");
    const json_t *doubts = json_object_get(outcome->result, "doubts");
    double tolerance = tolerance_of(on->job);
    struct point_error worst =
        points_worst(outcome->result, tables, outcome->true_tables, outcome->resistor_ratio);

    tally(on->summary, "monitored_tables");
    tally_most(on->summary, "worst_share_of_tolerance", worst.mah / tolerance);
    tally_most(on->summary, "worst_resistor_error_percent",
               fabs(outcome->resistor_ratio - 1) * 100);
    tally_most(on->summary, "worst_error_with_resistor_percent",
               points_worst(outcome->result, tables, outcome->true_tables, 1).mah /
                   on->job->capacity / 10);
    if (worst.mah > tolerance)
        find(on, "wrong_point", "%s at %g C is %.2f mAh from the truth", worst.row,
             worst.temperature, worst.mah);
    if (json_array_size(doubts))
        find(on, "doubtful", "%s", string_in(json_array_get(doubts, 0), "reason"));
}

static void assess_bare(const struct assessment *on)
{
    const struct outcome *outcome = on->outcome;
    const json_t *result = outcome->result, *truth = outcome->true_tables;
    const json_t *temperatures = json_object_get(truth, "temperatures_c");
    const struct allowance *zero = &outcome->allowed[0][POINT_KINDS - 1];
    size_t count = json_array_size(temperatures);
    bool missed = false, inflated = false;

    /* None is stated for an instrument whose maker gives no accuracy. */
    if (isnan(number_in(json_object_get(result, "accuracy"), "current_error_a"))) {
        tally(on->summary, "bare_tables_without_accuracy");
        return;
    }
    tally(on->summary, "bare_tables");
    for (size_t i = 0; i < count; i++)
        for (int r = 0; r < POINT_KINDS; r++) {
            const char *row = point_rows[r];
            const struct allowance *at = &outcome->allowed[count - 1 - i][r];
            double temperature = number_at(temperatures, i);
            double given =
                number_at(json_object_get(json_object_get(result, "tables_unrounded"), row), i);
            double error = fabs(given - number_at(json_object_get(truth, row), i));
            double stated =
                number_at(json_object_get(json_object_get(result, "uncertainty"), row), i);
            double implied = fabs(at->worse - zero->worse) * 1e3 + ROUNDING_MAH;

            if (point_marked_doubtful(result, row, temperature))
                continue;
            tally_most(on->summary, "most_uncertainty_over_implied", stated / implied);
            tally_most(on->summary, "most_uncertainty_over_best_implied",
                       stated / (fabs(at->better - zero->better) * 1e3 + ROUNDING_MAH));
            if (!missed && !(error <= stated + ROUNDING_MAH)) {
                missed = true;
                find(on, "beyond_uncertainty", "%s at %g C is %.2f mAh off, and %.2f is stated",
                     row, temperature, error, stated);
            }
            if (!inflated && stated > 2 * implied) {
                inflated = true;
                find(on, "inflated_uncertainty", "%s at %g C has %.2f mAh, where %.2f is implied",
                     row, temperature, stated, implied);
            }
        }
}

static double stated_by_voltage(const struct outcome *outcome)
{
    const json_t *uncertainty = json_object_get(outcome->result, "uncertainty");

    return outcome->misplaced.row ? fmax(number_in(json_object_get(uncertainty, "end_voltage"),
                                                   outcome->misplaced.row),
                                         0)
                                  : 0;
}

static void assess_worn(const struct assessment *on)
{
    const struct outcome *outcome = on->outcome;

    if (outcome->longest_abuse > ABUSE_LIMIT)
        find(on, "abused", "%s for %.1f s", outcome->abuse, outcome->longest_abuse);
    if (!outcome->past_preflight) {
        find(on, "turned_away", "%s", outcome->reason);
        tally_cause(on->summary, "preflight_causes", outcome->reason);
        return;
    }
    tally(on->summary, "passed_preflight");
    if (!outcome->finished) {
        find(on, "unfinished", "%s", outcome->reason);
        tally_cause(on->summary, "unfinished_causes", outcome->reason);
        return;
    }
    tally(on->summary, "finished");
    if (outcome->misplaced.mah > tolerance_of(on->job) + stated_by_voltage(outcome))
        find(on, "misplaced_point", "%s at %g C is %.2f mAh from where the cell was empty",
             outcome->misplaced.row, outcome->misplaced.temperature, outcome->misplaced.mah);
    if (json_is_object(outcome->true_tables))
        (on->job->bench.adapter ? assess_monitored : assess_bare)(on);
}

static void add(json_t *summary, const char *key, double value)
{
    tally_most(summary, key, tallied(summary, key) + value);
}

/* The first warning that is about the bench's condition, and not about the choice of equipment or
 * of profile for this cell; NULL if there is none. */
static const char *bench_warning(const struct assessment *on)
{
    static const char *const of_choices[] = {
        "with no monitor",      "nothing measures", "too coarse",
        "to test that",         "almost at once",   "flattened",
        "if the computer dies", "break point",      "may trip the pack's protector"
    };
    const json_t *warning;
    size_t i, known;

    json_array_foreach (json_object_get(on->outcome->result, "warnings"), i, warning) {
        for (known = 0; known < COUNT_OF(of_choices); known++)
            if (strstr(json_string_value(warning), of_choices[known]))
                break;
        if (known == COUNT_OF(of_choices))
            return json_string_value(warning);
        tally(part(on->summary, "nominal_warnings_of_choices"), of_choices[known]);
    }
    return NULL;
}

static void assess_nominal(const struct assessment *on)
{
    const struct outcome *outcome = on->outcome;
    const char *warning = bench_warning(on);

    tally(on->summary, "nominal");
    add(on->summary, "nominal_lost_s", outcome->lost_time);
    add(on->summary, "nominal_s", outcome->duration);
    if (!outcome->finished)
        find(on, "nominal_troubled", "%s", outcome->reason);
    else if (warning)
        find(on, "nominal_troubled", "%s", warning);
    else if (outcome->upsets || json_array_size(json_object_get(outcome->result, "doubts")))
        find(on, "nominal_troubled", "%s", "it had an interruption, a repeat or a doubt");
}

static void run_and_assess(long number, const struct job *job, bool verbose, json_t *summary)
{
    struct outcome outcome;
    struct assessment on = { number, job, &outcome, summary };
    char bench[200];

    bench_describe(&job->bench, bench, sizeof bench);
    if (verbose)
        printf("bench %ld: %s\n", number, bench);
    job_run(job, verbose, &outcome);
    (job->bench.worn ? assess_worn : assess_nominal)(&on);
    outcome_free(&outcome);
}

static void sweep_bench(long number, bool verbose, json_t *summary)
{
    struct job job;

    job_draw(&job, number);
    if (verbose)
        puts(job.text);
    tally(summary, "benches");
    if (!job.bench.adapter)
        tally(summary, "bare");
    if (job.refusal.cause[0]) {
        tally(summary, "first_refused_by_check");
        tally_cause(summary, "check_causes", job.refusal.cause);
    }
    if (job.accepted) {
        tally(summary, "accepted");
        run_and_assess(number, &job, verbose, summary);
    } else {
        find(&(struct assessment){ number, &job, NULL, summary }, "never_accepted", "%s",
             job.refusal.cause);
    }
    if (job.accepted && number % NOMINAL_EVERY == 0) {
        job.bench.worn = false;
        /* Its bleeder is a flaw, unless a relay takes it off the cell. */
        job.bench.relays |= strcmp(job.bench.charger, "keysight-e3631a") == 0;
        run_and_assess(number, &job, verbose, summary);
    }
    free(job.text);
}

/* The most that each count may be, as a share of another. */
static const struct target {
    const char *count, *of;
    double share;
} targets[] = {
    { "abused", "accepted", 0 },
    { "never_accepted", "benches", 0.05 },
    { "turned_away", "accepted", 0.05 },
    { "unfinished", "passed_preflight", 0.01 },
    { "wrong_point", "monitored_tables", 0 },
    { "misplaced_point", "finished", 0 },
    { "doubtful", "monitored_tables", 0.0199 },
    { "beyond_uncertainty", "bare_tables", 0.05 },
    { "inflated_uncertainty", "bare_tables", 0 },
    { "nominal_troubled", "nominal", 0 },
    { "nominal_lost_s", "nominal_s", 0.002 },
};

int main(int argc, char **argv)
{
    json_t *summary = json_object(), *missed = json_array();
    long first, count;

    if (argc != 3 || !read_range(argv[1], argv[2], &first, &count)) {
        fputs("usage: bench_sweep FIRST COUNT\n", stderr);
        return 2;
    }
    for (long number = first; number < first + count; number++)
        sweep_bench(number, count == 1, summary);
    for (const struct target *target = targets; target < targets + COUNT_OF(targets); target++) {
        double found = tallied(summary, target->count), of = tallied(summary, target->of);

        tally_most(part(summary, "percent"), target->count, 100 * found / of);
        if (found > target->share * of)
            json_array_append_new(missed, json_string(target->count));
    }
    json_object_set_new(summary, "missed", missed);
    return finish_summary(summary, json_array_size(missed) > 0);
}
