/* fit_problem.h - a model as parameters to be fitted. For the fit_* modules alone. */
#ifndef ANALYSIS_MODEL_FIT_PROBLEM_H
#define ANALYSIS_MODEL_FIT_PROBLEM_H

#include "analysis/model/fit_points.h"
#include "analysis/model/least_squares.h"

/* The open-circuit curve rises by at least so many of a lithium cell's volts over the whole charge,
 * so that it can be searched by voltage. */
#define LEAST_SLOPE 0.005

/* Less charging than this says nothing of the charge curve. */
#define LEAST_CHARGE_WEIGHT 10

enum { FIT_TEMPERATURES = 8, OUTER_COLUMNS = 2 };

/* Parameters on a grid of states and tested temperatures; either axis may be a single point. */
struct surface {
    int rows, columns; /* no rows if it is not in the model */
    const double *state;
    int first;                      /* its parameters follow one another, row by row */
    int activation;                 /* the parameter that multiplies coldness(), or -1 */
    double usual, usual_activation; /* what to expect of a cell before any data */
};

struct fit_branch {
    int rung; /* of the ladder */
    struct surface resistance, bend, lead;
};

struct fit_problem {
    const struct legs *legs;
    const struct fit_points *points;
    double volt; /* 1 for a lithium cell, and in proportion for other voltages */
    /* Every discharge is at one current, so that nothing tells resistance from open-circuit voltage
     * but the step at its start. */
    bool one_load;
    bool charge_stage;

    /* Of the present pass. */
    int only_leg;            /* or -1 */
    double deepest;          /* points beyond this share of the capacity are left out */
    double charge_deviation; /* by which a point may lie beside the curve */
    double suppleness;       /* 1, or less to hold the resistances level along the charge */

    int tested_count, column_count;
    double tested[FIT_TEMPERATURES];
    int leg_column[RECORDING_MAX_LEGS]; /* the nearest of them to each leg */
    /* The model's temperatures are the tested ones, and OUTER_COLUMNS beyond either end. */
    double columns[MODEL_COLUMNS], coldness[MODEL_COLUMNS];
    int fine_count;
    double fine[MODEL_ROWS];

    struct surface open_circuit, open_circuit_shift, series, hysteresis, charge_factor;
    struct surface shortfall; /* by temperature: the share by which the curve ends early */
    int branch_count;
    struct fit_branch branches[LADDER];
    /* Cells differ from test to test: each leg has its own full point and capacity. */
    int first_offset, first_stretch;

    struct parameter *parameters;
    int parameter_count;
};

static inline int surface_parameter(const struct surface *surface, int row, int column)
{
    return surface->first + row * surface->columns + column;
}

/* Chooses the temperatures and the branches that the data can tell apart, and first values. */
void fit_problem_init(struct fit_problem *problem, const struct legs *legs,
                      const struct fit_points *points);
void fit_problem_free(struct fit_problem *problem);
/* Frees the parameters of the discharge, or those of the charge alone. */
void fit_problem_stage(struct fit_problem *problem, bool charge_stage);

double surface_at(const struct fit_problem *problem, const struct surface *surface, double state,
                  double temperature);
double fit_open_circuit(const struct fit_problem *problem, double state, double temperature);
/* The mean state of charge at a point. */
double fit_state(const struct fit_problem *problem, const struct fit_point *point);

/* These add the stage's residuals. */
void fit_add_readings(const struct fit_problem *problem, struct sum_of_squares *sum);
void fit_add_priors(const struct fit_problem *problem, struct sum_of_squares *sum);

/* False if the numbers ran away. */
bool fit_solve(struct fit_problem *problem);

/* Fills the model's temperatures, tables and full points. */
void fit_make_tables(const struct fit_problem *problem, struct model *model);

#endif
