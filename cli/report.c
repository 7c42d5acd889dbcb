/* cellbench report: a run, or cyclers' logs, as one printable HTML file. */
#include <math.h>
#include <sys/stat.h>

#include "analysis/export/result_json.h"
#include "analysis/export/result_stream.h"
#include "analysis/report/report.h"
#include "cli/output.h"
#include "cli/sources.h"
#include "daemon/results/results.h"

/* What --json prints. */
struct figures {
    json_t *result;
    struct findings *findings;
};

/* Here and below, out is NULL if no page is wanted. The caller frees the figures. */
static bool report_run(const struct cli_args *args, FILE *out, struct figures *figures,
                       struct error *err)
{
    int64_t run;
    struct store_reader *reader = cli_open_run(args, &run, err);
    bool ok = reader && (!out || results_report(reader, run, out, err));

    if (ok && cli_wants_json(args)) {
        figures->findings = results_findings(reader, run, &figures->result, err);
        ok = figures->findings != NULL;
    }
    store_reader_close(reader);
    return ok;
}

static bool report_on_logs(const struct cli_args *args, FILE *out, struct figures *figures,
                           struct error *err)
{
    struct log_report logs = { 0 };
    struct overview *overview = overview_new();
    struct findings *findings =
        cli_analyze_logs_and_show(args, overview_visit, overview, &logs, err);
    bool ok = findings != NULL;

    if (ok) {
        *figures = (struct figures){ result_brief_json(findings), findings };
        json_object_set_new(figures->result, "logs", cli_logs_json(&logs));
        if (out)
            report_write(out, &(struct report){ figures->result, findings, overview, NULL, NAN,
                                                "Analysis of imported data" });
    }
    overview_free(overview);
    return ok;
}

static bool refuse_log_options(const struct cli_args *args, struct error *err)
{
    static const struct cli_option for_logs[] = { CLI_TABLE_OPTIONS, CLI_LOG_OPTIONS, { 0 } };

    for (const struct cli_option *option = for_logs; option->name; option++) {
        if (cli_value(args, option->name)) {
            error_set(err, ERROR_INPUT, "--%s is for logs, not for a run", option->name);
            return error_remedy(err, "Leave it out, or export the run and report on that log.");
        }
    }
    return true;
}

static bool spare_logs(const struct cli_args *args, struct error *err)
{
    const char *path = cli_value(args, "output");
    struct stat target, log;

    if (!path || stat(path, &target) != 0)
        return true;
    for (int i = 0; i < cli_operand_count(args); i++) {
        if (stat(cli_operand(args, i), &log) == 0 && log.st_dev == target.st_dev &&
            log.st_ino == target.st_ino) {
            error_set(err, ERROR_INPUT, "--output: %s is one of the logs", path);
            return error_remedy(err, "Name another file, such as report.html.");
        }
    }
    return true;
}

static int run_report(const struct cli_args *args)
{
    bool of_run = cli_names_run(args);
    struct output output;
    struct error err;

    if (!(of_run ? refuse_log_options(args, &err) : spare_logs(args, &err)) ||
        !output_open_page(&output, cli_value(args, "output"), &err))
        return cli_fail(&err);

    FILE *out = cli_wants_json(args) && !output.path ? NULL : output.stream;
    struct figures figures = { 0 };
    bool ok = (of_run ? report_run : report_on_logs)(args, out, &figures, &err);

    ok = output_close(&output, ok, &err);
    if (ok && cli_wants_json(args))
        ok = result_write(stdout, FORM_JSON, figures.result, figures.findings, &err);
    json_decref(figures.result);
    findings_free(figures.findings);
    return ok ? 0 : cli_fail(&err);
}

static const struct cli_option options[] = {
    CLI_DB_OPTION, CLI_OUTPUT_OPTION, CLI_TABLE_OPTIONS, CLI_LOG_OPTIONS, { 0 },
};

const struct cli_command report_command = {
    .name = "report",
    .summary = "write a run or logs as one printable HTML file",
    .operands = "RUN | LOG...",
    .min_operands = 1,
    .max_operands = CLI_ANY,
    .options = options,
    .example = "cellbench report 7 --output run7.html\n"
               "cellbench report 25C.csv 10C.csv 0C.csv --output cell.html",
    .run = run_report,
};
