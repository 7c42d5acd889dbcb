/* log_options.h - what a user can say about logs that they do not say themselves. */
#ifndef ANALYSIS_IMPORT_LOG_OPTIONS_H
#define ANALYSIS_IMPORT_LOG_OPTIONS_H

#include "analysis/import/log_dialects.h"
#include "analysis/import/log_values.h"

struct column_mapping {
    enum { MAPPED_NOT, MAPPED_NAME, MAPPED_NUMBER, MAPPED_AWAY } how;
    struct short_text name;
    int number;           /* from 1 */
    struct log_unit unit; /* its scale is 0 if it was not given */
};

enum log_order { ORDER_BY_DATE, ORDER_MONTH_FIRST, ORDER_DAY_FIRST, ORDER_AS_GIVEN };

/* Zeroed, it says nothing. */
struct log_options {
    struct column_mapping columns[ROLE_COUNT];
    enum { POSITIVE_UNSTATED, POSITIVE_CHARGE, POSITIVE_DISCHARGE } positive;
    enum log_order order;
    double max_gap; /* 0 to judge by the rows before */
    /* For logs without a temperature: one for all, or one for each in the order given. */
    const double *temperatures;
    size_t temperature_count;
    /* For a load profile: the voltage may be missing, and is then NAN in every sample. */
    bool voltage_optional;
    const char *sheet; /* of a workbook; NULL to find those that hold the records */
};

/* Whether a log that lacks this column is refused. */
bool log_is_needed(const struct log_options *options, enum role role);

/* Adds "ROLE=COLUMN" or "ROLE=COLUMN:UNIT". COLUMN is a name, a number from 1 or "none". */
bool log_options_map(struct log_options *options, const char *text, struct error *err);

#endif
