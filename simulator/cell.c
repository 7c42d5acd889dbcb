#include "simulator/cell.h"

#include <math.h>

static const double HOURS_PER_SECOND = 1.0 / 3600;
static const double RESERVE_GONE_AT = 40;
/* The cold reserve is half there at this many capacities an hour. */
static const double RESERVE_ONSET = 1e-4;
/* An internal short has this many times the cell's own resistance. */
static const double SHORT_RATIO = 5;
static const double OVERHEATING_RISE = 70;
static const double MOST_FADE = 0.45;

/* 1 - exp(-x) */
static double approach(double x)
{
    if (x < 0.02)
        return x * (1 - x * (0.5 - x * (1.0 / 6 - x * (1.0 / 24))));
    return -expm1(-x);
}

static void rate_for_temperature(struct sim_cell *cell)
{
    const struct sim_cell_spec *spec = &cell->spec;
    double temperature = fmin(fmax(cell->state.temperature, -60), 80);
    double slowing = exp2((25 - temperature) / spec->diffusion_doubling);

    cell->rated_temperature = cell->state.temperature;
    cell->resistance =
        spec->fixed_resistance +
        spec->reaction_resistance * exp2((25 - temperature) / spec->resistance_doubling);
    for (int i = 0; i < SIM_LAG_COUNT; i++) {
        cell->lag_depth[i] = spec->lag_depth[i] * slowing * HOURS_PER_SECOND;
        cell->lag_rate[i] = 1 / (spec->lag_time[i] * slowing);
    }
    cell->reserve =
        spec->cold_reserve * spec->capacity * fmax(0, 1 - temperature / RESERVE_GONE_AT);
}

/* Beyond its ends the voltage goes on in a straight line. `segment` remembers where to look. */
static inline struct sim_curve_point look_up(const struct sim_cell_spec *spec, double at,
                                             int *segment)
{
    while (*segment > 0 && at < spec->curve[*segment].state_of_charge)
        --*segment;
    while (*segment < spec->points - 2 && at > spec->curve[*segment + 1].state_of_charge)
        ++*segment;

    const struct sim_curve_point *low = &spec->curve[*segment], *high = low + 1;
    double along = (at - low->state_of_charge) / (high->state_of_charge - low->state_of_charge);
    double within = along < 0 ? 0 : along > 1 ? 1 : along;

    return (struct sim_curve_point){
        .voltage = low->voltage + along * (high->voltage - low->voltage),
        .resistance_factor =
            low->resistance_factor + within * (high->resistance_factor - low->resistance_factor),
    };
}

static double short_resistance(const struct sim_cell_spec *spec)
{
    return SHORT_RATIO * (spec->fixed_resistance + spec->reaction_resistance);
}

static void follow_curve(struct sim_cell *cell, struct sim_cell_state *state, double bulk,
                         double surface)
{
    const struct sim_cell_spec *spec = &cell->spec;
    double shift = spec->voltage_per_degree * (cell->rated_temperature - 25);
    struct sim_curve_point point = look_up(spec, surface, &cell->surface_segment);

    state->rest_voltage = look_up(spec, bulk, &cell->bulk_segment).voltage + shift;
    state->voltage = point.voltage + shift > 0 ? point.voltage + shift : 0;
    state->resistance = cell->resistance * point.resistance_factor;
}

/* A model's fastest branches can hold most of its resistance. Behind the series resistance alone,
 * a current that follows a constant voltage would swing unless steps were shorter than they. So the
 * source that stands for the cell has its voltage now, and the slope of a whole step. */
static void follow_model(const struct sim_cell_spec *spec, struct sim_cell_state *state,
                         double bulk, double horizon)
{
    struct sim_fitted_terminals at =
        sim_fitted_terminals(spec->model, &state->fitted, bulk, state->temperature, horizon);
    double unloaded = at.unloaded + spec->wear * (at.drop - at.slope * state->fitted.current);

    state->rest_voltage = at.rest_voltage;
    state->voltage = unloaded > 0 ? unloaded : 0;
    state->resistance = at.slope * spec->wear / spec->parallel;
}

