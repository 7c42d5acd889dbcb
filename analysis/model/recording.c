#include "analysis/model/recording.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/gauge/statistics.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* Below this share of its usual voltage, a protector has opened or a lead is off. */
static const double collapsed = 0.4;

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

/* A voltage far from both of its neighbours', with no change of current to explain it. */
static bool is_spike(const struct recorded_row *before, const struct recorded_row *row)
{
    const struct recorded_row *after = row + 1;

    return fabsf(before->voltage - after->voltage) < 0.02 * before->voltage &&
           fabsf(row->voltage - before->voltage) > 0.1 * before->voltage &&
           fabsf(row->current - before->current) <= 0.2 * fabsf(before->current);
}

void recording_drop_false_readings(struct recording *recording, struct warnings *warnings)
{
    struct recorded_row *rows = recording->rows;
    size_t kept = 0;

    for (int s = 0; s < recording->source_count; s++) {
        struct recorded_source *source = &recording->sources[s];
        double usual = usual_voltage(recording, source);
        size_t first = kept;

        for (size_t i = source->first; i < source->end; i++) {
            bool inside = kept > first && i + 1 < source->end;
            bool bad = (usual > 0 && rows[i].voltage < collapsed * usual) ||
                       (inside && is_spike(&rows[kept - 1], &rows[i]));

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
