/* least_squares.h - Levenberg-Marquardt for many parameters, of which each residual has few. The
 * only user of LAPACKE, so that the daemon links without it. */
#ifndef ANALYSIS_MODEL_LEAST_SQUARES_H
#define ANALYSIS_MODEL_LEAST_SQUARES_H

#include <stdbool.h>

struct parameter {
    double value;
    double step; /* a change that is large, but over which the residuals are still about linear */
    /* Parameters that meet in a residual lie close together on one axis, which makes the equations
     * banded. NAN for one that may meet any. */
    double position;
    bool free;
};

enum { RESIDUAL_TERMS = 160 };

/* A parameter may be named twice. */
struct residual {
    double value;
    int count;
    int parameter[RESIDUAL_TERMS];
    double slope[RESIDUAL_TERMS];
};

static inline void residual_add(struct residual *residual, int parameter, double slope)
{
    residual->parameter[residual->count] = parameter;
    residual->slope[residual->count++] = slope;
}

struct sum_of_squares;

/* Whether the slopes are used this time. */
bool squares_want_slopes(const struct sum_of_squares *sum);

/* Adds weight × (value / deviation)². Beyond `knee` deviations the cost grows only linearly
 * (Huber); INFINITY for none. */
void squares_add(struct sum_of_squares *sum, const struct residual *residual, double deviation,
                 double weight, double knee);

struct least_squares {
    struct parameter *parameters;
    int count;
    /* Adds every residual at the parameters' present values. */
    void (*evaluate)(void *ctx, struct sum_of_squares *sum);
    /* Moves the parameters back within their limits after a step. */
    void (*constrain)(void *ctx);
    void *ctx;
};

/* Moves the free parameters until a step gains less than that share of the sum, and returns the
 * sum. It never ends higher than it began. */
double least_squares_solve(const struct least_squares *problem, int most_steps, double tolerance);

#endif
