/* fit_result.h - what `cellbench fit --json` prints. */
#ifndef ANALYSIS_EXPORT_FIT_RESULT_H
#define ANALYSIS_EXPORT_FIT_RESULT_H

#include <jansson.h>

#include "analysis/model/fit.h"

json_t *fit_json(const struct fit *fit);

#endif
