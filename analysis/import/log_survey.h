/* log_survey.h - what a table's first rows show: its units, decimal mark and working probes.
 * Private to log_layout.c. */
#ifndef ANALYSIS_IMPORT_LOG_SURVEY_H
#define ANALYSIS_IMPORT_LOG_SURVEY_H

#include "analysis/import/log_header.h"

struct survey {
    struct lines *lines;
    const struct log_options *options;
    struct log_layout *layout;
    struct error *err;
    struct log_header header;
    struct line_place table; /* where the rows begin */
    size_t count;            /* of the fields of the row being previewed */
    struct span fields[LOG_MAX_COLUMNS];

    /* The line that came nearest to being a header, for the message if none is. */
    int nearest_found;
    long long nearest_line;
    enum role nearest_lacks;
};

/* Whether a log that lacks this column is refused. */
bool log_is_needed(const struct log_options *options, enum role role);

/* Splits the present line, for the two calls below. */
void survey_split_row(struct survey *survey);
struct span survey_field(const struct survey *survey, enum role role);
/* Whether the line holds a time, a voltage and a current. */
bool survey_is_data(const struct survey *survey);

/* Completes the layout once its header has been matched. */
bool survey_table(struct survey *survey);

#endif
