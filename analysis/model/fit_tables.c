/* The fitted parameters as a model's tables. */
#include <math.h>
#include <string.h>

#include "analysis/gauge/statistics.h"
#include "analysis/model/fit_problem.h"

/* Beyond its table the curve falls no faster than this many of a lithium cell's volts over the
 * whole charge: a cliff that went on would turn a small error of charge into volts. */
static const double outer_slope = 3;
/* "Beyond" begins this far below the lowest reading, in the same volts. */
static const double cliff_overrun = 0.05;

/* The steep rise of resistance near empty is a discharge's. Where no charge was measured, one meets
 * at most so many times the resistance of the half-full cell. */
static const double most_charge_resistance = 3;

static void fill_list(const struct fit_problem *problem, const struct surface *surface,
                      double state, double *values)
{
    for (int column = 0; column < problem->column_count; column++)
        values[column] = surface_at(problem, surface, state, problem->columns[column]);
}

static void fill_table(const struct fit_problem *problem, const struct surface *surface,
                       struct model_table *table)
{
    table->rows = surface->rows;
    for (int row = 0; row < surface->rows; row++) {
        table->state[row] = surface->state[row];
        fill_list(problem, surface, surface->state[row], table->value[row]);
    }
}

static void fill_open_circuit(const struct fit_problem *problem, struct model_table *table)
{
    double lowest = INFINITY;

    for (size_t i = 0; i < problem->points->count; i++)
        lowest = fmin(lowest, problem->points->points[i].voltage);
    for (int row = 0; row < problem->fine_count; row++) {
        double state = problem->fine[row];

        table->state[table->rows++] = state;
        /* Each temperature has its cliff in another place. */
        if (state > -0.015 && state < 0.19)
            table->state[table->rows++] = (state + problem->fine[row + 1]) / 2;
    }
    for (int column = 0; column < problem->column_count; column++)
        for (int row = table->rows - 1; row >= 0; row--) {
            double *voltage = &table->value[row][column];

            *voltage = fit_open_circuit(problem, table->state[row], problem->columns[column]);
            if (row + 1 == table->rows)
                continue;

            double above = table->value[row + 1][column];
            double unit = problem->volt * (table->state[row + 1] - table->state[row]);
            if (row == 0 || above < lowest - cliff_overrun * problem->volt)
                *voltage = fmax(*voltage, above - outer_slope * unit);
            *voltage = fmin(*voltage, above - LEAST_SLOPE * unit);
        }
}

static double total_resistance(const struct fit_problem *problem, double state, double temperature)
{
    double sum = exp(surface_at(problem, &problem->series, state, temperature));

    for (int k = 0; k < problem->branch_count; k++)
        sum += exp(surface_at(problem, &problem->branches[k].resistance, state, temperature));
    return sum;
}

static bool was_charged_near(const struct fit_problem *problem, double temperature)
{
    double weight = 0;

    temperature =
        fmax(problem->tested[0], fmin(problem->tested[problem->tested_count - 1], temperature));
    for (size_t i = 0; i < problem->points->count; i++) {
        const struct fit_point *point = &problem->points->points[i];

        if (point->charging && point->current > 0 && fabs(point->temperature - temperature) < 6)
            weight += point->weight;
    }
    return weight > LEAST_CHARGE_WEIGHT;
}

static void fill_charge_factor(const struct fit_problem *problem, struct model_table *table)
{
    table->rows = problem->series.rows;
    for (int column = 0; column < problem->column_count; column++) {
        double temperature = problem->columns[column];
        double most = was_charged_near(problem, temperature)
                          ? INFINITY
                          : most_charge_resistance * total_resistance(problem, 0.5, temperature);

        for (int row = 0; row < table->rows; row++) {
            double state = table->state[row] = problem->series.state[row];

            table->value[row][column] =
                fmin(surface_at(problem, &problem->charge_factor, state, temperature),
                     log(most / total_resistance(problem, state, temperature)));
        }
    }
}

