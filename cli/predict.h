/* predict.h - the three forms of `cellbench predict`. */
#ifndef CLI_PREDICT_H
#define CLI_PREDICT_H

#include "cli/models.h"

bool predict_for_log(const struct cli_args *args, const struct model *model, struct error *err);
bool predict_for_load(const struct cli_args *args, const struct model *model, struct error *err);
bool predict_for_tables(const struct cli_args *args, const struct model *model, struct error *err);

/* Adds the keys that every prediction has. */
void predict_mark(json_t *result, const struct cli_args *args, const struct model *model,
                  bool extrapolating, const struct warnings *warnings);

/* An error unless the option was given. */
bool predict_needs(const struct cli_args *args, const char *option, const char *example,
                   struct error *err);

#endif
