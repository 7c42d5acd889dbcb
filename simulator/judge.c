#include "simulator/judge.h"

#include <math.h>

static const double NO_CURRENT = 1e-8;

static const char *charge_abuse(const struct sim_envelope *envelope, double voltage, double current,
                                double temperature)
{
    if (envelope->max_charge_current == 0)
        return "charging a primary cell";
    if (voltage > envelope->max_voltage)
        return "over-voltage";
    if (current > envelope->max_charge_current)
        return "charge over-current";
    if (temperature > envelope->max_charge_temperature)
        return "charging too hot";
    return temperature < envelope->min_charge_temperature ? "charging too cold" : NULL;
}

static const char *discharge_abuse(const struct sim_envelope *envelope, double voltage,
                                   double current, double temperature)
{
    if (voltage < envelope->min_voltage)
        return "under-voltage";
    if (-current > envelope->max_discharge_current)
        return "discharge over-current";
    if (temperature > envelope->max_temperature)
        return "discharging too hot";
    return temperature < envelope->min_temperature ? "discharging too cold" : NULL;
}

const char *sim_judge_abuse(const struct sim_envelope *envelope, double voltage, double current,
                            double temperature)
{
    if (fabs(current) < NO_CURRENT)
        return NULL;
    return current > 0 ? charge_abuse(envelope, voltage, current, temperature)
                       : discharge_abuse(envelope, voltage, current, temperature);
}

void sim_judge_start(struct sim_judge *judge)
{
    *judge = (struct sim_judge){ .min_voltage = INFINITY, .max_temperature = -INFINITY };
}

void sim_judge_record(struct sim_judge *judge, const struct sim_stretch *stretch)
{
    double charge = fabs(stretch->current) * stretch->seconds * (1.0 / 3600);

    if (stretch->both_on)
        judge->both_on_time += stretch->seconds;
    if (!stretch->driven) {
        judge->leaked_charge += charge;
        judge->drained_charge += stretch->below_min_voltage ? charge : 0;
    }
    if (!stretch->abuse) {
        judge->stretch = 0;
        return;
    }
    judge->stretch += stretch->seconds;
    judge->total_abuse += stretch->seconds;
    judge->abuse_charge += charge;
    if (judge->stretch > judge->longest_abuse) {
        judge->longest_abuse = judge->stretch;
        judge->abuse = stretch->abuse;
    }
}

void sim_judge_observe(struct sim_judge *judge, double voltage, double temperature)
{
    if (voltage < judge->min_voltage)
        judge->min_voltage = voltage;
    if (voltage > judge->max_voltage)
        judge->max_voltage = voltage;
    if (temperature > judge->max_temperature)
        judge->max_temperature = temperature;
}
