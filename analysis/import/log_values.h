/* log_values.h - the names, numbers and times in a log's fields, as programs and people write them.
 */
#ifndef ANALYSIS_IMPORT_LOG_VALUES_H
#define ANALYSIS_IMPORT_LOG_VALUES_H

#include "analysis/import/log_lines.h"

struct short_text {
    char text[96];
};

/* Valid UTF-8 with plain spaces and dashes, trimmed and cut to fit. */
struct short_text span_text(struct span field);

/* Only the letters and digits, in lower case, so that "Current (mA)" and "current_ma" are equal. */
struct short_text span_key(struct span field);

/* point is the file's decimal mark, or 0 if it has none or both; a comma then counts only where it
 * cannot separate thousands. A field that is empty or says that there is no value is NAN. False for
 * anything else that is not a number. */
bool span_number(struct span field, char point, double *value);

/* The decimal mark that the field proves, or 0. With `small`, it is known to be below 1000. */
char span_decimal_mark(struct span field, bool small);

struct stamp {
    enum {
        STAMP_NUMBER,   /* in the column's unit */
        STAMP_DURATION, /* 1d 02:18:47.4 or 144:02:18 */
        STAMP_CLOCK,    /* 13:05:00: a time of day, or a duration of less than a day */
        STAMP_MERIDIEM, /* 1:05:00 PM */
        STAMP_DATE,     /* seconds since 1970 as the writer's clock showed them */
    } kind;
    double value;
    /* A date's value reads the month first. Either is NAN if it cannot be read that way. */
    double day_first;
    bool utc; /* the date had a zone */
};

/* False unless the field holds one of those forms. */
bool span_stamp(struct span field, char point, struct stamp *stamp);

#endif
