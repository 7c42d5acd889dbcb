#include "analysis/gauge/analysis.h"

#include <stdlib.h>

#include "analysis/gauge/columns.h"
#include "analysis/gauge/cycle_splitter.h"
#include "analysis/gauge/marks.h"
#include "analysis/gauge/ocv.h"
#include "analysis/gauge/verifier.h"
#include "lib/alloc.h"

/* Seconds over which the temperature is averaged: short beside a cell's own lag. */
static const double SMOOTHING = 60;
/* A current below this share of the largest is in the noise of the count. */
static const double QUIET = 0.005;

struct analysis {
    struct analysis_options options;
    struct findings *findings;
    struct moment last;
    double first_time;
    double last_count; /* the latest sample's own charge */
    double peak_current;
    struct moment stretch_start;
    int step;
    bool count_lost;

    struct cycle_splitter splitter;
    struct finder finder;
    struct marks marks;
    struct verifier verifier;
    struct ocv_collector ocv;
};

struct analysis_options analysis_defaults(void)
{
    return (struct analysis_options){
        .target = { .layout = LAYOUT_FUELPACK, .sense_resistor = NAN, .capacity = NAN },
        .break_point = NAN,
        .verify_limit = NAN,
        .resolution = NAN,
        .current_error = NAN,
        .gain_error = NAN,
    };
}

static struct findings *findings_new(const struct analysis_options *options)
{
    struct findings *findings = alloc_array(1, sizeof *findings);

    findings->target = options->target;
    findings->tables.break_point = NAN;
    findings->conditions = (struct conditions){ NAN, NAN, NAN, NAN, NAN, NAN, NAN };
    findings->fit = (struct break_fit){ BREAK_NONE, 0, NAN, NAN, NAN };
    findings->offset = (struct offset_finding){ NAN, NAN, NAN, 0, NAN };
    findings->open_circuit_voltage = findings->loaded_voltage = findings->load_current = NAN;
    return findings;
}

void findings_free(struct findings *findings)
{
    if (!findings)
        return;
    for (int i = 0; i < findings->ocv_count; i++)
        free(findings->ocv[i].points);
    free(findings->cycles);
    free(findings->curves);
    free(findings->break_in);
    warnings_free(&findings->warnings);
    free(findings);
}

struct analysis *analysis_new(const struct analysis_options *options)
{
    struct analysis *analysis = alloc_array(1, sizeof *analysis);

    analysis->options = *options;
    analysis->findings = findings_new(options);
    analysis->last = NO_MOMENT;
    marks_init(&analysis->marks);
    return analysis;
}

static double smooth(double mean, double reading, double elapsed)
{
    if (isnan(mean) || elapsed >= SMOOTHING)
        return isnan(reading) ? mean : reading;
    return isnan(reading) ? mean : mean + (reading - mean) * elapsed * (1 / SMOOTHING);
}

static struct moment next_moment(const struct analysis *analysis, const struct sample *sample)
{
    const struct moment *last = &analysis->last;
    double moved = analysis->count_lost ? 0 : sample->charge - analysis->last_count;
    double reading = isnan(sample->temperature) ? sample->chamber : sample->temperature;
    double time = sample->time > last->time ? sample->time : last->time;

    return (struct moment){
        .time = time,
        .charge = last->charge + moved,
        .voltage = isnan(sample->voltage) ? last->voltage : sample->voltage,
        .current = isnan(sample->current) ? last->current : sample->current,
        .temperature = smooth(last->temperature, reading, time - last->time),
        .after_gap = sample->flags & SAMPLE_AFTER_GAP,
    };
}

/* A coarse count jitters both ways, so a run's step and a log's quiet stretch each add only their
 * net change to the totals. */
static void add_to_totals(struct analysis *analysis, const struct sample *sample,
                          struct moment *row)
{
    double current = fabs(row->current), quiet = QUIET * analysis->peak_current;
    bool same_stretch = sample->phase != PHASE_UNKNOWN && sample->step > 0
                            ? sample->step == analysis->step
                            : current < quiet && fabs(analysis->last.current) < quiet;
    const struct moment *from = same_stretch ? &analysis->stretch_start : &analysis->last;
    double moved = row->charge - from->charge;

    row->charged = from->charged + (moved > 0 ? moved : 0);
    row->discharged = from->discharged - (moved < 0 ? moved : 0);
    if (!same_stretch)
        analysis->stretch_start = *row;
    if (current > analysis->peak_current)
        analysis->peak_current = current;
    analysis->step = sample->step;
}

static void begin(struct analysis *analysis, const struct sample *sample)
{
    analysis->first_time = sample->time;
    analysis->last_count = sample->charge;
    analysis->last = (struct moment){ .time = sample->time,
                                      .charge = sample->charge,
                                      .voltage = sample->voltage,
                                      .temperature = NAN };
}

