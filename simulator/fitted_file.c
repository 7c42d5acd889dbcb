/* fitted_file.c - reads the model file of `cellbench fit`. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/number.h"
#include "simulator/fitted.h"

#define KEYS(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define LARGEST 1e12

struct reader {
    const struct ini_file *file;
    const struct ini_section *section;
    struct sim_fitted *model;
    struct error *err;
};

enum scale { LINEAR, LOGARITHMIC };

static bool blame(const struct reader *reader, const struct ini_entry *entry)
{
    error_remedy(reader->err, "Correct the line, or make the file again with `cellbench fit`.");
    return ini_blame(reader->file, entry, reader->err);
}

static bool missing(const struct reader *reader, const char *key)
{
    error_set(reader->err, ERROR_INPUT, "%s:%d: [%s] has no %s", reader->file->name,
              reader->section->line, reader->section->type, key);
    return error_remedy(reader->err, "Make the file again with `cellbench fit`.");
}

/* How many there are, from `least` to `most`; or 0 with an error. */
static int read_numbers(const struct reader *reader, const struct ini_entry *entry, double *values,
                        int least, int most)
{
    const char *at = entry->value, *end = at + strlen(at);
    int count = 0;

    for (double value; *(at += strspn(at, " \t")); count++) {
        const char *after = number_scan(at, end, '.', &value);

        if (!after || !strchr(" \t", *after) || fabs(value) > LARGEST) {
            error_set(reader->err, ERROR_INPUT,
                      "\"%.*s\" is not a plain number with a decimal point",
                      (int)strcspn(at, " \t"), at);
            return blame(reader, entry);
        }
        if (count < most)
            values[count] = value;
        at = after;
    }
    if (count >= least && count <= most)
        return count;
    error_set(reader->err, ERROR_INPUT, "there are %d numbers, and %s%d are needed", count,
              least == most ? "" : "1 to ", most);
    return blame(reader, entry);
}

static bool check_positive(const struct reader *reader, const struct ini_entry *entry, double value)
{
    if (value >= 1 / LARGEST)
        return true;
    error_set(reader->err, ERROR_INPUT, "a value must be above zero");
    return blame(reader, entry);
}

static bool check_rising(const struct reader *reader, const struct ini_entry *entry, double before,
                         double after)
{
    if (after > before)
        return true;
    error_set(reader->err, ERROR_INPUT, "the values must be in rising order");
    return blame(reader, entry);
}

/* Leaves the value alone if the key is not there. */
static bool optional(const struct reader *reader, const char *key, double *value)
{
    const struct ini_entry *entry = ini_find(reader->section, key);

    return !entry ||
           (read_numbers(reader, entry, value, 1, 1) && check_positive(reader, entry, *value));
}

static bool required(const struct reader *reader, const char *key, double *value)
{
    return ini_find(reader->section, key) ? optional(reader, key, value) : missing(reader, key);
}

static bool add_row(const struct reader *reader, const struct ini_entry *entry,
                    struct sim_table *table, enum scale scale)
{
    double numbers[1 + SIM_FITTED_TEMPERATURES] = { 0 };
    int has_state = strcmp(entry->key, "row") == 0, columns = reader->model->temperature_count;

    if (table->rows == SIM_FITTED_ROWS) {
        error_set(reader->err, ERROR_INPUT, "a table has at most %d rows", SIM_FITTED_ROWS);
        return blame(reader, entry);
    }
    if (!read_numbers(reader, entry, numbers + !has_state, columns + has_state,
                      columns + has_state) ||
        (table->rows && !check_rising(reader, entry, table->states[table->rows - 1], numbers[0])))
        return false;
    for (int i = 0; i < columns; i++) {
        if (scale == LOGARITHMIC && !check_positive(reader, entry, numbers[1 + i]))
            return false;
        table->values[table->rows][i] = scale == LOGARITHMIC ? log(numbers[1 + i]) : numbers[1 + i];
    }
    table->states[table->rows++] = numbers[0];
    return true;
}

static bool read_rows(const struct reader *reader, const char *key, struct sim_table *table,
                      enum scale scale)
{
    for (size_t i = 0; i < reader->section->count; i++) {
        const struct ini_entry *entry = &reader->section->entries[i];

        if (strcmp(entry->key, key) == 0 && !add_row(reader, entry, table, scale))
            return false;
    }
    return true;
}

static bool read_table(const struct reader *reader, const char *const *keys,
                       struct sim_table *table, enum scale scale)
{
    return ini_check_keys(reader->file, reader->section, keys, reader->err) &&
           read_rows(reader, "row", table, scale) && (table->rows || missing(reader, "row"));
}

