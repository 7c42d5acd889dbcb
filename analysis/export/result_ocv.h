/* result_ocv.h - a result's open-circuit curves, at even steps of charge. */
#ifndef ANALYSIS_EXPORT_RESULT_OCV_H
#define ANALYSIS_EXPORT_RESULT_OCV_H

#include <jansson.h>

/* curve is an element of a result's "ocv", and key one of its lists. Straight lines between the
 * points that have a value, and the end values beyond them; NAN if none has. */
double result_ocv_at(const json_t *curve, const char *key, double percent);

/* The curve nearest to 25 °C; NULL if the result has none. */
const json_t *result_ocv_near_room(const json_t *result);

#endif
