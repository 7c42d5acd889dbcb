/* usb.h - the USB side of simulated DS2490s, shared by the two ways of reaching them. */
#ifndef SIMULATOR_USB_H
#define SIMULATOR_USB_H

#include "simulator/ds2490.h"

enum { SIM_USB_VENDOR = 0x04FA, SIM_USB_PRODUCT = 0x2490, SIM_USB_SETTINGS = 4 };
enum { SIM_EP_STATUS = 0x81, SIM_EP_TO_BUS = 0x02, SIM_EP_FROM_BUS = 0x83 };

struct sim_adapter {
    struct sim_usb *usb;
    struct sim_ds2490 chip;
    int number;
    bool plugged, late, silent;
    unsigned generation; /* up by one at each unplugging, which ends every handle */
    const void *owner;   /* who has claimed the interface */
    int setting;
    struct sim_usb_function *function; /* if it is served as one */
};

struct sim_usb {
    struct clock *clock;
    struct sim_adapter **adapters;
    int count;
    bool instant;
    uint64_t noise;
    /* Told of each plugging and unplugging. May be NULL. */
    void (*changed)(void *ctx, struct sim_adapter *adapter);
    void *ctx;
};

static inline bool sim_usb_has_endpoint(unsigned endpoint)
{
    return endpoint == SIM_EP_STATUS || endpoint == SIM_EP_TO_BUS || endpoint == SIM_EP_FROM_BUS;
}

/* The device descriptor, and then its whole configuration. */
enum { SIM_USB_DESCRIPTORS_SIZE = 18 + 129 };

void sim_usb_descriptors(uint8_t bytes[SIM_USB_DESCRIPTORS_SIZE]);

/* How long after its submission a transfer is first attempted. */
double sim_adapter_latency(const struct sim_adapter *adapter, const struct usb_transfer *transfer);

/* Goes on from transfer->actual. False if the adapter is not ready, so that the host must try
 * again; otherwise the transfer is over, with *status. */
bool sim_adapter_attempt(struct sim_adapter *adapter, struct usb_transfer *transfer,
                         enum usb_status *status);

#endif
