#include "daemon/channel/recovery.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/outputs.h"
#include "daemon/channel/pack_writer.h"
#include "daemon/channel/waiter.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* Real seconds. A fault gets longer to go away each time that it comes back. */
static const double retry_delays[] = { 5, 30, 300 };
static const double reconnect_delays[] = { 0, 0, 0, 5, 30, 300, 900, 1800, 3600, 3600 };
/* In the preflight, a link that has failed so often cannot serve. */
enum { PREFLIGHT_RECONNECTS = 6 };
#define STRIKES_FORGOTTEN_AFTER 900.0
#define START_PATIENCE 30.0
#define BLOCKED_PATIENCE 180.0
/* The bench must be well for this long, in the procedure's seconds, before a run goes on. */
#define WELL_FOR 2.0

/* Times are the clock's. */
struct recovery {
    const struct parts *parts;
    struct run *run;
    const struct start_checks *checks;
    const struct temperature_wait *temperature;
    double safe_since, well_since, resume_after, active_since;
    double blocked_since; /* INFINITY once a person has been told */
    size_t retries, reconnects;

    /* While it waits for a person. */
    char code[32], reason[480], remedy[320];
    bool ends_with_chamber;
};

static const struct field fields[] = {
    FIELD("operator_code", FIELD_TEXT, recovery, code),
    FIELD("operator_reason", FIELD_TEXT, recovery, reason),
    FIELD("operator_remedy", FIELD_TEXT, recovery, remedy),
    FIELD("operator_or_chamber", FIELD_BOOL, recovery, ends_with_chamber),
    { 0 },
};

