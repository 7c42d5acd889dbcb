#include "analysis/gauge/statistics.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"

static const double MAD_TO_DEVIATION = 1.4826;

static int ascending(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;

    return (a > b) - (a < b);
}

static double sort_for_median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, ascending);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

struct summary summarize(const double *values, size_t count)
{
    struct summary summary = { 0, NAN, NAN, NAN, NAN, NAN, NAN };
    double *known = alloc_array(count + 1, sizeof *known);
    double sum = 0, squares = 0;
    size_t n = 0;

    for (size_t i = 0; i < count; i++)
        if (!isnan(values[i]))
            sum += known[n++] = values[i];
    if (n > 0) {
        summary.count = n;
        summary.mean = sum / n;
        summary.median = sort_for_median(known, n);
        summary.min = known[0];
        summary.max = known[n - 1];
        for (size_t i = 0; i < n; i++) {
            squares += (known[i] - summary.mean) * (known[i] - summary.mean);
            known[i] = fabs(known[i] - summary.median);
        }
        summary.deviation = n > 1 ? sqrt(squares / (n - 1)) : NAN;
        summary.robust_deviation = MAD_TO_DEVIATION * sort_for_median(known, n);
    }
    free(known);
    return summary;
}

double outlier_score(const struct summary *summary, double value, double least_deviation)
{
    return (value - summary->median) / fmax(summary->robust_deviation, least_deviation);
}
