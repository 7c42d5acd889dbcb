#include "daemon/plan/procedure.h"

#include <math.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/spelling.h"

/* In the order in which messages list them. */
#define EACH_PROCEDURE(X)                                                                          \
    X(fuel_gauge_procedure)                                                                        \
    X(steps_procedure)                                                                             \
    X(ocv_procedure)                                                                               \
    X(screen_procedure)                                                                            \
    X(battery_monitor_procedure)

#define DECLARE(name) extern const struct procedure name;
#define ADDRESS(name) &(name),

EACH_PROCEDURE(DECLARE)

const struct procedure *const procedures[] = { EACH_PROCEDURE(ADDRESS) NULL };

const char *procedure_name(const struct procedure *kind)
{
    return kind->name;
}

const struct procedure *procedure_find(const char *name)
{
    for (const struct procedure *const *kind = procedures; *kind; kind++)
        if (!strcmp((*kind)->name, name))
            return *kind;
    return NULL;
}

const struct procedure *procedure_choose(const char *typed, struct error *err)
{
    const char *names[COUNT_OF(procedures)] = { NULL };

    for (size_t i = 0; procedures[i]; i++)
        names[i] = procedures[i]->name;

    int index = spelling_choose(typed, names, err);
    return index < 0 ? NULL : procedures[index];
}

struct result_settings procedure_result_settings(const struct profile *profile)
{
    struct result_settings settings = { NAN, NAN, NAN, NAN };

    if (profile->kind->result)
        profile->kind->result(profile, &settings);
    return settings;
}
