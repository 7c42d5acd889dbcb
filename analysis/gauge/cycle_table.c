#include "analysis/gauge/cycle_table.h"

/* At either end of the data, a half that is below this share of its partner began or ended at an
 * unknown charge, and so tells nothing of efficiency. */
static const double BALANCED = 0.95;
/* A closing charge below this share of the discharge before it is for storage. */
static const double RECHARGE = 0.8;
/* A discharge below this share of the charge before it is a pulse of a longer one. */
static const double WHOLE_DISCHARGE = 0.15;
/* A discharge stopped early if it gave less than its neighbours, and ended higher, by these. */
static const double LESS_CHARGE = 0.98, HIGHER_VOLTAGE = 1.03;
/* Of a cycle's larger side: the other is noise below this. */
static const double ONE_SIDED = 0.002;
/* A ratio of fewer steps of the count than this is mostly their rounding. */
static const double LEAST_COUNTS = 20;

struct pairing {
    struct spool *halves, *cycles;
    double longest;
    double least;     /* charge that is worth a ratio; may be NAN */
    bool numbered;    /* the plan has cycles of its own */
    size_t spare_end; /* the index after a charge that is in no cycle; 0 for none */
};

static struct half half_at(const struct pairing *pairing, size_t index)
{
    struct half half = { .opens = true };

    spool_get(pairing->halves, index, &half);
    return half;
}

static bool is_balanced(const struct pairing *pairing, size_t from, size_t to)
{
    struct half first = half_at(pairing, from), last = half_at(pairing, to - 1);
    bool in_log = first.phase == PHASE_UNKNOWN;
    bool begins = from == 0 || (in_log && first.opens);
    bool ends = in_log && last.charging && half_at(pairing, to).opens;

    if (last.cut)
        return false;
    if (to - from == 1)
        return !in_log && !begins;
    return !(begins && half_swing(&first) < BALANCED * half_swing(&last)) &&
           !(ends && half_swing(&last) < BALANCED * half_swing(&first));
}

/* Of the halves from one index up to, and without, the other. */
static void add_cycle(struct pairing *pairing, size_t from, size_t to)
{
    struct half half = half_at(pairing, from);
    struct cycle cycle = { .start = half.start,
                           .end_voltage = NAN,
                           .retention = NAN,
                           .balanced = is_balanced(pairing, from, to) };
    bool filled = from > 0 && !(half.phase == PHASE_UNKNOWN && half.opens) &&
                  half_at(pairing, from - 1).charging;

    for (size_t i = from; i < to; i++) {
        half = half_at(pairing, i);
        throughput_add(&cycle.moved, &half.moved, 1);
        cycle.doubtful |= half.doubtful;
        if (half.charging) {
            filled = true;
            continue;
        }
        cycle.end_voltage = half.end_voltage;
        cycle.by_voltage = half.by_voltage;
        cycle.partial = half.cut;
        cycle.after_charge = filled;
    }
    cycle.balanced &= !(fmin(cycle.moved.in.charge, cycle.moved.out.charge) < pairing->least);
    cycle.end = half.end;
    cycle.phase = half.phase;
    cycle.plan_cycle = half.plan_cycle;
    spool_add(pairing->cycles, &cycle);
}

static void add_pairs(struct pairing *pairing, size_t from, size_t to)
{
    for (; from < to; from += 2)
        add_cycle(pairing, from, from + 2 < to ? from + 2 : to);
}

static void pair_log(struct pairing *pairing, size_t from, size_t to)
{
    struct half half;

    while (from < to && spool_get(pairing->halves, from, &half) &&
           half_swing(&half) <= NEGLIGIBLE_HALF * pairing->longest)
        from++;
    add_pairs(pairing, from, to);
}

/* A procedure's cycle that a gap has spoiled begins again with its charge, or in the verification
 * with its discharge. Only the last attempt counts. */
static void pair_procedure(struct pairing *pairing, size_t from, size_t to)
{
    bool leads_with_charge = half_at(pairing, from).phase != PHASE_VERIFY;
    size_t start = to - 1;

    while (start > from && half_at(pairing, start).charging != leads_with_charge)
        start--;
    add_cycle(pairing, start, to);
}

/* A pass through a repeat is one cycle, unless it holds several whole ones. If it only discharges,
 * the charge just before the repeat is its own. */
static void pair_repeat(struct pairing *pairing, size_t from, size_t to)
{
    struct half first = half_at(pairing, from);

    if (to - from == 1 && !first.charging && from > 0 && pairing->spare_end == from) {
        struct half charge = half_at(pairing, from - 1);

        if (first.cut || half_swing(&first) > WHOLE_DISCHARGE * half_swing(&charge))
            from--;
    }
    for (; to - from >= 4; from += 2)
        add_cycle(pairing, from, from + 2);
    add_cycle(pairing, from, to);
}

/* Outside a repeat, a cycle is a discharge and the charge before it; or the one after it, if that
 * refills the cell. A lone discharge beside a repeat only brings the cell to its starting point. */
