#include "daemon/station/station.h"

#include <stdlib.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/outputs.h"
#include "daemon/channel/ticker.h"
#include "daemon/station/admission.h"
#include "daemon/station/take_up.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* Real seconds. */
#define CLOSING_PATIENCE 8.0
#define CLOSING_POLL 0.05

struct station {
    struct station_options options;
    struct device *devices;
    struct roster roster;
    struct waiting_runs *waiting;

    struct timer closing_timer;
    double closing_deadline;
    void (*closed)(void *ctx, bool verified); /* NULL until it is shut down */
    void *closed_ctx;
};

static void open_devices(struct station *station)
{
    const struct station_options *options = &station->options;
    const struct station_config *config = options->config;

    station->devices = alloc_array((size_t)config->device_count, sizeof *station->devices);
    for (int i = 0; i < config->device_count; i++) {
        const struct device_config *device = &config->devices[i];
        if (device->kind == DEVICE_DESCRIBED)
            station->devices[i].instrument =
                instrument_new(&device->instrument, options->ports, options->clock);
        else if (device->kind == DEVICE_ADAPTER)
            station->devices[i].bus =
                onewire_bus_new(&device->adapter, options->ports, options->clock);
    }
    for (int i = 0; i < config->channel_count; i++) {
        int index = config->channels[i].chamber.device;
        if (index != CONFIG_NONE && !station->devices[index].chamber)
            station->devices[index].chamber =
                chamber_new(&config->devices[index], station->devices[index].instrument, config,
                            options->clock, options->time_scale);
    }
}

const struct parts *station_parts(const struct station *station, int index)
{
    return channel_parts(station->roster.channels[index]);
}

static void on_free(void *ctx, int index)
{
    queue_tick(((struct station *)ctx)->roster.queues[index]);
}

static void on_tripped(void *ctx, int index)
{
    queue_doubt(((struct station *)ctx)->roster.queues[index]);
}

static void on_hot(void *ctx, int index)
{
    struct station *station = ctx;
    const struct parts *hot = station_parts(station, index);
    char message[160];

    text_print(message, sizeof message, "the cell of channel %s in the same chamber is too hot",
               hot->config->name);
    for (int i = 0; hot->chamber && i < station->roster.count; i++) {
        struct channel *other = station->roster.channels[i];
        if (i != index && channel_parts(other)->chamber == hot->chamber && channel_run(other))
            channel_fault(other, FAULT_HOT_NEIGHBOUR, message);
    }
}

static void open_channels(struct station *station)
{
    static const struct channel_events events = { on_free, on_hot, on_tripped };
    const struct station_options *options = &station->options;
    struct roster *roster = &station->roster;

    roster->options = options;
    roster->count = options->config->channel_count;
    roster->channels = alloc_array((size_t)roster->count, sizeof *roster->channels);
    roster->queues = alloc_array((size_t)roster->count, sizeof *roster->queues);
    for (int i = 0; i < roster->count; i++) {
        roster->channels[i] = channel_new(&(struct channel_options){
            .station = options->config,
            .index = i,
            .devices = station->devices,
            .ports = options->ports,
            .clock = options->clock,
            .store = options->store,
            .time_scale = options->time_scale,
            .listener = { options->on_event, options->on_sample, options->ctx },
            .events = &events,
            .ctx = station,
        });
        roster->queues[i] = queue_new(roster->channels[i]);
    }
}

struct station *station_new(const struct station_options *options, struct error *err)
{
    struct station *station = alloc_array(1, sizeof *station);

    station->options = *options;
    open_devices(station);
    open_channels(station);
    station->waiting = take_up_stored(&station->roster, err);
    if (station->waiting)
        return station;
    station_free(station);
    return NULL;
}

void station_free(struct station *station)
{
    int device_count = station->options.config->device_count;

    timer_stop(station->options.clock, &station->closing_timer);
    for (int i = 0; i < device_count; i++)
        if (station->devices[i].instrument)
            instrument_free(station->devices[i].instrument);
    for (int i = 0; i < station->roster.count; i++) {
        queue_free(station->roster.queues[i]);
        channel_free(station->roster.channels[i]);
    }
    for (int i = 0; i < device_count; i++) {
        if (station->devices[i].bus)
            onewire_bus_free(station->devices[i].bus);
        if (station->devices[i].chamber)
            chamber_free(station->devices[i].chamber);
    }
    waiting_runs_free(station->waiting);
    free(station->devices);
    free(station->roster.queues);
    free(station->roster.channels);
    free(station);
}

static void poll_closing(void *ctx)
{
    struct station *station = ctx;
    bool verified = true, busy = false;

    for (int i = 0; i < station->roster.count; i++) {
        verified &= outputs_off(station_parts(station, i)->outputs);
        busy |= channel_is_busy(station->roster.channels[i]);
    }
    if ((verified && !busy) || clock_now(station->options.clock) > station->closing_deadline)
        station->closed(station->closed_ctx, verified);
    else
        timer_start(station->options.clock, &station->closing_timer, CLOSING_POLL);
}

