/* predicted_image.h - the tables of `cellbench predict --tables`, on their way into a pack. */
#ifndef ANALYSIS_EXPORT_PREDICTED_IMAGE_H
#define ANALYSIS_EXPORT_PREDICTED_IMAGE_H

#include <jansson.h>

#include "analysis/gauge/layout.h"

/* layout is NULL for the prediction's own. sense_resistor is that of the pack, NAN if not known. */
bool predicted_image(const json_t *prediction, const char *layout, double sense_resistor,
                     struct eeprom_image *image, struct error *err);

/* Reasons to keep it out of a pack, as a list of sentences. There is always one. */
json_t *predicted_objections(const json_t *prediction, bool real_pack);

/* Its warnings, as a new list of sentences. */
json_t *predicted_warnings(const json_t *prediction);

#endif
