/* cellbench rehearse: a whole run on a simulated bench, in virtual time. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "analysis/export/result_text.h"
#include "cli/cli.h"
#include "cli/profile_operand.h"
#include "cli/progress.h"
#include "cli/rehearsal.h"
#include "lib/quantity.h"

enum { MOST_CHANNELS = 64, MOST_FAULTS = 16 };

/* Simulated seconds. */
#define LOOK_EVERY 60.0
#define ENDLESS_RUN (400 * 86400.0)
#define AFTER_WARNING 3600.0
#define STUCK_AFTER (7 * 86400.0)

struct planned_fault {
    char target[24], name[32];
    double at, lasts;
    bool done;
};

struct performance {
    struct rehearsal rehearsal;
    struct progress progress;
    struct planned_fault faults[MOST_FAULTS];
    int fault_count, channels;
    double stop_at;
    bool stop_after_warning;
};

static bool whole_option(const struct cli_args *args, const char *name, uint64_t least,
                         uint64_t most, uint64_t *value, struct error *err)
{
    const char *text = cli_value(args, name);
    char *end;

    if (!text)
        return true;
    errno = 0;
    *value = strtoull(text, &end, 10);
    if (*text >= '0' && *text <= '9' && !*end && !errno && *value >= least && *value <= most)
        return true;
    return error_set(err, ERROR_INPUT, "--%s takes a whole number from %llu to %llu, not \"%s\"",
                     name, (unsigned long long)least, (unsigned long long)most, text);
}

static bool quantity_option(const struct cli_args *args, const char *name, enum unit unit,
                            double *value, struct error *err)
{
    const char *text = cli_value(args, name);

    return !text || quantity_parse(text, unit, value, err) || error_prefix(err, "--%s", name);
}

static void model_option(const struct cli_args *args, const char *name, const char **model)
{
    const char *text = cli_value(args, name);

    if (text)
        *model = strcmp(text, "none") == 0 ? NULL : text;
}

static bool choose_bench(const struct cli_args *args, const struct profile *profile,
                         struct sim_options *bench, struct error *err)
{
    uint64_t channels = 1;

    *bench = rehearsal_bench_for(profile);
    if (cli_value(args, "cell")) {
        bench->cell = cli_value(args, "cell");
        bench->capacity = NAN;
    }
    if (cli_value(args, "load"))
        bench->load = cli_value(args, "load");
    if (cli_value(args, "charger"))
        bench->charger = cli_value(args, "charger");
    model_option(args, "chamber", &bench->chamber);
    model_option(args, "adapter", &bench->adapter);
    model_option(args, "voltmeter", &bench->voltmeter);
    model_option(args, "thermometer", &bench->thermometer);
    model_option(args, "thermometer-adapter", &bench->thermometer_adapter);
    bench->new_packs = cli_value(args, "new-packs") != NULL;
    bench->relays = cli_value(args, "relays") != NULL;
    if (!whole_option(args, "seed", 0, INT64_MAX, &bench->seed, err) ||
        !whole_option(args, "channels", 1, MOST_CHANNELS, &channels, err) ||
        !quantity_option(args, "spread", UNIT_FRACTION, &bench->spread, err))
        return false;
    bench->channels = bench->channels_per_chamber = (int)channels;
    return true;
}

static bool parse_fault(const char *text, struct planned_fault *fault, struct error *err)
{
    char at[32], lasts[32] = "";

    fault->lasts = INFINITY;
    if (sscanf(text, "%23[^:]:%31[^@]@%31[^+]+%31[^\n]", fault->target, fault->name, at, lasts) <
        3) {
        error_set(err, ERROR_INPUT, "--fault \"%s\" is not TARGET:FAULT@WHEN[+HOW_LONG]", text);
        return error_remedy(err, "For example: --fault load:silent@2h+30s");
    }
    return (quantity_parse(at, UNIT_SECOND, &fault->at, err) &&
            (!lasts[0] || quantity_parse(lasts, UNIT_SECOND, &fault->lasts, err))) ||
           error_prefix(err, "--fault");
}

static bool plan_performance(const struct cli_args *args, const struct profile *profile,
                             struct performance *show, struct error *err)
{
    for (const char *text; (text = cli_nth_value(args, "fault", show->fault_count));) {
        if (show->fault_count == MOST_FAULTS)
            return error_set(err, ERROR_INPUT, "--fault can be given %d times at most",
                             MOST_FAULTS);
        if (!parse_fault(text, &show->faults[show->fault_count++], err))
            return false;
    }
    show->stop_after_warning = isinf(profile->monitor_duration) && !cli_value(args, "for");
    show->stop_at = show->stop_after_warning ? ENDLESS_RUN : INFINITY;
    return quantity_option(args, "for", UNIT_SECOND, &show->stop_at, err);
}

