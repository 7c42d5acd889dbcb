#include "daemon/channel/gaps.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/outputs.h"
#include "daemon/channel/step_timing.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

/* After a gap: how far the air may be from its set point, and the cell from where it was. The
 * cell is allowed its self-heating, which a gap lets it lose. */
#define AIR_DRIFT 2.5
#define CELL_DRIFT 6.0
/* The share of the capacity that may have moved unmeasured without spoiling the count. */
#define UNCOUNTED_SHARE 0.0005
/* For so many seconds, a current is taken to have gone on as it was last read. */
#define STEADY_FOR 3.5

struct gaps {
    const struct parts *parts;
    struct run *run;
    struct sample_writer *samples;
    double unmeasured_current;
    bool known_off; /* since the last reading, and all that flowed until then is counted */
};

static const struct field fields[] = { FIELD("known_off", FIELD_BOOL, gaps, known_off), { 0 } };

struct gaps *gaps_new(const struct parts *parts, struct run *run, struct sample_writer *samples)
{
    struct gaps *gaps = alloc_array(1, sizeof *gaps);
    const struct step *step = run_step(run);
    bool was_flowing = run->prepared && step && !isnan(step->current);

    *gaps = (struct gaps){ parts, run, samples, 0, false };
    checkpoint_include(run->checkpoint, fields, gaps);
    if (was_flowing && !gaps->known_off)
        gaps->unmeasured_current = INFINITY;
    return gaps;
}

void gaps_free(struct gaps *gaps)
{
    free(gaps);
}

void gaps_may_flow(struct gaps *gaps, double current)
{
    gaps->unmeasured_current = current;
}

void gaps_may_also_flow(struct gaps *gaps, double current)
{
    gaps->unmeasured_current = fmax(gaps->unmeasured_current, current);
}

bool gaps_await_judgement(const struct gaps *gaps)
{
    return !gaps->parts->monitor && (gaps->unmeasured_current != 0 || !gaps->known_off);
}

static void judge_until(struct gaps *gaps, double ended)
{
    const struct parts *parts = gaps->parts;
    struct run *run = gaps->run;
    bool was_read = !isnan(run->counter.last_current) && ended >= run->counter.integrated_to;
    double seconds = was_read ? ended - run->counter.integrated_to
                              : logbook_time(parts->logbook) - run->last.time;
    double moved = gaps->unmeasured_current * seconds / 3600;

    if (was_read && isfinite(moved) && seconds <= STEADY_FOR)
        counter_stop(&run->counter, ended);
    else if (run->prepared && moved > UNCOUNTED_SHARE * run->profile->capacity)
        counter_lose(&run->counter);
    counter_drive(&run->counter, NAN);
    gaps->unmeasured_current = 0;
    gaps->known_off = true;
}

void gaps_judge_unmeasured(struct gaps *gaps)
{
    if (!gaps_await_judgement(gaps) || !outputs_off(gaps->parts->outputs))
        return;
    judge_until(gaps, step_timing_ended(gaps->parts));
    logbook_checkpoint(gaps->parts->logbook);
}

void gaps_close(struct gaps *gaps)
{
    if (gaps_await_judgement(gaps))
        judge_until(gaps, logbook_time(gaps->parts->logbook));
}

bool gaps_follow(struct gaps *gaps, enum next_action next)
{
    struct logbook *logbook = gaps->parts->logbook;
    char phase[64] = "";

    if (next != NEXT_CARRY_ON && run_step(gaps->run))
        step_describe_phase(run_step(gaps->run), phase, sizeof phase);
    if (next == NEXT_REPEAT)
        logbook_event(logbook, EVENT_REPEATED, "spoiled", "",
                      "an interruption spoiled a measurement; going back to \"%s\"", phase);
    else if (next == NEXT_REMEASURE)
        logbook_event(logbook, EVENT_REPEATED, "remeasured", "",
                      "the temperature did not hold steady; going back to \"%s\"", phase);
    else if (next == NEXT_RESTART)
        logbook_event(logbook, EVENT_REPEATED, "reference-lost", "",
                      "the charge count was lost; starting again from \"%s\"", phase);
    else if (next == NEXT_BREAK_IN_ENDED)
        logbook_event(logbook, EVENT_NOTE, "break-in-settled", "",
                      "the capacity has settled, so the break-in ends early");
    else if (next == NEXT_REPEAT_ENDED)
        logbook_event(logbook, EVENT_NOTE, "capacity-reached", "",
                      "the capacity has fallen to the share that ends the repeat");
    else if (next == NEXT_GIVE_UP)
        report_fault(gaps->parts, FAULT_COUNT_KEEPS_FAILING,
                     "the charge count has been lost six times, and each time all temperatures had "
                     "to be measured again");
    return next != NEXT_GIVE_UP;
}

