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

/* The nth best column that the mapping or the dialect names for a role; its index is -1 if there
 * are no more. */
struct log_column log_header_column(const struct log_header *header, const struct dialect *dialect,
                                    const struct log_options *options, enum role role, int nth);

enum { LOG_MAX_GUESSES = 16 };

/* The columns whose names mean that role and that no other role has, best first. */
size_t log_header_guesses(const struct log_header *header, const struct log_layout *layout,
                          enum role role, struct log_column guesses[LOG_MAX_GUESSES]);

/* Whether a role other than `except` has that column. */
bool log_is_taken(const struct log_layout *layout, int index, enum role except);

#endif