static void on_event(void *ctx, const struct event *event)
{
    struct performance *show = ctx;
    double now = clock_now(&show->rehearsal.clock);

    if (event->kind == EVENT_BATTERY_WARNING && show->stop_after_warning)
        show->stop_at = fmin(show->stop_at, now + AFTER_WARNING);
    if (event->kind == EVENT_STARTED || event->kind == EVENT_NOTE || isnan(event->time))
        return;
    progress_note(&show->progress, "%s%s%safter %s, %s: %s", show->channels > 1 ? "channel " : "",
                  show->channels > 1 ? event->channel : "", show->channels > 1 ? ", " : "",
                  duration_format(now).text, event_kind_name(event->kind), event->message);
}

/* Starts the faults that are due, and says how long it is until the next. */
static bool inject_faults(struct performance *show, double now, double *next, struct error *err)
{
    for (int i = 0; i < show->fault_count; i++) {
        struct planned_fault *fault = &show->faults[i];
        if (!fault->done && fault->at <= now + 1e-6) {
            fault->done = true;
            if (!sim_inject(show->rehearsal.sim, 0, fault->target, fault->name, fault->lasts, err))
                return false;
        }
        if (!fault->done)
            *next = fmin(*next, fault->at - now);
    }
    return true;
}

static bool perform(struct performance *show, struct error *err)
{
    struct rehearsal *rehearsal = &show->rehearsal;
    struct channel_status status;
    double last_running = 0;

    while (rehearsal_busy(rehearsal)) {
        double now = clock_now(&rehearsal->clock), slice = LOOK_EVERY;

        station_status(rehearsal->station, 0, &status);
        if (status.state != CHANNEL_INTERRUPTED)
            last_running = now;
        if (status.state == CHANNEL_RUNNING)
            progress_show(&show->progress,
                          &(struct progress_view){ status.phase, status.step, status.progress,
                                                   status.time_left, status.voltage, status.current,
                                                   status.temperature });
        for (int i = 0; i < show->channels; i++)
            if (now >= show->stop_at || now - last_running > STUCK_AFTER)
                station_stop(rehearsal->station, i, 0, err);
        if (!inject_faults(show, now, &slice, err))
            return false;
        rehearsal_advance(rehearsal, slice);
    }
    return true;
}

static json_t *judged_result(struct rehearsal *rehearsal, int channel, int64_t run, uint64_t seed,
                             struct error *err)
{
    json_t *result = rehearsal_result(rehearsal, run, err);
    struct sim_truth truth = sim_rig_truth(sim_rig(rehearsal->sim, channel));

    if (result)
        json_object_set_new(result, "simulation",
                            json_pack("{s:I, s:f, s:o, s:f, s:s?, s:f, s:b}", "seed",
                                      (json_int_t)seed, "simulated_s", clock_now(&rehearsal->clock),
                                      "true_tables", rehearsal_true_tables(rehearsal, channel),
                                      "longest_abuse_s", truth.longest_abuse, "abuse", truth.abuse,
                                      "both_on_s", truth.both_on_time, "outputs_on",
                                      truth.load_on || truth.charger_on));
    return result;
}

/* Prints the first channel's result, with those of the others inside it. Returns the status. */
static int report(const struct cli_args *args, struct performance *show, const int64_t *runs,
                  uint64_t seed)
{
    json_t *results = json_array();
    struct error err;
    int status = 0;

    for (int i = 0; i < show->channels; i++) {
        json_t *result = judged_result(&show->rehearsal, i, runs[i], seed, &err);
        if (!result) {
            json_decref(results);
            return cli_fail(&err);
        }
        const char *state = json_string_value(json_object_get(result, "state"));
        bool cut_short =
            strcmp(state, "stopped") == 0 && clock_now(&show->rehearsal.clock) >= show->stop_at;
        status |= strcmp(state, "finished") != 0 && !cut_short;
        if (!cli_wants_json(args))
            result_print(stdout, result);
        json_array_append_new(results, result);
    }

    json_t *first = json_incref(json_array_get(results, 0));
    json_array_remove(results, 0);
    if (show->channels > 1)
        json_object_set(first, "other_channels", results);
    if (cli_wants_json(args))
        cli_print_json(first);
    json_decref(first);
    json_decref(results);
    return status;
}

