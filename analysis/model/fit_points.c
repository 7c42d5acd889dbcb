#include "analysis/model/fit_points.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/gauge/statistics.h"
#include "lib/alloc.h"

const double ladder_time_constants[LADDER] = { 0.12, 1, 9, 80, 600, 3000 };

/* A row's weight does not depend on how fast the log was written. After a step, each factor of e
 * in time counts as one reading. Moving charge counts too, since products draw sustained loads. */
static const double first_instant = 0.5, most_row_weight = 1.5, most_leg_step_weight = 1000;
static const double whole_discharge_weight = 200, volt_weight = 10;

/* The voltage of the full cell at rest says how full it is. */
static const double rested_full_weight = 50;

/* Rows are merged until they weigh this much, or more where there would be too many points. */
static const double least_point_weight = 0.25, most_points = 16000;

/* Shares of the capacity an hour. */
static const double rest_rate = 1.0 / 300, least_step_rate = 0.02;

static const double settling_time = 60;

enum { MOST_STEPS = 4096, PULSE_TEST_STEPS = 12 };

struct walker {
    const struct recording *recording;
    const struct legs *legs;
    struct fit_points *out;
    size_t room;
    struct fit_point now;
    double steady;     /* time since the latest step */
    double step_scale; /* holds a leg's steps to most_leg_step_weight */
    double quantum;
    size_t steps, leg_steps;
    double delays[MOST_STEPS], resistances[MOST_STEPS], temperatures[MOST_STEPS];
};

static bool is_step(const struct legs *legs, const struct recorded_row *row)
{
    double change = fabsf(row->current - row[-1].current);

    return change > 0.2 * fmaxf(fabsf(row->current), fabsf(row[-1].current)) &&
           change > least_step_rate * legs->capacity;
}

static double flow_time(const struct recorded_row *row)
{
    return later_current_time(row->time - row[-1].time, row->charge - row[-1].charge,
                              row[-1].current, row->current);
}

static void flow(struct walker *walker, double current, double duration)
{
    struct fit_point *now = &walker->now;
    double rate = current / walker->legs->capacity;

    for (int k = 0; k < LADDER; k++)
        now->filtered[k] =
            filter_current(now->filtered[k], current, duration, ladder_time_constants[k]);
    now->sustained = filter_current(now->sustained, current, duration, MODEL_SUSTAINED_TIME);
    if (fabs(rate) > rest_rate)
        now->hysteresis = hysteresis_after(now->hysteresis, rate * duration / 3600, HYSTERESIS_RISE,
                                           HYSTERESIS_FALL);
}

static void follow(struct walker *walker, const struct recorded_row *row)
{
    double later = flow_time(row);

    flow(walker, row[-1].current, row->time - row[-1].time - later);
    flow(walker, row->current, later);
}

static double step_weight(const struct legs *legs, const struct recorded_row *row, double *steady)
{
    bool step = is_step(legs, row);
    double before = step ? 0 : *steady;

    *steady = step ? flow_time(row) : before + row->time - row[-1].time;
    return fmin(most_row_weight, log((*steady + first_instant) / (before + first_instant)));
}

static double load_weight(const struct legs *legs, const struct recorded_row *row, double steady)
{
    double moved = fabs(row->current) * fmin(steady, row->time - row[-1].time) / 3600;
    double fallen = row->current < 0 && steady > 60 && !is_step(legs, row)
                        ? fmin(0.1, fmax(0, row[-1].voltage / row->voltage - 1.005))
                        : 0;

    return whole_discharge_weight * fmin(0.05, moved / legs->capacity) + volt_weight * fallen;
}

static void note_step(struct walker *walker, const struct recorded_row *row)
{
    walker->leg_steps += !walker->now.charging;
    walker->out->has_pulse_test |= walker->leg_steps >= PULSE_TEST_STEPS;
    if (walker->steps == MOST_STEPS)
        return;

    double resistance = (row->voltage - row[-1].voltage) / (row->current - row[-1].current);
    walker->delays[walker->steps] = walker->steady;
    /* An emptied cell rebounds by far more than its resistance explains. */
    walker->resistances[walker->steps] =
        resistance > 0 && walker->now.removed < 0.8 ? resistance : NAN;
    walker->temperatures[walker->steps++] = row->temperature;
}

static void emit(struct walker *walker, const struct recorded_row *row)
{
    struct fit_points *out = walker->out;
    struct fit_point *now = &walker->now;

    if (!out->points || out->count == walker->room) {
        walker->room = walker->room ? 2 * walker->room : 1024;
        out->points = alloc_resize(out->points, walker->room, sizeof *out->points);
    }

    const struct fit_point *before = &out->points[out->count > 0 ? out->count - 1 : 0];
    bool steady = out->count > 0 && before->leg == now->leg && row->current < 0 &&
                  walker->steady > row->time - before->time + settling_time &&
                  now->removed > before->removed;
    now->steepness =
        steady ? fabs(row->voltage - before->voltage) / fmax(1e-3, now->removed - before->removed)
               : 0;
    now->time = row->time;
    now->voltage = row->voltage;
    now->current = row->current;
    now->temperature = row->temperature;
    out->points[out->count++] = *now;
    if (!now->charging)
        out->leg_weight[now->leg] += now->weight;
    now->weight = 0;
}

