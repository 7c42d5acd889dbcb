/* gpib_link.h - an instrument behind a GPIB adapter, as a link. Those on one adapter take turns. */
#ifndef DRIVERS_LINK_GPIB_LINK_H
#define DRIVERS_LINK_GPIB_LINK_H

#include "drivers/link/address.h"
#include "drivers/link/ports.h"
#include "lib/clock.h"

struct gpib_bus;

/* *buses lists the adapters that are in use, and starts as NULL. An adapter's port comes from
 * `ports`, and stays open until its last link is destroyed: each opening restarts an AR488. */
struct link *gpib_link_new(struct gpib_bus **buses, const struct link_address *address,
                           struct ports *ports, struct clock *clock);

#endif
