/* Voltage curves for the simple-battery binding of Linux, Zephyr's composite gauge and Meshtastic.
 */
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "analysis/export/result_ocv.h"
#include "analysis/export/result_values.h"
#include "analysis/export/table_writers.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

enum { ARRAY_POINTS = 11, LINUX_MAX_TEMPERATURES = 20 };

const char rested_curve_warning[] =
    "this is the rested voltage, and the gauge looks up the voltage as it reads it, so under load "
    "it will show too little (12 points at C/2); 'cellbench export --load' takes the product's "
    "current";

void ocv_microvolts(const json_t *curve, const char *key, long *microvolts, int count)
{
    for (int i = 0; i < count; i++) {
        microvolts[i] = lround(1e6 * result_ocv_at(curve, key, 100.0 * i / (count - 1)));
        if (i > 0 && microvolts[i] <= microvolts[i - 1])
            microvolts[i] = microvolts[i - 1] + 1;
    }
}

static const char *binding_chemistry(const char *chemistry)
{
    static const char *const names[][2] = {
        { "lco", "lithium-ion" },           { "nmc", "lithium-ion" },
        { "lipo", "lithium-ion-polymer" },  { "lfp", "lithium-ion-iron-phosphate" },
        { "nimh", "nickel-metal-hydride" }, { "nicd", "nickel-cadmium" },
    };

    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcmp(chemistry, names[i][0]) == 0)
            return names[i][1];
    return NULL;
}

static void write_micro(FILE *out, const char *property, double value)
{
    if (value > 0 && value * 1e6 < INT32_MAX)
        fprintf(out, "\t\t%s = <%.0f>;\n", property, value * 1e6);
}

static void write_celsius(FILE *out, const json_t *curve)
{
    long celsius = lround(number_in(curve, "temperature_c"));

    fprintf(out, celsius < 0 ? "(%ld)" : "%ld", celsius);
}

static double middle_resistance(const json_t *curve)
{
    double sum = 0;

    for (int percent = 30; percent <= 70; percent += 10)
        sum += result_ocv_at(curve, "resistance_ohm", percent);
    return sum / 5;
}

/* Writes all up to the node's own properties, and returns the curve nearest to room temperature. */
static const json_t *open_node(FILE *out, const json_t *result, const char *node,
                               const char *compatible, struct error *err)
{
    const json_t *room = result_ocv_near_room(result);
    const char *chemistry = binding_chemistry(string_in(result, "chemistry"));

    if (!room) {
        error_set(err, ERROR_INPUT, "there is no open-circuit curve to export");
        error_remedy(err,
                     "Measure one with a profile of kind ocv, such as profiles/ocv.ini. Or make "
                     "a model with 'cellbench fit', and export that.");
        return NULL;
    }
    fputs("/*\n", out);
    write_provenance(out, result, " * ");
    fprintf(out, " */\n%s {\n\t\tcompatible = \"%s\";\n", node, compatible);
    if (chemistry)
        fprintf(out, "\t\tdevice-chemistry = \"%s\";\n", chemistry);
    write_micro(out, "charge-full-design-microamp-hours", number_in(room, "capacity_mah") / 1000);
    return room;
}

static void write_resistances(FILE *out, const json_t *curves, double factory)
{
    if (!(factory > 0))
        return;
    write_micro(out, "factory-internal-resistance-micro-ohms", factory);
    fputs("\t\tresistance-temp-table = ", out);
    for (size_t i = json_array_size(curves); i-- > 0;) {
        const json_t *curve = json_array_get(curves, i);

        fputc('<', out);
        write_celsius(out, curve);
        fprintf(out, " %.0f>%s", fmax(1, 100 * middle_resistance(curve) / factory),
                i > 0 ? ", " : ";\n");
    }
}

static void write_ocv_tables(FILE *out, const json_t *curves)
{
    size_t count = json_array_size(curves);

    fputs("\t\tocv-capacity-celsius = <", out);
    for (size_t n = 0; n < count; n++) {
        write_celsius(out, json_array_get(curves, n));
        fputs(n + 1 < count ? " " : ">;\n", out);
    }
    for (size_t n = 0; n < count; n++) {
        long microvolts[OCV_POINTS];

        ocv_microvolts(json_array_get(curves, n), "open_circuit_v", microvolts, OCV_POINTS);
        fprintf(out, "\t\tocv-capacity-table-%zu =", n);
        for (int i = OCV_POINTS - 1; i >= 0; i--)
            fprintf(out, "%s<%ld %d>%s", (OCV_POINTS - 1 - i) % 4 ? " " : "\n\t\t\t", microvolts[i],
                    i * OCV_STEP_PERCENT, i > 0 ? "," : ";\n");
    }
}

