#include "cli/sources.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "analysis/gauge/analysis.h"
#include "analysis/import/log_layout.h"
#include "cli/client.h"
#include "lib/alloc.h"
#include "lib/arguments.h"
#include "lib/spelling.h"

const char *cli_named_database(const struct cli_args *args)
{
    const char *path = cli_value(args, "db"), *variable = getenv("CELLBENCH_DB");

    return path ? path : variable && *variable ? variable : NULL;
}

struct store_reader *cli_open_database(const struct cli_args *args, struct error *err)
{
    if (cli_named_database(args))
        return store_reader_open(cli_named_database(args), err);

    /* Another database has other runs under the same numbers, so a named socket must answer. */
    json_t *info = client_get(args, "info", err);
    if (!info && strcmp(cli_socket(args), DEFAULT_SOCKET) != 0) {
        error_remedy(err, "Start the daemon, or name the database with --db FILE.");
        return NULL;
    }

    struct store_reader *reader =
        store_reader_open(info ? string_in(info, "database") : DEFAULT_DATABASE, err);
    if (!reader && !info && access(DEFAULT_DATABASE, F_OK) != 0)
        error_remedy(err, "Name the database with --db FILE.");
    json_decref(info);
    return reader;
}

bool cli_names_run(const struct cli_args *args)
{
    const char *first = cli_operand_count(args) == 1 ? cli_operand(args, 0) : "";

    return *first && strspn(first, "0123456789") == strlen(first);
}

bool cli_positive_quantity(const struct cli_args *args, const char *name, enum unit unit,
                           double *value, struct error *err)
{
    const char *text = cli_value(args, name);

    if (!text)
        return true;
    if (!quantity_parse(text, unit, value, err))
        return error_prefix(err, "--%s", name);
    return *value > 0 || error_set(err, ERROR_INPUT, "--%s: %s is not above zero", name, text);
}

/* The place of the option's value among the words, from 1; 0 if the option was not given. */
static bool choose(const struct cli_args *args, const char *name, const char *const *words,
                   int *choice, struct error *err)
{
    const char *text = cli_value(args, name);

    *choice = text ? spelling_choose(text, words, err) + 1 : 0;
    return !text || *choice || error_prefix(err, "--%s", name);
}

static bool read_temperatures(const struct cli_args *args, double *values, size_t *count,
                              struct error *err)
{
    const char *text;

    for (int n = 0; (text = cli_nth_value(args, "temperature", n)); n++) {
        size_t more = quantity_parse_list(text, UNIT_CELSIUS, NAN, values + *count,
                                          LOG_MAX_FILES - *count, err);
        if (!more)
            return error_prefix(err, "--temperature");
        for (; more; more--)
            if (!log_believable_temperature(values[(*count)++]))
                return error_set(err, ERROR_INPUT, "--temperature: no cell works at %s", text);
    }
    return true;
}

bool cli_log_options(const struct cli_args *args, struct log_options *options, double *temperatures,
                     struct error *err)
{
    static const char *const directions[] = { "charge", "discharge", NULL };
    static const char *const orders[] = { "month-first", "day-first", "given", NULL };
    const char *text;
    int positive, order;

    for (int n = 0; (text = cli_nth_value(args, "column", n)); n++)
        if (!log_options_map(options, text, err))
            return error_prefix(err, "--column");
    if (!choose(args, "positive", directions, &positive, err) ||
        !choose(args, "order", orders, &order, err))
        return false;
    options->positive = positive;
    options->order = order;
    options->sheet = cli_value(args, "sheet");
    options->temperatures = temperatures;
    return read_temperatures(args, temperatures, &options->temperature_count, err) &&
           cli_positive_quantity(args, "max-gap", UNIT_SECOND, &options->max_gap, err);
}

static bool read_logs(const struct cli_args *args,
                      bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
                      struct log_report *report, struct error *err)
{
    struct log_options options = { 0 };
    double temperatures[LOG_MAX_FILES];
    int count = cli_operand_count(args);

    if (!cli_log_options(args, &options, temperatures, err))
        return false;

    const char **paths = alloc_array((size_t)count, sizeof *paths);
    for (int i = 0; i < count; i++)
        paths[i] = cli_operand(args, i);
    bool ok = log_read(paths, (size_t)count, &options, visit, ctx, report, err);
    free(paths);
    return ok;
}

