#include "analysis/export/result_text.h"

#include <math.h>
#include <string.h>

#include "analysis/export/cycle_text.h"
#include "analysis/export/history_text.h"
#include "analysis/export/readable.h"
#include "analysis/export/result_ocv.h"
#include "analysis/export/result_values.h"
#include "lib/eeprom_image.h"
#include "lib/number.h"
#include "lib/quantity.h"

enum { LABEL_WIDTH = 22, CELL_WIDTH = 8, MOST_EVENTS = 20 };

void result_print_cell(FILE *out, double value, int width, int decimals)
{
    char text[NUMBER_SIZE];

    fprintf(out, "%*s", width, number_format(text, value, decimals) ? text : "-");
}

static void print_run(FILE *out, const json_t *result)
{
    const char *cell = string_in(result, "cell"), *reason = string_in(result, "reason");
    const char *state = string_in(result, "state");

    if (isnan(number_in(result, "run")))
        return;
    /* As in "stopped on request". */
    if (strncmp(reason, state, strlen(state)) == 0)
        state = "";
    fprintf(out, "Run %.0f: %s%s%s\n", number_in(result, "run"), state,
            *state && *reason ? ", " : "", reason);
    fprintf(out, "%s on channel %s%s%s%s\n", string_in(result, "profile"),
            string_in(result, "channel"), *cell ? ", cell " : "", cell,
            json_is_true(json_object_get(result, "simulated")) ? " (simulated)" : "");
    if (*string_in(result, "operator"))
        fprintf(out, "Operator: %s\n", string_in(result, "operator"));
    if (!isnan(number_in(result, "continues")))
        fprintf(out, "It continues run %.0f, and these results cover both.\n",
                number_in(result, "continues"));
    if (!isnan(number_in(result, "continued_by")))
        fprintf(out, "Run %.0f continues it, and has the later results.\n",
                number_in(result, "continued_by"));
}

static void print_totals(FILE *out, const json_t *result)
{
    double charged = number_in(result, "charged_mah");
    double discharged = number_in(result, "discharged_mah");
    double seconds = number_in(result, "duration_s");
    int decimals = readable_decimals(fmax(charged, discharged));

    if (!isnan(charged))
        fprintf(out, "Charged %.*f mAh and discharged %.*f mAh in %.1f %s\n", decimals, charged,
                decimals, discharged, seconds < 3600 ? seconds / 60 : seconds / 3600,
                seconds < 3600 ? "min" : "h");
}

/* A star follows each value whose flag is set; flags may be NULL. */
static void print_row(FILE *out, const char *label, const json_t *values, const json_t *flags,
                      int decimals)
{
    bool any = false;

    for (size_t i = 0; i < json_array_size(values); i++)
        any |= !isnan(number_at(values, i));
    if (!any)
        return;
    fprintf(out, "%-*s", LABEL_WIDTH, label);
    for (size_t i = 0, starred = 0; i < json_array_size(values); i++) {
        result_print_cell(out, number_at(values, i), CELL_WIDTH - (int)starred, decimals);
        starred = json_is_true(json_array_get(flags, i));
        fputs(starred ? "*" : "", out);
    }
    fputc('\n', out);
}

static void print_temperature(FILE *out, double temperature)
{
    result_print_cell(out, temperature, CELL_WIDTH, temperature == round(temperature) ? 0 : 1);
}

/* below, if not NULL, holds a second line for each row. */
static void print_tables(FILE *out, const json_t *tables, const json_t *doubtful, int decimals,
                         const json_t *below, const char *below_label)
{
    static const char *const labels[ROW_COUNT] = {
        "Full (mAh)",          "Standby empty (mAh)", "Active empty (mAh)",
        "Empty to full (min)", "Break to full (min)",
    };
    const json_t *temperatures = json_object_get(tables, "temperatures_c");

    if (!temperatures)
        return;
    /* The degree sign is two bytes and one column. */
    fprintf(out, "\n%-*s", LABEL_WIDTH + 1, "Temperature (°C)");
    for (size_t i = 0; i < json_array_size(temperatures); i++)
        print_temperature(out, number_at(temperatures, i));
    fputc('\n', out);
    for (enum row row = 0; row < ROW_COUNT; row++) {
        print_row(out, labels[row], json_object_get(tables, row_key(row)),
                  json_object_get(doubtful, row_key(row)), row < POINT_ROWS ? decimals : 0);
        print_row(out, below_label, json_object_get(below, row_key(row)), NULL, decimals + 1);
    }
    if (!isnan(number_in(tables, "break_point_mah")))
        fprintf(out, "Break point: %.*f mAh below full\n", decimals,
                number_in(tables, "break_point_mah"));
}

