/* predict.h - what a modelled cell does under a load, from full. */
#ifndef ANALYSIS_MODEL_PREDICT_H
#define ANALYSIS_MODEL_PREDICT_H

#include "analysis/model/extrapolation.h"
#include "lib/sample.h"

/* A logged load, row by row. Set the model and the temperature for rows without one, and zero the
 * rest. */
struct replay {
    const struct model *model;
    double temperature;
    bool started;
    struct model_state state;
    double time, charge;
    struct extrapolation extrapolation;
};

/* The voltage at that sample's time, current, charge and temperature; NAN if it has no current. */
double replay_voltage(struct replay *replay, const struct sample *sample);

/* A cell in still surroundings, stepped through time. */
struct modelled_cell {
    const struct model *model;
    double ambient;
    bool self_heating; /* otherwise, or if the model does not know how, it stays at ambient */
    struct model_state state;
    double time, temperature, voltage;
    double energy; /* Wh delivered */
};

struct modelled_cell modelled_cell_full(const struct model *model, double ambient,
                                        bool self_heating);
/* The same cell after that constant current. */
struct modelled_cell modelled_cell_after(const struct modelled_cell *cell, double current,
                                         double duration);

enum { LOAD_MAX_PHASES = 32 };

/* Phases that repeat. A steady load is one phase, whose duration does not matter. */
struct load {
    int count;
    struct load_phase {
        double amount; /* drawn from the cell: not negative, and above zero in some phase */
        bool is_power;
        double duration;
    } phases[LOAD_MAX_PHASES];
};

struct load load_of_current(double current);

/* In s. Under a shorter pulse, a fitted model's voltage is judged as under one of this length. */
#define SHORTEST_RESOLVED_PULSE 0.1
bool load_phase_is_unresolved(const struct load_phase *phase, const struct model *model);

struct discharge {
    const struct load *load;
    double until;
    /* Sees the cell at least at every 0.1 % of the capacity, and at the end. May be NULL. */
    void (*visit)(void *ctx, const struct modelled_cell *cell);
    void *ctx;
    struct extrapolation *extrapolation;
};

/* Runs the cell down to the voltage. False if the model's charge ends first. */
bool predict_discharge(struct modelled_cell *cell, const struct discharge *discharge);

#endif
