/* The tables and the open-circuit curves as constants for firmware. */
#include <math.h>

#include "analysis/export/eeprom_json.h"
#include "analysis/export/result_ocv.h"
#include "analysis/export/result_values.h"
#include "analysis/export/table_writers.h"

enum { PER_LINE = 8 };

static void write_values(FILE *out, const double *values, size_t count, const char *indent)
{
    fputc('{', out);
    for (size_t i = 0; i < count; i++) {
        if (count > PER_LINE && i % PER_LINE == 0)
            fprintf(out, "\n%s   ", indent);
        if (fabs(values[i]) < INT32_MAX)
            fprintf(out, " %ld", lround(values[i]));
        else
            fprintf(out, " CELLBENCH_UNKNOWN");
        fputs(i + 1 < count ? "," : " }", out);
    }
}

static void write_array(FILE *out, const char *name, const double *values, size_t count)
{
    fprintf(out, "static const int32_t cellbench_%s[%zu] = ", name, count);
    write_values(out, values, count, "");
    fputs(";\n", out);
}

static void write_tables(FILE *out, const struct tables *tables)
{
    fprintf(out, "\n/* Coldest first. */\n#define CELLBENCH_TEMPERATURES %d\n", tables->count);
    write_array(out, "temperatures_c", tables->temperature, tables->count);
    for (enum row row = 0; row < ROW_COUNT; row++) {
        double values[MAX_TEMPERATURES];

        for (int i = 0; i < tables->count; i++)
            values[i] = row_scaled(row, tables->value[row][i]);
        write_array(out, row_key(row), values, tables->count);
    }
    if (!isnan(tables->break_point))
        fprintf(out, "#define CELLBENCH_BREAK_POINT_MAH %.0f\n", tables->break_point * 1000);
}

static void write_image(FILE *out, const struct eeprom_image *image, const char *layout)
{
    fprintf(out,
            "\n/* DS2761 addresses 0x20 to 0x3F in layout %s.\n"
            " * Write byte n only if bit n of the mask is set. */\n"
            "#define CELLBENCH_EEPROM_MASK UINT32_C(0x%08X)\n"
            "static const uint8_t cellbench_eeprom[%d] = {",
            layout, (unsigned)image->written, EEPROM_SIZE);
    for (int i = 0; i < EEPROM_SIZE; i++)
        fprintf(out, "%s0x%02X,", i % PER_LINE ? " " : "\n    ", image->bytes[i]);
    fputs("\n};\n", out);
}

static void write_curves(FILE *out, const json_t *curves, bool resistance)
{
    fprintf(out, "static const int32_t cellbench_%s[%zu][%d] = {\n",
            resistance ? "resistance_mohm" : "ocv_uv", json_array_size(curves), OCV_POINTS);
    for (size_t n = 0; n < json_array_size(curves); n++) {
        const json_t *curve = json_array_get(curves, n);
        long microvolts[OCV_POINTS];
        double values[OCV_POINTS];

        ocv_microvolts(curve, "open_circuit_v", microvolts, OCV_POINTS);
        for (int i = 0; i < OCV_POINTS; i++)
            values[i] = resistance
                            ? 1000 * result_ocv_at(curve, "resistance_ohm", i * OCV_STEP_PERCENT)
                            : (double)microvolts[i];
        fputs("    ", out);
        write_values(out, values, OCV_POINTS, "    ");
        fputs(",\n", out);
    }
    fputs("};\n", out);
}

static void write_ocv(FILE *out, const json_t *curves, size_t count)
{
    double temperatures[MAX_TEMPERATURES], capacities[MAX_TEMPERATURES];

    for (size_t i = 0; i < count; i++) {
        temperatures[i] = number_in(json_array_get(curves, i), "temperature_c");
        capacities[i] = number_in(json_array_get(curves, i), "capacity_mah");
    }
    fprintf(out,
            "\n/* Open-circuit voltage and resistance, coldest first, each from 0 to 100 %%. */\n"
            "#define CELLBENCH_OCV_TEMPERATURES %zu\n#define CELLBENCH_OCV_POINTS %d\n"
            "#define CELLBENCH_OCV_STEP_PERCENT %d\n",
            count, OCV_POINTS, OCV_STEP_PERCENT);
    write_array(out, "ocv_temperatures_c", temperatures, count);
    write_array(out, "ocv_capacity_mah", capacities, count);
    write_curves(out, curves, false);
    write_curves(out, curves, true);
}

bool write_c_header(FILE *out, const json_t *result, struct error *err)
{
    const json_t *curves = json_object_get(result, "ocv");
    size_t curve_count = json_array_size(curves);
    struct eeprom_image image;
    struct tables tables;

    if (!tables_from_json(json_object_get(result, "tables"), &tables) && curve_count == 0) {
        error_set(err, ERROR_INPUT, "there are no tables or open-circuit curves to export");
        return error_remedy(err, "They come from a run of kind fuel-gauge or ocv, or from a log "
                                 "that holds a full charge and the discharge after it.");
    }
    fputs("/*\n", out);
    write_provenance(out, result, " * ");
    fputs(" */\n#ifndef CELLBENCH_TABLES_H\n#define CELLBENCH_TABLES_H\n\n#include <stdint.h>\n\n"
          "#define CELLBENCH_UNKNOWN INT32_MIN /* not measured */\n",
          out);
    if (json_is_true(json_object_get(result, "predicted")))
        fputs("#define CELLBENCH_PREDICTED 1 /* from a model */\n", out);
    if (tables.count > 0)
        write_tables(out, &tables);
    if (eeprom_image_parse(string_in(result, "eeprom"), &image))
        write_image(out, &image, string_in(result, "layout"));
    if (curve_count > 0 && curve_count <= MAX_TEMPERATURES)
        write_ocv(out, curves, curve_count);
    fputs("\n#endif\n", out);
    return true;
}