static void print_measured_tables(FILE *out, const json_t *result)
{
    const json_t *tables = json_object_get(result, "tables");
    const json_t *uncertainty = json_object_get(result, "uncertainty");
    const json_t *spread = json_object_get(json_object_get(result, "spread"), "deviation");
    bool small = number_at(json_object_get(tables, "full_mah"), 0) < 50;

    print_tables(out, small ? json_object_get(result, "tables_unrounded") : tables,
                 json_object_get(result, "doubtful"), small ? 3 : 0, spread ? spread : uncertainty,
                 spread ? "  standard deviation" : "  uncertainty");
    if (json_is_object(json_object_get(result, "doubtful")))
        fprintf(out, "* This point is doubtful; the warnings say why.\n");
    if (strcmp(string_in(result, "reference"), "active-empty") == 0)
        fprintf(out, "With no standby step, zero is active empty at the hottest temperature.\n");
    if (strcmp(string_in(uncertainty, "basis"), "instruments") == 0 &&
        !isnan(number_at(json_object_get(uncertainty, "full_mah"), 0)))
        fprintf(out, "With no monitor, the uncertainty is the instruments' stated accuracy.\n");

    const json_t *by_voltage = json_object_get(uncertainty, "end_voltage");
    if (number_in(by_voltage, "full_mah") > 0)
        fprintf(out,
                "The voltmeter and the leads may also move full by %s, and active empty by %s.\n",
                QUANTITY(ceil(number_in(by_voltage, "full_mah")) / 1e3, UNIT_AMPERE_HOUR),
                QUANTITY(ceil(number_in(by_voltage, "active_empty_mah")) / 1e3, UNIT_AMPERE_HOUR));
}

static void print_conditions(FILE *out, const json_t *result)
{
    const json_t *commanded = json_object_get(result, "conditions");
    const json_t *measured = json_object_get(result, "measured_conditions");

    if (isnan(number_in(result, "run")) || !json_is_object(json_object_get(result, "tables")))
        return;
    fprintf(out, "\n%-*s%12s%12s\n", LABEL_WIDTH, "Condition", "commanded", "measured");
    for (const struct condition_name *name = condition_names; name->key; name++) {
        double factor = name->is_current ? 1000 : 1,
               asked = number_in(commanded, name->key) * factor;
        int decimals = name->is_current ? readable_decimals(asked) : 3;

        fprintf(out, "%-*s", LABEL_WIDTH, name->title);
        result_print_cell(out, asked, 12, decimals);
        result_print_cell(out, number_in(measured, name->key) * factor, 12, decimals);
        fputs(name->is_current ? " mA\n" : " V\n", out);
    }
    if (!isnan(number_in(result, "charge_temperature_c")))
        fprintf(out,
                "Every charge was at %g °C, so all full points and charge times are those of that "
                "temperature.\n",
                number_in(result, "charge_temperature_c"));
}

void bench_check_print(FILE *out, const json_t *bench)
{
    const json_t *lines = json_object_get(bench, "lines"),
                 *advice = json_object_get(bench, "advice");
    const json_t *line;
    size_t i;

    if (json_array_size(lines) + json_array_size(advice) > 0)
        fputs("\nBench check\n", out);
    json_array_foreach (lines, i, line)
        if (json_is_string(line))
            fprintf(out, "  %s\n", json_string_value(line));
    json_array_foreach (advice, i, line)
        if (json_is_string(line))
            fprintf(out, "  Advice: %s\n", json_string_value(line));
}

static void print_bytes(FILE *out, const char *title, const char *bytes)
{
    enum { LINE = 3 * EEPROM_SIZE / 2 };

    if (strlen(bytes) == 2 * LINE - 1)
        fprintf(out, "\n%s\n  20: %.*s\n  30: %s\n", title, LINE - 1, bytes, bytes + LINE);
}

