/* Draws a cell, fits a shipped profile to it, and finds instruments that suit both. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/paths.h"
#include "lib/text.h"
#include "tests/sweep/worn/worn.h"

#define SHIPPED_CAPACITY 0.95
#define LEAST_CAPACITY 0.04
#define MOST_CAPACITY 5.0
/* In mA: the note's standby current, and what an ordinary supply gives. */
#define LEAST_CURRENT 3.0
#define MOST_CURRENT 3000.0
/* Smaller cells go on a source meter. */
#define SMALL_WITH_MONITOR 0.2
#define SMALL_BARE 0.5
/* With the coin cells, which are all bare, this makes a third. */
#define BARE_SHARE (7.0 / 33)

enum { MOST_DRAWS = 30 };

static const char *const shipped[] = {
    "an2412", "capacity-check", "short",           "cycle-life",     "an2412",
    "screen", "storage-charge", "an2412",          "capacity-check", "ocv",
    "short",  "an2412",         "battery-monitor",
};

/* Lines of the shipped profiles, and what stands for them here. */
static const struct {
    const char *line, *instead;
    bool if_bare;
} changes[] = {
    { "break_in_cycles = 20", "break_in_cycles = 2", false },
    { "step = Repeat 100 times", "step = Repeat 3 times", false },
    { "pulse_charge = 2 %", "pulse_charge = 10 %", false },
    { "rest = 1 h", "rest = 20 min", false },
    { "# duration = 180 days", "duration = 3 days", false },
    { "program = yes", "program = no", true },
    { "verify = no", "", true },
};

/* As a person would write it: to two figures. */
static double rounded(double value)
{
    double unit = pow(10, floor(log10(value)) - 1);

    return round(value / unit) * unit;
}

/* Scales the line's figure in mA or mAh, if it has one. */
static void add_scaled(struct text *text, const char *line, double factor)
{
    const char *unit = strstr(line, " mA"), *figure = unit;

    if (!unit || *line == '#') {
        text_addf(text, "%s\n", line);
        return;
    }
    while (figure[-1] != ' ')
        figure--;

    double value = rounded(strtod(figure, NULL) * factor);
    if (unit[3] != 'h')
        value = fmin(fmax(value, LEAST_CURRENT), MOST_CURRENT);
    text_addf(text, "%.*s%.0f%s\n", (int)(figure - line), line, value, unit);
}

static char *fit_profile(const char *name, double factor, bool bare)
{
    struct text text = { 0 };
    char line[200];

    snprintf(line, sizeof line, "profiles/%s.ini", name);
    char *path = paths_data(line);
    FILE *file = fopen(path, "r");
    if (!file) {
        perror(path);
        exit(2);
    }
    while (fgets(line, sizeof line, file)) {
        const char *wanted = line;

        line[strcspn(line, "\n")] = '\0';
        for (size_t i = 0; i < COUNT_OF(changes); i++)
            if (strcmp(line, changes[i].line) == 0 && (bare || !changes[i].if_bare))
                wanted = changes[i].instead;
        add_scaled(&text, wanted, factor);
    }
    fclose(file);
    free(path);
    return text.data;
}

void job_draw(struct job *job, long number)
{
    uint64_t random = (uint64_t)number;
    const char *name = shipped[(size_t)number % COUNT_OF(shipped)];
    bool coin = strcmp(name, "screen") == 0 || strcmp(name, "battery-monitor") == 0;
    bool bare = coin || noise_between(&random, 0, 1) < BARE_SHARE;
    double capacity =
        rounded(LEAST_CAPACITY * pow(MOST_CAPACITY / LEAST_CAPACITY, noise_between(&random, 0, 1)));
    struct error err;

    *job = (struct job){ .name = name,
                         .text = fit_profile(name, coin ? 1 : capacity / SHIPPED_CAPACITY, bare) };
    struct profile *profile = profile_from_bytes(name, job->text, strlen(job->text), &err);
    if (!profile)
        exit(error_print(stderr, "bench_sweep", &err));
    job->capacity = profile->capacity;
    job->active_empty = profile->active_empty;
    job->standby_empty = profile->standby_empty;
    job->bench = rehearsal_bench_for(profile);
    /* The shipped steps draw up to C/2. */
    job->bench.sense_resistor =
        rehearsal_sense_resistor_for(fmax(profile->charge_current, profile->capacity / 2));
    profile_free(profile);
    /* It has had the break-in that is left out here. */
    if (!coin)
        job->bench.cell = "an2412-aged";
    job->bench.worn = true;
    job->bench.seed = (uint64_t)number + 1;
    job->bench.relays = noise_one_in(&random, 4);

    /* One small cell in ten is first offered to whatever is there, for `check` to judge. */
    bool small = coin || capacity < (bare ? SMALL_BARE : SMALL_WITH_MONITOR);
    bool careless = noise_one_in(&random, 10);
    for (int draws = 0; draws < MOST_DRAWS && !job->accepted; draws++) {
        bench_draw_models(&job->bench, bare, small && (draws || !careless), &random);
        job->accepted = bench_passes_check(&job->bench, job->text, &err);
        if (!job->accepted && !draws)
            job->refusal = err;
    }
}
