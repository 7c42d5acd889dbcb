/* predict_tables.h - note 2412's procedure, carried out on a model. Its samples go through the same
 * analysis as a run's. */
#ifndef ANALYSIS_MODEL_PREDICT_TABLES_H
#define ANALYSIS_MODEL_PREDICT_TABLES_H

#include "analysis/gauge/analysis.h"
#include "analysis/model/extrapolation.h"

struct table_request {
    /* The taper is NAN for a charge that ends when the cell is full, and the standby current for
     * no standby step. */
    struct conditions conditions;
    int count;
    double temperatures[MAX_TEMPERATURES];
    struct analysis_options options;
};

/* NULL on failure. The findings' warnings say that they are predicted, and where they extrapolate.
 */
struct findings *predict_tables(const struct model *model, const struct table_request *request,
                                bool *extrapolating, struct error *err);

#endif