static double offset_of(const struct fit_problem *problem, int leg)
{
    return problem->parameters[problem->first_offset + leg].value;
}

/* The mean of the legs that were seen to be charged near each temperature. */
static bool fill_full_as_seen(const struct fit_problem *problem, double *full)
{
    double temperatures[FIT_TEMPERATURES], means[FIT_TEMPERATURES];
    double sums[FIT_TEMPERATURES] = { 0 }, counts[FIT_TEMPERATURES] = { 0 };
    int seen = 0;

    for (int n = 0; n < problem->legs->count; n++) {
        const struct leg *leg = &problem->legs->legs[n];
        struct place at = place_on(problem->tested, problem->tested_count, leg->temperature);

        sums[at.index + (at.share > 0.5)] += leg->charged_here * offset_of(problem, n);
        counts[at.index + (at.share > 0.5)] += leg->charged_here;
    }
    for (int i = 0; i < problem->tested_count; i++)
        if (counts[i] > 0) {
            temperatures[seen] = problem->tested[i];
            means[seen++] = 1 + sums[i] / counts[i];
        }
    for (int column = 0; seen > 0 && column < problem->column_count; column++)
        full[column] = place_value(means, place_on(temperatures, seen, problem->columns[column]));
    return seen > 0;
}

/* Otherwise a straight line, on which a colder cell is never fuller. */
static void fill_full_by_trend(const struct fit_problem *problem, double *full)
{
    const struct leg *legs = problem->legs->legs;
    double mean = 0, centre = 0, product = 0, square = 25;
    int count = problem->legs->count;

    for (int n = 0; n < count; n++) {
        mean += offset_of(problem, n) / count;
        centre += legs[n].temperature / count;
    }
    for (int n = 0; n < count; n++) {
        product += (legs[n].temperature - centre) * (offset_of(problem, n) - mean);
        square += (legs[n].temperature - centre) * (legs[n].temperature - centre);
    }

    double slope = fmax(0, product / square), levels[RECORDING_MAX_LEGS];
    for (int n = 0; n < count; n++)
        levels[n] = offset_of(problem, n) - slope * (legs[n].temperature - centre);

    double level = summarize(levels, (size_t)count).median;
    for (int column = 0; column < problem->column_count; column++) {
        double temperature =
            fmax(problem->tested[0],
                 fmin(problem->tested[problem->tested_count - 1], problem->columns[column]));
        full[column] = 1 + level + slope * (temperature - centre);
    }
}

void fit_make_tables(const struct fit_problem *problem, struct model *model)
{
    model->capacity = problem->legs->capacity;
    model->columns = problem->column_count;
    memcpy(model->temperature, problem->columns, sizeof model->temperature);
    if (!fill_full_as_seen(problem, model->full))
        fill_full_by_trend(problem, model->full);
    fill_open_circuit(problem, &model->open_circuit);
    fill_table(problem, &problem->series, &model->log_series);
    fill_table(problem, &problem->hysteresis, &model->hysteresis);
    fill_charge_factor(problem, &model->log_charge_factor);
    model->hysteresis_rise = HYSTERESIS_RISE;
    model->hysteresis_fall = HYSTERESIS_FALL;
    model->branch_count = problem->branch_count;
    for (int k = 0; k < problem->branch_count; k++) {
        const struct fit_branch *fitted = &problem->branches[k];
        struct model_branch *branch = &model->branches[k];

        branch->time_constant = ladder_time_constants[fitted->rung];
        branch->bends = fitted->bend.rows > 0;
        branch->leads = fitted->lead.rows > 0;
        fill_table(problem, &fitted->resistance, &branch->log_resistance);
        fill_list(problem, &fitted->bend, 0, branch->log_bend);
        fill_list(problem, &fitted->lead, 0, branch->log_lead);
    }
}
