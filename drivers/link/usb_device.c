/* A real USB device. Transfers are asynchronous; a worker makes libusb's blocking calls. */
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/link/sysfs.h"
#include "drivers/link/system_links.h"
#include "drivers/link/usb_host.h"
#include "lib/alloc.h"
#include "lib/work_queue.h"

/* One opening of the device. Once abandoned, it lives on until libusb is done with it. */
struct claim {
    struct system_usb *device;
    atomic_bool abandoned;
    struct work open_job, transfer_job, close_job;
    struct usb_target target;
    void (*opened)(void *ctx, enum usb_open_status status, const struct error *err);
    void *ctx;

    libusb_device_handle *handle;
    bool claimed, kept_by_kernel;
    int result; /* of the worker's last call, or of a refused submission */
    char node[USB_NODE_SIZE];

    struct usb_transfer *request;
    uint8_t halted_endpoint;
    struct libusb_transfer *transfer;
    bool in_flight;
    uint8_t *buffer; /* the caller's may go before a cancelled transfer ends */
    size_t buffer_size;
};

struct system_usb {
    struct usb_device device;
    struct usb_host *host;
    struct work_queue *worker;
    struct claim *claim;
    int holders; /* its user and its claims */
    int cancelling;
    bool destroyed;
};

/* Setting the configuration that is already in force would reset another program's device. */
static int take_interface(struct claim *claim)
{
    const struct usb_target *target = &claim->target;
    int configuration = 0;

    /* Linux 6.1 faults when its DS2760 driver loses a chip that it has taken. */
    claim->kept_by_kernel = sysfs_has_battery_monitor() &&
                            libusb_kernel_driver_active(claim->handle, target->interface) == 1;
    if (claim->kept_by_kernel)
        return LIBUSB_ERROR_BUSY;

    int result = libusb_detach_kernel_driver(claim->handle, target->interface);
    if (result == LIBUSB_ERROR_NO_DEVICE || result == LIBUSB_ERROR_ACCESS)
        return result;
    result = libusb_get_configuration(claim->handle, &configuration);
    if (result == 0 && configuration != target->configuration)
        result = libusb_set_configuration(claim->handle, target->configuration);
    if (result == 0)
        result = libusb_claim_interface(claim->handle, target->interface);
    claim->claimed = result == 0;
    if (result == 0)
        result =
            libusb_set_interface_alt_setting(claim->handle, target->interface, target->alternate);
    return result;
}

static void open_handle(void *ctx)
{
    struct claim *claim = ctx;
    libusb_context *context = claim->abandoned ? NULL : usb_host_context(claim->device->host);
    libusb_device **list;

    if (!context)
        return;
    if ((size_t)claim->target.index <
        usb_list_devices(context, claim->target.vendor, claim->target.product, &list)) {
        libusb_device *found = list[claim->target.index];
        usb_node_path(found, claim->node);
        claim->result = libusb_open(found, &claim->handle);
        if (claim->result == 0)
            claim->result = take_interface(claim);
    }
    libusb_free_device_list(list, 1);
}

/* The kernel's driver is not put back: its DS2760 driver writes to the packs that it finds. */
static void close_handle(void *ctx)
{
    struct claim *claim = ctx;

    if (claim->claimed)
        libusb_release_interface(claim->handle, claim->target.interface);
    if (claim->handle)
        libusb_close(claim->handle);
}

static void release(struct system_usb *self)
{
    if (--self->holders > 0)
        return;
    usb_host_release(self->host);
    free(self);
}

static void free_claim(void *ctx)
{
    struct claim *claim = ctx;

    libusb_free_transfer(claim->transfer);
    release(claim->device);
    free(claim->buffer);
    free(claim);
}

static void close_device(struct usb_device *device)
{
    struct system_usb *self = (struct system_usb *)device;
    struct claim *claim = self->claim;

    if (!claim)
        return;
    self->claim = NULL;
    claim->abandoned = true;
    if (claim->in_flight) {
        self->cancelling++;
        libusb_cancel_transfer(claim->transfer);
    } else {
        work_queue_submit(self->worker, &claim->close_job);
    }
}

static void free_worker_if_unused(struct system_usb *self)
{
    if (self->destroyed && self->cancelling == 0)
        work_queue_release(self->worker, WORK_QUEUE_PATIENCE);
}

static enum usb_open_status explain(const struct claim *claim, struct error *err)
{
    if (!claim->node[0]) {
        error_set(err, ERROR_FAILED, "no USB device %04x:%04x is plugged in", claim->target.vendor,
                  claim->target.product);
        error_remedy(err, "Plug the adapter in; lsusb should then list it.");
        return USB_NO_SUCH_DEVICE;
    }
    if (claim->kept_by_kernel) {
        error_set(err, ERROR_FAILED,
                  "Linux's own driver is using the adapter %s and its pack, and taking them from "
                  "it can crash the kernel",
                  claim->node);
        error_remedy(err,
                     "Leave both plugged in, and reboot the computer. If this comes back, put "
                     "\"blacklist ds2490\" in /etc/modprobe.d/cellbench.conf and reboot again.");
        return USB_REFUSED;
    }
    if (claim->result == LIBUSB_ERROR_BUSY) {
        error_set(err, ERROR_FAILED, "%s is in use by another program", claim->node);
        error_remedy(err, HELD_REMEDY);
        return USB_IN_USE;
    }
    if (claim->result == LIBUSB_ERROR_ACCESS) {
        error_set(err, ERROR_FAILED, "no permission to open %s", claim->node);
        error_remedy(err, UDEV_REMEDY);
    } else {
        error_set(err, ERROR_FAILED, "cannot open %s: %s", claim->node,
                  libusb_strerror(claim->result));
        error_remedy(err, "Plug the adapter in again; the kernel log may say more.");
    }
    return USB_REFUSED;
}

