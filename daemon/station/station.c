#include "daemon/channel/channel.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"

/* Real seconds. */
#define CLOSING_PATIENCE 8.0
#define CLOSING_POLL 0.05
#define TICK_OVERDUE 5.0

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

struct station *station_new(const struct station_options *options, struct error *err)
{
    struct station *station = alloc_array(1, sizeof *station);

    station->options = *options;
    station->count = options->config->channel_count;
    station->channels = alloc_array((size_t)station->count, sizeof *station->channels);
    open_devices(station);
    for (int i = 0; i < station->count; i++) {
        channel_init(&station->channels[i], station, i);
        channel_demand(&station->channels[i], &(struct demand){ .drive = DRIVE_OFF });
    }
    if (queue_restore(station, err))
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
    for (int i = 0; i < station->count; i++)
        channel_destroy(&station->channels[i]);
    for (int i = 0; i < device_count; i++) {
        if (station->devices[i].bus)
            onewire_bus_free(station->devices[i].bus);
        if (station->devices[i].chamber)
            chamber_free(station->devices[i].chamber);
    }
    free(station->devices);
    free(station->channels);
    free(station);
}

static void poll_closing(void *ctx)
{
    struct station *station = ctx;
    bool verified = true, busy = false;

    for (int i = 0; i < station->count; i++) {
        const struct channel *channel = &station->channels[i];
        verified &= outputs_off(channel->outputs);
        busy |= !outputs_settled(channel->outputs) || channel->job || channel->epilogues ||
                channel->awaited > 0 || (channel->chamber && chamber_is_busy(channel->chamber));
    }
    if ((verified && !busy) || clock_now(station->options.clock) > station->closing_deadline)
        station->closed(station->closed_ctx, verified);
    else
        timer_start(station->options.clock, &station->closing_timer, CLOSING_POLL);
}

void station_shut_down(struct station *station, void (*done)(void *ctx, bool verified), void *ctx)
{
    station->closing = true;
    station->closed = done;
    station->closed_ctx = ctx;
    station->closing_deadline = clock_now(station->options.clock) + CLOSING_PATIENCE;
    for (int i = 0; i < station->count; i++)
        recovery_fault(&station->channels[i], FAULT_HOST, "the daemon was stopped");
    for (int i = 0; i < station->count; i++)
        if (station->channels[i].chamber)
            chamber_shut_down(station->channels[i].chamber);
    station->closing_timer.fire = poll_closing;
    station->closing_timer.ctx = station;
    timer_start(station->options.clock, &station->closing_timer, 0);
}

bool station_supervising(struct station *station)
{
    double now = clock_now(station->options.clock);

    for (int i = 0; i < station->count; i++) {
        const struct channel *channel = &station->channels[i];
        if (!timer_running(&channel->timer) || now > channel->due + TICK_OVERDUE)
            return false;
    }
    return true;
}

static bool refuse(const struct channel *channel, const char *what, struct error *err)
{
    error_set(err, ERROR_FAILED, "channel %s %s", channel->config->name, what);
    return error_remedy(err, "`cellbench status` shows what it is doing.");
}

bool station_pause(struct station *station, int index, struct error *err)
{
    struct channel *channel = &station->channels[index];

    if (!channel->run)
        return refuse(channel, "has no run to pause", err);
    if (channel->run->state != RUN_PAUSED)
        recovery_pause(channel);
    return true;
}

bool station_resume(struct station *station, int index, struct error *err)
{
    struct channel *channel = &station->channels[index];

    if (channel->run && channel->run->state != RUN_RUNNING)
        recovery_unpause(channel);
    else if (channel->needs_person && !channel->monitor)
        stepping_arrived(channel);
    else if (queue_needs_person(channel))
        queue_confirm(channel);
    else
        return refuse(channel, "is not paused", err);
    return true;
}

bool station_stop(struct station *station, int index, int64_t run, struct error *err)
{
    struct channel *channel = &station->channels[index];

    if (channel->run && (run == 0 || run == channel->run->id)) {
        recovery_end(channel, RUN_STOPPED, "", "", "stopped on request");
        return true;
    }
    return queue_remove(channel, run) ||
           refuse(channel, run ? "has no such run under way or queued" : "has no run to stop", err);
}

bool station_reset(struct station *station, int index, struct error *err)
{
    struct channel *channel = &station->channels[index];

    if (!channel->tripped && !(channel->alarm && !channel->run))
        return refuse(channel, "has not tripped", err);
    recovery_reset(channel);
    return true;
}
