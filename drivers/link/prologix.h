/* prologix.h - a Prologix or AR488 GPIB adapter, which carries one message at a time.
 * No event is delivered from inside a call. */
#ifndef DRIVERS_LINK_PROLOGIX_H
#define DRIVERS_LINK_PROLOGIX_H

#include "drivers/link/ports.h"
#include "lib/clock.h"

struct prologix_events {
    /* It has been opened, or has finished a message. `replied` if that drew a whole reply. */
    void (*ready)(void *ctx, bool replied);
    /* Comes from the instrument that was addressed last, and from no other. */
    void (*received)(void *ctx, const uint8_t *bytes, size_t length);
    /* It is closed, and may be opened again. */
    void (*lost)(void *ctx, const struct error *err);
};

struct prologix;

/* port is a serial port or tcp://HOST:PORT. */
struct prologix *prologix_new(const char *port, struct ports *ports, struct clock *clock,
                              const struct prologix_events *events, void *ctx);
/* Not from inside an event. */
void prologix_free(struct prologix *adapter);

/* Followed by `ready` or `lost`. Does nothing unless it is closed. */
void prologix_open(struct prologix *adapter);
bool prologix_is_open(const struct prologix *adapter);
bool prologix_is_idle(const struct prologix *adapter);

/* Only while it is idle. Sends the bytes, if any, and then, with `read`, listens to the instrument
 * for a quarter of a second. Followed by `ready` or `lost`. secondary is negative for none. */
void prologix_send(struct prologix *adapter, int primary, int secondary, const void *bytes,
                   size_t length, bool read);

#endif
