/* relays.h - relays driven by a serial port's DTR and RTS. A raised line closes its contact, and
 * both lines fall when the port closes, however the process ends. */
#ifndef DRIVERS_LINK_RELAYS_H
#define DRIVERS_LINK_RELAYS_H

#include "drivers/link/ports.h"
#include "lib/clock.h"

struct relays;

/* Opens the port with both lines low, and again whenever it is lost. */
struct relays *relays_new(const char *address, struct ports *ports, struct clock *clock);
void relays_free(struct relays *relays);

/* False while the port is not open. The lines follow within milliseconds, or the port is lost. */
bool relays_set(struct relays *relays, bool dtr, bool rts, struct error *err);

/* True if the port is open and the lines are as they were last set. After a loss it stays false
 * until relays_set() succeeds. */
bool relays_holding(const struct relays *relays);

#endif