/* As predicted under the load, or else the area under the rested curve. */
static double design_energy(const json_t *curve)
{
    double mean = 0;

    if (!isnan(number_in(curve, "energy_mwh")))
        return number_in(curve, "energy_mwh") / 1000;
    for (int percent = 0; percent < 100; percent++)
        mean += result_ocv_at(curve, "open_circuit_v", percent + 0.5) / 100;
    return mean * number_in(curve, "capacity_mah") / 1000;
}

bool write_devicetree(FILE *out, const json_t *result, struct error *err)
{
    const json_t *conditions = json_object_get(result, "conditions");
    const json_t *curves = json_object_get(result, "ocv");

    if (json_array_size(curves) > LINUX_MAX_TEMPERATURES)
        return error_set(err, ERROR_INPUT, "Linux takes curves for %d temperatures, not %zu",
                         LINUX_MAX_TEMPERATURES, json_array_size(curves));

    const json_t *room =
        open_node(out, result, "/dts-v1/;\n\n/ {\n\tbattery: battery", "simple-battery", err);
    if (!room)
        return false;
    write_micro(out, "energy-full-design-microwatt-hours", design_energy(room));
    write_micro(out, "voltage-min-design-microvolt", number_in(conditions, "active_empty_v"));
    write_micro(out, "voltage-max-design-microvolt", number_in(conditions, "charge_voltage_v"));
    write_micro(out, "constant-charge-current-max-microamp",
                number_in(conditions, "charge_current_a"));
    write_micro(out, "constant-charge-voltage-max-microvolt",
                number_in(conditions, "charge_voltage_v"));
    write_micro(out, "charge-term-current-microamp", number_in(conditions, "taper_current_a"));
    write_resistances(out, curves, middle_resistance(room));
    write_ocv_tables(out, curves);
    fputs("\t};\n};\n", out);
    return true;
}

/* Gives the voltages for 0, 10, ... 100 %, and writes a comment that says which they are. */
static void begin_array(FILE *out, const json_t *result, const json_t *curve, const char *indent,
                        long microvolts[ARRAY_POINTS])
{
    bool loaded = json_object_get(curve, "loaded_v");

    ocv_microvolts(curve, loaded ? "loaded_v" : "open_circuit_v", microvolts, ARRAY_POINTS);
    /* A prediction has this among its warnings. */
    if (!loaded && !json_object_get(result, "predicted"))
        fprintf(out, "%s/* Warning: %s */\n", indent, rested_curve_warning);
    fprintf(out, "%s/* At %g °C, %s%s. */\n", indent, number_in(curve, "temperature_c"),
            loaded ? "under " : "at rest",
            loaded ? QUANTITY(number_in(curve, "current_a"), UNIT_AMPERE) : "");
}

bool write_zephyr(FILE *out, const json_t *result, struct error *err)
{
    const json_t *room =
        open_node(out, result, "/ {\n\tfuel_gauge: fuel-gauge", "zephyr,fuel-gauge-composite", err);
    long microvolts[ARRAY_POINTS];

    if (!room)
        return false;
    begin_array(out, result, room, "\t\t", microvolts);
    fputs("\t\tocv-capacity-table-0 = <", out);
    for (int i = 0; i < ARRAY_POINTS; i++)
        fprintf(out, "%s%ld", i == 0 ? "" : i % 4 ? " " : "\n\t\t\t\t\t", microvolts[i]);
    fputs(">;\n\t\t/* Add source-primary, the sensor that reads the cell. */\n\t};\n};\n", out);
    return true;
}

bool write_meshtastic(FILE *out, const json_t *result, struct error *err)
{
    long microvolts[ARRAY_POINTS], above = LONG_MAX;

    (void)err;
    fputs("/*\n", out);
    write_provenance(out, result, " * ");
    fputs(" * For a board's variant.h: the millivolts of one cell at 100, 90, ... 0 %.\n */\n",
          out);
    begin_array(out, result, result_ocv_near_room(result), "", microvolts);
    fputs("#define OCV_ARRAY", out);
    for (int i = ARRAY_POINTS - 1; i >= 0; i--) {
        long millivolts = (microvolts[i] + 500) / 1000;

        /* The firmware divides by each step. */
        above = millivolts < above ? millivolts : above - 1;
        fprintf(out, " %ld%s", above, i > 0 ? "," : "\n");
    }
    return true;
}
