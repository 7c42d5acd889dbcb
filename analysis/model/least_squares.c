#include "analysis/model/least_squares.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"

enum { MOST_RETRIES = 8 };

/* The unknowns are the free parameters: those with a position first, in its order. */
struct sum_of_squares {
    double total;
    bool with_slopes;
    int count, banded, bandwidth;
    int *unknown;     /* of each parameter, or -1 */
    int *parameter;   /* of each unknown */
    double *normal;   /* count × count; of the two triangles' entries, the sum counts */
    double *gradient; /* of minus half the total */
};

bool squares_want_slopes(const struct sum_of_squares *sum)
{
    return sum->with_slopes;
}

static void add_slopes(struct sum_of_squares *sum, const struct residual *residual, double weight)
{
    int unknown[RESIDUAL_TERMS], count = 0, low = sum->banded, high = 0;
    double slope[RESIDUAL_TERMS];

    for (int i = 0; i < residual->count; i++) {
        int at = sum->unknown[residual->parameter[i]];

        if (at < 0 || residual->slope[i] == 0)
            continue;
        unknown[count] = at;
        slope[count++] = residual->slope[i];
        low = at < low ? at : low;
        high = at > high && at < sum->banded ? at : high;
    }
    if (high - low > sum->bandwidth)
        sum->bandwidth = high - low;
    for (int i = 0; i < count; i++) {
        double *row = sum->normal + (size_t)unknown[i] * sum->count, scaled = weight * slope[i];

        sum->gradient[unknown[i]] -= scaled * residual->value;
        row[unknown[i]] += scaled * slope[i] / 2;
        for (int j = 0; j < i; j++)
            row[unknown[j]] += scaled * slope[j];
    }
}

void squares_add(struct sum_of_squares *sum, const struct residual *residual, double deviation,
                 double weight, double knee)
{
    double size = fabs(residual->value) / deviation;

    sum->total += weight * (size > knee ? knee * (2 * size - knee) : size * size);
    if (sum->with_slopes)
        add_slopes(sum, residual, weight * (size > knee ? knee / size : 1) / deviation / deviation);
}

static double entry(const struct sum_of_squares *sum, int row, int column)
{
    return sum->normal[(size_t)row * sum->count + column] +
           sum->normal[(size_t)column * sum->count + row];
}

static double damped(const struct least_squares *problem, const struct sum_of_squares *sum, int row,
                     int column, double damping)
{
    double step = problem->parameters[sum->parameter[row]].step;

    return entry(sum, row, column) + (row == column ? damping / (step * step) : 0);
}

