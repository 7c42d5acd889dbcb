#include "daemon/channel/recovery.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/pack_writer.h"
#include "daemon/channel/waiter.h"
#include "lib/alloc.h"

/* Real seconds. A fault that is not a lost link gets longer to go away each time it comes back. */
static const double retry_delays[] = { 5, 30, 300 };
#define STRIKES_FORGOTTEN_AFTER 900.0
#define START_PATIENCE 30.0
#define BLOCKED_PATIENCE 180.0
/* The bench must be well for this long, in the procedure's seconds, before a run goes on. */
#define WELL_FOR 2.0

/* Times are the clock's. */
struct recovery {
    const struct parts *parts;
    struct run *run;
    double safe_since, well_since, resume_after;
    double blocked_since; /* INFINITY once a person has been told */
    int strikes;
};

struct recovery *recovery_new(const struct parts *parts, struct run *run)
{
    struct recovery *recovery = alloc_array(1, sizeof *recovery);

    recovery->parts = parts;
    recovery->run = run;
    recovery_begin_wait(recovery, true);
    return recovery;
}

void recovery_free(struct recovery *recovery)
{
    free(recovery);
}

void recovery_begin_wait(struct recovery *recovery, bool was_active)
{
    if (was_active)
        recovery->safe_since = clock_now(recovery->parts->clock);
    recovery->well_since = recovery->blocked_since = NAN;
}

void recovery_hurry(struct recovery *recovery)
{
    recovery->safe_since = clock_now(recovery->parts->clock);
    recovery->resume_after = fmin(recovery->resume_after, recovery->safe_since);
}

/* Counts a fault that may be passing. False once it has come back too often to be. */
static bool may_retry(struct recovery *recovery, enum fault fault)
{
    const struct step *step = run_step(recovery->run);
    double now = clock_now(recovery->parts->clock);

    /* The preflight's pulses exist to find crossed leads, which are driving another cell. */
    if (fault == FAULT_UNSEEN_CURRENT && step && step->phase == PHASE_PREFLIGHT)
        return false;
    if (now - recovery->resume_after > STRIKES_FORGOTTEN_AFTER / recovery->parts->time_scale)
        recovery->strikes = 0;
    if (recovery->strikes == COUNT_OF(retry_delays))
        return false;
    recovery->resume_after = now + retry_delays[recovery->strikes++];
    return true;
}

enum control_event recovery_classify(struct recovery *recovery, enum fault fault)
{
    enum response response = fault_rule(fault)->response;
    /* A pack that can be read but never prepared would keep a run starting for ever. */
    bool counted = response == RESPONSE_RETRY || (fault == FAULT_STALE && !recovery->run->prepared);

    if (response == RESPONSE_TRIP)
        return ON_DANGER;
    if (counted && state_is_active(*recovery->parts->state) && !may_retry(recovery, fault))
        return ON_DANGER;
    return ON_PASSING_FAULT;
}

/* NULL if the run can go on, and otherwise what keeps it. */
static const char *obstacle(const struct parts *parts)
{
    const struct error *disk = store_trouble(parts->store);
    const char *outputs = outputs_obstacle(parts->outputs);
    const struct chamber *chamber = parts->chamber;

    if (disk)
        return disk->cause;
    if (parts->monitor && !meter_pack_is_present(parts->meter))
        return meter_problem(parts->meter, "the pack does not answer");
    if (!outputs_off(parts->outputs) || !outputs_settled(parts->outputs))
        return outputs[0] ? outputs : "the outputs are not verified off";
    if (parts->monitor &&
        fabs(meter_reading(parts->meter)->current) > guard_quiet_current(parts->guard))
        return "the monitor shows a current although everything is off";
    if (chamber && !chamber_is_manual(chamber) && parts->claim->plan &&
        (chamber_is_lost(chamber) || isnan(chamber_air(chamber))))
        return chamber_problem(chamber);
    return NULL;
}

/* What keeps a run from resuming need not be what interrupted it. */
static void report_blockage(struct recovery *recovery, const char *why, double now)
{
    struct logbook *logbook = recovery->parts->logbook;

    if (isnan(recovery->blocked_since))
        recovery->blocked_since = now;
    if (now - recovery->blocked_since < BLOCKED_PATIENCE)
        return;
    recovery->blocked_since = INFINITY;
    logbook_say(logbook, why, "Cure that, and the run resumes by itself.");
    logbook_event(logbook, EVENT_NEEDS_PERSON, "blocked", logbook_remedy(logbook),
                  "the run cannot resume: %s", logbook_reason(logbook));
}

void recovery_tick(struct recovery *recovery)
{
    const struct parts *parts = recovery->parts;
    double now = clock_now(parts->clock);
    const char *why = obstacle(parts);

    if (why) {
        recovery->well_since = NAN;
        if (*parts->state == STATE_INTERRUPTED)
            report_blockage(recovery, why, now);
        else if (now - recovery->safe_since > START_PATIENCE)
            report_end(parts, RUN_FAILED, "preflight",
                       "`cellbench probe` says what is wrong with the bench.", why);
        return;
    }
    if (isnan(recovery->well_since))
        recovery->well_since = now;
    if (now >= recovery->resume_after && !waiter_is_busy(parts->waiter) &&
        !pack_write_is_owed(parts->pack_writer) &&
        now - recovery->well_since >= WELL_FOR / parts->time_scale - 0.05)
        report(parts, ON_BENCH_WELL);
}
