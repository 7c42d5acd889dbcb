/* A fuel-gauge run while it measures: says at once when the EEPROM's layout will not hold a result,
 * which is otherwise found days later, at the programming. */
#include <math.h>
#include <stdlib.h>

#include "analysis/gauge/layout.h"
#include "daemon/bench/check_layout.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/procedure_hooks.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

#define GOES_ON "The run goes on and keeps its tables, which can be exported. "

struct layout_watch {
    const struct parts *parts;
    struct run *run;
    bool warned;
    double active_empty; /* the count at the last such point */
};

static const struct field fields[] = {
    FIELD("layout_warned", FIELD_BOOL, layout_watch, warned),
    FIELD("layout_active_empty", FIELD_REAL, layout_watch, active_empty),
    { 0 },
};

static void *open_watch(const struct parts *parts, struct run *run)
{
    struct layout_watch *watch = alloc_array(1, sizeof *watch);

    *watch = (struct layout_watch){ parts, run, false, NAN };
    checkpoint_include(run->checkpoint, fields, watch);
    return watch;
}

static void judge_charge_time(struct layout_watch *watch, const struct step *step, double time)
{
    const struct run *run = watch->run;
    double temperature = column_temperature(run->profile, step);
    double took = sequencer_elapsed(&run->sequencer, time);
    bool certain = layout_holds_time_at(run->profile, temperature) && took > MAX_CHARGE_TIME + 30;
    /* The first charge shows how this cell compares with the typical one of the plan. */
    double longest = took * layout_longest_charge(run->profile, run->plan) / step->expected;

    if (!certain && !(step->cycle == 1 && longest > MAX_CHARGE_TIME))
        return;
    watch->warned = true;
    logbook_event(watch->parts->logbook, EVENT_WARNING, "layout-overflow",
                  GOES_ON "To program the pack, stop it and start again with a higher charge "
                          "current or taper.",
                  "the pack %s be programmed: charging took %.0f min at %s, and the longest charge "
                  "will take about %.0f min; layout fuelpack holds at most 255 min",
                  certain ? "cannot" : "probably cannot", took / 60,
                  QUANTITY(step->temperature, UNIT_CELSIUS), fmax(longest, took) / 60);
}

static void judge_distance(struct layout_watch *watch, const struct step *step, double charge,
                           const char *from)
{
    if (!(charge > MAX_POINT_STEP + 0.0005))
        return;
    watch->warned = true;
    logbook_event(
        watch->parts->logbook, EVENT_WARNING, "layout-overflow",
        GOES_ON "To program the pack, stop it and start again with a lower "
                "active_current or active_empty.",
        "the pack cannot be programmed: at %s, active empty is %.0f mAh above %s, and the "
        "chip holds at most 255 mAh",
        QUANTITY(step->temperature, UNIT_CELSIUS), 1000 * charge, from);
}

static void step_ended(void *self, const struct step *step)
{
    struct layout_watch *watch = self;
    const struct reading *reading = meter_reading(watch->parts->meter);
    const struct profile *profile = watch->run->profile;
    double hottest = GRID_HOTTEST * GRID_STEP;

    if (watch->warned || !profile->program || step->phase != PHASE_MEASURE)
        return;
    if (step->mark == MARK_FULL) {
        judge_charge_time(watch, step, reading->time);
    } else if (step->mark == MARK_STANDBY_EMPTY && step->temperature == hottest) {
        judge_distance(watch, step, watch->active_empty - reading->charge, "standby empty");
    } else if (step->mark == MARK_ACTIVE_EMPTY) {
        if (step->temperature >= 0 && step->temperature < hottest)
            judge_distance(watch, step, reading->charge - watch->active_empty,
                           "that of the temperature before");
        watch->active_empty = reading->charge;
    }
}

const struct procedure_hooks fuel_gauge_hooks = {
    .kind = "fuel-gauge",
    .open = open_watch,
    .close = free,
    .step_ended = step_ended,
};