static bool temperature_lost(const struct gaps *gaps)
{
    const struct chamber *chamber = gaps->parts->chamber;
    const struct step *step = run_step(gaps->run);
    double degrees = meter_latest(gaps->parts->meter)->temperature;

    if (!step || !chamber)
        return false;
    return chamber_set_point(chamber) != step->temperature ||
           fabs(chamber_air(chamber) - step->temperature) > AIR_DRIFT ||
           fabs(degrees - gaps->run->last.temperature) > CELL_DRIFT;
}

static void count_reading(struct gaps *gaps)
{
    struct reading reading = *meter_reading(gaps->parts->meter);

    gaps->known_off = false;
    if (gaps->parts->monitor)
        counter_count(&gaps->run->counter, &reading);
}

void gaps_join(struct gaps *gaps)
{
    count_reading(gaps);
    run_pass_time(gaps->run, logbook_time(gaps->parts->logbook));
}

void gaps_rejoin(struct gaps *gaps)
{
    struct logbook *logbook = gaps->parts->logbook;
    struct run *run = gaps->run;
    const struct plan *plan = run->plan;
    const struct step *step = run_step(run);
    struct gap gap = { .from = run->last.time,
                       .until = logbook_time(logbook),
                       .count_lost = counter_take_loss(&run->counter) };
    double before = run->counter.charge;
    bool measuring =
        plan->reference_from == STEP_NONE || run->sequencer.at.index < plan->reference_until;

    /* Until the offset has been measured, a gap's count is all offset. */
    if (step && step->phase == PHASE_PREFLIGHT && gaps->parts->monitor &&
        isnan(run->counter.offset_uncertainty))
        counter_rebase(&run->counter);
    count_reading(gaps);
    if (!gap.count_lost)
        counter_discount_sleep(&run->counter, before, gap.until - gap.from,
                               meter_acr_step(gaps->parts));
    gap.moved = run->counter.charge - before;
    gap.temperature_lost = temperature_lost(gaps);
    enum next_action next = sequencer_gap(&run->sequencer, &gap);

    /* Once the points are all taken, a lost count must not void them. */
    samples_flag(gaps->samples,
                 SAMPLE_AFTER_GAP | (gap.count_lost && measuring ? SAMPLE_NEW_REFERENCE : 0));
    run_pass_time(run, gap.until);
    logbook_run_state(logbook, RUN_RUNNING, "");
    logbook_event(logbook, EVENT_RESUMED, "", "", "resumed after %s",
                  QUANTITY(round(gap.until - gap.from), UNIT_SECOND));
    if (gap.count_lost && next == NEXT_CARRY_ON)
        logbook_event(logbook, EVENT_WARNING, "count-lost", "",
                      "charge may have moved uncounted during an interruption. Do not rely on "
                      "totals that include that time, or on the pack's own count");
    gaps_follow(gaps, next);
}

bool gaps_waited(struct gaps *gaps)
{
    struct run *run = gaps->run;
    struct gap gap = { .from = run->last.time, .until = logbook_time(gaps->parts->logbook) };
    enum next_action next = sequencer_gap(&run->sequencer, &gap);

    run_pass_time(run, gap.until);
    if (!gaps_follow(gaps, next))
        return false;
    logbook_checkpoint(gaps->parts->logbook);
    return true;
}
