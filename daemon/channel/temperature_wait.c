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
#define MANUAL_TOLERANCE 3.5
#define MANUAL_DRIFT 5.0
/* A current begins only this far inside its temperature limits. */
#define LIMIT_MARGIN 0.5
/* A wait makes progress while it comes this much nearer within so many seconds. After a third of
 * that, `status` says what is being waited for. */
#define PROGRESS 0.5
#define PATIENCE 2400.0
/* During a measurement: how far the air may stray, and for how long; and the cell, which warms
 * itself by up to this much at 1C. */
#define AIR_EXCURSION 2.5
#define EXCURSION_TIME 45.0
#define CELL_EXCURSION 3.5
#define SELF_HEATING 7.0

struct temperature_wait {
    const struct parts *parts;
    const struct run *run;
    double wanted;
    enum { AWAITING_CHAMBER, AWAITING_PERSON, REACHED } progress;
    /* Times are the run's. */
    double nearest, nearest_at;
    double straying_since;
    double warned_at; /* the temperature at which an excursion was last warned of */
};

struct temperature_wait *temperature_wait_new(const struct parts *parts, const struct run *run)
{
    struct temperature_wait *wait = alloc_array(1, sizeof *wait);

    *wait = (struct temperature_wait){ .parts = parts,
                                       .run = run,
                                       .wanted = NAN,
                                       .nearest = NAN,
                                       .straying_since = NAN,
                                       .warned_at = NAN };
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

static double air(const struct temperature_wait *wait)
{
    return wait->parts->chamber ? chamber_air(wait->parts->chamber) : NAN;
}

static double cell(const struct temperature_wait *wait)
{
    return figures_cell_temperature(&wait->run->figures,
                                    meter_latest(wait->parts->meter)->temperature);
}

static double wanted(const struct temperature_wait *wait)
{
    return run_step(wait->run)->temperature;
}

/* The chamber is serving other channels first. */
static bool is_queued(const struct temperature_wait *wait)
{
    return wait->parts->chamber && chamber_set_point(wait->parts->chamber) != wanted(wait);
}

bool temperature_holds(const struct temperature_wait *wait)
{
    /* A cell may pass through its temperature on the way to a wrong setting. */
    if (run_step(wait->run)->action == ACTION_SOAK && is_manual(wait->parts) &&
        fabs(cell(wait) - wanted(wait)) > MANUAL_DRIFT)
        return false;
    return wait->progress == REACHED && wait->wanted == wanted(wait) && !is_queued(wait);
}

static void ask_person(struct temperature_wait *wait)
{
    const struct parts *parts = wait->parts;
    const char *remedy = meter_has_thermometer(parts)
                             ? "The run continues when the cell has reached that temperature."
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
    wait->nearest = NAN;
    logbook_say(wait->parts->logbook, "", "");
}

bool temperature_of_air_is_right(const struct temperature_wait *wait)
{
    return run_step(wait->run) && fabs(air(wait) - wanted(wait)) <= AIR_TOLERANCE;
}

static bool has_arrived(const struct temperature_wait *wait)
{
    const struct chamber *chamber = wait->parts->chamber;

    if (!chamber)
        return true;
    if (chamber_is_manual(chamber))
        return fabs(cell(wait) - wanted(wait)) <= MANUAL_TOLERANCE;
    return !chamber_is_busy(chamber) && temperature_of_air_is_right(wait);
}

void temperature_follow(struct temperature_wait *wait)
{
    const struct parts *parts = wait->parts;
    const struct step *step = run_step(wait->run);
    bool waiting = *parts->state == STATE_WAITING;

    if (wait->progress == REACHED && !temperature_holds(wait))
        wait->progress = AWAITING_CHAMBER;
    wait->wanted = step->temperature;
    if (wait->progress != REACHED && is_queued(wait))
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

void temperature_enter(struct temperature_wait *wait)
{
    wait->nearest = NAN;
    temperature_follow(wait);
}

/* The range in which a current may begin. */
static void allowed_range(const struct temperature_wait *wait, bool to_charge, double *least,
                          double *most)
{
    const struct limits *limits = &wait->run->profile->limits;

    *least =
        fmin((to_charge ? limits->min_charge_temperature : limits->min_temperature) + LIMIT_MARGIN,
             wanted(wait));
    *most =
        to_charge ? fmax(limits->max_charge_temperature - LIMIT_MARGIN, wanted(wait)) : INFINITY;
}

static double cell_or_air(const struct temperature_wait *wait)
{
    return meter_has_thermometer(wait->parts) ? cell(wait) : air(wait);
}

bool temperature_forbids(const struct temperature_wait *wait, bool to_charge)
{
    double least, most;

    allowed_range(wait, to_charge, &least, &most);
    return cell_or_air(wait) < least || cell_or_air(wait) > most;
}

static double tenths(double degrees)
{
    return round(10 * degrees) / 10;
}

void temperature_watch_progress(struct temperature_wait *wait, bool to_charge)
{
    const struct parts *parts = wait->parts;
    bool for_cell = wait->progress == REACHED || run_step(wait->run)->phase == PHASE_PREFLIGHT;
    double now = logbook_time(parts->logbook), degrees = for_cell ? cell_or_air(wait) : air(wait);
    double distance = fabs(degrees - wanted(wait)), least, most;
    char message[200];

    /* Time spent waiting for other channels or for a person is not the chamber's. */
    if (is_queued(wait) || wait->progress == AWAITING_PERSON || isnan(distance) ||
        (for_cell && *parts->state != STATE_WAITING)) {
        wait->nearest = NAN;
        return;
    }
    if (!(distance > wait->nearest - PROGRESS)) {
        wait->nearest = distance;
        wait->nearest_at = now;
    }
    if (!for_cell && now - wait->nearest_at < PATIENCE / 3)
        return;
    allowed_range(wait, to_charge, &least, &most);
    if (for_cell)
        text_print(message, sizeof message,
                   "the cell is too %s to be %s: it is at %s, and must be %s %s",
                   degrees < least ? "cold" : "hot", to_charge ? "charged" : "discharged",
                   QUANTITY(tenths(degrees), UNIT_CELSIUS), degrees < least ? "above" : "below",
                   QUANTITY(degrees < least ? least : most, UNIT_CELSIUS));
    else
        text_print(message, sizeof message, "the chamber has not reached %s. It stays at %s",
                   QUANTITY(wanted(wait), UNIT_CELSIUS), QUANTITY(tenths(degrees), UNIT_CELSIUS));
    if (now - wait->nearest_at > PATIENCE)
        report_fault(parts, for_cell ? FAULT_CELL_TEMPERATURE : FAULT_CHAMBER_STALLED, message);
    else
        logbook_say(parts->logbook, message, NULL);
}

bool temperature_judge_soak(struct temperature_wait *wait)
{
    const struct sequencer *sequencer = &wait->run->sequencer;
    char message[200];

    if (!(meter_reading(wait->parts->meter)->time - sequencer->arrived > PATIENCE) ||
        !sequencer_settled_elsewhere(sequencer))
        return true;

    struct minute mean = settling_mean(&sequencer->settling);
    text_print(message, sizeof message,
               "the cell's thermometer has settled at %s, but the chamber is at %s",
               QUANTITY(tenths(mean.cell), UNIT_CELSIUS), QUANTITY(tenths(mean.air), UNIT_CELSIUS));
    report_fault(wait->parts, FAULT_CELL_TEMPERATURE, message);
    return false;
}

void temperature_doubt(struct temperature_wait *wait)
{
    wait->nearest = wait->straying_since = NAN;
    if (wait->progress != REACHED || !is_manual(wait->parts))
        wait->progress = AWAITING_CHAMBER;
}

static bool cell_strays(const struct temperature_wait *wait, double current)
{
    double rate = current / wait->run->profile->capacity, error = cell(wait) - wanted(wait);
    double unchecked = isnan(wait->run->figures.thermometer_offset) ? CELL_EXCURSION : 0;

    return error < -CELL_EXCURSION - unchecked ||
           error > SELF_HEATING * fmax(rate * rate, 1) + unchecked;
}

bool temperature_strays(struct temperature_wait *wait, double current)
{
    const struct parts *parts = wait->parts;
    const struct step *step = run_step(wait->run);
    bool matters = parts->chamber && wait->progress == REACHED && step->action != ACTION_SOAK &&
                   step->phase != PHASE_PREFLIGHT && step->phase != PHASE_PREPARE &&
                   step->phase != PHASE_BREAK_IN && step->phase != PHASE_STORAGE;
    bool of_air = matters && fabs(air(wait) - wanted(wait)) > AIR_EXCURSION;
    /* Without a soak before it, nobody has asked for the cell to be there. */
    bool of_cell = matters && (is_manual(parts) || step->repeat_from != STEP_NONE) &&
                   cell_strays(wait, current);
    double now = meter_reading(parts->meter)->time;

    if (!of_air && !of_cell)
        wait->straying_since = NAN;
    else if (isnan(wait->straying_since))
        wait->straying_since = now;
    if (!(now - wait->straying_since > EXCURSION_TIME))
        return false;

    bool repeats = step->repeat_from != STEP_NONE;
    wait->straying_since = INFINITY;
    if (repeats || wait->warned_at != wanted(wait))
        logbook_event(parts->logbook, repeats ? EVENT_NOTE : EVENT_WARNING, "wrong-temperature",
                      repeats ? "" : "Check the chamber, and do not rely on that step's results.",
                      "during a step at %s, the %s was at %s", QUANTITY(wanted(wait), UNIT_CELSIUS),
                      of_air ? "chamber" : "cell",
                      QUANTITY(tenths(of_air ? air(wait) : cell(wait)), UNIT_CELSIUS));
    wait->warned_at = wanted(wait);
    return repeats;
}

bool temperature_reached(const struct temperature_wait *wait)
{
    return wait->progress == REACHED;
}

bool temperature_needs_person(const struct temperature_wait *wait)
{
    return wait->progress == AWAITING_PERSON;
}
