#include "analysis/import/log_timing.h"

#include <math.h>

static const double hour = 3600, day = 86400;

/* A span is long enough for the resolution of both columns not to matter. */
static const double least_span = 30, least_span_without_seconds = 1200;
enum { LEAST_SPAN_INTERVALS = 5, LEAST_SPANS_AGAINST = 3 };

static double least_span_for(const struct stamp *date)
{
    return date->no_seconds ? least_span_without_seconds : least_span;
}

static void close_span(struct timing *timing)
{
    struct log_unit unit;
    int i = 0;

    if (log_unit_near(ROLE_TIME, timing->scale * timing->span_clocked / timing->span_elapsed,
                      &unit)) {
        while (timing->votes[i].count && timing->votes[i].unit.scale != unit.scale)
            i++;
        timing->votes[i].unit = unit;
        timing->votes[i].count++;
    }
    timing->spans++;
    timing->elapsed += timing->span_elapsed;
    timing->clocked += timing->span_clocked;
    timing->span_elapsed = timing->span_clocked = 0;
    timing->span_intervals = 0;
}

static void compare_with_clock(struct timing *timing, const struct log_row *row, double interval)
{
    double clocked = clock_date_difference(&timing->last_date, &row->date);

    if (!(interval >= 0 && clocked >= 0))
        return;
    timing->span_elapsed += interval;
    timing->span_clocked += clocked;
    timing->span_intervals += interval > 0;
    if (interval > 0 && clocked > 0 && timing->span_intervals >= LEAST_SPAN_INTERVALS &&
        timing->span_clocked >= least_span_for(&row->date))
        close_span(timing);
}

/* One row at zero among rising times is a stray, and no new start. */
static void count_restarts(struct timing *timing, const struct log_row *row, double interval)
{
    timing->step_changes += row->new_step;
    timing->resumptions += row->time.value >= timing->before_restart && !(interval < 0);
    timing->before_restart = NAN;

    bool midnight = timing->last.kind == STAMP_CLOCK && timing->last.value >= 23 * hour;
    if (interval < 0 && row->time.kind != STAMP_DATE && row->time.kind != STAMP_MERIDIEM &&
        row->time.value < timing->last.value / 2 && !midnight &&
        (row->new_step || !timing->step_changes)) {
        timing->restarts++;
        timing->before_restart = timing->last.value;
    }
}

static bool is_time_of_date(const struct timing *timing, const struct log_row *row, double interval)
{
    const struct stamp *date = &row->date;

    if (!stamp_is_time_of_day(&row->time) || date->kind != STAMP_DATE)
        return stamp_is_time_of_day(&row->time) && !log_row_has_date(row);
    if (!date->no_time)
        return fabs(fmod(fmax(date->value, date->day_first), day) - row->time.value) < 60;

    /* A duration from zero runs on when the date turns, and a start date stays at midnight. */
    double days = stamp_difference(&timing->last_date, date);
    bool from_zero = timing->first.kind == STAMP_CLOCK && timing->first.value <= 60;
    if (days > 0 && from_zero && interval >= 0 && timing->interval > 0 && timing->interval < hour &&
        interval <= 2 * timing->interval)
        return false;
    return !(days == 0 && interval < -2 * hour);
}

static void note_date_order(struct timing *timing, const struct stamp *date,
                            const struct stamp *before)
{
    if (date->kind != STAMP_DATE)
        return;
    timing->month_first = timing->month_first || isnan(date->day_first);
    timing->day_first = timing->day_first || isnan(date->value);
    timing->date_changes +=
        before->kind == STAMP_DATE &&
        fabs((date->value - before->value) - (date->day_first - before->day_first)) > hour;
}

double timing_add(struct timing *timing, const struct log_row *row)
{
    bool first = !timing->intervals++;
    double interval = first ? NAN : stamp_difference(&timing->last, &row->time);

    if (first) {
        timing->first = row->time;
        timing->before_restart = NAN;
        timing->apart_from_date = !log_row_has_date(row);
    }
    timing->apart_from_date = timing->apart_from_date || !is_time_of_date(timing, row, interval);
    note_date_order(timing, &row->time, &timing->last);
    note_date_order(timing, &row->date, &timing->last_date);
    if (!timing->apart_from_date) {
        struct stamp from = clock_on_date(&timing->last, &timing->last_date);
        struct stamp to = clock_on_date(&row->time, &row->date);
        interval = first ? NAN : stamp_difference(&from, &to);
    } else if (!first) {
        count_restarts(timing, row, interval);
        if (log_row_has_date(row))
            compare_with_clock(timing, row, interval);
    }
    timing->last = row->time;
    timing->last_date = row->date;

    double before = timing->interval;
    if (!(interval > 0))
        return interval == 0 ? 0 : NAN;
    timing->interval = interval;
    if (fabs(interval - before) < 0.25 * interval && row->values[ROLE_CURRENT] != 0 &&
        interval > timing->regular_interval)
        timing->regular_interval = interval;
    return before && interval > 10 * before && interval > 1.25 * timing->regular_interval
               ? NAN
               : interval;
}

struct log_unit timing_unit(struct timing *timing)
{
    long long explained = 0;

    if (!timing->spans && timing->span_elapsed > 0 &&
        timing->span_clocked >= least_span_for(&timing->last_date) / 2)
        close_span(timing);
    for (int i = 0; i < TIMING_UNITS; i++) {
        if (2 * timing->votes[i].count > timing->spans)
            return timing->votes[i].unit;
        explained += timing->votes[i].count;
    }

    bool disagree = timing->spans >= LEAST_SPANS_AGAINST && 4 * explained < timing->spans;
    return (struct log_unit){ .scale = disagree ? NAN : 0 };
}

struct clock_rules timing_rules(const struct timing *timing)
{
    long long restarts = timing->restarts - timing->resumptions;

    return (struct clock_rules){
        .time_of_date = !timing->apart_from_date,
        .step_time = restarts > 0 &&
                     (timing->first.kind != STAMP_CLOCK || timing->first.value < hour) &&
                     3 * restarts > timing->step_changes && timing->resumptions <= 2 * restarts,
        .regular_interval = timing->regular_interval,
        .dates = timing->month_first == timing->day_first ? ORDER_BY_DATE
                 : timing->month_first                    ? ORDER_MONTH_FIRST
                                                          : ORDER_DAY_FIRST,
    };
}
