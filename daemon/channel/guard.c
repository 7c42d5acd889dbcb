#include "daemon/channel/guard.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* Real seconds from the first unanswered request; see SILENCE_LIMIT in output.c. */
#define STALE_LIMIT 2.9
/* A tick this late, in real seconds, means that nobody was watching. */
#define BLACKOUT 5.0

/* What may flow with the outputs off: before the offset is known, and beyond a measured leak. */
#define UNCALIBRATED_CURRENT 0.1
#define QUIET_CURRENT 0.025

struct guard {
    const struct parts *parts;
    const struct run *run;
    struct supervisor supervisor;
    bool alarm;
};

struct guard *guard_new(const struct parts *parts)
{
    struct guard *guard = alloc_array(1, sizeof *guard);

    guard->parts = parts;
    return guard;
}

void guard_free(struct guard *guard)
{
    free(guard);
}

void guard_follow(struct guard *guard, const struct run *run)
{
    guard->run = run;
    if (run)
        supervisor_init(&guard->supervisor, &run->profile->limits, meter_acr_step(guard->parts));
}

void guard_set_limits(struct guard *guard, const struct limits *limits)
{
    supervisor_init(&guard->supervisor, limits, NAN);
}

const struct limits *guard_limits(const struct guard *guard)
{
    return &guard->supervisor.limits;
}

struct supervisor *guard_supervisor(struct guard *guard)
{
    return &guard->supervisor;
}

double guard_quiet_current(const struct guard *guard)
{
    const struct run *run = guard->run;

    if (!run || (guard->parts->monitor && isnan(run->counter.offset_uncertainty)))
        return UNCALIBRATED_CURRENT;
    return QUIET_CURRENT + 1.5 * fabs(run->figures.leak) + 4 * meter_current_step(guard->parts);
}

void guard_demand(struct guard *guard, const struct demand *demand)
{
    struct expected_output expected = expect_nothing();

    /* Until the outputs have obeyed, the old current may still flow. */
    expected.quiet_current = guard_quiet_current(guard);
    expected.current = demand->drive == DRIVE_CHARGE ? demand->setting.current : 0;
    supervisor_expect(&guard->supervisor, &expected);
    meter_switched(guard->parts->meter);
    outputs_demand(guard->parts->outputs, demand);
}

static bool supervise(struct guard *guard)
{
    const struct parts *parts = guard->parts;
    struct reading reading = *meter_reading(parts->meter);
    char message[200];

    /* Behind an open relay, an instrument does not see the cell. */
    if (!parts->monitor && *parts->state != STATE_IN_STEP)
        reading.voltage = NAN;
    if (guard->run ? !guard->run->prepared : state_shown(*parts->state) != CHANNEL_TRIPPED)
        return true;

    struct verdict verdict = supervisor_judge(&guard->supervisor, &reading);
    if (verdict.fault != FAULT_NONE) {
        verdict_describe(&verdict, message, sizeof message);
        report_fault(parts, verdict.fault, message);
        return false;
    }
    if (supervisor_in_doubt(&guard->supervisor))
        meter_read_again(parts->meter);
    return true;
}

bool guard_judge(struct guard *guard)
{
    const struct parts *parts = guard->parts;
    const struct reading *reading = meter_reading(parts->meter);
    /* A monitor that has frozen goes on showing the old current, which is no evidence. */
    bool frozen = guard->run && guard->run->counter.lost && reading->unchanged;
    bool quiet = fabs(reading->current) <= guard_quiet_current(guard);
    bool passed = supervise(guard);

    if (parts->monitor && (quiet || !frozen))
        outputs_monitor_says(parts->outputs, quiet);
    return passed;
}

void guard_watch_links(struct guard *guard, double late)
{
    const struct parts *parts = guard->parts;
    const struct error *disk = store_trouble(parts->store);
    char message[120];

    if (late > BLACKOUT) {
        text_print(message, sizeof message, "the computer was suspended or stalled for %s",
                   QUANTITY(round(late), UNIT_SECOND));
        report_fault(parts, FAULT_BLACKOUT, message);
    } else if (meter_silence(parts->meter) > STALE_LIMIT) {
        report_fault(parts, FAULT_STALE,
                     meter_problem(parts->meter, "no good reading of the cell has arrived"));
    } else if (disk) {
        report_fault(parts, FAULT_DISK, disk->cause);
    } else if (parts->chamber && parts->claim->plan && chamber_is_lost(parts->chamber)) {
        report_fault(parts, FAULT_LINK, chamber_problem(parts->chamber));
    }
}

void guard_follow_alarm(struct guard *guard)
{
    const struct parts *parts = guard->parts;
    struct outputs *outputs = parts->outputs;
    bool alarm = outputs_alarm(outputs);

    if (*parts->state == STATE_IN_STEP && !guard->alarm)
        return;
    if (alarm && !guard->alarm)
        logbook_event(parts->logbook, EVENT_ALARM, "unverified",
                      "Go to the bench, and disconnect the cell if an output is on.",
                      "the outputs could not be verified off: %s", outputs_obstacle(outputs));
    else if (guard->alarm && !alarm && outputs_off(outputs))
        logbook_event(parts->logbook, EVENT_NOTE, "verified", "",
                      "the outputs are now verified off");
    guard->alarm = alarm;
    if (state_shown(*parts->state) == CHANNEL_IDLE && outputs_off(outputs) &&
        outputs_settled(outputs))
        outputs_relax(outputs);
    if (outputs_take_found_on(outputs))
        logbook_event(parts->logbook, EVENT_NOTE, "found-on", "",
                      "an output was found switched on, and was switched off");
}

bool guard_alarm(const struct guard *guard)
{
    return guard->alarm;
}