static void on_handle_opened(void *ctx)
{
    struct claim *claim = ctx;
    struct error err;

    if (claim->abandoned)
        return;
    if (claim->claimed && claim->result == 0) {
        claim->opened(claim->ctx, USB_OPENED, NULL);
        return;
    }

    enum usb_open_status status = explain(claim, &err);
    close_device(&claim->device->device);
    claim->opened(claim->ctx, status, &err);
}

static void open_device(struct usb_device *device, const struct usb_target *target,
                        void (*opened)(void *ctx, enum usb_open_status status,
                                       const struct error *err),
                        void *ctx)
{
    struct system_usb *self = (struct system_usb *)device;
    struct claim *claim = alloc_array(1, sizeof *claim);

    close_device(device);
    claim->device = self;
    claim->open_job = (struct work){ .run = open_handle, .done = on_handle_opened, .ctx = claim };
    claim->close_job = (struct work){ .run = close_handle, .done = free_claim, .ctx = claim };
    claim->target = *target;
    claim->opened = opened;
    claim->ctx = ctx;
    claim->transfer = libusb_alloc_transfer(0);
    if (!claim->transfer)
        abort();
    self->claim = claim;
    self->holders++;
    work_queue_submit(self->worker, &claim->open_job);
}

static enum usb_status status_of(enum libusb_transfer_status status)
{
    switch (status) {
    case LIBUSB_TRANSFER_COMPLETED:
        return USB_OK;
    case LIBUSB_TRANSFER_TIMED_OUT:
        return USB_TIMED_OUT;
    case LIBUSB_TRANSFER_STALL:
        return USB_STALLED;
    case LIBUSB_TRANSFER_OVERFLOW:
        return USB_OVERFLOW;
    case LIBUSB_TRANSFER_NO_DEVICE:
        return USB_GONE;
    default:
        return USB_FAILED;
    }
}

static void on_transfer(struct libusb_transfer *transfer)
{
    struct claim *claim = transfer->user_data;
    struct system_usb *self = claim->device;
    struct usb_transfer *request = claim->request;

    claim->in_flight = false;
    usb_host_count_transfer(self->host, -1);
    if (claim->abandoned) {
        work_queue_submit(self->worker, &claim->close_job);
        self->cancelling--;
        free_worker_if_unused(self);
        return;
    }
    request->actual = (size_t)transfer->actual_length;
    if (request->type != USB_CONTROL && request->endpoint & LIBUSB_ENDPOINT_IN && request->actual)
        memcpy(request->data, claim->buffer, request->actual);
    request->done(request, status_of(transfer->status));
}

static void clear_halt(void *ctx)
{
    struct claim *claim = ctx;

    claim->result = libusb_clear_halt(claim->handle, claim->halted_endpoint);
}

static void on_transfer_job(void *ctx)
{
    struct claim *claim = ctx;

    if (claim->abandoned)
        return;
    claim->request->done(claim->request, claim->result == 0                        ? USB_OK
                                         : claim->result == LIBUSB_ERROR_NO_DEVICE ? USB_GONE
                                                                                   : USB_FAILED);
}

static void fill_transfer(struct claim *claim, const struct usb_transfer *request)
{
    unsigned timeout = (unsigned)ceil(request->timeout * 1e3);
    size_t size = request->length + LIBUSB_CONTROL_SETUP_SIZE;

    if (size > claim->buffer_size) {
        claim->buffer = alloc_resize(claim->buffer, size, 1);
        claim->buffer_size = size;
    }
    if (request->type == USB_CONTROL) {
        libusb_fill_control_setup(claim->buffer, request->request_type, request->request,
                                  request->value, request->index, 0);
        libusb_fill_control_transfer(claim->transfer, claim->handle, claim->buffer, on_transfer,
                                     claim, timeout);
        return;
    }
    if (request->endpoint & LIBUSB_ENDPOINT_IN)
        memset(claim->buffer, 0, request->length);
    else
        memcpy(claim->buffer, request->data, request->length);
    libusb_fill_bulk_transfer(claim->transfer, claim->handle, request->endpoint, claim->buffer,
                              (int)request->length, on_transfer, claim, timeout);
    if (request->type == USB_INTERRUPT)
        claim->transfer->type = LIBUSB_TRANSFER_TYPE_INTERRUPT;
}

static void submit(struct usb_device *device, struct usb_transfer *request)
{
    struct system_usb *self = (struct system_usb *)device;
    struct claim *claim = self->claim;

    claim->request = request;
    request->actual = 0;
    claim->transfer_job = (struct work){ .run = NULL, .done = on_transfer_job, .ctx = claim };
    if (request->type == USB_CLEAR_HALT) {
        claim->halted_endpoint = request->endpoint;
        claim->transfer_job.run = clear_halt;
    } else {
        fill_transfer(claim, request);
        claim->result = libusb_submit_transfer(claim->transfer);
        claim->in_flight = claim->result == 0;
    }
    if (claim->in_flight)
        usb_host_count_transfer(self->host, 1);
    else
        work_queue_submit(self->worker, &claim->transfer_job);
}

static void destroy(struct usb_device *device)
{
    struct system_usb *self = (struct system_usb *)device;

    close_device(device);
    self->destroyed = true;
    free_worker_if_unused(self);
    release(self);
}

struct usb_device *usb_device_new(struct system_ports *ports)
{
    static const struct usb_ops ops = { open_device, submit, close_device, destroy };
    struct system_usb *self = alloc_array(1, sizeof *self);

    self->device.ops = &ops;
    self->host = ports->usb_host;
    self->worker = work_queue_new_serial(ports->loop);
    self->holders = 1;
    usb_host_hold(self->host);
    return &self->device;
}
