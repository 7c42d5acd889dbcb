#include "analysis/calculators/thresholds.h"

#include <math.h>

static const double KELVIN = 273.15, NOMINAL = 25;

/* Rows further apart than this share of the charge say little of the curve between them. */
static const double FAR_APART = 0.1;

enum axis { TIME, RUNNING, DRAWN, FALL, RISE };

/* Each axis grows along the curve. */
static double along(const struct trace_point *point, enum axis axis)
{
    return (double[]){ point->time, point->running, -point->charge, -point->voltage,
                       point->voltage }[axis];
}

struct reached {
    struct trace_point point;
    int passed; /* how many of the curve's points come before it */
    bool rough;
};

/* Where the curve first gets to that value. The point is all NAN if it never does. */
static struct reached reach(const struct trace *trace, enum axis axis, double value)
{
    for (int i = 0; i < trace->count; i++) {
        const struct trace_point *b = &trace->points[i], *a = i > 0 ? b - 1 : b;

        if (!(along(b, axis) >= value))
            continue;

        double share = i > 0 ? (value - along(a, axis)) / (along(b, axis) - along(a, axis)) : 0;
        double span = trace->points[trace->count - 1].charge - trace->points[0].charge;
        return (struct reached){
            { a->time + share * (b->time - a->time), a->charge + share * (b->charge - a->charge),
              a->voltage + share * (b->voltage - a->voltage), b->current,
              a->running + share * (b->running - a->running) },
            i,
            fabs(b->charge - a->charge) > FAR_APART * fabs(span),
        };
    }
    return (struct reached){ { NAN, NAN, NAN, NAN, NAN }, 0, false };
}

static double not_negative(double value)
{
    return value < 0 ? 0 : value;
}

static struct trace_point active_empty(const struct curves *curves)
{
    return reach(&curves->discharge, TIME, curves->active_time).point;
}

static struct left left_at(const struct curves *curves, double running, double charge, bool rough)
{
    const struct trace *trace = &curves->discharge;

    if (trace->count < 2)
        return (struct left){ NAN, NAN, NAN, false };
    return (struct left){
        .charge = not_negative(charge - active_empty(curves).charge),
        .time = not_negative(active_empty(curves).running - running),
        .total_charge = not_negative(charge - trace->points[trace->count - 1].charge),
        .rough = rough,
    };
}

struct left left_at_start(const struct curves *curves)
{
    return left_at(curves, curves->discharge.points[0].running, curves->discharge.points[0].charge,
                   false);
}

struct left left_when_falling(const struct curves *curves, double voltage)
{
    struct reached trip = reach(&curves->discharge, FALL, -voltage);

    return left_at(curves, trip.point.running, trip.point.charge, trip.rough);
}

struct left left_when_rising(const struct curves *curves, double voltage)
{
    struct reached trip = reach(&curves->charge, RISE, voltage);
    double running = reach(&curves->discharge, DRAWN, -trip.point.charge).point.running;

    /* Below the end of the discharge, no time is left. */
    if (isnan(running) && !isnan(trip.point.charge))
        running = active_empty(curves).running;
    return left_at(curves, running, trip.point.charge, trip.rough);
}

/* A dip earlier in the discharge would trip sooner, which only leaves more. */
static double lowest_until(const struct trace *trace, struct reached end)
{
    double lowest = end.point.voltage;

    for (int i = 0; i < end.passed; i++)
        lowest = fmin(lowest, trace->points[i].voltage);
    return end.passed > 0 ? lowest : NAN;
}

double voltage_for_charge(const struct curves *curves, double charge)
{
    const struct trace *trace = &curves->discharge;
    double empty = active_empty(curves).charge;

    return lowest_until(trace, reach(trace, DRAWN, -(empty + charge)));
}

double voltage_for_time(const struct curves *curves, double time)
{
    const struct trace *trace = &curves->discharge;

    return lowest_until(trace, reach(trace, RUNNING, active_empty(curves).running - time));
}

double hysteresis_for(double trip, double rebound, double tolerance)
{
    return (trip * (1 + tolerance) + rebound) / (1 - tolerance) - trip;
}

static double inverse_kelvin_from_nominal(double temperature)
{
    return 1 / (temperature + KELVIN) - 1 / (NOMINAL + KELVIN);
}

struct thermistor thermistor_through(double at_25, double temperature, double resistance)
{
    return (struct thermistor){ at_25, log(resistance / at_25) /
                                           inverse_kelvin_from_nominal(temperature) };
}

double thermistor_resistance(const struct thermistor *ntc, double temperature)
{
    return ntc->resistance * exp(ntc->beta * inverse_kelvin_from_nominal(temperature));
}

double thermistor_temperature(const struct thermistor *ntc, double resistance)
{
    return 1 / (log(resistance / ntc->resistance) / ntc->beta + 1 / (NOMINAL + KELVIN)) - KELVIN;
}

/* The series is 96 equal ratios to the decade, rounded to three figures. */
double nearest_e96(double resistance)
{
    double decade = pow(10, floor(log10(resistance)) - 2), best = NAN;

    for (int i = 0; i <= 96; i++) {
        double value = round(100 * pow(10, i / 96.0)) * decade;

        if (!(fabs(value - resistance) >= fabs(best - resistance)))
            best = value;
    }
    return best;
}
