/* log_glitches.h - readings that failed, and that a logger wrote as 0, -999 or 65535. */
#ifndef ANALYSIS_IMPORT_LOG_GLITCHES_H
#define ANALYSIS_IMPORT_LOG_GLITCHES_H

#include "analysis/import/log_rows.h"

/* Start it zeroed. */
struct glitch_filter {
    bool begun;
    double voltage, current, temperature; /* the latest that were kept */
    double peak_current;
    struct log_totals rows; /* that lost a reading */
};

/* Makes such readings of the row NAN. next is NULL at the last row. */
void glitches_remove(struct glitch_filter *filter, struct log_row *row, const struct log_row *next);

#endif
