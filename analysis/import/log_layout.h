/* log_layout.h - finds the table in a log, and what its columns hold. */
#ifndef ANALYSIS_IMPORT_LOG_LAYOUT_H
#define ANALYSIS_IMPORT_LOG_LAYOUT_H

#include "analysis/import/log_options.h"

enum { LOG_MAX_PREAMBLE_LINES = 1000, LOG_MAX_PREAMBLE_BYTES = 262144 };

struct log_column {
    int index;            /* from 0; -1 if there is none */
    struct log_unit unit; /* its scale is 0 if nothing says */
    struct short_text name;
};

struct log_layout {
    const struct dialect *dialect;
    char separator, point; /* as for fields_split() and span_number() */
    struct log_column columns[ROLE_COUNT];
    size_t width;       /* fields in the header; LOG_MAX_COLUMNS if there is none */
    size_t indent;      /* empty fields that begin each row of a nested table */
    bool millivolts;    /* judged from the values, against the column's name */
    struct stamp start; /* a date from above the table, or else of another kind */
};

/* Reads ahead, and leaves `lines` just below the header and its units. */
bool log_layout_find(struct lines *lines, const struct log_options *options,
                     struct log_layout *layout, struct error *err);

static inline bool log_has(const struct log_layout *layout, enum role role)
{
    return layout->columns[role].index >= 0;
}

/* Whether those fields sum up a cycle or a step of a nested table. */
bool log_is_summary(const struct log_layout *layout, const struct span *fields, size_t count);

/* An input without a probe reads far outside this. */
static inline bool log_believable_temperature(double celsius)
{
    return celsius > -100 && celsius < 400;
}

#endif
