#include <math.h>
#include <string.h>

#include "analysis/export/result_text.h"
#include "analysis/export/result_values.h"
#include "analysis/export/threshold_json.h"
#include "lib/quantity.h"

static const char *const levels[] = { "low", "nominal", "high" };
enum { LEVELS = 3, TEMPERATURE_WIDTH = 5 };

static void print_temperature(FILE *out, const json_t *row)
{
    double temperature = number_in(row, "temperature_c");

    result_print_cell(out, temperature, TEMPERATURE_WIDTH,
                      temperature == round(temperature) ? 0 : 1);
}

static double largest(const json_t *rows, const char *key)
{
    double most = NAN;

    for (size_t i = 0; i < json_array_size(rows); i++)
        for (int level = 0; level < LEVELS; level++)
            most =
                fmax(most, number_in(json_object_get(json_array_get(rows, i), levels[level]), key));
    return most;
}

static void print_trip(FILE *out, const json_t *trip, bool standby)
{
    const json_t *rows = json_object_get(trip, "temperatures");
    bool hours = largest(rows, "time_s") > 1000 * 60;
    double most = largest(rows, "charge_mah");

    fprintf(out, "\n%s to %g V",
            strcmp(string_in(trip, "direction"), "rising") == 0 ? "Charging, and rising"
                                                                : "Discharging, and falling",
            number_in(trip, "voltage_v"));
    if (isnan(most)) {
        fprintf(out, ": never reached\n");
        return;
    }
    fprintf(out, "\n%*s", TEMPERATURE_WIDTH, "");
    for (int level = 0; level < LEVELS; level++)
        fprintf(out, "%16.3f V",
                number_in(json_object_get(json_array_get(rows, 0), levels[level]), "voltage_v"));
    fprintf(out, "%s\n   °C", standby ? "     on standby" : "");
    for (int level = 0; level < LEVELS; level++)
        fprintf(out, "%10s%8s", "mAh", hours ? "h" : "min");
    fprintf(out, "%s\n", standby ? "     mAh      h" : "");

    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i), *nominal = json_object_get(row, "nominal");

        print_temperature(out, row);
        for (int level = 0; level < LEVELS; level++) {
            const json_t *left = json_object_get(row, levels[level]);

            result_print_cell(out, number_in(left, "charge_mah"), 10, most > 0 && most < 1 ? 3 : 1);
            result_print_cell(out, number_in(left, "time_s") / (hours ? 3600 : 60), 8, 1);
        }
        if (standby) {
            result_print_cell(out, number_in(nominal, "standby_charge_mah"), 8, 1);
            result_print_cell(out, number_in(nominal, "standby_time_s") / 3600, 7, 1);
        }
        fputc('\n', out);
    }
}

static void print_reserve(FILE *out, const json_t *reserve)
{
    const json_t *rows = json_object_get(reserve, "temperatures");

    fprintf(out, "\nFor the reserve\n   °C    at (V)   set (V)\n");
    for (size_t i = 0; i < json_array_size(rows); i++) {
        print_temperature(out, json_array_get(rows, i));
        result_print_cell(out, number_in(json_array_get(rows, i), "voltage_v"), 10, 3);
        result_print_cell(out, number_in(json_array_get(rows, i), "setting_v"), 10, 3);
        fputc('\n', out);
    }
    if (!isnan(number_in(reserve, "setting_v")))
        fprintf(out, "A trip at %.3f V keeps it at every temperature, within the tolerance.\n",
                number_in(reserve, "setting_v"));
}

static void print_hysteresis(FILE *out, const json_t *hysteresis)
{
    if (isnan(number_in(hysteresis, "needed_v")))
        return;
    fprintf(out,
            "\nThe empty cell rebounds by up to %.3f V once its load is cut.\n"
            "A trip at %.3f V needs %.3f V of hysteresis: release at %.3f V or above.\n",
            number_in(hysteresis, "rebound_v"), number_in(hysteresis, "trip_v"),
            number_in(hysteresis, "needed_v"), number_in(hysteresis, "release_v"));
}

#define OHMS(key) QUANTITY(number_in(ntc, key), UNIT_OHM)

static void print_ntc(FILE *out, const json_t *ntc)
{
    fprintf(out, "Over-temperature trip at %g °C\n", number_in(ntc, "trip_c"));
    fprintf(out, "  Thermistor       %s at 25 °C, %s at the trip (B = %.0f K)\n",
            OHMS("nominal_ohm"), OHMS("at_trip_ohm"), number_in(ntc, "beta_k"));
    fprintf(out, "  Reference        %s over %s: %.4g of the supply\n", OHMS("reference_upper_ohm"),
            OHMS("reference_lower_ohm"), number_in(ntc, "reference_ratio"));
    fprintf(out, "  Series resistor  %s, from the supply to the thermistor\n", OHMS("series_ohm"));
    fprintf(out, "  Nearest in E96   %s, which trips at %.1f °C (%.1f to %.1f)\n",
            OHMS("e96_series_ohm"), number_in(ntc, "e96_trip_c"),
            number_in(ntc, "e96_lowest_trip_c"), number_in(ntc, "e96_highest_trip_c"));
}

void thresholds_print(FILE *out, const json_t *json)
{
    const json_t *trips = json_object_get(json, "trips");
    const json_t *warnings = json_object_get(json, "warnings");
    double standby = number_in(json, "standby_current_a");

    if (json_array_size(trips) > 0) {
        double active = number_in(json, "active_current_a"),
               mean = number_in(json, "mean_current_a");
        bool varies = fabs(mean - active) > 0.1 * active;

        fprintf(out, "Charge and running time left at %s%s", varies ? "a mean of " : "",
                QUANTITY(varies ? mean : active, UNIT_AMPERE));
        if (!isnan(standby))
            fprintf(out, " (standby %s)", QUANTITY(standby, UNIT_AMPERE));
        fprintf(out, ", with each trip off by %g %% either way\n",
                number_in(json, "tolerance_percent"));
    }
    for (size_t i = 0; i < json_array_size(trips); i++)
        print_trip(out, json_array_get(trips, i), !isnan(standby));
    if (json_is_object(json_object_get(json, "reserve")))
        print_reserve(out, json_object_get(json, "reserve"));
    print_hysteresis(out, json_object_get(json, "hysteresis"));
    if (json_is_array(trips))
        fputc('\n', out);
    print_ntc(out, json_object_get(json, "ntc"));
    for (size_t i = 0; i < json_array_size(warnings); i++)
        fprintf(out, "%sWarning: %s\n", i == 0 ? "\n" : "",
                json_string_value(json_array_get(warnings, i)));
}
