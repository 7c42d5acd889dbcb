/* station_text.c - the station file that describes a simulated bench. */
#include "simulator/bench.h"

static const char *label(const struct sim_unit *unit)
{
    return unit->layout->label ? unit->layout->label : unit->name;
}

static void add_instrument(struct text *text, const struct sim_unit *unit)
{
    const struct serial_settings *serial = &unit->cable.serial;

    text_addf(text, "\n[instrument %s]\nmodel = %s\n", label(unit), unit->model);
    if (unit->address)
        text_addf(text, "link = %s\n", unit->address);
    if (unit->instrument && (unit->instrument->model->serial_set_on_panel || unit->layout->baud) &&
        unit->cable.kind == LINK_SERIAL)
        text_addf(text, "baud = %d\nframing = %d%c%d\n", serial->baud, serial->data_bits,
                  serial->parity, serial->stop_bits);
    if (unit->layout->settings)
        text_addf(text, "%s", unit->layout->settings);
}

static void add_part(struct text *text, const char *key, const struct sim_unit *unit)
{
    if (unit)
        text_addf(text, "%s = %s\n", key, label(unit));
}

static void add_relay(struct text *text, const char *key, enum sim_relay_line line)
{
    if (line != SIM_NO_RELAY)
        text_addf(text, "%s = %s\n", key, line == SIM_RELAY_DTR ? "dtr" : "rts");
}

static void add_channel(struct text *text, const struct sim *sim, int index)
{
    const struct sim_channel *channel = &sim->channels[index];
    const struct sim_channel_layout *layout = channel->layout;

    if (layout->label)
        text_addf(text, "\n[channel %s]\n", layout->label);
    else
        text_addf(text, "\n[channel %d]\n", index + 1);
    add_part(text, "chamber", channel->chamber);
    add_part(text, "load", channel->load);
    if (channel->charger &&
        (channel->charger->instrument->model->usable_outputs > 1 || channel->charger_output))
        text_addf(text, "charger = %s:%d\n", label(channel->charger), channel->charger_output + 1);
    else
        add_part(text, "charger", channel->charger);
    add_part(text, "monitor", channel->adapter);
    if (channel->adapter && layout->states_pack)
        text_addf(text, "pack = %s\n", sim_rig_rom(channel->rig));
    if (channel->adapter && layout->states_sense_resistor)
        text_addf(text, "sense_resistor = %s mOhm\n",
                  QUANTITY(1000 * layout->sense_resistor, UNIT_NONE));
    add_part(text, "voltmeter", channel->voltmeter);
    add_part(text, "thermometer", channel->thermometer);
    if (channel->ds18b20 && layout->states_thermometer)
        text_addf(text, "thermometer_rom = %s\n", sim_ds18b20_rom(channel->ds18b20));
    if (channel->relays)
        text_addf(text, "relay_port = %s\n", channel->relays->address);
    add_relay(text, "isolation_relay", layout->isolation_relay);
    add_relay(text, "charger_relay", layout->charger_relay);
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
