/* sensors.c - puts a voltmeter and a thermometer on each cell of a simulated bench. */
#include <string.h>

#include "simulator/bench.h"

static struct sim_unit *add_multimeter(struct sim *sim, int index, const struct sim_model *model,
                                       enum sim_role role)
{
    const char *kind = role == SIM_VOLTMETER ? "voltmeter" : "thermometer";
    struct sim_unit *unit = sim_bench_add_instrument(sim, kind, index, model);

    unit->instrument->multimeter.rig = sim->channels[index].rig;
    unit->instrument->multimeter.wired_as = role;
    return unit;
}

static void add_ds18b20(struct sim *sim, int index, bool usb)
{
    struct sim_channel *channel = &sim->channels[index];
    int sharers = sim->options.channels_per_bus;

    if (channel->adapter)
        channel->thermometer = channel->adapter;
    else if (index % sharers)
        channel->thermometer = channel[-1].thermometer;
    else
        channel->thermometer = sim_bench_add_adapter(sim, usb, index / sharers);
    channel->ds18b20 = sim_wire_add_ds18b20(channel->thermometer->wire, channel->rig);
}

bool sim_bench_add_sensors(struct sim *sim, const struct sim_options *options, struct error *err)
{
    bool ds18b20 = options->thermometer && strcmp(options->thermometer, "ds18b20") == 0;
    const struct sim_model *voltmeter, *thermometer;
    bool usb = options->links != SIM_LINKS_TCP;

    if (options->thermometer_adapter && (!ds18b20 || options->adapter)) {
        error_set(err, ERROR_INPUT, "only the DS18B20 of a bare cell has an adapter of its own");
        return error_remedy(err, "Use --thermometer-adapter with --thermometer ds18b20 and "
                                 "--adapter none.");
    }
    if (!sim_bench_find_model(options->voltmeter, SIM_VOLTMETER, &voltmeter, err) ||
        !sim_bench_find_model(ds18b20 ? NULL : options->thermometer, SIM_THERMOMETER, &thermometer,
                              err) ||
        (options->thermometer_adapter &&
         !sim_bench_find_adapter(options->thermometer_adapter, &usb, err)))
        return false;

    for (int i = 0; i < options->channels; i++) {
        if (voltmeter)
            sim->channels[i].voltmeter = add_multimeter(sim, i, voltmeter, SIM_VOLTMETER);
        if (thermometer)
            sim->channels[i].thermometer = add_multimeter(sim, i, thermometer, SIM_THERMOMETER);
        if (ds18b20)
            add_ds18b20(sim, i, usb);
    }
    return true;
}
