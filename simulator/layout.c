#include "simulator/layout.h"

#include <string.h>

#include "simulator/bench.h"

int sim_layout_add(struct sim_layout *layout, struct sim_device_layout device)
{
    layout->devices[layout->device_count] = device;
    return layout->device_count++;
}

static int add(struct sim_layout *layout, const struct sim_options *options, const char *model)
{
    if (!model)
        return SIM_NONE;
    return sim_layout_add(layout,
                          (struct sim_device_layout){ .model = model, .links = options->links });
}

static bool has_ds18b20(const struct sim_options *options)
{
    return options->thermometer && strcmp(options->thermometer, "ds18b20") == 0;
}

static bool check(const struct sim_options *options, struct error *err)
{
    const struct sim_model *load, *charger;

    if (options->channels_per_chamber < 1 || options->channels_per_bus < 1 ||
        options->channels_per_charger < 1)
        return error_set(err, ERROR_INPUT, "a chamber, bus or charger serves at least 1 channel");
    if (!sim_bench_find_model(options->load, SIM_LOAD, &load, err) ||
        !sim_bench_find_model(options->charger, SIM_CHARGER, &charger, err))
        return false;

    int most = charger && charger->usable_outputs ? charger->usable_outputs : 1;
    if (charger && options->channels_per_charger > most)
        return error_set(err, ERROR_INPUT, "a %s can charge %d channel%s at most, not %d",
                         charger->name, most, most > 1 ? "s" : "", options->channels_per_charger);
    if (options->thermometer_adapter && (!has_ds18b20(options) || options->adapter)) {
        error_set(err, ERROR_INPUT, "only the DS18B20 of a bare cell has an adapter of its own");
        return error_remedy(err, "Use --thermometer-adapter with --thermometer ds18b20 and "
                                 "--adapter none.");
    }

    bool usb;
    return sim_bench_find_adapter(options->thermometer_adapter, &usb, err) &&
           (has_ds18b20(options) ||
            sim_bench_find_model(options->thermometer, SIM_THERMOMETER, &load, err));
}

static int thermometer_of(struct sim_layout *layout, const struct sim_options *options, int index)
{
    const struct sim_channel_layout *channel = &layout->channels[index];
    const char *usual_adapter = sim_links_networked(options->links) ? "ds2480b" : "ds2490";

    if (!has_ds18b20(options))
        return add(layout, options, options->thermometer);
    if (options->adapter)
        return channel->monitor;
    if (index % options->channels_per_bus)
        return channel[-1].thermometer;
    return add(layout, options,
               options->thermometer_adapter ? options->thermometer_adapter : usual_adapter);
}

static void lay_out_channel(struct sim_layout *layout, const struct sim_options *options, int index)
{
    struct sim_channel_layout *channel = &layout->channels[index];
    bool one_for_both = options->charger && strcmp(options->load, options->charger) == 0;

    channel->air = index / options->channels_per_chamber;
    channel->chamber = index % options->channels_per_chamber
                           ? channel[-1].chamber
                           : add(layout, options, options->chamber);
    channel->load = add(layout, options, options->load);
    channel->charger_output = options->charger ? index % options->channels_per_charger : 0;
    channel->charger = one_for_both              ? channel->load
                       : channel->charger_output ? channel[-1].charger
                                                 : add(layout, options, options->charger);
    channel->monitor = index % options->channels_per_bus ? channel[-1].monitor
                                                         : add(layout, options, options->adapter);
    channel->voltmeter = add(layout, options, options->voltmeter);
    channel->thermometer = thermometer_of(layout, options, index);

    channel->sense_resistor = options->sense_resistor;
    channel->states_sense_resistor = true;
    channel->states_pack = channel->states_thermometer =
        options->channels > 1 && options->channels_per_bus > 1;
    if (options->relays)
        channel->isolation_relay = SIM_RELAY_DTR;
    if (options->relays && options->charger && !one_for_both)
        channel->charger_relay = SIM_RELAY_RTS;
}

bool sim_layout_uniform(struct sim_layout *layout, const struct sim_options *options,
                        struct error *err)
{
    if (!check(options, err))
        return false;
    for (int i = 0; i < options->channels; i++)
        lay_out_channel(layout, options, i);
    return true;
}
