/* profile.h - a profile file, read, checked against its chemistry and filled with defaults. */
#ifndef DAEMON_PLAN_PROFILE_H
#define DAEMON_PLAN_PROFILE_H

#include <stdbool.h>
#include <stddef.h>

#include "lib/error.h"

struct ini_file;
struct procedure;

/* Where the supervisor trips. The margin for measurement is already in these. */
struct limits {
    double min_voltage, max_voltage;
    double max_charge_current, max_discharge_current; /* magnitudes */
    double min_temperature, max_temperature;
    double min_charge_temperature, max_charge_temperature;
    double max_temperature_rise; /* per second, beyond what the chamber explains */
    double max_step_charge;      /* moved in one step */
    double max_chamber_deviation;
    bool chargeable;
};

enum { PROFILE_MAX_LIST = 24 };

struct value_list {
    double values[PROFILE_MAX_LIST];
    int count;
};

/* A new value needs a line in plan_json.c. */
struct profile {
    char *name; /* of the file */
    char *text; /* as UTF-8 */
    const struct procedure *kind;
    char chemistry[8];
    double capacity;
    int series; /* cells; more than one for nickel only */
    struct limits limits;
    struct limits envelope; /* what a step may ask for: the limits without their margin */
    double max_step_time;   /* NAN: worked out for each step */

    double room_temperature;
    double sample_interval;

    /* fuel-gauge and ocv */
    double charge_current, charge_voltage;
    double taper, charge_duration; /* one of them may be NAN */
    double active_current, active_empty;
    struct value_list temperatures; /* hottest first */
    double soak, rest;
    double storage; /* the share of its charge that the cell is left with */

    /* ocv */
    double pulse_charge; /* as a fraction of the capacity */

    /* screen and battery-monitor */
    double load_current, pulse;

    /* fuel-gauge */
    double standby_current, standby_empty;
    struct value_list step_down; /* falling; between the active and the standby current */
    double step_rest;
    int break_in_cycles;
    /* Break-in ends early once the capacity has changed by less than this fraction in each of
     * three successive cycles. 0: never. */
    double break_in_settled;
    bool program, verify;
    bool linux_layout;
    double break_point;  /* NAN: fit it */
    double verify_limit; /* worst capacity error allowed, as a fraction */

    /* battery-monitor */
    double warning_voltage;
    double test_interval, retest_interval;
    double monitor_duration; /* INFINITY: until stopped */

    char **warnings; /* such as a widened limit; they name neither file nor line */
    int warning_count;
    struct ini_file *file;
};

/* name is for messages. Errors are ERROR_INPUT and name the line, the key and the likely fix. */
struct profile *profile_from_bytes(const char *name, const void *bytes, size_t length,
                                   struct error *err);
struct profile *profile_from_path(const char *path, struct error *err);
/* One with no values yet. It takes over the file. */
struct profile *profile_blank(struct ini_file *file);
void profile_free(struct profile *profile);

/* As in the file: "fuel-gauge". */
const char *procedure_name(const struct procedure *kind);

/* Where a key was given; 0 if it was not. */
int profile_line(const struct profile *profile, const char *section, const char *key);

/* Puts "FILE:LINE: KEY: " before the cause, or "FILE: " for line 0. Returns false. */
bool profile_blame(const struct profile *profile, int line, struct error *err);

#endif
