/* The size of the model, and its first values. */
#include "analysis/model/fit_problem.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"

/* Resistance changes fastest near empty. */
static const double coarse[] = { -0.04, 0,   0.03, 0.06, 0.1, 0.14, 0.18, 0.23, 0.3,
                                 0.4,   0.5, 0.6,  0.7,  0.8, 0.9,  0.95, 1 };
static const double anywhere[] = { 0 };

/* Tests closer than this are at one temperature. */
static const double least_temperature_gap = 4;
/* How far the model's outer columns lie from the tested ones. */
static const double colder[OUTER_COLUMNS] = { 40, 15 }, warmer[OUTER_COLUMNS] = { 15, 40 };

/* What is usual for each rung of the ladder: its share of the resistance, its bend in V, its lead
 * as a share of the capacity at 1C, and its activation temperature in thousands of K. The fast
 * rungs stand for charge transfer, and the slow ones for diffusion. No test loads a cell for long
 * enough to show the slowest lead, and too much of it runs away under a sustained load, so it is
 * small. */
static const struct rung {
    double share, bend, lead, activation;
} rungs[LADDER] = {
    { 0.2, 0.06, 0, 4 },    { 0.1, 0.06, 0, 4 },     { 0.1, 0.15, 0.002, 3 },
    { 0.2, 0.3, 0.006, 2 }, { 0.15, 0.3, 0.012, 2 }, { 0.05, 0.3, 0.006, 2 },
};
static const double series_share = 0.5, series_activation = 1.2, lead_activation = 3;

static int add_parameter(struct fit_problem *problem, double value, double step, double position)
{
    problem->parameters = alloc_resize(problem->parameters, (size_t)problem->parameter_count + 1,
                                       sizeof *problem->parameters);
    problem->parameters[problem->parameter_count] =
        (struct parameter){ value, step, position, false };
    return problem->parameter_count++;
}

static struct surface add_surface(struct fit_problem *problem, const double *state, int rows,
                                  int columns, double usual, double step)
{
    struct surface surface = { rows, columns, state, problem->parameter_count, -1, usual, 0 };

    for (int i = 0; i < rows * columns; i++)
        add_parameter(problem, usual, step, rows > 1 ? state[i / columns] : NAN);
    return surface;
}

static struct surface add_table(struct fit_problem *problem, double usual, double step)
{
    return add_surface(problem, coarse, COUNT_OF(coarse), problem->tested_count, usual, step);
}

static struct surface add_list(struct fit_problem *problem, double usual)
{
    return add_surface(problem, anywhere, 1, problem->tested_count, usual, 1);
}

static struct surface activated(struct fit_problem *problem, struct surface surface, double usual)
{
    surface.usual_activation = usual;
    surface.activation = add_parameter(problem, usual, 1, NAN);
    return surface;
}

/* Arrhenius's measure, 0 at room temperature. */
static double coldness(double temperature)
{
    return 1000 / fmax(100, temperature + 273.15) - 1000 / (ROOM_TEMPERATURE + 273.15);
}

static int by_value(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;

    return (x > y) - (x < y);
}

/* That of the chamber: the cell's when the load comes on, unless it is still warm from its charge.
 */
static double loaded_temperature(const struct fit_points *points, int leg, double *scratch)
{
    size_t count = 0;

    for (size_t i = 0; i < points->count; i++)
        if (points->points[i].leg == leg && points->points[i].current < 0)
            scratch[count++] = points->points[i].temperature;

    double first = scratch[0];
    qsort(scratch, count, sizeof *scratch, by_value);
    return count ? fmin(first, scratch[count / 4]) : NAN;
}

static int cluster(const double *sorted, int count, double gap, double *centres)
{
    int clusters = 0;

    for (int first = 0, end = 0; first < count; first = end) {
        double sum = 0;

        for (; end < count && sorted[end] < sorted[first] + gap; end++)
            sum += sorted[end];
        centres[clusters] = round(sum / (end - first));
        clusters += clusters == 0 || centres[clusters] >= centres[clusters - 1] + gap / 2;
    }
    return clusters;
}

