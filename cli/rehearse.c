/* cellbench rehearse: a whole run on a simulated bench, in virtual time. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "analysis/export/result_text.h"
#include "cli/cli.h"
#include "cli/profile_operand.h"
#include "cli/progress.h"
#include "cli/rehearsal.h"
#include "cli/rehearse_bench.h"
#include "daemon/results/results.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

enum { MOST_FAULTS = 16 };

/* Simulated seconds. */
#define FIRST_READINGS 5.0 /* which must show that the cell is not hot */
#define LOOK_EVERY 60.0
#define ENDLESS_RUN (400 * 86400.0)
#define AFTER_WARNING 3600.0
#define STUCK_AFTER (2 * 86400.0)

struct planned_fault {
    char target[24], name[64];
    double at, lasts;
    bool done;
};

struct performance {
    struct rehearsal rehearsal;
    const struct profile *profile;
    struct rehearse_bench bench;
    struct progress progress;
    struct planned_fault faults[MOST_FAULTS];
    int fault_count, channels;
    double stop_at, last_running[SIM_MAX_CHANNELS];
    bool stop_after_warning;
};

static bool parse_fault(const char *text, struct planned_fault *fault, struct error *err)
{
    char at[32], lasts[32] = "";

    fault->lasts = INFINITY;
    if (sscanf(text, "%23[^:]:%63[^@]@%31[^+]+%31[^\n]", fault->target, fault->name, at, lasts) <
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
    return !cli_value(args, "for") ||
           quantity_parse(cli_value(args, "for"), UNIT_SECOND, &show->stop_at, err) ||
           error_prefix(err, "--for");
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

/* Nobody comes to a rehearsal, so a run that waits for a person would wait for ever. */
static bool is_stuck(struct performance *show, int channel, double now)
{
    struct channel_status status;

    station_status(show->rehearsal.station, channel, &status);
    if (status.state == CHANNEL_RUNNING && !status.needs_person)
        show->last_running[channel] = now;
    return now - show->last_running[channel] > STUCK_AFTER;
}

static bool perform(struct performance *show, struct error *err)
{
    struct rehearsal *rehearsal = &show->rehearsal;
    struct channel_status status;

    while (rehearsal_busy(rehearsal)) {
        double now = clock_now(&rehearsal->clock), slice = LOOK_EVERY;

        station_status(rehearsal->station, 0, &status);
        if (status.state == CHANNEL_RUNNING)
            progress_show(&show->progress,
                          &(struct progress_view){ status.phase, status.step, status.progress,
                                                   status.time_left, status.voltage, status.current,
                                                   status.temperature });
        for (int i = 0; i < show->channels; i++)
            if (now >= show->stop_at || is_stuck(show, i, now))
                station_stop(rehearsal->station, i, 0, err);
        if (!inject_faults(show, now, &slice, err))
            return false;
        rehearsal_advance(rehearsal, slice);
    }
    return true;
}

static json_t *judged_result(struct performance *show, int channel, int64_t run, bool whole,
                             struct error *err)
{
    struct rehearsal *rehearsal = &show->rehearsal;
    const struct true_points *points = &rehearsal->truth[channel];
    struct sim_truth truth = sim_rig_truth(sim_rig(rehearsal->sim, channel));
    const struct station_copy *station = show->bench.station;
    json_t *result = whole ? rehearsal_result(rehearsal, run, err)
                           : results_brief_json(store_startup_reader(rehearsal->store), run, err);

    if (!result)
        return NULL;

    const struct {
        const char *key;
        json_t *value;
    } fields[] = {
        { "seed", json_integer((json_int_t)show->bench.options.seed) },
        { "bench", json_string(show->bench.options.worn ? "worn" : "nominal") },
        { "flaws", sim_flaws_json(sim_flaws_of(rehearsal->sim, channel)) },
        { "not_simulated", station ? json_incref(station->differences) : json_array() },
        { "simulated_s", json_real(clock_now(&rehearsal->clock)) },
        { "true_tables", rehearsal_true_tables(rehearsal, channel) },
        { "counted_tables", true_points_tables(points, TRUE_COUNTED, NULL) },
        { "ideal_tables", true_points_tables(points, TRUE_IDEAL, show->profile) },
        { "longest_abuse_s", json_real(truth.longest_abuse) },
        { "total_abuse_s", json_real(truth.total_abuse) },
        { "abuse_mah", json_real(1000 * truth.abuse_charge) },
        { "abuse", truth.abuse ? json_string(truth.abuse) : json_null() },
        { "both_on_s", json_real(truth.both_on_time) },
        { "outputs_on", json_boolean(truth.load_on || truth.charger_on) },
    };
    json_t *simulation = json_object();

    for (size_t i = 0; i < COUNT_OF(fields); i++)
        json_object_set_new(simulation, fields[i].key, fields[i].value);
    json_object_set_new(result, "simulation", simulation);
    return result;
}

/* Whether the judge saw any. It goes where a person looks last: after the result. */
static bool report_abuse(FILE *out, struct performance *show, int channel)
{
    struct sim_truth truth = sim_rig_truth(sim_rig(show->rehearsal.sim, channel));

    if (!truth.abuse)
        return false;
    fprintf(out, "\nThe simulated cell on channel %s was ABUSED: %s, for %s in all.\n",
            show->rehearsal.config->channels[channel].name, truth.abuse,
            duration_format(truth.total_abuse).text);
    fprintf(out, "It was between %s and %s, and at up to %s.\n",
            QUANTITY(truth.min_voltage, UNIT_VOLT), QUANTITY(truth.max_voltage, UNIT_VOLT),
            QUANTITY(truth.max_temperature, UNIT_CELSIUS));
    if (!show->fault_count)
        fputs("Check that the profile suits this cell before you use it on a real one.\n", out);
    return true;
}

static void report_differences(FILE *out, const struct station_copy *station)
{
    if (!station || !json_array_size(station->differences))
        return;
    fprintf(out, "The simulated bench differs from %s:\n", station->config->name);
    for (size_t i = 0; i < json_array_size(station->differences); i++)
        fprintf(out, "  %s\n", json_string_value(json_array_get(station->differences, i)));
}

/* Prints the first channel's result, with those of the others inside it. Returns the status. */
static int report(const struct cli_args *args, struct performance *show, const int64_t *runs)
{
    json_t *results = json_array();
    struct error err;
    int status = 0;

    for (int i = 0; i < show->channels; i++) {
        json_t *result = judged_result(show, i, runs[i], cli_wants_json(args), &err);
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
        status |= report_abuse(cli_wants_json(args) ? stderr : stdout, show, i);
        json_array_append_new(results, result);
    }

    if (!cli_wants_json(args))
        report_differences(stdout, show->bench.station);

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
        if (status.state != CHANNEL_TRIPPED)
            continue;
        rehearsal_advance(&show->rehearsal, FIRST_READINGS);
        if (!station_reset(show->rehearsal.station, i, err))
            return false;
    }
    return true;
}

static int rehearse(const struct cli_args *args, struct performance *show)
{
    const struct profile *profile = show->profile;
    struct rehearsal *rehearsal = &show->rehearsal;
    int64_t runs[SIM_MAX_CHANNELS];
    struct error err;

    *rehearsal =
        (struct rehearsal){ .db = cli_value(args, "db"), .on_event = on_event, .ctx = show };
    if (!rehearse_bench_choose(&show->bench, args, profile, &err) ||
        !plan_performance(args, profile, show, &err) ||
        !spare_station_database(rehearsal->db, &err))
        return cli_fail(&err);
    show->channels = show->bench.options.channels;
    if (show->bench.station)
        rehearsal->station_extra = show->bench.station->section.data;

    bool ran =
        rehearsal_open(rehearsal, &show->bench.options, &err) && release_channels(show, &err) &&
        rehearsal_start(rehearsal, profile->name, profile->text, 0, show->channels, runs, &err) &&
        perform(show, &err);
    progress_end(&show->progress);
    if (ran)
        fprintf(stderr, "rehearsed %s on a simulated bench in %.1f s of CPU\n",
                duration_format(clock_now(&rehearsal->clock)).text,
                (double)clock() / CLOCKS_PER_SEC);
    /* A refusal may be the fault of an instrument that stands in for the user's. */
    if (!ran || cli_wants_json(args))
        report_differences(stderr, show->bench.station);

    int status = ran ? report(args, show, runs) : cli_fail(&err);
    return rehearsal_close(rehearsal, &err) ? status : cli_fail(&err);
}

static int run(const struct cli_args *args)
{
    struct error err;
    struct profile *profile = cli_read_profile(cli_operand(args, 0), &err);

    if (!profile)
        return cli_fail(&err);

    struct performance show = { .profile = profile };
    int status = rehearse(args, &show);
    station_copy_free(show.bench.station);
    profile_free(profile);
    return status;
}

static const struct cli_option options[] = {
    { "db", "FILE", "keep the run in this database, which no real bench may use" },
    { "seed", "N", "seed of the simulated offsets and noise" },
    { "bench", "KIND", "nominal, or worn: every flaw of an ordinary bench, with random sizes" },
    { "flaw", "NAME=SIZE", "set one flaw, such as path=0.45Ohm; may be repeated" },
    { "station", "FILE", "simulate the bench in this station file; none of its links is opened" },
    { "channel", "NAME", "only this channel of it" },
    { "cell", "NAME", "simulated cell, its file or a fitted model; by default one that suits" },
    { "load", "MODEL", "simulated load" },
    { "charger", "MODEL", "simulated charger" },
    { "chamber", "MODEL", "simulated chamber, or none" },
    { "adapter", "MODEL", "ds2490, ds2480b, or none for a cell without a monitor" },
    { "voltmeter", "MODEL", "simulated multimeter on the cell" },
    { "thermometer", "MODEL", "ds18b20, or a simulated multimeter with a probe on the cell" },
    { "thermometer-adapter", "MODEL", "ds2490 or ds2480b, for the ds18b20 of a bare cell" },
    { "new-packs", NULL, "leave the monitors asleep, as they power up" },
    { "sense-resistor", "OHMS",
      "the pack's sense resistor; by default one that suits the profile" },
    { "relays", NULL, "fit the isolation and charger relays" },
    { "channels", "N", "run this many cells in one chamber" },
    { "spread", "PERCENT", "how far their capacities differ" },
    { "fault", "TARGET:FAULT@WHEN[+HOW_LONG]",
      "inject a fault on the first channel; may be repeated" },
    { "for", "TIME", "stop after this much simulated time" },
    { NULL, NULL, NULL },
};

const struct cli_command rehearse_command = {
    .name = "rehearse",
    .summary = "run a profile on a simulated bench, in virtual time",
    .operands = "PROFILE",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .example = "cellbench rehearse an2412 --seed 7\n"
               "cellbench rehearse short --bench worn --flaw thermometer=-2C",
    .print_more_help = sim_flaws_print_help,
    .run = run,
};