static void print_eeprom(FILE *out, const json_t *result)
{
    char title[80];

    snprintf(title, sizeof title, "EEPROM in layout %s (.. is left alone)",
             string_in(result, "layout"));
    print_bytes(out, title, string_in(result, "eeprom"));
    print_bytes(out, "Read back from the pack", string_in(result, "eeprom_read_back"));
}

static void print_verification(FILE *out, const json_t *verification)
{
    if (!json_is_object(verification))
        return;
    fprintf(out, "\nVerification at %g °C %s: worst capacity error %.2f %%, limit %g %%\n",
            number_in(verification, "temperature_c"),
            json_is_true(json_object_get(verification, "passed")) ? "passed" : "FAILED",
            number_in(verification, "worst_error_percent"),
            number_in(verification, "limit_percent"));
    fprintf(out, "  predicted %.1f mAh, delivered %.1f mAh\n",
            number_in(verification, "predicted_mah"), number_in(verification, "delivered_mah"));
    if (!isnan(number_in(verification, "time_to_full_error_min")))
        fprintf(out, "  time to full off by at most %.1f min in %.0f min\n",
                fabs(number_in(verification, "time_to_full_error_min")),
                number_in(verification, "recharge_min"));
}

static void print_verdict(FILE *out, const json_t *verdict)
{
    const char *result = string_in(verdict, "result");

    if (*result)
        fprintf(out, "\nVerdict: %s; %s\n",
                !strcmp(result, "pass")   ? "PASS"
                : !strcmp(result, "fail") ? "FAIL"
                                          : "none",
                string_in(verdict, "text"));
}

static void print_ocv(FILE *out, const json_t *curves)
{
    for (size_t i = 0; i < json_array_size(curves); i++) {
        const json_t *curve = json_array_get(curves, i);

        fprintf(out, "\nOpen circuit at %g °C, over %.1f mAh\n%%   ",
                number_in(curve, "temperature_c"), number_in(curve, "capacity_mah"));
        for (int percent = 0; percent <= 100; percent += 10)
            fprintf(out, "%6d", percent);
        fprintf(out, "\nmV  ");
        for (int percent = 0; percent <= 100; percent += 10)
            result_print_cell(out, 1000 * result_ocv_at(curve, "open_circuit_v", percent), 6, 0);
        fprintf(out, "\nmOhm");
        for (int percent = 0; percent <= 100; percent += 10)
            result_print_cell(out, 1000 * result_ocv_at(curve, "resistance_ohm", percent), 6, 0);
        fputc('\n', out);
    }
}

static void print_pulses(FILE *out, const json_t *result)
{
    const json_t *pulse = json_object_get(result, "pulse");
    const json_t *monitor = json_object_get(result, "battery_monitor");
    const json_t *first = json_object_get(monitor, "first_warning");

    if (json_is_object(pulse))
        fprintf(out, "\nLast test: %.4f V open circuit, %.4f V under %.4g mA\n",
                number_in(pulse, "open_circuit_v"), number_in(pulse, "loaded_v"),
                number_in(pulse, "current_a") * 1000);
    if (json_is_object(monitor))
        fprintf(out, "Battery warning: %s, after %.0f test%s\n",
                json_is_true(json_object_get(monitor, "warning")) ? "ON" : "off",
                number_in(monitor, "tests"), number_in(monitor, "tests") == 1 ? "" : "s");
    if (json_is_object(first))
        fprintf(out, "First warning after %.1f days: %.3f V loaded, %.3f V open circuit\n",
                number_in(first, "time_s") / 86400, number_in(first, "loaded_v"),
                number_in(first, "open_circuit_v"));
}

static void print_members(FILE *out, const json_t *runs)
{
    if (json_array_size(runs) > 0)
        fprintf(out, "Mean of %zu run%s:", json_array_size(runs),
                json_array_size(runs) == 1 ? "" : "s");
    for (size_t i = 0; i < json_array_size(runs); i++) {
        const char *cell = string_in(json_array_get(runs, i), "cell");

        fprintf(out, " %.0f%s%s%s%c", number_in(json_array_get(runs, i), "run"), *cell ? " (" : "",
                cell, *cell ? ")" : "", i + 1 < json_array_size(runs) ? ',' : '\n');
    }
}

