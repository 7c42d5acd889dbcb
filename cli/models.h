/* models.h - where commands get a cell model: its file, or a fit of runs. */
#ifndef CLI_MODELS_H
#define CLI_MODELS_H

#include "analysis/model/fit.h"
#include "cli/sources.h"

/* NULL on failure; free() it. */
struct model *cli_read_model(const char *path, struct error *err);

/* Adds a run's samples as one source. */
bool cli_record_run(struct store_reader *reader, int64_t run, struct recording *recording,
                    struct error *err);

/* A current above zero, which may be a rate of the model's capacity. Leaves *value alone if the
 * option was not given. */
bool cli_model_current(const struct cli_args *args, const char *name, const struct model *model,
                       double *value, struct error *err);
/* The same for one temperature, and for a voltage below the full cell's. */
bool cli_model_temperature(const struct cli_args *args, double *value, struct error *err);
bool cli_model_voltage(const struct cli_args *args, const char *name, const struct model *model,
                       double *value, struct error *err);

/* Refuses an option that names a file to write if that is the input, which may be NULL. */
bool cli_spare_input(const struct cli_args *args, const char *option, const char *input,
                     struct error *err);

void cli_print_warnings(FILE *out, const struct warnings *warnings);

#endif
