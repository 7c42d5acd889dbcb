/* log_survey.h - what a table's first rows show: its units, decimal mark and working probes.
 * Private to the search for the layout. */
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

    bool counter_will_do; /* no line names a current */

    /* The line that came nearest to being a header, for the message if none is. */
    struct {
        int found;
        long long line;
        char separator;
        bool lacks[ROLE_COUNT];
    } nearest;
};

/* Splits the present line, for the two calls below. */
void survey_split_row(struct survey *survey);
struct span survey_field(const struct survey *survey, enum role role);
/* Whether the line holds a time, a voltage and a current. */
bool survey_is_data(const struct survey *survey);
/* Whether it names a current, and so is a better header than the line above. */
bool survey_repeats_names(const struct survey *survey);

/* Steps through the first rows; begin with lines->place at survey->table. A line that cannot be
 * read ends the preview, and is reported when its turn comes. */
bool survey_next_row(struct survey *survey);
struct span survey_field_at(const struct survey *survey, int index);

/* In log_roles.c: fills the roles for which a name is not proof enough, and lists the columns that
 * are left over. */
void survey_choose_columns(struct survey *survey);

/* In log_roles.c: refuses a table in which the rows of several cells take turns. */
bool survey_one_channel(struct survey *survey);

/* Completes the layout once its header has been matched. */
void survey_table(struct survey *survey);

#endif