static void walk_leg(struct walker *walker, int index)
{
    const struct leg *leg = &walker->legs->legs[index];
    const struct recorded_row *rows = walker->recording->rows;
    struct fit_point *now = &walker->now;
    double capacity = walker->legs->capacity;
    double refill = leg->refilled ? rows[leg->end].charge - rows[leg->deepest].charge : 0;
    bool begun = false;

    now->leg = index;
    now->weight = leg->charged_here ? 0 : 1;
    walker->steady = 0;
    walker->leg_steps = 0;
    if (refill > 0)
        walker->out->leg_refill[index] = (leg->full_charge - rows[leg->end].charge) / capacity;
    for (size_t i = leg->first; i < leg->end; i++) {
        const struct recorded_row *row = &rows[i];
        bool last = i + 1 == leg->end, before_step = !last && is_step(walker->legs, row + 1);

        now->removed = (leg->full_charge - row->charge) / capacity;
        if (i > leg->first) {
            follow(walker, row);
            now->weight += walker->step_scale * step_weight(walker->legs, row, &walker->steady);
            now->weight += load_weight(walker->legs, row, walker->steady);
            if (is_step(walker->legs, row))
                note_step(walker, row);
        }
        walker->out->longest_steady = fmax(walker->out->longest_steady, walker->steady);
        now->refill = i > leg->deepest && refill > 0
                          ? fmin(1, (row->charge - rows[leg->deepest].charge) / refill)
                          : 0;

        /* The last reading before the first load is where the discharge curve begins. */
        bool begins = !begun && !last && row[1].current < -rest_rate * capacity;
        begun |= begins;
        if (begins)
            now->weight += fabs(now->sustained) < rest_rate * capacity ? rested_full_weight : 1;
        now->charging = begins ? row->current > rest_rate * capacity
                               : now->hysteresis > 0.05 && row->current > -rest_rate * capacity;
        /* An emptied cell rebounds by far more than its resistance elsewhere explains. */
        if (i > leg->deepest && !now->charging)
            now->weight = 0;
        if (now->weight >= walker->quantum ||
            (now->weight > 0 && (last || begins || i == leg->deepest)) ||
            (before_step && now->weight >= walker->quantum / 4))
            emit(walker, row);
    }
}

static double step_weight_of(const struct walker *walker, const struct leg *leg, double *load)
{
    double steady = 0, sum = 0;

    for (size_t i = leg->first + 1; i < leg->end; i++) {
        sum += step_weight(walker->legs, &walker->recording->rows[i], &steady);
        *load += load_weight(walker->legs, &walker->recording->rows[i], steady);
    }
    return sum;
}

void fit_points_choose(const struct recording *recording, const struct legs *legs,
                       struct fit_points *points)
{
    struct walker *walker = alloc_array(1, sizeof *walker);
    double scales[RECORDING_MAX_LEGS] = { 0 }, total = 0;
    size_t reached = 0;

    *points = (struct fit_points){ 0 };
    walker->recording = recording;
    walker->legs = legs;
    walker->out = points;
    for (int n = 0; n < legs->count; n++) {
        double weight = step_weight_of(walker, &legs->legs[n], &total);

        scales[n] = fmin(1, most_leg_step_weight / weight);
        total += fmin(weight, most_leg_step_weight);
    }
    walker->quantum = fmax(least_point_weight, total / most_points);
    for (int n = 0; n < legs->count; n++) {
        const struct leg *leg = &legs->legs[n];
        size_t start = recording->sources[leg->source].first;

        if (reached <= start) {
            walker->now = (struct fit_point){ 0 };
            reached = start + 1;
            /* A log that begins under load has had that load for a moment. */
            flow(walker, recording->rows[start].current, first_instant);
        }
        for (; reached <= leg->first; reached++)
            follow(walker, &recording->rows[reached]);
        walker->step_scale = scales[n];
        walk_leg(walker, n);
        reached = leg->end;
    }
    points->steps = walker->steps;
    points->step_delay = summarize(walker->delays, walker->steps).median;
    points->step_resistance = summarize(walker->resistances, walker->steps).median;
    points->step_temperature = summarize(walker->temperatures, walker->steps).median;
    free(walker);
}

void fit_points_free(struct fit_points *points)
{
    free(points->points);
    *points = (struct fit_points){ 0 };
}
