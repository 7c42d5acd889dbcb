#include <math.h>
#include <string.h>

#include "analysis/model/model_file.h"
#include "lib/number.h"
#include "lib/printable.h"

enum { DIGITS = 6, MOST_DECIMALS = 12 };

static void add_number(struct text *out, double value)
{
    char text[NUMBER_SIZE];
    double decimals = DIGITS - 1 - floor(log10(fabs(value)));
    size_t length = number_format(text, value, (int)fmax(1, fmin(MOST_DECIMALS, decimals)));

    while (length > 0 && text[length - 1] == '0')
        length--;
    text_add(out, " ", 1);
    text_add(out, text, length - (length > 0 && text[length - 1] == '.'));
}

static void add_values(struct text *out, const double *values, int count, bool logarithms)
{
    for (int i = 0; i < count; i++)
        add_number(out, logarithms ? fmin(1e9, fmax(1e-12, exp(values[i]))) : values[i]);
    text_add(out, "\n", 1);
}

static void add_list(struct text *out, const char *key, const double *values, int count)
{
    text_addf(out, "%s =", key);
    add_values(out, values, count, false);
}

static void add_one(struct text *out, const char *key, double value)
{
    if (!isnan(value))
        add_list(out, key, &value, 1);
}

static void add_table(struct text *out, const struct model *model, const struct model_table *table,
                      bool logarithms)
{
    for (int row = 0; row < table->rows; row++) {
        text_addf(out, "row =");
        add_number(out, table->state[row]);
        text_add(out, " ", 1);
        add_values(out, table->value[row], model->columns, logarithms);
    }
}

static void add_head(struct text *out, const struct model *model)
{
    text_addf(out, "[model]\nversion = %d\n", MODEL_FILE_VERSION);
    for (int i = 0; i < model->source_count; i++) {
        char name[sizeof model->sources[0]];

        memcpy(name, model->sources[i], sizeof name);
        make_printable(name);
        text_addf(out, "source = %s\n", name);
    }
    if (model->simulated)
        text_addf(out, "simulated = yes\n");
    add_one(out, "capacity_ah", model->capacity);
    add_list(out, "temperatures_c", model->temperature, model->columns);
    add_list(out, "full", model->full, model->columns);
}

static void add_range(struct text *out, const struct model *model)
{
    const struct model_range *range = &model->range;

    text_addf(out, "\n[range]\n");
    add_list(out, "voltage_v", range->voltage, 2);
    add_list(out, "temperature_c", range->temperature, 2);
    add_list(out, "current_a", range->current, 2);
    add_list(out, "lowest_state", range->lowest_state, model->columns);
    add_list(out, "discharge_a", range->discharge, model->columns);
    add_list(out, "sustained_a", range->sustained, model->columns);
    add_one(out, "rms_error_v", range->rms_error);
}

static void add_branch(struct text *out, const struct model *model, int index)
{
    const struct model_branch *branch = &model->branches[index];

    text_addf(out, "\n[branch %d]\n", index + 1);
    add_one(out, "time_constant_s", branch->time_constant);
    if (branch->bends) {
        text_addf(out, "bend_v =");
        add_values(out, branch->log_bend, model->columns, true);
    }
    if (branch->leads) {
        text_addf(out, "lead_per_a =");
        add_values(out, branch->log_lead, model->columns, true);
    }
    add_table(out, model, &branch->log_resistance, true);
}

void model_to_text(const struct model *model, struct text *out)
{
    text_addf(out, "# A cell model for 'cellbench predict'. model-format.md explains it.\n"
                   "# A row is a state of charge, then a value for each temperature.\n\n");
    add_head(out, model);
    if (model->range.known)
        add_range(out, model);
    if (!isnan(model->charger.current)) {
        text_addf(out, "\n[charger]\n");
        add_one(out, "current_a", model->charger.current);
        add_one(out, "voltage_v", model->charger.voltage);
        add_one(out, "taper_a", model->charger.taper);
        add_one(out, "resistance_ohm", model->charger.resistance);
    }
    if (!isnan(model->thermal_resistance)) {
        text_addf(out, "\n[thermal]\n");
        add_one(out, "resistance_k_per_w", model->thermal_resistance);
        add_one(out, "time_constant_s", model->thermal_time_constant);
    }
    text_addf(out, "\n[open_circuit]\n");
    add_table(out, model, &model->open_circuit, false);
    if (model->hysteresis.rows > 0) {
        text_addf(out, "\n[hysteresis]\n");
        add_one(out, "rise", model->hysteresis_rise);
        add_one(out, "fall", model->hysteresis_fall);
        add_table(out, model, &model->hysteresis, false);
    }
    if (model->log_charge_factor.rows > 0) {
        text_addf(out, "\n[charge_factor]\n");
        add_table(out, model, &model->log_charge_factor, true);
    }
    for (int k = 0; k < model->branch_count; k++)
        add_branch(out, model, k);
    /* Last, so that a file that was cut short lacks something that it needs. */
    text_addf(out, "\n[series]\n");
    add_table(out, model, &model->log_series, true);
}