static bool note_run_in_use(void *found, const struct run_record *run)
{
    if (run->simulated && run->state >= RUN_FINISHED)
        return true;
    error_set(found, ERROR_INPUT, "--db: it holds run %lld, which %s", (long long)run->id,
              run->simulated ? "has not ended" : "is from a real bench");
    return error_remedy(found, "Give the rehearsal a database of its own.");
}

/* A rehearsal is a station too, and would take up a database's runs, queues and trips. */
static bool spare_station_database(const char *path, struct error *err)
{
    struct error found = { 0 }, unused;
    /* What is wrong with a file that cannot be read, the store will say. */
    struct store_reader *reader = path ? store_reader_open(path, &unused) : NULL;
    bool ok = !reader || store_read_runs(reader, 0, note_run_in_use, &found, err);

    store_reader_close(reader);
    if (*found.cause)
        *err = found;
    return ok && !*found.cause;
}

/* Each rehearsal has a new bench, which an earlier one's trip does not hold. */
static bool release_channels(struct performance *show, struct error *err)
{
    struct channel_status status;

    for (int i = 0; i < show->channels; i++) {
        station_status(show->rehearsal.station, i, &status);
        if (status.state == CHANNEL_TRIPPED && !station_reset(show->rehearsal.station, i, err))
            return false;
    }
    return true;
}

static int rehearse(const struct cli_args *args, const struct profile *profile)
{
    struct performance show = { .rehearsal = { .db = cli_value(args, "db"),
                                               .on_event = on_event } };
    int64_t runs[MOST_CHANNELS];
    struct sim_options bench;
    struct error err;

    if (!choose_bench(args, profile, &bench, &err) ||
        !plan_performance(args, profile, &show, &err) ||
        !spare_station_database(show.rehearsal.db, &err))
        return cli_fail(&err);
    show.rehearsal.ctx = &show;
    show.channels = bench.channels;

    bool ran = rehearsal_open(&show.rehearsal, &bench, &err) && release_channels(&show, &err) &&
               rehearsal_start(&show.rehearsal, profile->name, profile->text, 0, bench.channels,
                               runs, &err) &&
               perform(&show, &err);
    progress_end(&show.progress);
    if (ran)
        fprintf(stderr, "rehearsed %s on a simulated bench in %.1f s of CPU\n",
                duration_format(clock_now(&show.rehearsal.clock)).text,
                (double)clock() / CLOCKS_PER_SEC);

    int status = ran ? report(args, &show, runs, bench.seed) : cli_fail(&err);
    return rehearsal_close(&show.rehearsal, &err) ? status : cli_fail(&err);
}

static int run(const struct cli_args *args)
{
    struct error err;
    struct profile *profile = cli_read_profile(cli_operand(args, 0), &err);

    if (!profile)
        return cli_fail(&err);

    int status = rehearse(args, profile);
    profile_free(profile);
    return status;
}

static const struct cli_option options[] = {
    { "db", "FILE", "keep the run in this database, which no real bench may use" },
    { "seed", "N", "seed of the simulated offsets and noise" },
    { "cell", "NAME", "simulated cell, or its file; by default one that suits the profile" },
    { "load", "MODEL", "simulated load" },
    { "charger", "MODEL", "simulated charger" },
    { "chamber", "MODEL", "simulated chamber, or none" },
    { "adapter", "MODEL", "ds2490, ds2480b, or none for a cell without a monitor" },
    { "voltmeter", "MODEL", "simulated multimeter on the cell" },
    { "thermometer", "MODEL", "ds18b20, or a simulated multimeter with a probe on the cell" },
    { "thermometer-adapter", "MODEL", "ds2490 or ds2480b, for the ds18b20 of a bare cell" },
    { "new-packs", NULL, "leave the monitors asleep, as they power up" },
    { "relays", NULL, "fit the isolation and charger relays" },
    { "channels", "N", "run so many cells in one chamber" },
    { "spread", "PERCENT", "how far their capacities differ" },
    { "fault", "TARGET:FAULT@WHEN[+HOW_LONG]",
      "inject a fault on the first channel; may be repeated" },
    { "for", "TIME", "stop after so much simulated time" },
    { NULL, NULL, NULL },
};

const struct cli_command rehearse_command = {
    .name = "rehearse",
    .summary = "run a profile on a simulated bench, in virtual time",
    .operands = "PROFILE",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .example = "cellbench rehearse an2412 --seed 7",
    .run = run,
};
