/* route_export.c - a run's samples or tables as a file to download. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/api/routes.h"
#include "daemon/api/stream.h"
#include "analysis/export/log_export.h"
#include "analysis/export/table_export.h"
#include "daemon/results/results.h"
#include "lib/alloc.h"

enum { CHUNK_SAMPLES = 256 };

/* No transaction is open between chunks, so a slow client cannot make the write-ahead log grow. */
struct download {
    struct store_reader *reader;
    struct log_export *export;
    int64_t run;
    double after;
    bool ended;
    struct sample samples[CHUNK_SAMPLES];
};

static bool produce(void *ctx, struct text *out)
{
    struct download *download = ctx;
    struct error unused;
    size_t count;

    while (!download->ended && !out->length) {
        if (!store_read_chunk(download->reader, download->run, download->after, download->samples,
                              CHUNK_SAMPLES, &count, &unused))
            return false;
        for (size_t i = 0; i < count; i++) {
            log_export_add(download->export, &download->samples[i], out);
            download->after = download->samples[i].time;
        }
        download->ended = count < CHUNK_SAMPLES;
    }
    log_export_add(download->export, NULL, out);
    return true;
}

static void release(void *ctx)
{
    struct download *download = ctx;

    store_reader_close(download->reader);
    log_export_free(download->export);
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
        return error_remedy(&request->err, "Choose from: %s, %s.", LOG_EXPORT_NAMES,
                            TABLE_EXPORT_NAMES);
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
    download->run = request->run;
    download->after = -INFINITY;
    return reply_stream(request, log_export_media_type(export), &request->server->exports,
                        &(struct producer){ produce, release, download }) &&
           name_file(request, log_export_extension(export));
}

static const char *table_extension(const char *format)
{
    static const char *const extensions[][2] = {
        { "json", "json" }, { "c-header", "h" }, { "devicetree", "dtsi" }, { "zephyr", "dtsi" }
    };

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

    struct store_reader *reader = request_open_reader(request);
    if (!reader)
        return false;

    json_t *result = results_json(reader, request->run, &request->err);
    FILE *out = open_memstream(&text.data, &text.length);
    if (!out)
        abort(); /* out of memory */

    bool made = result && table_export(out, format, result, sense_resistor, &request->err);
    fclose(out);
    json_decref(result);
    store_reader_close(reader);
    if (!made)
        text_free(&text);
    return made && reply_text(request, "text/plain; charset=utf-8", &text) &&
           name_file(request, table_extension(format));
}

bool route_export(struct request *request)
{
    const char *format = request_parameter(request, "format");

    if (!format)
        format = "csv";
    return table_export_exists(format) ? export_tables(request, format)
                                       : export_samples(request, format);
}
