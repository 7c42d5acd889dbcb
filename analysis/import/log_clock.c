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

static bool is_gap(const struct log_clock *clock, double interval)
{
    if (clock->max_gap)
        return interval > clock->max_gap;
    return interval > least_gap && clock->interval_count &&
           interval > gap_factor * usual_interval(clock);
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

/* Of the two ways to read a pair of dates, the right one leaves them closer together. */
static double date_difference(const struct stamp *from, const struct stamp *to)
{
    double month_first = to->value - from->value, day_first = to->day_first - from->day_first;

    return isnan(day_first) || fabs(month_first) < fabs(day_first) ? month_first : day_first;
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

static bool find_interval(struct log_clock *clock, const struct stamp *stamp, double *interval,
                          struct error *err)
{
    const struct stamp *last = &clock->last;
    bool dateless = (stamp->kind == STAMP_CLOCK || stamp->kind == STAMP_MERIDIEM) &&
                    last->kind != STAMP_DURATION;

    *interval =
        stamp->kind == STAMP_DATE ? date_difference(last, stamp) : stamp->value - last->value;
    if ((stamp->kind == STAMP_DATE) != (last->kind == STAMP_DATE) ||
        (stamp->kind == STAMP_NUMBER) != (last->kind == STAMP_NUMBER) || isnan(*interval)) {
        error_set(err, ERROR_INPUT, "this time is not written like the one before");
        return error_remedy(err, "Write every time in the column in one form.");
    }
    if (dateless && stamp->kind == STAMP_CLOCK && floor(last->value / hour) == 12 &&
        floor(stamp->value / hour) == 1) {
        error_set(err, ERROR_INPUT, "the clock goes from 12 to 1, but has no AM and PM");
        return error_remedy(err, "Save the times with AM and PM, or on a 24-hour clock.");
    }
    if (is_wall_clock(clock, stamp))
        *interval = remove_changeover(clock, *interval, dateless);
    if (dateless && *interval < -2 * hour)
        *interval += day;
    if (*interval >= -slip)
        return true;
    error_set(err, ERROR_INPUT, "the time goes back by %s", QUANTITY(-*interval, UNIT_SECOND));
    return error_remedy(err, "Sort the rows by time, and keep each test in a file of its own. If "
                             "this is the time within a step, name the test's time with --column "
                             "time=COLUMN.");
}

bool log_clock_advance(struct log_clock *clock, const struct stamp *stamp, struct error *err)
{
    double interval;

    clock->after_gap = clock->hour_changed = false;
    if (!clock->started) {
        clock->started = true;
        clock->first = clock->last = *stamp;
        return true;
    }
    if (!find_interval(clock, stamp, &interval, err))
        return false;
    if (!(clock->elapsed + interval < longest_log)) {
        error_set(err, ERROR_INPUT, "this time is more than 100 years after the first row's");
        return error_remedy(err, "Correct it, or give the unit with --column time=COLUMN:UNIT.");
    }
    /* After a slip, time stands still until the stamps have caught up. */
    if (interval <= 0 && !clock->hour_changed)
        return true;
    clock->after_gap = is_gap(clock, interval);
    clock->intervals[clock->interval_count++ % LOG_CLOCK_HISTORY] = interval;
    clock->elapsed += interval;
    clock->last = *stamp;
    return true;
}
