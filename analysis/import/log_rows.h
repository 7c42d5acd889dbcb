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
    long long line;
    /* Until a column's unit is known, its numbers are as written. */
    struct stamp time;         /* a number is in seconds */
    struct stamp date;         /* by the wall clock; its kind is STAMP_NUMBER if there is none */
    double values[ROLE_COUNT]; /* of the roles that are numbers; NAN if missing */
    bool new_step, new_cycle;  /* the time in the step is read only in its first row */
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
    bool mode_named, mode_repeats; /* in the latest row; in any two rows running */
    bool any_row, below_header, serial_dates;
    double step, cycle; /* the latest that were written */
    struct error stray; /* why the first of the `footer` lines is not a row */

    /* Lines that were left out, and rows that lacked something. */
    struct log_totals cut_off, footer, between, timeless, incomplete, unknown_label;
};

/* These take the lines over, which must be at their start. Start with rows zeroed, and free it
 * after a failure too. The second call begins again, with the layout as it is by then. */
bool log_rows_open(struct log_rows *rows, struct lines lines, const struct log_options *options,
                   struct error *err);
bool log_rows_restart(struct log_rows *rows, struct lines lines, struct error *err);
void log_rows_free(struct log_rows *rows);

/* Fills rows->row. */
enum line_result log_rows_next(struct log_rows *rows, struct error *err);

static inline bool log_row_has_date(const struct log_row *row)
{
    return row->date.kind != STAMP_NUMBER;
}

#endif
