/* lifetime.h - how long a backup cell lasts, by the model of Maxim's application note 505.
 * The load, the loss of electrolyte and self-discharge combine like parallel resistors. */
#ifndef ANALYSIS_CALCULATORS_LIFETIME_H
#define ANALYSIS_CALCULATORS_LIFETIME_H

#include <stddef.h>

#define SECONDS_PER_YEAR (365.25 * 86400)

/* The note states this activation energy, in eV, but its worked cases imply another. */
#define STATED_ENERGY 1.0
double lifetime_worked_energy(void);

enum { MAX_EXPOSURES = 24 };

struct exposure {
    double temperature;
    double share; /* of the time; together they make 1 */
};

struct lifetime_case {
    double capacity, current;
    double duty;           /* the share of the time on battery */
    double self_discharge; /* the share of the capacity lost in a month */
    double energy;
    struct exposure exposures[MAX_EXPOSURES];
    int exposure_count;
};

/* In years; INFINITY for a leg that takes nothing. */
struct lifetime {
    double electrical, electrolyte, self_discharge, total;
};

struct lifetime lifetime_of(const struct lifetime_case *use);

/* The capacity that lasts so many years, whatever use->capacity says. NAN if none does. */
double lifetime_capacity_for(const struct lifetime_case *use, double years);

double lifetime_self_discharge_current(const struct lifetime_case *use);

struct coin_cell {
    const char *name;
    double capacity;
};

/* Common cells, smallest first; the last has no name. */
extern const struct coin_cell coin_cells[];

#endif
