/* points.h - a result's table points against others. */
#ifndef TESTS_SWEEP_COMMON_POINTS_H
#define TESTS_SWEEP_COMMON_POINTS_H

#include <jansson.h>
#include <stdbool.h>

enum { POINT_KINDS = 3 };

/* "full_mah", "active_empty_mah" and "standby_empty_mah", in the order of measuring. */
extern const char *const point_rows[POINT_KINDS];

/* Whether the result marks that point, in "doubtful" or in "doubts". */
bool point_marked_doubtful(const json_t *result, const char *row, double temperature);

struct point_error {
    double mah; /* INFINITY if the point is missing */
    const char *row;
    double temperature;
};

/* The point of `tables` that is furthest from `scale` times its like in `truth`, leaving out those
 * that the result marks doubtful. */
struct point_error points_worst(const json_t *result, const json_t *tables, const json_t *truth,
                                double scale);

#endif
