#include "analysis/gauge/finder.h"

#include "analysis/gauge/halves.h"

/* How far from the log's highest full and lowest empty voltage a point may be, as shares of the
 * window between them. A discharge ends steeply, so its last row can be well short of the limit. */
static const double FULL_SLACK = 0.05, EMPTY_SLACK = 0.25;
/* Two discharges ended alike if their voltages are within this share of the window. */
static const double SAME_END = 0.05;
/* A pulse has neither this share of the longest swing nor this share of the voltage as window. */
static const double LEAST_DEPTH = 0.2, LEAST_WINDOW = 0.1;
/* After so many seconds of rest, a cell that is so many degrees off is not just self-heated. */
static const double SOAK_TIME = 1200, SOAK_CHANGE = 4;
/* More than the heat that a charge leaves in a cell. */
static const double STILL_COOLING = 2.4;

static double window(const struct finder *finder)
{
    return finder->top_voltage - finder->bottom_voltage;
}

static double depth(const struct pass *pass)
{
    return pass->curves.discharge.points[0].charge - pass_end(pass)->charge;
}

static bool is_deep(const struct finder *finder, const struct pass *pass)
{
    return depth(pass) >= LEAST_DEPTH * finder->longest;
}

static bool is_complete(const struct finder *finder, const struct pass *pass)
{
    return is_deep(finder, pass) && window(finder) >= LEAST_WINDOW * finder->top_voltage &&
           pass->point[ROW_FULL].voltage >= finder->top_voltage - FULL_SLACK * window(finder) &&
           pass->point[ROW_ACTIVE_EMPTY].voltage <=
               finder->bottom_voltage + EMPTY_SLACK * window(finder);
}

static bool tapered(const struct pass *pass)
{
    return pass->point[ROW_FULL].current < 0.5 * pass->charge_current;
}

/* A cycle that was stopped early does not displace one that ran to its end. */
static bool falls_short(const struct finder *finder, const struct pass *pass,
                        const struct pass *kept)
{
    bool ends_higher =
        pass_end(pass)->voltage > pass_end(kept)->voltage + SAME_END * window(finder);

    return depth(pass) < 0.98 * depth(kept) && (ends_higher || (tapered(kept) && !tapered(pass)));
}

static void take_charge(const struct charging *charging, struct pass *pass)
{
    pass->point[ROW_FULL] = charging->end;
    pass->charge_time = charging->duration;
    pass->charge_current = charging->peak;
    pass->start_temperature = charging->start_temperature;
    trace_copy(&pass->curves.charge, &charging->trace);
}

void finder_latest_charge(const struct finder *finder, struct pass *pass)
{
    if (finder->state == FINDER_CHARGING) {
        take_charge(&finder->charging, pass);
    } else if (finder->state == FINDER_DISCHARGING) {
        pass->charge_time = finder->present.charge_time;
        pass->charge_current = finder->present.charge_current;
        pass->start_temperature = finder->present.start_temperature;
        trace_copy(&pass->curves.charge, &finder->present.curves.charge);
    }
}

/* Just before the discharge the cell has had the longest to lose its own heat. But one that was
 * colder during the discharge had not yet cooled to its surroundings. */
static double surroundings(const struct discharging *discharging)
{
    double before = discharging->start.temperature, during = flow_temperature(&discharging->drawn);

    return isnan(before) || during < before - STILL_COOLING ? during : before;
}

static void take_discharge(const struct discharging *discharging, struct pass *pass)
{
    const struct moment *start = &discharging->start, *end = &discharging->end;
    const struct moment *active = &discharging->active;
    double tail = active->charge - end->charge;

    /* The smaller currents are a step down only if the main one had emptied the cell. */
    bool stepped = end->time > active->time &&
                   active->voltage - end->voltage < 0.4 * (start->voltage - end->voltage);
    bool worth_a_point = tail > 0.001 * (start->charge - end->charge);

    pass->point[ROW_ACTIVE_EMPTY] = stepped ? *active : *end;
    if (stepped && worth_a_point)
        pass->point[ROW_STANDBY_EMPTY] = *end;
    trace_copy(&pass->curves.discharge, &discharging->trace);
    trace_end_at(&pass->curves.discharge, moment_point(pass_end(pass)));
    pass_note_rest(pass, &discharging->rested);

    if (!pass->at_set_point)
        pass->curves.temperature = surroundings(discharging);
    if (pass->charge_current < REST_SHARE * discharging->level)
        pass->point[ROW_FULL] = NO_MOMENT;
}

static void follow_break_in(struct finder *finder, const struct pass *pass)
{
    const struct moment *empty = &pass->point[ROW_ACTIVE_EMPTY];

    if (spool_count(finder->break_in) == 0) {
        finder->break_in_temperature = pass->curves.temperature;
        finder->break_in_current = empty->current;
        finder->break_in_resumed = finder->discharging.resumed;
    }
    if (fabs(pass->curves.temperature - finder->break_in_temperature) > 3 ||
        fabs(empty->current / finder->break_in_current - 1) > 0.1)
        finder->break_in_over = true;
    /* After a rest a cell gives a little more, which would look like drift. */
    if (!finder->break_in_over && finder->discharging.resumed == finder->break_in_resumed)
        trend_add(finder->break_in, &pass->point[ROW_FULL], empty);
}

