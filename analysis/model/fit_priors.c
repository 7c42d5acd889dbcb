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

/* Of logarithms, but for the voltages, which are in a lithium cell's volts. */
static const struct smoothness resistances = { 0.7, 1, 8, 0.2, 0.5 },
                               bends = { .level = 0.4, .warming = 0.15 },
                               leads = { .level = 1.5, .warming = 0.15 },
                               shifts = { 0.0075, 0.015, 0.11, 0.0022, 0.005 },
                               shortfalls = { .level = 1, .warming = 0.003 },
                               hystereses = { 0.05, 0.1, 2, 0.01, 0.03 },
                               charge_factors = { 0.15, 0.5, 4, 0.1, 0.3 };
static const double activation_deviation = 0.7, curve_bending = 4;

/* Between neighbouring branches: of their resistances' shapes, and of their leads' ratio. */
static const double shape_difference = 1.5, lead_difference = 0.03;

/* What the slow branches seem to gain near empty is mostly diffusion, so they are held more level.
 */
enum { FIRST_SLOW_RUNG = 3 };
static const double slow_suppleness = 0.7;

/* At one load, any shape could as well be the open-circuit curve's, and there it does no harm at
 * another load. So the resistances stay level and usual, and the curve may shift further. */
static const double one_load_suppleness = 0.02, one_load_doubt = 0.25, one_load_shift = 4;

/* Shares of the capacity: a leg's own capacity, its full point if that was only asserted or if it
 * was charged here, and the count from one full point to the next. */
static const double capacity_deviation = 0.003, asserted_full = 0.002, charged_full = 0.02,
                    count_deviation = 0.0003;

/* For what only fixes a scale or an origin. */
static const double pinned = 1e-5;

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

static struct smoothness scaled(struct smoothness usual, double across, double along)
{
    return (struct smoothness){ usual.level * across, usual.change * along, usual.bending * along,
                                usual.warming * across, usual.reshaping * along };
}

static double doubt(const struct fit_problem *problem)
{
    return problem->one_load ? one_load_doubt : 1;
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
        expect(prior, surface->usual_activation, doubt(prior->problem) * activation_deviation,
               INFINITY);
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
                   shape_difference * liveliness(one->state[row]) *
                       sqrt(width(one, row) * one->columns),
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
            slope_change(prior, curve, row, 0);
            /* A cliff does not level out again. */
            if (state >= 1 || (state < 0.5 && prior->residual.value > 0))
                freedom = state >= 1 ? 0.1 : 1;
            expect(prior, 0, curve_bending * volt * freedom * sqrt(width(curve, row)), 1);
        }
        double least = 2 * LEAST_SLOPE * volt * width(curve, row);
        if (voltages[row + 1].value - voltages[row].value < least) {
            rise(prior, curve, row, 0, 1);
            expect(prior, least, least, INFINITY);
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
            expect(prior, 0, pinned, INFINITY);
        else
            expect(prior, 0, capacity_deviation, 2);
        term(prior, problem->first_offset + n, 1);
        expect(prior, 0, leg->charged_here ? charged_full : asserted_full, 2);
        if (!isnan(leg->fuller_by)) {
            term(prior, problem->first_offset + n, 1);
            term(prior, problem->first_offset + n - 1, -1);
            expect(prior, leg->fuller_by / problem->legs->capacity, count_deviation, 3);
        }
    }
}

/* Diffusion shares its lead among the branches in fixed proportions. */
static void couple_leads(struct prior *prior, const struct surface *one,
                         const struct surface *other)
{
    for (int column = 0; one->rows > 0 && column < other->columns; column++) {
        double coldness = prior->problem->coldness[OUTER_COLUMNS + column];

        term(prior, one->first + column, 1);
        term(prior, one->activation, coldness);
        term(prior, other->first + column, -1);
        term(prior, other->activation, -coldness);
        expect(prior, one->usual - other->usual, lead_difference, INFINITY);
    }
}

/* The curve is the warmest one's, and a full cell's voltage does not depend on temperature. */
static void tie_temperatures(struct prior *prior)
{
    const struct fit_problem *problem = prior->problem;
    const struct surface *shift = &problem->open_circuit_shift;
    double size = problem->volt * (problem->one_load ? one_load_shift : 1);

    if (problem->tested_count == 1)
        return;
    smooth(prior, shift, scaled(shifts, size, size));
    for (int column = 0; column < shift->columns; column++) {
        term(prior, surface_parameter(shift, shift->rows - 1, column), 1);
        expect(prior, 0, 3e-4 * problem->volt, INFINITY);
    }
    smooth(prior, &problem->shortfall, shortfalls);
    term(prior, surface_parameter(&problem->shortfall, 0, problem->tested_count - 1), 1);
    expect(prior, 0, pinned, INFINITY);
}

static void smooth_resistances(struct prior *prior)
{
    const struct fit_problem *problem = prior->problem;
    struct smoothness usual = resistances;

    usual.level *= doubt(problem);
    usual.change *= problem->one_load ? one_load_suppleness : problem->suppleness;
    smooth(prior, &problem->series, usual);
    for (int k = 0; k < problem->branch_count; k++) {
        const struct fit_branch *branch = &problem->branches[k];

        smooth(prior, &branch->resistance,
               scaled(usual, 1, branch->rung >= FIRST_SLOW_RUNG ? slow_suppleness : 1));
        smooth(prior, &branch->bend, scaled(bends, doubt(problem), 1));
        smooth(prior, &branch->lead, scaled(leads, doubt(problem), 1));
        if (branch->rung != FIRST_SLOW_RUNG)
            couple(prior, &branch->resistance, k > 0 ? &branch[-1].resistance : &problem->series);
        if (k > 0)
            couple_leads(prior, &branch->lead, &branch[-1].lead);
    }
}

void fit_add_priors(const struct fit_problem *problem, struct sum_of_squares *sum)
{
    struct prior prior = { .problem = problem, .sum = sum };

    if (problem->charge_stage) {
        smooth(&prior, &problem->hysteresis, scaled(hystereses, problem->volt, problem->volt));
        smooth(&prior, &problem->charge_factor, charge_factors);
        return;
    }
    shape_open_circuit(&prior);
    tie_temperatures(&prior);
    smooth_resistances(&prior);
    tie_legs(&prior);
}
