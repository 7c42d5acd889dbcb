/* The model's error at each point, with its slope against every parameter. The equations are those
 * of model_voltage(). */
#include <math.h>

#include "analysis/model/fit_problem.h"

/* What a model of this kind misses by, at rest and as a share of the drop under load. */
static const double reading_deviation = 0.004, drop_deviation = 0.03, reading_knee = 1.5;

/* A branch with less than this across it is at rest. */
static const double negligible_voltage = 1e-5;

struct location {
    const struct fit_problem *problem;
    struct place column;
    double coldness;
    const double *axis; /* on which `row` was last found */
    struct place row;
    double state;
};

static struct location locate(const struct fit_problem *problem, double temperature)
{
    struct place outer = place_on(problem->columns, problem->column_count, temperature);

    return (struct location){
        .problem = problem,
        .column = place_on(problem->tested, problem->tested_count, temperature),
        .coldness = place_value(problem->coldness, outer),
    };
}

static void move_to(struct location *at, double state)
{
    at->state = state;
    at->axis = NULL;
}

static struct place row_on(struct location *at, const struct surface *surface)
{
    if (at->axis != surface->state) {
        at->axis = surface->state;
        at->row = place_on(surface->state, surface->rows, at->state);
    }
    return at->row;
}

static double along_row(const struct location *at, const struct surface *surface, int row)
{
    const struct parameter *p = at->problem->parameters + surface_parameter(surface, row, 0);

    if (surface->columns == 1)
        return p->value;
    p += at->column.index;
    return at->column.share > 0 ? p[0].value + at->column.share * (p[1].value - p[0].value)
                                : p[0].value;
}

static double value_of(struct location *at, const struct surface *surface)
{
    if (surface->rows == 0)
        return 0;

    struct place row = row_on(at, surface);
    double value = along_row(at, surface, row.index);

    if (row.share > 0)
        value += row.share * (along_row(at, surface, row.index + 1) - value);
    if (surface->activation >= 0)
        value += at->problem->parameters[surface->activation].value * at->coldness;
    return value;
}

double surface_at(const struct fit_problem *problem, const struct surface *surface, double state,
                  double temperature)
{
    struct location at = locate(problem, temperature);

    move_to(&at, state);
    return value_of(&at, surface);
}

/* `effect` is the voltage's slope against the surface's value. Returns its slope against the state
 * that comes of this surface. */
static double add_slopes(struct residual *residual, struct location *at,
                         const struct surface *surface, double effect)
{
    if (!residual || surface->rows == 0 || effect == 0)
        return 0;

    struct place row = row_on(at, surface);
    struct place column = surface->columns > 1 ? at->column : (struct place){ 0, 0 };
    for (int r = 0; r <= (row.share > 0); r++)
        for (int c = 0; c <= (column.share > 0); c++)
            residual_add(residual, surface_parameter(surface, row.index + r, column.index + c),
                         effect * (r ? row.share : 1 - row.share) *
                             (c ? column.share : 1 - column.share));
    if (surface->activation >= 0)
        residual_add(residual, surface->activation, effect * at->coldness);
    if (row.index + 1 == surface->rows || at->state < surface->state[0])
        return 0;
    return effect * (along_row(at, surface, row.index + 1) - along_row(at, surface, row.index)) /
           (surface->state[row.index + 1] - surface->state[row.index]);
}

double fit_state(const struct fit_problem *problem, const struct fit_point *point)
{
    const struct parameter *offsets = problem->parameters + problem->first_offset;
    double stretch = 1 + problem->parameters[problem->first_stretch + point->leg].value;
    double state = 1 + offsets[point->leg].value - point->removed * stretch;
    int next = point->leg + 1;

    /* A charge is drawn out or cut short so that it ends at full. */
    if (point->refill > 0) {
        bool linked = next < problem->legs->count && !isnan(problem->legs->legs[next].fuller_by);
        state += point->refill * (problem->points->leg_refill[point->leg] * stretch +
                                  (linked ? offsets[next].value - offsets[point->leg].value : 0));
    }
    return state;
}

/* One curve, drawn together towards full by each temperature's shortfall, plus a small shift. */
static double open_circuit_at(struct residual *slopes, struct location *at, double *per_state)
{
    const struct fit_problem *problem = at->problem;
    const struct surface *shortfall = &problem->shortfall;
    double voltage = value_of(at, &problem->open_circuit_shift);

    *per_state += add_slopes(slopes, at, &problem->open_circuit_shift, 1);
    for (int c = 0; c <= (at->column.share > 0); c++) {
        int parameter = shortfall->first + at->column.index + c;
        double early = shortfall->rows > 0 ? problem->parameters[parameter].value : 0;
        double share = c ? at->column.share : 1 - at->column.share;
        struct location drawn = *at;

        move_to(&drawn, at->state - early * (1 - at->state));
        voltage += share * value_of(&drawn, &problem->open_circuit);

        double slope = add_slopes(slopes, &drawn, &problem->open_circuit, share);
        *per_state += slope * (1 + early);
        if (slopes && shortfall->rows > 0)
            residual_add(slopes, parameter, -slope * (1 - at->state));
    }
    return voltage;
}

