/* doubts.h - carries a sample's doubt to the figures that rest on it. */
#ifndef ANALYSIS_GAUGE_DOUBTS_H
#define ANALYSIS_GAUGE_DOUBTS_H

#include "analysis/gauge/analysis.h"

/* Once the tables and cycles are made: lists the doubtful samples that were used, and warns of
 * each. */
void doubts_collect(const struct analysis_options *options, struct findings *findings);

#endif
