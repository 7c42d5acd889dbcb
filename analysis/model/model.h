/* model.h - a cell's voltage against charge, temperature and the current's history.
 * docs/model-format.md has the equations. "State" alone is the state of charge: 1 is full. */
#ifndef ANALYSIS_MODEL_MODEL_H
#define ANALYSIS_MODEL_MODEL_H

#include <stdbool.h>

enum { MODEL_COLUMNS = 16, MODEL_ROWS = 128, MODEL_BRANCHES = 8, MODEL_SOURCES = 16 };

/* Rows by state, columns by the model's temperatures. It has no rows if it is left out. */
struct model_table {
    int rows;
    double state[MODEL_ROWS];
    double value[MODEL_ROWS][MODEL_COLUMNS];
};

struct model_branch {
    double time_constant;
    struct model_table log_resistance;
    bool bends, leads;
    double log_bend[MODEL_COLUMNS], log_lead[MODEL_COLUMNS];
};

/* What the data covered. Currents by temperature are magnitudes. */
struct model_range {
    bool known;
    double voltage[2], temperature[2], current[2];
    double lowest_state[MODEL_COLUMNS], discharge[MODEL_COLUMNS], sustained[MODEL_COLUMNS];
    double rms_error;
};

/* NAN for what is not known. */
struct charger {
    double current, voltage, taper;
    double resistance; /* between the held voltage and the cell; 0 if not known */
};

struct model {
    double capacity;
    int columns;
    double temperature[MODEL_COLUMNS], full[MODEL_COLUMNS];
    struct model_table open_circuit, log_series, hysteresis, log_charge_factor;
    double hysteresis_rise, hysteresis_fall;
    int branch_count;
    struct model_branch branches[MODEL_BRANCHES];

    double thermal_resistance, thermal_time_constant; /* NAN if not known */
    struct charger charger;
    struct model_range range;
    bool simulated;
    int source_count;
    char sources[MODEL_SOURCES][200];
};

/* A "sustained" current is one filtered with this time constant. */
#define MODEL_SUSTAINED_TIME 120.0

/* Empty, with nothing known. free() it. */
struct model *model_new(void);

/* A value lies `share` of the way from an axis's point `index` to the next; never beyond an end. */
struct place {
    int index;
    double share;
};

struct place place_on(const double *axis, int count, double value);
double place_value(const double *values, struct place place);

double model_by_temperature(const struct model *model, const double *values, double temperature);
/* 0 for a table without rows. */
double model_table_at(const struct model *model, const struct model_table *table, double state,
                      double temperature);
double model_open_circuit(const struct model *model, double state, double temperature);

struct model_state {
    double state, current, hysteresis;
    double filtered[MODEL_BRANCHES];
    double sustained;
};

struct model_state model_full(const struct model *model, double temperature);
/* Lets a constant current flow. */
void model_advance(const struct model *model, struct model_state *state, double current,
                   double duration);
double model_surface(const struct model *model, const struct model_state *state,
                     double temperature);
double model_voltage(const struct model *model, const struct model_state *state,
                     double temperature);

/* The two steps of model_advance(), for the fit to share. */
double filter_current(double filtered, double current, double duration, double time_constant);
double hysteresis_after(double hysteresis, double change, double rise, double fall);

/* A log does not say when the current changed between two rows, but its charge does. Returns for
 * how long the later row's current flowed, after the earlier row's. */
double later_current_time(double duration, double charge, double earlier, double later);

/* Changes the values as little as it can, by least squares, so that none is above the one before.
 */
void keep_from_rising(double *values, int count);

#endif
