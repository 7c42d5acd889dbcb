#include "analysis/export/table_export.h"

#include <math.h>
#include <string.h>

#include "analysis/export/eeprom_json.h"
#include "analysis/export/result_values.h"
#include "analysis/export/table_writers.h"
#include "analysis/gauge/ds2780.h"
#include "lib/alloc.h"

/* A cell's name is a user's text. It must not end the comment, begin another, or join the next line
 * to it by a backslash or its trigraph. */
static void write_comment_line(FILE *out, const char *prefix, const char *label, const char *text)
{
    fprintf(out, "%s%s", prefix, label);
    for (const char *at = text; *at; at++) {
        bool pairs = at > text && ((at[-1] == '*' && *at == '/') || (at[-1] == '/' && *at == '*') ||
                                   (at[-1] == '?' && *at == '?'));

        fputc(pairs || *at == '\\' || (unsigned char)*at < ' ' ? '_' : *at, out);
    }
    fputc('\n', out);
}

void write_provenance(FILE *out, const json_t *result, const char *prefix)
{
    const json_t *warnings = json_object_get(result, "warnings");
    const json_t *runs = json_object_get(result, "runs");

    fprintf(out, "%sMade by cellbench from ", prefix);
    if (*string_in(result, "model"))
        write_comment_line(out, "", "the model ", string_in(result, "model"));
    else if (json_array_size(runs) > 0)
        fprintf(out, "the mean of %zu runs.\n", json_array_size(runs));
    else if (isnan(number_in(result, "run")))
        fprintf(out, "a log.\n");
    else
        fprintf(out, "run %.0f (%s%s).\n", number_in(result, "run"), string_in(result, "state"),
                json_is_true(json_object_get(result, "simulated")) ? ", simulated" : "");
    if (json_is_true(json_object_get(result, "predicted")))
        fprintf(out, "%sPredicted, not measured.\n", prefix);
    if (*string_in(result, "cell"))
        write_comment_line(out, prefix, "Cell: ", string_in(result, "cell"));
    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (json_is_string(json_array_get(warnings, i)))
            write_comment_line(out, prefix,
                               "Warning: ", json_string_value(json_array_get(warnings, i)));
}

static bool refuse_without_tables(struct error *err)
{
    error_set(err, ERROR_INPUT, "there are no gauge tables to export");
    return error_remedy(err, "They come from a run of kind fuel-gauge, or from a log that holds a "
                             "full charge and the discharge after it.");
}

static bool write_json(FILE *out, const json_t *result, struct error *err)
{
    (void)err;
    json_dumpf(result, out, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    fputc('\n', out);
    return true;
}

static void write_image(FILE *out, int address, const struct eeprom_image *image)
{
    json_t *json = eeprom_image_json(image);
    const char *text = json_string_value(json);

    for (int line = 0; line < EEPROM_SIZE; line += 16)
        fprintf(out, "%02X: %.47s\n", address + line, text + 3 * line);
    json_decref(json);
}

static bool write_eeprom(FILE *out, const json_t *result, struct error *err)
{
    const json_t *refusal = json_object_get(result, "eeprom_refusal");
    struct eeprom_image image;

    if (json_is_object(refusal)) {
        error_set(err, ERROR_INPUT, "%s", string_in(refusal, "cause"));
        return error_remedy(err, "%s", string_in(refusal, "remedy"));
    }
    if (!eeprom_image_parse(string_in(result, "eeprom"), &image))
        return refuse_without_tables(err);
    fprintf(out, "# DS2761 EEPROM in layout %s. Leave each byte marked .. as the chip holds it.\n",
            string_in(result, "layout"));
    write_provenance(out, result, "# ");
    write_image(out, EEPROM_START, &image);
    return true;
}

static bool write_ds2780(FILE *out, const json_t *result, double resistor, struct error *err)
{
    enum { BLOCK = 0x60, SKIPPED = DS2780_START - BLOCK };
    const json_t *stated = json_object_get(result, "conditions");
    struct conditions conditions = { .charge_voltage = number_in(stated, "charge_voltage_v"),
                                     .taper_current = number_in(stated, "taper_current_a"),
                                     .active_current = number_in(stated, "active_current_a"),
                                     .active_empty_voltage = number_in(stated, "active_empty_v") };
    struct eeprom_image image = { .written = ((1u << DS2780_SIZE) - 1) << SKIPPED };
    struct warnings warnings = { 0 };
    struct tables tables;

    /* Whole mAh, as published tables have them, so that both chips get the same points. */
    if (!tables_from_json(json_object_get(result, "tables"), &tables))
        return refuse_without_tables(err);
    if (isnan(resistor))
        resistor = number_in(result, "sense_resistor_ohm");
    if (!(resistor > 0)) {
        error_set(err, ERROR_INPUT, "the DS2780's bytes depend on its sense resistor");
        return error_remedy(err, "Give it, as in --sense-resistor 20mOhm.");
    }

    bool ok = ds2780_encode(&tables, &conditions, number_in(result, "rated_capacity_mah") / 1000,
                            resistor, image.bytes + SKIPPED, &warnings, err);
    if (ok) {
        fprintf(out,
                "# DS2780 parameters for %g mOhm. Leave each byte marked .. as the chip holds "
                "it.\n",
                resistor * 1000);
        write_provenance(out, result, "# ");
        for (size_t i = 0; i < warnings.count; i++)
            write_comment_line(out, "# ", "For the DS2780: ", warnings.texts[i]);
        write_image(out, BLOCK, &image);
    }
    warnings_free(&warnings);
    return ok;
}

static const struct writer {
    const char *name;
    bool (*write)(FILE *out, const json_t *result, struct error *err);
} writers[] = {
    { "json", write_json },     { "c-header", write_c_header },
    { "eeprom", write_eeprom }, { "devicetree", write_devicetree },
    { "zephyr", write_zephyr },
};

static const struct writer *find_writer(const char *format)
{
    for (size_t i = 0; i < COUNT_OF(writers); i++)
        if (strcmp(format, writers[i].name) == 0)
            return &writers[i];
    return NULL;
}

bool table_export_exists(const char *format)
{
    return find_writer(format) || strcmp(format, "ds2780") == 0;
}

const char *table_export_caution(const char *format)
{
    return strcmp(format, "zephyr") == 0 ? rested_curve_warning : NULL;
}

bool table_export(FILE *out, const char *format, const json_t *result, double sense_resistor,
                  struct error *err)
{
    const struct writer *writer = find_writer(format);

    if (writer)
        return writer->write(out, result, err);
    if (table_export_exists(format))
        return write_ds2780(out, result, sense_resistor, err);
    error_set(err, ERROR_INPUT, "there is no format \"%.40s\" for tables", format);
    return error_remedy(err, "Use one of " TABLE_EXPORT_NAMES ".");
}
