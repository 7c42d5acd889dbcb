#include "daemon/bench/probe.h"

#include <stdlib.h>

#include "daemon/bench/probe_bus.h"
#include "drivers/instrument/probe.h"
#include "lib/alloc.h"

struct subject {
    struct station_probe *probe;
    json_t *report;
    struct timer release; /* drivers cannot be freed from their own callbacks */

    struct instrument_probe *instrument;
    struct bus_probe *bus;
};

struct station_probe {
    const struct station_config *config;
    struct clock *clock;
    struct subject *subjects;
    int unfinished;
    void (*done)(void *ctx);
    void *ctx;
};

static void add(struct subject *subject, const char *list, json_t *item)
{
    json_array_append_new(json_object_get(subject->report, list), item);
}

static void add_problem(struct subject *subject, const char *query, const struct error *err)
{
    json_object_set_new(subject->report, "ok", json_false());
    add(subject, "problems",
        json_pack("{ss? ss ss}", "query", query, "cause", err->cause, "remedy", err->remedy));
}

static void finish(void *ctx, const char *identity)
{
    struct subject *subject = ctx;

    if (identity[0])
        json_object_set_new(subject->report, "identity", json_string(identity));
    timer_start(subject->probe->clock, &subject->release, 0);
}

static void free_drivers(struct subject *subject)
{
    if (subject->instrument)
        instrument_probe_free(subject->instrument);
    bus_probe_free(subject->bus);
    subject->instrument = NULL;
    subject->bus = NULL;
}

static void on_release(void *ctx)
{
    struct subject *subject = ctx;
    struct station_probe *probe = subject->probe;

    free_drivers(subject);
    if (--probe->unfinished == 0)
        probe->done(probe->ctx);
}

static void on_finding(void *ctx, const struct probe_finding *finding)
{
    if (finding->query[0])
        add(ctx, "queries",
            json_pack("{ss ss sb}", "query", finding->query, "reply", finding->reply, "ok",
                      !finding->err));
    if (finding->err)
        add_problem(ctx, finding->query[0] ? finding->query : NULL, finding->err);
}

static void on_instrument_done(void *ctx, bool ok, const char *identity)
{
    struct subject *subject = ctx;

    if (!ok)
        json_object_set_new(subject->report, "ok", json_false());
    finish(subject, identity);
}

static void on_bus_problem(void *ctx, const struct error *err)
{
    add_problem(ctx, NULL, err);
}

static void start_subject(struct station_probe *probe, int index, struct ports *ports)
{
    static const struct probe_events events = { on_finding, on_instrument_done };
    static const struct bus_probe_events bus_events = { on_bus_problem, finish };
    const struct device_config *device = &probe->config->devices[index];
    struct subject *subject = &probe->subjects[index];

    subject->probe = probe;
    subject->release = (struct timer){ .fire = on_release, .ctx = subject };
    subject->report =
        json_pack("{ss ss ss? sb sn s[] s[] s[]}", "name", device->name, "model", device->model,
                  "link", device->address, "ok", true, "identity", "queries", "packs", "problems");
    if (device->kind == DEVICE_DESCRIBED)
        subject->instrument =
            instrument_probe_start(&device->instrument, ports, probe->clock, &events, subject);
    else if (device->kind == DEVICE_ADAPTER)
        subject->bus = bus_probe_start(probe->config, index, subject->report, ports, probe->clock,
                                       &bus_events, subject);
    else
        finish(subject, "");
}

struct station_probe *station_probe_start(const struct station_config *config, struct ports *ports,
                                          struct clock *clock, void (*done)(void *ctx), void *ctx)
{
    struct station_probe *probe = alloc_array(1, sizeof *probe);

    *probe = (struct station_probe){
        .config = config,
        .clock = clock,
        .subjects = alloc_array((size_t)config->device_count, sizeof *probe->subjects),
        .unfinished = config->device_count,
        .done = done,
        .ctx = ctx,
    };
    for (int i = 0; i < config->device_count; i++)
        start_subject(probe, i, ports);
    return probe;
}

void station_probe_free(struct station_probe *probe)
{
    for (int i = 0; i < probe->config->device_count; i++) {
        timer_stop(probe->clock, &probe->subjects[i].release);
        free_drivers(&probe->subjects[i]);
        json_decref(probe->subjects[i].report);
    }
    free(probe->subjects);
    free(probe);
}

json_t *station_probe_report(const struct station_probe *probe)
{
    json_t *instruments = json_array();
    bool ok = true;

    for (int i = 0; i < probe->config->device_count; i++) {
        json_array_append(instruments, probe->subjects[i].report);
        ok &= json_is_true(json_object_get(probe->subjects[i].report, "ok"));
    }
    return json_pack("{sb so}", "ok", ok, "instruments", instruments);
}
