#include "daemon/channel/step_timing.h"

#include <math.h>

#include "daemon/channel/logbook.h"
#include "daemon/channel/outputs.h"
#include "lib/quantity.h"

#define MOST_LEAD 3.0
#define GAIN 0.6
/* Steps that overrun by this share in all are worth a warning. */
#define OVERRUN 0.04

static double run_time_of(const struct parts *parts, double clock_time)
{
    return logbook_time(parts->logbook) -
           (clock_now(parts->clock) - clock_time) * parts->time_scale;
}

double step_timing_began(const struct parts *parts)
{
    return run_time_of(parts, outputs_began_at(parts->outputs));
}

double step_timing_ended(const struct parts *parts)
{
    return run_time_of(parts, outputs_ended_at(parts->outputs));
}

void step_timing_note_end(struct step_timing *timing, const struct run *run, enum step_end end)
{
    const struct step *step = run_step(run);
    bool counts = end == END_TIME && run->sequencer.at.gap == 0 && step->phase != PHASE_PREFLIGHT;

    timing->began = run->sequencer.at.started;
    timing->asked = counts ? step->duration : 0;
}

void step_timing_learn(struct step_timing *timing, const struct parts *parts)
{
    double asked = timing->asked, lasted = step_timing_ended(parts) - timing->began;

    timing->asked = 0;
    if (!(asked > 0 && lasted > 0 && lasted - asked < 2 * MOST_LEAD))
        return;
    timing->lead = fmin(fmax(timing->lead + GAIN * (lasted - asked), 0), MOST_LEAD);
    timing->all_asked += asked;
    timing->all_over += lasted - asked;
    if (timing->warned ||
        timing->all_over < fmax(OVERRUN * timing->all_asked, MOST_LEAD * parts->time_scale))
        return;
    timing->warned = true;
    logbook_event(parts->logbook, EVENT_WARNING, "slow-instrument",
                  "Use longer steps, or a faster link to the instruments.",
                  "steps of %s last %s, because the instruments answer slowly; all of their "
                  "charge is counted",
                  QUANTITY(asked, UNIT_SECOND),
                  QUANTITY(round(100 * asked * (1 + timing->all_over / timing->all_asked)) / 100,
                           UNIT_SECOND));
}
