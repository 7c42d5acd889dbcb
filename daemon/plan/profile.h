/* profile.h - a profile file, read, checked against its chemistry and filled with defaults. */
#ifndef DAEMON_PLAN_PROFILE_H
#define DAEMON_PLAN_PROFILE_H

#include <stdbool.h>
#include <stddef.h>

#include "lib/error.h"

struct ini_file;
struct procedure;
struct profile_errors;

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

enum { PROFILE_MAX_LIST = 24, CELL_NAME_SIZE = 101 };

#define LEAST_RATING 1e-4
#define MOST_RATING 200.0

struct value_list {
    double values[PROFILE_MAX_LIST];
    int count;
};

/* A new value needs a line in plan_json.c. */
struct profile {
    char *name; /* of the file */
    char *text; /* as UTF-8 */
    const struct procedure *kind;
    char cell_name[CELL_NAME_SIZE]; /* may be empty */
    char chemistry[8];
    double capacity;
    int series; /* cells; more than one for nickel only */
    struct limits limits;
    struct limits envelope; /* what a step may ask for: the limits without their margin */
    double max_step_time;   /* NAN: worked out for each step */

    double room_temperature;
    double sample_interval;
    double charge_temperature;         /* NAN: that of the discharge */
    double min_capacity, max_capacity; /* that pass; NAN for no limit */

    /* fuel-gauge and ocv */
    double charge_current, charge_voltage;
    double taper, charge_duration; /* one of them may be NAN */
    double active_current, active_empty;
    struct value_list temperatures; /* hottest first */
    double soak, rest;
    double storage; /* the share of its charge that the cell is left with */

    /* ocv */
    double pulse_charge;      /* as a fraction of the capacity */
    double cold_rest;         /* NAN: as `rest` */
    double sustained_current; /* of a whole discharge after each curve; NAN for none */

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
    /* The same, once that change itself has changed by less than this. */
    double break_in_steady;
    double break_in_current; /* of its discharges; NAN for the active current */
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
    struct profile_errors *errors; /* NULL unless it is being reviewed */
};

/* name is for messages. Errors are ERROR_INPUT and name the line, the key and the likely fix. */
struct profile *profile_from_bytes(const char *name, const void *bytes, size_t length,
                                   struct error *err);
struct profile *profile_from_path(const char *path, struct error *err);
/* It takes over the file, and passes on the NULL of one that could not be read. */
struct profile *profile_from_file(struct ini_file *file, struct error *err);
/* Goes on past errors, so that its values may be missing. It takes over the file. */
struct profile *profile_collecting_errors(struct ini_file *file, struct profile_errors *errors);
/* One with no values yet. It takes over the file. */
struct profile *profile_blank(struct ini_file *file);
void profile_free(struct profile *profile);

/* As in the file: "fuel-gauge". */
const char *procedure_name(const struct procedure *kind);

/* False only while errors are collected: nothing can be held against the cell's limits. */
bool profile_knows_cell(const struct profile *profile);

/* "900 mAh", or a share of the capacity such as "95 %". */
bool profile_parse_charge(const char *text, double capacity, double *charge, struct error *err);
/* Refuses a name that is too long. */
bool profile_copy_name(char name[CELL_NAME_SIZE], const char *text, struct error *err);

/* Where a key was given; 0 if it was not. */
int profile_line(const struct profile *profile, const char *section, const char *key);

/* Puts "FILE:LINE: KEY: " before the cause, or "FILE: " for line 0. Returns false. */
bool profile_blame(const struct profile *profile, int line, struct error *err);

#endif
