#include "daemon/control/settling.h"

#include <math.h>
#include <string.h>

/* In still air, over five minutes: no change to speak of; two counts of the monitor's thermometer;
 * and the most that may be left to come, judged by how the change has been slowing. */
enum { SPAN = 5 };
#define NO_CHANGE 0.08
#define SMALL_CHANGE 0.25
#define LEFT_TO_COME 0.35
#define STILL_AIR 0.3
/* In rippling air, between two halves of the history. Each outlasts a period of the ripple. */
enum { HALF = SETTLING_MINUTES / 2 };
#define SMALL_TREND 0.5

void settling_add(struct settling *settling, double time, double cell, double air)
{
    if (settling->count == 0)
        settling->minute_began = time;
    settling->sum.cell += cell;
    settling->sum.air += air;
    settling->count++;
    if (time - settling->minute_began < 59)
        return;

    memmove(settling->means + 1, settling->means,
            (SETTLING_MINUTES - 1) * sizeof settling->means[0]);
    settling->means[0] = (struct minute){ settling->sum.cell / settling->count,
                                          settling->sum.air / settling->count };
    settling->minutes++;
    settling->sum = (struct minute){ 0 };
    settling->count = 0;
}

static bool is_still(const struct settling *settling)
{
    const struct minute *means = settling->means;

    if (settling->minutes <= SPAN)
        return false;
    for (int i = 1; i <= SPAN; i++)
        if (fabs(means[i].cell - means[0].cell) > SMALL_CHANGE ||
            fabs(means[i].air - means[0].air) > STILL_AIR)
            return false;

    double last = fabs(means[0].cell - means[SPAN].cell);
    if (last <= NO_CHANGE)
        return true;

    double before = fabs(means[SPAN].cell - means[2 * SPAN].cell);
    return settling->minutes > 2 * SPAN && last * last <= LEFT_TO_COME * (before - last);
}

/* Weighted towards its middle, so that a period that does not fit it leaves little. */
static struct minute window(const struct minute *means, int count)
{
    struct minute mean = { 0 };

    for (int i = 0; i < count; i++) {
        double weight = (1 - cos(2 * M_PI * (i + 0.5) / count)) / count;
        mean.cell += weight * means[i].cell;
        mean.air += weight * means[i].air;
    }
    return mean;
}

bool settling_done(const struct settling *settling)
{
    /* Nothing changes between two whole minutes. */
    if (settling->count > 0)
        return false;
    return is_still(settling) || (settling->minutes >= SETTLING_MINUTES &&
                                  fabs(window(settling->means, HALF).cell -
                                       window(settling->means + HALF, HALF).cell) <= SMALL_TREND);
}

struct minute settling_mean(const struct settling *settling)
{
    bool rippling = !is_still(settling) && settling->minutes >= SETTLING_MINUTES;

    return window(settling->means, rippling ? 3 * HALF / 2 : 2);
}
