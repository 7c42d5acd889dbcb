#include "daemon/channel/alarm.h"

#include <stdlib.h>

#include "daemon/channel/guard.h"
#include "daemon/channel/known_cell.h"
#include "daemon/channel/logbook.h"
#include "lib/alloc.h"

#define FACT "alarm"

struct alarm {
    const struct parts *parts;
    bool raised;
    bool stuck; /* as stored: current flowed, which open FETs or relays may now be hiding */
};

struct alarm *alarm_new(const struct parts *parts)
{
    struct alarm *alarm = alloc_array(1, sizeof *alarm);

    alarm->parts = parts;
    return alarm;
}

void alarm_free(struct alarm *alarm)
{
    free(alarm);
}

void alarm_restore(struct alarm *alarm, const json_t *station_facts)
{
    const struct parts *parts = alarm->parts;
    const json_t *fact = logbook_find_channel_fact(parts->logbook, station_facts, FACT);

    if (!fact)
        return;
    alarm->raised = true;
    outputs_recall_alarm(parts->outputs, fact);
    alarm->stuck = outputs_stuck(parts->outputs);
    guard_demand(parts->guard, &(struct demand){ .urgent = true });
}

static void store(struct alarm *alarm)
{
    const struct parts *parts = alarm->parts;

    alarm->stuck = outputs_stuck(parts->outputs);
    logbook_channel_fact(parts->logbook, FACT,
                         alarm->raised ? outputs_describe_alarm(parts->outputs) : NULL);
    logbook_commit_soon(parts->logbook);
}

void alarm_tick(struct alarm *alarm)
{
    const struct parts *parts = alarm->parts;
    struct outputs *outputs = parts->outputs;

    if (!alarm->raised && outputs_alarm(outputs)) {
        alarm->raised = true;
        logbook_event(parts->logbook, EVENT_ALARM, "unverified",
                      "Go to the bench. If an output is on, switch the instrument off by hand or "
                      "disconnect the cell.",
                      "the outputs could not be verified off: %s", outputs_obstacle(outputs));
        store(alarm);
    } else if (alarm->raised && outputs_off(outputs) && outputs_settled(outputs)) {
        alarm->raised = false;
        logbook_event(parts->logbook, EVENT_NOTE, "verified", "",
                      "the outputs are now verified off");
        store(alarm);
    } else if (alarm->raised && !alarm->stuck && outputs_stuck(outputs)) {
        store(alarm);
    }
    if (alarm->raised)
        known_cell_disturb(parts->known_cell);
    /* From here on an instrument may be switched off at the mains without an alarm. */
    if (state_shown(*parts->state) == CHANNEL_IDLE && outputs_off(outputs) &&
        outputs_settled(outputs))
        outputs_relax(outputs);
    if (*parts->state != STATE_IN_STEP && outputs_take_found_on(outputs)) {
        logbook_event(parts->logbook, EVENT_NOTE, "found-on", "",
                      "an output was found switched on, and was switched off");
        known_cell_disturb(parts->known_cell);
        if (!parts->monitor && !state_is_active(*parts->state))
            report_fault(parts, FAULT_BLACKOUT, "");
    }
}

bool alarm_is_raised(const struct alarm *alarm)
{
    return alarm->raised;
}
