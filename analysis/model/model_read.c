#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "analysis/model/model_file.h"
#include "lib/alloc.h"
#include "lib/number.h"
#include "lib/spelling.h"

struct reader {
    const struct ini_file *file;
    const struct ini_section *section;
    struct model *model;
    struct error *err;
};

/* The bounds keep every later product finite. */
struct bounds {
    double least, most;
    bool logarithm; /* is what the model keeps */
};

static const struct bounds states = { -10, 10, false }, celsius = { -200, 300, false },
                           volts = { -1e4, 1e4, false }, amperes = { -1e6, 1e6, false },
                           positive = { 1e-12, 1e9, false }, logged = { 1e-12, 1e9, true },
                           magnitude = { 0, 1e9, false };

static bool blame(const struct reader *reader, const struct ini_entry *entry)
{
    error_remedy(reader->err, "Correct the line, or make the model again with 'cellbench fit'.");
    return ini_blame(reader->file, entry, reader->err);
}

/* Returns how many, or -1. */
static int scan_numbers(const struct reader *reader, const struct ini_entry *entry, double *values,
                        int most)
{
    const char *at = entry->value;
    int count = 0;

    for (at += strspn(at, " \t"); *at; at += strspn(at, " \t")) {
        const char *end = at + strcspn(at, " \t");
        double value;

        if (number_scan(at, end, '.', &value) != end)
            error_set(reader->err, ERROR_INPUT,
                      "'%.*s' is not a number with a decimal point and no unit",
                      (int)(end - at < 40 ? end - at : 40), at);
        else if (count == most)
            error_set(reader->err, ERROR_INPUT, "there are more than %d numbers", most);
        else {
            values[count++] = value;
            at = end;
            continue;
        }
        blame(reader, entry);
        return -1;
    }
    return count;
}

static bool scan_exactly(const struct reader *reader, const struct ini_entry *entry, double *values,
                         int count)
{
    int found = scan_numbers(reader, entry, values, count);

    if (found == count || found < 0)
        return found == count;
    error_set(reader->err, ERROR_INPUT, "there are %d numbers, and there must be %d", found, count);
    return blame(reader, entry);
}

static bool keep(const struct reader *reader, const struct ini_entry *entry, struct bounds bounds,
                 const double *values, int count, double *kept)
{
    for (int i = 0; i < count; i++) {
        if (values[i] < bounds.least || values[i] > bounds.most) {
            error_set(reader->err, ERROR_INPUT, "%g is not between %g and %g", values[i],
                      bounds.least, bounds.most);
            return blame(reader, entry);
        }
        kept[i] = bounds.logarithm ? log(values[i]) : values[i];
    }
    return true;
}

static const struct ini_entry *need(const struct reader *reader, const char *key)
{
    const struct ini_entry *entry = ini_find(reader->section, key);

    if (!entry) {
        error_set(reader->err, ERROR_INPUT, "%s:%d: [%s] has no %s", reader->file->name,
                  reader->section->line, reader->section->type, key);
        error_remedy(reader->err, "Add it, or make the model again with 'cellbench fit'.");
    }
    return entry;
}

static bool read_list(const struct reader *reader, const char *key, struct bounds bounds, int count,
                      double *values)
{
    const struct ini_entry *entry = need(reader, key);

    return entry && scan_exactly(reader, entry, values, count) &&
           keep(reader, entry, bounds, values, count, values);
}

static bool read_optional(const struct reader *reader, const char *key, struct bounds bounds,
                          int count, double *values)
{
    return !ini_find(reader->section, key) || read_list(reader, key, bounds, count, values);
}

static bool read_row(const struct reader *reader, const struct ini_entry *entry,
                     struct bounds bounds, struct model_table *table)
{
    double values[MODEL_COLUMNS + 1];
    int columns = reader->model->columns, row = table->rows;

    if (row == MODEL_ROWS) {
        error_set(reader->err, ERROR_INPUT, "a table has at most %d rows", MODEL_ROWS);
        return blame(reader, entry);
    }
    if (!scan_exactly(reader, entry, values, columns + 1) ||
        !keep(reader, entry, states, values, 1, &table->state[row]) ||
        !keep(reader, entry, bounds, values + 1, columns, table->value[row]))
        return false;
    if (row > 0 && values[0] < table->state[row - 1] + 1e-6) {
        error_set(reader->err, ERROR_INPUT,
                  "the state of charge %g is not above the row before, %g", values[0],
                  table->state[row - 1]);
        return blame(reader, entry);
    }
    for (int i = 0; row > 0 && table == &reader->model->open_circuit && i < columns; i++)
        if (table->value[row][i] < table->value[row - 1][i]) {
            error_set(reader->err, ERROR_INPUT,
                      "the voltage falls from %g to %g V as the cell fills",
                      table->value[row - 1][i], table->value[row][i]);
            return blame(reader, entry);
        }
    table->rows++;
    return true;
}

