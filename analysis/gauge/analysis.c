#include "analysis/gauge/analysis.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/gauge/columns.h"
#include "analysis/gauge/cycle_splitter.h"
#include "analysis/gauge/cycle_table.h"
#include "analysis/gauge/doubts.h"
#include "analysis/gauge/marks.h"
#include "analysis/gauge/ocv.h"
#include "analysis/gauge/step_table.h"
#include "analysis/gauge/verifier.h"
#include "lib/alloc.h"

/* A current below this share of the largest is in the noise of the count. */
static const double QUIET = 0.005;
/* A monitor's current scatters by up to this many amperes for each Ah of its count's resolution. */
static const double NOISE_PER_RESOLUTION = 10;

struct analysis {
    struct analysis_options options;
    struct findings *findings;
    struct moment last;
    double first_time;
    double last_count; /* the latest sample's own charge */
    double peak_current;
    double lowest, highest;            /* charge in a run of steps */
    struct throughput settled, totals; /* without and with the stretch under way */
    struct flow stretch;
    int step;
    bool driven, after_trial, count_lost;
    int unseen_halves;

    struct step_table steps;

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
        .voltage_resolution = NAN,
        .accuracy = { { NAN, NAN }, { NAN, NAN }, NAN, NAN, NAN },
    };
}

static struct findings *findings_new(const struct analysis_options *options)
{
    struct findings *findings = alloc_array(1, sizeof *findings);

    findings->target = options->target;
    findings->tables.break_point = NAN;
    findings->conditions = findings->measured =
        (struct conditions){ NAN, NAN, NAN, NAN, NAN, NAN, NAN };
    findings->fit = (struct break_fit){ BREAK_NONE, 0, NAN, NAN, NAN };
    findings->offset = (struct offset_finding){ NAN, NAN, NAN, 0, NAN };
    findings->open_circuit_voltage = findings->loaded_voltage = findings->load_current = NAN;
    return findings;
}

bool findings_check(const struct findings *findings, struct error *err)
{
    const struct spool *lists[] = { findings->cycles, findings->steps, findings->break_in };

    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        if (spool_failure(lists[i])) {
            error_set(err, ERROR_FAILED,
                      "cannot keep the cycles and steps in a temporary file in %s: %s",
                      scratch_folder(), strerror(spool_failure(lists[i])));
            return error_remedy(err, "Make room there, or name another folder in $TMPDIR.");
        }
    }
    return true;
}

void findings_free(struct findings *findings)
{
    if (!findings)
        return;
    for (int i = 0; i < findings->ocv_count; i++)
        free(findings->ocv[i].points);
    spool_free(findings->cycles);
    spool_free(findings->steps);
    free(findings->curves);
    free(findings->doubts);
    spool_free(findings->break_in);
    warnings_free(&findings->warnings);
    free(findings);
}

struct analysis *analysis_new(const struct analysis_options *options)
{
    struct analysis *analysis = alloc_array(1, sizeof *analysis);

    analysis->options = *options;
    analysis->findings = findings_new(options);
    analysis->last = NO_MOMENT;
    analysis->lowest = analysis->highest = NAN;
    analysis->finder.break_in = spool_new(sizeof(struct break_in_cycle));
    analysis->marks.break_in = spool_new(sizeof(struct break_in_cycle));
    marks_init(&analysis->marks);
    return analysis;
}

static bool is_driven(const struct sample *sample)
{
    return sample->action == ACTION_CHARGE || sample->action == ACTION_HOLD ||
           sample->action == ACTION_DISCHARGE;
}

/* How much of the time between two rows current flowed in. */
static double running_time(const struct analysis *analysis, const struct sample *sample,
                           const struct moment *row)
{
    const struct moment *last = &analysis->last;
    double quiet = QUIET * analysis->peak_current, elapsed = row->time - last->time;
    double before = fabs(last->current), now = fabs(row->current);

    if (!row->after_gap &&
        (sample->phase == PHASE_UNKNOWN ? before > quiet && now > quiet
                                        : is_driven(sample) && sample->step == analysis->step))
        return elapsed;
    if (before <= quiet && now <= quiet)
        return 0;
    return fmin(elapsed, fabs(row->charge - last->charge) * 3600 / fmax(before, now));
}

