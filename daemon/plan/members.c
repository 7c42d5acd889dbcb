#include "daemon/plan/members.h"

#include <math.h>
#include <string.h>

#include "daemon/plan/profile.h"

static bool member_equal(const struct member *member, const void *a, const void *b)
{
    const char *x = (const char *)a + member->offset, *y = (const char *)b + member->offset;

    /* With constant sizes the compiler calls nothing, which counts in a long plan. */
    if (member->size == sizeof(double))
        return !memcmp(x, y, sizeof(double));
    if (member->size == sizeof(int))
        return !memcmp(x, y, sizeof(int));
    return member->size == 1 ? *x == *y : !memcmp(x, y, member->size);
}

bool members_equal(const struct member *table, const void *a, const void *b)
{
    for (; table->key; table++)
        if (!member_equal(table, a, b))
            return false;
    return true;
}

void members_copy(const struct member *table, void *to, const void *from)
{
    for (; table->key; table++)
        memcpy((char *)to + table->offset, (const char *)from + table->offset, table->size);
}

static json_t *double_json(double value)
{
    if (isinf(value))
        return json_string(value > 0 ? "inf" : "-inf");
    return isnan(value) ? json_null() : json_real(value);
}

static json_t *list_json(const struct value_list *list)
{
    json_t *array = json_array();

    for (int i = 0; i < list->count; i++)
        json_array_append_new(array, double_json(list->values[i]));
    return array;
}

static json_t *member_json(const struct member *member, const void *field)
{
    switch (member->type) {
    case MEMBER_BOOL:
        return json_boolean(*(const bool *)field);
    case MEMBER_INT:
        return json_integer(*(const int *)field);
    case MEMBER_LIST:
        return list_json(field);
    case MEMBER_TEXT:
        return json_string(field);
    case MEMBER_DOUBLE:
    case MEMBER_NEEDED:
        break;
    }
    return double_json(*(const double *)field);
}

json_t *members_json(const struct member *table, const void *from, const void *base)
{
    json_t *object = json_object();

    for (; table->key; table++)
        if (!base || !member_equal(table, from, base))
            json_object_set_new(object, table->key,
                                member_json(table, (const char *)from + table->offset));
    return object;
}

static bool read_double(const json_t *json, double *value)
{
    const char *word = json_is_string(json) ? json_string_value(json) : "";

    if (json_is_number(json))
        *value = json_number_value(json);
    else if (json_is_null(json))
        *value = NAN;
    else if (!strcmp(word, "inf") || !strcmp(word, "-inf"))
        *value = *word == '-' ? -INFINITY : INFINITY;
    else
        return false;
    return true;
}

static bool read_list(const json_t *json, struct value_list *list)
{
    if (!json_is_array(json) || json_array_size(json) > PROFILE_MAX_LIST)
        return false;
    list->count = (int)json_array_size(json);
    for (int i = 0; i < list->count; i++)
        if (!read_double(json_array_get(json, (size_t)i), &list->values[i]))
            return false;
    return true;
}

static bool read_member(const struct member *member, const json_t *json, void *field)
{
    json_int_t integer = json_integer_value(json);

    switch (member->type) {
    case MEMBER_BOOL:
        *(bool *)field = json_is_true(json);
        return json_is_boolean(json);
    case MEMBER_INT:
        if (!json_is_integer(json) || integer < member->least || integer > member->most)
            return false;
        *(int *)field = (int)integer;
        return true;
    case MEMBER_LIST:
        return read_list(json, field);
    case MEMBER_TEXT:
        if (!json_is_string(json) || json_string_length(json) >= member->size)
            return false;
        memcpy(field, json_string_value(json), json_string_length(json) + 1);
        return true;
    case MEMBER_NEEDED:
        return !json_is_null(json) && read_double(json, field);
    case MEMBER_DOUBLE:
        break;
    }
    return read_double(json, field);
}

bool members_read(const struct member *table, const json_t *object, bool whole, void *to,
                  struct error *err)
{
    const char *key;
    json_t *value;

    if (!json_is_object(object))
        return error_set(err, ERROR_FAILED, "its values are missing");
    json_object_foreach ((json_t *)object, key, value) {
        const struct member *member = table;
        while (member->key && strcmp(member->key, key) != 0)
            member++;
        if (!member->key)
            return error_set(err, ERROR_FAILED, "\"%.40s\" is unknown to this release", key);
        if (!read_member(member, value, (char *)to + member->offset))
            return error_set(err, ERROR_FAILED, "\"%s\" has an impossible value", key);
    }
    for (; whole && table->key; table++)
        if (table->type == MEMBER_NEEDED && !json_object_get(object, table->key))
            return error_set(err, ERROR_FAILED, "\"%s\" is missing", table->key);
    return true;
}
