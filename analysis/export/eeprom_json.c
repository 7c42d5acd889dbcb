#include "analysis/export/eeprom_json.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/export/result_values.h"
#include "analysis/gauge/gauge.h"

enum { FET_DEFAULTS = 0x30 - EEPROM_START, OFFSET_BIAS = 0x33 - EEPROM_START };

json_t *eeprom_image_json(const struct eeprom_image *image)
{
    char text[3 * EEPROM_SIZE + 1];

    for (size_t i = 0; i < EEPROM_SIZE; i++) {
        if (image->written >> i & 1)
            snprintf(text + 3 * i, 4, "%02X ", image->bytes[i]);
        else
            memcpy(text + 3 * i, ".. ", 4);
    }
    return json_stringn(text, 3 * EEPROM_SIZE - 1);
}

json_t *eeprom_bytes_json(const uint8_t bytes[EEPROM_SIZE])
{
    struct eeprom_image image = { .written = UINT32_MAX };

    memcpy(image.bytes, bytes, EEPROM_SIZE);
    return eeprom_image_json(&image);
}

bool eeprom_image_parse(const char *text, struct eeprom_image *image)
{
    *image = (struct eeprom_image){ 0 };
    if (!text)
        return false;
    for (int i = 0; i < EEPROM_SIZE; i++, text += 2) {
        text += strspn(text, " ");
        if (strncmp(text, "..", 2) == 0)
            continue;
        if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]))
            return false;
        image->bytes[i] = (uint8_t)strtoul((char[]){ text[0], text[1], '\0' }, NULL, 16);
        image->written |= 1u << i;
    }
    return *text == '\0';
}

json_t *eeprom_json(const uint8_t bytes[EEPROM_SIZE], enum layout layout)
{
    bool programmed = gauge_is_programmed(bytes);
    struct layout_target target = { .layout = layout, .sense_resistor = NAN, .capacity = NAN };
    struct tables tables = { 0 };

    if (programmed)
        layout_decode(bytes, layout, &tables, &target);
    return json_pack("{so sb ss? so so so si sb sb}", "eeprom", eeprom_bytes_json(bytes),
                     "programmed", programmed, "layout", programmed ? layout_name(layout) : NULL,
                     "tables", tables_json(&tables, 0), "capacity_mah",
                     value_json(target.capacity * 1000, 0), "sense_resistor_ohm",
                     value_json(target.sense_resistor, 5), "offset_bias_counts",
                     (int8_t)bytes[OFFSET_BIAS], "charge_enabled", bytes[FET_DEFAULTS] & 2,
                     "discharge_enabled", bytes[FET_DEFAULTS] & 1);
}
