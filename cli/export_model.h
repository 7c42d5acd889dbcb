/* export_model.h - the part of `cellbench export` that works from a cell model. */
#ifndef CLI_EXPORT_MODEL_H
#define CLI_EXPORT_MODEL_H

#include "analysis/export/model_export.h"
#include "cli/cli.h"

/* clang-format off */
#define CLI_PRODUCT_OPTIONS \
    { "load", "CURRENT", "the product's usual load, for a gauge's curve and capacity" }, \
    { "temperature", "TEMPERATURE", "the product's temperature (default: the tested one nearest to 25C)" }, \
    { "until", "VOLTAGE", "the voltage at which the product stops (default: where the tests did)" }, \
    { "taper", "CURRENT", "the current at which its charge ends, for bq274xx and max17055" }
/* clang-format on */

/* Whether the operand is a model's file, or the options ask for what only a model gives. */
bool export_wants_model(const struct cli_args *args);

/* Exports that file, or a fit of the run. Returns the exit status. */
int export_model(const struct cli_args *args);

#endif
