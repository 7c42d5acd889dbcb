#include "daemon/control/capacity_trend.h"

#include <math.h>
#include <string.h>

enum { SETTLED_CYCLES = 3 };

struct capacity_trend trend_blank(void)
{
    struct capacity_trend trend = { .last_full = NAN, .first_capacity = NAN };

    for (int i = 0; i < TREND_CYCLES; i++)
        trend.capacities[i] = NAN;
    return trend;
}

void trend_spoil(struct capacity_trend *trend)
{
    trend->last_full = trend->drawn = NAN;
}

/* A real cell goes on losing capacity for ever, but at an even rate once it is broken in. Each rate
 * is taken over three cycles, since one cycle's loss is not far above the noise of the count. */
static bool is_steady(const double capacities[TREND_CYCLES], double tolerance)
{
    double lately = (capacities[3] - capacities[0]) / 3,
           before = (capacities[6] - capacities[3]) / 3;

    return fabs(lately - before) < tolerance * capacities[0];
}

bool trend_ends_break_in(struct capacity_trend *trend, const struct profile *profile,
                         const struct step *step, double charge)
{
    double *capacities = trend->capacities;

    if (step->phase == PHASE_BREAK_IN && step->mark == MARK_FULL)
        trend->last_full = charge;
    if (step->phase != PHASE_BREAK_IN || step->mark != MARK_ACTIVE_EMPTY)
        return false;

    memmove(capacities + 1, capacities, (TREND_CYCLES - 1) * sizeof *capacities);
    capacities[0] = trend->last_full - charge;

    bool settled = fabs(capacities[0] / capacities[1] - 1) < profile->break_in_settled;
    trend->settled_cycles = settled ? trend->settled_cycles + 1 : 0;
    return step->cycle < step->cycles && (trend->settled_cycles >= SETTLED_CYCLES ||
                                          is_steady(capacities, profile->break_in_steady));
}

bool trend_ends_repeat(struct capacity_trend *trend, const struct plan *plan, int index,
                       double moved)
{
    const struct step *step = &plan->steps[index];
    bool last = index + 1 >= step->exit_to;

    if (step->action == ACTION_DISCHARGE)
        trend->drawn -= moved;
    if (!last && step[1].cycle == step->cycle)
        return false;

    bool fallen = !last && trend->drawn <= step->until_retention * trend->first_capacity;
    if (last || fallen)
        trend->first_capacity = NAN;
    else if (isnan(trend->first_capacity) && trend->drawn > 0)
        trend->first_capacity = trend->drawn;
    trend->drawn = 0;
    return fallen;
}
