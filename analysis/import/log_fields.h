/* log_fields.h - the fields of the line that log_rows.c has split, as the values of its row. */
#ifndef ANALYSIS_IMPORT_LOG_FIELDS_H
#define ANALYSIS_IMPORT_LOG_FIELDS_H

#include "analysis/import/log_rows.h"

/* Empty if there is none. */
static inline struct span log_field(const struct log_rows *rows, enum role role)
{
    int index = rows->layout.columns[role].index;

    if (index < 0 || (size_t)index >= rows->count)
        return (struct span){ rows->lines.line.end, rows->lines.line.end };
    return rows->fields[index];
}

/* In the project's unit, from the field's own if it has one. */
bool log_field_number(const struct log_rows *rows, enum role role, double *value);

/* These two fill rows->row, but for its time. */
bool log_fields_read_numbers(struct log_rows *rows, struct error *err);
void log_fields_read_rest(struct log_rows *rows);

/* Says why the line's time is none. */
void log_explain_time(const struct log_rows *rows, struct error *err);
/* Puts the file and the line before the cause, and returns false. */
bool log_blame_line(const struct log_rows *rows, struct error *err);

#endif
