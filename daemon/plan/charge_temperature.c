#include "daemon/plan/charge_temperature.h"

#include <math.h>

double charge_temperature(const struct profile *profile, double otherwise)
{
    return isnan(profile->charge_temperature) ? otherwise : profile->charge_temperature;
}

void builder_go_to(struct builder *builder, double temperature)
{
    if (temperature != builder->context.temperature)
        builder_soak(builder, temperature);
}

struct step *builder_charge_for(struct builder *builder, double temperature)
{
    builder_go_to(builder, charge_temperature(builder->profile, temperature));
    builder_charge(builder);

    int charge = builder->plan->count - 1;
    builder_go_to(builder, temperature);
    return &builder->plan->steps[charge];
}
