#include "analysis/import/log_options.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/spelling.h"

bool log_is_needed(const struct log_options *options, enum role role)
{
    return (role <= ROLE_CURRENT && !(role == ROLE_VOLTAGE && options->voltage_optional)) ||
           options->columns[role].how == MAPPED_NAME || options->columns[role].how == MAPPED_NUMBER;
}

static bool find_role(const char *name, enum role *role, struct error *err)
{
    const char *offered[ROLE_PHASE + 1] = { 0 };

    memcpy(offered, role_names, ROLE_PHASE * sizeof *offered);

    int index = spelling_choose(name, offered, err);
    *role = (enum role)index;
    return index >= 0;
}

bool log_options_map(struct log_options *options, const char *text, struct error *err)
{
    const char *equals = strchr(text, '='), *end = strchr(text, '\0');
    struct column_mapping mapping = { .how = MAPPED_NAME };
    enum role role;

    if (!equals || equals + 1 == end) {
        error_set(err, ERROR_INPUT, "\"%s\" is not of the form ROLE=COLUMN", text);
        return error_remedy(err, "Write it like current=Ibat:mA or time=1:s.");
    }
    if (!find_role(span_text((struct span){ text, equals }).text, &role, err))
        return false;

    /* A colon that no unit follows is part of the name. */
    const char *colon = strrchr(equals, ':');
    if (colon && log_unit_find(role, span_key((struct span){ colon, end }).text, &mapping.unit))
        end = colon;
    mapping.name = span_text((struct span){ equals + 1, end });

    const char *name = mapping.name.text;
    if (strcasecmp(name, "none") == 0 && role > ROLE_CURRENT) {
        mapping.how = MAPPED_AWAY;
    } else if (strspn(name, "0123456789") == strlen(name)) {
        long number = strtol(name, NULL, 10);
        if (number < 1 || number > LOG_MAX_COLUMNS)
            return error_set(err, ERROR_INPUT, "\"%s\": columns are numbered from 1 to %d", text,
                             LOG_MAX_COLUMNS);
        mapping.how = MAPPED_NUMBER;
        mapping.number = (int)number;
    }
    options->columns[role] = mapping;
    return true;
}
