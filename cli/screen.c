/* cellbench screen: the cells of a lot whose voltages lie outside its distribution. */
#include <math.h>
#include <string.h>

#include "analysis/export/result_values.h"
#include "analysis/import/lot_file.h"
#include "cli/option_values.h"
#include "cli/sources.h"
#include "daemon/results/results.h"
#include "lib/text.h"

enum { LEAST_CELLS = 3, FEW_CELLS = 10 };

static const double MONITOR_STEP = 4.88e-3;

static const struct {
    const char *name, *key, *label;
} measures[MEASURE_COUNT] = {
    { "open_circuit", "open_circuit_v", "open circuit" },
    { "loaded", "loaded_v", "loaded" },
    { "drop", "drop_v", "drop" },
};

/* *current is the first run's load, which the others must share. */
static bool add_run(const json_t *result, struct screening *lot, double *current, struct error *err)
{
    const json_t *pulse = json_object_get(result, "pulse");
    const char *cell = string_in(result, "cell");
    double run = number_in(result, "run");
    /* As asked for: a spent cell cannot deliver it, and that makes it an outlier. */
    double load = number_in(json_object_get(result, "conditions"), "active_current_a");
    char name[200];

    if (strcmp(string_in(result, "kind"), "screen") != 0 ||
        isnan(number_in(pulse, "open_circuit_v") + number_in(pulse, "loaded_v"))) {
        error_set(err, ERROR_INPUT,
                  "run %.0f has no screening: its kind is %s, and its state is %s", run,
                  string_in(result, "kind"), string_in(result, "state"));
        return error_remedy(err, "Name finished runs of kind screen. Set aside a cell whose run "
                                 "tripped.");
    }
    if (lot->count == 0)
        *current = load;
    if (fabs(load - *current) > 0.01 * fmax(load, *current)) {
        error_set(err, ERROR_INPUT, "run %.0f loaded its cell with %s, and the first with %s", run,
                  QUANTITY(load, UNIT_AMPERE), QUANTITY(*current, UNIT_AMPERE));
        return error_remedy(err, "Screen a whole lot with one profile.");
    }
    text_print(name, sizeof name, *cell ? "%.150s (run %.0f)" : "%srun %.0f", cell, run);
    for (size_t i = 0; i < lot->count; i++)
        if (strcmp(lot->cells[i].name, name) == 0)
            return error_set(err, ERROR_INPUT, "run %.0f is named twice", run);
    screening_add(lot, name, number_in(pulse, "open_circuit_v"), number_in(pulse, "loaded_v"));
    if (json_is_object(json_object_get(result, "pack")))
        lot->resolution = MONITOR_STEP;
    return true;
}

static bool read_runs(const struct cli_args *args, struct screening *lot, struct error *err)
{
    int64_t run;
    struct store_reader *reader = cli_open_run(args, &run, err);
    double current = NAN;
    bool ok = reader;

    for (int i = 0; ok && i < cli_operand_count(args); i++) {
        json_t *result =
            cli_parse_run(cli_operand(args, i), &run, err) ? results_json(reader, run, err) : NULL;

        ok = result && add_run(result, lot, &current, err);
        json_decref(result);
    }
    store_reader_close(reader);
    return ok;
}

static bool is_complete(const struct screened_cell *cell)
{
    return !isnan(cell->volts[MEASURE_DROP]);
}

static size_t count_complete(const struct screening *lot)
{
    size_t count = 0;

    for (size_t i = 0; i < lot->count; i++)
        count += is_complete(&lot->cells[i]);
    return count;
}

static bool judge(const struct cli_args *args, struct screening *lot, double *limit,
                  struct error *err)
{
    bool from_file = cli_operand_count(args) == 1 && !cli_names_run(args);

    if (!option_read(args, (struct value_rule){ "limit", UNIT_NONE, 1, 100 }, limit, err) ||
        !(from_file ? lot_file_read(cli_operand(args, 0), lot, err) : read_runs(args, lot, err)) ||
        !option_read(args, (struct value_rule){ "resolution", UNIT_VOLT, 0, 1 }, &lot->resolution,
                     err))
        return false;
    if (count_complete(lot) < LEAST_CELLS) {
        error_set(err, ERROR_INPUT, "a lot of %zu%s has no distribution", count_complete(lot),
                  count_complete(lot) < lot->count ? " with both voltages" : "");
        return error_remedy(err, "Screen at least %d cells; %d or more is better.", LEAST_CELLS,
                            FEW_CELLS);
    }
    screening_judge(lot, *limit);
    if (lot->summary[MEASURE_DROP].median >= -lot->allowed[MEASURE_DROP] / *limit)
        return true;
    error_set(err, ERROR_INPUT, "most cells have a higher voltage loaded than open circuit");
    return error_remedy(err, "Put the open-circuit voltage first, or name the columns cell, "
                             "open_circuit and loaded.");
}

static json_t *cell_json(const struct screened_cell *cell)
{
    json_t *json = json_pack("{ss}", "cell", cell->name);
    json_t *scores = json_object(), *outside = json_array();

    for (int m = 0; m < MEASURE_COUNT; m++) {
        json_object_set_new(json, measures[m].key, value_json(cell->volts[m], 6));
        json_object_set_new(scores, measures[m].name, value_json(cell->score[m], 2));
        if (cell->outside[m])
            json_array_append_new(outside, json_string(measures[m].name));
    }
    json_object_set_new(json, "scores", scores);
    json_object_set_new(json, "outside", outside);
    return json;
}

