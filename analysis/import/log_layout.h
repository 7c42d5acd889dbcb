/* log_layout.h - finds the table in a log, and what its columns hold. */
#ifndef ANALYSIS_IMPORT_LOG_LAYOUT_H
#define ANALYSIS_IMPORT_LOG_LAYOUT_H

#include "analysis/import/log_options.h"
#include "analysis/import/log_stamps.h"

enum { LOG_MAX_PREAMBLE_LINES = 1000, LOG_MAX_PREAMBLE_BYTES = 262144 };

struct log_column {
    int index;            /* from 0; -1 if there is none */
    struct log_unit unit; /* its scale is 0 if nothing says */
    struct short_text name;
    int rank; /* of its name's meaning, as in log_names.h; 0 if a dialect or the user names it */
    double multiple; /* as in "(10 mA)", which the unit's scale includes; 0 if there is none */
};

enum { LOG_MAX_UNUSED = 8 };

/* A column that looks like one of a role, and is not read. */
struct unused_column {
    char name[64];
    int number;
    const char *looks_like;
};

struct log_layout {
    const struct dialect *dialect;
    char separator, point; /* as for fields_split() and span_number() */
    struct log_column columns[ROLE_COUNT];
    long long header_line, lines_above_rows;
    size_t width;       /* fields in the header; LOG_MAX_COLUMNS if there is none */
    size_t indent;      /* empty fields that begin each row of a nested table */
    bool small_volts;   /* mV or uV, judged from the values, against the column's name */
    struct stamp start; /* a date from above the table, or else of another kind */
    enum short_time short_time;
    bool step_time_only; /* the time's column is the step time's */
    /* For each role, a second column that fits as well as the chosen one. */
    struct short_text rivals[ROLE_CURRENT + 1];
    struct unused_column unused[LOG_MAX_UNUSED];
    size_t unused_count; /* may be more than those */
};

/* Reads ahead, and leaves `lines` just below the header and its units. */
bool log_layout_find(struct lines *lines, const struct log_options *options,
                     struct log_layout *layout, struct error *err);

static inline bool log_has(const struct log_layout *layout, enum role role)
{
    return layout->columns[role].index >= 0;
}

/* Takes a column out of use, and lists it among the unused. */
void log_layout_drop(struct log_layout *layout, enum role role);

/* Whether those fields sum up a cycle or a step of a nested table. */
bool log_is_summary(const struct log_layout *layout, const struct span *fields, size_t count);

/* An input without a probe reads outside this, such as -99.9. */
static inline bool log_believable_temperature(double celsius)
{
    return celsius > -98 && celsius < 400;
}

#endif
