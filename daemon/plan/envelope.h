/* envelope.h - holding what a profile asks for to what its cell can stand. */
#ifndef DAEMON_PLAN_ENVELOPE_H
#define DAEMON_PLAN_ENVELOPE_H

#include "daemon/plan/plan.h"
#include "lib/quantity.h"

enum range {
    RANGE_FIXED, /* does not depend on the cell */
    RANGE_VOLTAGE,
    RANGE_CHARGE_CURRENT,
    RANGE_DISCHARGE_CURRENT,
    RANGE_TEMPERATURE,
    RANGE_CHARGE_TEMPERATURE,
    RANGE_STEP_CHARGE,
    RANGE_CAPACITY,              /* that a cell may be found to have */
    RANGE_MEASURING_TEMPERATURE, /* also that of the charge, unless [charge] has its own */
};

/* Each of these refuses with a cause and a likely fix; the caller adds the line. */
bool bounds_hold(double value, double least, double most, enum unit unit, struct error *err);
bool envelope_holds(const struct profile *profile, enum range range, double value,
                    struct error *err);
/* For the values of [limits] themselves. */
bool hard_bounds_hold(const struct profile *profile, enum range range, double value,
                      struct error *err);
bool envelope_may_charge(const struct profile *profile, struct error *err);
bool envelope_holds_step(const struct profile *profile, const struct step *step, struct error *err);

/* The envelope widened by what noise, resolution and an instrument's error can add. */
struct limits envelope_with_margins(const struct profile *profile);

#endif