static bool read_branch(const struct reader *reader)
{
    struct sim_fitted *model = reader->model;

    if (model->branch_count == SIM_FITTED_BRANCHES)
        return error_set(reader->err, ERROR_INPUT, "%s:%d: a model has at most %d branches",
                         reader->file->name, reader->section->line, SIM_FITTED_BRANCHES);

    struct sim_fitted_branch *branch = &model->branches[model->branch_count++];
    return read_table(reader, KEYS("row*", "time_constant_s", "bend_v", "lead_per_a"),
                      &branch->resistance, LOGARITHMIC) &&
           required(reader, "time_constant_s", &branch->time_constant) &&
           read_rows(reader, "bend_v", &branch->bend, LOGARITHMIC) &&
           read_rows(reader, "lead_per_a", &branch->lead, LOGARITHMIC);
}

static bool read_range(const struct reader *reader, const char *key, double range[2])
{
    const struct ini_entry *entry = ini_find(reader->section, key);

    return !entry || read_numbers(reader, entry, range, 2, 2);
}

static bool read_section(const struct reader *reader)
{
    struct sim_fitted *model = reader->model;
    const char *type = reader->section->type;

    if (strcmp(type, "open_circuit") == 0)
        return read_table(reader, KEYS("row*"), &model->open_circuit, LINEAR);
    if (strcmp(type, "series") == 0)
        return read_table(reader, KEYS("row*"), &model->series, LOGARITHMIC);
    if (strcmp(type, "charge_factor") == 0)
        return read_table(reader, KEYS("row*"), &model->charge_factor, LOGARITHMIC);
    if (strcmp(type, "branch") == 0)
        return read_branch(reader);
    if (strcmp(type, "hysteresis") == 0)
        return read_table(reader, KEYS("row*", "rise", "fall"), &model->hysteresis, LINEAR) &&
               required(reader, "rise", &model->rise) && required(reader, "fall", &model->fall);
    if (strcmp(type, "thermal") == 0)
        return optional(reader, "resistance_k_per_w", &model->degrees_per_watt) &&
               optional(reader, "time_constant_s", &model->thermal_lag);
    if (strcmp(type, "charger") == 0)
        return optional(reader, "current_a", &model->charge_current) &&
               optional(reader, "voltage_v", &model->charge_voltage);
    if (strcmp(type, "range") == 0)
        return read_range(reader, "voltage_v", model->voltages) &&
               read_range(reader, "current_a", model->currents);
    if (strcmp(type, "model") == 0)
        return true;
    error_set(reader->err, ERROR_INPUT, "%s:%d: a cell model has no section [%s]",
              reader->file->name, reader->section->line, type);
    return error_remedy(reader->err, "The manual page model-format.md lists the sections.");
}

static bool read_heading(const struct reader *reader)
{
    const struct ini_entry *temperatures = ini_find(reader->section, "temperatures_c");
    struct sim_fitted *model = reader->model;
    double version = 0;

    if (!required(reader, "version", &version))
        return false;
    if (version != 1) {
        error_set(reader->err, ERROR_INPUT, "this cellbench reads version 1 only");
        return blame(reader, ini_find(reader->section, "version"));
    }
    if (!required(reader, "capacity_ah", &model->capacity))
        return false;
    if (!temperatures)
        return missing(reader, "temperatures_c");
    model->temperature_count =
        read_numbers(reader, temperatures, model->temperatures, 1, SIM_FITTED_TEMPERATURES);
    for (int i = 1; i < model->temperature_count; i++)
        if (!check_rising(reader, temperatures, model->temperatures[i - 1], model->temperatures[i]))
            return false;
    return model->temperature_count > 0;
}

struct sim_fitted *sim_fitted_read(const struct ini_file *file, struct error *err)
{
    struct sim_fitted *model = alloc_array(1, sizeof *model);
    struct reader reader = { file, ini_find_section(file, "model"), model, err };

    model->degrees_per_watt = model->thermal_lag = model->charge_current = model->charge_voltage =
        NAN;
    model->voltages[0] = model->voltages[1] = model->currents[0] = model->currents[1] = NAN;

    bool ok = read_heading(&reader);
    for (size_t i = 0; ok && i < file->count; i++) {
        reader.section = &file->sections[i];
        ok = read_section(&reader);
    }
    if (ok && (model->open_circuit.rows < 2 || !model->series.rows)) {
        error_set(err, ERROR_INPUT,
                  "%s: a cell model needs [series], and two rows of [open_circuit]", file->name);
        ok = error_remedy(err, "The file may be cut short. Make it again with `cellbench fit`.");
    }
    if (ok)
        return model;
    free(model);
    return NULL;
}
