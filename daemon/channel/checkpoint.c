#include "daemon/channel/checkpoint.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#include "lib/alloc.h"
#include "lib/eeprom_image.h"
#include "lib/hex.h"
#include "lib/json.h"
#include "lib/text.h"

struct checkpoint {
    json_t *values;
    struct member_list {
        const struct field *fields;
        char *owner;
    } * lists;
    size_t count;
};

struct checkpoint *checkpoint_new(const json_t *stored)
{
    struct checkpoint *checkpoint = alloc_array(1, sizeof *checkpoint);

    checkpoint->values = json_is_object(stored) ? json_deep_copy(stored) : json_object();
    return checkpoint;
}

void checkpoint_free(struct checkpoint *checkpoint)
{
    json_decref(checkpoint->values);
    free(checkpoint->lists);
    free(checkpoint);
}

static json_t *field_to_json(const struct field *field, const void *value)
{
    char hex[2 * EEPROM_SIZE + 1];

    switch (field->type) {
    case FIELD_BOOL:
        return json_boolean(*(const bool *)value);
    case FIELD_INT:
        return json_integer(*(const int *)value);
    case FIELD_REAL:
        return number_json(*(const double *)value);
    case FIELD_HEX:
        return json_string(hex_format(hex, value, field->size));
    default:
        return value_string(value);
    }
}

static void field_from_json(const struct field *field, void *value, const json_t *json)
{
    const char *text = json_is_string(json) ? json_string_value(json) : "";

    switch (field->type) {
    case FIELD_BOOL:
        *(bool *)value = json_is_true(json);
        break;
    case FIELD_INT:
        *(int *)value = (int)json_integer_value(json);
        break;
    case FIELD_REAL:
        *(double *)value = json_is_number(json) ? json_number_value(json) : NAN;
        break;
    case FIELD_HEX:
        hex_parse(text, value, field->size);
        break;
    default:
        text_print(value, field->size, "%s", text);
    }
}

void checkpoint_include(struct checkpoint *checkpoint, const struct field *fields, void *owner)
{
    checkpoint->lists =
        alloc_resize(checkpoint->lists, checkpoint->count + 1, sizeof *checkpoint->lists);
    checkpoint->lists[checkpoint->count++] = (struct member_list){ fields, owner };
    for (const struct field *field = fields; field->name; field++) {
        const json_t *value = json_object_get(checkpoint->values, field->name);
        if (value)
            field_from_json(field, (char *)owner + field->offset, value);
    }
}

char *checkpoint_text(struct checkpoint *checkpoint)
{
    for (size_t i = 0; i < checkpoint->count; i++) {
        const struct member_list *list = &checkpoint->lists[i];
        for (const struct field *field = list->fields; field->name; field++)
            json_object_set_new_nocheck(checkpoint->values, field->name,
                                        field_to_json(field, list->owner + field->offset));
    }
    return json_dumps(checkpoint->values, JSON_COMPACT);
}

int checkpoint_hash(int hash, const void *bytes, size_t length)
{
    uint32_t value = (uint32_t)hash ^ 0x811C9DC5u;

    for (size_t i = 0; i < length; i++)
        value = (value ^ ((const uint8_t *)bytes)[i]) * 0x01000193u;
    return (int)(value >> 1);
}
