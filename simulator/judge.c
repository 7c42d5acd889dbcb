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

void sim_judge_record(struct sim_judge *judge, const char *abuse, bool both_on, double seconds)
{
    if (both_on)
        judge->both_on_time += seconds;
    judge->stretch = abuse ? judge->stretch + seconds : 0;
    if (judge->stretch > judge->longest_abuse) {
        judge->longest_abuse = judge->stretch;
        judge->abuse = abuse;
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
