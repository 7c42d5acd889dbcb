#include "cli/rehearsal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/results/results.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* What the simulated pack's protector lets through the usual sense resistor. */
#define PACK_CURRENT 1.8

double rehearsal_sense_resistor_for(double current)
{
    static const double resistors[] = { 0.025, 0.02, 0.015, 0.01, 0.005, 0.002 };
    size_t i = 0;

    while (i + 1 < COUNT_OF(resistors) &&
           current * resistors[i] > PACK_CURRENT * SIM_USUAL_SENSE_RESISTOR)
        i++;
    return resistors[i];
}

struct sim_options rehearsal_bench_for(const struct profile *profile)
{
    struct sim_options bench = sim_defaults();
    const struct limits *limits = &profile->limits;
    bool nickel = strncmp(profile->chemistry, "ni", 2) == 0;
    bool iron = strcmp(profile->chemistry, "lfp") == 0;

    if (!limits->chargeable) {
        bench.cell = "br1632";
        bench.load = bench.charger = "keithley-2450";
        bench.chamber = bench.adapter = NULL;
        return bench;
    }
    bench.capacity = profile->capacity;
    bench.sense_resistor = rehearsal_sense_resistor_for(
        fmax(fmax(profile->charge_current, profile->active_current),
             fmax(profile->break_in_current, profile->sustained_current)));
    bench.cell = nickel ? "nimh" : iron ? "lfp" : bench.cell;
    if (!profile->program && (nickel || iron || profile->capacity > PACK_CURRENT))
        bench.adapter = NULL;
    return bench;
}

static void on_event(void *ctx, const struct event *event)
{
    struct rehearsal *rehearsal = ctx;

    rehearsal->person_wanted |= strcmp(event->code, "set-chamber") == 0;
    if (rehearsal->on_event)
        rehearsal->on_event(rehearsal->ctx, event);
}

static void on_sample(void *ctx, int channel, int64_t run, const struct sample *sample)
{
    struct rehearsal *rehearsal = ctx;

    (void)run;
    true_points_note(&rehearsal->truth[channel], sample, sim_rig(rehearsal->sim, channel));
    if (rehearsal->on_sample)
        rehearsal->on_sample(rehearsal->ctx, channel, sample);
}

bool rehearsal_revive(struct rehearsal *rehearsal, struct error *err)
{
    rehearsal->store = store_open(rehearsal->db, &rehearsal->clock, NULL, err);
    if (!rehearsal->store)
        return false;
    rehearsal->station = station_new(&(struct station_options){ .config = rehearsal->config,
                                                                .ports = sim_ports(rehearsal->sim),
                                                                .clock = &rehearsal->clock,
                                                                .store = rehearsal->store,
                                                                .time_scale = 1,
                                                                .simulated = true,
                                                                .on_event = on_event,
                                                                .on_sample = on_sample,
                                                                .ctx = rehearsal },
                                     err);
    return rehearsal->station != NULL;
}

bool rehearsal_open(struct rehearsal *rehearsal, const struct sim_options *bench, struct error *err)
{
    struct text text = { 0 };

    clock_init(&rehearsal->clock);
    rehearsal->sim = sim_new(bench, &rehearsal->clock, err);
    if (!rehearsal->sim)
        return false;
    text_addf(&text, "%s%s", sim_station_text(rehearsal->sim),
              rehearsal->station_extra ? rehearsal->station_extra : "");
    rehearsal->config =
        station_config_from_bytes("the simulated station", text.data, text.length, err);
    text_free(&text);
    rehearsal->channels = bench->channels;
    rehearsal->truth = alloc_array((size_t)bench->channels, sizeof *rehearsal->truth);
    return rehearsal->config && rehearsal_revive(rehearsal, err);
}

static void free_station(struct rehearsal *rehearsal)
{
    if (rehearsal->station)
        station_free(rehearsal->station);
    rehearsal->station = NULL;
    rehearsal->store = NULL;
}

void rehearsal_kill(struct rehearsal *rehearsal)
{
    store_abandon(rehearsal->store);
    free_station(rehearsal);
}

bool rehearsal_close(struct rehearsal *rehearsal, struct error *err)
{
    bool stored = !rehearsal->store || store_close(rehearsal->store, err);

    free_station(rehearsal);
    for (int i = 0; i < rehearsal->channels; i++)
        true_points_free(&rehearsal->truth[i]);
    if (rehearsal->config)
        station_config_free(rehearsal->config);
    if (rehearsal->sim)
        sim_free(rehearsal->sim);
    free(rehearsal->truth);
    clock_destroy(&rehearsal->clock);
    return stored;
}

bool rehearsal_start(struct rehearsal *rehearsal, const char *name, const char *profile_text,
                     int first, int count, int64_t *runs, struct error *err)
{
    int *channels = alloc_array((size_t)count, sizeof *channels);
    const char **cells = alloc_array((size_t)count, sizeof *cells);

    for (int i = 0; i < count; i++) {
        channels[i] = first + i;
        cells[i] = "simulated";
    }
    bool started = station_start(rehearsal->station,
                                 &(struct start_request){ .profile_name = name,
                                                          .profile_bytes = profile_text,
                                                          .profile_length = strlen(profile_text),
                                                          .channels = channels,
                                                          .cells = cells,
                                                          .count = count },
                                 runs, err);
    free(cells);
    free(channels);
    return started;
}

static void attend(struct rehearsal *rehearsal)
{
    struct channel_status status;
    struct error err;

    rehearsal->person_wanted = false;
    for (int i = 0; i < rehearsal->config->channel_count; i++) {
        station_status(rehearsal->station, i, &status);
        if (!status.needs_person || status.state != CHANNEL_RUNNING)
            continue;
        sim_set_air(rehearsal->sim, i, status.set_point);
        if (rehearsal->config->channels[i].monitor == CONFIG_NONE)
            station_resume(rehearsal->station, i, &err);
    }
}

void rehearsal_advance(struct rehearsal *rehearsal, double seconds)
{
    clock_advance(&rehearsal->clock, seconds);
    if (rehearsal->person_wanted && rehearsal->station)
        attend(rehearsal);
}

bool rehearsal_busy(struct rehearsal *rehearsal)
{
    struct channel_status status;

    for (int i = 0; i < rehearsal->config->channel_count; i++) {
        station_status(rehearsal->station, i, &status);
        if (status.state != CHANNEL_TRIPPED && (status.state != CHANNEL_IDLE || status.queued))
            return true;
    }
    return false;
}

json_t *rehearsal_result(struct rehearsal *rehearsal, int64_t run, struct error *err)
{
    return results_json(store_startup_reader(rehearsal->store), run, err);
}

json_t *rehearsal_true_tables(const struct rehearsal *rehearsal, int channel)
{
    return true_points_tables(&rehearsal->truth[channel], TRUE_CHARGE, NULL);
}
