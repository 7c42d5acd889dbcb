/* plot.h - line plots as inline SVG. Series differ in dashes and markers as well as in colour, so
 * they can be told apart in black and white. */
#ifndef ANALYSIS_REPORT_PLOT_H
#define ANALYSIS_REPORT_PLOT_H

#include <stdbool.h>
#include <stdio.h>

/* Plots of one width line up, one above another. */
enum { PLOT_FULL = 700, PLOT_HALF = 342 };

struct plot_axis {
    const char *name, *unit; /* unit may be NULL; an x axis without a name has no labels */
    double least_span;
    double from, to; /* if to > from, the axis covers at least these */
    bool whole;      /* it counts something */
};

enum plot_look {
    PLOT_LINE,   /* with markers only if the readings are so few that the line would mislead */
    PLOT_MODEL,  /* a line that stands for no readings */
    PLOT_POINTS, /* a line, with markers while they have room */
    PLOT_LEVEL,  /* a line across the plot at each point's y */
    PLOT_MOMENT, /* a line down the plot at each point's x */
    PLOT_SPOT,   /* markers alone */
};

/* Set the first five, and leave the rest zeroed. */
struct plot {
    const char *title; /* for those who cannot see it */
    int width, height; /* the height is of the data's area */
    struct plot_axis x, y;
    struct plot_series *series;
    size_t count;
};

/* Begins a series. It is in the legend unless its name is empty or it gets no points. */
void plot_series(struct plot *plot, enum plot_look look, const char *name);
/* Adds to the latest series. A point that is not finite breaks the line. */
void plot_point(struct plot *plot, double x, double y);
/* Adds value(0) at x = 1, and so on. Of very many, each stretch gives its lowest and its highest.
 */
void plot_sequence(struct plot *plot, size_t count, double (*value)(void *ctx, size_t index),
                   void *ctx);
/* Writes the <svg>, or nothing if there are no points, and frees the series. */
void plot_finish(struct plot *plot, FILE *out);

#endif
