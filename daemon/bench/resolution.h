/* resolution.h - how finely a channel sets and sees, and so what "off" means on it: no current that
 * this bench can resolve. */
#ifndef DAEMON_BENCH_RESOLUTION_H
#define DAEMON_BENCH_RESOLUTION_H

#include "daemon/bench/config.h"

/* The most that an instrument may be wrong at one current and voltage. What its description does
 * not know is assumed, as for an ordinary bench instrument or a source meter. */
struct accuracy {
    double set_current, read_current;
    double set_voltage, read_voltage;
    double current_step; /* of a setting */
    double cut_off;      /* of a load's own, in volts */
};

struct accuracy accuracy_of(const struct capability *can, enum role role, double current,
                            double voltage);

/* The most that an instrument may show while it is off. `seen` is the most that this unit has been
 * seen to, and capacity is the cell's; either may be NAN. */
double off_current_at_instrument(const struct capability *can, enum role role, double seen,
                                 double capacity);

/* What the instruments' descriptions say that they draw from the cell while off. */
double declared_leak(const struct channel_config *channel);
/* The same, and what they may draw besides. */
double possible_leak(const struct channel_config *channel);

/* The monitor's raw readings that mean "no current". */
struct off_window {
    double low, high;
};

/* offset is its reading with no current, and leak what the instruments draw. If either is NAN the
 * window is that of a chip that nobody has calibrated, whose bias byte is `bias`. */
struct off_window off_window_at_monitor(const struct channel_config *channel, double offset,
                                        double leak, int bias, double capacity);
bool off_window_holds(struct off_window window, double raw_current);

#endif
