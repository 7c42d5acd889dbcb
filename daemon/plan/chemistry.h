/* chemistry.h - what each kind of cell can stand, and roughly how it behaves. */
#ifndef DAEMON_PLAN_CHEMISTRY_H
#define DAEMON_PLAN_CHEMISTRY_H

#include "daemon/plan/profile.h"

enum family { FAMILY_LITHIUM_ION, FAMILY_NICKEL, FAMILY_PRIMARY };

/* For one cell of 1 Ah, so that currents and charges are multiples of the capacity. */
struct ratings {
    double min_voltage, max_voltage;
    double charge_current, discharge_current;
    double min_temperature, max_temperature;
    double min_charge_temperature, max_charge_temperature;
    double step_charge;
};

enum { CURVE_POINTS = 8 };

struct curve_point {
    double state_of_charge, voltage;
};

struct chemistry {
    const char *name, *title;
    const char *spellings; /* without case, spaces or hyphens; each follows a space */
    enum family family;
    double nominal_voltage;
    double full_voltage;  /* the most that data sheets usually give; needs no [limits] */
    double empty_voltage; /* ends a discharge that names no voltage */
    struct ratings usual;
    struct ratings hard; /* as far as [limits] can widen them */

    /* A typical cell, good for estimates of time only. */
    const struct curve_point *open_circuit;
    double resistance; /* of 1 Ah when warm, diffusion included */
};

/* By any usual spelling. NULL with an error that lists the names. */
const struct chemistry *chemistry_find(const char *name, struct error *err);

/* "Li-ion" is found as the most cautious of the 3.6 V cells, but LFP cells are sold as that too. */
bool chemistry_is_vague(const char *name);
/* NULL after the last. */
const struct chemistry *chemistry_at(size_t index);

/* That of a profile whose [cell] has been read. */
const struct chemistry *chemistry_of(const struct profile *profile);

/* The ratings for the profile's cell, without margins. */
struct limits chemistry_limits(const struct profile *profile, const struct ratings *ratings);

#endif
