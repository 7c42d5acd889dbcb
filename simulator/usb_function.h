/* usb_function.h - a simulated USB device with one interface, as a host controller sees it. */
#ifndef SIMULATOR_USB_FUNCTION_H
#define SIMULATOR_USB_FUNCTION_H

#include "simulator/cable.h"
#include "simulator/usb.h"

enum { SIM_DEVICE_DESCRIPTOR_SIZE = 18, SIM_USB_STRINGS = 3 };

/* It is freed with free(), after its `reset` with `powered` false. */
struct sim_usb_function {
    const struct sim_usb_function_ops *ops;
    uint8_t descriptors[SIM_USB_DESCRIPTORS_SIZE]; /* the device's, then its configuration */
    size_t descriptors_size;
    char strings[SIM_USB_STRINGS][40]; /* maker, product and serial number */

    /* Set while it has a host. It was unplugged, or plugged in, or both. */
    void (*replugged)(void *host);
    void *host;
};

struct sim_usb_function_ops {
    /* Back to its first state. With `powered`, false if it is not plugged in. */
    bool (*reset)(struct sim_usb_function *function, bool powered);
    bool (*choose_setting)(struct sim_usb_function *function, int setting);
    /* These two are as in usb.h, for class and vendor requests and for every other endpoint. */
    double (*latency)(struct sim_usb_function *function, const struct usb_transfer *transfer);
    bool (*attempt)(struct sim_usb_function *function, struct usb_transfer *transfer,
                    enum usb_status *status);
};

/* Takes over the adapter's news of plugging. */
struct sim_usb_function *sim_ds2490_function(struct sim_adapter *adapter);
/* For the instrument on that cable. */
struct sim_usb_function *sim_usbtmc_function(struct sim_cable *cable);

/* Answers a standard control request, as far as a host controller does not itself. */
enum usb_status sim_usb_standard_request(const struct sim_usb_function *function,
                                         struct usb_transfer *transfer);
/* Gives as much of the bytes as the transfer asks for. */
enum usb_status sim_usb_give(struct usb_transfer *transfer, const void *bytes, size_t length);

#endif
