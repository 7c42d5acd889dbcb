/* statistics.h - centre and spread of a few numbers. */
#ifndef ANALYSIS_GAUGE_STATISTICS_H
#define ANALYSIS_GAUGE_STATISTICS_H

#include <stddef.h>

/* Of the values that are not NAN; all NAN if there are none. */
struct summary {
    size_t count;
    double mean, deviation; /* the sample's standard deviation; NAN for one value */
    double min, max, median;
    /* The median absolute deviation, scaled to a normal distribution's standard deviation. Unlike
     * that, it stays put until half of the values are outliers. */
    double robust_deviation;
};

struct summary summarize(const double *values, size_t count);

/* Iglewicz and Hoaglin's limit for the modified z-score. */
#define OUTLIER_SCORE 3.5

/* The modified z-score. least_deviation keeps values that differ only by their resolution from
 * counting as far apart. */
double outlier_score(const struct summary *summary, double value, double least_deviation);

#endif
