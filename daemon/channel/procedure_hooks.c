#include "daemon/channel/procedure_hooks.h"

#include <string.h>

#include "lib/alloc.h"

static const struct procedure_hooks *const table[] = { &battery_monitor_hooks, &fuel_gauge_hooks };

const struct procedure_hooks *procedure_hooks_of(const struct profile *profile)
{
    for (size_t i = 0; i < COUNT_OF(table); i++)
        if (strcmp(table[i]->kind, procedure_name(profile->kind)) == 0)
            return table[i];
    return NULL;
}
