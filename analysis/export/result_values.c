#include "analysis/export/result_values.h"

#include <math.h>

json_t *temperature_json(double temperature)
{
    return value_json(temperature, fabs(temperature - round(temperature)) < 0.005 ? 0 : 2);
}

json_t *warnings_json(const struct warnings *warnings)
{
    json_t *list = json_array();

    for (size_t i = 0; i < warnings->count; i++)
        json_array_append_new(list, json_string(warnings->texts[i]));
    return list;
}

const char *row_key(enum row row)
{
    static const char *const keys[ROW_COUNT] = {
        "full_mah",          "standby_empty_mah", "active_empty_mah",
        "empty_to_full_min", "break_to_full_min",
    };

    return keys[row];
}

bool point_is_doubtful(const json_t *result, enum row row, size_t column)
{
    return json_is_true(
        json_array_get(json_object_get(json_object_get(result, "doubtful"), row_key(row)), column));
}

const json_t *result_last_whole_cycle(const json_t *result)
{
    const json_t *cycles = json_object_get(result, "cycles");

    for (size_t i = json_array_size(cycles); i-- > 0;) {
        const json_t *cycle = json_array_get(cycles, i);

        if (json_is_false(json_object_get(cycle, "partial")) &&
            number_in(cycle, "mean_discharge_v") > 0)
            return cycle;
    }
    return NULL;
}

const struct condition_name condition_names[] = {
    { "charge_current_a", "Charge current", true },
    { "charge_voltage_v", "Voltage when full", false },
    { "taper_current_a", "Current when full", true },
    { "active_current_a", "Active current", true },
    { "active_empty_v", "Active empty", false },
    { "standby_current_a", "Standby current", true },
    { "standby_empty_v", "Standby empty", false },
    { 0 },
};

json_t *tables_json(const struct tables *tables, int decimals)
{
    if (tables->count == 0)
        return json_null();

    json_t *temperatures = json_array();
    json_t *json = json_pack("{so}", "temperatures_c", temperatures);

    for (int i = 0; i < tables->count; i++)
        json_array_append_new(temperatures, temperature_json(tables->temperature[i]));
    for (enum row row = 0; row < ROW_COUNT; row++) {
        json_t *values = json_array();

        for (int i = 0; i < tables->count; i++)
            json_array_append_new(values,
                                  value_json(row_scaled(row, tables->value[row][i]), decimals));
        json_object_set_new(json, row_key(row), values);
    }
    json_object_set_new(json, "break_point_mah", value_json(tables->break_point * 1000, decimals));
    return json;
}

bool tables_from_json(const json_t *json, struct tables *tables)
{
    const json_t *temperatures = json_object_get(json, "temperatures_c");
    size_t count = json_array_size(temperatures);

    tables->count = count <= MAX_TEMPERATURES ? (int)count : 0;
    tables->break_point = number_in(json, "break_point_mah") / 1000;
    for (int i = 0; i < tables->count; i++) {
        tables->temperature[i] = number_at(temperatures, i);
        for (enum row row = 0; row < ROW_COUNT; row++)
            tables->value[row][i] =
                number_at(json_object_get(json, row_key(row)), i) / row_scaled(row, 1);
    }
    return tables->count > 0;
}
