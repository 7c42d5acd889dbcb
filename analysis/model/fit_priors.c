/* What is expected of any cell, as residuals. They decide where the data are silent: tables are
 * smooth, alike from one temperature to the next, and level beyond the data. Deviations along an
 * axis grow with the root of the distance, so that they do not depend on the grid. */
#include <math.h>

#include "analysis/model/fit_problem.h"

/* Standard deviations: of a table's mean from the usual; of its change, and its slope's change,
 * over the whole of the charge; of its mean's and its shape's change over 10 K. */
struct smoothness {
    double level, change, bending, warming, reshaping;
};

struct prior {
    const struct fit_problem *problem;
    struct sum_of_squares *sum;
    struct residual residual;
};

static void term(struct prior *prior, int parameter, double factor)
{
    residual_add(&prior->residual, parameter, factor);
    prior->residual.value += factor * prior->problem->parameters[parameter].value;
}

/* Ends a residual: the sum of its terms is expected to be `usual`. */
static void expect(struct prior *prior, double usual, double deviation, double knee)
{
    prior->residual.value -= usual;
    squares_add(prior->sum, &prior->residual, deviation, 1, knee);
    prior->residual.value = 0;
    prior->residual.count = 0;
}

static double width(const struct surface *surface, int row)
{
    return surface->state[row + 1] - surface->state[row];
}

static void rise(struct prior *prior, const struct surface *surface, int row, int column,
                 double factor)
{
    term(prior, surface_parameter(surface, row + 1, column), factor);
    term(prior, surface_parameter(surface, row, column), -factor);
}

static void slope_change(struct prior *prior, const struct surface *surface, int row, int column)
{
    rise(prior, surface, row, column, 1 / width(surface, row));
    rise(prior, surface, row - 1, column, -1 / width(surface, row - 1));
}

/* Everything changes faster near empty. */
static double liveliness(double state)
{
    return 1 + 3 * exp(-fmax(0, state) / 0.15);
}

static void smooth_along_state(struct prior *prior, const struct surface *surface,
                               const struct smoothness *usual)
{
    double shared = sqrt(surface->columns);

    for (int column = 0; column < surface->columns; column++)
        for (int row = 0; row + 1 < surface->rows; row++) {
            double scale = liveliness(surface->state[row]) * sqrt(width(surface, row));

            rise(prior, surface, row, column, 1);
            expect(prior, 0, usual->change * scale * shared, INFINITY);
            if (row > 0) {
                slope_change(prior, surface, row, column);
                expect(prior, 0, usual->bending * scale * liveliness(surface->state[row]) * shared,
                       INFINITY);
            }
            if (column > 0) {
                const double *tested = prior->problem->tested + column;

                rise(prior, surface, row, column, 1);
                rise(prior, surface, row, column - 1, -1);
                expect(prior, 0, usual->reshaping * scale * sqrt((tested[0] - tested[-1]) / 10),
                       INFINITY);
            }
        }
}

static void smooth(struct prior *prior, const struct surface *surface, struct smoothness usual)
{
    const double *tested = prior->problem->tested;

    for (int row = 0; row < surface->rows; row++)
        for (int column = 0; column < surface->columns; column++) {
            int here = surface_parameter(surface, row, column);
            double shared =
                sqrt(surface->rows) * (surface->rows > 1 ? liveliness(surface->state[row]) : 1);

            term(prior, here, 1);
            expect(prior, surface->usual, usual.level * shared * sqrt(surface->columns), INFINITY);
            if (column == 0)
                continue;
            term(prior, here, 1);
            term(prior, here - 1, -1);
            expect(prior, 0,
                   usual.warming * shared * sqrt((tested[column] - tested[column - 1]) / 10),
                   INFINITY);
        }
    smooth_along_state(prior, surface, &usual);
    if (surface->rows > 0 && surface->activation >= 0) {
        term(prior, surface->activation, 1);
        expect(prior, surface->usual_activation, 0.7, INFINITY);
    }
}

/* Neighbouring branches rise and fall together, which the data alone cannot show. */
static void couple(struct prior *prior, const struct surface *one, const struct surface *other)
{
    for (int column = 0; column < one->columns; column++)
        for (int row = 0; row + 1 < one->rows; row++) {
            rise(prior, one, row, column, 1);
            rise(prior, other, row, column, -1);
            expect(prior, 0,
                   1.5 * liveliness(one->state[row]) * sqrt(width(one, row) * one->columns),
                   INFINITY);
        }
}

