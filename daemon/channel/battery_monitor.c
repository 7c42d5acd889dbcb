/* The battery monitor while it runs: judges each test, paces the next, and thins the samples. */
#include <math.h>
#include <stdlib.h>

#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/procedure_hooks.h"
#include "daemon/control/battery_watch.h"
#include "lib/alloc.h"
#include "lib/json.h"
#include "lib/quantity.h"

/* Between two tests. */
#define SHORTEST_WAIT 0.5
/* While it retests, one test in so long is stored. */
#define STORED_TEST_INTERVAL 3600.0

#define FACT "battery_monitor"

struct battery_monitor {
    const struct parts *parts;
    struct run *run;
    struct battery_watch watch;
    json_t *first_warning; /* NULL if none */
    bool storing;          /* the present test */
    double open_circuit, test_began, last_test_stored;
};

static const struct field fields[] = {
    FIELD("battery_warning", FIELD_BOOL, battery_monitor, watch.warning),
    FIELD("battery_removed", FIELD_BOOL, battery_monitor, watch.removed),
    FIELD("battery_tests", FIELD_INT, battery_monitor, watch.tests),
    { 0 },
};

static void *open_monitor(const struct parts *parts, struct run *run)
{
    struct battery_monitor *monitor = alloc_array(1, sizeof *monitor);
    json_t *warning = json_object_get(json_object_get(run->stored_facts, FACT), "first_warning");

    *monitor = (struct battery_monitor){
        .parts = parts,
        .run = run,
        .first_warning = json_is_object(warning) ? json_incref(warning) : NULL,
        .storing = true,
        .last_test_stored = -INFINITY,
    };
    checkpoint_include(run->checkpoint, fields, monitor);
    return monitor;
}

static void close_monitor(void *self)
{
    json_decref(((struct battery_monitor *)self)->first_warning);
    free(self);
}

static bool keeps_samples(void *self, const struct step *step, double now, bool needed)
{
    struct battery_monitor *monitor = self;

    if (step->mark == MARK_OPEN_CIRCUIT)
        monitor->storing = needed || !monitor->watch.warning ||
                           now - monitor->last_test_stored >= STORED_TEST_INTERVAL;
    return monitor->storing;
}

static void announce(struct battery_monitor *monitor, enum battery_change change,
                     const struct reading *loaded)
{
    struct logbook *logbook = monitor->parts->logbook;

    if (change == BATTERY_WARNED) {
        if (!monitor->first_warning)
            monitor->first_warning =
                json_pack("{s:f, s:f, s:o}", "time_s", loaded->time, "loaded_v", loaded->voltage,
                          "open_circuit_v", number_json(monitor->open_circuit));
        logbook_event(logbook, EVENT_BATTERY_WARNING, "battery-low",
                      "Take the cell out for at least ten seconds, then fit a fresh one.",
                      "the cell gives %s under load, below %s; its open-circuit voltage is %s",
                      QUANTITY(loaded->voltage, UNIT_VOLT),
                      QUANTITY(monitor->run->profile->warning_voltage, UNIT_VOLT),
                      QUANTITY(monitor->open_circuit, UNIT_VOLT));
    } else if (change == BATTERY_REMOVED) {
        logbook_event(logbook, EVENT_NOTE, "battery-removed", "", "the cell has been taken out");
    } else if (change == BATTERY_REPLACED) {
        logbook_event(logbook, EVENT_BATTERY_REPLACED, "battery-replaced", "",
                      "a fresh cell gives %s under load", QUANTITY(loaded->voltage, UNIT_VOLT));
    }
}

static void conclude_test(struct battery_monitor *monitor, const struct step *step,
                          const struct reading *loaded)
{
    struct run *run = monitor->run;
    const struct profile *profile = run->profile;
    struct battery_watch *watch = &monitor->watch;
    enum battery_change change = battery_watch_test(
        watch, loaded->voltage, loaded->current / step->current, profile->warning_voltage);
    double interval = watch->warning ? profile->retest_interval : profile->test_interval;
    /* The interval runs from the start of one test to the start of the next. */
    double wait =
        fmin(interval - (loaded->time - monitor->test_began), run->plan->duration - loaded->time);

    sequencer_set_pace(&run->sequencer, fmax(wait, SHORTEST_WAIT));
    announce(monitor, change, loaded);
    if (monitor->storing)
        monitor->last_test_stored = loaded->time;
    logbook_fact(monitor->parts->logbook, FACT,
                 json_pack("{s:b, s:b, s:i, s:f, s:o, s:O?}", "warning", watch->warning, "removed",
                           watch->removed, "tests", watch->tests, "last_loaded_v", loaded->voltage,
                           "last_open_circuit_v", number_json(monitor->open_circuit),
                           "first_warning", monitor->first_warning));
    /* This test's samples were not stored, so the next follows at once and is. */
    if (!monitor->storing && change != BATTERY_SAME) {
        sequencer_set_pace(&run->sequencer, SHORTEST_WAIT);
        monitor->last_test_stored = -INFINITY;
        logbook_checkpoint(monitor->parts->logbook);
    }
}

static void step_ended(void *self, const struct step *step)
{
    struct battery_monitor *monitor = self;
    const struct reading *reading = meter_reading(monitor->parts->meter);

    if (step->mark == MARK_OPEN_CIRCUIT) {
        monitor->open_circuit = reading->voltage;
        monitor->test_began = monitor->run->sequencer.at.started;
    } else if (step->mark == MARK_LOADED) {
        conclude_test(monitor, step, reading);
    }
}

static bool is_warning(const void *self)
{
    return ((const struct battery_monitor *)self)->watch.warning;
}

const struct procedure_hooks battery_monitor_hooks = {
    "battery-monitor", open_monitor, close_monitor, keeps_samples, step_ended, is_warning,
};
