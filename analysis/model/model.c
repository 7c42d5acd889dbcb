#include "analysis/model/model.h"

#include <math.h>

#include "lib/alloc.h"

/* Counters are too coarse and too late to place a step more closely than this. */
static const double shortest_step = 1;

struct model *model_new(void)
{
    struct model *model = alloc_array(1, sizeof *model);

    for (int i = 0; i < MODEL_COLUMNS; i++)
        model->full[i] = 1;
    model->hysteresis_rise = model->hysteresis_fall = 1;
    model->thermal_resistance = model->thermal_time_constant = NAN;
    model->charger = (struct charger){ NAN, NAN, NAN, 0 };
    return model;
}

struct place place_on(const double *axis, int count, double value)
{
    int low = 0, high = count - 1;

    if (!(value > axis[low]))
        return (struct place){ low, 0 };
    if (value >= axis[high])
        return (struct place){ high, 0 };
    while (high - low > 1) {
        int middle = (low + high) / 2;

        if (axis[middle] <= value)
            low = middle;
        else
            high = middle;
    }
    return (struct place){ low, (value - axis[low]) / (axis[high] - axis[low]) };
}

double place_value(const double *values, struct place place)
{
    const double *at = values + place.index;

    return place.share > 0 ? at[0] + place.share * (at[1] - at[0]) : at[0];
}

static struct place column_of(const struct model *model, double temperature)
{
    return place_on(model->temperature, model->columns, temperature);
}

double model_by_temperature(const struct model *model, const double *values, double temperature)
{
    return place_value(values, column_of(model, temperature));
}

static double table_at(const struct model_table *table, double state, struct place column)
{
    if (table->rows == 0)
        return 0;

    struct place row = place_on(table->state, table->rows, state);
    double low = place_value(table->value[row.index], column);

    if (row.share == 0)
        return low;
    return low + row.share * (place_value(table->value[row.index + 1], column) - low);
}

double model_table_at(const struct model *model, const struct model_table *table, double state,
                      double temperature)
{
    return table_at(table, state, column_of(model, temperature));
}

double model_open_circuit(const struct model *model, double state, double temperature)
{
    const struct model_table *table = &model->open_circuit;
    struct place column = column_of(model, temperature);
    int row = place_on(table->state, table->rows - 1, state).index;
    double low = place_value(table->value[row], column);
    double high = place_value(table->value[row + 1], column);

    return low +
           (high - low) * (state - table->state[row]) / (table->state[row + 1] - table->state[row]);
}

struct model_state model_full(const struct model *model, double temperature)
{
    return (struct model_state){ .state = model_by_temperature(model, model->full, temperature) };
}

double filter_current(double filtered, double current, double duration, double time_constant)
{
    return current + (filtered - current) * exp(-duration / time_constant);
}

double hysteresis_after(double hysteresis, double change, double rise, double fall)
{
    return fmin(1, fmax(0, hysteresis + change / (change > 0 ? rise : fall)));
}

void model_advance(const struct model *model, struct model_state *state, double current,
                   double duration)
{
    double change = current * duration / 3600 / model->capacity;

    state->current = current;
    state->state += change;
    state->hysteresis =
        hysteresis_after(state->hysteresis, change, model->hysteresis_rise, model->hysteresis_fall);
    state->sustained = filter_current(state->sustained, current, duration, MODEL_SUSTAINED_TIME);
    for (int k = 0; k < model->branch_count; k++)
        state->filtered[k] =
            filter_current(state->filtered[k], current, duration, model->branches[k].time_constant);
}

double model_surface(const struct model *model, const struct model_state *state, double temperature)
{
    struct place column = column_of(model, temperature);
    double surface = state->state;

    for (int k = 0; k < model->branch_count; k++)
        if (model->branches[k].leads)
            surface += exp(place_value(model->branches[k].log_lead, column)) * state->filtered[k];
    return surface;
}

double model_voltage(const struct model *model, const struct model_state *state, double temperature)
{
    struct place column = column_of(model, temperature);
    double surface = model_surface(model, state, temperature);
    double log_factor = table_at(&model->log_charge_factor, surface, column);
    double voltage = model_open_circuit(model, surface, temperature) +
                     state->hysteresis * table_at(&model->hysteresis, surface, column) +
                     state->current * exp(table_at(&model->log_series, surface, column) +
                                          (state->current > 0 ? log_factor : 0));

    for (int k = 0; k < model->branch_count; k++) {
        const struct model_branch *branch = &model->branches[k];
        double current = state->filtered[k];
        double drop = current * exp(table_at(&branch->log_resistance, surface, column) +
                                    (current > 0 ? log_factor : 0));

        if (branch->bends) {
            double bend = exp(place_value(branch->log_bend, column));
            drop = bend * asinh(drop / bend);
        }
        voltage += drop;
    }
    return voltage;
}

double later_current_time(double duration, double charge, double earlier, double later)
{
    double time = (3600 * charge - earlier * duration) / (later - earlier);

    return isfinite(time) ? fmin(duration, fmax(shortest_step, time)) : duration;
}

void keep_from_rising(double *values, int count)
{
    for (int end = 1; end < count; end++) {
        double sum = values[end];
        int first = end;

        while (first > 0 && values[first - 1] < sum / (end - first + 1))
            sum += values[--first];
        for (int i = first; i <= end; i++)
            values[i] = sum / (end - first + 1);
    }
}
