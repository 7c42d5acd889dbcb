/* Moves a rig through time, in steps that shrink around whatever happens. */
#include <math.h>

#include "simulator/air.h"
#include "simulator/rig.h"

static const double PACK_RESISTANCE = 0.055; /* two FETs and the sense resistor */
static const double SHORTEST_STEP = 1e-3, LONGEST_STEP = 15;
/* The most that one step may change. */
static const double VOLTAGE_STEP = 0.01, CURRENT_STEP = 0.005, TEMPERATURE_STEP = 0.5;
static const double NEGLIGIBLE_RATE = 1e-7; /* capacities an hour */

static bool reaches_node(const struct sim_rig *rig, enum sim_side side)
{
    return side == SIM_LOAD_SIDE || sim_relay_closed(&rig->charger_relay);
}

static bool reaches_pack(const struct sim_rig *rig)
{
    return sim_relay_closed(&rig->isolation_relay) && !rig->removed && !rig->open_lead;
}

static bool is_driven(const struct sim_rig *rig)
{
    return rig->terminals[SIM_LOAD_SIDE].on ||
           (rig->terminals[SIM_CHARGER_SIDE].on && reaches_node(rig, SIM_CHARGER_SIDE));
}

static void wire_up(struct sim_rig *rig)
{
    rig->circuit = (struct sim_circuit){ .conductance = rig->leak_conductance };
    for (int side = 0; side < SIM_SIDE_COUNT; side++) {
        rig->sides[side] = (struct sim_circuit){ 0 };
        sim_circuit_add(&rig->sides[side], &rig->terminals[side]);
        if (reaches_node(rig, side))
            sim_circuit_add(&rig->circuit, &rig->terminals[side]);
    }
}

struct sim_solution sim_rig_side(const struct sim_rig *rig, enum sim_side side, double node_voltage)
{
    static const struct sim_pack_port nothing = { .resistance = 1 };

    if (!reaches_node(rig, side))
        return sim_circuit_solve(&rig->sides[side], &nothing, 0);

    double current = sim_circuit_current(&rig->sides[side], node_voltage);
    return (struct sim_solution){
        node_voltage + current * sim_lead_resistance(&rig->terminals[side]), current
    };
}

static unsigned tripping_sides(const struct sim_rig *rig, double node_voltage)
{
    unsigned sides = 0;

    for (int side = 0; side < SIM_SIDE_COUNT; side++) {
        const struct sim_terminal *terminal = &rig->terminals[side];
        if (!terminal->on || !(terminal->trip_below > 0 || terminal->trip_above > 0))
            continue;

        double voltage = sim_rig_side(rig, side, node_voltage).voltage;
        if ((terminal->trip_below > 0 && voltage < terminal->trip_below) ||
            (terminal->trip_above > 0 && voltage > terminal->trip_above))
            sides |= 1U << side;
    }
    return sides;
}

static struct sim_moment solve(const struct sim_rig *rig, const struct sim_cell_state *cell)
{
    const struct sim_protector *protector = &rig->pack.chip.protector;
    bool monitored = rig->pack.monitored, connected = reaches_pack(rig);
    bool has_fets = monitored && !rig->pack.fets_shorted;
    struct sim_pack_port port = {
        .voltage = cell->voltage,
        .resistance = cell->resistance + (monitored ? PACK_RESISTANCE : 0),
        .may_charge = connected && (!has_fets || sim_protector_may_charge(protector)),
        .may_discharge = connected && (!has_fets || sim_protector_may_discharge(protector)),
    };
    struct sim_solution node = sim_circuit_solve(&rig->circuit, &port, rig->moment.current);
    struct sim_moment moment = {
        .node_voltage = node.voltage,
        .cell_voltage = cell->voltage + node.current * cell->resistance,
        .current = node.current,
        .conditions.tripping_sides = tripping_sides(rig, node.voltage),
    };

    if (monitored) {
        struct sim_protector_input input = { moment.cell_voltage, connected ? node.voltage : 0,
                                             node.current, connected && rig->circuit.loaded };
        moment.conditions.protector_causes = sim_protector_causes(protector, &input);
    }
    if (is_driven(rig))
        moment.conditions.abuse = sim_judge_abuse(
            &rig->pack.cell.spec.envelope, moment.cell_voltage, node.current, cell->temperature);
    return moment;
}

