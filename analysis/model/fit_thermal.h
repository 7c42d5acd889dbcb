/* fit_thermal.h - how a cell warms itself. */
#ifndef ANALYSIS_MODEL_FIT_THERMAL_H
#define ANALYSIS_MODEL_FIT_THERMAL_H

#include "analysis/model/fit_problem.h"

/* Sets the model's thermal resistance and time constant, if the cell warmed enough to show them. */
void fit_thermal(const struct fit_problem *problem, struct model *model);

#endif
