#include "analysis/model/fit.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/gauge/statistics.h"
#include "analysis/model/fit_thermal.h"
#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"

enum { LEAST_POINTS = 10 };

/* Worth a warning: an error in a lithium cell's volts, and a share of the capacity. */
static const double poor_fit = 0.05, unlike_capacity = 0.02;

/* Of the highest voltage: every chemistry is empty only below this. */
static const double shallow_end = 0.85;

static double modelled_voltage(const struct fit_problem *problem, const struct model *model,
                               const struct fit_point *point)
{
    struct model_state state = { .state = fit_state(problem, point),
                                 .current = point->current,
                                 .hysteresis = point->charging ? point->hysteresis : 0 };

    for (int k = 0; k < problem->branch_count; k++)
        state.filtered[k] = point->filtered[problem->branches[k].rung];
    return model_voltage(model, &state, point->temperature);
}

/* Returns the weighted sum of the squared errors on discharge. */
static double judge_leg(const struct fit_problem *problem, struct fit *fit, int index, size_t *next)
{
    const struct fit_point *points = problem->points->points;
    const struct leg *leg = &problem->legs->legs[index];
    struct fit_leg *judged = &fit->legs[index];
    double squares[2] = { 0 }, weights[2] = { 0 }, warmth = 0;
    size_t first = *next;

    for (; *next < problem->points->count && points[*next].leg == index; ++*next) {
        const struct fit_point *point = &points[*next];
        double modelled = modelled_voltage(problem, fit->model, point);

        fit->readings[*next] = (struct fit_reading){ point->time - points[first].time,
                                                     point->removed * fit->model->capacity,
                                                     point->current,
                                                     point->voltage,
                                                     modelled,
                                                     point->charging };
        squares[point->charging] += point->weight * pow(modelled - point->voltage, 2);
        weights[point->charging] += point->weight;
        if (point->charging)
            continue;
        warmth += point->weight * point->temperature;
        judged->worst_error = fmax(judged->worst_error, fabs(modelled - point->voltage));
        judged->peak_current = fmax(judged->peak_current, -point->current);
    }
    judged->readings = fit->readings + first;
    judged->count = *next - first;
    judged->temperature = warmth / weights[0];
    judged->depth = leg->depth;
    judged->rms_error = sqrt(squares[0] / weights[0]);
    judged->charge_rms_error = sqrt(squares[1] / weights[1]);
    judged->offset = 1 + problem->parameters[problem->first_offset + index].value -
                     model_full(fit->model, leg->temperature).state;
    judged->extra_capacity =
        1 / (1 + problem->parameters[problem->first_stretch + index].value) - 1;
    return squares[0];
}

static void judge(const struct fit_problem *problem, const struct recording *recording,
                  struct fit *fit)
{
    const struct leg *legs = problem->legs->legs;
    double squares = 0, weight = 0;
    size_t next = 0;

    fit->readings = alloc_array(problem->points->count, sizeof *fit->readings);
    fit->leg_count = problem->legs->count;
    for (int n = 0; n < fit->leg_count; n++) {
        bool follows = n > 0 && legs[n - 1].source == legs[n].source;

        fit->legs[n].source = recording->sources[legs[n].source].name;
        fit->legs[n].number = follows
                                  ? fit->legs[n - 1].number + 1
                                  : n + 1 < fit->leg_count && legs[n + 1].source == legs[n].source;
        squares += judge_leg(problem, fit, n, &next);
        weight += problem->points->leg_weight[n];
    }
    fit->model->range.rms_error = sqrt(squares / weight);
}

static void widen(double range[2], double value)
{
    range[0] = fmin(range[0], value);
    range[1] = fmax(range[1], value);
}

static void find_range(const struct fit_problem *problem, struct model_range *range)
{
    int last = OUTER_COLUMNS + problem->tested_count - 1;

    *range =
        (struct model_range){ .known = true, .voltage = { NAN, NAN }, .temperature = { NAN, NAN } };
    for (int column = OUTER_COLUMNS; column <= last; column++)
        range->lowest_state[column] = 1;
    for (size_t i = 0; i < problem->points->count; i++) {
        const struct fit_point *point = &problem->points->points[i];
        int column = OUTER_COLUMNS + problem->leg_column[point->leg];

        widen(range->voltage, point->voltage);
        widen(range->current, point->current);
        if (point->current >= 0)
            continue;
        widen(range->temperature, point->temperature);
        range->lowest_state[column] = fmin(range->lowest_state[column], fit_state(problem, point));
        range->discharge[column] = fmax(range->discharge[column], -point->current);
        range->sustained[column] = fmax(range->sustained[column], -point->sustained);
    }
    for (int column = 0; column < problem->column_count; column++) {
        int nearest = column < OUTER_COLUMNS ? OUTER_COLUMNS : column > last ? last : column;

        range->lowest_state[column] = range->lowest_state[nearest];
        range->discharge[column] = range->discharge[nearest];
        range->sustained[column] = range->sustained[nearest];
    }
}

static struct charger usual_charger(const struct legs *legs)
{
    double currents[RECORDING_MAX_LEGS], voltages[RECORDING_MAX_LEGS], tapers[RECORDING_MAX_LEGS];
    double resistances[RECORDING_MAX_LEGS];
    size_t count = (size_t)legs->count;

