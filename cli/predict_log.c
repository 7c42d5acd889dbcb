/* cellbench predict --load: the voltage at each row of a log. */
#include <math.h>

#include "analysis/export/log_export.h"
#include "analysis/model/predict.h"
#include "cli/output.h"
#include "cli/predict.h"
#include "lib/json.h"

/* Of the voltage: a log that begins further from the model's does not begin full. */
static const double unlike_start = 0.03;

struct writer {
    struct replay replay;
    struct log_export *export;
    struct text row;
    FILE *out;
    long long rows, without_current;
    bool temperature_assumed, has_temperature;
    double given_temperature; /* NAN if none was */
    bool temperature_overruled;
    double first_logged, first_predicted; /* voltages; NAN until a row has both */
    double lowest, last_time;
    double squares, compared_time; /* against the log's own voltage */
};

static bool write_row(void *ctx, const struct sample *logged)
{
    struct writer *writer = ctx;
    struct sample sample = *logged;

    sample.voltage = replay_voltage(&writer->replay, logged);
    sample.temperature = writer->replay.temperature;
    writer->has_temperature |= !isnan(logged->temperature);
    writer->temperature_assumed |= !writer->has_temperature;
    writer->temperature_overruled |= fabs(logged->temperature - writer->given_temperature) > 0.5;
    writer->rows++;
    writer->without_current += isnan(sample.voltage);
    writer->lowest = fmin(writer->lowest, sample.voltage);
    if (!isnan(sample.voltage - logged->voltage)) {
        if (isnan(writer->first_logged)) {
            writer->first_logged = logged->voltage;
            writer->first_predicted = sample.voltage;
        }
        writer->squares +=
            pow(sample.voltage - logged->voltage, 2) * (sample.time - writer->last_time);
        writer->compared_time += sample.time - writer->last_time;
    }
    writer->last_time = sample.time;
    writer->row.length = 0;
    log_export_add(writer->export, &sample, &writer->row);
    return fwrite(writer->row.data, writer->row.length, 1, writer->out) == 1;
}

static void summarize(const struct cli_args *args, const struct writer *writer, bool to_file,
                      struct warnings *warnings)
{
    const struct model *model = writer->replay.model;
    double error = 1000 * sqrt(writer->squares / writer->compared_time);

    if (writer->temperature_assumed)
        warnings_add(warnings,
                     writer->has_temperature
                         ? "the log's first rows have no temperature, and are taken at 25 °C"
                         : "the log has no temperature, and is taken to be at 25 °C; "
                           "--temperature gives it");
    if (writer->temperature_overruled)
        warnings_add(warnings, "the log has its own temperatures, so --temperature is not used; "
                               "for another temperature, remove them from the log");
    if (fabs(writer->first_logged - writer->first_predicted) >
        unlike_start * writer->first_predicted)
        warnings_add(warnings,
                     "the log begins at %.3f V and the prediction, of a full cell, at %.3f V; "
                     "check that the log begins full, and is of this kind of cell",
                     writer->first_logged, writer->first_predicted);
    if (writer->without_current > 0)
        warnings_add(warnings, "%lld rows have no current, and so get no voltage",
                     writer->without_current);

    bool extrapolating = extrapolation_warn(&writer->replay.extrapolation, model, warnings);
    if (to_file && cli_wants_json(args)) {
        json_t *json = json_pack(
            "{sI so so so so}", "rows", (json_int_t)writer->rows, "runtime_s",
            value_json(writer->last_time, 3), "delivered_mah", charge_json(-writer->replay.charge),
            "lowest_v", value_json(writer->lowest, 4), "rms_error_mv", value_json(error, 2));

        predict_mark(json, args, model, extrapolating, warnings);
        cli_print_json(json);
        json_decref(json);
        return;
    }
    if (to_file) {
        printf("Predicted %lld rows. The lowest voltage is %.3f V.\n", writer->rows,
               writer->lowest);
        if (!isnan(error))
            printf("The log's own voltage differs by %.1f mV RMS.\n", error);
    }
    cli_print_warnings(stderr, warnings);
}

bool predict_for_log(const struct cli_args *args, const struct model *model, struct error *err)
{
    const char *path = cli_value(args, "load");
    /* A load lasts until its next row, however late that comes. */
    struct log_options options = { .voltage_optional = true, .max_gap = INFINITY };
    double temperatures[LOG_MAX_FILES];
    struct log_report report = { 0 };
    struct output output;

    if (!cli_log_options(args, &options, temperatures, err) ||
        !cli_spare_input(args, "output", path, err) ||
        !output_open(&output, cli_value(args, "output"), err))
        return false;

    struct writer writer = { .replay = { .model = model, .temperature = ROOM_TEMPERATURE },
                             .export = log_export_new("bdf", err),
                             .out = output.stream,
                             .given_temperature =
                                 options.temperature_count > 0 ? options.temperatures[0] : NAN,
                             .first_logged = NAN,
                             .lowest = NAN };
    bool to_file = output.path != NULL;
    bool ok = log_read(&path, 1, &options, write_row, &writer, &report, err);

    ok = output_close(&output, ok, err);
    if (ok)
        summarize(args, &writer, to_file, &report.warnings);
    warnings_free(&report.warnings);
    log_export_free(writer.export);
    text_free(&writer.row);
    return ok;
}
