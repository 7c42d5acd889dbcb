#include "analysis/gauge/moment.h"

/* Seconds over which the temperature is averaged: short beside a cell's own lag. */
static const double SMOOTHING = 60;
/* Seconds after which a missing voltage tells nothing of the energy, and a probe counts as lost. */
static const double STALE_VOLTAGE = 120, STALE_TEMPERATURE = 1800;
/* A temperature that was not in so many rows running is written only where it changes. */
enum { PROBE_ROWS = 10 };

static double smooth(double mean, double reading, double elapsed)
{
    if (isnan(mean) || elapsed >= SMOOTHING)
        return reading;
    return mean + (reading - mean) * elapsed * (1 / SMOOTHING);
}

/* After a gap, which may be the start of another log, no earlier temperature holds. */
void moment_take_readings(struct moment *row, const struct moment *last,
                          const struct sample *sample)
{
    double reading = isnan(sample->temperature) ? sample->chamber : sample->temperature;
    double elapsed = row->time - last->time;

    row->voltage = isnan(sample->voltage) ? last->voltage : sample->voltage;
    row->voltage_age = isnan(sample->voltage) ? last->voltage_age + elapsed : 0;
    if (!isnan(reading)) {
        row->reading = reading;
        row->temperature = row->after_gap ? reading : smooth(last->temperature, reading, elapsed);
        row->reading_age = 0;
        row->readings = last->reading_age > 0 ? 1 : last->readings + (last->readings < PROBE_ROWS);
        return;
    }
    row->reading_age = last->reading_age + elapsed;
    row->readings = last->readings;

    bool lost =
        row->after_gap || (row->readings == PROBE_ROWS && row->reading_age > STALE_TEMPERATURE);
    row->reading = lost ? NAN : last->reading;
    row->temperature = lost ? NAN : last->temperature;
}

static double blend(double before, double now, double share)
{
    return isnan(before) ? now : isnan(now) ? before : before + share * (now - before);
}

static double fresh_voltage(const struct moment *moment)
{
    return moment->voltage_age > STALE_VOLTAGE ? NAN : moment->voltage;
}

/* Each row's readings count by the current that it had in the direction of the move. So a rest's
 * voltage has no part in the discharge that begins after it. */
struct flow moment_flow(const struct moment *last, const struct moment *row)
{
    double moved = row->charge - last->charge;
    double before = last->current * moved > 0 ? last->current : 0;
    double now = row->current * moved > 0 ? row->current : 0;
    double share = before == 0 ? 1 : now / (before + now);

    return flow_of(moved, blend(fresh_voltage(last), fresh_voltage(row), share),
                   blend(last->reading, row->reading, row->after_gap ? 1 : share));
}