    for (size_t n = 0; n < count; n++) {
        currents[n] = legs->legs[n].charger.current;
        voltages[n] = legs->legs[n].charger.voltage;
        resistances[n] = legs->legs[n].charger.resistance;
        tapers[n] = legs->legs[n].charger.taper;
    }
    return (struct charger){ summarize(currents, count).median, summarize(voltages, count).median,
                             summarize(tapers, count).median,
                             fmax(0, summarize(resistances, count).median) };
}

static void name_sources(const struct recording *recording, struct model *model)
{
    model->simulated = recording->simulated;
    for (int i = 0; i < recording->source_count && i < MODEL_SOURCES; i++) {
        char *name = model->sources[model->source_count++];

        if (i + 1 == MODEL_SOURCES && recording->source_count > MODEL_SOURCES)
            text_print(name, sizeof model->sources[0], "%d more", recording->source_count - i);
        else
            text_print(name, sizeof model->sources[0], "%s", recording->sources[i].name);
    }
}

static void warn_of_legs(const struct fit_problem *problem, struct fit *fit)
{
    for (int n = 0; n < fit->leg_count; n++) {
        const struct fit_leg *leg = &fit->legs[n];

        if (leg->rms_error > poor_fit * problem->volt)
            warnings_add(&fit->warnings,
                         "the model misses %s by %.0f mV RMS; check that it is of the same kind of "
                         "cell, and begins full",
                         leg->source, 1000 * leg->rms_error);
        if (fabs(leg->extra_capacity) > unlike_capacity)
            warnings_add(
                &fit->warnings,
                "the cell in %s holds %.0f %% %s than the model's; it may be another cell, "
                "or of another age",
                leg->source, 100 * fabs(leg->extra_capacity),
                leg->extra_capacity > 0 ? "more" : "less");
    }
}

static void warn_of_gaps(const struct fit_problem *problem, struct fit *fit)
{
    const struct model *model = fit->model;
    double sustained = 0;

    for (int column = 0; column < model->columns; column++)
        sustained = fmax(sustained, model->range.sustained[column]);
    if (problem->tested_count == 1)
        warnings_add(
            &fit->warnings,
            "all tests are near %s; at other temperatures the model follows a typical cell",
            QUANTITY(problem->tested[0], UNIT_CELSIUS));
    if (model->range.voltage[0] > shallow_end * model->range.voltage[1])
        warnings_add(
            &fit->warnings,
            "no discharge goes below %s, so the model may hold only a part of the cell's charge",
            QUANTITY(model->range.voltage[0], UNIT_VOLT));
    if (problem->one_load)
        warnings_add(
            &fit->warnings,
            "discharges at one current cannot tell resistance from open-circuit voltage, so other "
            "loads are a guess; add a discharge at another current, or pulses");
    if (sustained < -0.02 * model->range.current[0])
        warnings_add(&fit->warnings,
                     "no load lasts for minutes, so long loads are a guess; add a plain discharge");
}

static bool fit_points(struct fit *fit, const struct recording *recording, const struct legs *legs,
                       const struct fit_points *points, struct error *err)
{
    struct fit_problem problem;
    size_t loaded = 0;

    for (size_t i = 0; i < points->count; i++)
        loaded += points->points[i].current < 0;
    if (loaded < LEAST_POINTS) {
        error_set(err, ERROR_INPUT, "there are %zu readings under load, and a fit needs %d", loaded,
                  LEAST_POINTS);
        return error_remedy(err, "Log a whole discharge, with a row at least every few minutes.");
    }
    fit_problem_init(&problem, legs, points);

    bool ok = fit_solve(&problem);
    if (ok) {
        fit_make_tables(&problem, fit->model);
        fit_thermal(&problem, fit->model);
        find_range(&problem, &fit->model->range);
        fit->model->charger = usual_charger(legs);
        fit->first_tested = OUTER_COLUMNS;
        fit->tested = problem.tested_count;
        name_sources(recording, fit->model);
        judge(&problem, recording, fit);
        warn_of_legs(&problem, fit);
        warn_of_gaps(&problem, fit);
        ok = fit->model->range.rms_error < 5 * poor_fit * problem.volt;
    }
    fit_problem_free(&problem);
    if (ok)
        return true;
    error_set(err, ERROR_INPUT, "no model of one cell fits these data");
    return error_remedy(err,
                        "Check that all are of one kind of cell, and check their units and the "
                        "sign of the current with 'cellbench analyze'.");
}

struct fit *fit_model(struct recording *recording, bool from_full, struct error *err)
{
    struct fit *fit = alloc_array(1, sizeof *fit);
    struct fit_points points = { 0 };
    struct legs legs;

    fit->model = model_new();
    fit->rows = recording->count;
    recording_drop_false_readings(recording, &fit->warnings);

    bool ok = legs_find(recording, from_full, &legs, &fit->warnings, err);
    if (ok) {
        fit_points_choose(recording, &legs, &points);
        ok = fit_points(fit, recording, &legs, &points, err);
    }
    fit_points_free(&points);
    if (ok)
        return fit;
    fit_free(fit);
    return NULL;
}

void fit_free(struct fit *fit)
{
    if (!fit)
        return;
    warnings_free(&fit->warnings);
    free(fit->readings);
    free(fit->model);
    free(fit);
}