double fit_open_circuit(const struct fit_problem *problem, double state, double temperature)
{
    struct location at = locate(problem, temperature);
    double per_state = 0;

    move_to(&at, state);
    return open_circuit_at(NULL, &at, &per_state);
}

struct drops {
    double voltage, per_state, per_factor;
};

static void add_drop(struct residual *slopes, struct location *at, const struct surface *resistance,
                     const struct surface *bend, double current, double log_factor,
                     struct drops *drops)
{
    if (fabs(current) < 1e-7 * at->problem->legs->capacity)
        return;

    double linear = current * exp(value_of(at, resistance) + (current > 0 ? log_factor : 0));
    double drop = linear, effect = linear;

    if (fabs(linear) < negligible_voltage)
        return;
    if (bend && bend->rows > 0) {
        struct location list = *at;
        double size = exp(value_of(&list, bend)), ratio = linear / size;
        double root = sqrt(1 + ratio * ratio);

        drop = copysign(size * log(fabs(ratio) + root), ratio);
        effect = linear / root;
        add_slopes(slopes, &list, bend, drop - effect);
    }
    drops->voltage += drop;
    drops->per_state += add_slopes(slopes, at, resistance, effect);
    drops->per_factor += current > 0 ? effect : 0;
}

static double model_error(const struct fit_problem *problem, const struct fit_point *point,
                          struct residual *slopes)
{
    struct location at = locate(problem, point->temperature), list = at;
    double leads[LADDER] = { 0 }, state = fit_state(problem, point);
    double hysteresis = point->charging ? point->hysteresis : 0;
    struct drops drops = { 0 };

    for (int k = 0; k < problem->branch_count; k++) {
        const struct fit_branch *branch = &problem->branches[k];

        if (branch->lead.rows > 0)
            leads[k] = exp(value_of(&list, &branch->lead)) * point->filtered[branch->rung];
        state += leads[k];
    }
    move_to(&at, state);

    double log_factor = value_of(&at, &problem->charge_factor);
    add_drop(slopes, &at, &problem->series, NULL, point->current, log_factor, &drops);
    for (int k = 0; k < problem->branch_count; k++)
        add_drop(slopes, &at, &problem->branches[k].resistance, &problem->branches[k].bend,
                 point->filtered[problem->branches[k].rung], log_factor, &drops);

    double per_state = drops.per_state +
                       add_slopes(slopes, &at, &problem->charge_factor, drops.per_factor) +
                       add_slopes(slopes, &at, &problem->hysteresis, hysteresis);
    double voltage = open_circuit_at(slopes, &at, &per_state) + drops.voltage +
                     hysteresis * value_of(&at, &problem->hysteresis);

    if (slopes) {
        for (int k = 0; k < problem->branch_count; k++)
            if (fabs(leads[k]) > 1e-6)
                add_slopes(slopes, &list, &problem->branches[k].lead, per_state * leads[k]);
        residual_add(slopes, problem->first_offset + point->leg, per_state);
        residual_add(slopes, problem->first_stretch + point->leg, -per_state * point->removed);
    }
    return voltage - point->voltage;
}

/* From the current and the usual resistance, so that a fit cannot excuse itself by a greater one.
 */
static double deviation_at(const struct fit_problem *problem, const struct fit_point *point)
{
    double drop = fabs(point->current) * 3 * exp(problem->series.usual);

    return reading_deviation * problem->volt + drop_deviation * drop +
           problem->charge_deviation * point->steepness;
}

void fit_add_readings(const struct fit_problem *problem, struct sum_of_squares *sum)
{
    bool with_slopes = squares_want_slopes(sum);
    struct residual residual;

    for (size_t i = 0; i < problem->points->count; i++) {
        const struct fit_point *point = &problem->points->points[i];

        if (point->charging != problem->charge_stage || point->removed > problem->deepest ||
            (problem->only_leg >= 0 && point->leg != problem->only_leg))
            continue;
        residual.count = 0;
        residual.value = model_error(problem, point, with_slopes ? &residual : NULL);
        squares_add(sum, &residual, deviation_at(problem, point), point->weight, reading_knee);
    }
}
