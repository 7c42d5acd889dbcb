#include "analysis/import/log_reader.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "analysis/import/log_file.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

/* Dates may lack their seconds, and one may be in summer time and the next not. */
static const double date_slack = 120, worst_overlap = 3720;

struct source {
    const char *path;
    FILE *stream;
    struct stat identity;
    struct log_file *file;
    double start; /* on a scale that all sources share; NAN if there is none */
};

struct series {
    struct source *sources;
    size_t count;
    const struct log_options *options;
    bool (*visit)(void *ctx, const struct sample *sample);
    void *ctx;
    struct log_report *report;
    bool stopped;

    /* Where the files read so far have ended. */
    double time, charge, acr;
    int step;
};

static bool open_source(struct series *series, size_t index, struct error *err)
{
    const struct log_options *options = series->options;
    struct source *source = &series->sources[index];
    size_t given = options->temperature_count;

    source->stream = strcmp(source->path, "-") == 0 ? stdin : fopen(source->path, "rbe");
    if (!source->stream || fstat(fileno(source->stream), &source->identity) != 0) {
        error_set(err, ERROR_INPUT, "cannot open %s: %s", source->path, strerror(errno));
        return error_remedy(err, "Check the name and the permissions.");
    }
    for (const struct source *other = series->sources; other < source; other++) {
        if (other->identity.st_dev == source->identity.st_dev &&
            other->identity.st_ino == source->identity.st_ino) {
            error_set(err, ERROR_INPUT, "%s is named twice", source->path);
            return error_remedy(err, "Name each log once.");
        }
    }
    source->file = log_file_open(source->stream, source->path, options,
                                 given ? options->temperatures[given == 1 ? 0 : index] : NAN, err);
    return source->file;
}

/* Stable, so that equal starts stay as they were given. Returns the time that the starts span. */
static double sort_by(struct series *series, double (*start_of)(const struct source *source))
{
    struct source *sources = series->sources;

    for (size_t i = 0; i < series->count; i++) {
        struct source moving = sources[i];
        size_t at = i;
        moving.start = start_of(&moving);
        for (; at > 0 && sources[at - 1].start > moving.start; at--)
            sources[at] = sources[at - 1];
        sources[at] = moving;
    }
    return sources[series->count - 1].start - sources[0].start;
}

static double month_first(const struct source *source)
{
    return log_file_start(source->file).month_first;
}

static double day_first(const struct source *source)
{
    return log_file_start(source->file).day_first;
}

static double test_time(const struct source *source)
{
    return log_file_start(source->file).test_time;
}

static bool sort_by_date(struct series *series, struct error *err)
{
    if (series->options->order != ORDER_BY_DATE) {
        sort_by(series, series->options->order == ORDER_DAY_FIRST ? day_first : month_first);
        return true;
    }

    double span = sort_by(series, month_first);
    for (size_t i = 1; i < series->count; i++) {
        const struct source *a = &series->sources[i - 1], *b = &series->sources[i];
        if (day_first(a) > day_first(b)) {
            error_set(err, ERROR_INPUT,
                      "which of %s and %s came first depends on whether their dates put the day "
                      "or the month first",
                      a->path, b->path);
            return error_remedy(err, "Add --order day-first, month-first or given.");
        }
    }
    if (sort_by(series, day_first) > span)
        sort_by(series, month_first);
    return true;
}

/* Pieces of one test carry its time on; separate tests each begin near zero. */
static bool are_pieces(const struct series *series)
{
    size_t from_zero = 0;

    for (size_t i = 0; i < series->count; i++) {
        if (isnan(test_time(&series->sources[i])))
            return false;
        from_zero += test_time(&series->sources[i]) < date_slack;
    }
    return from_zero == 1;
}

static bool put_in_order(struct series *series, struct error *err)
{
    const struct source *undated = NULL;

    if (series->count == 1 || series->options->order == ORDER_AS_GIVEN)
        return true;
    for (size_t i = series->count; i-- > 0;)
        if (isnan(month_first(&series->sources[i])))
            undated = &series->sources[i];
    if (!undated)
        return sort_by_date(series, err);
    if (are_pieces(series))
        sort_by(series, test_time);
    else
        warnings_add(&series->report->warnings,
                     "%s has no date, so the logs were joined in the order given", undated->path);
    return true;
}