/* `sudden` says that the current is about to jump, rather than go on much as it is. */
static void find_terminals(struct sim_cell *cell, struct sim_cell_state *state, bool sudden)
{
    const struct sim_cell_spec *spec = &cell->spec;
    double scale = 1 / (spec->capacity * (1 + state->excess - state->faded));
    double bulk = state->charge * scale;
    double surface = bulk + (state->lag[0] + state->lag[1]) * scale;

    if (cell->recovered && bulk < 0.5)
        bulk = surface = 0.5;
    if (spec->model)
        follow_model(spec, state, bulk, sudden ? 0 : SIM_LONGEST_STEP);
    else
        follow_curve(cell, state, bulk, surface);
    if (state->rest_voltage < 0)
        state->rest_voltage = 0;
    if (cell->shorted) {
        double divider = short_resistance(spec) / (short_resistance(spec) + state->resistance);
        state->voltage *= divider;
        state->resistance *= divider;
    }
}

void sim_cell_wear(struct sim_cell_spec *spec, const struct sim_cell_flaws *flaws)
{
    double resistance = sim_flaw_or(flaws->resistance, 1);

    spec->capacity *= 1 + sim_flaw_or(flaws->capacity, 0);
    spec->wear *= resistance;
    spec->fixed_resistance *= resistance;
    spec->reaction_resistance *= resistance;
    spec->state_of_charge = sim_flaw_or(flaws->charge, spec->state_of_charge);
    spec->fade = sim_flaw_or(flaws->fade, spec->fade);
    /* Its mass is the same, so whatever keeps the air's heat out keeps its own heat in. */
    if (!isnan(flaws->lag)) {
        spec->degrees_per_watt *= flaws->lag / spec->thermal_lag;
        spec->thermal_lag = flaws->lag;
    }
}

void sim_cell_start(struct sim_cell *cell, double temperature)
{
    const struct sim_cell_spec *spec = &cell->spec;

    cell->state = (struct sim_cell_state){
        .excess = spec->break_in_excess * exp(-spec->cycles_done / spec->break_in_cycles),
        .temperature = temperature,
    };
    cell->state.charge = spec->state_of_charge * sim_cell_capacity(cell);
    cell->surface_segment = cell->bulk_segment = 0;
    rate_for_temperature(cell);
    find_terminals(cell, &cell->state, true);
}

static void advance_lags(const struct sim_cell *cell, double *lag, double current, double seconds)
{
    const struct sim_cell_spec *spec = &cell->spec;
    double drive = current * spec->saturation / (spec->saturation + fabs(current));

    for (int i = 0; i < SIM_LAG_COUNT; i++) {
        double settled = drive * cell->lag_depth[i];
        if (i == SIM_SLOW_LAG && current < 0)
            settled -= cell->reserve * current / (current - RESERVE_ONSET * spec->capacity);
        lag[i] += (settled - lag[i]) * approach(seconds * cell->lag_rate[i]);
        /* A long rest would otherwise end in subnormal numbers, which are slow. */
        if (fabs(lag[i]) < 1e-30)
            lag[i] = 0;
    }
}

struct sim_cell_state sim_cell_after(struct sim_cell *cell, double current, double air,
                                     double seconds)
{
    const struct sim_cell_spec *spec = &cell->spec;
    struct sim_cell_state next = cell->state;
    double terminal = next.voltage + current * next.resistance;
    double heat = current * terminal;

    if (fabs(next.temperature - cell->rated_temperature) > 0.02)
        rate_for_temperature(cell);
    if (cell->shorted)
        current -= terminal / short_resistance(spec);
    heat -= current * next.rest_voltage;

    if (!spec->model)
        advance_lags(cell, next.lag, current, seconds);
    else if (seconds > 0)
        sim_fitted_advance(spec->model, &next.fitted, current / spec->parallel, seconds);

    double moved = current * seconds * HOURS_PER_SECOND;
    next.charge += moved;
    if (next.rest_voltage > 0)
        next.charge -= spec->drain * seconds * HOURS_PER_SECOND;
    if (moved < 0) {
        next.excess -= next.excess * approach(-moved / (spec->capacity * spec->break_in_cycles));
        if (spec->fade > 0 && next.faded < MOST_FADE)
            next.faded -= spec->fade * moved / spec->capacity;
    }

    double warmed =
        air + heat * spec->degrees_per_watt + (cell->overheating ? OVERHEATING_RISE : 0);
    next.temperature += (warmed - next.temperature) * approach(seconds / spec->thermal_lag);
    find_terminals(cell, &next, seconds == 0);
    return next;
}

double sim_cell_capacity(const struct sim_cell *cell)
{
    return cell->spec.capacity * (1 + cell->state.excess - cell->state.faded);
}
