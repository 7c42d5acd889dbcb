/* columns.h - makes the tables out of the pass at each temperature. */
#ifndef ANALYSIS_GAUGE_COLUMNS_H
#define ANALYSIS_GAUGE_COLUMNS_H

#include "analysis/gauge/analysis.h"
#include "analysis/gauge/pass.h"

/* Fills in the tables and all that follows from them. findings must have its source and break-in.
 * Sorts the passes, and drops those that give no column. */
void columns_make(struct passes *passes, const struct analysis_options *options,
                  struct findings *findings);

/* For passes that give no tables: fills in the curves and conditions alone. */
void columns_curves_only(struct passes *passes, struct findings *findings);

#endif
