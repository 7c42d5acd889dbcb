/* log_summary.h - how one log was read, for people to check. */
#ifndef ANALYSIS_IMPORT_LOG_SUMMARY_H
#define ANALYSIS_IMPORT_LOG_SUMMARY_H

#include "analysis/import/log_layout.h"

struct log_summary {
    const char *path, *dialect;
    long long rows;
    struct used_column {
        char name[64];
        int number;       /* from 1; 0 if the role has no column */
        const char *unit; /* NULL if it has none */
    } columns[ROLE_PHASE];
    const char *sign;   /* "as written", "reversed", "from the mode" or "from the counter" */
    const char *charge; /* "counter" or "current" */
    struct unused_column unused[LOG_MAX_UNUSED];
    size_t unused_count; /* may be more than those */
    char sheets[200];    /* that were read, with commas between them; empty unless a workbook */
};

#endif
