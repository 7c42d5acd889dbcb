/* compile.h - turns a description's keys into its model, and refuses one that is unsafe. */
#ifndef DRIVERS_INSTRUMENT_COMPILE_H
#define DRIVERS_INSTRUMENT_COMPILE_H

#include "drivers/instrument/layers.h"
#include "drivers/instrument/model.h"

/* Both fill a zeroed struct, which the caller frees after a failure too. */
bool compile_dialect(const struct scope *scope, struct dialect *dialect);
bool compile_output(const struct scope *scope, const struct description *description,
                    enum role role, struct output_model *output);

/* The figures of a capability; those that the description lacks are NAN. */
bool compile_ratings(const struct scope *scope, struct capability *can);

/* What the lines under one key may hold, as sets of variables. */
struct line_rules {
    const char *key;
    unsigned may_send, may_read;
    bool queries_only;
};

bool compile_sequence(const struct scope *scope, const struct line_rules *rules, bool modbus,
                      struct sequence *sequence);

#define VARIABLE(name) (1U << VAR_##name)

#endif