static struct moment next_moment(const struct analysis *analysis, const struct sample *sample)
{
    const struct moment *last = &analysis->last;
    double moved = analysis->count_lost ? 0 : sample->charge - analysis->last_count;
    double time = sample->time > last->time ? sample->time : last->time;
    struct moment row = {
        .time = time,
        .charge = last->charge + moved,
        .current = isnan(sample->current) ? last->current : sample->current,
        .after_gap = sample->flags & SAMPLE_AFTER_GAP,
        .doubtful = sample->flags & SAMPLE_DOUBTFUL,
    };

    moment_take_readings(&row, last, sample);

    double running = running_time(analysis, sample, &row);
    bool charging = sample->phase == PHASE_UNKNOWN ? moved > 0 : sample->action != ACTION_DISCHARGE;

    row.running = last->running + running;
    row.charging = last->charging + (charging ? running : 0);
    return row;
}

/* A coarse count jitters both ways, so a run's step and a log's quiet stretch each add only their
 * net change to the totals. After the preflight's brief trials the count can be a whole tick
 * behind, so the idle steps in which it catches up are one stretch too. */
static void add_to_totals(struct analysis *analysis, const struct sample *sample,
                          const struct flow *moved, struct moment *row)
{
    double current = fabs(row->current), quiet = QUIET * analysis->peak_current;
    bool catching_up = analysis->after_trial && !analysis->driven && !is_driven(sample);
    bool same_stretch = sample->phase != PHASE_UNKNOWN && sample->step > 0
                            ? sample->step == analysis->step || catching_up
                            : current < quiet && fabs(analysis->last.current) < quiet;

    if (same_stretch) {
        flow_add(&analysis->stretch, moved, 1);
        analysis->totals = analysis->settled;
        throughput_count(&analysis->totals, &analysis->stretch);
    } else {
        throughput_count(&analysis->totals, moved);
        analysis->settled = analysis->totals;
        analysis->stretch = (struct flow){ 0 };
    }
    row->charged = analysis->totals.in.charge;
    row->discharged = analysis->totals.out.charge;
    if (current > analysis->peak_current)
        analysis->peak_current = current;
    analysis->step = sample->step;
    analysis->driven = is_driven(sample);
    if (analysis->driven)
        analysis->after_trial = sample->phase == PHASE_PREFLIGHT;
}

static void begin(struct analysis *analysis, const struct sample *sample)
{
    analysis->first_time = sample->time;
    analysis->last_count = sample->charge;
    analysis->last = (struct moment){ .time = sample->time,
                                      .charge = sample->charge,
                                      .voltage = sample->voltage,
                                      .temperature = NAN,
                                      .reading = NAN };
}

/* Cyclers often keep a test's discharges and not the charges between them. */
static void notice_unseen_half(struct analysis *analysis, const struct moment *row)
{
    const struct moment *last = &analysis->last;
    int direction =
        analysis->splitter.halves ? cycle_splitter_unseen_half(&analysis->splitter, last, row) : 0;

    if (direction != 0 && analysis->unseen_halves++ == 0)
        warnings_add(&analysis->findings->warnings,
                     "the cell was %s where nothing was logged: %.1f h after the start, its "
                     "voltage jumps from %.2f to %.2f V. A new cycle begins at each such jump",
                     direction > 0 ? "refilled" : "emptied",
                     (row->time - analysis->first_time) / 3600, last->voltage, row->voltage);
    if (direction != 0 || !analysis->splitter.halves)
        cycle_splitter_begin(&analysis->splitter, last, row, &analysis->totals);
    analysis->count_lost |= direction != 0;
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
    cycle_splitter_add(&analysis->splitter, row, &analysis->totals);
    finder_add(&analysis->finder, &analysis->last, row, sample->set_point,
               analysis->splitter.longest);
    if (sample->mark != MARK_NONE || analysis->marks.open)
        marks_add_log(&analysis->marks, sample, row, &analysis->finder);
}

/* One reading of a standby current is mostly noise, so the step's mean stands for it, unless the
 * current had plainly changed by the end. */
static double closing_current(const struct analysis *analysis, const struct moment *row)
{
    double mean = analysis->steps.current_sum / analysis->steps.current_weight;
    double noise = fmax(NOISE_PER_RESOLUTION * analysis->options.resolution, 0.02 * fabs(mean));

    return fabs(row->current - mean) <= noise ? mean : row->current;
}

