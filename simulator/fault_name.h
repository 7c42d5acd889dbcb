/* fault_name.h - a fault as it is typed, which may carry a size: "leak=5mA". */
#ifndef SIMULATOR_FAULT_NAME_H
#define SIMULATOR_FAULT_NAME_H

#include <stdbool.h>

#include "lib/error.h"

struct sim_fault {
    char name[32];
    double size; /* NAN if none was given */
};

/* Checks the size only: whether there is such a fault depends on its target. */
bool sim_fault_parse(struct sim_fault *fault, const char *text, struct error *err);

#endif