static bool read_table(const struct reader *reader, struct bounds bounds, struct model_table *table)
{
    for (size_t i = 0; i < reader->section->count; i++) {
        const struct ini_entry *entry = &reader->section->entries[i];

        if (strcmp(entry->key, "row") == 0 && !read_row(reader, entry, bounds, table))
            return false;
    }
    return need(reader, "row");
}

static bool read_temperatures(const struct reader *reader)
{
    struct model *model = reader->model;
    const struct ini_entry *entry = need(reader, "temperatures_c");

    if (!entry)
        return false;
    model->columns = scan_numbers(reader, entry, model->temperature, MODEL_COLUMNS);
    if (model->columns < 0 ||
        !keep(reader, entry, celsius, model->temperature, model->columns, model->temperature))
        return false;

    bool rising = model->columns > 0;
    for (int i = 1; i < model->columns; i++)
        rising = rising && model->temperature[i] > model->temperature[i - 1] + 1e-6;
    if (!rising)
        error_set(reader->err, ERROR_INPUT, "it must list temperatures from the coldest up");
    return rising || blame(reader, entry);
}

static bool read_head(const struct reader *reader)
{
    struct model *model = reader->model;
    const struct ini_entry *simulated = ini_find(reader->section, "simulated");

    for (size_t i = 0; i < reader->section->count && model->source_count < MODEL_SOURCES; i++)
        if (strcmp(reader->section->entries[i].key, "source") == 0)
            text_print(model->sources[model->source_count++], sizeof model->sources[0], "%s",
                       reader->section->entries[i].value);
    model->simulated = simulated && strcasecmp(simulated->value, "no") != 0;
    return read_list(reader, "capacity_ah", positive, 1, &model->capacity) &&
           read_temperatures(reader) &&
           read_optional(reader, "full", (struct bounds){ 0.1, 2, false }, model->columns,
                         model->full);
}

static bool read_open_circuit(const struct reader *reader)
{
    if (!read_table(reader, volts, &reader->model->open_circuit))
        return false;
    if (reader->model->open_circuit.rows > 1)
        return true;
    error_set(reader->err, ERROR_INPUT, "[open_circuit] needs at least two rows");
    return blame(reader, ini_find(reader->section, "row"));
}

static bool read_series(const struct reader *reader)
{
    return read_table(reader, logged, &reader->model->log_series);
}

static bool read_branch(const struct reader *reader)
{
    struct model *model = reader->model;

    if (model->branch_count == MODEL_BRANCHES)
        return error_set(reader->err, ERROR_INPUT, "%s:%d: a model has at most %d branches",
                         reader->file->name, reader->section->line, MODEL_BRANCHES);

    struct model_branch *branch = &model->branches[model->branch_count++];
    branch->bends = ini_find(reader->section, "bend_v");
    branch->leads = ini_find(reader->section, "lead_per_a");
    return read_list(reader, "time_constant_s", positive, 1, &branch->time_constant) &&
           read_optional(reader, "bend_v", logged, model->columns, branch->log_bend) &&
           read_optional(reader, "lead_per_a", logged, model->columns, branch->log_lead) &&
           read_table(reader, logged, &branch->log_resistance);
}

static bool read_hysteresis(const struct reader *reader)
{
    return read_list(reader, "rise", positive, 1, &reader->model->hysteresis_rise) &&
           read_list(reader, "fall", positive, 1, &reader->model->hysteresis_fall) &&
           read_table(reader, volts, &reader->model->hysteresis);
}

static bool read_charge_factor(const struct reader *reader)
{
    return read_table(reader, logged, &reader->model->log_charge_factor);
}

static bool read_thermal(const struct reader *reader)
{
    return read_list(reader, "resistance_k_per_w", magnitude, 1,
                     &reader->model->thermal_resistance) &&
           read_list(reader, "time_constant_s", positive, 1, &reader->model->thermal_time_constant);
}

static bool read_charger(const struct reader *reader)
{
    struct charger *charger = &reader->model->charger;

    return read_list(reader, "current_a", positive, 1, &charger->current) &&
           read_list(reader, "voltage_v", positive, 1, &charger->voltage) &&
           read_optional(reader, "taper_a", positive, 1, &charger->taper) &&
           read_optional(reader, "resistance_ohm", magnitude, 1, &charger->resistance);
}

static bool read_range(const struct reader *reader)
{
    struct model_range *range = &reader->model->range;
    int columns = reader->model->columns;

    range->known = true;
    return read_list(reader, "voltage_v", volts, 2, range->voltage) &&
           read_list(reader, "temperature_c", celsius, 2, range->temperature) &&
           read_list(reader, "current_a", amperes, 2, range->current) &&
           read_list(reader, "lowest_state", states, columns, range->lowest_state) &&
           read_list(reader, "discharge_a", magnitude, columns, range->discharge) &&
           read_list(reader, "sustained_a", magnitude, columns, range->sustained) &&
           read_list(reader, "rms_error_v", magnitude, 1, &range->rms_error);
}