/* The curve is free to turn sharply at its two ends, and must not fall. */
static void shape_open_circuit(struct prior *prior)
{
    const struct surface *curve = &prior->problem->open_circuit;
    const struct parameter *voltages = prior->problem->parameters + curve->first;
    double volt = prior->problem->volt;

    for (int row = 0; row + 1 < curve->rows; row++) {
        double state = curve->state[row];
        double freedom = 1 + 60 * exp(-fmax(0, state) / 0.04) + 5 * exp(-fabs(1 - state) / 0.02);

        if (row > 0) {
            freedom = state < 1 ? freedom : 0.1;
            slope_change(prior, curve, row, 0);
            expect(prior, 0, 2 * volt * freedom * sqrt(width(curve, row)), 1);
        }
        double least = 2 * LEAST_SLOPE * volt * width(curve, row);
        if (voltages[row + 1].value - voltages[row].value < least) {
            rise(prior, curve, row, 0, 1);
            expect(prior, least, 1 * least, INFINITY);
        }
    }
}

static bool is_richest_at_its_temperature(const struct fit_problem *problem, int leg)
{
    const double *weights = problem->points->leg_weight;

    for (int n = 0; n < problem->legs->count; n++)
        if (problem->leg_column[n] == problem->leg_column[leg] &&
            (weights[n] > weights[leg] || (weights[n] == weights[leg] && n > leg)))
            return false;
    return true;
}

/* The model's cell is that of the richest test at each temperature. Others are much like it, but
 * for a few that are far off. */
static void tie_legs(struct prior *prior)
{
    const struct fit_problem *problem = prior->problem;

    for (int n = 0; n < problem->legs->count; n++) {
        const struct leg *leg = &problem->legs->legs[n];

        term(prior, problem->first_stretch + n, 1);
        if (!problem->points->has_pulse_test || is_richest_at_its_temperature(problem, n))
            expect(prior, 0, 1e-5, INFINITY);
        else
            expect(prior, 0, 0.003, 2);
        term(prior, problem->first_offset + n, 1);
        expect(prior, 0, leg->charged_here ? 0.02 : 0.002, 2);
        if (!isnan(leg->fuller_by)) {
            term(prior, problem->first_offset + n, 1);
            term(prior, problem->first_offset + n - 1, -1);
            expect(prior, leg->fuller_by / problem->legs->capacity, 0.0003, 3);
        }
    }
}

void fit_add_priors(const struct fit_problem *problem, struct sum_of_squares *sum)
{
    struct smoothness resistance = { 1, 1, 8, 0.2, 0.5 };
    struct prior prior = { .problem = problem, .sum = sum };
    double volt = problem->volt;

    if (problem->charge_stage) {
        smooth(&prior, &problem->hysteresis,
               (struct smoothness){ 0.05 * volt, 0.1 * volt, 2 * volt, 0.01 * volt, 0.03 * volt });
        smooth(&prior, &problem->charge_factor, (struct smoothness){ 0.15, 0.5, 4, 0.1, 0.3 });
        return;
    }
    shape_open_circuit(&prior);
    volt *= 1.5;
    smooth(
        &prior, &problem->open_circuit_shift,
        (struct smoothness){ 0.01 * volt, 0.02 * volt, 0.15 * volt, 0.003 * volt, 0.007 * volt });
    for (int column = 0; column < problem->open_circuit_shift.columns; column++) {
        term(&prior,
             surface_parameter(&problem->open_circuit_shift, problem->open_circuit_shift.rows - 1,
                               column),
             1);
        expect(&prior, 0, 0.0003 * problem->volt, INFINITY);
    }
    smooth(&prior, &problem->shortfall, (struct smoothness){ .level = 1, .warming = 0.003 });
    if (problem->shortfall.rows > 0) {
        term(&prior, problem->shortfall.first + problem->shortfall.columns - 1, 1);
        expect(&prior, 0, 1e-5, INFINITY);
    }
    smooth(&prior, &problem->series, resistance);
    for (int k = 0; k < problem->branch_count; k++) {
        const struct fit_branch *branch = &problem->branches[k];

        double f = branch->rung >= 3 ? 0.5 : 1;
        smooth(&prior, &branch->resistance,
               (struct smoothness){ resistance.level, f * resistance.change, f * resistance.bending,
                                    resistance.warming, f * resistance.reshaping });
        for (int c = 0;
             k > 0 && branch->lead.rows && branch[-1].lead.rows && c < branch->lead.columns; c++) {
            term(&prior, branch->lead.first + c, 1);
            term(&prior, branch[-1].lead.first + c, -1);
            term(&prior, branch->lead.activation, problem->coldness[OUTER_COLUMNS + c]);
            term(&prior, branch[-1].lead.activation, -problem->coldness[OUTER_COLUMNS + c]);
            expect(&prior, branch->lead.usual - branch[-1].lead.usual, 100, INFINITY);
        }
        if (branch->rung != 3 || f == 1)
            couple(&prior, &branch->resistance, k > 0 ? &branch[-1].resistance : &problem->series);
        smooth(&prior, &branch->bend, (struct smoothness){ .level = 0.5, .warming = 0.15 });
        smooth(&prior, &branch->lead, (struct smoothness){ .level = 0.7, .warming = 0.15 });
    }
    tie_legs(&prior);
}
