/* voltmeter_watch.h - holds a voltmeter on the cell against a second meter. */
#ifndef DAEMON_CONTROL_VOLTMETER_WATCH_H
#define DAEMON_CONTROL_VOLTMETER_WATCH_H

#include <stdbool.h>

/* Start it zeroed. */
struct voltmeter_watch {
    bool doubted;
    double still_volts, still_other; /* since the voltmeter last changed */
    int still_readings;
};

/* Whether to believe `volts`. The other meter may differ by `allowed`. Where it does not see the
 * cell, the last verdict stands. */
bool voltmeter_watch_judge(struct voltmeter_watch *watch, double volts, double other,
                           double allowed);

#endif
