/* usbredir_host.h - one connection's conversation in the usbredir protocol, without its socket. */
#ifndef SIMULATOR_SERVER_USBREDIR_HOST_H
#define SIMULATOR_SERVER_USBREDIR_HOST_H

#include "simulator/usb_function.h"

struct usbredir_host;

/* Returns how many bytes it took, which may be 0, or -1 if the connection has failed. */
typedef int usbredir_sender(void *ctx, uint8_t *bytes, int length);

/* Powers the function, and plugs it in once the guest has said hello. */
struct usbredir_host *usbredir_host_new(struct sim_usb_function *function, struct clock *clock,
                                        usbredir_sender *send, void *ctx);
void usbredir_host_free(struct usbredir_host *host);
/* False if the bytes are not usbredir. */
bool usbredir_host_receive(struct usbredir_host *host, const uint8_t *bytes, size_t length);

#endif
