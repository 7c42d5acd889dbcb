/* wear.c - decides which flaws each channel of a bench has, and gives them to its instruments. */
#include "simulator/bench.h"

static void describe(struct sim_flawed_parts *parts, enum sim_flawed_part part, bool present,
                     bool worn, int number)
{
    parts->present[part] = present;
    parts->worn[part] = worn;
    parts->number[part] = number;
}

static bool is_source_meter(const struct sim_unit *unit)
{
    return unit && unit->instrument->model->roles == (SIM_LOAD | SIM_CHARGER);
}

/* The first channel that this unit serves. */
static int first_user(const struct sim *sim, const struct sim_unit *unit)
{
    const struct sim_channel *channel = sim->channels;

    while (channel->load != unit && channel->charger != unit && channel->chamber != unit)
        channel++;
    return (int)(channel - sim->channels);
}

static struct sim_flawed_parts parts_of(const struct sim *sim, int index)
{
    const struct sim_channel *channel = &sim->channels[index];
    const struct sim_unit *chamber = channel->chamber;
    const struct sim_unit *charger = channel->charger != channel->load ? channel->charger : NULL;
    int chamber_number = chamber ? first_user(sim, chamber) : 0;
    bool worn = sim->options.worn;
    struct sim_flawed_parts parts;

    describe(&parts, SIM_PART_WIRING, true, worn, index);
    describe(&parts, SIM_PART_CHARGER_WIRING, charger, worn, index);
    describe(&parts, SIM_PART_CELL, true, worn, index);
    describe(&parts, SIM_PART_CHEMISTRY, true, worn && sim_rig_rechargeable(channel->rig), index);
    describe(&parts, SIM_PART_MONITOR, channel->adapter, worn, index);
    describe(&parts, SIM_PART_AIR, chamber, worn, chamber_number);
    describe(&parts, SIM_PART_LOAD, true, worn && !is_source_meter(channel->load), index);
    describe(&parts, SIM_PART_CHARGER, channel->charger, worn && !is_source_meter(channel->charger),
             index);
    describe(&parts, SIM_PART_LOAD_REPLIES, true, worn, first_user(sim, channel->load));
    describe(&parts, SIM_PART_CHARGER_REPLIES, charger, worn,
             charger ? first_user(sim, charger) : 0);
    describe(&parts, SIM_PART_CHAMBER_REPLIES, chamber && chamber->instrument, worn,
             chamber_number);
    return parts;
}

static void wear_chamber(struct sim_channel *channel)
{
    struct sim_instrument *instrument = channel->chamber->instrument;

    sim_air_set_flaws(channel->air, &channel->flaws.air);
    if (!instrument)
        return;
    /* Its sensor is what is wrong, so it reads its set point. */
    instrument->controller.sensor_offset -= sim_flaw_or(channel->flaws.air.offset, 0);
    sim_latency_set_flaws(instrument, &channel->flaws.chamber_replies);
}

static void wear_channel(struct sim *sim, int index)
{
    struct sim_channel *channel = &sim->channels[index];
    struct sim_flawed_parts parts = parts_of(sim, index);
    struct sim_flaws *flaws = &channel->flaws, given = sim->options.flaws;

    given.cell.charge = sim_flaw_or(given.cell.charge, sim->options.state_of_charge);
    *flaws = sim_flaws_draw(&given, &parts, sim->options.seed);
    sim_rig_set_flaws(channel->rig, flaws);
    sim_output_set_flaws(&channel->load->instrument->outputs[0], &flaws->load, SIM_LOAD_SIDE);
    sim_latency_set_flaws(channel->load->instrument, &flaws->load_replies);
    if (channel->charger)
        sim_output_set_flaws(&channel->charger->instrument->outputs[channel->charger_output],
                             &flaws->charger, SIM_CHARGER_SIDE);
    if (parts.present[SIM_PART_CHARGER_REPLIES])
        sim_latency_set_flaws(channel->charger->instrument, &flaws->charger_replies);
    if (channel->chamber && first_user(sim, channel->chamber) == index)
        wear_chamber(channel);
}

bool sim_bench_wear(struct sim *sim, struct error *err)
{
    struct sim_flaw given;

    for (int i = 0; i < sim->options.channels; i++)
        wear_channel(sim, i);
    for (size_t i = 0; (given = sim_flaw_at(&sim->options.flaws, i)).name; i++) {
        bool used = isnan(given.size);

        for (int channel = 0; !used && channel < sim->options.channels; channel++)
            used = !isnan(sim_flaw_at(&sim->channels[channel].flaws, i).size);
        if (!used) {
            error_set(err, ERROR_INPUT, "this bench has no part with the flaw %s", given.name);
            return error_remedy(err, "Leave the flaw out, or give the bench that part.");
        }
    }
    return true;
}

const struct sim_flaws *sim_flaws_of(struct sim *sim, int channel)
{
    return &sim->channels[channel].flaws;
}
