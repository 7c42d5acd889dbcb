/* eeprom_json.h - a pack's EEPROM in hexadecimal and in plain units. */
#ifndef ANALYSIS_EXPORT_EEPROM_JSON_H
#define ANALYSIS_EXPORT_EEPROM_JSON_H

#include <jansson.h>

#include "analysis/gauge/layout.h"

/* "03 B4 .. 01", with ".." for a byte that is left alone. */
json_t *eeprom_image_json(const struct eeprom_image *image);
json_t *eeprom_bytes_json(const uint8_t bytes[EEPROM_SIZE]);

/* Reads that form, with or without the spaces. False unless it is 32 bytes; text may be NULL. */
bool eeprom_image_parse(const char *text, struct eeprom_image *image);

/* {"eeprom", "programmed", "layout", "tables", "capacity_mah", "sense_resistor_ohm",
 * "offset_bias_counts", "charge_enabled", "discharge_enabled"}, with null for what the bytes do
 * not hold. Pass layout_guess(bytes) if the layout is not known. */
json_t *eeprom_json(const uint8_t bytes[EEPROM_SIZE], enum layout layout);

#endif