static void pair_loose_steps(struct pairing *pairing, size_t from, size_t to)
{
    struct half last = half_at(pairing, to - 1);

    if (last.charging) {
        struct half discharge = half_at(pairing, to - 2);

        if ((to - from) % 2 || half_swing(&last) < RECHARGE * half_swing(&discharge))
            pairing->spare_end = to--;
    }
    if ((to - from) % 2) {
        if (!pairing->numbered)
            add_cycle(pairing, from, from + 1);
        from++;
    }
    add_pairs(pairing, from, to);
}

static void pair(struct pairing *pairing)
{
    size_t count = spool_count(pairing->halves);

    for (size_t i = 0; i < count && !pairing->numbered; i++)
        pairing->numbered = half_at(pairing, i).plan_cycle > 0;
    for (size_t from = 0, to; from < count; from = to) {
        struct half first = half_at(pairing, from);

        for (to = from + 1; !half_at(pairing, to).opens;)
            to++;
        if (first.phase == PHASE_UNKNOWN)
            pair_log(pairing, from, to);
        else if (first.phase != PHASE_STEPS)
            pair_procedure(pairing, from, to);
        else if (first.plan_cycle > 0)
            pair_repeat(pairing, from, to);
        else
            pair_loose_steps(pairing, from, to);
    }
}

bool cycle_charges(const struct cycle *cycle)
{
    return cycle->moved.in.charge > ONE_SIDED * cycle->moved.out.charge;
}

bool cycle_discharges(const struct cycle *cycle)
{
    return cycle->moved.out.charge >
           (isnan(cycle->end_voltage) ? LEAST_REVERSAL : 0) * cycle->moved.in.charge;
}

static bool stopped_early(struct spool *cycles, size_t index, const struct cycle *cycle)
{
    const size_t neighbours[] = { index - 1, index + 1 };
    struct cycle other;
    bool compared = false;

    for (int i = 0; i < 2; i++) {
        if (!spool_get(cycles, neighbours[i], &other) || !cycle_discharges(&other))
            continue;
        if (!(cycle->moved.out.charge < LESS_CHARGE * other.moved.out.charge &&
              cycle->end_voltage > HIGHER_VOLTAGE * other.end_voltage))
            return false;
        compared = true;
    }
    return compared && !cycle->by_voltage;
}

static void find_partial(struct spool *cycles)
{
    struct cycle cycle;

    for (size_t i = 0; spool_get(cycles, i, &cycle); i++) {
        if (cycle.partial || !stopped_early(cycles, i, &cycle))
            continue;
        cycle.partial = true;
        spool_set(cycles, i, &cycle);

        /* A run that ends with a full charge and part of a discharge leaves the cell for storage.
         */
        if (i + 1 == spool_count(cycles) && cycle.phase == PHASE_STEPS && cycle.plan_cycle == 0)
            spool_truncate(cycles, i);
    }
}

static size_t next_whole(struct spool *cycles, size_t from, struct cycle *cycle)
{
    while (spool_get(cycles, from, cycle) && (cycle->partial || !cycle_discharges(cycle)))
        from++;
    return from;
}

/* A first discharge that follows no charge is the reference unless the next shows that the cell
 * was not full. */
static void find_retention(struct spool *cycles, double least)
{
    struct cycle reference = { 0 }, cycle = { 0 };
    size_t first = next_whole(cycles, 0, &reference);
    size_t second = next_whole(cycles, first + 1, &cycle);

    if (second < spool_count(cycles) && !reference.after_charge && cycle.after_charge &&
        reference.moved.out.charge < LESS_CHARGE * cycle.moved.out.charge) {
        first = second;
        reference = cycle;
    }
    for (size_t i = first; (i = next_whole(cycles, i, &cycle)) < spool_count(cycles); i++) {
        if (cycle.phase == reference.phase && !(reference.moved.out.charge < least))
            cycle.retention = cycle.moved.out.charge / reference.moved.out.charge;
        spool_set(cycles, i, &cycle);
    }
}

/* A rest after a cycle is still part of it. */
static void number_steps(struct spool *cycles, struct spool *steps)
{
    struct cycle cycle = { 0 }, next;
    struct step_result step;
    size_t begun = 0;
    bool within = false;

    for (size_t i = 0; spool_get(steps, i, &step); i++) {
        double middle = (step.start + step.end) / 2;

        while (spool_get(cycles, begun, &next) && next.start <= middle &&
               (next.phase != PHASE_UNKNOWN || begun == 0 || step.action != ACTION_REST)) {
            cycle = next;
            begun++;
        }
        within = begun > 0 && (middle <= cycle.end ||
                               (within && step.action == ACTION_REST && step.phase == cycle.phase));
        step.cycle = within ? begun : 0;
        spool_set(steps, i, &step);
    }
}

void cycle_table_make(struct spool *halves, double longest, double resolution,
                      struct findings *findings)
{
    struct pairing pairing = { .halves = halves_without_pulses(halves, longest),
                               .cycles = spool_new(sizeof(struct cycle)),
                               .longest = longest,
                               .least = LEAST_COUNTS * resolution };

    pair(&pairing);
    spool_retire(pairing.halves, pairing.cycles);
    find_partial(pairing.cycles);
    find_retention(pairing.cycles, pairing.least);
    number_steps(pairing.cycles, findings->steps);
    findings->cycles = pairing.cycles;
}
