/* capacity_trend.h - what the capacities of successive cycles say about going on with them. */
#ifndef DAEMON_CONTROL_CAPACITY_TREND_H
#define DAEMON_CONTROL_CAPACITY_TREND_H

#include "daemon/plan/plan.h"

enum { TREND_CYCLES = 7 };

/* Part of a run's position. Start it with trend_blank(). */
struct capacity_trend {
    /* Of the break-in. */
    double last_full;
    double capacities[TREND_CYCLES]; /* the latest first */
    int settled_cycles;
    /* Of a repeat that ends on a share of its first cycle. */
    double first_capacity, drawn;
};

struct capacity_trend trend_blank(void);

/* The cycle under way cannot be compared with the others. */
void trend_spoil(struct capacity_trend *trend);

/* Takes the count at the end of a step. True if the rest of the break-in is needless. */
bool trend_ends_break_in(struct capacity_trend *trend, const struct profile *profile,
                         const struct step *step, double charge);

/* Takes the charge that a step has moved. True if that ends a cycle whose capacity has fallen to
 * the repeat's share, before the repeat's last. */
bool trend_ends_repeat(struct capacity_trend *trend, const struct plan *plan, int index,
                       double moved);

#endif