/* [model] comes first, since the others need its temperatures. */
static const struct section_kind {
    const char *type;
    enum { ONE, OPTIONAL, MANY } occurs;
    bool (*read)(const struct reader *reader);
    const char *keys[8];
} kinds[] = {
    { "model",
      ONE,
      read_head,
      { "version", "capacity_ah", "temperatures_c", "full", "source*", "simulated" } },
    { "open_circuit", ONE, read_open_circuit, { "row*" } },
    { "series", ONE, read_series, { "row*" } },
    { "branch", MANY, read_branch, { "time_constant_s", "bend_v", "lead_per_a", "row*" } },
    { "hysteresis", OPTIONAL, read_hysteresis, { "rise", "fall", "row*" } },
    { "charge_factor", OPTIONAL, read_charge_factor, { "row*" } },
    { "thermal", OPTIONAL, read_thermal, { "resistance_k_per_w", "time_constant_s" } },
    { "charger",
      OPTIONAL,
      read_charger,
      { "current_a", "voltage_v", "taper_a", "resistance_ohm" } },
    { "range",
      OPTIONAL,
      read_range,
      { "voltage_v", "temperature_c", "current_a", "lowest_state", "discharge_a", "sustained_a",
        "rms_error_v" } },
};

static bool check_version(const struct ini_file *file, struct error *err)
{
    const struct ini_entry *entry = ini_find(ini_find_section(file, "model"), "version");
    double version;

    if (!entry) {
        error_set(err, ERROR_INPUT, "%s is not a cell model: it has no [model] with a version",
                  file->name);
        return error_remedy(err, "Make one with 'cellbench fit'.");
    }
    if (number_parse(entry->value, &version) && version == MODEL_FILE_VERSION)
        return true;
    error_set(err, ERROR_INPUT, "this cellbench reads version %d, not '%.20s'", MODEL_FILE_VERSION,
              entry->value);
    error_remedy(err, "Use the cellbench that made the model, or fit it again.");
    return ini_blame(file, entry, err);
}

static bool check_sections(const struct ini_file *file, struct error *err)
{
    const char *types[COUNT_OF(kinds) + 1] = { NULL };

    for (size_t k = 0; k < COUNT_OF(kinds); k++)
        types[k] = kinds[k].type;
    for (size_t i = 0; i < file->count; i++) {
        const struct ini_section *section = &file->sections[i];
        size_t k = 0;

        while (types[k] && strcmp(section->type, types[k]) != 0)
            k++;
        if (types[k] && (kinds[k].occurs == MANY || !*section->name))
            continue;
        error_set(err, ERROR_INPUT, "%s:%d: a model has no section [%.40s%s%.40s]", file->name,
                  section->line, section->type, *section->name ? " " : "", section->name);
        return spelling_suggest(err, section->type, types);
    }
    return true;
}

static bool read_kind(struct reader *reader, const struct section_kind *kind)
{
    const struct ini_file *file = reader->file;

    if (kind->occurs == ONE && !ini_find_section(file, kind->type)) {
        error_set(reader->err, ERROR_INPUT, "%s has no [%s]", file->name, kind->type);
        return error_remedy(reader->err, "The file may be cut short. Copy or fit it again.");
    }
    for (size_t i = 0; i < file->count; i++) {
        reader->section = &file->sections[i];
        if (strcmp(reader->section->type, kind->type) == 0 &&
            !(ini_check_keys(file, reader->section, kind->keys, reader->err) && kind->read(reader)))
            return false;
    }
    return true;
}

/* A fitted model, which has a [range], ends with this table's row for the full cell. */
static bool check_whole(const struct ini_file *file, const struct model *model, struct error *err)
{
    const struct model_table *series = &model->log_series;
    double last = series->state[series->rows - 1];

    if (!model->range.known || series->rows == 1 || last >= 1)
        return true;
    error_set(err, ERROR_INPUT, "%s:%d: [series] ends at a state of charge of %g, and not at 1",
              file->name, ini_find_section(file, "series")->line, last);
    return error_remedy(err, "The file may be cut short. Copy or fit it again.");
}

struct model *model_from_ini(const struct ini_file *file, struct error *err)
{
    struct reader reader = { .file = file, .model = model_new(), .err = err };
    bool ok = check_version(file, err) && check_sections(file, err);

    for (size_t k = 0; ok && k < COUNT_OF(kinds); k++)
        ok = read_kind(&reader, &kinds[k]);
    if (ok && check_whole(file, reader.model, err))
        return reader.model;
    free(reader.model);
    return NULL;
}
