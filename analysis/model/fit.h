/* fit.h - a cell model from pulse tests, slow curves and plain discharges, in any mix.
 * docs/model.md has the method. */
#ifndef ANALYSIS_MODEL_FIT_H
#define ANALYSIS_MODEL_FIT_H

#include "analysis/model/recording.h"

/* A reading beside the finished model's voltage. */
struct fit_reading {
    double time, removed; /* since its leg was full, in s and Ah */
    double current, measured, modelled;
    bool charging;
};

/* One discharge from full, and the charge after it. Errors are weighted as in the fit. */
struct fit_leg {
    const char *source; /* the recording's */
    int number;         /* within its source, from 1; 0 if it is the only one */
    double temperature, depth, peak_current;
    double rms_error, worst_error, charge_rms_error; /* the last is NAN without a charge */
    /* As shares of the capacity: how much fuller than the model's cell it began, and how much more
     * its cell held. The modelled voltages allow for both. */
    double offset, extra_capacity;
    const struct fit_reading *readings;
    size_t count;
};

struct fit {
    struct model *model;
    struct fit_leg legs[RECORDING_MAX_LEGS];
    int leg_count;
    struct fit_reading *readings;
    size_t rows;              /* that were read */
    int first_tested, tested; /* which of the model's temperatures have data */
    struct warnings warnings;
};

/* from_full says that each source begins with a full cell. The recording must outlive the result.
 * NULL on failure. */
struct fit *fit_model(struct recording *recording, bool from_full, struct error *err);
void fit_free(struct fit *fit);

#endif
