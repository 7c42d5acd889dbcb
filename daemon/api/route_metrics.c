/* route_metrics.c - the status in Prometheus's text format. */
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "config.h"
#include "daemon/api/routes.h"
#include "daemon/api/snapshot.h"
#include "lib/alloc.h"
#include "lib/number.h"

enum field_type { REAL, FLAG, COUNT, RUN, LENGTH };

#define FIELD(type, name) type, offsetof(struct channel_status, name)

static const struct metric {
    const char *name;
    enum field_type type;
    size_t offset;
    const char *help;
} metrics[] = {
    { "run", FIELD(RUN, run), "The number of the present run, or 0." },
    { "queued_runs", FIELD(LENGTH, queued), "Runs that wait for the channel." },
    { "voltage_volts", FIELD(REAL, voltage), "The cell's voltage." },
    { "current_amperes", FIELD(REAL, current), "The current into the cell." },
    { "cell_temperature_celsius", FIELD(REAL, temperature), "The cell's temperature." },
    { "chamber_temperature_celsius", FIELD(REAL, chamber), "The chamber's temperature." },
    { "set_point_celsius", FIELD(REAL, set_point), "The temperature that the step asks for." },
    { "reading_age_seconds", FIELD(REAL, reading_age), "The time since the last good reading." },
    { "progress_ratio", FIELD(REAL, progress), "How much of the run is done." },
    { "time_left_seconds", FIELD(REAL, time_left), "The expected time to the run's end." },
    { "remaining_ratio", FIELD(REAL, remaining_fraction), "Charge left by the pack's tables." },
    { "outputs_off", FIELD(FLAG, outputs_off), "1 if the outputs are verified to be off." },
    { "alarm", FIELD(FLAG, alarm), "1 if the outputs should be off and that is not verified." },
    { "needs_person", FIELD(FLAG, needs_person), "1 if the run waits for a person." },
    { "battery_warning", FIELD(FLAG, battery_warning), "1 if the battery monitor is warning." },
    { "ticks_total", FIELD(COUNT, ticks), "Supervision ticks run." },
    { "missed_ticks_total", FIELD(COUNT, missed_ticks), "Supervision ticks skipped." },
    { "samples_total", FIELD(COUNT, samples), "Samples recorded." },
    { "trips_total", FIELD(COUNT, trips), "Trips." },
    { "interruptions_total", FIELD(COUNT, interruptions), "Interruptions." },
};

static double value_of(const struct metric *metric, const struct channel_status *status)
{
    const void *field = (const char *)status + metric->offset;

    switch (metric->type) {
    case REAL:
        return *(const double *)field;
    case FLAG:
        return *(const bool *)field;
    case COUNT:
        return (double)*(const uint64_t *)field;
    case RUN:
        return (double)*(const int64_t *)field;
    case LENGTH:
        return *(const int *)field;
    }
    return NAN;
}

static void declare(struct text *out, const char *prefix, const char *name, const char *help)
{
    text_addf(out, "# HELP %s%s %s\n# TYPE %s%s %s\n", prefix, name, help, prefix, name,
              strstr(name, "_total") ? "counter" : "gauge");
}

/* Up to, but without, the closing brace. */
static void begin_series(struct text *out, const char *name, const char *channel)
{
    text_addf(out, "cellbench_channel_%s{channel=\"", name);
    for (; *channel; channel++) {
        if (strchr("\"\\\n", *channel))
            text_add(out, "\\", 1);
        text_add(out, *channel == '\n' ? "n" : channel, 1);
    }
    text_add(out, "\"", 1);
}

/* What is not measured has no series, so that it cannot be taken for a zero. */
static void add_metric(struct text *out, const struct metric *metric,
                       const struct snapshot *snapshot)
{
    char number[NUMBER_SIZE];

    declare(out, "cellbench_channel_", metric->name, metric->help);
    for (int i = 0; i < snapshot->count; i++)
        if (number_format(number, value_of(metric, &snapshot->channels[i]),
                          metric->type == REAL ? 7 : 0)) {
            begin_series(out, metric->name, snapshot->channels[i].name);
            text_addf(out, "} %s\n", number);
        }
}

static void add_states(struct text *out, const struct snapshot *snapshot)
{
    declare(out, "cellbench_channel_", "state", "1 for the state that the channel is in.");
    for (int i = 0; i < snapshot->count; i++)
        for (enum channel_state state = CHANNEL_IDLE; state <= CHANNEL_TRIPPED; state++) {
            begin_series(out, "state", snapshot->channels[i].name);
            text_addf(out, ",state=\"%s\"} %d\n", channel_state_name(state),
                      snapshot->channels[i].state == state);
        }
}

static void add_whole_number(struct text *out, const char *name, double value, const char *help)
{
    char number[NUMBER_SIZE];

    declare(out, "cellbench_", name, help);
    if (number_format(number, value, 0))
        text_addf(out, "cellbench_%s %s\n", name, number);
}

bool route_metrics(struct request *request)
{
    struct snapshot snapshot;
    struct text out = { 0 };

    if (!snapshot_take(request->api, EVERY_CHANNEL, &snapshot, &request->err))
        return false;
    declare(&out, "cellbench_", "build_info", "The daemon's version.");
    text_addf(&out, "cellbench_build_info{version=\"%s\"} 1\n", PACKAGE_VERSION);
    add_whole_number(&out, "supervising", snapshot.supervising,
                     "1 while every channel's tick is being run.");
    add_whole_number(&out, "store_healthy", !*snapshot.store_trouble,
                     "1 while samples are reaching the disk.");
    add_whole_number(&out, "store_damaged", *snapshot.store_damage != 0,
                     "1 if the check at start-up found the database damaged.");
    add_whole_number(&out, "store_free_bytes", snapshot.free_space,
                     "Free space on the database's disk.");
    add_states(&out, &snapshot);
    for (size_t i = 0; i < COUNT_OF(metrics); i++)
        add_metric(&out, &metrics[i], &snapshot);
    snapshot_free(&snapshot);
    return reply_text(request, "text/plain; version=0.0.4; charset=utf-8", &out);
}
