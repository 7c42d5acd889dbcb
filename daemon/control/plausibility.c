#include "daemon/control/plausibility.h"

#include <math.h>

/* Over a longer time, two readings do not bound the current between them. */
#define CLOSE_IN_TIME 2.5
#define PULSE_PERIOD 20.0

void plausibility_init(struct plausibility *plausibility, double acr_step, double max_current,
                       double current_noise)
{
    *plausibility = (struct plausibility){ .acr_step = acr_step,
                                           .max_current = max_current,
                                           .current_noise = current_noise };
}

void plausibility_switched(struct plausibility *plausibility)
{
    plausibility->switched = true;
}

void plausibility_forget(struct plausibility *plausibility)
{
    plausibility->has_accepted = plausibility->has_candidate = false;
}

static bool count_follows(const struct plausibility *plausibility, const struct reading *from,
                          const struct reading *to)
{
    double seconds = to->time - from->time + from->latency;
    double a = fabs(from->raw_current), b = fabs(to->raw_current);
    double most = a > b ? a : b;

    if ((plausibility->switched || seconds > CLOSE_IN_TIME) && most < plausibility->max_current)
        most = plausibility->max_current;
    return !(fabs(to->acr - from->acr) >
             1.1 * most * seconds / 3600 + 2.5 * plausibility->acr_step);
}

static bool agree(const struct plausibility *plausibility, const struct reading *from,
                  const struct reading *to)
{
    double seconds = to->time - from->time + from->latency;
    double drift = seconds < 20 ? seconds : 20;
    double amps =
        fmax(0.006, plausibility->current_noise) + fabs(from->raw_current) * (0.03 + 0.005 * drift);

    return from->protector == to->protector &&
           !(fabs(to->voltage - from->voltage) > 0.02 + 0.003 * drift) &&
           !(fabs(to->raw_current - from->raw_current) > amps) &&
           !(fabs(to->temperature - from->temperature) > 0.6 + 0.05 * drift) &&
           count_follows(plausibility, from, to);
}

/* A train of pulses comes back to the same readings, and has no time to take each twice. */
static bool repeats_earlier_step(const struct plausibility *plausibility,
                                 const struct reading *reading)
{
    return plausibility->switched && plausibility->has_earlier &&
           reading->time - plausibility->earlier.time < PULSE_PERIOD &&
           agree(plausibility, &plausibility->earlier, reading) &&
           count_follows(plausibility, &plausibility->accepted, reading);
}

enum plausible plausibility_judge(struct plausibility *plausibility, struct reading *reading)
{
    bool expected =
        plausibility->has_accepted && (agree(plausibility, &plausibility->accepted, reading) ||
                                       repeats_earlier_step(plausibility, reading));

    reading->confirmed = !expected && plausibility->has_candidate &&
                         agree(plausibility, &plausibility->candidate, reading);
    if (!expected && !reading->confirmed) {
        plausibility->candidate = *reading;
        plausibility->has_candidate = true;
        return PLAUSIBLE_UNSURE;
    }

    bool jumped = !expected && plausibility->has_accepted &&
                  !count_follows(plausibility, &plausibility->accepted, reading);
    if (plausibility->switched) {
        plausibility->earlier = plausibility->accepted;
        plausibility->has_earlier = plausibility->has_accepted;
    }
    plausibility->accepted = *reading;
    plausibility->has_accepted = true;
    plausibility->has_candidate = plausibility->switched = false;
    return jumped ? PLAUSIBLE_COUNT_JUMPED : PLAUSIBLE;
}