void station_shut_down(struct station *station, void (*done)(void *ctx, bool verified), void *ctx)
{
    station->closed = done;
    station->closed_ctx = ctx;
    station->closing_deadline = clock_now(station->options.clock) + CLOSING_PATIENCE;
    for (int i = 0; i < station->roster.count; i++)
        channel_shut_down(station->roster.channels[i]);
    for (int i = 0; i < station->roster.count; i++)
        if (station_parts(station, i)->chamber)
            chamber_shut_down(station_parts(station, i)->chamber);
    station->closing_timer.fire = poll_closing;
    station->closing_timer.ctx = station;
    timer_start(station->options.clock, &station->closing_timer, 0);
}

bool station_supervising(struct station *station)
{
    for (int i = 0; i < station->roster.count; i++)
        if (!ticker_is_alive(station_parts(station, i)->ticker))
            return false;
    return true;
}

void station_rename_cell(struct station *station, int64_t run, const char *cell)
{
    for (int i = 0; i < station->roster.count; i++) {
        channel_rename_cell(station->roster.channels[i], run, cell);
        queue_rename_cell(station->roster.queues[i], run, cell);
    }
}

void station_device_status(const struct station *station, int index, struct device_status *status)
{
    const struct device *device = &station->devices[index];
    const struct error *problem = NULL;
    const char *identity = "";

    if (device->instrument) {
        identity = instrument_identity(device->instrument);
        problem = instrument_problem(device->instrument);
    } else if (device->bus) {
        identity = onewire_bus_identity(device->bus);
        problem = onewire_bus_problem(device->bus);
    }
    *status = (struct device_status){ 0 };
    text_print(status->identity, sizeof status->identity, "%s", identity);
    if (problem)
        status->problem = *problem;
}

void station_status(struct station *station, int index, struct channel_status *status)
{
    channel_status(station->roster.channels[index], status);
    queue_status(station->roster.queues[index], status);
}

bool station_start(struct station *station, const struct start_request *request, int64_t *runs,
                   struct error *err)
{
    if (station->closed)
        return error_set(err, ERROR_FAILED, "the daemon is shutting down");
    return admission_start(&station->roster, request, runs, err);
}

bool station_carry_on(struct station *station, const struct stored_run *ended, int64_t *run,
                      struct error *err)
{
    if (station->closed)
        return error_set(err, ERROR_FAILED, "the daemon is shutting down");
    return admission_carry_on(&station->roster, ended, run, err);
}

static bool refuse(const struct station *station, int index, const char *what, struct error *err)
{
    return channel_refuse(station->roster.channels[index], what, err);
}

bool station_pause(struct station *station, int index, struct error *err)
{
    return channel_pause(station->roster.channels[index]) ||
           refuse(station, index, "has no run to pause", err);
}

/* A run that waits for something else than `resume` has its own remedy. */
static bool refuse_resume(const struct station *station, int index, struct error *err)
{
    const struct channel *channel = station->roster.channels[index];
    struct channel_status status;

    channel_status(channel, &status);
    refuse(station, index, "is not paused", err);
    if (!channel_run(channel) || !status.remedy[0])
        return false;

    struct error plain = *err;

    error_set(err, plain.kind, "%s. Its run is waiting: %s", plain.cause, status.reason);
    return error_remedy(err, "%s", status.remedy);
}

bool station_resume(struct station *station, int index, struct error *err)
{
    return channel_resume(station->roster.channels[index]) ||
           queue_confirm(station->roster.queues[index]) || refuse_resume(station, index, err);
}

bool station_stop(struct station *station, int index, int64_t run, struct error *err)
{
    struct channel *channel = station->roster.channels[index];
    const struct run *present = channel_run(channel);

    if (present && (run == 0 || run == present->id))
        return channel_stop(channel);
    return queue_remove(station->roster.queues[index], run) ||
           refuse(station, index,
                  run ? "has no such run in progress or queued" : "has no run to stop", err);
}

bool station_stop_waiting(struct station *station, int64_t run)
{
    return waiting_runs_stop(station->waiting, run);
}

void station_hold_queue(struct station *station, int index)
{
    queue_hold(station->roster.queues[index]);
}

bool station_reset(struct station *station, int index, struct error *err)
{
    return channel_reset(station->roster.channels[index], err);
}

bool station_skip(struct station *station, int index, struct error *err)
{
    return channel_skip(station->roster.channels[index], err);
}

bool station_wake(struct station *station, int index, double cell_voltage, struct error *err)
{
    return channel_wake(station->roster.channels[index], cell_voltage, err);
}

bool station_pack(struct station *station, int index, struct pack_request *request,
                  struct error *err)
{
    const struct parts *parts = station_parts(station, index);

    if (!parts->monitor) {
        error_set(err, ERROR_INPUT, "channel %s has no monitor", parts->config->name);
        return error_remedy(err, "Name a 1-Wire adapter as its `monitor` in the station file.");
    }
    if (channel_request_pack(station->roster.channels[index], request))
        return true;
    error_set(err, ERROR_FAILED, "channel %s is busy", parts->config->name);
    return error_remedy(err, "Wait for its run to end, or stop it.");
}
