#include "analysis/import/log_glitches.h"

#include <math.h>

/* Below this, as in a half cell, a voltage may well halve or reach zero. */
static const double least_voltage = 0.5;

/* A current this many times the largest so far must show in the voltage. */
static const double current_leap = 20;

/* In degrees: more than a cell warms and cools again within two rows, and what is steady. */
static const double temperature_leap = 15, steady_temperature = 2;

static bool is_near(double value, double other, double share)
{
    return fabs(value - other) <= share * fabs(other);
}

/* A pack whose protection opens reads 0 V too, but then its current stops. A pulse can halve the
 * voltage of a cold or a coin cell, but only by its current. */
static bool voltage_failed(const struct glitch_filter *filter, const double *now,
                           const double *next)
{
    double voltage = now[ROLE_VOLTAGE], before = filter->voltage;

    if (!(fabs(before) > least_voltage && fabs(voltage - before) > fabs(before) / 2))
        return false;

    bool absurd = voltage / before <= 0 || voltage / before > 3;
    bool flowing = filter->current != 0 && is_near(now[ROLE_CURRENT], filter->current, 0.1);
    bool returns = next && is_near(next[ROLE_VOLTAGE], before, 0.1);
    return absurd ? returns || flowing : returns && flowing;
}

static bool current_failed(const struct glitch_filter *filter, const double *now,
                           const double *next, bool with_voltage)
{
    double current = now[ROLE_CURRENT], before = filter->current;

    if (!next || !(with_voltage || fabs(current) > current_leap * filter->peak_current) ||
        isnan(current) || is_near(current, before, 0.1) ||
        !is_near(next[ROLE_CURRENT], before, 0.1))
        return false;
    return with_voltage || (before != 0 && is_near(now[ROLE_VOLTAGE], filter->voltage, 0.002) &&
                            is_near(next[ROLE_VOLTAGE], filter->voltage, 0.004));
}

static bool temperature_failed(const struct glitch_filter *filter, const double *now,
                               const double *next)
{
    return next && fabs(now[ROLE_TEMPERATURE] - filter->temperature) > temperature_leap &&
           log_believable_temperature(now[ROLE_TEMPERATURE]) &&
           fabs(next[ROLE_TEMPERATURE] - filter->temperature) < steady_temperature;
}

static void keep(double *latest, double *reading, bool failed)
{
    if (failed)
        *reading = NAN;
    else if (!isnan(*reading))
        *latest = *reading;
}

void glitches_remove(struct glitch_filter *filter, struct log_row *row, const struct log_row *next)
{
    const double *ahead = next ? next->values : NULL;
    double *now = row->values;

    if (!filter->begun)
        *filter = (struct glitch_filter){ true, NAN, NAN, .temperature = NAN };

    bool voltage = voltage_failed(filter, now, ahead);
    bool current = current_failed(filter, now, ahead, voltage);
    bool temperature = temperature_failed(filter, now, ahead);

    keep(&filter->voltage, &now[ROLE_VOLTAGE], voltage);
    keep(&filter->current, &now[ROLE_CURRENT], current);
    keep(&filter->temperature, &now[ROLE_TEMPERATURE], temperature);
    if (fabs(filter->current) > filter->peak_current)
        filter->peak_current = fabs(filter->current);
    if (voltage || current || temperature)
        log_totals_add(&filter->rows, row->line);
}
