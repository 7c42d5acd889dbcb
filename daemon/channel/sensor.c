#include "daemon/channel/sensor.h"

#include <math.h>
#include <stdlib.h>

#include "drivers/onewire/thermometer.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* Real seconds. */
#define STALE_AFTER 6.0
/* A reply has no checksum, so a larger change of temperature has to be seen twice. */
#define SUDDEN_CHANGE 2.0

struct sensor {
    const struct parts *parts;
    const char *name;
    struct instrument *instrument;   /* either this, */
    struct thermometer *thermometer; /* or this */
    struct instrument_request measurement;
    struct thermometer_request conversion;
    bool busy;
    double value, last_given, asked_at, heard_at;
    char problem[400];
    void (*answered)(void *ctx);
    void *ctx;
};

static void take(struct sensor *sensor, double value, const struct error *err)
{
    bool is_voltmeter = sensor->measurement.role == ROLE_VOLTMETER;
    bool sudden = sensor->instrument && !is_voltmeter &&
                  !(fabs(value - sensor->value) < SUDDEN_CHANGE) &&
                  !(fabs(value - sensor->last_given) < SUDDEN_CHANGE);

    sensor->busy = false;
    sensor->last_given = err ? NAN : value;
    if (err)
        text_print(sensor->problem, sizeof sensor->problem, "%s", err->cause);
    if (err && is_voltmeter)
        sensor->value = NAN;
    if (!err && !sudden && !isnan(value)) {
        sensor->value = value;
        sensor->heard_at = clock_now(sensor->parts->clock);
        sensor->asked_at = NAN;
        text_print(sensor->problem, sizeof sensor->problem, "%s does not answer", sensor->name);
    }
    if (sensor->answered)
        sensor->answered(sensor->ctx);
}

static void on_measured(struct instrument_request *request, enum instrument_status status,
                        const struct error *err)
{
    (void)status;
    take(request->ctx, request->role == ROLE_VOLTMETER ? request->voltage : request->temperature,
         err);
}

static void on_converted(struct thermometer_request *request, const struct error *err)
{
    take(request->ctx, request->temperature, err);
}

struct sensor *sensor_new(const struct parts *parts, enum role role, void (*answered)(void *ctx),
                          void *ctx)
{
    const struct channel_config *channel = parts->config;
    const struct output_config *config =
        role == ROLE_VOLTMETER ? &channel->voltmeter : &channel->thermometer;

    if (config->device == CONFIG_NONE)
        return NULL;

    const struct device *device = &parts->devices[config->device];
    struct sensor *sensor = alloc_array(1, sizeof *sensor);
    *sensor = (struct sensor){
        .parts = parts,
        .name = parts->station->devices[config->device].name,
        .instrument = device->instrument,
        .thermometer = device->bus ? thermometer_new(device->bus, &channel->thermometer_rom) : NULL,
        .measurement = { .op = INSTRUMENT_MEASURE,
                         .role = role,
                         .output = config->output,
                         .done = on_measured,
                         .ctx = sensor },
        .conversion = { .done = on_converted, .ctx = sensor },
        .value = NAN,
        .last_given = NAN,
        .asked_at = NAN,
        .heard_at = NAN,
        .answered = answered,
        .ctx = ctx,
    };
    text_print(sensor->problem, sizeof sensor->problem, "%s does not answer", sensor->name);
    return sensor;
}

void sensor_free(struct sensor *sensor)
{
    if (sensor)
        thermometer_free(sensor->thermometer);
    free(sensor);
}

void sensor_ask(struct sensor *sensor)
{
    if (sensor->busy)
        return;
    sensor->busy = true;
    if (isnan(sensor->asked_at))
        sensor->asked_at = clock_now(sensor->parts->clock);
    if (sensor->instrument)
        instrument_submit(sensor->instrument, &sensor->measurement);
    else
        thermometer_submit(sensor->thermometer, &sensor->conversion);
}

double sensor_value(const struct sensor *sensor)
{
    return clock_now(sensor->parts->clock) - sensor->heard_at <= STALE_AFTER ? sensor->value : NAN;
}

double sensor_silence(const struct sensor *sensor)
{
    return clock_now(sensor->parts->clock) - sensor->asked_at;
}

const char *sensor_problem(const struct sensor *sensor)
{
    return sensor->problem;
}

const char *sensor_name(const struct sensor *sensor)
{
    return sensor->name;
}
