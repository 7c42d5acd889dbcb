/* cellbench analyze: totals, cycles and gauge tables from cyclers' logs. */
#include "analysis/export/result_json.h"
#include "analysis/export/result_stream.h"
#include "analysis/export/result_text.h"
#include "analysis/export/table_export.h"
#include "cli/sources.h"

static void print_logs(const struct log_report *report)
{
    for (size_t i = 0; i < report->count; i++)
        printf("%s: %s, %lld rows\n", report->logs[i].path, report->logs[i].dialect,
               report->logs[i].rows);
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
               "cellbench analyze log.txt --break-point 100mAh --format c-header\n"
               "cellbench analyze rig.csv --column time=1:s --column voltage=2:V "
               "--column current=3:mA",
    .run = run_analyze,
};
