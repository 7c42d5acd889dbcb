#include "daemon/control/continuity.h"

#include <math.h>

/* A change of voltage in a second that is a jump: this, beyond so many times the last one. */
#define JUMP_VOLTS 0.03
#define JUMP_SLOPES 4
/* A taper falls by less than this from one reading to the next. */
#define JUMP_SHARE 0.2
/* A cell's resistance grows as it cools or empties: up to so many times the recent ones, plus this
 * many ohms for one ampere-hour. */
#define OHMS_GROWTH 3
#define OHMS_SLACK 0.4
#define OHMS_FADING 0.9
enum { MOST_RELIEF_READINGS = 30 };

void continuity_init(struct continuity *continuity)
{
    *continuity = (struct continuity){
        .voltage = NAN, .current = NAN, .ohms = NAN, .most_ohms = NAN, .switched = true
    };
}

void continuity_switched(struct continuity *continuity)
{
    continuity->switched = true;
}

void continuity_interrupted(struct continuity *continuity)
{
    continuity->switched = true;
    continuity->voltage = continuity->current = NAN;
    continuity->suspect_readings = 0;
    /* A taper that has rested begins anew, so only the voltage can still be held against it. */
    continuity->suspect_current = 0;
}

static void suspect(struct continuity *continuity, const struct continuity_view *view,
                    double voltage, double current)
{
    continuity->suspect_direction = view->direction;
    continuity->suspect_voltage = view->blind ? voltage : NAN;
    continuity->suspect_current = current;
    continuity->suspect_readings = 0;
}

static void judge_switch(struct continuity *continuity, const struct continuity_view *view,
                         const struct reading *reading)
{
    double change = reading->current - continuity->current;
    double ohms = (reading->voltage - continuity->voltage) / change;
    double most = OHMS_GROWTH * continuity->most_ohms + OHMS_SLACK / view->capacity;
    double allowed = continuity->voltage + change * most + view->direction * JUMP_VOLTS;

    if (!(fabs(change) > 4 * view->noise && fabs(change) > view->capacity / 50 && ohms > 0))
        return;
    if (view->blind && view->direction * change > 0 &&
        view->direction * (reading->voltage - allowed) > 0) {
        suspect(continuity, view, allowed, 0);
        return;
    }
    continuity->ohms = ohms;
    continuity->most_ohms = fmax(ohms, OHMS_FADING * continuity->most_ohms);
}

static void judge_steady(struct continuity *continuity, const struct continuity_view *view,
                         const struct reading *reading)
{
    double seconds = fmax(reading->time - continuity->time, 1);
    double room = JUMP_VOLTS + JUMP_SLOPES * fabs(continuity->slope) * seconds;
    double least = (1 - JUMP_SHARE) * continuity->current - 2 * view->noise;
    bool jumped = view->blind && view->direction * (reading->voltage - continuity->voltage) > room;
    /* Just after a switch the current of a hold still falls steeply. */
    bool fell = view->direction > 0 && isfinite(continuity->slope) && reading->current < least;

    if (jumped || fell)
        suspect(continuity, view, continuity->voltage + view->direction * room,
                view->direction > 0 ? least : 0);
    else
        continuity->slope = (reading->voltage - continuity->voltage) / seconds;
}

static bool still_suspect(const struct continuity *continuity, const struct reading *reading)
{
    return continuity->suspect_direction * (reading->voltage - continuity->suspect_voltage) > 0 ||
           (continuity->suspect_current > 0 && reading->current < continuity->suspect_current);
}

/* A load that a bad contact starves lets the voltage rise. That is nothing to compare with. */
static bool is_passing_relief(struct continuity *continuity, const struct continuity_view *view,
                              const struct reading *reading)
{
    bool starved = view->blind && view->direction < 0 && !continuity->switched &&
                   reading->voltage > continuity->voltage - JUMP_VOLTS / 3 &&
                   (reading->current > 0.97 * continuity->current + 2 * view->noise ||
                    reading->voltage > continuity->voltage + JUMP_VOLTS);

    continuity->relief_readings = starved ? continuity->relief_readings + 1 : 0;
    return starved && continuity->relief_readings <= MOST_RELIEF_READINGS;
}

int continuity_judge(struct continuity *continuity, const struct continuity_view *view,
                     const struct reading *reading)
{
    bool first = continuity->switched;

    if (!continuity->suspect_direction && is_passing_relief(continuity, view, reading))
        return 0;
    if (!continuity->suspect_direction && first)
        judge_switch(continuity, view, reading);
    else if (!continuity->suspect_direction && view->direction)
        judge_steady(continuity, view, reading);
    if (view->direction && view->direction == continuity->suspect_direction &&
        still_suspect(continuity, reading))
        return ++continuity->suspect_readings;

    /* A rest shows nothing of a contact. */
    if (view->direction)
        continuity->suspect_direction = continuity->suspect_readings = 0;
    if (first)
        continuity->slope = INFINITY;
    continuity->switched = false;
    continuity->time = reading->time;
    continuity->voltage = reading->voltage;
    continuity->current = view->direction ? reading->current : 0;
    return 0;
}
