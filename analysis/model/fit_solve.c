/* The order in which a model is fitted. */
#include <math.h>

#include "analysis/model/fit_problem.h"

enum { FIRST_STEPS = 8, MOST_STEPS = 40 };

static void evaluate(void *problem, struct sum_of_squares *sum)
{
    fit_add_readings(problem, sum);
    fit_add_priors(problem, sum);
}

static void keep_curve_rising(void *ctx)
{
    struct fit_problem *problem = ctx;
    struct parameter *curve = problem->parameters + problem->open_circuit.first;
    double least = LEAST_SLOPE * problem->volt, levelled[MODEL_ROWS];

    for (int row = 0; row < problem->fine_count; row++)
        levelled[row] = least * problem->fine[row] - curve[row].value;
    keep_from_rising(levelled, problem->fine_count);
    for (int row = 0; row < problem->fine_count; row++)
        curve[row].value = least * problem->fine[row] - levelled[row];
}

static int deepest_leg(const struct legs *legs)
{
    int n = 0;

    while (legs->legs[n].depth < legs->capacity)
        n++;
    return n;
}

/* From coarse to fine. The end of a discharge is a cliff, and while a model has that in the wrong
 * place no small step brings it nearer. So the early passes forgive an error of charge. */
struct pass {
    double deepest, charge_deviation, suppleness, tolerance;
};

enum { PASSES = 3 };

/* Beside pulses, a slow curve of another age is first matched without its cliff. */
static const struct pass for_pulses[PASSES] = { { 0.9, 0.03, 1, 0.02 },
                                                { INFINITY, 0.005, 1, 0.01 },
                                                { INFINITY, 0.0002, 1, 0.002 } };

/* A greater load ends a plain discharge early. Tables that are level at first leave that to
 * diffusion, which scales to other loads as a cell does. */
static const struct pass for_discharges[PASSES] = { { INFINITY, 0.03, 0.02, 0.02 },
                                                    { INFINITY, 0.005, 0.15, 0.01 },
                                                    { INFINITY, 0.001, 1, 0.002 } };

static double run_passes(struct fit_problem *problem, const struct least_squares *squares,
                         const struct pass *passes)
{
    double total = NAN;

    for (int n = 0; n < PASSES; n++) {
        problem->deepest = passes[n].deepest;
        problem->charge_deviation = passes[n].charge_deviation;
        problem->suppleness = passes[n].suppleness;
        total = least_squares_solve(squares, MOST_STEPS, passes[n].tolerance);
    }
    return total;
}

/* The open-circuit curve alone, to begin from. */
static void sketch_curve(struct fit_problem *problem, const struct least_squares *squares)
{
    bool pulses = problem->points->has_pulse_test;

    problem->deepest = pulses ? for_pulses[0].deepest : INFINITY;
    problem->charge_deviation = for_discharges[PASSES - 1].charge_deviation;
    problem->suppleness = 1;
    problem->only_leg = pulses ? -1 : deepest_leg(problem->legs);
    for (int i = 0; i < problem->open_circuit.rows; i++)
        problem->parameters[problem->open_circuit.first + i].free = true;
    least_squares_solve(squares, FIRST_STEPS, 0);
    problem->only_leg = -1;
}

/* The charge is fitted last and alone, so that nothing in it can spoil the discharge. */
bool fit_solve(struct fit_problem *problem)
{
    struct least_squares squares = { problem->parameters, problem->parameter_count, evaluate,
                                     keep_curve_rising, problem };

    sketch_curve(problem, &squares);
    fit_problem_stage(problem, false);

    double total = run_passes(problem, &squares,
                              problem->points->has_pulse_test ? for_pulses : for_discharges);
    if (problem->hysteresis.rows > 0) {
        fit_problem_stage(problem, true);
        total += least_squares_solve(&squares, MOST_STEPS, for_pulses[PASSES - 1].tolerance);
    }
    return isfinite(total);
}
