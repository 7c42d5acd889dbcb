#include "analysis/gauge/ocv.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"

enum { MAX_POINTS = 1024 };

void ocv_abandon(struct ocv_collector *collector)
{
    free(collector->curve.points);
    collector->curve = (struct ocv_curve){ 0 };
}

static void keep(struct findings *findings, struct ocv_curve curve)
{
    int at = 0;

    while (at < findings->ocv_count && findings->ocv[at].temperature < curve.temperature)
        at++;
    if (at < findings->ocv_count && findings->ocv[at].temperature == curve.temperature) {
        free(findings->ocv[at].points);
    } else if (findings->ocv_count == MAX_TEMPERATURES) {
        free(curve.points);
        return;
    } else {
        memmove(&findings->ocv[at + 1], &findings->ocv[at],
                (findings->ocv_count++ - at) * sizeof curve);
    }
    findings->ocv[at] = curve;
}

void ocv_finish(struct ocv_collector *collector, struct findings *findings)
{
    struct ocv_curve *curve = &collector->curve;

    if (curve->count >= 2 && curve->points[curve->count - 1].removed > 0) {
        curve->capacity = curve->points[curve->count - 1].removed;
        for (int i = 0; i < curve->count; i++)
            curve->points[i].fraction = 1 - curve->points[i].removed / curve->capacity;
        keep(findings, *curve);
        curve->points = NULL;
    }
    ocv_abandon(collector);
}

static void add_point(struct ocv_collector *collector, double removed, double voltage)
{
    struct ocv_curve *curve = &collector->curve;
    struct ocv_point point = { removed, NAN, voltage,
                               (voltage - collector->loaded_voltage) / collector->load_current,
                               collector->loaded_voltage };

    /* A rest with no pulse before it is the last one done again, or is the one at full. */
    if (isnan(collector->loaded_voltage) && curve->count > 0 &&
        removed - curve->points[curve->count - 1].removed < 0.001 * removed + 0.0005) {
        point.resistance = curve->points[--curve->count].resistance;
        point.loaded_voltage = curve->points[curve->count].loaded_voltage;
    }
    if (curve->count == 0 && isnan(collector->loaded_voltage))
        point.removed = 0;

    if (curve->count == MAX_POINTS) {
        curve->count /= 2;
        for (int i = 0; i < curve->count; i++)
            curve->points[i] = curve->points[2 * i];
    }
    curve->points[curve->count++] = point;
    collector->loaded_voltage = NAN;
}

void ocv_add(struct ocv_collector *collector, const struct sample *sample, double charge,
             struct findings *findings)
{
    struct ocv_curve *curve = &collector->curve;

    /* Going back to an earlier phase or cycle is a repeat, not the end of the curve. */
    if (curve->points && (sample->phase == PHASE_STORAGE ||
                          (sample->phase == PHASE_OCV && sample->cycle > collector->cycle)))
        ocv_finish(collector, findings);
    if (sample->phase != PHASE_OCV)
        return;

    if (sample->mark == MARK_FULL) {
        ocv_abandon(collector);
        curve->points = alloc_array(MAX_POINTS, sizeof *curve->points);
        collector->cycle = sample->cycle;
        collector->full = charge;
        collector->loaded_voltage = NAN;
    } else if (sample->mark == MARK_LOADED) {
        collector->loaded_voltage = sample->voltage;
        collector->load_current = -sample->current;
        collector->loaded_time = sample->time;
    } else if (sample->mark == MARK_OPEN_CIRCUIT && curve->points && !isnan(sample->voltage)) {
        curve->temperature = sample->set_point;
        curve->current = collector->load_current;
        curve->rest = sample->time - collector->loaded_time;
        add_point(collector, collector->full - charge, sample->voltage);
    }
}

static void join_pulses(const struct ocv_curve *curve, double current, struct curves *curves)
{
    const struct ocv_point *first = &curve->points[1], *last = &curve->points[curve->count - 1];

    curves->temperature = curve->temperature;
    curves->active_time = curve->capacity / current * 3600;
    curves->rebound = last->voltage - last->loaded_voltage;
    curves->rebound_time = curve->rest;
    trace_clear(&curves->charge);
    trace_clear(&curves->discharge);
    for (const struct ocv_point *point = curve->points; point <= last; point++) {
        /* No pulse ends at full, so there the first pulse's drop stands in. */
        double voltage = point < first ? point->voltage - (first->voltage - first->loaded_voltage)
                                       : point->loaded_voltage;

        if (!isnan(voltage))
            trace_add(&curves->discharge,
                      (struct trace_point){ point->removed / current * 3600,
                                            curve->capacity - point->removed, voltage, -current,
                                            point->removed / current * 3600 });
    }
}

void ocv_make_discharges(struct findings *findings)
{
    struct conditions *conditions = &findings->conditions;

    if (findings->curves_count > 0 || findings->ocv_count == 0)
        return;

    const struct ocv_curve *warmest = &findings->ocv[findings->ocv_count - 1];
    if (isnan(conditions->active_current))
        conditions->active_current = warmest->current;
    if (isnan(conditions->active_empty_voltage))
        conditions->active_empty_voltage = warmest->points[warmest->count - 1].loaded_voltage;
    findings->curves_count = findings->ocv_count;
    findings->curves = alloc_array(findings->ocv_count, sizeof *findings->curves);
    for (int i = 0; i < findings->ocv_count; i++)
        join_pulses(&findings->ocv[i], conditions->active_current, &findings->curves[i]);
    warnings_add(&findings->warnings,
                 "the discharge is pieced together from the ends of pulses; under a steady load "
                 "the voltage is lower, so the warning comes earlier");
}
