#include "analysis/export/result_ocv.h"

#include <math.h>

#include "analysis/export/result_values.h"

double result_ocv_at(const json_t *curve, const char *key, double percent)
{
    const json_t *places = json_object_get(curve, "charge_percent");
    const json_t *values = json_object_get(curve, key);
    double above = NAN, above_place = NAN;

    for (size_t i = 0; i < json_array_size(places); i++) {
        double place = number_at(places, i), value = number_at(values, i);

        if (isnan(value))
            continue;
        if (place <= percent)
            return isnan(above)
                       ? value
                       : value + (above - value) * (percent - place) / (above_place - place);
        above = value;
        above_place = place;
    }
    return above;
}

const json_t *result_ocv_near_room(const json_t *result)
{
    const json_t *curves = json_object_get(result, "ocv"), *best = NULL;

    for (size_t i = 0; i < json_array_size(curves); i++) {
        const json_t *curve = json_array_get(curves, i);

        if (!best || fabs(number_in(curve, "temperature_c") - 25) <
                         fabs(number_in(best, "temperature_c") - 25))
            best = curve;
    }
    return best;
}
