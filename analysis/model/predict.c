#include "analysis/model/predict.h"

#include <math.h>

/* A step moves at most this share of the capacity. After a change of load, steps begin short. */
static const double largest_change = 0.0005, first_step = 0.02, step_growth = 1.5;

/* A model knows nothing of a cell that is emptier than this. */
static const double emptiest = -0.02;

/* Between rows this close, the current is taken to have changed half-way. */
static const double close_rows = 0.5;

double replay_voltage(struct replay *replay, const struct sample *sample)
{
    const struct model *model = replay->model;
    struct model_state *state = &replay->state;

    if (!isnan(sample->temperature))
        replay->temperature = sample->temperature;
    if (!isfinite(sample->current) || !isfinite(sample->charge))
        return NAN;
    if (!replay->started) {
        *state = model_full(model, replay->temperature);
        state->current = sample->current;
        replay->started = true;
    } else {
        double duration = sample->time - replay->time, charge = sample->charge - replay->charge;
        double later = duration < close_rows
                           ? duration / 2
                           : later_current_time(duration, charge, state->current, sample->current);
        double counted = state->state + charge / model->capacity;

        model_advance(model, state, state->current, duration - later);
        model_advance(model, state, sample->current, later);
        state->state = counted;
    }
    replay->time = sample->time;
    replay->charge = sample->charge;

    double voltage = fmax(0, model_voltage(model, state, replay->temperature));
    extrapolation_note(&replay->extrapolation, model, state, replay->temperature, voltage);
    return voltage;
}

struct modelled_cell modelled_cell_full(const struct model *model, double ambient,
                                        bool self_heating)
{
    struct modelled_cell cell = { .model = model,
                                  .ambient = ambient,
                                  .self_heating = self_heating && !isnan(model->thermal_resistance),
                                  .state = model_full(model, ambient),
                                  .temperature = ambient };

    cell.voltage = model_voltage(model, &cell.state, ambient);
    return cell;
}

struct modelled_cell modelled_cell_after(const struct modelled_cell *cell, double current,
                                         double duration)
{
    const struct model *model = cell->model;
    struct modelled_cell next = *cell;

    model_advance(model, &next.state, current, duration);
    next.time += duration;
    next.voltage = model_voltage(model, &next.state, cell->temperature);

    /* Just after a change of load, the voltage before it is of no use. */
    bool steady = fabs(current - cell->state.current) < 0.1 * fabs(current);
    next.energy -=
        current * (steady ? (cell->voltage + next.voltage) / 2 : next.voltage) * duration / 3600;
    if (cell->self_heating) {
        double heat = current * (next.voltage -
                                 model_open_circuit(model, next.state.state, cell->temperature));
        next.temperature =
            filter_current(cell->temperature, cell->ambient + model->thermal_resistance * heat,
                           duration, model->thermal_time_constant);
    }
    return next;
}

struct load load_of_current(double current)
{
    return (struct load){ 1, { { .amount = current } } };
}

bool load_phase_is_unresolved(const struct load_phase *phase, const struct model *model)
{
    return model->range.known && phase->amount > 0 && phase->duration < SHORTEST_RESOLVED_PULSE;
}

/* For a power, the current rises from below to the first that gives it, if there is one. */
static struct modelled_cell draw(const struct modelled_cell *cell, const struct load_phase *phase,
                                 double until, double duration)
{
    if (!phase->is_power)
        return modelled_cell_after(cell, -phase->amount, duration);

    struct modelled_cell next = modelled_cell_after(cell, 0, duration);
    for (int i = 0; i < 100 && next.voltage > until; i++) {
        double current = -phase->amount / next.voltage, before = next.state.current;

        next = modelled_cell_after(cell, current, duration);
        if (fabs(current - before) <= 1e-7 * -current)
            break;
    }
    return next;
}

