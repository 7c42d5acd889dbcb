/* Simulated DS2490s behind drivers/link/usb.h, at one timer a transfer. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/noise.h"
#include "simulator/usb.h"

static const double OPEN_TIME = 2e-3, RETRY_TIME = 1e-3, SILENT_RETRY_TIME = 0.1;
enum { COMMUNICATION = 1, STALE_STATUS_ODDS = 64 };

struct handle {
    struct usb_device device;
    struct sim_usb *usb;
    struct timer timer;

    struct usb_target target;
    void (*opened)(void *ctx, enum usb_open_status status, const struct error *err);
    void *ctx;

    struct sim_adapter *adapter;
    unsigned generation;
    struct usb_transfer *transfer;
    double deadline;
    bool too_late;
    /* The status from before the last command, which the next poll now and then still gets. */
    uint8_t stale[32];
    size_t stale_length;
};

static bool is_connected(const struct handle *handle)
{
    return handle->adapter && handle->adapter->generation == handle->generation;
}

static struct sim_adapter *find(const struct sim_usb *usb, const struct usb_target *target)
{
    int index = target->index;

    if (target->vendor != SIM_USB_VENDOR || target->product != SIM_USB_PRODUCT)
        return NULL;
    for (int i = 0; i < usb->count; i++)
        if (usb->adapters[i]->plugged && index-- == 0)
            return usb->adapters[i];
    return NULL;
}

static enum usb_open_status claim(struct handle *handle, struct error *err)
{
    const struct usb_target *target = &handle->target;
    struct sim_adapter *adapter = find(handle->usb, target);

    if (!adapter) {
        error_set(err, ERROR_FAILED, "no USB device %04x:%04x is plugged in", target->vendor,
                  target->product);
        error_remedy(err, "Plug the adapter in.");
        return USB_NO_SUCH_DEVICE;
    }
    if (adapter->owner) {
        error_set(err, ERROR_FAILED, "the USB device is in use");
        error_remedy(err, "Close the program that holds it.");
        return USB_IN_USE;
    }
    if (target->configuration != 1 || target->interface != 0 || target->alternate < 0 ||
        target->alternate >= SIM_USB_SETTINGS) {
        error_set(err, ERROR_FAILED, "the USB device has no such interface or setting");
        return USB_REFUSED;
    }
    adapter->owner = handle;
    adapter->setting = target->alternate;
    handle->adapter = adapter;
    handle->generation = adapter->generation;
    return USB_OPENED;
}

static void finish_opening(void *ctx)
{
    struct handle *handle = ctx;
    struct error err;
    enum usb_open_status status = claim(handle, &err);

    handle->opened(handle->ctx, status, status == USB_OPENED ? NULL : &err);
}

static bool is_at_rest(const struct sim_ds2490 *chip)
{
    return !chip->active.word && chip->queued == 0 && chip->result_count == 0;
}

static bool attempt(struct handle *handle, enum usb_status *status)
{
    struct usb_transfer *transfer = handle->transfer;
    struct sim_adapter *adapter = handle->adapter;
    size_t stale_length = handle->stale_length;

    handle->stale_length = 0;
    if (stale_length > 0 && transfer->type == USB_INTERRUPT && transfer->length >= stale_length) {
        memcpy(transfer->data, handle->stale, stale_length);
        transfer->actual = stale_length;
        *status = USB_OK;
        return true;
    }
    if (transfer->type == USB_CONTROL && transfer->request == COMMUNICATION && !adapter->silent &&
        noise_one_in(&handle->usb->noise, STALE_STATUS_ODDS) && is_at_rest(&adapter->chip))
        handle->stale_length =
            sim_ds2490_status(&adapter->chip, clock_now(handle->usb->clock), handle->stale);
    return sim_adapter_attempt(adapter, transfer, status);
}

static void carry(void *ctx)
{
    struct handle *handle = ctx;
    struct clock *clock = handle->usb->clock;
    enum usb_status status = USB_GONE;

    if (is_connected(handle)) {
        bool over = attempt(handle, &status);
        if (!over && clock_now(clock) < handle->deadline) {
            double pause = handle->adapter->silent ? SILENT_RETRY_TIME : RETRY_TIME;
            timer_start_at(clock, &handle->timer, fmin(clock_now(clock) + pause, handle->deadline));
            return;
        }
        /* A late adapter has acted, although the host gave up on it. */
        if (!over || handle->too_late)
            status = USB_TIMED_OUT;
    }
    handle->transfer->done(handle->transfer, status);
}

static void submit(struct usb_device *device, struct usb_transfer *transfer)
{
    struct handle *handle = (struct handle *)device;
    double now = clock_now(handle->usb->clock);
    double due = now + (is_connected(handle) ? sim_adapter_latency(handle->adapter, transfer) : 0);

    transfer->actual = 0;
    handle->transfer = transfer;
    handle->deadline = transfer->timeout > 0 ? now + transfer->timeout : INFINITY;
    handle->too_late = due > handle->deadline;
    handle->timer.fire = carry;
    timer_start_at(handle->usb->clock, &handle->timer, handle->too_late ? handle->deadline : due);
}

static void close_handle(struct usb_device *device)
{
    struct handle *handle = (struct handle *)device;

    timer_stop(handle->usb->clock, &handle->timer);
    if (is_connected(handle))
        handle->adapter->owner = NULL;
    handle->adapter = NULL;
    handle->stale_length = 0;
}

static void open_handle(struct usb_device *device, const struct usb_target *target,
                        void (*opened)(void *ctx, enum usb_open_status status,
                                       const struct error *err),
                        void *ctx)
{
    struct handle *handle = (struct handle *)device;

    close_handle(device);
    handle->target = *target;
    handle->opened = opened;
    handle->ctx = ctx;
    handle->timer.fire = finish_opening;
    timer_start(handle->usb->clock, &handle->timer, OPEN_TIME);
}

static void destroy(struct usb_device *device)
{
    close_handle(device);
    free(device);
}

struct usb_device *sim_usb_new_device(struct sim_usb *usb)
{
    static const struct usb_ops ops = {
        .open = open_handle, .submit = submit, .close = close_handle, .destroy = destroy
    };
    struct handle *handle = alloc_array(1, sizeof *handle);

    handle->device.ops = &ops;
    handle->usb = usb;
    handle->timer.ctx = handle;
    return &handle->device;
}
