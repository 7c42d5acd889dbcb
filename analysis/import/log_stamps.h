/* log_stamps.h - times, durations and dates in a log's fields. */
#ifndef ANALYSIS_IMPORT_LOG_STAMPS_H
#define ANALYSIS_IMPORT_LOG_STAMPS_H

#include "analysis/import/log_values.h"

struct stamp {
    enum {
        STAMP_NUMBER,   /* in the column's unit */
        STAMP_DURATION, /* 1d 02:18:47.4, 144:02:18 or 2h 5min */
        STAMP_CLOCK,    /* 13:05:00: a time of day, or a duration of less than a day */
        STAMP_MERIDIEM, /* 1:05:00 PM */
        STAMP_DATE,     /* seconds since 1970 as the writer's clock showed them */
    } kind;
    double value;
    /* A date's value reads the month first. Either is NAN if it cannot be read that way. */
    double day_first;
    bool utc;        /* the date had a zone */
    bool no_time;    /* the date had no time of day */
    bool no_seconds; /* the time of day had none */
};

/* What 12:05 means. */
enum short_time { SHORT_TIME_REFUSED, SHORT_TIME_HOURS, SHORT_TIME_MINUTES };

/* False unless the field holds one of those forms. */
bool span_stamp(struct span field, char point, enum short_time short_time, struct stamp *stamp);

/* Makes a date of a number that can only be a Unix time, in seconds or a finer unit. With
 * `serial`, a spreadsheet's count of days is one too. */
bool stamp_number_to_date(struct stamp *stamp, bool serial);

static inline bool stamp_is_time_of_day(const struct stamp *stamp)
{
    return stamp->kind == STAMP_CLOCK || stamp->kind == STAMP_MERIDIEM;
}

/* NAN if the two are not written alike. Of the two ways to read a pair of dates, the one that
 * leaves them closer together is taken. */
double stamp_difference(const struct stamp *from, const struct stamp *to);

#endif
