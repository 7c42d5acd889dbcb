/* station_text.c - the station file that describes a simulated bench. */
#include "simulator/bench.h"

static void add_instrument(struct text *text, const struct sim_unit *unit)
{
    const struct serial_settings *serial = &unit->cable.serial;

    text_addf(text, "\n[instrument %s]\nmodel = %s\n", unit->name, unit->model);
    if (unit->address)
        text_addf(text, "link = %s\n", unit->address);
    if (unit->instrument && unit->instrument->model->serial_set_on_panel &&
        unit->cable.kind == LINK_SERIAL)
        text_addf(text, "baud = %d\nframing = %d%c%d\n", serial->baud, serial->data_bits,
                  serial->parity, serial->stop_bits);
}

static void add_channel(struct text *text, const struct sim *sim, int index)
{
    const struct sim_channel *channel = &sim->channels[index];

    text_addf(text, "\n[channel %d]\n", index + 1);
    if (channel->chamber)
        text_addf(text, "chamber = %s\n", channel->chamber->name);
    text_addf(text, "load = %s\n", channel->load->name);
    if (channel->charger && channel->charger->instrument->model->usable_outputs > 1)
        text_addf(text, "charger = %s:%d\n", channel->charger->name, channel->charger_output + 1);
    else if (channel->charger)
        text_addf(text, "charger = %s\n", channel->charger->name);
    if (channel->adapter) {
        text_addf(text, "monitor = %s\n", channel->adapter->name);
        if (sim->options.channels > 1 && sim->options.channels_per_bus > 1)
            text_addf(text, "pack = %s\n", sim_rig_rom(channel->rig));
        text_addf(text, "sense_resistor = %s mOhm\n",
                  QUANTITY(1000 * sim->options.sense_resistor, UNIT_NONE));
    }
    if (channel->voltmeter)
        text_addf(text, "voltmeter = %s\n", channel->voltmeter->name);
    if (channel->thermometer)
        text_addf(text, "thermometer = %s\n", channel->thermometer->name);
    if (channel->ds18b20 && sim->options.channels > 1 && sim->options.channels_per_bus > 1)
        text_addf(text, "thermometer_rom = %s\n", sim_ds18b20_rom(channel->ds18b20));
    if (channel->relays) {
        text_addf(text, "relay_port = %s\nisolation_relay = dtr\n", channel->relays->address);
        if (channel->charger && channel->charger != channel->load)
            text_addf(text, "charger_relay = rts\n");
    }
}

const char *sim_station_text(struct sim *sim)
{
    struct text *text = &sim->station;

    if (text->data)
        return text->data;
    text_addf(text, "# A simulated bench.\n");
    for (int i = 0; i < sim->unit_count; i++)
        if (sim->units[i].model)
            add_instrument(text, &sim->units[i]);
    for (int i = 0; i < sim->options.channels; i++)
        add_channel(text, sim, i);
    return text->data;
}
