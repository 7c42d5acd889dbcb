#include "daemon/channel/bench_check.h"

#include <math.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "lib/quantity.h"

/* Between a cell and its set point, with its self-heating. */
#define POINT_TOLERANCE 7.0

void step_means_add(struct step_means *means, const struct reading *reading)
{
    average_add(&means->current, reading->raw_current);
    if (!isnan(reading->instrument_voltage)) {
        means->drop_sum += reading->voltage - reading->instrument_voltage;
        means->drop_count++;
    }
}

static void check_leak(const struct parts *parts, struct run *run, const struct step_means *means)
{
    double leak = run->counter.offset - average_mean(&means->current);

    if (isnan(leak))
        return;
    run->figures.leak = leak;
    logbook_fact(parts->logbook, "leak_a", json_real(leak));
    if (fabs(leak) > 1.5 * meter_current_step(parts))
        logbook_event(parts->logbook, EVENT_WARNING, "leak",
                      "Fit a charger relay, and disconnect the pack when the run has ended.",
                      "%s flows through the switched-off instruments; it is counted, but adds to "
                      "every discharge current",
                      QUANTITY(round(leak * 1e4) / 1e4, UNIT_AMPERE));
}

static void check_discharge(const struct parts *parts, struct run *run,
                            const struct step_means *means)
{
    const struct step *step = run_step(run);
    double drawn = run->counter.offset - average_mean(&means->current);

    if (means->drop_count >= 4 && step->current >= run->figures.lead_current &&
        drawn > 0.9 * step->current) {
        run->figures.lead_current = step->current;
        run->figures.lead_drop = means->drop_sum / means->drop_count;
    }
    if (step->phase == PHASE_MEASURE && step->mark != MARK_NONE && means->current.count >= 10 &&
        fabs(drawn - step->current) > 0.15 * step->current + 2.5 * meter_current_step(parts))
        logbook_event(parts->logbook, EVENT_WARNING, "wrong-current",
                      "Check the load at that current, and look for a leak.",
                      "%s at %s was measured at %s instead of %s", mark_name(step->mark),
                      QUANTITY(step->temperature, UNIT_CELSIUS),
                      QUANTITY(round(drawn * 1e4) / 1e4, UNIT_AMPERE),
                      QUANTITY(step->current, UNIT_AMPERE));
}

/* Nothing else watches the temperature of a chamber that a person sets. */
static void check_temperature(const struct parts *parts, const struct step *step)
{
    double degrees = meter_reading(parts->meter)->temperature;

    if (parts->chamber && chamber_is_manual(parts->chamber) &&
        fabs(degrees - step->temperature) > POINT_TOLERANCE)
        logbook_event(parts->logbook, EVENT_WARNING, "wrong-temperature",
                      "Check the chamber, and do not rely on that temperature's results.",
                      "a step at %s ended with the cell at %s",
                      QUANTITY(step->temperature, UNIT_CELSIUS), QUANTITY(degrees, UNIT_CELSIUS));
}

void bench_check_step(const struct parts *parts, struct run *run, const struct step_means *means,
                      bool at_temperature)
{
    const struct step *step = run_step(run);

    if (at_temperature && (step->action == ACTION_DISCHARGE || step->mark == MARK_FULL))
        check_temperature(parts, step);
    if (step->action == ACTION_DISCHARGE)
        check_discharge(parts, run, means);
    else if (step->action == ACTION_LEAK_TEST)
        check_leak(parts, run, means);
}