static void add_to_run(struct analysis *analysis, const struct sample *sample,
                       const struct moment *row)
{
    struct findings *findings = analysis->findings;

    findings->source = SOURCE_RUN;
    if (sample->mark != MARK_NONE && sample->action == ACTION_DISCHARGE) {
        struct moment point = *row;

        point.current = closing_current(analysis, row);
        marks_add_run(&analysis->marks, sample, &point);
    } else {
        marks_add_run(&analysis->marks, sample, row);
    }
    verifier_add(&analysis->verifier, &analysis->options, sample, row);
    ocv_add(&analysis->ocv, sample, row->charge, findings);
    if (sample->phase == PHASE_STEPS) {
        analysis->lowest = fmin(analysis->lowest, row->charge);
        analysis->highest = fmax(analysis->highest, row->charge);
        finder_add(&analysis->finder, &analysis->last, row, sample->set_point,
                   analysis->highest - analysis->lowest);
    }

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
    if (!isfinite(sample->time) || !isfinite(sample->charge) || sample->phase == PHASE_TRIPPED)
        return;
    if (analysis->findings->samples++ == 0)
        begin(analysis, sample);

    struct moment row = next_moment(analysis, sample);
    struct flow moved = moment_flow(&analysis->last, &row);
    bool splits = sample->phase == PHASE_UNKNOWN;

    if (splits)
        notice_unseen_half(analysis, &row);
    add_to_totals(analysis, sample, &moved, &row);
    if (analysis->count_lost)
        lose_count(analysis);
    step_table_add(&analysis->steps, sample, &analysis->last, &row, &moved);
    if (splits)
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

static void take_break_in(struct findings *findings, struct spool **trend, size_t least)
{
    struct break_in_cycle first;

    if (spool_count(*trend) < least && !spool_failure(*trend))
        return;
    if (spool_get(*trend, 0, &first))
        findings->first_empty = first.empty;
    findings->break_in = *trend;
    *trend = NULL;
}

static void make_cycles(struct analysis *analysis)
{
    struct findings *findings = analysis->findings;
    struct spool *halves =
        cycle_splitter_finish(&analysis->splitter, &analysis->last, &analysis->totals);
    double longest = analysis->splitter.longest;

    findings->steps = step_table_finish(&analysis->steps, analysis->options.voltage_resolution,
                                        analysis->options.unfinished);
    if (findings->source == SOURCE_RUN) {
        spool_free(halves);
        halves = halves_of_steps(findings->steps, &longest);
    }
    cycle_table_make(halves, longest, analysis->options.resolution, findings);
}

static void make_tables(struct analysis *analysis)
{
    struct findings *findings = analysis->findings;
    struct finder *finder = &analysis->finder;
    struct marks *marks = &analysis->marks;

    finder_finish(finder);
    marks_finish(marks);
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
        warnings_add(
            &findings->warnings,
            "the count of charge was lost, so the points measured before that were not used");
}

struct findings *analysis_finish(struct analysis *analysis)
{
    struct findings *findings = analysis->findings;
    const struct verification *verification = &analysis->verifier.result;
    struct error err;

    if (findings->samples > 0) {
        findings->duration = analysis->last.time - analysis->first_time;
        findings->charged = analysis->last.charged;
        findings->discharged = analysis->last.discharged;
        findings->charged_energy = flow_energy(&analysis->totals.in);
        findings->discharged_energy = flow_energy(&analysis->totals.out);
    }
    make_cycles(analysis);
    make_tables(analysis);
    doubts_collect(&analysis->options, findings);
    if (!findings_check(findings, &err))
        warnings_add(&findings->warnings, "%s", err.cause);
    if (!analysis->options.unfinished)
        ocv_finish(&analysis->ocv, findings);

    findings->verification = *verification;
    if (verification->complete && !verification->passed)
        warnings_add(
            &findings->warnings,
            "the verification failed: the capacity error is %.2f %%, and the limit is %g %%",
            verification->worst_error * 100, verification->limit * 100);

    ocv_abandon(&analysis->ocv);
    passes_clear(&analysis->finder.passes);
    passes_clear(&analysis->marks.passes);
    spool_free(analysis->finder.break_in);
    spool_free(analysis->marks.break_in);
    free(analysis);
    return findings;
}
