#include "analysis/gauge/cycle_splitter.h"

/* Seconds between rows in which a cell could be refilled, and that a half must last before the
 * change of its voltage is more than a pulse's. */
static const double LONG_GAP = 1800, LONG_HALF = 300;
/* Of the half's change of voltage: no cell gets this close to where it began by resting. A charge
 * ends with little overvoltage, so less of it comes back. */
static const double BACK_TO_FULL = 0.22, BACK_TO_EMPTY = 0.4;
/* Of the voltage: the least jump across the gap. */
static const double LEAST_JUMP = 0.08;

static struct turning_point point_at(const struct moment *row, const struct throughput *totals)
{
    return (struct turning_point){ row->time, row->charge, row->voltage, *totals };
}

static double swing(const struct cycle_splitter *splitter)
{
    return splitter->to.charge - splitter->from.charge;
}

static void close_half(struct cycle_splitter *splitter)
{
    struct half half = { .start = splitter->from.time,
                         .end = splitter->to.time,
                         .moved = splitter->to.totals,
                         .end_voltage = splitter->to.voltage,
                         .charging = swing(splitter) > 0,
                         .opens = splitter->opens };

    throughput_add(&half.moved, &splitter->from.totals, -1);
    spool_add(splitter->halves, &half);

    /* Starting the range afresh after a whole cycle keeps a count that drifts from stretching it.
     */
    if (fmin(fabs(swing(splitter)), splitter->last_swing) > splitter->longest / 2)
        splitter->lowest = splitter->highest = splitter->to.charge;
    splitter->last_swing = fabs(swing(splitter));
    splitter->from = splitter->to;
    splitter->opens = false;
}

/* The rest after the last half is part of it, but for its voltage. */
static void close_at(struct cycle_splitter *splitter, const struct moment *row,
                     const struct throughput *totals)
{
    double voltage = splitter->to.voltage;

    splitter->to = point_at(row, totals);
    splitter->to.voltage = voltage;
    close_half(splitter);
}

void cycle_splitter_begin(struct cycle_splitter *splitter, const struct moment *before,
                          const struct moment *row, const struct throughput *totals)
{
    if (splitter->halves)
        close_at(splitter, before, totals);
    else
        splitter->halves = spool_new(sizeof(struct half));
    splitter->from = point_at(before, totals);
    splitter->from.time = row->time;
    splitter->to = splitter->from;
    splitter->lowest = splitter->highest = before->charge;
    splitter->last_swing = 0;
    splitter->first_voltage = NAN;
    splitter->opens = true;
}

void cycle_splitter_add(struct cycle_splitter *splitter, const struct moment *row,
                        const struct throughput *totals)
{
    double step = row->charge - splitter->to.charge;

    if (isnan(splitter->first_voltage))
        splitter->first_voltage = row->voltage;
    if (step == 0)
        return;
    if (step * swing(splitter) < 0) {
        if (fabs(step) <= LEAST_REVERSAL * splitter->longest)
            return;
        close_half(splitter);
        splitter->first_voltage = row->voltage;
    }
    splitter->to = point_at(row, totals);
    if (row->charge < splitter->lowest)
        splitter->lowest = row->charge;
    if (row->charge > splitter->highest)
        splitter->highest = row->charge;
    if (splitter->highest - splitter->lowest > splitter->longest)
        splitter->longest = splitter->highest - splitter->lowest;
}

int cycle_splitter_unseen_half(const struct cycle_splitter *splitter, const struct moment *before,
                               const struct moment *row)
{
    if (!row->after_gap && row->time - before->time < LONG_GAP)
        return 0;

    const struct turning_point *from = &splitter->from, *to = &splitter->to;
    int direction = swing(splitter) < 0 ? 1 : -1;
    double depth = fabs(swing(splitter)), duration = to->time - from->time;
    double start =
        direction > 0 ? fmax(from->voltage, splitter->first_voltage) : splitter->first_voltage;
    double fall = direction * (start - to->voltage), short_of = direction * (start - row->voltage);

    if (duration < LONG_HALF || depth < splitter->longest / 4 ||
        fabs(row->charge - to->charge) > 0.1 * depth)
        return 0;
    /* A current the other way moves the voltage by itself. */
    if (direction * row->current > 0.05 * depth * 3600 / duration)
        return 0;
    return direction * (row->voltage - before->voltage) > LEAST_JUMP * row->voltage && fall > 0 &&
                   short_of < fall * (direction > 0 ? BACK_TO_FULL : BACK_TO_EMPTY)
               ? direction
               : 0;
}

struct spool *cycle_splitter_finish(struct cycle_splitter *splitter, const struct moment *last,
                                    const struct throughput *totals)
{
    if (!splitter->halves)
        return spool_new(sizeof(struct half));
    close_at(splitter, last, totals);
    return splitter->halves;
}
