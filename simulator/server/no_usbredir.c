/* no_usbredir.c - usbredir.h for a build without libusbredirparser. */
#include <stdlib.h>

#include "simulator/server/usbredir.h"

struct usbredir *usbredir_open(struct sim_usb_function *function, const char *path, uv_loop_t *loop,
                               struct clock *clock, struct error *err)
{
    (void)path, (void)loop, (void)clock;
    free(function);
    error_set(err, ERROR_FAILED, "this program was built without usbredir");
    error_remedy(err, "Install libusbredirparser-dev and build again.");
    return NULL;
}

void usbredir_close(struct usbredir *port)
{
    (void)port;
}
