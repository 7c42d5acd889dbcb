#include "analysis/model/recording.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/gauge/statistics.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* Below this share of its usual voltage, a protector has opened or a lead is off. */
static const double collapsed = 0.4;

/* Shares of the voltage: a spike under a steady current, under one that has changed by the share
 * same_load, and in a first row, which has one neighbour. */
static const double small_spike = 0.03, large_spike = 0.1, first_spike = 0.25, same_load = 0.2;

/* Of a source's greatest current. */
static const double current_noise = 0.002;

enum { LONGEST_SPIKE = 3 };

void recording_begin(struct recording *recording, const char *name)
{
    recording->sources = alloc_resize(recording->sources, (size_t)recording->source_count + 1,
                                      sizeof *recording->sources);

    struct recorded_source *source = &recording->sources[recording->source_count++];
    text_print(source->name, sizeof source->name, "%s", name);
    source->first = source->end = recording->count;
    recording->count_lost = false;
}

/* What a monitor then reads is its own noise. */
static bool is_switched_off(const struct sample *sample)
{
    return sample->phase != PHASE_UNKNOWN && sample->action != ACTION_UNKNOWN &&
           sample->action != ACTION_CHARGE && sample->action != ACTION_DISCHARGE &&
           sample->action != ACTION_HOLD;
}

static double temperature_of(const struct sample *sample)
{
    return !isnan(sample->temperature) ? sample->temperature
           : !isnan(sample->chamber)   ? sample->chamber
                                       : sample->set_point;
}

bool recording_add(void *ctx, const struct sample *sample)
{
    struct recording *recording = ctx;

    recording->count_lost |= (sample->flags & SAMPLE_NEW_REFERENCE) != 0;
    /* The preflight drives the instruments against open FETs, so its readings are not the cell's.
     */
    if (!isfinite(sample->time) || !isfinite(sample->charge) || !(fabs(sample->voltage) < 1e4) ||
        !(fabs(sample->current) < 1e6) || sample->phase == PHASE_PREFLIGHT)
        return true;
    if (recording->count == RECORDING_MAX_ROWS) {
        recording->overflowed = true;
        return false;
    }
    if (recording->count == recording->room) {
        recording->room = recording->room ? 2 * recording->room : 4096;
        recording->rows = alloc_resize(recording->rows, recording->room, sizeof *recording->rows);
    }
    recording->rows[recording->count++] = (struct recorded_row){
        .time = sample->time,
        .charge = sample->charge,
        .voltage = (float)sample->voltage,
        .current = is_switched_off(sample) ? 0 : (float)sample->current,
        .temperature = (float)temperature_of(sample),
        .marked_full = sample->mark == MARK_FULL,
        .after_gap = sample->flags & SAMPLE_AFTER_GAP,
        .count_lost = recording->count_lost,
    };
    recording->count_lost = false;
    recording->sources[recording->source_count - 1].end = recording->count;
    return true;
}

static double usual_voltage(const struct recording *recording, const struct recorded_source *source)
{
    double some[512];
    size_t count = 0, stride = (source->end - source->first) / COUNT_OF(some) + 1;

    for (size_t i = source->first; i < source->end; i += stride)
        some[count++] = recording->rows[i].voltage;
    return summarize(some, count).median;
}

static double greatest_current(const struct recording *recording,
                               const struct recorded_source *source)
{
    float greatest = 0;

    for (size_t i = source->first; i < source->end; i++)
        greatest = fmaxf(greatest, fabsf(recording->rows[i].current));
    return greatest;
}

/* As a share of the first row's current. A change within the noise is none. */
static double current_change(const struct recorded_row *from, const struct recorded_row *to,
                             double noise)
{
    double change = fabsf(to->current - from->current);

    return change <= noise ? 0 : change / fmax(noise, fabsf(from->current));
}

/* Whether so many rows lie far outside the voltages on each side of them, with no change of current
 * to explain it. */
static bool is_spike(const struct recorded_row *before, const struct recorded_row *row,
                     size_t length, double noise)
{
    double low = fminf(before->voltage, row[length].voltage);
    double high = fmaxf(before->voltage, row[length].voltage);
    double change = 0, outside = INFINITY;

    for (size_t i = 0; i < length; i++) {
        change = fmax(change, current_change(before, &row[i], noise));
        outside = fmin(outside, fmax(row[i].voltage - high, low - row[i].voltage));
    }
    /* The last row of a discharge may lie far below both the one before and the rest after it. */
    if (current_change(before, &row[length], noise) > same_load)
        return length == 1 && (row->voltage - before->voltage) * row->current <= 0 &&
               high - low < 0.02 * high && change <= same_load && outside > large_spike * high;
    return change <= same_load &&
           outside > high * (small_spike + (large_spike - small_spike) * change / same_load);
}

/* How many rows from this one are a spike, of `left` in all. before is NULL at the first. */
static size_t spike_length(const struct recorded_row *before, const struct recorded_row *row,
                           size_t left, double noise)
{
    if (!before)
        return left > 1 && current_change(row, row + 1, noise) <= same_load &&
               row->voltage - row[1].voltage > first_spike * fabsf(row[1].voltage);
    for (size_t length = 1; length <= LONGEST_SPIKE && length < left; length++)
        if (is_spike(before, row, length, noise))
            return length;
    return 0;
}

void recording_drop_false_readings(struct recording *recording, struct warnings *warnings)
{
    struct recorded_row *rows = recording->rows;
    size_t kept = 0;

    for (int s = 0; s < recording->source_count; s++) {
        struct recorded_source *source = &recording->sources[s];
        double usual = usual_voltage(recording, source);
        double noise = current_noise * greatest_current(recording, source);
        size_t first = kept, spike_end = 0;

        for (size_t i = source->first; i < source->end; i++) {
            if (i >= spike_end)
                spike_end = i + spike_length(kept > first ? &rows[kept - 1] : NULL, &rows[i],
                                             source->end - i, noise);

            bool bad = i < spike_end || (usual > 0 && rows[i].voltage < collapsed * usual);
            if (!bad || rows[i].marked_full || rows[i].count_lost)
                rows[kept++] = rows[i];
        }

        size_t dropped = source->end - source->first - (kept - first);
        if (dropped > 0)
            warnings_add(warnings,
                         "%s: the voltage jumps or collapses in %zu row%s, left out of the fit",
                         source->name, dropped, dropped == 1 ? "" : "s");
        source->first = first;
        source->end = kept;
    }
    recording->count = kept;
}

void recording_free(struct recording *recording)
{
    free(recording->rows);
    free(recording->sources);
    *recording = (struct recording){ 0 };
}