static void choose_temperatures(struct fit_problem *problem)
{
    double *scratch = alloc_array(problem->points->count + 1, sizeof *scratch);
    double found[RECORDING_MAX_LEGS], sorted[RECORDING_MAX_LEGS], centres[RECORDING_MAX_LEGS];
    double gap = least_temperature_gap;
    int count = problem->legs->count, tested;

    for (int leg = 0; leg < count; leg++) {
        found[leg] = loaded_temperature(problem->points, leg, scratch);
        found[leg] = isnan(found[leg]) ? problem->legs->legs[leg].temperature : found[leg];
        sorted[leg] = found[leg];
    }
    free(scratch);
    qsort(sorted, (size_t)count, sizeof *sorted, by_value);
    while ((tested = cluster(sorted, count, gap, centres)) > FIT_TEMPERATURES)
        gap *= 1.25;
    for (int leg = 0; leg < count; leg++) {
        struct place at = place_on(centres, tested, found[leg]);
        problem->leg_column[leg] = at.index + (at.share > 0.5);
    }
    problem->tested_count = tested;
    problem->column_count = tested + 2 * OUTER_COLUMNS;
    for (int i = 0; i < tested; i++)
        problem->tested[i] = problem->columns[OUTER_COLUMNS + i] = centres[i];
    for (int i = 0; i < OUTER_COLUMNS; i++) {
        problem->columns[i] = centres[0] - colder[i];
        problem->columns[OUTER_COLUMNS + tested + i] = centres[tested - 1] + warmer[i];
    }
    for (int i = 0; i < problem->column_count; i++)
        problem->coldness[i] = coldness(problem->columns[i]);

    /* Far into the warmth, what does not follow Arrhenius is all that is left. */
    double *warmest = &problem->coldness[problem->column_count - 1];
    *warmest = (warmest[0] + warmest[-1]) / 2;
}

static void add_open_circuit(struct fit_problem *problem, double lowest, double highest)
{
    /* In thousandths. */
    for (int at = -40; at <= 1030; at += at >= -10 && at < 30   ? 5
                                         : at < 120             ? 10
                                         : at < 960             ? 20
                                         : at < 990 || at > 995 ? 10
                                                                : 5)
        problem->fine[problem->fine_count++] = at / 1000.0;
    problem->open_circuit =
        add_surface(problem, problem->fine, problem->fine_count, 1, 0, 0.5 * problem->volt);
    for (int row = 0; row < problem->fine_count; row++)
        problem->parameters[problem->open_circuit.first + row].value =
            highest - 0.55 * (highest - lowest) * (1 - problem->fine[row]);
    if (problem->tested_count > 1) {
        problem->open_circuit_shift = add_table(problem, 0, 0.05 * problem->volt);
        problem->shortfall = add_surface(problem, anywhere, 1, problem->tested_count, 0, 0.01);
    }
}

/* A rung that is over before the first reading after a step cannot be told from the fastest, and
 * one that outlasts every rest and load cannot be told from the open-circuit curve. */
static bool is_resolved(const struct fit_points *points, int rung)
{
    double time = ladder_time_constants[rung];
    double delay = isnan(points->step_delay) ? 60 : fmin(60, points->step_delay);

    return rung == 0 || (time > delay / 2 && time < 2 * points->longest_steady);
}

