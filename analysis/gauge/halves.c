#include "analysis/gauge/halves.h"

static bool is_in_a_cycle(const struct step_result *step)
{
    switch (step->phase) {
    case PHASE_BREAK_IN:
    case PHASE_MEASURE:
    case PHASE_OCV:
        return step->plan_cycle > 0;
    case PHASE_STEPS:
    case PHASE_VERIFY:
        return true;
    default:
        return false;
    }
}

static void extend(struct half *half, const struct half *next)
{
    throughput_add(&half->moved, &next->moved, 1);
    half->end = next->end;
    half->end_voltage = next->end_voltage;
    half->by_voltage = next->by_voltage;
    half->cut = next->cut;
    half->doubtful |= next->doubtful;
}

static struct half half_of_step(const struct step_result *step)
{
    struct half half = { .start = step->start,
                         .end = step->end,
                         .end_voltage = step->end_voltage,
                         .phase = step->phase,
                         .plan_cycle = step->plan_cycle,
                         .charging = step->action != ACTION_DISCHARGE,
                         .by_voltage = step->reason == END_VOLTAGE,
                         .cut = step->cut || step->reason == END_SKIPPED,
                         .doubtful = step->doubtful };

    /* A step that moves next to nothing can see the count tick the wrong way. */
    if ((step->flow.charge > 0) == half.charging)
        throughput_count(&half.moved, &step->flow);
    return half;
}

struct spool *halves_of_steps(struct spool *steps, double *longest)
{
    struct spool *halves = spool_new(sizeof(struct half));
    struct half half = { 0 };
    struct step_result step;
    bool open = false;

    *longest = 0;
    for (size_t i = 0; spool_get(steps, i, &step); i++) {
        if (!step_drives(&step))
            continue;
        if (!is_in_a_cycle(&step)) {
            open = false;
            continue;
        }

        struct half next = half_of_step(&step);
        next.opens = next.phase != half.phase || next.plan_cycle != half.plan_cycle;
        if (open && !next.opens && next.charging == half.charging) {
            extend(&half, &next);
            spool_set(halves, spool_count(halves) - 1, &half);
        } else {
            half = next;
            spool_add(halves, &half);
        }
        open = true;
        *longest = fmax(*longest, half_swing(&half));
    }
    return halves;
}

/* The scale is known only at the end, so early pulses and noise were taken for half cycles. */
struct spool *halves_without_pulses(struct spool *halves, double longest)
{
    struct spool *kept = spool_new(sizeof(struct half));
    struct half last = { 0 }, next, earlier;

    for (size_t i = 0; spool_get(halves, i, &next); i++) {
        bool may_pulse = next.phase == PHASE_UNKNOWN || next.phase == PHASE_STEPS;
        double least = (last.opens ? NEGLIGIBLE_HALF : LEAST_REVERSAL) * longest;

        if (i == 0 || next.opens || !may_pulse || half_swing(&last) >= least) {
            last = next;
            spool_add(kept, &last);
            continue;
        }
        if (!last.opens && spool_get(kept, spool_count(kept) - 2, &earlier)) {
            extend(&earlier, &last);
            last = earlier;
            spool_truncate(kept, spool_count(kept) - 1);
        }
        extend(&last, &next);
        last.charging = last.moved.in.charge > last.moved.out.charge;
        spool_set(kept, spool_count(kept) - 1, &last);
    }
    spool_retire(halves, kept);
    return kept;
}
