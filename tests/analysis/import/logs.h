/* logs.h - reads logs that are given as text. */
#ifndef TESTS_ANALYSIS_IMPORT_LOGS_H
#define TESTS_ANALYSIS_IMPORT_LOGS_H

#include "analysis/export/log_export.h"
#include "analysis/import/log_reader.h"
#include "tests/support/scratch.h"

enum { MOST_SAMPLES = 400 };

struct reading {
    bool ok;
    struct error err;
    char dialect[16], warnings[2000];
    size_t count;
    struct sample samples[MOST_SAMPLES], last;
};

static inline bool collect(void *ctx, const struct sample *sample)
{
    struct reading *reading = ctx;

    if (reading->count < MOST_SAMPLES)
        reading->samples[reading->count] = *sample;
    reading->count++;
    reading->last = *sample;
    return true;
}

/* Reads up to three logs, named a, b and c. The result lasts until the next call. */
static inline const struct reading *read_logs(const struct log_options *options, const char *a,
                                              const char *b, const char *c)
{
    static struct reading reading;
    const char *texts[] = { a, b, c }, *names[] = { "a", "b", "c" }, *paths[3];
    struct log_report report = { 0 };
    struct scratch scratch;
    size_t count = 0;

    scratch_open(&scratch);
    for (; count < 3 && texts[count]; count++)
        paths[count] = scratch_file(&scratch, names[count], texts[count]);
    memset(&reading, 0, sizeof reading);
    reading.ok = log_read(paths, count, options ? options : &(struct log_options){ 0 }, collect,
                          &reading, &report, &reading.err);
    text_print(reading.dialect, sizeof reading.dialect, "%s",
               report.count ? report.logs[0].dialect : "");
    for (size_t i = 0; i < report.warnings.count; i++) {
        size_t used = strlen(reading.warnings);
        text_print(reading.warnings + used, sizeof reading.warnings - used, "%s\n",
                   report.warnings.texts[i]);
    }
    warnings_free(&report.warnings);
    scratch_close(&scratch);
    return &reading;
}

static inline const struct reading *accepted(const struct reading *reading)
{
    if (!reading->ok)
        fail_msg("%s", reading->err.cause);
    return reading;
}

static inline const struct reading *read_log(const char *text)
{
    return accepted(read_logs(NULL, text, NULL, NULL));
}

static inline struct log_options mapping(const char *const *columns)
{
    struct log_options options = { 0 };
    struct error err;

    for (; *columns; columns++)
        assert_true(log_options_map(&options, *columns, &err));
    return options;
}

#define PLAIN "Time (s),Voltage (V),Current (A)\n"
#define CLOCKED "Time\tVoltage (V)\tCurrent (A)\n"

#endif
