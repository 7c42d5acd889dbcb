/* flow.h - an amount of charge, with the voltage and the temperature at which it moved. */
#ifndef ANALYSIS_GAUGE_FLOW_H
#define ANALYSIS_GAUGE_FLOW_H

#include <math.h>

/* Each sum is of a reading times the charge that moved at it, and its weight is that charge. Flows
 * can be added and subtracted, so a count that jitters cancels out of all five. */
struct flow {
    double charge;
    double voltage_sum, voltage_weight;
    double temperature_sum, temperature_weight;
};

/* Either reading may be NAN. */
static inline struct flow flow_of(double charge, double voltage, double temperature)
{
    return (struct flow){ charge, isnan(voltage) ? 0 : charge * voltage,
                          isnan(voltage) ? 0 : charge,
                          isnan(temperature) ? 0 : charge * temperature,
                          isnan(temperature) ? 0 : charge };
}

static inline void flow_add(struct flow *to, const struct flow *more, double sign)
{
    to->charge += sign * more->charge;
    to->voltage_sum += sign * more->voltage_sum;
    to->voltage_weight += sign * more->voltage_weight;
    to->temperature_sum += sign * more->temperature_sum;
    to->temperature_weight += sign * more->temperature_weight;
}

/* The means are NAN unless most of the charge had a reading. */
static inline double flow_voltage(const struct flow *flow)
{
    return flow->voltage_weight / flow->charge > 0.9 ? flow->voltage_sum / flow->voltage_weight
                                                     : NAN;
}

static inline double flow_temperature(const struct flow *flow)
{
    return flow->temperature_weight / flow->charge > 0.5
               ? flow->temperature_sum / flow->temperature_weight
               : NAN;
}

/* In Wh, with the charge's sign. */
static inline double flow_energy(const struct flow *flow)
{
    return flow->charge == flow->voltage_weight ? flow->voltage_sum
                                                : flow->charge * flow_voltage(flow);
}

/* What went into the cell and what came out, both as magnitudes. */
struct throughput {
    struct flow in, out;
};

/* Adds a flow that is positive into the cell to the side that its sign names. */
static inline void throughput_count(struct throughput *to, const struct flow *net)
{
    if (net->charge > 0)
        flow_add(&to->in, net, 1);
    else if (net->charge < 0)
        flow_add(&to->out, net, -1);
}

static inline void throughput_add(struct throughput *to, const struct throughput *more, double sign)
{
    flow_add(&to->in, &more->in, sign);
    flow_add(&to->out, &more->out, sign);
}

#endif