static bool ignore_run(void *ctx __attribute__((unused)),
                       const struct run_record *run __attribute__((unused)))
{
    return true;
}

struct store_reader *cli_open_run(const struct cli_args *args, int64_t *run, struct error *err)
{
    if (!cli_parse_run(cli_operand(args, 0), run, err))
        return NULL;

    struct store_reader *reader = cli_open_database(args, err);
    if (reader && store_read_runs(reader, *run, ignore_run, NULL, err))
        return reader;
    store_reader_close(reader);
    return NULL;
}

bool cli_table_options(const struct cli_args *args, struct analysis_options *options,
                       struct error *err)
{
    const char *layout = cli_value(args, "layout");
    struct layout_target *target = &options->target;

    return (!layout || layout_parse(layout, &target->layout, err)) &&
           cli_positive_quantity(args, "break-point", UNIT_AMPERE_HOUR, &options->break_point,
                                 err) &&
           cli_positive_quantity(args, "sense-resistor", UNIT_OHM, &target->sense_resistor, err) &&
           cli_positive_quantity(args, "capacity", UNIT_AMPERE_HOUR, &target->capacity, err);
}

struct audience {
    struct analysis *analysis;
    bool (*visit)(void *ctx, const struct sample *sample);
    void *ctx;
};

static bool show_to_both(void *ctx, const struct sample *sample)
{
    struct audience *audience = ctx;

    analysis_add(audience->analysis, sample);
    return !audience->visit || audience->visit(audience->ctx, sample);
}

struct findings *cli_analyze_logs_and_show(const struct cli_args *args,
                                           bool (*visit)(void *ctx, const struct sample *sample),
                                           void *ctx, struct log_report *report, struct error *err)
{
    struct analysis_options options = analysis_defaults();

    if (!cli_table_options(args, &options, err))
        return NULL;

    struct analysis *analysis = analysis_new(&options);
    bool ok =
        read_logs(args, show_to_both, &(struct audience){ analysis, visit, ctx }, report, err);
    struct findings *findings = analysis_finish(analysis);

    for (size_t i = 0; i < findings->warnings.count; i++)
        warnings_add(&report->warnings, "%s", findings->warnings.texts[i]);
    warnings_free(&findings->warnings);
    findings->warnings = report->warnings;
    report->warnings = (struct warnings){ 0 };
    if (ok)
        return findings;
    findings_free(findings);
    return NULL;
}

struct findings *cli_analyze_logs(const struct cli_args *args, struct log_report *report,
                                  struct error *err)
{
    return cli_analyze_logs_and_show(args, NULL, NULL, report, err);
}

static json_t *columns_json(const struct log_summary *log)
{
    json_t *columns = json_object();

    for (size_t role = 0; role < COUNT_OF(log->columns); role++) {
        const struct used_column *column = &log->columns[role];
        if (column->number)
            json_object_set_new(columns, role_names[role],
                                json_pack("{s:i, s:s, s:s?}", "number", column->number, "name",
                                          column->name, "unit", column->unit));
    }
    return columns;
}

static json_t *unused_json(const struct log_summary *log)
{
    json_t *unused = json_array();

    for (size_t i = 0; i < log->unused_count && i < LOG_MAX_UNUSED; i++)
        json_array_append_new(unused, json_pack("{s:i, s:s, s:s}", "number", log->unused[i].number,
                                                "name", log->unused[i].name, "looks_like",
                                                log->unused[i].looks_like));
    return unused;
}

json_t *cli_logs_json(const struct log_report *report)
{
    json_t *logs = json_array();

    for (size_t i = 0; i < report->count; i++) {
        const struct log_summary *log = &report->logs[i];
        char path[PATH_MAX];
        text_print(path, sizeof path, "%s", log->path);
        json_array_append_new(logs,
                              json_pack("{s:s, s:s, s:I, s:o, s:o, s:s, s:s, s:s?}", "file", path,
                                        "dialect", log->dialect, "rows", (json_int_t)log->rows,
                                        "columns", columns_json(log), "unused", unused_json(log),
                                        "sign", log->sign, "charge_from", log->charge, "sheets",
                                        *log->sheets ? log->sheets : NULL));
    }
    return logs;
}
