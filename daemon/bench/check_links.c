/* Whether the links that a channel shares are quick enough for all who share them. */
#include <math.h>

#include "daemon/bench/check_bench.h"
#include "lib/quantity.h"

#define TICK 1.0
/* A passed limit must be seen, and then acted on, within two ticks. */
#define LONGEST_ROUND (2 * TICK)
/* Commands and replies for one measurement, or for switching off and reading that back. */
#define BYTES_PER_REQUEST 60

static bool refuse(const struct bench_check *check, int device, int channels, const char *task,
                   double seconds)
{
    const struct device_config *slow = &check->config->devices[device];

    error_set(check->err, ERROR_INPUT,
              "%s:%d: the link to %s is too slow for %d channel%s: it takes %s to %s, and "
              "supervision needs that within %s",
              check->config->name, slow->line, slow->name, channels, channels == 1 ? "" : "s",
              QUANTITY(seconds, UNIT_SECOND), task, QUANTITY(LONGEST_ROUND, UNIT_SECOND));
    if (slow->kind == DEVICE_ADAPTER)
        return error_remedy(check->err, "Spread the packs over more adapters.");
    return error_remedy(check->err, link_kind_of(slow->address) == LINK_SERIAL
                                        ? "Raise its baud rate, or give it fewer channels."
                                        : "Give it fewer channels, or use a quicker instrument.");
}

static void warn_if_slow(const struct bench_check *check, int device, int channels, double seconds)
{
    if (seconds > 0.9 * TICK)
        warnings_add(check->warnings,
                     "the link to the %s is too slow to read its %d channel%s every second: "
                     "reading them all takes about %s",
                     check->config->devices[device].model, channels, channels == 1 ? "" : "s",
                     QUANTITY(seconds, UNIT_SECOND));
}

static bool check_bus(const struct bench_check *check)
{
    const struct station_config *config = check->config;
    int device = check->channel->monitor, packs = 0;

    if (device == CONFIG_NONE)
        return true;
    for (int i = 0; i < config->channel_count; i++)
        packs += config->channels[i].monitor == device;

    double round = packs * onewire_read_time(config->devices[device].adapter.model);
    if (round > LONGEST_ROUND)
        return refuse(check, device, packs, "read them all", round);
    warn_if_slow(check, device, packs, round);
    return true;
}

static double wire_time(const struct instrument_options *options)
{
    const struct serial_settings *serial = &options->serial;
    int bits = 1 + serial->data_bits + (serial->parity != 'N') + serial->stop_bits;

    if (link_kind_of(options->address) != LINK_SERIAL || !serial->baud)
        return 0;
    return (double)BYTES_PER_REQUEST * bits / serial->baud;
}

static bool check_instrument(const struct bench_check *check, const struct output_config *output)
{
    const struct station_config *config = check->config;
    int device = output->device, channels = 0;

    if (device == CONFIG_NONE)
        return true;
    for (int i = 0; i < config->channel_count; i++)
        channels += config->channels[i].load.device == device ||
                    config->channels[i].charger.device == device ||
                    config->channels[i].voltmeter.device == device;

    double wire = wire_time(&config->devices[device].instrument);
    double round = channels * (fmax(output->can.measure_time, 0) + wire);
    double all_off = channels * (fmax(output->can.off_time, 0) + wire);
    if (all_off > LONGEST_ROUND)
        return refuse(check, device, channels, "switch off", all_off);
    /* Beside a monitor, the instrument's readings are only a cross-check. */
    if (round > LONGEST_ROUND && check->channel->monitor == CONFIG_NONE)
        return refuse(check, device, channels, "measure", round);
    warn_if_slow(check, device, channels, round);
    return true;
}

bool check_links(const struct bench_check *check)
{
    return check_bus(check) && check_instrument(check, &check->channel->load) &&
           check_instrument(check, &check->channel->charger) &&
           check_instrument(check, &check->channel->voltmeter);
}
