/* encoding.h - how samples are held as integers. The schema and its views use the same figures. */
#ifndef DAEMON_STORE_ENCODING_H
#define DAEMON_STORE_ENCODING_H

#include <math.h>
#include <stdint.h>

/* In the order of their columns. Summaries hold those before FIELD_ACR. */
enum field {
    FIELD_VOLTAGE,
    FIELD_CURRENT,
    FIELD_TEMPERATURE,
    FIELD_CHAMBER,
    FIELD_CHARGE,
    FIELD_ACR,
    FIELD_UNIX_TIME,
    FIELD_COUNT,
    SUMMARY_FIELDS = FIELD_ACR
};

enum {
    SCALE_COARSE = 1000000,
    SCALE_FINE = 1000000000,
    END_FACTOR = 32,
    MARK_FACTOR = 256,
    SUMMARY_LEVELS = 5,
};

#define NOT_MEASURED INT64_MIN
#define LATEST_MS (INT64_C(1) << 60)

/* Counts to the field's unit, in a segment of that scale. */
static inline double field_scale(enum field field, int64_t scale)
{
    switch (field) {
    case FIELD_VOLTAGE:
        return 1e5;
    case FIELD_TEMPERATURE:
    case FIELD_CHAMBER:
        return 200;
    case FIELD_UNIX_TIME:
        return 1e3;
    default:
        return (double)scale;
    }
}

/* The nearest millisecond; an infinite time lies beyond every sample. */
static inline int64_t to_ms(double time)
{
    if (!(fabs(time) < 1e15))
        return time > 0 ? LATEST_MS : -LATEST_MS;
    return llrint(time * 1e3);
}

/* The whole milliseconds that lie within a range that begins, or ends, at that time. */
static inline int64_t first_ms_from(double time)
{
    return to_ms(time + 0.000499);
}

static inline int64_t last_ms_to(double time)
{
    return to_ms(time - 0.000499);
}

#endif
