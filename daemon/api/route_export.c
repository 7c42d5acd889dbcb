/* route_export.c - a run's result, and its samples, cycles or tables as a file to download. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/export/log_export.h"
#include "analysis/export/result_stream.h"
#include "analysis/export/spreadsheet.h"
#include "analysis/export/table_export.h"
#include "daemon/api/routes.h"
#include "daemon/api/stream.h"
#include "daemon/results/results.h"
#include "daemon/results/run_parts.h"
#include "lib/alloc.h"

enum { CHUNK_SAMPLES = 256, SPREADSHEET_SECONDS = 600 };

/* No transaction is open between chunks, so a slow client cannot make the write-ahead log grow. */
struct download {
    struct store_reader *reader;
    struct log_export *export;
    struct run_parts parts;
    size_t part;
    double after;
    struct sample samples[CHUNK_SAMPLES];
};

static bool produce(void *ctx, struct text *out)
{
    struct download *download = ctx;
    struct error unused;
    size_t count;

    while (download->part < download->parts.count && !out->length) {
        if (!store_read_chunk(download->reader, download->parts.ids[download->part],
                              download->after, download->samples, CHUNK_SAMPLES, &count, &unused))
            return false;
        for (size_t i = 0; i < count; i++) {
            if (run_parts_keep(&download->parts, download->part, &download->samples[i]))
                log_export_add(download->export, &download->samples[i], out);
            download->after = download->samples[i].time;
        }
        if (count < CHUNK_SAMPLES) {
            download->part++;
            download->after = -INFINITY;
        }
    }
    log_export_add(download->export, NULL, out);
    return true;
}

static void release(void *ctx)
{
    struct download *download = ctx;

    store_reader_close(download->reader);
    log_export_free(download->export);
    run_parts_free(&download->parts);
    free(download);
}

/* The name holds nothing that a user typed. */
static bool name_file(struct request *request, const char *extension)
{
    char value[96];

    snprintf(value, sizeof value, "attachment; filename=\"run-%lld.%s\"", (long long)request->run,
             extension);
    MHD_add_response_header(request->response, MHD_HTTP_HEADER_CONTENT_DISPOSITION, value);
    return true;
}

static bool export_samples(struct request *request, const char *format)
{
    if (!log_export_exists(format)) {
        error_set(&request->err, ERROR_INPUT, "there is no format \"%.40s\"", format);
        return error_remedy(&request->err, "Choose from: %s, xlsx, %s, %s.", LOG_EXPORT_NAMES,
                            LIST_EXPORT_NAMES, TABLE_EXPORT_NAMES);
    }

    struct store_reader *reader = request_open_reader(request);
    struct log_export *export =
        reader ? results_log_export(reader, request->run, format, &request->err) : NULL;
    if (!export) {
        store_reader_close(reader);
        return false;
    }

    struct download *download = alloc_array(1, sizeof *download);
    download->reader = reader;
    download->export = export;
    download->after = -INFINITY;
    if (!run_parts_find(reader, request->run, &download->parts, &request->err)) {
        release(download);
        return false;
    }
    return reply_stream(request, log_export_media_type(export), &request->server->exports,
                        &(struct producer){ produce, release, download }) &&
           name_file(request, log_export_extension(export));
}

/* The database is closed by now, however slowly the client reads. */
struct result_download {
    struct findings *findings;
    struct result_stream *stream;
};

static bool produce_result(void *ctx, struct text *out)
{
    struct result_download *download = ctx;
    struct error unused;

    return result_stream_next(download->stream, out, &unused);
}

static void release_result(void *ctx)
{
    struct result_download *download = ctx;

    result_stream_free(download->stream);
    findings_free(download->findings);
    free(download);
}

static struct findings *analyze(struct request *request, json_t **result)
{
    struct store_reader *reader = request_begin_reading(request, READING_ANALYSIS);

    if (!reader)
        return NULL;

    struct findings *findings = results_findings(reader, request->run, result, &request->err);
    request_end_reading(request, reader, findings != NULL);
    return findings;
}

static bool reply_result(struct request *request, enum result_form form, const char *type)
{
    json_t *result = NULL;
    struct findings *findings = analyze(request, &result);

    if (!findings || !findings_check(findings, &request->err)) {
        findings_free(findings);
        json_decref(result);
        return false;
    }

    struct result_download *download = alloc_array(1, sizeof *download);
    *download = (struct result_download){ findings, result_stream_new(form, result, findings) };
    json_decref(result);
    return reply_stream(request, type, &request->server->results,
                        &(struct producer){ produce_result, release_result, download });
}

bool route_result(struct request *request)
{
    json_t *result = NULL;
    double brief = 0;

    if (!request_number(request, "brief", 0, 1, &brief))
        return false;
    if (brief == 0)
        return reply_result(request, FORM_COMPACT_JSON, "application/json");
    findings_free(analyze(request, &result));
    return reply_json(request, result);
}

static bool produce_file(void *file, struct text *out)
{
    char block[16 << 10];

    text_add(out, block, fread(block, 1, sizeof block, file));
    return !ferror(file);
}

static void release_file(void *file)
{
    fclose(file);
}

/* A long run takes a minute, so this counts as an export and holds up no one's result. */
static bool export_spreadsheet(struct request *request)
{
    struct quota *quota = &request->server->exports;
    struct warnings notes = { 0 };

    if (!quota_take(request, quota))
        return false;
    MHD_set_connection_option(request->connection, MHD_CONNECTION_OPTION_TIMEOUT,
                              (unsigned)SPREADSHEET_SECONDS);

    struct store_reader *reader = request_open_reader(request);
    FILE *file = reader
                     ? results_spreadsheet(reader, request->run, SHEET_ROWS, &notes, &request->err)
                     : NULL;

    store_reader_close(reader);
    warnings_free(&notes);
    quota->used--;
    return file &&
           reply_stream(request, SPREADSHEET_TYPE, quota,
                        &(struct producer){ produce_file, release_file, file }) &&
           name_file(request, "xlsx");
}

static const char *table_extension(const char *format)
{
    static const char *const extensions[][2] = { { "c-header", "h" },
                                                 { "devicetree", "dtsi" },
                                                 { "zephyr", "dtsi" } };

    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        if (strcmp(format, extensions[i][0]) == 0)
            return extensions[i][1];
    return "txt";
}

static bool export_tables(struct request *request, const char *format)
{
    double sense_resistor = NAN;
    struct text text = { 0 };

    if (!request_number(request, "sense_resistor_ohm", 1e-4, 1, &sense_resistor))
        return false;

    json_t *result = NULL;
    findings_free(analyze(request, &result));

    FILE *out = open_memstream(&text.data, &text.length);
    if (!out)
        abort(); /* out of memory */

    bool made = result && table_export(out, format, result, sense_resistor, &request->err);
    fclose(out);
    json_decref(result);
    if (!made)
        text_free(&text);
    return made && reply_text(request, "text/plain; charset=utf-8", &text) &&
           name_file(request, table_extension(format));
}

bool route_export(struct request *request)
{
    const char *format = request_parameter(request, "format");
    enum result_form form;

    if (!format)
        format = "csv";
    if (strcmp(format, "xlsx") == 0)
        return export_spreadsheet(request);
    if (result_form_named(format, &form))
        return reply_result(request, form,
                            form == FORM_JSON ? "text/plain; charset=utf-8" : "text/csv") &&
               name_file(request, form == FORM_JSON     ? "json"
                                  : form == FORM_CYCLES ? "cycles.csv"
                                                        : "steps.csv");
    return table_export_exists(format) ? export_tables(request, format)
                                       : export_samples(request, format);
}
