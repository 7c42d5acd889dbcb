#include "lib/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/text.h"

json_t *number_json(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *value_string(const char *text)
{
    json_t *json = json_string(text);

    if (!json) {
        char *mended = alloc_string(text);

        text_print(mended, strlen(text) + 1, "%s", text);
        json = json_string(mended);
        free(mended);
    }
    return json;
}

json_t *value_json(double value, int decimals)
{
    double scale = pow(10, decimals), whole = round(value * scale);

    if (!isfinite(whole))
        return json_null();
    if (decimals == 0 && fabs(whole) < 1e15)
        return json_integer((json_int_t)whole);
    return json_real(whole / scale + 0.0);
}

json_t *charge_json(double charge)
{
    return value_json(charge * 1000, 3);
}

static double number_or_nan(const json_t *json)
{
    return json_is_number(json) ? json_number_value(json) : NAN;
}

double number_in(const json_t *object, const char *key)
{
    return number_or_nan(json_object_get(object, key));
}

double number_at(const json_t *array, size_t index)
{
    return number_or_nan(json_array_get(array, index));
}

const char *string_in(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "";
}
