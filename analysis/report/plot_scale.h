/* plot_scale.h - an axis with round ticks. */
#ifndef ANALYSIS_REPORT_PLOT_SCALE_H
#define ANALYSIS_REPORT_PLOT_SCALE_H

#include <stdbool.h>

struct plot_scale {
    double low, high;        /* low < high */
    double first_tick, step; /* step is 1, 2 or 5 times a power of ten */
    int ticks, decimals;
};

struct plot_scale_wish {
    double low, high;  /* of the data; NAN if there are none */
    double least_span; /* keeps noise from filling the plot */
    int intervals;     /* at most about so many */
    bool whole;        /* no ticks between whole numbers */
    bool tight;        /* ends with the data, not at the next tick */
};

/* The scale always holds the data. */
struct plot_scale plot_scale_for(struct plot_scale_wish wish);

#endif
