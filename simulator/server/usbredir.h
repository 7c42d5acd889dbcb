/* usbredir.h - a simulated USB device on a Unix socket, for QEMU's usb-redir device.
 * A new connection takes the place of the last, as after a power cut. */
#ifndef SIMULATOR_SERVER_USBREDIR_H
#define SIMULATOR_SERVER_USBREDIR_H

#include <uv.h>

#include "simulator/usb_function.h"

struct usbredir;

/* Takes the function over, even if it fails. */
struct usbredir *usbredir_open(struct sim_usb_function *function, const char *path, uv_loop_t *loop,
                               struct clock *clock, struct error *err);
/* Takes NULL too. The loop must run once more to release it. */
void usbredir_close(struct usbredir *port);

#endif
