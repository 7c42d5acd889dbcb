#include "daemon/channel/temperature_wait.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* The air counts as there within this. With only a person to set it, the cell must be. */
#define AIR_TOLERANCE 1.5
#define MANUAL_TOLERANCE 2.5
#define MANUAL_DRIFT 4.0
/* A charge begins only this far inside its temperature limits. */
#define CHARGE_MARGIN 0.5

struct temperature_wait {
    const struct parts *parts;
    const struct run *run;
    double wanted;
    enum { AWAITING_CHAMBER, AWAITING_PERSON, REACHED } progress;
};

struct temperature_wait *temperature_wait_new(const struct parts *parts, const struct run *run)
{
    struct temperature_wait *wait = alloc_array(1, sizeof *wait);

    *wait = (struct temperature_wait){ parts, run, NAN, AWAITING_CHAMBER };
    return wait;
}

void temperature_wait_free(struct temperature_wait *wait)
{
    free(wait);
}

static bool is_manual(const struct parts *parts)
{
    return parts->chamber && chamber_is_manual(parts->chamber);
}

static double cell_error(const struct temperature_wait *wait)
{
    return fabs(meter_reading(wait->parts->meter)->temperature - run_step(wait->run)->temperature);
}

bool temperature_is_queued(const struct temperature_wait *wait)
{
    const struct chamber *chamber = wait->parts->chamber;

    return chamber && chamber_set_point(chamber) != run_step(wait->run)->temperature;
}

bool temperature_holds(const struct temperature_wait *wait)
{
    const struct step *step = run_step(wait->run);

    /* A cell may pass through its temperature on the way to a wrong setting. */
    if (step->action == ACTION_SOAK && is_manual(wait->parts) && cell_error(wait) > MANUAL_DRIFT)
        return false;
    return wait->progress == REACHED && wait->wanted == step->temperature &&
           !temperature_is_queued(wait);
}

static void ask_person(struct temperature_wait *wait)
{
    const struct parts *parts = wait->parts;
    const char *remedy = parts->monitor ? "The run goes on when the cell has got there."
                                        : "Then confirm with `cellbench resume`.";
    char reason[80];

    wait->progress = AWAITING_PERSON;
    text_print(reason, sizeof reason, "set the chamber to %s",
               QUANTITY(wait->wanted, UNIT_CELSIUS));
    logbook_say(parts->logbook, reason, remedy);
    logbook_event(parts->logbook, EVENT_NEEDS_PERSON, "set-chamber", remedy, "%s", reason);
}

void temperature_confirm(struct temperature_wait *wait)
{
    wait->progress = REACHED;
    logbook_say(wait->parts->logbook, "", "");
}

static bool has_arrived(const struct temperature_wait *wait)
{
    const struct chamber *chamber = wait->parts->chamber;

    if (!chamber)
        return true;
    if (chamber_is_manual(chamber))
        return cell_error(wait) <= MANUAL_TOLERANCE;
    return !chamber_is_busy(chamber) && fabs(chamber_air(chamber) - wait->wanted) <= AIR_TOLERANCE;
}

void temperature_follow(struct temperature_wait *wait)
{
    const struct parts *parts = wait->parts;
    const struct step *step = run_step(wait->run);
    bool waiting = *parts->state == STATE_WAITING;

    if (wait->progress == REACHED && !temperature_holds(wait))
        wait->progress = AWAITING_CHAMBER;
    wait->wanted = step->temperature;
    if (wait->progress != REACHED && temperature_is_queued(wait))
        logbook_say(parts->logbook, "waiting for the chamber's other channels", NULL);
    else if (wait->progress != REACHED && has_arrived(wait))
        temperature_confirm(wait);
    else if (wait->progress == REACHED || !is_manual(parts))
        logbook_say(parts->logbook, "", NULL);
    else if (wait->progress != AWAITING_PERSON && (step->phase != PHASE_PREFLIGHT || waiting))
        ask_person(wait);
    supervisor_expect_air(guard_supervisor(parts->guard),
                          wait->progress == REACHED ? step->temperature : NAN,
                          is_manual(parts) && (step->action == ACTION_SOAK || waiting));
}

void temperature_doubt(struct temperature_wait *wait)
{
    supervisor_release_air(guard_supervisor(wait->parts->guard));
    if (wait->progress != REACHED || !is_manual(wait->parts))
        wait->progress = AWAITING_CHAMBER;
}

bool temperature_reached(const struct temperature_wait *wait)
{
    return wait->progress == REACHED;
}

bool temperature_needs_person(const struct temperature_wait *wait)
{
    return wait->progress == AWAITING_PERSON;
}

bool temperature_forbids_charge(const struct temperature_wait *wait)
{
    const struct parts *parts = wait->parts;
    const struct limits *limits = &wait->run->profile->limits;
    double wanted = run_step(wait->run)->temperature;
    double degrees = parts->monitor   ? meter_reading(parts->meter)->temperature
                     : parts->chamber ? chamber_air(parts->chamber)
                                      : NAN;

    return degrees < fmin(limits->min_charge_temperature + CHARGE_MARGIN, wanted) ||
           degrees > fmax(limits->max_charge_temperature - CHARGE_MARGIN, wanted);
}
