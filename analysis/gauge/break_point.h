/* break_point.h - the two straight lines that stand for a charge curve. */
#ifndef ANALYSIS_GAUGE_BREAK_POINT_H
#define ANALYSIS_GAUGE_BREAK_POINT_H

#include "analysis/gauge/pass.h"

/* The break point, up to `most`, whose lines leave the least squared error in charge. NAN if there
 * is no curve. */
double break_point_fit(const struct trace *charge, double most);

/* Fills in the break point, the fit and the times from break to full. given may be NAN. */
void break_point_apply(const struct passes *passes, double given, struct findings *findings);

#endif
