/* bench_figures.h - what a run has measured of its bench. Unknown figures are NAN. */
#ifndef DAEMON_CONTROL_BENCH_FIGURES_H
#define DAEMON_CONTROL_BENCH_FIGURES_H

#include "daemon/control/reading.h"

/* No correction assumes more resistance than this, nor a thermometer that is further off. */
#define MOST_PATH_OHMS 2.5
#define MOST_THERMOMETER_OFFSET 4.0

/* Each is given once in a run. Stored as bits: add at the end only. */
enum bench_warning {
    WARNED_OF_WIRING,
    WARNED_OF_CURRENTS,
    WARNED_OF_FOLD_BACK,
    WARNED_OF_CHARGE_VOLTAGE,
    WARNED_OF_THERMOMETER,
    WARNED_OF_VOLTMETERS,
    WARNED_OF_PROBE,
    WARNED_OF_TAPER,
    WARNED_OF_CONTACT,
    WARNED_OF_FETS,
};

/* One instrument, and the way from it to the cell. */
struct path_figures {
    /* Up to the best voltmeter: the monitor, one on the cell, or else the other instrument. */
    double ohms;
    double most_ohms; /* to which it may drift, so that a failing meter cannot pass for wiring */
    double weight, largest; /* the sum of the squared currents behind it, and the largest square */
    double voltage_offset;  /* of its voltmeter against that one */
    double zero_current;    /* the most that it showed while off */
    double reply_time;
    double pulse_current; /* what flowed in the preflight; 0 if too little to prove anything */
    /* The largest steady current that it drove, by its own account and by the monitor's. */
    double driven, seen, allowed;
    /* That its last step met as it began, and that a typical cell then had; not stored. */
    double last_ohms, last_typical;
    double trim; /* added to its setting, where that matters */
};

struct bench_figures {
    struct path_figures path[SIDE_COUNT];
    double first_charger_ohms; /* at the first full point; 0 until then */
    double rest_voltage;       /* of the cell in the preflight */
    double leak;               /* out of the cell with everything off, at that voltage */
    double cell_ohms;          /* as the best voltmeter sees it, so perhaps with some wiring */
    double unseen_ohms; /* the most of that which may be wiring, where only instruments see it */
    double thermometer_offset; /* against the chamber's air */
    double thermometer_error;  /* the most of that which may be the thermometer's own */
    double voltage_trim;       /* taken off the charger's voltage */
    int proved, failed;        /* bit n: enum trial n */
    int warned;                /* bit n: that warning has been given */
};

/* thermometer_error may be NAN. */
void figures_init(struct bench_figures *figures, double thermometer_error);

/* Takes in the drop along the path at one reading. Large currents count most, and old ones fade. */
void figures_track_path(struct path_figures *path, double drop, double current);
/* As measured at that current; it may drift only so far from there. */
void figures_set_path(struct path_figures *path, double ohms, double current);
/* A person may have changed the wiring. */
void figures_forget_paths(struct bench_figures *figures);
/* Within its bounds; `otherwise` if it is not known. */
double figures_path_ohms(const struct bench_figures *figures, enum side side, double otherwise);

void figures_trim_voltage(struct bench_figures *figures, double volts);
void figures_trim_current(struct bench_figures *figures, enum side side, double amperes);
/* True once for each warning. */
bool figures_first_warning(struct bench_figures *figures, enum bench_warning warning);

/* An instrument's voltage as the best voltmeter would give it. */
double figures_cell_voltage(const struct bench_figures *figures, enum side side,
                            const struct terminals *at);
double figures_cell_temperature(const struct bench_figures *figures, double reading);

#endif