/* When that source begins, in the series' time. */
static bool place(struct series *series, const struct source *source, double previous_origin,
                  double *origin, struct error *err)
{
    const struct source *previous = source - 1;
    double dated = previous_origin + source->start - previous->start;
    double overlap = series->time - dated;

    *origin = fmax(dated, series->time);
    if (overlap > worst_overlap || (overlap > 0 && source->start == previous->start)) {
        error_set(err, ERROR_INPUT, "%s begins %s before %s ends", source->path,
                  QUANTITY(overlap, UNIT_SECOND), previous->path);
        return error_remedy(err, "All the logs are treated as one cell, so analyze different cells "
                                 "separately. If the dates are wrong, add --order given.");
    }
    if (overlap > date_slack)
        warnings_add(&series->report->warnings,
                     "%s begins %s before %s ends, and was placed after it", source->path,
                     QUANTITY(overlap, UNIT_SECOND), previous->path);
    return true;
}

static bool read_source(struct series *series, const struct source *source, double origin,
                        struct error *err)
{
    struct log_summary *summary = &series->report->logs[series->report->count++];
    double charge = series->charge;
    int step = series->step;
    bool follows_a_log = source > series->sources;
    enum line_result result = LINE_END;
    struct sample sample;

    *summary = log_file_summary(source->file);
    while (!series->stopped && (result = log_file_next(source->file, &sample, err)) == LINE_READ) {
        if (follows_a_log && !isnan(sample.charge)) {
            /* A monitor goes on counting between logs; of a cycler we can only assume a rest. */
            if (!isnan(sample.acr - series->acr) && sample.phase == PHASE_UNKNOWN)
                charge += sample.acr - series->acr;
            /* Only a part of a run's export begins at a charge other than 0. */
            charge -= sample.charge;
            sample.flags |= SAMPLE_AFTER_GAP;
            follows_a_log = false;
        }
        series->time = sample.time += origin;
        sample.charge += charge;
        if (!isnan(sample.charge)) {
            series->charge = sample.charge;
            series->acr = sample.acr;
        }
        if (sample.step)
            series->step = sample.step += step;
        summary->rows++;
        series->stopped = !series->visit(series->ctx, &sample);
    }
    log_file_warn(source->file, &series->report->warnings);
    return result != LINE_FAILED;
}

static bool read_series(struct series *series, struct error *err)
{
    double origin = 0;

    for (size_t i = 0; i < series->count; i++)
        if (!open_source(series, i, err))
            return false;
    if (!put_in_order(series, err))
        return false;
    for (size_t i = 0; i < series->count && !series->stopped; i++)
        if ((i > 0 && !place(series, &series->sources[i], origin, &origin, err)) ||
            !read_source(series, &series->sources[i], origin, err))
            return false;
    return true;
}

bool log_read(const char *const *paths, size_t count, const struct log_options *options,
              bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
              struct log_report *report, struct error *err)
{
    if (count < 1 || count > LOG_MAX_FILES)
        return error_set(err, ERROR_INPUT, "%zu logs were named, and from 1 to %d can be joined",
                         count, LOG_MAX_FILES);
    if (options->temperature_count > 1 && options->temperature_count != count) {
        error_set(err, ERROR_INPUT,
                  "the number of temperatures, %zu, differs from the number of logs, %zu",
                  options->temperature_count, count);
        return error_remedy(
            err, "Give one temperature for all logs, or one for each log in the same order.");
    }

    struct series series = { .sources = alloc_array(count, sizeof *series.sources),
                             .count = count,
                             .options = options,
                             .visit = visit,
                             .ctx = ctx,
                             .report = report,
                             .acr = NAN };
    for (size_t i = 0; i < count; i++)
        series.sources[i] = (struct source){ .path = paths[i], .start = NAN };

    bool ok = read_series(&series, err);
    for (size_t i = 0; i < count; i++) {
        log_file_free(series.sources[i].file);
        if (series.sources[i].stream && series.sources[i].stream != stdin)
            fclose(series.sources[i].stream);
    }
    free(series.sources);
    return ok;
}