static json_t *lack_json(const struct screened_cell *cell)
{
    const char *lacking = !isnan(cell->volts[MEASURE_OPEN_CIRCUIT]) ? "loaded"
                          : !isnan(cell->volts[MEASURE_LOADED])     ? "open-circuit"
                                                                    : "open-circuit and no loaded";

    return json_sprintf("cell %s has no %s voltage, so it has not passed; measure it again",
                        cell->name, lacking);
}

static json_t *lot_json(const struct screening *lot, double limit)
{
    json_t *cells = json_array(), *outliers = json_array(), *warnings = json_array();
    json_t *incomplete = json_array();
    json_t *json =
        json_pack("{so so sf}", "outliers", outliers, "incomplete", incomplete, "limit", limit);

    for (int m = 0; m < MEASURE_COUNT; m++) {
        double median = lot->summary[m].median;

        json_object_set_new(json, measures[m].name,
                            json_pack("{so so so so}", "median_v", value_json(median, 6),
                                      "deviation_v",
                                      value_json(lot->summary[m].robust_deviation, 6), "min_v",
                                      value_json(median - lot->allowed[m], 6), "max_v",
                                      value_json(median + lot->allowed[m], 6)));
    }
    for (size_t i = 0; i < lot->count; i++) {
        json_t *cell = cell_json(&lot->cells[i]);

        if (json_array_size(json_object_get(cell, "outside")) > 0)
            json_array_append(outliers, json_object_get(cell, "cell"));
        if (!is_complete(&lot->cells[i])) {
            json_array_append(incomplete, json_object_get(cell, "cell"));
            json_array_append_new(warnings, lack_json(&lot->cells[i]));
        }
        json_array_append_new(cells, cell);
    }
    if (lot->count < FEW_CELLS)
        json_array_append_new(warnings, json_sprintf("with only %zu cells, the lot's spread is "
                                                     "poorly known",
                                                     lot->count));
    json_object_set_new(json, "cells", cells);
    json_object_set_new(json, "warnings", warnings);
    return json;
}

static void print_outlier(const struct screened_cell *cell)
{
    int shown = 0;

    for (int m = 0; m < MEASURE_COUNT; m++) {
        if (!cell->outside[m])
            continue;
        if (shown++ == 0)
            printf("  %s:", cell->name);
        printf("%s %s %.4f V (%+.1f)", shown > 1 ? "," : "", measures[m].label, cell->volts[m],
               cell->score[m]);
    }
    if (shown > 0)
        putchar('\n');
}

static void print_lot(const struct screening *lot, const json_t *json)
{
    const json_t *warnings = json_object_get(json, "warnings");
    size_t outliers = json_array_size(json_object_get(json, "outliers"));

    printf("%-14s%10s%11s%22s\n", "Volts", "median", "deviation", "accepted");
    for (int m = 0; m < MEASURE_COUNT; m++)
        printf("%-14s%10.4f%11.4f%12.4f to %.4f\n", measures[m].label, lot->summary[m].median,
               lot->summary[m].robust_deviation, lot->summary[m].median - lot->allowed[m],
               lot->summary[m].median + lot->allowed[m]);
    if (outliers == 0)
        printf("\nAll %zu cells%s are within the lot's distribution.\n", count_complete(lot),
               count_complete(lot) < lot->count ? " that have both voltages" : "");
    else
        printf("\n%zu of %zu cells %s outside it (deviations from the median in brackets):\n",
               outliers, lot->count, outliers == 1 ? "is" : "are");
    for (size_t i = 0; i < lot->count; i++)
        print_outlier(&lot->cells[i]);
    for (size_t i = 0; i < json_array_size(warnings); i++)
        printf("\nWarning: %s\n", json_string_value(json_array_get(warnings, i)));
}

static int run(const struct cli_args *args)
{
    struct screening lot = { 0 };
    double limit = OUTLIER_SCORE;
    struct error err;
    json_t *json = judge(args, &lot, &limit, &err) ? lot_json(&lot, limit) : NULL;
    int status = json ? 0 : cli_fail(&err);

    if (json && cli_wants_json(args))
        cli_print_json(json);
    else if (json)
        print_lot(&lot, json);
    json_decref(json);
    screening_free(&lot);
    return status;
}

static const struct cli_option options[] = {
    { "limit", "NUMBER", "robust standard deviations from the median that pass (default 3.5)" },
    { "resolution", "VOLTAGE", "the resolution of the readings (default: as written in the file)" },
    CLI_DB_OPTION,
    { 0 },
};

const struct cli_command screen_command = {
    .name = "screen",
    .summary = "name the cells of a lot whose open-circuit or loaded voltage stands out",
    .operands = "RUN... | FILE",
    .min_operands = 1,
    .max_operands = CLI_ANY,
    .options = options,
    .example = "cellbench screen 11 12 13 14 15 16\ncellbench screen lot.csv",
    .run = run,
};