/* The cell when it reaches the voltage, which it does within that time. */
static struct modelled_cell at_cut_off(const struct modelled_cell *cell,
                                       const struct load_phase *phase, double until, double late)
{
    double early = 0;

    for (int i = 0; i < 30; i++) {
        double middle = (early + late) / 2;

        if (draw(cell, phase, until, middle).voltage > until)
            early = middle;
        else
            late = middle;
    }
    return draw(cell, phase, until, late);
}

static void show(const struct modelled_cell *cell, const struct discharge *discharge)
{
    extrapolation_note(discharge->extrapolation, cell->model, &cell->state, cell->temperature,
                       fmax(cell->voltage, discharge->until));
    if (discharge->visit)
        discharge->visit(discharge->ctx, cell);
}

/* False once the discharge is over. */
static bool run_phase(struct modelled_cell *cell, const struct discharge *discharge,
                      const struct load_phase *phase, double left)
{
    double most_current = phase->amount / (phase->is_power ? discharge->until : 1);
    double longest = largest_change * cell->model->capacity * 3600 / most_current;

    for (double step = fmin(first_step, left / 2); left > 0; step *= step_growth) {
        step = fmin(step, fmin(left, longest));
        left -= step;

        struct modelled_cell next = draw(cell, phase, discharge->until, step);
        bool reached = !(next.voltage > discharge->until);

        *cell = reached ? at_cut_off(cell, phase, discharge->until, step) : next;
        show(cell, discharge);
        if (reached || cell->state.state <= emptiest)
            return false;
    }
    return true;
}

/* False if the pulse that has just ended would reach the voltage, were it as long as the shortest
 * that a log shows. A fit cannot tell how much of that drop comes sooner. */
static bool bears_short_pulse(struct modelled_cell *cell, const struct discharge *discharge,
                              const struct load_phase *phase)
{
    if (!load_phase_is_unresolved(phase, cell->model))
        return true;

    double voltage =
        draw(cell, phase, discharge->until, SHORTEST_RESOLVED_PULSE - phase->duration).voltage;
    if (voltage > discharge->until)
        return true;
    cell->voltage = voltage;
    return false;
}

/* Of a first-order lag: its value so many periods after `now`, if one period led from `before`. */
static double lag_after(double before, double now, double period, double time_constant,
                        double periods)
{
    double rate = period / time_constant;

    return now + (now - before) * exp(-rate) * expm1(-rate * periods) / expm1(-rate);
}

/* Years of short pulses are too many to step through. While the charge changes little, each period
 * draws what the last one did, and the lags have a closed form. */
static void skip_periods(struct modelled_cell *cell, const struct modelled_cell *before)
{
    const struct model *model = cell->model;
    double period = cell->time - before->time, change = cell->state.state - before->state.state;
    double periods = floor(largest_change / -change);

    if (!(periods >= 1 && periods < 1e18))
        return;
    for (int k = 0; k < model->branch_count; k++)
        cell->state.filtered[k] = lag_after(before->state.filtered[k], cell->state.filtered[k],
                                            period, model->branches[k].time_constant, periods);
    cell->state.sustained = lag_after(before->state.sustained, cell->state.sustained, period,
                                      MODEL_SUSTAINED_TIME, periods);
    if (cell->self_heating)
        cell->temperature = lag_after(before->temperature, cell->temperature, period,
                                      model->thermal_time_constant, periods);
    cell->state.state += periods * change;
    cell->energy += periods * (cell->energy - before->energy);
    cell->time += periods * period;
}

bool predict_discharge(struct modelled_cell *cell, const struct discharge *discharge)
{
    const struct load *load = discharge->load;
    bool running = load->count > 1 || run_phase(cell, discharge, load->phases, INFINITY);

    while (running) {
        struct modelled_cell before = *cell;

        for (int i = 0; running && i < load->count; i++)
            running = run_phase(cell, discharge, &load->phases[i], load->phases[i].duration) &&
                      bears_short_pulse(cell, discharge, &load->phases[i]);
        /* A period that draws too little to count would never end. */
        running = running && cell->state.state < before.state.state;
        if (running)
            skip_periods(cell, &before);
    }
    return !(cell->voltage > discharge->until);
}
