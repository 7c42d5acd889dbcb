/* Any bytes as a log: the reader must refuse them or give samples that keep lib/sample.h's rules.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#include "analysis/import/log_file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void read_all(const uint8_t *data, size_t size, const struct log_options *options)
{
    FILE *stream = fmemopen((void *)data, size, "r");
    struct warnings warnings = { 0 };
    struct sample sample;
    struct error err;
    struct log_file *file = log_file_open(stream, "log", options, NAN, &err);

    for (double time = 0; file && log_file_next(file, &sample, &err) == LINE_READ;) {
        if (!(sample.time >= time) || isinf(sample.time) || isinf(sample.charge))
            abort();
        time = sample.time;
    }
    if (file)
        log_file_warn(file, &warnings);
    warnings_free(&warnings);
    log_file_free(file);
    fclose(stream);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const counters[] = { "net=4:Ah", "capacity=4:Ah", "acr=4:mAh", "mode=4" };
    struct log_options options = { 0 };
    struct error err;

    if (!size)
        return 0;
    read_all(data, size, &options);

    /* With a mapping, the rows are reached without a header having to be found first. */
    log_options_map(&options, "time=1:s", &err);
    log_options_map(&options, "voltage=2:V", &err);
    log_options_map(&options, "current=3:A", &err);
    log_options_map(&options, counters[size % 4], &err);
    read_all(data, size, &options);
    return 0;
}