static double dot(const double *a, const double *b, int count)
{
    double sum = 0;

    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Cholesky's method on a band with a dense border: the band first, then its Schur complement. */
static bool solve_step(const struct least_squares *problem, const struct sum_of_squares *sum,
                       double damping, double *step)
{
    int n = sum->banded, m = sum->count - n, width = sum->bandwidth + 1;
    double *band = alloc_array((size_t)n * width + 1, sizeof *band);
    double *border = alloc_array((size_t)n * (m + 1) + 1, sizeof *border);
    double *corner = alloc_array((size_t)m * m + 1, sizeof *corner);
    double *right = border + (size_t)n * m;

    for (int column = 0; column < n; column++) {
        for (int row = column; row < n && row < column + width; row++)
            band[(size_t)column * width + row - column] =
                damped(problem, sum, row, column, damping);
        for (int k = 0; k < m; k++)
            border[(size_t)k * n + column] = entry(sum, n + k, column);
        right[column] = sum->gradient[column];
    }

    bool ok = n == 0 || (LAPACKE_dpbtrf(LAPACK_COL_MAJOR, 'L', n, width - 1, band, width) == 0 &&
                         LAPACKE_dtbtrs(LAPACK_COL_MAJOR, 'L', 'N', 'N', n, width - 1, m + 1, band,
                                        width, border, n) == 0);
    for (int j = 0; ok && j < m; j++) {
        const double *column = border + (size_t)j * n;

        for (int i = j; i < m; i++)
            corner[(size_t)j * m + i] = damped(problem, sum, n + i, n + j, damping) -
                                        dot(border + (size_t)i * n, column, n);
        step[n + j] = sum->gradient[n + j] - dot(column, right, n);
    }
    ok = ok && (m == 0 || LAPACKE_dposv(LAPACK_COL_MAJOR, 'L', m, 1, corner, m, step + n, m) == 0);
    for (int i = 0; ok && i < n; i++) {
        step[i] = right[i];
        for (int k = 0; k < m; k++)
            step[i] -= border[(size_t)k * n + i] * step[n + k];
    }
    ok = ok && (n == 0 || LAPACKE_dtbtrs(LAPACK_COL_MAJOR, 'L', 'T', 'N', n, width - 1, 1, band,
                                         width, step, n) == 0);
    free(band);
    free(border);
    free(corner);
    return ok;
}

static int by_position(const void *a, const void *b, void *ctx)
{
    const struct parameter *parameters = ctx;
    int i = *(const int *)a, j = *(const int *)b;
    double x = parameters[i].position, y = parameters[j].position;

    x = isnan(x) ? INFINITY : x;
    y = isnan(y) ? INFINITY : y;
    return x != y ? (x > y) - (x < y) : i - j;
}

static void order_unknowns(const struct least_squares *problem, struct sum_of_squares *sum)
{
    sum->unknown = alloc_array((size_t)problem->count, sizeof *sum->unknown);
    sum->parameter = alloc_array((size_t)problem->count, sizeof *sum->parameter);
    for (int i = 0; i < problem->count; i++) {
        sum->unknown[i] = -1;
        if (problem->parameters[i].free) {
            sum->parameter[sum->count++] = i;
            sum->banded += !isnan(problem->parameters[i].position);
        }
    }
    qsort_r(sum->parameter, (size_t)sum->count, sizeof *sum->parameter, by_position,
            problem->parameters);
    for (int i = 0; i < sum->count; i++)
        sum->unknown[sum->parameter[i]] = i;
}

static double evaluate(const struct least_squares *problem, struct sum_of_squares *sum,
                       bool with_slopes)
{
    sum->total = 0;
    sum->with_slopes = with_slopes;
    if (with_slopes) {
        memset(sum->normal, 0, (size_t)sum->count * sum->count * sizeof *sum->normal);
        memset(sum->gradient, 0, (size_t)sum->count * sizeof *sum->gradient);
    }
    problem->evaluate(problem->ctx, sum);
    return sum->total;
}

static void move(const struct least_squares *problem, const struct sum_of_squares *sum,
                 const double *from, const double *step, double share)
{
    for (int i = 0; i < sum->count; i++)
        problem->parameters[sum->parameter[i]].value = from[i] + share * step[i];
    problem->constrain(problem->ctx);
}

/* Huber's weights make steps too short, so a good one is also tried at twice its length. */
static double take_step(const struct least_squares *problem, struct sum_of_squares *sum,
                        const double *from, const double *step, double before)
{
    move(problem, sum, from, step, 1);

    double total = evaluate(problem, sum, false), share = total < before ? 2 : 0.4;
    move(problem, sum, from, step, share);

    double other = evaluate(problem, sum, false);
    if (other < total && other < before)
        return other;
    move(problem, sum, from, step, total < before ? 1 : 0);
    return total < before ? total : before;
}

double least_squares_solve(const struct least_squares *problem, int most_steps, double tolerance)
{
    struct sum_of_squares sum = { 0 };

    order_unknowns(problem, &sum);
    sum.normal = alloc_array((size_t)sum.count * sum.count + 1, sizeof *sum.normal);
    sum.gradient = alloc_array((size_t)sum.count + 1, sizeof *sum.gradient);

    double *step = alloc_array((size_t)sum.count + 1, sizeof *step);
    double *from = alloc_array((size_t)sum.count + 1, sizeof *from);
    double damping = 10, total = NAN;

    for (int n = 0, small = 0; n < most_steps && small < 2; n++) {
        double before = evaluate(problem, &sum, true);

        total = before;
        for (int i = 0; i < sum.count; i++)
            from[i] = problem->parameters[sum.parameter[i]].value;
        for (int retry = 0; retry < MOST_RETRIES && !(total < before); retry++) {
            if (solve_step(problem, &sum, damping, step))
                total = take_step(problem, &sum, from, step, before);
            damping = total < before ? fmax(0.01, damping / 3) : 10 * damping;
        }
        small = before - total > tolerance * total ? 0 : small + 1;
    }
    free(step);
    free(from);
    free(sum.normal);
    free(sum.gradient);
    free(sum.unknown);
    free(sum.parameter);
    return total;
}
