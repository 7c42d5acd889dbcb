#include "analysis/export/predicted_image.h"

#include <math.h>

#include "analysis/export/result_values.h"
#include "lib/printable.h"
#include "lib/text.h"

enum { MOST_WARNINGS = 50 };

/* The file may have been edited. */
static bool is_sound(const struct tables *tables)
{
    for (int i = 0; i < tables->count; i++) {
        if (!(fabs(tables->temperature[i]) < 200) ||
            (i > 0 && tables->temperature[i] <= tables->temperature[i - 1]) ||
            !(tables->value[ROW_FULL][i] > tables->value[ROW_ACTIVE_EMPTY][i]))
            return false;
        for (enum row row = 0; row < ROW_COUNT; row++)
            if (fabs(tables->value[row][i]) > 1e7)
                return false;
    }
    return !(fabs(tables->break_point) > 1e3);
}

bool predicted_image(const json_t *prediction, const char *layout, double sense_resistor,
                     struct eeprom_image *image, struct error *err)
{
    struct layout_target target = { .sense_resistor = sense_resistor,
                                    .capacity =
                                        number_in(prediction, "rated_capacity_mah") / 1000 };
    struct tables tables;

    if (!json_is_true(json_object_get(prediction, "predicted")) ||
        !tables_from_json(json_object_get(prediction, "tables_unrounded"), &tables) ||
        !is_sound(&tables) || fabs(target.capacity) > 1e3) {
        error_set(err, ERROR_INPUT, "the prediction holds no gauge tables that can be written");
        return error_remedy(err, "Make it with 'cellbench predict MODEL --tables --output FILE'.");
    }
    return layout_parse(layout ? layout : string_in(prediction, "layout"), &target.layout, err) &&
           layout_encode(&tables, &target, image, NULL, err);
}

json_t *predicted_objections(const json_t *prediction, bool real_pack)
{
    json_t *list = json_pack("[s]", "the tables are predicted from a model, not measured");

    if (json_is_true(json_object_get(prediction, "extrapolating")))
        json_array_append_new(list, json_string("the prediction goes beyond the model's data"));
    if (real_pack && json_is_true(json_object_get(prediction, "simulated")))
        json_array_append_new(list, json_string("the model is of a simulated cell"));
    return list;
}

json_t *predicted_warnings(const json_t *prediction)
{
    const json_t *given = json_object_get(prediction, "warnings");
    json_t *list = json_array();

    for (size_t i = 0; i < json_array_size(given) && i < MOST_WARNINGS; i++) {
        char text[400];

        if (!json_is_string(json_array_get(given, i)))
            continue;
        text_print(text, sizeof text, "%s", json_string_value(json_array_get(given, i)));
        make_printable(text);
        json_array_append_new(list, json_string(text));
    }
    return list;
}