struct recovery *recovery_new(const struct parts *parts, struct run *run,
                              const struct start_checks *checks,
                              const struct temperature_wait *temperature)
{
    struct recovery *recovery = alloc_array(1, sizeof *recovery);

    recovery->parts = parts;
    recovery->run = run;
    recovery->checks = checks;
    recovery->temperature = temperature;
    recovery_begin_wait(recovery, true);
    checkpoint_include(run->checkpoint, fields, recovery);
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

void recovery_await_operator(struct recovery *recovery, enum fault fault)
{
    struct logbook *logbook = recovery->parts->logbook;

    text_print(recovery->code, sizeof recovery->code, "%s", fault_rule(fault)->code);
    text_print(recovery->reason, sizeof recovery->reason, "%s", logbook_reason(logbook));
    text_print(recovery->remedy, sizeof recovery->remedy, "%s", logbook_remedy(logbook));
    recovery->ends_with_chamber = fault == FAULT_CHAMBER_STALLED;
}

bool recovery_recall_operator(struct recovery *recovery)
{
    if (recovery->code[0])
        logbook_say(recovery->parts->logbook, recovery->reason, recovery->remedy);
    return recovery->code[0];
}

bool recovery_hurry(struct recovery *recovery)
{
    bool was_waiting = recovery->code[0];

    recovery->safe_since = clock_now(recovery->parts->clock);
    recovery->blocked_since = NAN;
    recovery->resume_after = fmin(recovery->resume_after, recovery->safe_since);
    recovery->code[0] = recovery->reason[0] = recovery->remedy[0] = '\0';
    recovery->ends_with_chamber = false;
    if (was_waiting)
        recovery->retries = recovery->reconnects = 0;
    return was_waiting;
}

/* Counts a fault that may be passing. False once it has come back too often to be. */
static bool may_retry(struct recovery *recovery, enum response response, bool in_preflight)
{
    double now = clock_now(recovery->parts->clock);

    if (now - recovery->active_since > STRIKES_FORGOTTEN_AFTER / recovery->parts->time_scale)
        recovery->retries = recovery->reconnects = 0;
    if (response == RESPONSE_RETRY && recovery->retries < COUNT_OF(retry_delays))
        recovery->resume_after = now + retry_delays[recovery->retries++];
    else if (response == RESPONSE_RECONNECT &&
             recovery->reconnects <
                 (in_preflight ? PREFLIGHT_RECONNECTS : COUNT_OF(reconnect_delays)))
        recovery->resume_after = now + reconnect_delays[recovery->reconnects++];
    else
        return false;
    return true;
}

enum control_event recovery_classify(struct recovery *recovery, enum fault fault)
{
    enum response response = fault_rule(fault)->response;
    const struct step *step = run_step(recovery->run);
    bool in_preflight = step && step->phase == PHASE_PREFLIGHT;

    if (response == RESPONSE_TRIP)
        return ON_DANGER;
    if (response == RESPONSE_INTERRUPT || !state_is_active(*recovery->parts->state))
        return ON_PASSING_FAULT;
    if (response == RESPONSE_ASK)
        return ON_LASTING_FAULT;
    /* The preflight's pulses exist to find crossed leads, which are driving another cell. */
    if (!(fault == FAULT_UNSEEN_CURRENT && in_preflight) &&
        may_retry(recovery, response, in_preflight))
        return ON_PASSING_FAULT;
    /* A bench that is wrong from the outset is refused. */
    return in_preflight ? ON_END : ON_LASTING_FAULT;
}

/* NULL if the run can go on, and otherwise what keeps it. */
static const char *obstacle(const struct recovery *recovery)
{
    const struct parts *parts = recovery->parts;
    const struct error *disk = store_trouble(parts->store);
    const char *outputs = outputs_obstacle(parts->outputs);
    const struct chamber *chamber = parts->chamber;

    if (meter_obstacle(parts->meter))
        return meter_obstacle(parts->meter);
    if (disk)
        return disk->cause;
    if (!outputs_off(parts->outputs) || !outputs_settled(parts->outputs))
        return outputs[0] ? outputs : "the outputs are not verified off";
    if (parts->monitor && meter_reading(parts->meter)->flowing)
        return "the monitor shows a current although everything is off";
    if (chamber && !chamber_is_manual(chamber) && parts->claim->plan &&
        (chamber_is_lost(chamber) || isnan(chamber_air(chamber))))
        return chamber_problem(chamber);
    if (!start_checks_same_bench(recovery->checks))
        return "the channel's instruments or its sense resistor have changed since the run began; "
               "put them back, and restart the daemon";
    return NULL;
}

/* What keeps a run from resuming need not be what interrupted it. */
static void report_blockage(struct recovery *recovery, const char *why, double now)
{
    const struct parts *parts = recovery->parts;
    bool asleep = meter_is_asleep(parts->meter);
    const char *code = asleep                            ? "monitor-asleep"
                       : meter_absence(parts->meter) > 0 ? "pack-removed"
                                                         : "blocked";

    if (isnan(recovery->blocked_since))
        recovery->blocked_since = now;
    if (isinf(recovery->blocked_since) ||
        (!asleep && now - recovery->blocked_since < BLOCKED_PATIENCE))
        return;
    recovery->blocked_since = INFINITY;
    logbook_say(parts->logbook, why,
                asleep ? fault_remedy(FAULT_ASLEEP, true)
                       : "Fix that, and the run resumes by itself.");
    logbook_event(parts->logbook, EVENT_NEEDS_PERSON, code, logbook_remedy(parts->logbook),
                  "the run cannot %s: %s", *parts->state == STATE_STARTING ? "start" : "resume",
                  logbook_reason(parts->logbook));
}

static void follow_obstacle(struct recovery *recovery, const char *why, double now)
{
    const struct parts *parts = recovery->parts;

    recovery->well_since = NAN;
    if (meter_is_asleep(parts->meter))
        recovery->safe_since = now;
    if (*parts->state == STATE_INTERRUPTED || meter_is_asleep(parts->meter))
        report_blockage(recovery, why, now);
    else if (now - recovery->safe_since > START_PATIENCE)
        report_end(parts, RUN_FAILED, "preflight",
                   "Run `cellbench probe` to find what is wrong with the bench.", why);
}

void recovery_tick(struct recovery *recovery)
{
    const struct parts *parts = recovery->parts;
    double now = clock_now(parts->clock);

    if (*parts->state == STATE_NEEDS_OPERATOR) {
        if (recovery->ends_with_chamber && temperature_of_air_is_right(recovery->temperature))
            report(parts, ON_BENCH_WELL);
        return;
    }

    const char *why = obstacle(recovery);
    if (why) {
        follow_obstacle(recovery, why, now);
        return;
    }
    recovery->blocked_since = NAN;
    if (isnan(recovery->well_since))
        recovery->well_since = now;
    if (now >= recovery->resume_after && !waiter_is_busy(parts->waiter) &&
        !pack_write_is_owed(parts->pack_writer) &&
        now - recovery->well_since >= WELL_FOR / parts->time_scale - 0.05) {
        recovery->active_since = now;
        report(parts, ON_BENCH_WELL);
    }
}

bool recovery_needs_person(const struct recovery *recovery)
{
    return isinf(recovery->blocked_since) || recovery->code[0];
}
