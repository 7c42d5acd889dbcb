#include "analysis/import/log_header.h"

#include <string.h>

#include "analysis/import/log_names.h"

/* Between blanks, a comment sign is no column, and a unit in brackets is part of its name. */
static size_t join_spaced_names(struct span *fields, size_t count)
{
    size_t kept = 0;

    for (size_t i = 0; i < count; i++) {
        size_t length = span_length(fields[i]);
        if (i == 0 && length == 1 && (*fields[i].start == '#' || *fields[i].start == '%'))
            continue;
        if (kept && length && (*fields[i].start == '(' || *fields[i].start == '['))
            fields[kept - 1].end = fields[i].end;
        else
            fields[kept++] = fields[i];
    }
    return kept;
}

bool log_header_read(struct log_header *header, struct span line, char separator)
{
    struct span fields[LOG_MAX_COLUMNS];
    bool open_quote;
    size_t count = fields_split(line, separator, fields, LOG_MAX_COLUMNS, &open_quote);

    if (separator == ' ' && count <= LOG_MAX_COLUMNS)
        count = join_spaced_names(fields, count);
    header->count = count >= 2 && count <= LOG_MAX_COLUMNS ? count : 0;
    for (size_t i = 0; i < header->count; i++) {
        header->names[i] = span_text(fields[i]);
        header->keys[i] = log_name_key(header->names[i].text);
    }
    return header->count;
}

static const char *next_name(const char *names)
{
    const char *bar = strchr(names, '|');

    return bar ? bar + 1 : NULL;
}

/* What is left of the key after the first of the names, or NULL if it does not begin with that. */
static const char *after_name(const char *key, const char *name)
{
    for (; *name && *name != '|' && *name != '='; name++) {
        size_t length = *name == '#' ? strspn(key, "0123456789") : *name == *key;
        if (!length)
            return NULL;
        key += length;
    }
    return key;
}

bool log_header_has(const struct log_header *header, const char *names)
{
    for (const char *name = names; name; name = next_name(name)) {
        for (size_t i = 0; i < header->count; i++) {
            const char *rest = after_name(header->keys[i].text, name);
            if (rest && !*rest)
                return true;
        }
    }
    return false;
}

static struct log_unit implied_unit(const char *name, enum role role)
{
    const char *equals = name + strcspn(name, "=|");
    struct log_unit unit = { 0 };
    char key[8] = "";

    if (*equals == '=')
        text_print(key, sizeof key, "%.*s", (int)strcspn(equals + 1, "|"), equals + 1);
    log_unit_find(role, key, &unit);
    return unit;
}

/* With `only` at 0 or above, no other column is considered. */
static struct log_column named_column(const struct log_header *header, const char *names,
                                      enum role role, int only, int nth)
{
    for (const char *name = names; name; name = next_name(name)) {
        for (int i = 0; i < (int)header->count; i++) {
            const char *rest = after_name(header->keys[i].text, name);
            struct log_unit unit;
            if (!rest || (only >= 0 && i != only))
                continue;
            if (!*rest)
                unit = implied_unit(name, role);
            if ((!*rest || log_unit_find(role, rest, &unit)) && nth-- == 0)
                return (struct log_column){ .index = i, .unit = unit, .name = header->names[i] };
        }
    }
    return (struct log_column){ .index = -1 };
}

static int mapped_index(const struct log_header *header, const struct column_mapping *mapping)
{
    const char *name = mapping->name.text;

    if (mapping->how == MAPPED_NUMBER)
        return (size_t)mapping->number <= header->count ? mapping->number - 1 : -1;
    for (size_t i = 0; i < header->count; i++)
        if (strcmp(name, header->names[i].text) == 0)
            return (int)i;

    struct short_text key = log_name_key(name);
    for (size_t i = 0; *key.text && i < header->count; i++)
        if (strcmp(key.text, header->keys[i].text) == 0)
            return (int)i;
    return -1;
}

struct log_column log_header_column(const struct log_header *header, const struct dialect *dialect,
                                    const struct log_options *options, enum role role, int nth)
{
    const struct column_mapping *mapping = &options->columns[role];

    if (mapping->how == MAPPED_NOT)
        return named_column(header, dialect->columns[role], role, -1, nth);

    int index = mapping->how == MAPPED_AWAY || nth ? -1 : mapped_index(header, mapping);
    struct log_column column = { .index = index, .unit = mapping->unit };
    if (index < 0)
        return column;
    column.name = header->names[index];
    if (!*column.name.text)
        text_print(column.name.text, sizeof column.name.text, "%d", index + 1);
    if (!column.unit.scale)
        column.unit = log_name_unit(column.name.text, role);
    if (!column.unit.scale)
        column.unit = named_column(header, dialect->columns[role], role, index, 0).unit;
    if (!column.unit.scale)
        column.unit = log_name_fit(header->names[index].text, header->keys[index].text, role).unit;
    if (!log_unit_examples(role))
        column.unit.scale = 1;
    return column;
}

bool log_is_taken(const struct log_layout *layout, int index, enum role except)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (role != except && layout->columns[role].index == index)
            return true;
    return false;
}

size_t log_header_guesses(const struct log_header *header, const struct log_layout *layout,
                          enum role role, struct log_column guesses[LOG_MAX_GUESSES])
{
    size_t count = 0;

    for (int i = 0; i < (int)header->count; i++) {
        struct name_fit fit = log_name_fit(header->names[i].text, header->keys[i].text, role);
        size_t at = count;

        if (fit.rank <= RANK_HINT || log_is_taken(layout, i, role))
            continue;
        if (!log_unit_examples(role))
            fit.unit.scale = 1;
        for (; at > 0 && guesses[at - 1].rank < fit.rank; at--)
            if (at < LOG_MAX_GUESSES)
                guesses[at] = guesses[at - 1];
        if (at < LOG_MAX_GUESSES)
            guesses[at] = (struct log_column){ i, fit.unit, header->names[i], .rank = fit.rank };
        count += count < LOG_MAX_GUESSES;
    }
    return count;
}
