#include "analysis/import/log_clock.h"

#include <math.h>

#include "lib/quantity.h"

static const double hour = 3600, day = 86400;
static const double longest_log = 100 * 365.25 * 86400;

/* A clock may be corrected by this much, and rows at a change of step may swap. */
static const double slip = 2;

/* A gap is at least this long, and this many times the usual interval. */
static const double least_gap = 120, gap_factor = 10;

/* The second longest of the recent intervals, so that one gap does not hide the next. */
static double usual_interval(const struct log_clock *clock)
{
    double longest = 0, second = 0;

    for (int i = 0; i < LOG_CLOCK_HISTORY; i++) {
        second = fmax(second, fmin(longest, clock->intervals[i]));
        longest = fmax(longest, clock->intervals[i]);
    }
    return clock->interval_count > 2 ? second : longest;
}

/* A log may take to a slower pace, which the next interval or the rest of the log shows. */
static bool is_gap(const struct log_clock *clock, double interval, const struct log_row *row,
                   const struct log_row *next)
{
    double regular = clock->rules.regular_interval;

    if (clock->rules.max_gap)
        return interval > clock->rules.max_gap;
    if (interval <= least_gap || (!clock->interval_count && !regular) ||
        interval <= gap_factor * (clock->interval_count ? usual_interval(clock) : regular))
        return false;

    double following = next ? stamp_difference(&row->time, &next->time) : 0;
    bool pace_changes = following > interval / 3 || following <= slip || row->new_step ||
                        clock->interval_count <= 2;
    return interval > 1.25 * regular || !pace_changes;
}

/* Whether an ordinary interval of this length would pass a full hour from midnight to 4, which is
 * when daylight saving begins and ends. */
static bool passes_changeover(const struct log_clock *clock, double interval)
{
    double usual = usual_interval(clock);
    double before = fmod(fmax(clock->last.value, clock->last.day_first), day);
    double next_hour = (floor(before / hour) + 1) * hour;

    return usual <= 1200 && interval >= 0 && interval <= 2 * usual + slip &&
           before + interval >= next_hour && fmod(next_hour, day) <= 4 * hour;
}

double clock_date_difference(const struct stamp *from, const struct stamp *to)
{
    if (to->kind == STAMP_NUMBER || from->no_time || to->no_time)
        return NAN;

    double difference = stamp_difference(from, to);
    return stamp_is_time_of_day(to) && difference < -2 * hour ? difference + day : difference;
}

struct stamp clock_on_date(const struct stamp *time, const struct stamp *date)
{
    if (date->kind != STAMP_DATE || !stamp_is_time_of_day(time))
        return *time;
    return (struct stamp){ .kind = STAMP_DATE,
                           .value = floor(date->value / day) * day + time->value,
                           .day_first = floor(date->day_first / day) * day + time->value,
                           .utc = date->utc };
}

static struct stamp in_order(const struct log_clock *clock, struct stamp stamp)
{
    if (stamp.kind == STAMP_DATE && clock->rules.dates == ORDER_MONTH_FIRST && !isnan(stamp.value))
        stamp.day_first = stamp.value;
    if (stamp.kind == STAMP_DATE && clock->rules.dates == ORDER_DAY_FIRST &&
        !isnan(stamp.day_first))
        stamp.value = stamp.day_first;
    return stamp;
}

/* A date may be written only where it changes. */
static struct stamp time_of(const struct log_clock *clock, const struct log_row *row)
{
    struct stamp time = row->time;

    if (clock->rules.time_of_date)
        time = clock_on_date(&time, log_row_has_date(row) ? &row->date : &clock->last);
    if (clock->rules.step_time && time.kind == STAMP_CLOCK)
        time.kind = STAMP_DURATION;
    return in_order(clock, time);
}

static bool is_wall_clock(const struct log_clock *clock, const struct stamp *stamp)
{
    /* 0:00:00 and its like begin a duration, which knows no daylight saving. */
    bool from_zero = clock->first.kind == STAMP_CLOCK && clock->first.value <= 60;

    return stamp->kind == STAMP_MERIDIEM || (stamp->kind == STAMP_DATE && !stamp->utc) ||
           (stamp->kind == STAMP_CLOCK && !from_zero);
}

static double remove_changeover(struct log_clock *clock, double interval, bool dateless)
{
    double back = interval + hour, forward = interval - hour;

    if (dateless && forward < -12 * hour)
        forward += day;
    if (fabs(interval) < hour / 2)
        return interval;
    clock->hour_changed = passes_changeover(clock, back) || passes_changeover(clock, forward);
    if (!clock->hour_changed)
        return interval;
    return back >= 0 && back < hour ? back : forward;
}

static bool read_interval(struct log_clock *clock, const struct stamp *stamp, double *interval,
                          struct error *err)
{
    const struct stamp *last = &clock->last;
    bool dateless = stamp_is_time_of_day(stamp) && last->kind != STAMP_DURATION;

