/* offset.h - what a current offset has done to the count of charge, and how sure the points are. */
#ifndef ANALYSIS_GAUGE_OFFSET_H
#define ANALYSIS_GAUGE_OFFSET_H

#include "analysis/gauge/analysis.h"
#include "analysis/gauge/pass.h"

/* Weighs the break-in against the direct measurements, and fills in findings->offset. */
void offset_judge(const struct analysis_options *options, const struct passes *passes,
                  struct findings *findings);

/* Fills in the basis and each point's uncertainty. */
void offset_uncertainties(const struct analysis_options *options, const struct passes *passes,
                          struct findings *findings);

#endif
