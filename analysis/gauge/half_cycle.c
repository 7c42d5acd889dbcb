#include "analysis/gauge/half_cycle.h"

/* What came before a current this many times larger was noise. */
static const double NOISE_RATIO = 20;
/* A taper never falls below this share of itself from one row to the next. */
static const double TAPER_STEP = 0.4;
/* The main current may waver by this much, and sag to SAG as it does into a resistor. */
static const double LEVEL_SHARE = 0.93, SAG = 0.6;
/* A fall of the voltage by this much shows a load that is too small to see in the current. */
static const double LOADED_VOLTS = 0.03;
/* A coarse counter may step back by this share of the half. */
static const double JITTER = 0.001;
/* More than a cell warms between two rows. */
static const double STRAY = 5;

/* Whether the charge between the last row with current and the next is worth counting to that row.
 * Between rows that are far apart, anything may have happened. */
static bool close_behind(const struct moment *end, const struct moment *row, double moved)
{
    return fabs(end->current) * (row->time - end->time) / 3600 < 0.02 * moved;
}

/* How long the row's current has been flowing, to judge by the charge that it has moved. */
static double onset(const struct moment *before, const struct moment *row)
{
    double needed = (row->charge - before->charge) * 3600 / row->current;

    return fmin(fmax(needed, 0), row->time - before->time);
}

static void begin_charging(struct charging *charging, const struct moment *before,
                           const struct moment *row)
{
    charging->flowing = false;
    charging->duration = 0;
    charging->start_charge = before->charge;
    charging->start_temperature = row->temperature;
    charging->end = *before;
    trace_clear(&charging->trace);
    trace_add(&charging->trace,
              (struct trace_point){ 0, before->charge, before->voltage, row->current, 0 });
}

bool charging_add(struct charging *charging, const struct moment *before, const struct moment *row)
{
    if (row->current > NOISE_RATIO * charging->peak)
        begin_charging(charging, before, row);
    else if (charging->peak == 0)
        return false;
    if (row->current > charging->peak)
        charging->peak = row->current;

    double moved = charging->end.charge - charging->start_charge;
    bool was_flowing = charging->flowing;

    charging->flowing = row->charge >= charging->end.charge - JITTER * moved &&
                        (row->current > REST_SHARE * charging->peak ||
                         (was_flowing && row->current > TAPER_STEP * before->current));
    if (!charging->flowing) {
        if (was_flowing && row->charge > charging->end.charge &&
            close_behind(&charging->end, row, moved))
            charging->end.charge = row->charge;
        return false;
    }

    charging->duration +=
        was_flowing && !row->after_gap ? row->time - before->time : onset(before, row);
    charging->end = *row;
    trace_add(&charging->trace, (struct trace_point){ charging->duration, row->charge, row->voltage,
                                                      row->current, charging->duration });
    return true;
}

static void begin_discharging(struct discharging *discharging, const struct moment *before,
                              const struct moment *row)
{
    discharging->level = -row->current;
    discharging->weight = 0;
    discharging->flowing = discharging->at_level = discharging->resumed = false;
    discharging->start = *before;
    /* The row before may be a stray one, or the last of another log. */
    if (row->after_gap || !(fabs(before->temperature - row->reading) < STRAY))
        discharging->start.temperature = row->reading;
    discharging->end = discharging->active = *before;
    discharging->drawn = (struct flow){ 0 };
    discharging->rested = NO_MOMENT;
    discharging->highest = -INFINITY;
    trace_clear(&discharging->trace);
    trace_add(&discharging->trace, moment_point(before));
}

/* A standby current can be as small as the offset, but only a load makes the voltage fall. */
static bool is_loaded(const struct discharging *discharging, const struct moment *before,
                      const struct moment *row)
{
    if (-row->current > REST_SHARE * discharging->level)
        return true;
    return (row->current < 0 || row->charge < before->charge) &&
           (row->voltage <= discharging->end.voltage ||
            row->voltage <= discharging->highest - LOADED_VOLTS);
}

static void follow_level(struct discharging *discharging, const struct moment *before,
                         const struct moment *row)
{
    double drawn = -row->current, moved = before->charge - row->charge;

    if (drawn > 0 && moved > 0) {
        struct flow flow = flow_of(moved, row->voltage, row->reading);

        flow_add(&discharging->drawn, &flow, 1);
        discharging->weight += moved;
        discharging->level += (drawn - discharging->level) * moved / discharging->weight;
    }
    discharging->at_level = drawn >= LEVEL_SHARE * discharging->level ||
                            (discharging->at_level && drawn >= LEVEL_SHARE * -before->current &&
                             drawn >= SAG * discharging->level);
    if (discharging->at_level) {
        discharging->resumed |=
            !discharging->flowing && discharging->end.time > discharging->start.time;
        discharging->active = *row;
        discharging->rested = NO_MOMENT;
    }
}

static void follow_rest(struct discharging *discharging, const struct moment *row, double moved)
{
    if (discharging->flowing && row->charge < discharging->end.charge &&
        close_behind(&discharging->end, row, moved)) {
        discharging->end.charge = row->charge;
        if (discharging->at_level)
            discharging->active.charge = row->charge;
    }
    discharging->flowing = discharging->at_level = false;
    if (row->voltage > discharging->highest)
        discharging->highest = row->voltage;
    if (fabs(row->current) <= REST_SHARE * discharging->level &&
        row->charge <= discharging->active.charge + JITTER * moved &&
        !(row->voltage <= discharging->rested.voltage))
        discharging->rested = *row;
}

bool discharging_add(struct discharging *discharging, const struct moment *before,
                     const struct moment *row)
{
    if (-row->current > NOISE_RATIO * discharging->peak)
        begin_discharging(discharging, before, row);
    else if (discharging->peak == 0)
        return false;
    if (-row->current > discharging->peak)
        discharging->peak = -row->current;
    trace_add(&discharging->trace, moment_point(row));

    double moved = discharging->start.charge - discharging->end.charge;
    if (row->charge > discharging->end.charge + JITTER * moved ||
        !is_loaded(discharging, before, row)) {
        follow_rest(discharging, row, moved);
        return false;
    }
    follow_level(discharging, before, row);
    if (-row->current > REST_SHARE * discharging->level)
        discharging->drawn_until = row->time;
    discharging->flowing = true;
    discharging->end = *row;
    discharging->highest = row->voltage;
    return true;
}
