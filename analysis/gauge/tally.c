#include "analysis/gauge/tally.h"

#include <stdlib.h>

#include "lib/alloc.h"

/* Below this share of the longest swing even a first half is noise. A top-up charge is above it. */
static const double NEGLIGIBLE = 0.002;

static double swing(const struct tally_half *half)
{
    return half->to.charge - half->from.charge;
}

static void close_half(struct tally *tally)
{
    if (tally->count == tally->capacity) {
        tally->capacity = tally->capacity * 2 + 16;
        tally->halves = alloc_resize(tally->halves, tally->capacity, sizeof *tally->halves);
    }

    /* Starting the range afresh after a whole cycle keeps a count that drifts from stretching it.
     */
    if (tally->count > 0 && fabs(swing(&tally->present)) > tally->longest / 2 &&
        fabs(swing(&tally->halves[tally->count - 1])) > tally->longest / 2)
        tally->lowest = tally->highest = tally->present.to.charge;
    tally->halves[tally->count++] = tally->present;
    tally->present.from = tally->present.to;
    tally->present.opens = false;
}

/* A log's own cycle numbers mean different things on different cyclers, and the pulses of a battery
 * monitor are no cycles. */
static int cycle_of(const struct sample *sample)
{
    return sample->phase == PHASE_UNKNOWN || sample->phase == PHASE_MONITOR ? 0 : sample->cycle;
}

void tally_add(struct tally *tally, const struct sample *sample, const struct moment *before,
               const struct moment *row)
{
    struct tally_half *half = &tally->present;

    if (!tally->begun || sample->phase != half->phase || cycle_of(sample) != tally->cycle) {
        half->to = *before;
        if (tally->begun)
            close_half(tally);
        else
            tally->lowest = tally->highest = before->charge;
        *half = (struct tally_half){ *before, *before, sample->phase, true };
        tally->cycle = cycle_of(sample);
        tally->begun = true;
    }

    double step = row->charge - half->to.charge;
    if (step == 0)
        return;
    if (step * swing(half) < 0) {
        if (fabs(step) <= LEAST_REVERSAL * tally->longest)
            return;
        close_half(tally);
    }
    half->to = *row;
    if (row->charge < tally->lowest)
        tally->lowest = row->charge;
    if (row->charge > tally->highest)
        tally->highest = row->charge;
    if (tally->highest - tally->lowest > tally->longest)
        tally->longest = tally->highest - tally->lowest;
}

/* The scale is known only at the end, so early pulses and noise were taken for halves. */
static void absorb_small_halves(struct tally *tally)
{
    size_t kept = 0;

    for (size_t i = 0; i < tally->count; i++) {
        struct tally_half next = tally->halves[i];
        struct tally_half *last = kept ? &tally->halves[kept - 1] : NULL;
        double share = last ? fabs(swing(last)) / tally->longest : 1;

        if (!last || next.opens || share >= (last->opens ? NEGLIGIBLE : LEAST_REVERSAL)) {
            tally->halves[kept++] = next;
            continue;
        }
        if (!last->opens)
            last = &tally->halves[--kept - 1];
        last->to = next.to;
    }
    tally->count = kept;
}

void tally_finish(struct tally *tally, const struct moment *last, struct findings *findings)
{
    struct cycle *cycle = NULL;
    int halves = 0;

    if (!tally->begun)
        return;
    tally->present.to = *last;
    close_half(tally);
    absorb_small_halves(tally);

    findings->cycles = alloc_array(tally->count + 1, sizeof *findings->cycles);
    for (size_t i = 0; i < tally->count; i++) {
        const struct tally_half *half = &tally->halves[i];

        if (half->opens)
            cycle = NULL;
        if (half->phase == PHASE_SCREEN || half->phase == PHASE_MONITOR)
            continue;
        if (!cycle && fabs(swing(half)) <= NEGLIGIBLE * tally->longest)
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
    free(tally->halves);
}
