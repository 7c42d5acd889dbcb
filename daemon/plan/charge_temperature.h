/* charge_temperature.h - taking a cell to [charge] temperature for its charges, and back. */
#ifndef DAEMON_PLAN_CHARGE_TEMPERATURE_H
#define DAEMON_PLAN_CHARGE_TEMPERATURE_H

#include "daemon/plan/builder.h"

/* That of [charge], if it gives one. */
double charge_temperature(const struct profile *profile, double otherwise);

/* Adds a soak, unless the steps so far have left the cell at that temperature. */
void builder_go_to(struct builder *builder, double temperature);

/* A charge as [charge] says, and the soaks that leave the full cell at that temperature. Returns
 * the charge. */
struct step *builder_charge_for(struct builder *builder, double temperature);

#endif