static void add_resistances(struct fit_problem *problem)
{
    const struct fit_points *points = problem->points;
    double capacity = problem->legs->capacity, shares[LADDER] = { 0 }, seen = series_share;

    for (int rung = 0; rung < LADDER; rung++) {
        shares[is_resolved(points, rung) || rung > LADDER / 2 ? rung : 0] += rungs[rung].share;
        seen -= rungs[rung].share * expm1(-points->step_delay / ladder_time_constants[rung]);
    }

    double usual = log(points->step_resistance / seen) - 2 * coldness(points->step_temperature);
    if (isnan(usual))
        usual = log(0.12 * problem->volt / capacity);
    problem->series =
        activated(problem, add_table(problem, usual + log(series_share), 1), series_activation);
    for (int n = 0; n < LADDER; n++) {
        if (!is_resolved(points, n))
            continue;

        struct fit_branch *branch = &problem->branches[problem->branch_count++];
        branch->rung = n;
        branch->resistance =
            activated(problem, add_table(problem, usual + log(shares[n]), 1), rungs[n].activation);
        branch->bend = add_list(problem, log(rungs[n].bend * problem->volt));
        if (rungs[n].lead > 0)
            branch->lead = activated(problem, add_list(problem, log(rungs[n].lead / capacity)),
                                     lead_activation);
    }
}

/* Legs that are joined by a count begin as far apart as it says, with the fullest at 0. */
static void follow_counts(struct fit_problem *problem)
{
    const struct legs *legs = problem->legs;
    struct parameter *offsets = problem->parameters + problem->first_offset;

    for (int first = 0, end; first < legs->count; first = end) {
        double fullest = 0;

        for (end = first + 1; end < legs->count && !isnan(legs->legs[end].fuller_by); end++) {
            offsets[end].value =
                offsets[end - 1].value + legs->legs[end].fuller_by / legs->capacity;
            fullest = fmax(fullest, offsets[end].value);
        }
        for (int n = first; n < end; n++)
            offsets[n].value -= fullest;
    }
}

/* Whether nearly all of the charge was drawn at about one current. */
static bool has_one_load(const struct fit_points *points)
{
    double sum = 0, squares = 0, charge = 0;

    for (size_t i = 1; i < points->count; i++) {
        const struct fit_point *point = &points->points[i];
        double drawn = point->leg == point[-1].leg ? point->removed - point[-1].removed : 0;

        if (point->current < 0 && drawn > 0) {
            sum += drawn * log(-point->current);
            squares += drawn * pow(log(-point->current), 2);
            charge += drawn;
        }
    }
    return !points->has_pulse_test && !(squares / charge - pow(sum / charge, 2) > 0.04);
}

void fit_problem_init(struct fit_problem *problem, const struct legs *legs,
                      const struct fit_points *points)
{
    double lowest = INFINITY, highest = -INFINITY, charging = 0;

    *problem = (struct fit_problem){ .legs = legs, .points = points };
    for (size_t i = 0; i < points->count; i++) {
        const struct fit_point *point = &points->points[i];

        lowest = fmin(lowest, point->voltage);
        highest = point->charging ? highest : fmax(highest, point->voltage);
        charging += point->charging && point->current > 0 ? point->weight : 0;
    }
    problem->one_load = has_one_load(points);
    problem->volt = fmax(0.1, highest / 4.2);
    choose_temperatures(problem);
    add_open_circuit(problem, lowest, highest);
    add_resistances(problem);
    problem->first_offset = problem->parameter_count;
    problem->first_stretch = problem->parameter_count + legs->count;
    for (int i = 0; i < 2 * legs->count; i++)
        add_parameter(problem, 0, 0.01, NAN);
    follow_counts(problem);
    if (charging > LEAST_CHARGE_WEIGHT) {
        problem->hysteresis = add_table(problem, 0, 0.1 * problem->volt);
        problem->charge_factor = add_table(problem, 0, 1);
    }
}

void fit_problem_stage(struct fit_problem *problem, bool charge_stage)
{
    int first_of_charge = problem->first_stretch + problem->legs->count;

    problem->charge_stage = charge_stage;
    for (int i = 0; i < problem->parameter_count; i++)
        problem->parameters[i].free = (i >= first_of_charge) == charge_stage;
}

void fit_problem_free(struct fit_problem *problem)
{
    free(problem->parameters);
}
