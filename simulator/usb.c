#include "simulator/usb.h"

#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"

enum { VENDOR_OUT = 0x40 };

static const double TRANSFER_TIME = 0.25e-3, FAST_POLL = 1e-3, SLOW_POLL = 10e-3, LATENESS = 2;

struct sim_usb *sim_usb_new(struct clock *clock)
{
    struct sim_usb *usb = alloc_array(1, sizeof *usb);

    usb->clock = clock;
    return usb;
}

void sim_usb_free(struct sim_usb *usb)
{
    if (!usb)
        return;
    for (int i = 0; i < usb->count; i++)
        free(usb->adapters[i]);
    free(usb->adapters);
    free(usb);
}

void sim_usb_set_instant(struct sim_usb *usb, bool instant)
{
    usb->instant = instant;
    for (int i = 0; i < usb->count; i++)
        usb->adapters[i]->chip.instant = instant;
}

static void set_plugged(struct sim_adapter *adapter, bool plugged)
{
    struct sim_usb *usb = adapter->usb;

    if (adapter->plugged == plugged)
        return;
    adapter->plugged = plugged;
    adapter->generation += !plugged;
    adapter->owner = NULL;
    adapter->setting = 0;
    sim_ds2490_start(&adapter->chip, adapter->chip.wire, usb->instant);
    if (usb->changed)
        usb->changed(usb->ctx, adapter);
}

int sim_usb_plug(struct sim_usb *usb, struct sim_wire *wire)
{
    struct sim_adapter *adapter = alloc_array(1, sizeof *adapter);

    *adapter = (struct sim_adapter){ .usb = usb, .number = usb->count, .plugged = true };
    sim_ds2490_start(&adapter->chip, wire, usb->instant);
    usb->adapters = alloc_resize(usb->adapters, usb->count + 1, sizeof *usb->adapters);
    usb->adapters[usb->count++] = adapter;
    return adapter->number;
}

bool sim_usb_fault(struct sim_usb *usb, int number, const char *fault, bool present)
{
    if (number < 0 || number >= usb->count)
        return false;

    struct sim_adapter *adapter = usb->adapters[number];
    if (strcmp(fault, "dropped") == 0) {
        set_plugged(adapter, !present);
    } else if (strcmp(fault, "late") == 0) {
        adapter->late = present;
    } else if (strcmp(fault, "silent") == 0) {
        adapter->silent = present;
    } else if (strcmp(fault, "power-cycle") != 0) {
        return false;
    } else if (present && adapter->plugged) {
        set_plugged(adapter, false);
        set_plugged(adapter, true);
    }
    return true;
}

void sim_usb_descriptors(uint8_t bytes[SIM_USB_DESCRIPTORS_SIZE])
{
    /* clang-format off */
    static const uint8_t head[] = {
        18, 1, 0x00, 0x01, 0xFF, 0, 0, 8, 0xFA, 0x04, 0x90, 0x24, 0x02, 0x00, 0, 0, 0, 1,
        9, 2, 129, 0, 1, 1, 0, 0xE0, 50,
    };

    memcpy(bytes, head, sizeof head);
    bytes += sizeof head;
    for (int setting = 0; setting < SIM_USB_SETTINGS; setting++) {
        bool fast = setting == SIM_USB_SETTINGS - 1;
        const uint8_t interface[] = {
            9, 4, 0, (uint8_t)setting, 3, 0xFF, 0, 0, 0,
            7, 5, SIM_EP_STATUS, 3, 32, 0, fast ? 1 : 10,
            7, 5, SIM_EP_TO_BUS, 2, fast ? 64 : 16, 0, 0,
            7, 5, SIM_EP_FROM_BUS, 2, fast ? 64 : 16, 0, 0,
        };
        /* clang-format on */

        memcpy(bytes, interface, sizeof interface);
        bytes += sizeof interface;
    }
}

double sim_adapter_latency(const struct sim_adapter *adapter, const struct usb_transfer *transfer)
{
    if (adapter->late)
        return LATENESS;
    if (adapter->usb->instant)
        return 0;
    if (transfer->type != USB_INTERRUPT)
        return TRANSFER_TIME;
    return adapter->setting == SIM_USB_SETTINGS - 1 ? FAST_POLL : SLOW_POLL;
}

/* A packet that is longer than the request is an error, and is gone all the same. */
static enum usb_status deliver(struct usb_transfer *transfer, size_t length)
{
    transfer->actual = length <= transfer->length ? length : 0;
    return length <= transfer->length ? USB_OK : USB_OVERFLOW;
}

static enum usb_status poll_status(struct sim_ds2490 *chip, double now,
                                   struct usb_transfer *transfer)
{
    uint8_t packet[32];
    enum usb_status status = deliver(transfer, sim_ds2490_status(chip, now, packet));

    if (transfer->actual > 0)
        memcpy(transfer->data, packet, transfer->actual);
    return status;
}

bool sim_adapter_attempt(struct sim_adapter *adapter, struct usb_transfer *transfer,
                         enum usb_status *status)
{
    struct sim_ds2490 *chip = &adapter->chip;
    double now = clock_now(adapter->usb->clock);

    if (adapter->silent)
        return false;

    *status = USB_OK;
    if (transfer->type == USB_CONTROL) {
        if (transfer->request_type != VENDOR_OUT ||
            !sim_ds2490_request(chip, now, transfer->request, transfer->value, transfer->index))
            *status = USB_STALLED;
    } else if (transfer->type == USB_INTERRUPT && transfer->endpoint == SIM_EP_STATUS) {
        *status = poll_status(chip, now, transfer);
    } else if (transfer->type == USB_BULK && transfer->endpoint == SIM_EP_TO_BUS) {
        transfer->actual += sim_ds2490_write(chip, now, transfer->data + transfer->actual,
                                             transfer->length - transfer->actual);
        return transfer->actual == transfer->length;
    } else if (transfer->type == USB_BULK && transfer->endpoint == SIM_EP_FROM_BUS) {
        size_t held = sim_ds2490_read(chip, now, transfer->data, transfer->length);
        *status = deliver(transfer, held);
        return held > 0;
    } else if (transfer->type != USB_CLEAR_HALT || !sim_usb_has_endpoint(transfer->endpoint)) {
        *status = USB_FAILED;
    }
    return true;
}
