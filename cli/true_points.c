#include "cli/true_points.h"

#include <math.h>

static const struct true_point not_taken = { NAN, NAN, NAN, NAN, NAN, NAN, NAN, NULL };

static void forget(struct true_point *point)
{
    sim_snapshot_free(point->cell);
    *point = not_taken;
}

static void forget_column(struct true_column *column)
{
    forget(&column->full);
    forget(&column->active_empty);
    forget(&column->standby_empty);
}

static struct true_point *point_in(struct true_column *column, enum mark mark)
{
    return mark == MARK_FULL            ? &column->full
           : mark == MARK_ACTIVE_EMPTY  ? &column->active_empty
           : mark == MARK_STANDBY_EMPTY ? &column->standby_empty
                                        : NULL;
}

void true_points_note(struct true_points *points, const struct sample *sample, struct sim_rig *rig)
{
    if (sample->phase != PHASE_MEASURE || sample->cycle < 1 ||
        sample->cycle > TRUE_POINTS_MAX_COLUMNS)
        return;

    struct true_column *column = &points->at[sample->cycle - 1];
    struct true_point *point = point_in(column, sample->mark);
    if (!point)
        return;
    if (sample->mark == MARK_FULL) {
        forget_column(column);
        points->count = sample->cycle;
    }
    /* A charge may have a temperature of its own; the column's is that of its discharge. */
    column->set_point = sample->set_point;

    struct sim_truth truth = sim_rig_truth(rig);
    forget(point);
    *point = (struct true_point){
        .charge = truth.charge,
        .counted = truth.charge * (1 + truth.sense_error),
        .voltage = truth.driven_voltage,
        .current = truth.driven_current,
        .temperature = truth.temperature,
        .air = truth.air,
        .sense_error = truth.sense_error,
        .cell = sim_rig_snapshot(rig),
    };
}

void true_points_free(struct true_points *points)
{
    for (int i = 0; i < TRUE_POINTS_MAX_COLUMNS; i++)
        forget_column(&points->at[i]);
    points->count = 0;
}

double true_point_counted_at(const struct true_point *point, struct sim_ending ending)
{
    return point->cell ? sim_snapshot_charge_at(point->cell, ending) * (1 + point->sense_error)
                       : NAN;
}

static struct sim_ending ending_in(const struct profile *profile, enum mark mark,
                                   const struct true_point *point)
{
    if (mark == MARK_ACTIVE_EMPTY)
        return (struct sim_ending){ profile->active_empty, -profile->active_current, NAN };
    if (mark == MARK_STANDBY_EMPTY)
        return (struct sim_ending){ profile->standby_empty, -profile->standby_current, NAN };
    /* A charge that ends by time has no ending but the one that it met. */
    if (isnan(profile->taper))
        return (struct sim_ending){ point->voltage, point->current, NAN };
    return (struct sim_ending){ profile->charge_voltage, profile->taper, NAN };
}

static double charge_at(struct true_column column, enum mark mark, enum true_measure measure,
                        const struct profile *profile)
{
    const struct true_point *point = point_in(&column, mark);

    if (!point->cell)
        return NAN;
    if (measure == TRUE_IDEAL)
        return true_point_counted_at(point, ending_in(profile, mark, point));
    return measure == TRUE_COUNTED ? point->counted : point->charge;
}

static json_t *row(const struct true_points *points, enum mark mark, enum true_measure measure,
                   const struct profile *profile)
{
    enum mark zero = points->at[0].standby_empty.cell ? MARK_STANDBY_EMPTY : MARK_ACTIVE_EMPTY;
    double reference = charge_at(points->at[0], zero, measure, profile);
    json_t *values = json_array();

    for (int i = points->count - 1; i >= 0; i--) {
        double charge = charge_at(points->at[i], mark, measure, profile) - reference;
        json_array_append_new(values,
                              isnan(charge) ? json_null() : json_real(round(charge * 1e6) / 1e3));
    }
    return values;
}

json_t *true_points_tables(const struct true_points *points, enum true_measure measure,
                           const struct profile *profile)
{
    if (points->count == 0)
        return json_null();

    json_t *temperatures = json_array();
    for (int i = points->count - 1; i >= 0; i--)
        json_array_append_new(temperatures, json_real(points->at[i].set_point));
    return json_pack("{s:o, s:o, s:o, s:o}", "temperatures_c", temperatures, "full_mah",
                     row(points, MARK_FULL, measure, profile), "standby_empty_mah",
                     row(points, MARK_STANDBY_EMPTY, measure, profile), "active_empty_mah",
                     row(points, MARK_ACTIVE_EMPTY, measure, profile));
}
