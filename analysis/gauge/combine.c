#include "analysis/gauge/combine.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"

/* A few cells can agree closely by chance, and good ones differ by this share of their capacity. */
static const double USUAL_SPREAD = 0.01;

static bool same_temperatures(const struct tables *a, const struct tables *b)
{
    for (int i = 0; i < a->count; i++)
        if (tables_find(b, a->temperature[i]) != i)
            return false;
    return a->count == b->count;
}

bool combine_tables(const struct tables *members, size_t count, struct combination *combination,
                    size_t *odd)
{
    struct tables *mean = &combination->mean;

    for (*odd = 1; *odd < count; ++*odd)
        if (!same_temperatures(&members[0], &members[*odd]))
            return false;

    double *values = alloc_array(count, sizeof *values);
    *mean = members[0];
    for (int row = 0; row < ROW_COUNT; row++) {
        for (int i = 0; i < mean->count; i++) {
            struct summary *spread = &combination->spread[row][i];

            for (size_t n = 0; n < count; n++)
                values[n] = members[n].value[row][i];
            *spread = summarize(values, count);
            mean->value[row][i] = spread->count == count ? spread->mean : NAN;
        }
    }
    for (size_t n = 0; n < count; n++)
        values[n] = members[n].break_point;
    mean->break_point = summarize(values, count).mean;
    free(values);
    return true;
}

bool combine_outlier(const struct combination *combination, const struct tables *member,
                     struct outlier *outlier)
{
    *outlier = (struct outlier){ .score = 0 };
    for (enum row row = 0; row < POINT_ROWS; row++) {
        for (int i = 0; i < member->count; i++) {
            const struct summary *spread = &combination->spread[row][i];
            double least = USUAL_SPREAD * combination->spread[ROW_FULL][i].median;
            double score = outlier_score(spread, member->value[row][i], least);

            if (spread->count >= 3 && fabs(score) > fabs(outlier->score))
                *outlier = (struct outlier){ row, i, member->value[row][i], spread->median, score };
        }
    }
    return fabs(outlier->score) > OUTLIER_SCORE;
}
