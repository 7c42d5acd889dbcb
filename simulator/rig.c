#include "simulator/rig.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/adapters.h"
#include "simulator/air.h"
#include "simulator/noise.h"

enum { DS2761_FAMILY = 0x30 };

static bool load_spec(struct sim_world *world, struct sim_cell_spec *spec,
                      const struct sim_rig_options *options, struct error *err)
{
    if (!sim_cell_spec_load(spec, options->cell, err))
        return false;
    if (spec->model) {
        spec->model->next = world->models;
        world->models = spec->model;
    }

    double factor = options->capacity_factor > 0 ? options->capacity_factor : 1;
    if (!isnan(options->capacity))
        factor *= options->capacity / (spec->capacity * spec->rating);
    if (!(factor >= 1e-4 && factor <= 1e4)) {
        error_set(err, ERROR_INPUT, "cell %s cannot be scaled to that capacity", options->cell);
        return error_remedy(err, "Stay within a factor of 10,000 of its own.");
    }
    sim_cell_spec_scale(spec, factor);

    if (options->state_of_charge < 0 || options->state_of_charge > 1)
        return error_set(err, ERROR_INPUT, "the state of charge must be from 0 to 100 %%");
    if (!isnan(options->state_of_charge))
        spec->state_of_charge = options->state_of_charge;
    return true;
}

static double sense_error(const struct sim_rig *rig)
{
    return rig->pack.monitored ? sim_flaw_or(rig->flaws.monitor.sense_resistor, 0) : 0;
}

static void wear_chip(struct sim_rig *rig)
{
    struct sim_chip *chip = &rig->pack.chip;

    chip->sense_gain = rig->sense_resistor / SIM_USUAL_SENSE_RESISTOR * (1 + sense_error(rig));
    chip->thermometer_error = sim_flaw_or(rig->flaws.monitor.thermometer, 0);
    chip->voltmeter_error = sim_flaw_or(rig->flaws.monitor.voltmeter, 0);
}

void sim_rig_renew_pack(struct sim_rig *rig)
{
    struct sim_pack *pack = &rig->pack;
    bool bus_low = pack->chip.protector.bus_low;

    pack->cell.shorted = pack->cell.overheating = pack->cell.recovered = false;
    pack->fets_shorted = false;
    pack->own_protector = (struct sim_cell_protector){ 0 };
    sim_cell_start(&pack->cell, sim_air_at(rig->air, rig->time));
    sim_chip_start(&pack->chip, noise_next(&rig->world->noise), rig->time);
    pack->chip.protector.bus_low = bus_low;
    wear_chip(rig);
    sim_slave_start(&pack->slave, rig, DS2761_FAMILY, noise_next(&rig->world->noise));
}

bool sim_rig_swap_cell(struct sim_rig *rig, const struct sim_rig_options *options,
                       struct error *err)
{
    struct sim_cell_spec spec;

    if (!load_spec(rig->world, &spec, options, err))
        return false;
    sim_rig_update(rig);
    rig->pack.cell.spec = spec;
    rig->pack.monitored = options->monitor;
    rig->swapped = false;
    sim_rig_renew_pack(rig);
    sim_rig_settle(rig);
    return true;
}

struct sim_rig *sim_rig_new(struct sim_world *world, struct sim_air *air,
                            const struct sim_rig_options *options, struct error *err)
{
    struct sim_rig *rig = alloc_array(1, sizeof *rig);

    rig->world = world;
    rig->air = air;
    rig->relays = options->relays;
    rig->isolation_relay.energized = rig->charger_relay.energized = !options->relays;
    rig->tripped_at[SIM_LOAD_SIDE] = rig->tripped_at[SIM_CHARGER_SIDE] = NAN;
    sim_judge_start(&rig->judge);
    rig->step = 1;
    rig->time = sim_world_time(world);
    rig->driven_voltage = rig->driven_current = NAN;
    rig->flaws = sim_no_flaws();
    rig->sense_resistor =
        options->sense_resistor > 0 ? options->sense_resistor : SIM_USUAL_SENSE_RESISTOR;
    sim_wiring_start(&rig->wiring, &rig->flaws.wiring, options->monitor, rig->sense_resistor,
                     rig->time);
    if (!load_spec(world, &rig->pack.cell.spec, options, err)) {
        free(rig);
        return NULL;
    }
    rig->pack.monitored = options->monitor;
    sim_rig_renew_pack(rig);
    sim_rig_settle(rig);
    rig->next = world->rigs;
    world->rigs = rig;
    return rig;
}

void sim_rig_set_flaws(struct sim_rig *rig, const struct sim_flaws *flaws)
{
    struct sim_cell *cell = &rig->pack.cell;

    sim_rig_update(rig);
    rig->flaws = *flaws;
    sim_wiring_start(&rig->wiring, &flaws->wiring, rig->pack.monitored, rig->sense_resistor,
                     rig->time);
    sim_cell_wear(&cell->spec, &flaws->cell);
    sim_cell_start(cell, cell->state.temperature);
    wear_chip(rig);
    sim_judge_start(&rig->judge);
    sim_rig_settle(rig);
}

