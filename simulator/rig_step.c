/* Moves a rig through time, in steps that shrink around whatever happens. */
#include <math.h>

#include "simulator/air.h"
#include "simulator/rig.h"

static const double SHORTEST_STEP = 1e-3;
/* The most that one step may change. */
static const double VOLTAGE_STEP = 0.01, CURRENT_STEP = 0.005, TEMPERATURE_STEP = 0.5;
static const double NO_CHANGE = 1e-5;       /* volts or amperes */
static const double NEGLIGIBLE_RATE = 1e-7; /* capacities an hour */

/* Solves the circuit after a sudden change, and keeps what slow meters will go on showing. */
static void solve_again(struct sim_rig *rig)
{
    struct sim_past past = { .until = rig->time };
    bool trails = rig->flaws.load.trail > 0 || rig->flaws.charger.trail > 0, changed = false;

    for (int side = 0; trails && side < SIM_SIDE_COUNT; side++)
        past.seen[side] = sim_rig_side(rig, side, &rig->moment);
    sim_rig_wire_up(rig);
    rig->moment = sim_rig_solve(rig, &rig->pack.cell.state);
    for (int side = 0; trails && side < SIM_SIDE_COUNT; side++) {
        struct sim_solution seen = sim_rig_side(rig, side, &rig->moment);
        changed |= fabs(seen.voltage - past.seen[side].voltage) > NO_CHANGE ||
                   fabs(seen.current - past.seen[side].current) > NO_CHANGE;
    }
    if (changed && rig->time > 0)
        rig->past[rig->changes++ % SIM_PAST_CHANGES] = past;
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
}

static void cut(struct sim_cell_protector *protector, unsigned cuts, double now)
{
    if (cuts & ~protector->cuts)
        protector->cut_at = now;
    protector->cuts = cuts;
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
        else if (now.cuts != pack->own_protector.cuts)
            cut(&pack->own_protector, now.cuts, rig->time);
        else if (!(now.protector_causes | pack->chip.protector.pending) ||
                 !sim_protector_act(&pack->chip.protector, now.protector_causes, rig->time))
            return;
        solve_again(rig);
    }
}

void sim_rig_settle(struct sim_rig *rig)
{
    struct sim_cell *cell = &rig->pack.cell;

    cell->state = sim_cell_after(cell, 0, cell->state.temperature, 0);
    solve_again(rig);
    react(rig);
}

static bool is_smooth(const struct sim_rig *rig, const struct sim_cell_state *cell,
                      const struct sim_moment *after)
{
    const struct sim_moment *before = &rig->moment;

    return after->conditions.protector_causes == before->conditions.protector_causes &&
           after->conditions.cuts == before->conditions.cuts &&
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
    struct sim_moment moment = sim_rig_solve(rig, &cell);

    if (seconds > SHORTEST_STEP && !is_smooth(rig, &cell, &moment))
        return false;

    sim_judge_record(
        &rig->judge,
        &(struct sim_stretch){
            .seconds = seconds,
            .current = current,
            .abuse = rig->moment.conditions.abuse,
            .driven = rig->driven,
            .both_on = rig->terminals[SIM_LOAD_SIDE].on && rig->terminals[SIM_CHARGER_SIDE].on,
            .below_min_voltage = rig->moment.cell_voltage < pack->cell.spec.envelope.min_voltage,
        });
    if (pack->monitored)
        sim_chip_advance(&pack->chip, until, current);
    rig->charge += current * seconds * (1.0 / 3600);
    if (rig->driven && moment.current != 0) {
        rig->driven_voltage = moment.cell_voltage;
        rig->driven_current = moment.current;
    }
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
        if (until > rig->wiring.drift_due)
            until = rig->wiring.drift_due;
        if (!try_step(rig, until))
            rig->step = (until - rig->time) / 2;
        else
            rig->step = rig->step * 1.25 < SIM_LONGEST_STEP ? rig->step * 1.25 : SIM_LONGEST_STEP;
        if (rig->time >= rig->wiring.drift_due) {
            sim_wiring_drift(&rig->wiring);
            sim_rig_wire_up(rig);
            rig->moment = sim_rig_solve(rig, &rig->pack.cell.state);
            react(rig);
        }
    }
}
