#include "analysis/gauge/cycle_splitter.h"

#include <stdlib.h>

#include "lib/alloc.h"

/* Below this share of the longest swing even a first half is noise. A top-up charge is above it. */
static const double NEGLIGIBLE = 0.002;

static double swing(const struct swing *half)
{
    return half->to.charge - half->from.charge;
}

static void close_half(struct cycle_splitter *splitter)
{
    if (splitter->count == splitter->capacity) {
        splitter->capacity = splitter->capacity * 2 + 16;
        splitter->half_cycles =
            alloc_resize(splitter->half_cycles, splitter->capacity, sizeof *splitter->half_cycles);
    }

    /* Starting the range afresh after a whole cycle keeps a count that drifts from stretching it.
     */
    if (splitter->count > 0 && fabs(swing(&splitter->present)) > splitter->longest / 2 &&
        fabs(swing(&splitter->half_cycles[splitter->count - 1])) > splitter->longest / 2)
        splitter->lowest = splitter->highest = splitter->present.to.charge;
    splitter->half_cycles[splitter->count++] = splitter->present;
    splitter->present.from = splitter->present.to;
    splitter->present.opens = false;
}

/* A log's own cycle numbers mean different things on different cyclers, and the pulses of a battery
 * monitor are no cycles. */
static int cycle_of(const struct sample *sample)
{
    return sample->phase == PHASE_UNKNOWN || sample->phase == PHASE_MONITOR ? 0 : sample->cycle;
}

void cycle_splitter_add(struct cycle_splitter *splitter, const struct sample *sample,
                        const struct moment *before, const struct moment *row)
{
    struct swing *half = &splitter->present;

    if (!splitter->begun || sample->phase != half->phase || cycle_of(sample) != splitter->cycle) {
        half->to = *before;
        if (splitter->begun)
            close_half(splitter);
        else
            splitter->lowest = splitter->highest = before->charge;
        *half = (struct swing){ *before, *before, sample->phase, true };
        splitter->cycle = cycle_of(sample);
        splitter->begun = true;
    }

    double step = row->charge - half->to.charge;
    if (step == 0)
        return;
    if (step * swing(half) < 0) {
        if (fabs(step) <= LEAST_REVERSAL * splitter->longest)
            return;
        close_half(splitter);
    }
    half->to = *row;
    if (row->charge < splitter->lowest)
        splitter->lowest = row->charge;
    if (row->charge > splitter->highest)
        splitter->highest = row->charge;
    if (splitter->highest - splitter->lowest > splitter->longest)
        splitter->longest = splitter->highest - splitter->lowest;
}

/* The scale is known only at the end, so early pulses and noise were taken for half cycles. */
static void absorb_small_halves(struct cycle_splitter *splitter)
{
    size_t kept = 0;

    for (size_t i = 0; i < splitter->count; i++) {
        struct swing next = splitter->half_cycles[i];
        struct swing *last = kept ? &splitter->half_cycles[kept - 1] : NULL;
        double share = last ? fabs(swing(last)) / splitter->longest : 1;

        if (!last || next.opens || share >= (last->opens ? NEGLIGIBLE : LEAST_REVERSAL)) {
            splitter->half_cycles[kept++] = next;
            continue;
        }
        if (!last->opens)
            last = &splitter->half_cycles[--kept - 1];
        last->to = next.to;
    }
    splitter->count = kept;
}

void cycle_splitter_finish(struct cycle_splitter *splitter, const struct moment *last,
                           struct findings *findings)
{
    struct cycle *cycle = NULL;
    int halves = 0;

    if (!splitter->begun)
        return;
    splitter->present.to = *last;
    close_half(splitter);
    absorb_small_halves(splitter);

    findings->cycles = alloc_array(splitter->count + 1, sizeof *findings->cycles);
    for (size_t i = 0; i < splitter->count; i++) {
        const struct swing *half = &splitter->half_cycles[i];

        if (half->opens)
            cycle = NULL;
        if (half->phase == PHASE_SCREEN || half->phase == PHASE_MONITOR)
            continue;
        if (!cycle && fabs(swing(half)) <= NEGLIGIBLE * splitter->longest)
            continue;
        if (!cycle || halves == 2) {
            cycle = &findings->cycles[findings->cycle_count++];
            *cycle = (struct cycle){ .phase = half->phase, .start = half->from.time };
            halves = 0;
        }
        cycle->end = half->to.time;
        cycle->charged += half->to.charged - half->from.charged;
        cycle->discharged += half->to.discharged - half->from.discharged;
        cycle->temperature = swing(half) > 0 ? half->to.temperature : half->from.temperature;
        halves++;
    }
    free(splitter->half_cycles);
}
