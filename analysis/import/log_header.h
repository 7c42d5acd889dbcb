/* log_header.h - matches one line of column names against a dialect and a user's mapping. */
#ifndef ANALYSIS_IMPORT_LOG_HEADER_H
#define ANALYSIS_IMPORT_LOG_HEADER_H

#include "analysis/import/log_layout.h"

struct log_header {
    size_t count;
    struct short_text names[LOG_MAX_COLUMNS], keys[LOG_MAX_COLUMNS];
};

/* False if the line has too few or too many fields to be a header. */
bool log_header_read(struct log_header *header, struct span line, char separator);

/* Whether any column has one of those names, written as in a dialect. */
bool log_header_has(const struct log_header *header, const char *names);

/* The nth best column for a role; its index is -1 if there are no more. */
struct log_column log_header_column(const struct log_header *header, const struct dialect *dialect,
                                    const struct log_options *options, enum role role, int nth);

#endif