bool sim_rig_rechargeable(const struct sim_rig *rig)
{
    return rig->pack.cell.spec.envelope.max_charge_current > 0;
}

void sim_rig_present(struct sim_rig *rig, enum sim_side side, const struct sim_terminal *terminal)
{
    sim_rig_update(rig);
    rig->terminals[side] = *terminal;
    rig->tripped_at[side] = NAN;
    sim_rig_settle(rig);
}

void sim_rig_sense(struct sim_rig *rig, enum sim_side side, double *voltage, double *current)
{
    sim_rig_update(rig);

    struct sim_solution seen = sim_rig_side(rig, side, &rig->moment);
    *voltage = seen.voltage;
    *current = seen.current;
}

void sim_rig_sense_late(struct sim_rig *rig, enum sim_side side, double seconds, double *voltage,
                        double *current)
{
    sim_rig_sense(rig, side, voltage, current);
    for (size_t back = 1; back <= rig->changes && back <= SIM_PAST_CHANGES; back++) {
        const struct sim_past *past = &rig->past[(rig->changes - back) % SIM_PAST_CHANGES];

        if (past->until <= rig->time - seconds)
            return;
        *voltage = past->seen[side].voltage;
        *current = past->seen[side].current;
    }
}

double sim_rig_tripped_at(struct sim_rig *rig, enum sim_side side)
{
    sim_rig_update(rig);
    return rig->tripped_at[side];
}

void sim_rig_set_relays(struct sim_rig *rig, bool cell_connected, bool charger_connected)
{
    if (!rig->relays)
        return;
    sim_rig_update(rig);
    rig->isolation_relay.energized = cell_connected;
    rig->charger_relay.energized = charger_connected;
    sim_rig_settle(rig);
}

const char *sim_rig_rom(const struct sim_rig *rig)
{
    return rig->pack.slave.rom_text;
}

double sim_rig_capacity(struct sim_rig *rig)
{
    sim_rig_update(rig);
    return sim_cell_capacity(&rig->pack.cell);
}

void sim_rig_clear_record(struct sim_rig *rig)
{
    sim_rig_update(rig);
    sim_judge_start(&rig->judge);
    sim_rig_settle(rig);
}

static double path(const struct sim_rig *rig, enum sim_side side)
{
    const struct sim_wiring *wiring = &rig->wiring;

    return sim_wiring_resistance(wiring, &wiring->leads[side]) + rig->shared +
           (rig->pack.monitored ? wiring->pack : 0);
}

struct sim_truth sim_rig_truth(struct sim_rig *rig)
{
    sim_rig_update(rig);

    const struct sim_pack *pack = &rig->pack;
    bool fets_enabled = !pack->monitored || sim_protector_may_charge(&pack->chip.protector) ||
                        sim_protector_may_discharge(&pack->chip.protector);
    struct sim_truth truth = {
        .charge = rig->charge,
        .state_of_charge = pack->cell.state.charge / sim_cell_capacity(&pack->cell),
        .open_circuit_voltage = pack->cell.state.rest_voltage,
        .voltage = rig->moment.cell_voltage,
        .current = rig->moment.current,
        .temperature = pack->cell.state.temperature,
        .sense_error = sense_error(rig),
        .driven_voltage = rig->driven_voltage,
        .driven_current = rig->driven_current,
        .air = sim_air_at(rig->air, rig->time),
        .load_path = path(rig, SIM_LOAD_SIDE),
        .charger_path = path(rig, SIM_CHARGER_SIDE),
        .own_protector_open = pack->own_protector.cuts != 0,
        .load_on = rig->terminals[SIM_LOAD_SIDE].on,
        .charger_on = rig->terminals[SIM_CHARGER_SIDE].on,
        .fets_conduct = fets_enabled || pack->fets_shorted,
        .fets_enabled = fets_enabled,
        .isolated = !sim_relay_closed(&rig->isolation_relay),
        .charger_connected = sim_relay_closed(&rig->charger_relay),
        .current_offset = pack->monitored ? sim_chip_offset(&pack->chip) : NAN,
        .acr = pack->monitored
                   ? sim_chip_acr(&pack->chip) * (SIM_USUAL_SENSE_RESISTOR / rig->sense_resistor)
                   : NAN,
        .both_on_time = rig->judge.both_on_time,
        .longest_abuse = rig->judge.longest_abuse,
        .abuse = rig->judge.abuse,
        .total_abuse = rig->judge.total_abuse,
        .abuse_charge = rig->judge.abuse_charge,
        .leaked_charge = rig->judge.leaked_charge,
        .drained_charge = rig->judge.drained_charge,
        .min_voltage = rig->judge.min_voltage,
        .max_voltage = rig->judge.max_voltage,
        .max_temperature = rig->judge.max_temperature,
    };

    if (pack->monitored)
        memcpy(truth.eeprom, pack->chip.eeprom, sizeof truth.eeprom);
    return truth;
}
