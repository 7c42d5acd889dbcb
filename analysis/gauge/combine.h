/* combine.h - one table for a kind of cell, from the tables of several. */
#ifndef ANALYSIS_GAUGE_COMBINE_H
#define ANALYSIS_GAUGE_COMBINE_H

#include "analysis/gauge/statistics.h"
#include "analysis/gauge/tables.h"
#include "lib/error.h"

struct combination {
    struct tables mean; /* NAN where any member lacks the value */
    struct summary spread[ROW_COUNT][MAX_TEMPERATURES];
};

/* False, with the index of the first that differs, unless all have the same temperatures. */
bool combine_tables(const struct tables *members, size_t count, struct combination *combination,
                    size_t *odd);

/* The point at which a member lies furthest from the others. */
struct outlier {
    enum row row;
    int column;
    double value, median, score;
};

/* False if the member is no outlier. Fewer than three members have none. */
bool combine_outlier(const struct combination *combination, const struct tables *member,
                     struct outlier *outlier);

#endif
