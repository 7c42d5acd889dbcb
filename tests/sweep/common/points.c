#include "tests/sweep/common/points.h"

#include <math.h>
#include <string.h>

#include "lib/json.h"

const char *const point_rows[POINT_KINDS] = { "full_mah", "active_empty_mah", "standby_empty_mah" };

bool point_marked_doubtful(const json_t *result, const char *row, double temperature)
{
    const json_t *doubts = json_object_get(result, "doubts");
    const json_t *marks = json_object_get(json_object_get(result, "doubtful"), row);
    const json_t *columns = json_object_get(json_object_get(result, "tables"), "temperatures_c");

    /* A doubtful reference marks every point, with one entry in "doubts". */
    for (size_t i = 0; i < json_array_size(marks); i++)
        if (fabs(number_at(columns, i) - temperature) < 0.5 &&
            json_is_true(json_array_get(marks, i)))
            return true;
    for (size_t i = 0; i < json_array_size(doubts); i++) {
        const json_t *doubt = json_array_get(doubts, i);

        /* The first word tells the three apart. */
        if (fabs(number_in(doubt, "temperature_c") - temperature) < 0.5 &&
            strncmp(string_in(doubt, "point"), row, strcspn(row, "_")) == 0)
            return true;
    }
    return false;
}

struct point_error points_worst(const json_t *result, const json_t *tables, const json_t *truth,
                                double scale)
{
    const json_t *temperatures = json_object_get(truth, "temperatures_c");
    struct point_error worst = { 0, "", NAN };

    for (size_t i = 0; i < json_array_size(temperatures); i++)
        for (const char *const *row = point_rows; row < point_rows + POINT_KINDS; row++) {
            double temperature = number_at(temperatures, i);
            double expected = scale * number_at(json_object_get(truth, *row), i);
            double given = number_at(json_object_get(tables, *row), i);
            double error = isnan(given) ? INFINITY : fabs(given - expected);

            if (!isnan(expected) && error > worst.mah &&
                !point_marked_doubtful(result, *row, temperature))
                worst = (struct point_error){ error, *row, temperature };
        }
    return worst;
}
