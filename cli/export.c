/* cellbench export: a run's samples as a log, or its tables for firmware, or all for a spreadsheet.
 */
#include <errno.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "analysis/export/log_export.h"
#include "analysis/export/result_stream.h"
#include "analysis/export/spreadsheet.h"
#include "analysis/export/table_export.h"
#include "cli/export_model.h"
#include "cli/output.h"
#include "cli/sources.h"
#include "daemon/results/results.h"
#include "daemon/results/run_parts.h"

struct log_writer {
    struct log_export *export;
    struct text row;
    FILE *out;
};

static bool write_sample(void *ctx, const struct sample *sample)
{
    struct log_writer *writer = ctx;

    writer->row.length = 0;
    log_export_add(writer->export, sample, &writer->row);
    return fwrite(writer->row.data, writer->row.length, 1, writer->out) == 1;
}

static bool export_log(struct store_reader *reader, int64_t run, const char *format, FILE *out,
                       struct error *err)
{
    struct log_writer writer = { .export = results_log_export(reader, run, format, err),
                                 .out = out };

    if (!writer.export)
        return false;
    write_sample(&writer, NULL);

    bool ok = run_samples(reader, run, write_sample, &writer, err);
    log_export_free(writer.export);
    text_free(&writer.row);
    return ok;
}

static bool export_tables(struct store_reader *reader, int64_t run, const char *format,
                          double sense_resistor, FILE *out, struct error *err)
{
    json_t *result = NULL;
    struct findings *findings = results_findings(reader, run, &result, err);
    bool ok = findings && result_export(out, format, result, findings, sense_resistor, err);

    if (ok && table_export_caution(format))
        fprintf(stderr, "warning: %s\n", table_export_caution(format));
    findings_free(findings);
    json_decref(result);
    return ok;
}

static bool export_spreadsheet(struct store_reader *reader, int64_t run, FILE *out,
                               struct error *err)
{
    struct warnings notes = { 0 };
    char block[16 << 10];
    size_t length;

    if (isatty(fileno(out))) {
        error_set(err, ERROR_INPUT, "a workbook cannot be shown on a terminal");
        return error_remedy(err, "Add --output run%lld.xlsx.", (long long)run);
    }

    FILE *file = results_spreadsheet(reader, run, SHEET_ROWS, &notes, err);
    for (size_t i = 0; file && i < notes.count; i++)
        fprintf(stderr, "warning: %s\n", notes.texts[i]);
    warnings_free(&notes);
    if (!file)
        return false;
    while ((length = fread(block, 1, sizeof block, file)) > 0 && fwrite(block, length, 1, out) == 1)
        continue;

    bool ok = !ferror(file) ||
              error_set(err, ERROR_FAILED, "cannot read the workbook back: %s", strerror(errno));
    fclose(file);
    return ok;
}

static bool check_format(const char *format, struct error *err)
{
    if (format &&
        (log_export_exists(format) || result_export_exists(format) || strcmp(format, "xlsx") == 0))
        return true;
    if (format)
        error_set(err, ERROR_INPUT, "there is no format \"%s\"", format);
    else
        error_set(err, ERROR_INPUT, "export needs --format");
    return error_remedy(err, "For the samples: " LOG_EXPORT_NAMES
                             ". For a spreadsheet: xlsx, " LIST_EXPORT_NAMES
                             ". For the tables: " TABLE_EXPORT_NAMES ".");
}

static int run_export(const struct cli_args *args)
{
    const char *format = cli_value(args, "format");
    double sense_resistor = NAN;
    struct output output;
    struct error err;
    int64_t run;

    if (export_wants_model(args))
        return export_model(args);
    if (!format && cli_wants_json(args))
        format = "json";
    if (!check_format(format, &err) ||
        !cli_positive_quantity(args, "sense-resistor", UNIT_OHM, &sense_resistor, &err))
        return cli_fail(&err);

    struct store_reader *reader = cli_open_run(args, &run, &err);
    bool ok = reader && output_open(&output, cli_value(args, "output"), &err);
    if (ok) {
        if (log_export_exists(format))
            ok = export_log(reader, run, format, output.stream, &err);
        else if (result_export_exists(format))
            ok = export_tables(reader, run, format, sense_resistor, output.stream, &err);
        else
            ok = export_spreadsheet(reader, run, output.stream, &err);
        ok = output_close(&output, ok, &err);
    }
    store_reader_close(reader);
    return ok ? 0 : cli_fail(&err);
}

static const struct cli_option options[] = {
    { "format", "NAME",
      "samples: " LOG_EXPORT_NAMES "; for a spreadsheet: xlsx, " LIST_EXPORT_NAMES
      "; tables: " TABLE_EXPORT_NAMES "; by way of a model: " MODEL_EXPORT_NAMES },
    CLI_DB_OPTION,
    CLI_OUTPUT_OPTION,
    { "sense-resistor", "OHMS",
      "the sense resistor, for max17055 and ds2780 (default: the run's)" },
    CLI_PRODUCT_OPTIONS,
    { 0 },
};

const struct cli_command export_command = {
    .name = "export",
    .summary = "write a run's samples, cycles or tables in another format",
    .operands = "RUN | MODEL",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .example = "cellbench export 7 --format xlsx --output run7.xlsx\n"
               "cellbench export 7 --format bdf --output run7.bdf.csv\n"
               "cellbench export 7 --format c-header --db rehearsal.db\n"
               "cellbench export cell.model --format zephyr --load 350mA --until 3.1V",
    .run = run_export,
};
