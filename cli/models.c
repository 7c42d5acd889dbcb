#include "cli/models.h"

#include <math.h>
#include <sys/stat.h>

#include "analysis/model/model_file.h"
#include "cli/option_values.h"
#include "daemon/results/run_parts.h"
#include "lib/printable.h"

/* Of the capacity an hour. */
static const double least_rate = 1e-7, most_rate = 1000;

struct model *cli_read_model(const char *path, struct error *err)
{
    struct ini_file *file = ini_from_path(path, 0, err);
    struct model *model = file ? model_from_ini(file, err) : NULL;

    if (!file)
        error_remedy(err, "Name a cell model, which 'cellbench fit' makes from runs or logs.");
    ini_file_free(file);
    return model;
}

static bool begin_run(void *ctx, const struct run_record *run)
{
    struct recording *recording = ctx;
    char name[200];

    text_print(name, sizeof name, "run %lld%s%.100s%s", (long long)run->id, *run->cell ? " (" : "",
               run->cell, *run->cell ? ")" : "");
    make_printable(name);
    recording_begin(recording, name);
    recording->simulated |= run->simulated;
    return true;
}

bool cli_record_run(struct store_reader *reader, int64_t run, struct recording *recording,
                    struct error *err)
{
    return store_read_runs(reader, run, begin_run, recording, err) &&
           run_samples(reader, run, recording_add, recording, err);
}

bool cli_model_current(const struct cli_args *args, const char *name, const struct model *model,
                       double *value, struct error *err)
{
    const char *text = cli_value(args, name);
    double least = least_rate * model->capacity, most = most_rate * model->capacity;

    if (!text)
        return true;
    if (!quantity_parse_current(text, model->capacity, value, err))
        return error_prefix(err, "--%s", name);
    if (*value >= least && *value <= most)
        return true;
    error_set(err, ERROR_INPUT, "--%s: %.40s is not between %s and %s", name, text,
              QUANTITY(least, UNIT_AMPERE), QUANTITY(most, UNIT_AMPERE));
    return error_remedy(err, "Give the size of the current, without a sign.");
}

bool cli_model_temperature(const struct cli_args *args, double *value, struct error *err)
{
    return option_read(args, (struct value_rule){ "temperature", UNIT_CELSIUS, -80, 150 }, value,
                       err);
}

bool cli_model_voltage(const struct cli_args *args, const char *name, const struct model *model,
                       double *value, struct error *err)
{
    double full = model_open_circuit(model, model_full(model, 25).state, 25);

    if (!cli_positive_quantity(args, name, UNIT_VOLT, value, err))
        return false;
    if (!cli_value(args, name) || (*value<full && * value> full / 100))
        return true;
    error_set(err, ERROR_INPUT, "--%s: a discharge cannot end at %s, since the cell is full at %s",
              name, QUANTITY(*value, UNIT_VOLT), QUANTITY(full, UNIT_VOLT));
    return error_remedy(err, "Give the voltage of one cell at which the product stops.");
}

bool cli_spare_input(const struct cli_args *args, const char *option, const char *input,
                     struct error *err)
{
    const char *path = cli_value(args, option);
    struct stat written, read;

    if (!path || !input || stat(path, &written) != 0 || stat(input, &read) != 0 ||
        written.st_dev != read.st_dev || written.st_ino != read.st_ino)
        return true;
    error_set(err, ERROR_INPUT, "--%s: %s is one of the inputs, and was not overwritten", option,
              path);
    return error_remedy(err, "Name another file.");
}

void cli_print_warnings(FILE *out, const struct warnings *warnings)
{
    for (size_t i = 0; i < warnings->count; i++)
        fprintf(out, "%s: %s\n", out == stderr ? "warning" : "Warning", warnings->texts[i]);
}
