/* model_writers.h - the formats behind model_export(). Each writes nothing when it fails. */
#ifndef ANALYSIS_EXPORT_MODEL_WRITERS_H
#define ANALYSIS_EXPORT_MODEL_WRITERS_H

#include "analysis/export/model_export.h"

enum { CURVE_POINTS = 101 };

/* A discharge from full to the empty voltage, at each whole percent of it from 0 to 100. */
struct model_curve {
    double temperature, current;
    double capacity, energy;
    double state[CURVE_POINTS], rested[CURVE_POINTS], loaded[CURVE_POINTS];
};

struct model_job {
    const struct model *model;
    struct product product;   /* with all but the load and the sense resistor filled in, if known */
    struct model_curve curve; /* at the product's temperature, under its load or a light one */
    json_t *result;           /* for write_provenance() and the writers of table_writers.h */
    struct warnings *warnings;
};

/* Adds a warning, to the result too. */
void model_job_warn(struct model_job *job, const char *format, ...) PRINTF_LIKE(2);

bool write_spice(FILE *out, struct model_job *job, struct error *err);
bool write_keithley(FILE *out, struct model_job *job, struct error *err);
bool write_bq274xx(FILE *out, struct model_job *job, struct error *err);
bool write_max17055(FILE *out, struct model_job *job, struct error *err);

#endif
