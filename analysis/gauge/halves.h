/* halves.h - half cycles, from which cycles are made. */
#ifndef ANALYSIS_GAUGE_HALVES_H
#define ANALYSIS_GAUGE_HALVES_H

#include "analysis/gauge/findings.h"

/* A reversal by less than this share of the longest swing is a pulse, not a new half cycle. */
#define LEAST_REVERSAL 0.03
/* Below this share even a first half is noise. A top-up charge is above it. */
#define NEGLIGIBLE_HALF 0.002

struct half {
    double start, end;
    struct throughput moved;
    double end_voltage;
    enum phase phase;
    int plan_cycle;
    bool charging;
    bool opens;      /* the first of a run's phase or cycle, or after a log's uncounted charge */
    bool by_voltage; /* its last step is known to have ended at its voltage limit */
    bool cut;        /* its last step did not reach its end */
    bool doubtful;
};

static inline double half_swing(const struct half *half)
{
    return fabs(half->moved.in.charge - half->moved.out.charge);
}

/* A run's halves are the charges and discharges of its plan, whatever the count did between them.
 * Sets *longest to the longest swing. */
struct spool *halves_of_steps(struct spool *steps, double *longest);
/* Joins pulses and noise to the halves around them. Frees its argument. */
struct spool *halves_without_pulses(struct spool *halves, double longest);

#endif