static void keep(struct finder *finder, struct pass *pass)
{
    bool complete = is_complete(finder, pass);

    if (complete && finder->count_lost) {
        finder->voided |= finder->passes.count > 0;
        finder->count_lost = false;
        passes_clear(&finder->passes);
    }

    struct pass *kept = passes_find(&finder->passes, pass->curves.temperature, pass->at_set_point);
    if (kept && is_complete(finder, kept)) {
        if (!complete || falls_short(finder, pass, kept))
            return;
    } else if (!complete && (!is_deep(finder, pass) || (kept && depth(pass) < 0.9 * depth(kept)))) {
        return;
    }

    const struct moment *earlier = &pass->earlier_empty;
    if (!(kept && pass_end(kept)->time == earlier->time) &&
        !(fabs(earlier->temperature - pass->curves.temperature) < 2 &&
          fabs(earlier->voltage - pass_end(pass)->voltage) < SAME_END * window(finder)))
        pass->earlier_empty = NO_MOMENT;
    if (complete) {
        follow_break_in(finder, pass);
        finder->end_voltage = pass_end(pass)->voltage;
    }
    passes_keep(&finder->passes, pass);
}

static void end_discharge(struct finder *finder)
{
    struct pass *pass = &finder->present;

    take_discharge(&finder->discharging, pass);

    double voltage = pass->point[ROW_ACTIVE_EMPTY].voltage;
    if (finder->bottom_voltage == 0 || voltage < finder->bottom_voltage)
        finder->bottom_voltage = voltage;
    keep(finder, pass);

    struct moment end = *pass_end(pass);
    pass_clear(pass);
    pass->earlier_empty = end;
}

static void end_charge(struct finder *finder)
{
    take_charge(&finder->charging, &finder->present);
    finder->top_voltage = fmax(finder->top_voltage, finder->charging.end.voltage);
}

/* What a cell gives after a soak at another temperature is no part of the discharge before. */
static bool resumes_elsewhere(const struct discharging *discharging, const struct moment *before,
                              const struct moment *row)
{
    return -row->current > REST_SHARE * discharging->level &&
           before->time - discharging->drawn_until >= SOAK_TIME &&
           fabs(before->temperature - discharging->start.temperature) > SOAK_CHANGE;
}

/* Both halves are followed all the time, since a reversal proves real only after it has begun. */
void finder_add(struct finder *finder, const struct moment *before, const struct moment *row,
                double set_point, double longest)
{
    finder->longest = longest;
    if (finder->state == FINDER_DISCHARGING &&
        resumes_elsewhere(&finder->discharging, before, row)) {
        end_discharge(finder);
        finder->discharging.peak = 0;
    }

    bool up = charging_add(&finder->charging, before, row);
    bool down = discharging_add(&finder->discharging, before, row);
    double reversal = LEAST_REVERSAL * finder->longest;

    if (finder->state == FINDER_UNSURE && (up || down)) {
        pass_clear(&finder->present);
        finder->state = up ? FINDER_CHARGING : FINDER_DISCHARGING;
    } else if (finder->state == FINDER_CHARGING && down &&
               finder->charging.end.charge - row->charge > reversal) {
        end_charge(finder);
        finder->state = FINDER_DISCHARGING;
    } else if (finder->state == FINDER_DISCHARGING && up &&
               row->charge - finder->discharging.end.charge > reversal) {
        end_discharge(finder);
        finder->state = FINDER_CHARGING;
    }

    if (finder->state == FINDER_CHARGING && up) {
        finder->discharging.peak = 0;
    } else if (finder->state == FINDER_DISCHARGING && down) {
        finder->charging.peak = 0;
        finder->present.at_set_point = !isnan(set_point);
        finder->present.curves.temperature = set_point;
    }
}

/* Whether the last tenth of the charge took far more than its share of the voltage. */
static bool ends_steeply(const struct discharging *discharging)
{
    const struct moment *start = &discharging->start, *end = &discharging->end;
    double tenth = end->charge + 0.1 * (start->charge - end->charge);
    int i = discharging->trace.count - 1;

    while (i > 0 && discharging->trace.points[i - 1].charge <= tenth)
        i--;
    return discharging->trace.points[i].voltage - end->voltage >
           0.2 * (start->voltage - end->voltage);
}

/* The rows stop here, perhaps with the load still on. */
static void break_off(struct finder *finder)
{
    const struct discharging *discharging = &finder->discharging;

    if (finder->state == FINDER_CHARGING)
        end_charge(finder);
    if (finder->state != FINDER_DISCHARGING)
        return;

    bool empty = finder->end_voltage != 0
                     ? discharging->end.voltage <= finder->end_voltage + SAME_END * window(finder)
                     : ends_steeply(discharging);
    if (discharging->flowing && !empty)
        finder->present.point[ROW_FULL] = NO_MOMENT;
    end_discharge(finder);
}

void finder_lose_count(struct finder *finder)
{
    break_off(finder);
    finder->state = FINDER_UNSURE;
    finder->charging.peak = finder->discharging.peak = 0;
    finder->break_in_over = spool_count(finder->break_in) > 0;
    finder->count_lost = true;
}

void finder_finish(struct finder *finder)
{
    struct passes *passes = &finder->passes;
    bool any_complete = false;

    break_off(finder);
    for (int i = 0; i < passes->count; i++)
        any_complete |= is_complete(finder, passes->at[i]);
    for (int i = passes->count - 1; i >= 0; i--) {
        struct pass *pass = passes->at[i];

        if (any_complete ? !is_complete(finder, pass) : !is_deep(finder, pass))
            passes_remove(passes, i);
        else if (!any_complete)
            pass->point[ROW_FULL] = NO_MOMENT;
    }
}