static void lose_count(struct analysis *analysis)
{
    finder_lose_count(&analysis->finder);
    marks_lose_count(&analysis->marks);
    verifier_lose_count(&analysis->verifier);
    ocv_abandon(&analysis->ocv);
    analysis->count_lost = false;
}

static void add_to_log(struct analysis *analysis, const struct sample *sample,
                       const struct moment *row)
{
    finder_add(&analysis->finder, &analysis->last, row, sample->set_point,
               analysis->splitter.longest);
    if (sample->mark != MARK_NONE || analysis->marks.open)
        marks_add_log(&analysis->marks, sample, row, &analysis->finder);
}

static void add_to_run(struct analysis *analysis, const struct sample *sample,
                       const struct moment *row)
{
    struct findings *findings = analysis->findings;

    findings->source = SOURCE_RUN;
    marks_add_run(&analysis->marks, sample, row);
    verifier_add(&analysis->verifier, &analysis->options, sample, row);
    ocv_add(&analysis->ocv, sample, row->charge, findings);
    if (sample->phase == PHASE_STEPS)
        finder_add(&analysis->finder, &analysis->last, row, sample->set_point,
                   analysis->splitter.longest);

    if (sample->phase != PHASE_SCREEN && sample->phase != PHASE_MONITOR)
        return;
    if (sample->mark == MARK_OPEN_CIRCUIT)
        findings->open_circuit_voltage = sample->voltage;
    if (sample->mark == MARK_LOADED) {
        findings->loaded_voltage = sample->voltage;
        findings->load_current = -sample->current;
    }
}

void analysis_add(struct analysis *analysis, const struct sample *sample)
{
    analysis->count_lost |= (sample->flags & SAMPLE_NEW_REFERENCE) != 0;
    if (!isfinite(sample->time) || !isfinite(sample->charge))
        return;
    if (analysis->findings->samples++ == 0)
        begin(analysis, sample);

    struct moment row = next_moment(analysis, sample);
    add_to_totals(analysis, sample, &row);
    if (analysis->count_lost)
        lose_count(analysis);
    cycle_splitter_add(&analysis->splitter, sample, &analysis->last, &row);
    if (sample->phase == PHASE_UNKNOWN)
        add_to_log(analysis, sample, &row);
    else
        add_to_run(analysis, sample, &row);
    analysis->last = row;
    analysis->last_count = sample->charge;
}

bool analysis_visit(void *analysis, const struct sample *sample)
{
    analysis_add(analysis, sample);
    return true;
}

static void take_break_in(struct findings *findings, struct trend *trend, size_t least)
{
    if (trend->count < least)
        return;
    findings->break_in = trend->cycles;
    findings->break_in_count = trend->count;
    trend->cycles = NULL;
}

static void make_tables(struct analysis *analysis)
{
    struct findings *findings = analysis->findings;
    struct finder *finder = &analysis->finder;
    struct marks *marks = &analysis->marks;

    finder_finish(finder);
    if (findings->source == SOURCE_RUN)
        take_break_in(findings, &marks->break_in, 1);
    else
        take_break_in(findings, &finder->break_in, 3);
    if (findings->source != SOURCE_RUN && marks->passes.count > 0)
        findings->source = SOURCE_LABELLED_LOG;

    bool found = findings->source == SOURCE_BARE_LOG && finder->passes.count > 0 &&
                 moment_known(&finder->passes.at[0]->point[ROW_FULL]);
    columns_make(found ? &finder->passes : &marks->passes, &analysis->options, findings);
    if (findings->tables.count == 0)
        columns_curves_only(&finder->passes, findings);

    if (findings->source != SOURCE_RUN && (found ? finder->voided : marks->voided))
        warnings_add(&findings->warnings,
                     "the count of charge was lost, so the points before that were not used");
}

struct findings *analysis_finish(struct analysis *analysis)
{
    struct findings *findings = analysis->findings;
    const struct verification *verification = &analysis->verifier.result;

    if (findings->samples > 0) {
        findings->duration = analysis->last.time - analysis->first_time;
        findings->charged = analysis->last.charged;
        findings->discharged = analysis->last.discharged;
    }
    cycle_splitter_finish(&analysis->splitter, &analysis->last, findings);
    make_tables(analysis);
    if (!analysis->options.unfinished)
        ocv_finish(&analysis->ocv, findings);

    findings->verification = *verification;
    if (verification->complete && !verification->passed)
        warnings_add(&findings->warnings,
                     "the verification failed: the capacity error is %.2f %%, and the limit %g %%",
                     verification->worst_error * 100, verification->limit * 100);

    ocv_abandon(&analysis->ocv);
    passes_clear(&analysis->finder.passes);
    passes_clear(&analysis->marks.passes);
    free(analysis->finder.break_in.cycles);
    free(analysis->marks.break_in.cycles);
    free(analysis);
    return findings;
}
