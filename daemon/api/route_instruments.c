/* route_instruments.c - the station's instruments, and whether each answers. */
#include <stdlib.h>

#include "daemon/api/routes.h"
#include "lib/alloc.h"
#include "lib/json.h"

struct survey {
    const struct api_options *options;
    struct device_status *devices;
};

static void take_survey(struct bridge_call *call, void *ctx)
{
    struct survey *survey = ctx;

    for (int i = 0; i < survey->options->config->device_count; i++)
        station_device_status(survey->options->station, i, &survey->devices[i]);
    bridge_finish(call);
}

static json_t *channels_served(const struct station_config *config, int device)
{
    json_t *names = json_array();

    for (const struct channel_config *channel = config->channels;
         channel < config->channels + config->channel_count; channel++)
        if (channel->load.device == device || channel->charger.device == device ||
            channel->chamber.device == device || channel->voltmeter.device == device ||
            channel->thermometer.device == device || channel->monitor == device)
            json_array_append_new(names, value_string(channel->name));
    return names;
}

static json_t *instrument_json(const struct station_config *config, int index,
                               const struct device_status *status)
{
    const struct device_config *device = &config->devices[index];
    const char *health = device->kind == DEVICE_MANUAL_CHAMBER ? "manual"
                         : *status->problem.cause              ? "failing"
                         : *status->identity                   ? "answering"
                                                               : "connecting";

    return json_pack("{so so so so ss so so so}", "name", value_string(device->name), "model",
                     value_string(device->model), "link",
                     value_string(device->address ? device->address : ""), "channels",
                     channels_served(config, index), "health", health, "identity",
                     value_string(status->identity), "problem", value_string(status->problem.cause),
                     "remedy", value_string(status->problem.remedy));
}

bool route_instruments(struct request *request)
{
    const struct station_config *config = request->api->options.config;
    struct survey survey = { &request->api->options,
                             alloc_array((size_t)config->device_count, sizeof *survey.devices) };
    json_t *list = NULL;

    if (bridge_run(request->api->bridge, take_survey, &survey, &request->err))
        list = json_array();
    for (int i = 0; list && i < config->device_count; i++)
        json_array_append_new(list, instrument_json(config, i, &survey.devices[i]));
    free(survey.devices);
    return list && reply_json(request, json_pack("{so}", "instruments", list));
}
