/* vxi11_link.h - an instrument on VXI-11's core channel, as a link. */
#ifndef DRIVERS_LINK_VXI11_LINK_H
#define DRIVERS_LINK_VXI11_LINK_H

#include "drivers/link/address.h"
#include "drivers/link/link.h"
#include "lib/clock.h"

/* Makes a closed link to tcp://HOST:PORT, on behalf of that device behind it. */
typedef struct link *vxi11_connect(void *ctx, const char *socket, const char *device);

/* `text` is the address as the user wrote it. */
struct link *vxi11_link_new(const char *text, const struct link_address *address,
                            struct clock *clock, vxi11_connect *connect, void *ctx);

#endif