static void trip(struct sim_rig *rig, unsigned sides)
{
    for (int side = 0; side < SIM_SIDE_COUNT; side++) {
        if (sides >> side & 1) {
            struct sim_terminal *terminal = &rig->terminals[side];
            terminal->on = false;
            terminal->source_current = terminal->sink_current = 0;
            rig->tripped_at[side] = rig->time;
        }
    }
    wire_up(rig);
}

/* Lets the protector and the instruments answer the present moment, and each other. */
static void react(struct sim_rig *rig)
{
    struct sim_pack *pack = &rig->pack;

    for (;;) {
        struct sim_conditions now = rig->moment.conditions;

        if (pack->monitored)
            sim_chip_observe(&pack->chip, rig->moment.cell_voltage, pack->cell.state.temperature);
        sim_judge_observe(&rig->judge, rig->moment.cell_voltage, pack->cell.state.temperature);
        if (now.tripping_sides)
            trip(rig, now.tripping_sides);
        else if (!(now.protector_causes | pack->chip.protector.pending) ||
                 !sim_protector_act(&pack->chip.protector, now.protector_causes, rig->time))
            return;
        rig->moment = solve(rig, &pack->cell.state);
    }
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

void sim_rig_settle(struct sim_rig *rig)
{
    struct sim_cell *cell = &rig->pack.cell;

    wire_up(rig);
    fill_capacitor(rig);
    cell->state = sim_cell_after(cell, 0, cell->state.temperature, 0);
    rig->moment = solve(rig, &cell->state);
    react(rig);
}

static bool is_smooth(const struct sim_rig *rig, const struct sim_cell_state *cell,
                      const struct sim_moment *after)
{
    const struct sim_moment *before = &rig->moment;

    return after->conditions.protector_causes == before->conditions.protector_causes &&
           after->conditions.abuse == before->conditions.abuse &&
           !after->conditions.tripping_sides &&
           fabs(after->cell_voltage - before->cell_voltage) <= VOLTAGE_STEP &&
           fabs(after->current - before->current) <=
               CURRENT_STEP * fabs(before->current) +
                   NEGLIGIBLE_RATE * rig->pack.cell.spec.capacity &&
           fabs(cell->temperature - rig->pack.cell.state.temperature) <= TEMPERATURE_STEP;
}

/* False, with nothing changed, if too much would happen on the way. */
static bool try_step(struct sim_rig *rig, double until)
{
    struct sim_pack *pack = &rig->pack;
    double seconds = until - rig->time, current = rig->moment.current;
    double air = sim_air_at(rig->air, rig->time + seconds / 2);
    struct sim_cell_state cell = sim_cell_after(&pack->cell, current, air, seconds);
    struct sim_moment moment = solve(rig, &cell);

    if (seconds > SHORTEST_STEP && !is_smooth(rig, &cell, &moment))
        return false;

    sim_judge_record(
        &rig->judge,
        &(struct sim_stretch){
            .seconds = seconds,
            .current = current,
            .abuse = rig->moment.conditions.abuse,
            .driven = is_driven(rig),
            .both_on = rig->terminals[SIM_LOAD_SIDE].on && rig->terminals[SIM_CHARGER_SIDE].on,
            .below_min_voltage = rig->moment.cell_voltage < pack->cell.spec.envelope.min_voltage,
        });
    if (pack->monitored)
        sim_chip_advance(&pack->chip, until, current);
    rig->charge += current * seconds * (1.0 / 3600);
    pack->cell.state = cell;
    rig->moment = moment;
    rig->time = until;
    react(rig);
    return true;
}

void sim_rig_update(struct sim_rig *rig)
{
    double now = sim_world_time(rig->world);

    while (rig->time < now) {
        double until = rig->time + rig->step < now ? rig->time + rig->step : now;

        if (rig->pack.chip.protector.pending)
            until = fmin(until, sim_protector_due(&rig->pack.chip.protector));
        if (!try_step(rig, until))
            rig->step = (until - rig->time) / 2;
        else
            rig->step = rig->step * 1.25 < LONGEST_STEP ? rig->step * 1.25 : LONGEST_STEP;
    }
}