    *interval = stamp_difference(last, stamp);
    if (isnan(*interval)) {
        error_set(err, ERROR_INPUT, "this time is not written like the one before");
        return error_remedy(err, "Write every time in the column in one form.");
    }
    if (dateless && stamp->kind == STAMP_CLOCK && floor(last->value / hour) == 12 &&
        floor(stamp->value / hour) == 1) {
        error_set(err, ERROR_INPUT, "the clock goes from 12 to 1, but has no AM and PM");
        return error_remedy(err, "Save the times with AM and PM, or on a 24-hour clock.");
    }

    bool wall_clock = is_wall_clock(clock, stamp);
    if (wall_clock)
        *interval = remove_changeover(clock, *interval, dateless);
    if (dateless && *interval < -2 * hour && (wall_clock || last->value > 22 * hour))
        *interval += day;
    return true;
}

/* What the wall clock says of the interval, unless that is `expected` but for its resolution or
 * for daylight saving. */
static double by_the_date(const struct log_clock *clock, const struct log_row *row, double expected)
{
    struct stamp date = in_order(clock, row->date);
    double clocked = clock_date_difference(&clock->last_date, &date);
    double slack = date.no_seconds ? 60 + slip : slip, off = fabs(clocked - expected);

    if (clock->rules.time_of_date || !(clocked >= 0) || off <= slack ||
        (!date.utc && fabs(off - hour) <= slack))
        return expected;
    return clocked;
}

/* Some cyclers write 0 in the first row of a step, and then go on counting. */
static bool is_stray(const struct log_clock *clock, const struct log_row *row,
                     const struct log_row *next)
{
    return !clock->rules.step_time && row->time.value == 0 && row->time.kind != STAMP_DATE &&
           next && stamp_difference(&clock->last, &next->time) >= 0;
}

/* The time starts again, at a new step or cycle or where the date shows that it does. */
static bool restart(struct log_clock *clock, const struct log_row *row, double *interval)
{
    struct stamp date = in_order(clock, row->date);
    double clocked = clock_date_difference(&clock->last_date, &date);
    bool at_boundary = (row->new_step || row->new_cycle) &&
                       (clock->rules.step_time || row->time.value < clock->last.value / 2);
    /* The date may have gone back by an hour at this very row. */
    bool dated = clocked >= -slip || fabs(clocked + hour - row->time.value) < 60;

    if (row->time.kind == STAMP_DATE || row->time.kind == STAMP_MERIDIEM ||
        clock->rules.time_of_date || row->time.value < 0 || !(isnan(clocked) ? at_boundary : dated))
        return false;
    *interval = by_the_date(clock, row, row->time.value);
    if (!clock->rules.step_time || isnan(clocked))
        log_totals_add(&clock->restarts, row->line);
    return true;
}

/* An elapsed time stands still while a test is paused, and so may fall behind the date. */
static void check_by_the_date(struct log_clock *clock, const struct log_row *row, double interval)
{
    double clocked = by_the_date(clock, row, interval);

    if (interval > 2 * clocked + least_gap)
        log_totals_add(&clock->leaps, row->line);
    else if (clocked > 2 * interval + hour / 2 && row->values[ROLE_CURRENT] != 0 && !row->new_step)
        log_totals_add(&clock->pauses, row->line);
}

static bool go_back(double interval, struct error *err)
{
    error_set(err, ERROR_INPUT, "the time goes back by %s", QUANTITY(-interval, UNIT_SECOND));
    return error_remedy(err, "Sort the rows by time, and keep each test in a file of its own or "
                             "name its --sheet. If this is the time within a step, name the test's "
                             "time with --column time=COLUMN.");
}

bool log_clock_advance(struct log_clock *clock, const struct log_row *row,
                       const struct log_row *next, struct error *err)
{
    struct stamp stamp = time_of(clock, row);
    double interval = 0;
    bool restarted = !clock->started;

    clock->after_gap = clock->hour_changed = false;
    if (!clock->started)
        clock->first = stamp;
    else if (!read_interval(clock, &stamp, &interval, err))
        return false;
    if (interval < 0 && is_stray(clock, row, next)) {
        log_totals_add(&clock->strays, row->line);
        return true;
    }
    if (clock->started &&
        (interval < -slip || (clock->rules.step_time && (row->new_step || interval < 0))))
        restarted = restart(clock, row, &interval);
    else if (log_row_has_date(row))
        check_by_the_date(clock, row, interval);
    if (interval < -slip)
        return go_back(interval, err);
    if (!(clock->elapsed + interval < longest_log)) {
        error_set(err, ERROR_INPUT, "this time is more than 100 years after the first row's");
        return error_remedy(err, "Correct it, or give the unit with --column time=COLUMN:UNIT.");
    }
    clock->started = true;
    clock->last_date = in_order(clock, row->date);
    if (clock->hour_changed)
        log_totals_add(&clock->hour_changes, row->line);
    /* After a slip, time stands still until the stamps have caught up. */
    if (interval > 0 || restarted || clock->hour_changed)
        clock->last = stamp;
    if (interval > 0) {
        clock->after_gap = is_gap(clock, interval, row, next);
        clock->intervals[clock->interval_count++ % LOG_CLOCK_HISTORY] = interval;
        clock->elapsed += interval;
    }
    return true;
}
