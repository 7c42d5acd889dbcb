/* model_export.h - a cell model in the forms that gauges and circuit simulators take. */
#ifndef ANALYSIS_EXPORT_MODEL_EXPORT_H
#define ANALYSIS_EXPORT_MODEL_EXPORT_H

#include <jansson.h>
#include <stdio.h>

#include "analysis/gauge/warnings.h"
#include "analysis/model/model.h"

/* These need a model. A model also gives devicetree, zephyr and c-header. */
#define MODEL_EXPORT_NAMES "meshtastic, spice, keithley-2281s, bq274xx, max17055"

/* The product that the gauge is for. NAN for what is not given. */
struct product {
    double load, temperature, empty_voltage;
    double taper, sense_resistor;
};

bool model_export_exists(const char *format);
bool model_export_needs_model(const char *format);

/* The format must exist. origin holds the keys of a result that say where the model is from:
 * "model" (its file), or a run's. The warnings are also in the export, where it has comments.
 * Writes nothing on failure. */
bool model_export(FILE *out, const char *format, const struct model *model,
                  const struct product *product, const json_t *origin, struct warnings *warnings,
                  struct error *err);

#endif
