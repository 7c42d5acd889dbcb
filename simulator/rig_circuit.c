/* A rig's circuit at one instant, and what its instruments see of it. */
#include <math.h>

#include "simulator/rig.h"

static const double SENSED_LEAD = 1e-5;

static bool reaches_node(const struct sim_rig *rig, enum sim_side side)
{
    return !rig->wiring.leads[side].open &&
           (side == SIM_LOAD_SIDE || sim_relay_closed(&rig->charger_relay));
}

static bool reaches_pack(const struct sim_rig *rig)
{
    return sim_relay_closed(&rig->isolation_relay) && !rig->removed && !rig->wiring.shared.open;
}

/* A supply, unlike a source meter, has a bleeder and a capacitor across its terminals. */
static void fill_capacitor(struct sim_rig *rig)
{
    const struct sim_terminal *supply = &rig->terminals[SIM_CHARGER_SIDE];
    struct sim_protector *protector = &rig->pack.chip.protector;
    bool feeds = rig->pack.monitored && supply->bleed_conductance > 0 &&
                 reaches_node(rig, SIM_CHARGER_SIDE) && reaches_pack(rig) && !protector->asleep &&
                 protector->enables & SIM_DE;

    if (feeds && !rig->feeds_capacitor && !supply->on && rig->inrush_trips) {
        protector->flags |= SIM_DOC;
        protector->holding |= SIM_DOC;
    }
    rig->feeds_capacitor = feeds;
}

void sim_rig_wire_up(struct sim_rig *rig)
{
    const struct sim_wiring *wiring = &rig->wiring;

    rig->circuit = (struct sim_network){ .conductance = rig->leak_conductance };
    rig->shared = rig->series = sim_wiring_resistance(wiring, &wiring->shared);
    rig->driven = false;
    for (int side = 0; side < SIM_SIDE_COUNT; side++) {
        const struct sim_terminal *terminal = &rig->terminals[side];
        struct sim_branch *branch = &rig->branches[side];

        *branch = (struct sim_branch){
            .lead = terminal->remote_sense ? SENSED_LEAD
                                           : sim_wiring_resistance(wiring, &wiring->leads[side]),
            .remote_sense = terminal->remote_sense,
            .connected = reaches_node(rig, side),
        };
        sim_circuit_add(&branch->circuit, terminal, branch->lead);
        if (!branch->connected)
            continue;
        sim_circuit_add(&rig->circuit, terminal, branch->lead);
        rig->driven |= terminal->on;
        if (terminal->on && terminal->remote_sense)
            rig->series = 0;
    }
    fill_capacitor(rig);
}

struct sim_solution sim_rig_side(const struct sim_rig *rig, enum sim_side side,
                                 const struct sim_moment *moment)
{
    static const struct sim_pack_port nothing = { .resistance = 1 };
    const struct sim_branch *branch = &rig->branches[side];

    if (!branch->connected)
        return sim_circuit_solve(&branch->circuit, &nothing, 0);

    double current = sim_circuit_current(&branch->circuit, moment->node_voltage);
    double beyond = (branch->remote_sense ? 0 : rig->shared) - rig->series;
    return (struct sim_solution){
        moment->node_voltage + current * branch->lead + moment->current * beyond, current
    };
}

static unsigned tripping_sides(const struct sim_rig *rig, const struct sim_moment *moment)
{
    unsigned sides = 0;

    for (int side = 0; side < SIM_SIDE_COUNT; side++) {
        const struct sim_terminal *terminal = &rig->terminals[side];
        if (!terminal->on || !(terminal->trip_below > 0 || terminal->trip_above > 0))
            continue;

        double voltage = sim_rig_side(rig, side, moment).voltage;
        if ((terminal->trip_below > 0 && voltage < terminal->trip_below) ||
            (terminal->trip_above > 0 && voltage > terminal->trip_above))
            sides |= 1U << side;
    }
    return sides;
}

static struct sim_pack_port port_of(const struct sim_rig *rig, const struct sim_cell_state *cell)
{
    const struct sim_pack *pack = &rig->pack;
    bool connected = reaches_pack(rig), no_fets = !pack->monitored || pack->fets_shorted;
    unsigned cuts = pack->own_protector.cuts;

    return (struct sim_pack_port){
        .voltage = cell->voltage,
        .resistance = cell->resistance + (pack->monitored ? rig->wiring.pack : 0) + rig->series,
        .may_charge = connected && !(cuts & (SIM_CUT_HIGH | SIM_CUT_CURRENT)) &&
                      (no_fets || sim_protector_may_charge(&pack->chip.protector)),
        .may_discharge = connected && !(cuts & (SIM_CUT_LOW | SIM_CUT_CURRENT)) &&
                         (no_fets || sim_protector_may_discharge(&pack->chip.protector)),
    };
}

/* A load draws nothing below 0 V, and all that a charger gives comes out of the cell. */
static struct sim_solution solve_backwards(const struct sim_network *circuit,
                                           struct sim_pack_port port)
{
    if (!port.may_discharge) {
        port.may_charge = false;
        return sim_circuit_solve(circuit, &port, 0);
    }

    double drawn = (circuit->full_current + port.voltage * circuit->conductance) /
                   (1 + port.resistance * circuit->conductance);
    drawn = fmin(drawn, port.voltage / port.resistance);
    return (struct sim_solution){ drawn * port.resistance - port.voltage, -drawn };
}

static const char *abuse_in(const struct sim_rig *rig, const struct sim_moment *moment,
                            double temperature)
{
    if (rig->backwards && rig->circuit.full_current > 0 && moment->current < 0)
        return "charging a cell that is in backwards";
    return sim_judge_abuse(&rig->pack.cell.spec.envelope, moment->cell_voltage, moment->current,
                           temperature);
}

struct sim_moment sim_rig_solve(const struct sim_rig *rig, const struct sim_cell_state *cell)
{
    const struct sim_pack *pack = &rig->pack;
    struct sim_pack_port port = port_of(rig, cell);
    struct sim_solution node = rig->backwards
                                   ? solve_backwards(&rig->circuit, port)
                                   : sim_circuit_solve(&rig->circuit, &port, rig->moment.current);
    struct sim_moment moment = {
        .node_voltage = node.voltage,
        .cell_voltage = cell->voltage + node.current * cell->resistance,
        .current = node.current,
    };

    moment.conditions.tripping_sides = tripping_sides(rig, &moment);
    if (pack->monitored) {
        bool connected = reaches_pack(rig) && !rig->backwards;
        struct sim_protector_input input = { moment.cell_voltage, connected ? node.voltage : 0,
                                             node.current * pack->chip.sense_gain,
                                             connected && rig->circuit.loaded };
        moment.conditions.protector_causes = sim_protector_causes(&pack->chip.protector, &input);
    }
    if (sim_cell_protector_fitted(&pack->own_protector)) {
        struct sim_cell_protector_input input = { moment.cell_voltage, node.current, rig->driven,
                                                  reaches_pack(rig) &&
                                                      node.voltage > cell->voltage };
        moment.conditions.cuts = sim_cell_protector_cuts(&pack->own_protector, &input, rig->time);
    }
    if (rig->driven)
        moment.conditions.abuse = abuse_in(rig, &moment, cell->temperature);
    return moment;
}
