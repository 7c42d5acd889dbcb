#include "simulator/fault_name.h"

#include <math.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"
#include "simulator/instrument/latency.h"

static const struct sized {
    const char *name;
    enum unit unit;
    double least, most;
} sized[] = {
    { "leak", UNIT_AMPERE, 0, 10 },
    { "creeping", UNIT_AMPERE, 0, 10 },
    { "bad-contact", UNIT_OHM, 0, 1e4 },
    { "protector", UNIT_VOLT, 0.1, 20 },
    { "protector-latching", UNIT_VOLT, 0.1, 20 },
    { "protector-high", UNIT_VOLT, 0.1, 20 },
    { "protector-current", UNIT_AMPERE, 1e-4, 100 },
    { "defrost", UNIT_CELSIUS, 0, 60 },
    { "stalls-short", UNIT_CELSIUS, 0, 60 },
    { "swings", UNIT_CELSIUS, 0, 30 },
    { "set-high", UNIT_VOLT, -2, 2 },
    { "voltmeter-high", UNIT_VOLT, -2, 2 },
    { "ammeter-high", UNIT_FRACTION, -1, 10 },
    { "slow", UNIT_SECOND, 0, 600 },
    { "stall", UNIT_SECOND, 0, 600 },
    { "unanswered", UNIT_NONE, 1, SIM_REMEMBERED_QUERIES },
};

bool sim_fault_parse(struct sim_fault *fault, const char *text, struct error *err)
{
    size_t length = strcspn(text, "=");

    text_print(fault->name, sizeof fault->name, "%.*s", (int)length, text);
    fault->size = NAN;
    if (!text[length])
        return true;
    for (const struct sized *kind = sized; kind < sized + COUNT_OF(sized); kind++) {
        if (strcmp(kind->name, fault->name) != 0)
            continue;
        if (!quantity_parse(text + length + 1, kind->unit, &fault->size, err))
            return error_prefix(err, "fault %s", kind->name);
        if (fault->size >= kind->least && fault->size <= kind->most)
            return true;
        error_set(err, ERROR_INPUT, "fault %s cannot be %s", kind->name, text + length + 1);
        return error_remedy(err, "Give a size from %s to %s.", QUANTITY(kind->least, kind->unit),
                            QUANTITY(kind->most, kind->unit));
    }
    error_set(err, ERROR_INPUT, "no fault named \"%s\" has a size", fault->name);
    return error_remedy(err, "The manual page simulator.md lists the faults.");
}
