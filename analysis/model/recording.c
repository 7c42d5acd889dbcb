#include "analysis/model/recording.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"
#include "lib/text.h"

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

void recording_free(struct recording *recording)
{
    free(recording->rows);
    free(recording->sources);
    *recording = (struct recording){ 0 };
}
