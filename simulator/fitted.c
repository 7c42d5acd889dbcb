#include "simulator/fitted.h"

#include <math.h>

/* Between two neighbours on an axis; `share` is outside 0 to 1 beyond its ends. */
struct place {
    int low, high;
    double share;
};

static struct place locate(const double *axis, int count, double at)
{
    int low = 0, high = count - 1;

    while (high - low > 1) {
        int middle = (low + high) / 2;
        *(at < axis[middle] ? &high : &low) = middle;
    }
    return (struct place){ low, high,
                           high > low ? (at - axis[low]) / (axis[high] - axis[low]) : 0 };
}

static struct place within(struct place place)
{
    place.share = place.share < 0 ? 0 : place.share > 1 ? 1 : place.share;
    return place;
}

static double blend(const struct sim_table *table, struct place row, struct place column)
{
    const double *low = table->values[row.low], *high = table->values[row.high];
    double below = low[column.low] + column.share * (low[column.high] - low[column.low]);
    double above = high[column.low] + column.share * (high[column.high] - high[column.low]);

    return below + row.share * (above - below);
}

static double held(const struct sim_table *table, double state, struct place column)
{
    return blend(table, within(locate(table->states, table->rows, state)), column);
}

static double open_circuit(const struct sim_fitted *model, double state, struct place column)
{
    const struct sim_table *table = &model->open_circuit;

    return blend(table, locate(table->states, table->rows, state), column);
}

void sim_fitted_advance(const struct sim_fitted *model, struct sim_fitted_state *state,
                        double current, double seconds)
{
    state->current = current;
    for (int i = 0; i < model->branch_count; i++) {
        double behind =
            (state->filtered[i] - current) * exp(-seconds / model->branches[i].time_constant);

        /* A long rest would otherwise end in subnormal numbers, which are slow. */
        state->filtered[i] = current + (fabs(behind) < 1e-30 ? 0 : behind);
    }
    if (model->hysteresis.rows) {
        double moved = current * seconds / (3600 * model->capacity);

        state->hysteresis += moved / (moved > 0 ? model->rise : model->fall);
        state->hysteresis = fmin(fmax(state->hysteresis, 0), 1);
    }
}

static void add_branch(struct sim_fitted_terminals *terminals,
                       const struct sim_fitted_branch *branch, double resistance, double current,
                       struct place column, double horizon)
{
    double drop = resistance * current;

    if (branch->bend.rows) {
        double bend = exp(held(&branch->bend, 0, column)), ratio = drop / bend;

        drop = bend * asinh(ratio);
        resistance /= sqrt(1 + ratio * ratio);
    }
    terminals->drop += drop;
    terminals->slope += resistance * horizon / (horizon + branch->time_constant);
}

struct sim_fitted_terminals sim_fitted_terminals(const struct sim_fitted *model,
                                                 const struct sim_fitted_state *state,
                                                 double state_of_charge, double temperature,
                                                 double horizon)
{
    struct place column =
        within(locate(model->temperatures, model->temperature_count, temperature));
    double surface = state_of_charge;

    for (int i = 0; i < model->branch_count; i++)
        if (model->branches[i].lead.rows)
            surface += exp(held(&model->branches[i].lead, 0, column)) * state->filtered[i];

    double charging = model->charge_factor.rows ? held(&model->charge_factor, surface, column) : 0;
    double series =
        exp(held(&model->series, surface, column) + (state->current > 0 ? charging : 0));
    struct sim_fitted_terminals terminals = {
        .rest_voltage = open_circuit(model, state_of_charge, column),
        .unloaded = open_circuit(model, surface, column),
        .drop = series * state->current,
        .slope = series,
    };

    if (model->hysteresis.rows)
        terminals.unloaded += state->hysteresis * held(&model->hysteresis, surface, column);
    for (int i = 0; i < model->branch_count; i++) {
        const struct sim_fitted_branch *branch = &model->branches[i];
        double current = state->filtered[i];
        double resistance =
            exp(held(&branch->resistance, surface, column) + (current > 0 ? charging : 0));

        add_branch(&terminals, branch, resistance, current, column, horizon);
    }
    return terminals;
}
