/* log_current.h - a row's current with its true sign, wherever that comes from. */
#ifndef ANALYSIS_IMPORT_LOG_CURRENT_H
#define ANALYSIS_IMPORT_LOG_CURRENT_H

#include "analysis/import/log_checks.h"

/* Start it zeroed. */
struct current_reader {
    bool begun;
    struct log_row last; /* kept only where a counter is needed */
    double current;      /* of that row */
    int direction;       /* of the latest row that had one, in this step */
    double charge;       /* by the counter, where there is no current */
    double undirected;   /* the largest current whose mode gave no direction */
};

/* next is NULL at the last row. */
double current_signed(struct current_reader *reader, const struct log_rules *rules,
                      const struct log_row *row, const struct log_row *next);

/* For a log that has a counter and no current. seconds have passed since the row before. */
double current_from_counter(struct current_reader *reader, const struct log_rules *rules,
                            const struct log_row *row, const struct log_row *next, double seconds);

#endif
