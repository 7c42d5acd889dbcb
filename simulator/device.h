/* device.h - the far end of a byte stream: a simulated instrument or serial adapter.
 * The same device serves links in memory and real ports. */
#ifndef SIMULATOR_DEVICE_H
#define SIMULATOR_DEVICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Some USB bridges cannot send a break. On others Linux imitates one, and the caller waits. */
enum sim_break { SIM_BREAK_PROMPT, SIM_BREAK_SLOW, SIM_BREAK_REFUSED };
#define SIM_SLOW_BREAK_TIME 0.2

struct sim_end;

struct sim_device {
    const struct sim_device_ops *ops;
    /* Set by whatever carries its bytes. The reply is copied, and leaves after `delay` seconds of
     * the clock and after all earlier replies. */
    void (*reply)(void *carrier, const void *bytes, size_t length, double delay);
    void *carrier;
};

struct sim_device_ops {
    void (*receive)(struct sim_device *device, const uint8_t *bytes, size_t length);
    /* A client connected or opened the port. May be NULL. */
    void (*connected)(struct sim_device *device);
    /* That client has gone. May be NULL. */
    void (*disconnected)(struct sim_device *device, const struct sim_end *end);
    /* A serial break. May be NULL. */
    void (*line_break)(struct sim_device *device);
    /* A fault of the device itself, such as "power-cycle". False for a name it does not know. */
    bool (*fault)(struct sim_device *device, const char *fault, bool present);
    void (*destroy)(struct sim_device *device);
};

#endif
