/* offset.h - what a current offset has done to the count of charge, and how sure the points are. */
#ifndef ANALYSIS_GAUGE_OFFSET_H
#define ANALYSIS_GAUGE_OFFSET_H

#include "analysis/gauge/analysis.h"
#include "analysis/gauge/pass.h"

/* The steady drift of the empty points, apart from what the changing capacity explains, and its
 * standard deviation. False if the cycles are too few. */
bool offset_from_break_in(const struct break_in_cycle *cycles, size_t count, double *drift,
                          double *uncertainty);

/* Weighs the break-in against the direct measurements, and fills in findings->offset. */
void offset_judge(const struct analysis_options *options, const struct passes *passes,
                  struct findings *findings);

/* Fills in the basis and each point's uncertainty. */
void offset_uncertainties(const struct analysis_options *options, const struct passes *passes,
                          struct findings *findings);

#endif
