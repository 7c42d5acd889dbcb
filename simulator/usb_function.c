/* usb_function.c - the standard requests of any USB device, and the DS2490 as one. */
#include "simulator/usb_function.h"

#include <string.h>

#include "lib/alloc.h"

enum { GET_STATUS = 0, CLEAR_FEATURE = 1, SET_FEATURE = 3, GET_DESCRIPTOR = 6 };
enum { DEVICE = 1, CONFIGURATION = 2, STRING = 3 };

enum usb_status sim_usb_give(struct usb_transfer *transfer, const void *bytes, size_t length)
{
    transfer->actual = length < transfer->length ? length : transfer->length;
    memcpy(transfer->data, bytes, transfer->actual);
    return USB_OK;
}

static enum usb_status give_string(const struct sim_usb_function *function,
                                   struct usb_transfer *transfer, unsigned number)
{
    static const uint8_t english[] = { 4, STRING, 0x09, 0x04 };
    uint8_t bytes[2 + 2 * sizeof function->strings[0]] = { 2, STRING };

    if (number == 0)
        return sim_usb_give(transfer, english, sizeof english);
    if (number > SIM_USB_STRINGS || !function->strings[number - 1][0])
        return USB_STALLED;
    for (const char *at = function->strings[number - 1]; *at; at++, bytes[0] += 2)
        bytes[bytes[0]] = (uint8_t)*at;
    return sim_usb_give(transfer, bytes, bytes[0]);
}

enum usb_status sim_usb_standard_request(const struct sim_usb_function *function,
                                         struct usb_transfer *transfer)
{
    int kind = transfer->request == GET_DESCRIPTOR ? transfer->value >> 8 : 0;

    if (transfer->request == GET_STATUS)
        return sim_usb_give(transfer, (uint8_t[]){ 0, 0 }, 2);
    if (transfer->request == CLEAR_FEATURE || transfer->request == SET_FEATURE)
        return USB_OK;
    if (kind == DEVICE)
        return sim_usb_give(transfer, function->descriptors, SIM_DEVICE_DESCRIPTOR_SIZE);
    if (kind == CONFIGURATION)
        return sim_usb_give(transfer, function->descriptors + SIM_DEVICE_DESCRIPTOR_SIZE,
                            function->descriptors_size - SIM_DEVICE_DESCRIPTOR_SIZE);
    return kind == STRING ? give_string(function, transfer, transfer->value & 0xFF) : USB_STALLED;
}

struct ds2490 {
    struct sim_usb_function function;
    struct sim_adapter *adapter;
};

static struct sim_adapter *adapter_of(struct sim_usb_function *function)
{
    return ((struct ds2490 *)function)->adapter;
}

static bool reset(struct sim_usb_function *function, bool powered)
{
    struct sim_adapter *adapter = adapter_of(function);

    adapter->setting = 0;
    adapter->function = powered ? function : NULL;
    sim_ds2490_start(&adapter->chip, adapter->chip.wire, adapter->usb->instant);
    return adapter->plugged;
}

static bool choose_setting(struct sim_usb_function *function, int setting)
{
    if (setting < SIM_USB_SETTINGS)
        adapter_of(function)->setting = setting;
    return setting < SIM_USB_SETTINGS;
}

static double latency(struct sim_usb_function *function, const struct usb_transfer *transfer)
{
    return sim_adapter_latency(adapter_of(function), transfer);
}

static bool attempt(struct sim_usb_function *function, struct usb_transfer *transfer,
                    enum usb_status *status)
{
    return sim_adapter_attempt(adapter_of(function), transfer, status);
}

static void on_changed(void *ctx, struct sim_adapter *adapter)
{
    (void)ctx;
    if (adapter->function && adapter->function->host)
        adapter->function->replugged(adapter->function->host);
}

struct sim_usb_function *sim_ds2490_function(struct sim_adapter *adapter)
{
    static const struct sim_usb_function_ops ops = { reset, choose_setting, latency, attempt };
    struct ds2490 *ds2490 = alloc_array(1, sizeof *ds2490);

    ds2490->function.ops = &ops;
    ds2490->function.descriptors_size = SIM_USB_DESCRIPTORS_SIZE;
    sim_usb_descriptors(ds2490->function.descriptors);
    ds2490->adapter = adapter;
    adapter->usb->changed = on_changed;
    return &ds2490->function;
}