/* The run's start, end and warnings are shown elsewhere. */
static bool is_incident(const json_t *event)
{
    static const char *const routine[] = { "note", "queued", "started", "finished", "warning" };

    for (size_t i = 0; i < sizeof routine / sizeof routine[0]; i++)
        if (strcmp(string_in(event, "kind"), routine[i]) == 0)
            return false;
    return true;
}

static void print_events(FILE *out, const json_t *events)
{
    size_t shown = 0;

    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);

        if (!is_incident(event))
            continue;
        if (++shown > MOST_EVENTS && i + 1 < json_array_size(events)) {
            if (shown == MOST_EVENTS + 1)
                fprintf(out, "  ...  (--json lists all)\n");
            continue;
        }
        if (shown == 1)
            fprintf(out, "\nEvents\n");
        result_print_cell(out, number_in(event, "time_s") / 3600, CELL_WIDTH, 2);
        fprintf(out, " h  %s: %s\n", string_in(event, "kind"), string_in(event, "message"));
        if (*string_in(event, "remedy"))
            fprintf(out, "%*s%s\n", CELL_WIDTH + 4, "", string_in(event, "remedy"));
    }
}

static void print_warnings(FILE *out, const json_t *result)
{
    const json_t *warnings = json_object_get(result, "warnings");
    const json_t *refusal = json_object_get(result, "eeprom_refusal");
    const char *cause = string_in(refusal, "cause"), *remedy = string_in(refusal, "remedy");

    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *text = json_string_value(json_array_get(warnings, i));

        if (!text)
            continue;
        fprintf(out, "%sWarning: %s\n", i == 0 ? "\n" : "", text);
        if (*remedy && strstr(text, cause))
            fprintf(out, "  %s\n", remedy);
    }
}

static void print_result(FILE *out, const json_t *result, bool with_steps)
{
    print_run(out, result);
    print_members(out, json_object_get(result, "runs"));
    print_totals(out, result);
    cycles_print(out, result);
    if (with_steps)
        steps_print(out, result);
    print_measured_tables(out, result);
    print_conditions(out, result);
    print_eeprom(out, result);
    print_verification(out, json_object_get(result, "verification"));
    print_ocv(out, json_object_get(result, "ocv"));
    print_pulses(out, result);
    print_verdict(out, json_object_get(result, "verdict"));
    bench_check_print(out, json_object_get(result, "bench"));
    history_print(out, result);
    print_events(out, json_object_get(result, "events"));
    print_warnings(out, result);
}

void result_print(FILE *out, const json_t *result)
{
    print_result(out, result, false);
}

void result_print_with_steps(FILE *out, const json_t *result)
{
    print_result(out, result, true);
}

void eeprom_print(FILE *out, const json_t *decoded)
{
    print_bytes(out, "EEPROM", string_in(decoded, "eeprom"));
    if (json_is_true(json_object_get(decoded, "programmed")))
        fprintf(out, "\nRead as layout %s\n", string_in(decoded, "layout"));
    else
        fprintf(out, "\nIt holds no gauge tables.\n");
    print_tables(out, json_object_get(decoded, "tables"), NULL, 0, NULL, "");
    if (!isnan(number_in(decoded, "capacity_mah")))
        fprintf(out, "Rated capacity: %.0f mAh\n", number_in(decoded, "capacity_mah"));
    if (!isnan(number_in(decoded, "sense_resistor_ohm")))
        fprintf(out, "Sense resistor: %g mOhm\n", number_in(decoded, "sense_resistor_ohm") * 1000);
    fprintf(out, "Offset bias: %.0f counts\n", number_in(decoded, "offset_bias_counts"));
    fprintf(out, "At power-up: charging %s, discharging %s\n",
            json_is_true(json_object_get(decoded, "charge_enabled")) ? "enabled" : "DISABLED",
            json_is_true(json_object_get(decoded, "discharge_enabled")) ? "enabled" : "DISABLED");
}
