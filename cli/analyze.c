/* cellbench analyze: totals, cycles and gauge tables from cyclers' logs. */
#include "analysis/export/result_json.h"
#include "analysis/export/result_stream.h"
#include "analysis/export/result_text.h"
#include "analysis/export/table_export.h"
#include "cli/sources.h"
#include "lib/alloc.h"
#include "lib/printable.h"

static void add_columns(const struct log_summary *log, struct text *out)
{
    for (size_t role = 0; role < COUNT_OF(log->columns); role++) {
        const struct used_column *column = &log->columns[role];

        if (!column->number)
            continue;
        text_addf(out, "  %-12s %3d \"%s\"", role_names[role], column->number, column->name);
        if (column->unit)
            text_addf(out, " in %s", column->unit);
        if (role == ROLE_CURRENT && strcmp(log->sign, "as written") != 0)
            text_addf(out, ", its sign %s", log->sign);
        text_addf(out, "\n");
    }
    for (size_t i = 0; i < log->unused_count && i < LOG_MAX_UNUSED; i++)
        text_addf(out, "  %-12s %3d \"%s\" looks like a %s\n", "not used", log->unused[i].number,
                  log->unused[i].name, log->unused[i].looks_like);
    if (log->unused_count > LOG_MAX_UNUSED)
        text_addf(out, "  %-12s and %zu more like those\n", "not used",
                  log->unused_count - LOG_MAX_UNUSED);
}

static void print_line(struct span line)
{
    char text[PATH_MAX + 400];

    text_print(text, sizeof text, "%.*s", (int)span_length(line), line.start);
    make_printable(text);
    puts(text);
}

/* Logs of one series mostly share their columns, which are then shown once. */
static void print_logs(const struct log_report *report)
{
    struct text shown = { 0 };

    for (size_t i = 0; i < report->count; i++) {
        const struct log_summary *log = &report->logs[i];
        struct text title = { 0 }, columns = { 0 };

        text_addf(&title, "%s: %s, %lld rows%s%s", log->path, log->dialect, log->rows,
                  *log->sheets ? ", from " : "", log->sheets);
        print_line(span_of(title.data));
        add_columns(log, &columns);

        bool same = shown.data && strcmp(shown.data, columns.data) == 0;
        for (const char *at = columns.data; !same && *at; at = strchr(at, '\n') + 1)
            print_line((struct span){ at, strchr(at, '\n') });
        text_free(&title);
        text_free(&shown);
        shown = columns;
    }
    text_free(&shown);
    putchar('\n');
}

/* An export has no room for warnings, and they must not be lost. */
static bool export_tables(const char *format, const json_t *result, const struct findings *findings,
                          struct error *err)
{
    for (size_t i = 0; i < findings->warnings.count; i++)
        fprintf(stderr, "warning: %s\n", findings->warnings.texts[i]);
    return result_export(stdout, format, result, findings, findings->target.sense_resistor, err);
}

static int run_analyze(const struct cli_args *args)
{
    const char *format = cli_value(args, "format");
    struct log_report report = { 0 };
    struct error err;
    bool ok = true;

    if (format && !result_export_exists(format)) {
        error_set(&err, ERROR_INPUT, "there is no table format \"%s\"", format);
        error_remedy(&err, "The table formats are " TABLE_EXPORT_NAMES ", " LIST_EXPORT_NAMES ".");
        return cli_fail(&err);
    }

    struct findings *findings = cli_analyze_logs(args, &report, &err);
    if (!findings)
        return cli_fail(&err);

    json_t *result = result_brief_json(findings);
    json_object_set_new(result, "logs", cli_logs_json(&report));
    if (format) {
        ok = export_tables(format, result, findings, &err);
    } else if (cli_wants_json(args)) {
        ok = result_write(stdout, FORM_JSON, result, findings, &err);
    } else {
        print_logs(&report);
        result_print(stdout, result);
    }
    json_decref(result);
    findings_free(findings);
    return ok ? 0 : cli_fail(&err);
}

static const struct cli_option options[] = {
    CLI_TABLE_OPTIONS,
    { "format", "NAME",
      "print the tables as " TABLE_EXPORT_NAMES "; or as CSV: " LIST_EXPORT_NAMES },
    CLI_LOG_OPTIONS,
    { 0 },
};

const struct cli_command analyze_command = {
    .name = "analyze",
    .summary = "find totals, cycles and gauge tables in a cycler's logs",
    .operands = "LOG...",
    .min_operands = 1,
    .max_operands = CLI_ANY,
    .options = options,
    .example = "cellbench analyze 25C.csv 10C.csv 0C.csv\n"
               "cellbench analyze arbin.xlsx --sheet Channel_1-008\n"
               "cellbench analyze log.txt --break-point 100mAh --format c-header\n"
               "cellbench analyze rig.csv --column time=1:s --column voltage=2:V "
               "--column current=3:mA",
    .run = run_analyze,
};
