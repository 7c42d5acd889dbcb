/* log_rows.h - the rows of a log's table as values in the project's units. */
#ifndef ANALYSIS_IMPORT_LOG_ROWS_H
#define ANALYSIS_IMPORT_LOG_ROWS_H

#include "analysis/import/log_layout.h"

/* How often something happened, and where first. */
struct log_totals {
    long long count, line;
};

static inline void log_totals_add(struct log_totals *totals, long long line)
{
    if (!totals->count++)
        totals->line = line;
}

struct log_row {
    struct stamp time;         /* a number is in seconds */
    double values[ROLE_COUNT]; /* of the roles that are numbers; NAN if missing */
    bool after_summary;
    enum action action;
    enum phase phase;
    enum mark mark;
    unsigned flags;
};

/* The meaning of a column's latest word, which the next row mostly repeats. */
struct log_word {
    char bytes[24];
    size_t length;
    int meaning;
};

struct log_rows {
    struct lines lines;
    struct log_layout layout;
    struct log_row row;

    struct span *fields;
    size_t room, count, least_count;
    enum role numbers[ROLE_COUNT]; /* the roles that are there and are numbers */
    int number_count;
    struct log_word mode, phase;
    bool any_row;
    struct error stray; /* why the first of the `footer` lines is not a row */

    /* Lines that were left out, and rows that lacked something. */
    struct log_totals cut_off, footer, timeless, incomplete, unknown_label;
};

/* Start with rows zeroed. Free it after a failure too. */
bool log_rows_open(struct log_rows *rows, FILE *file, const char *name,
                   const struct log_options *options, struct error *err);
void log_rows_free(struct log_rows *rows);

/* Fills rows->row. */
enum line_result log_rows_next(struct log_rows *rows, struct error *err);

/* That row's field; empty if there is none. */
struct span log_rows_field(const struct log_rows *rows, enum role role);

#endif
