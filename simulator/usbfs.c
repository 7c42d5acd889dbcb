#include "simulator/usbfs.h"

#include <errno.h>
#include <glob.h>
#include <linux/usbdevice_fs.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/alloc.h"

enum { SETUP_SIZE = 8, MAX_BUFFER = 65536, CAPABILITIES = 0x1F };

static const double RETRY_TIME = 1e-3;

static struct usbdevfs_urb *urb_of(const struct sim_usbfs_request *request)
{
    return (struct usbdevfs_urb *)(void *)request->argument->data;
}

static UMockdevIoctlData *resolve(UMockdevIoctlData *data, size_t offset, size_t length)
{
    GError *error = NULL;
    UMockdevIoctlData *target = umockdev_ioctl_data_resolve(data, offset, length, &error);

    g_clear_error(&error);
    return target;
}

struct sim_usbfs_request *sim_usbfs_fetch(UMockdevIoctlClient *client)
{
    struct sim_usbfs_request *request = alloc_array(1, sizeof *request);
    UMockdevIoctlData *pointer = umockdev_ioctl_client_get_arg(client);

    request->client = g_object_ref(client);
    request->code = umockdev_ioctl_client_get_request(client);
    memcpy(&request->address, pointer->data, sizeof request->address);
    if (_IOC_TYPE(request->code) == 'U' && _IOC_SIZE(request->code) > 0 && request->address)
        request->argument = resolve(pointer, 0, _IOC_SIZE(request->code));

    if (request->code == USBDEVFS_SUBMITURB && request->argument) {
        int length = urb_of(request)->buffer_length;
        if (length > 0 && length <= MAX_BUFFER)
            request->buffer =
                resolve(request->argument, offsetof(struct usbdevfs_urb, buffer), length);
    }
    return request;
}

static void release(struct sim_usbfs_request *request)
{
    g_clear_object(&request->buffer);
    g_clear_object(&request->argument);
    g_object_unref(request->client);
    free(request);
}

void sim_usbfs_refuse(struct sim_usbfs_request *request, int errnum)
{
    umockdev_ioctl_client_complete(request->client, -1, errnum);
    release(request);
}

static void finish(struct sim_usbfs_request *request, int errnum)
{
    urb_of(request)->status = -errnum;
    urb_of(request)->actual_length = (int)request->transfer.actual;
    request->finished = true;
}

static void drop_claim(struct sim_usbfs_node *node)
{
    g_clear_object(&node->owner);
    node->adapter->setting = 0;
}

/* How many descriptors of the node are open, the simulator's own among them. */
static size_t count_openings(const struct sim_usbfs_node *node)
{
    struct stat fifo, other;
    glob_t found;
    size_t count = 0;

    if (fstat(node->fifo, &fifo) != 0 || glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &found) != 0)
        return SIZE_MAX;
    for (size_t i = 0; i < found.gl_pathc; i++)
        count += stat(found.gl_pathv[i], &other) == 0 && other.st_dev == fifo.st_dev &&
                 other.st_ino == fifo.st_ino;
    globfree(&found);
    return count;
}

/* umockdev goes on calling a client connected if it was killed in the middle of a request. Such an
 * owner shows when nobody but the simulator and a newcomer has the node open. */
static const UMockdevIoctlClient *dead_owner(const struct sim_usbfs_request *asking)
{
    const struct sim_usbfs_node *node = asking->node;

    return node && node->owner && node->owner != asking->client && count_openings(node) <= 2
               ? node->owner
               : NULL;
}

static bool has_departed(UMockdevIoctlClient *client, const UMockdevIoctlClient *dead)
{
    return client == dead || !umockdev_ioctl_client_get_connected(client);
}

/* The kernel cleans up after a process that has gone. */
static void forget_departed(struct sim_usbfs *usbfs, const UMockdevIoctlClient *dead)
{
    for (struct sim_usbfs_request **link = &usbfs->urbs; *link;) {
        struct sim_usbfs_request *request = *link;
        if (!has_departed(request->client, dead)) {
            link = &request->next;
        } else {
            *link = request->next;
            release(request);
        }
    }
    for (int i = 0; i < usbfs->node_count; i++)
        if (usbfs->nodes[i].owner && has_departed(usbfs->nodes[i].owner, dead))
            drop_claim(&usbfs->nodes[i]);
}

void sim_usbfs_signal(struct sim_usbfs *usbfs)
{
    for (int i = 0; i < usbfs->node_count; i++) {
        struct sim_usbfs_node *node = &usbfs->nodes[i];
        bool ready = !node->path[0];
        char byte = 0;

        for (struct sim_usbfs_request *urb = usbfs->urbs; urb && !ready; urb = urb->next)
            ready = urb->node == node && urb->finished;
        if (node->blocked == ready && node->fifo >= 0 &&
            (ready ? read(node->fifo, &byte, 1) : write(node->fifo, &byte, 1)) == 1)
            node->blocked = !ready;
    }
}

static void carry_urbs(void *ctx)
{
    static const int errors[] = {
        [USB_STALLED] = EPIPE, [USB_OVERFLOW] = EOVERFLOW, [USB_FAILED] = EPROTO
    };
    struct sim_usbfs *usbfs = ctx;
    struct clock *clock = usbfs->usb->clock;
    double now = clock_now(clock), next = INFINITY;

    forget_departed(usbfs, NULL);
    for (struct sim_usbfs_request *urb = usbfs->urbs; urb; urb = urb->next) {
        enum usb_status status;

        if (!urb->finished && urb->due <= now) {
            urb->due = now + RETRY_TIME;
            if (sim_adapter_attempt(urb->node->adapter, &urb->transfer, &status))
                finish(urb, errors[status]);
        }
        if (!urb->finished)
            next = fmin(next, urb->due);
    }
    usbfs->timer.fire = carry_urbs;
    usbfs->timer.ctx = usbfs;
    if (isfinite(next))
        timer_start_at(clock, &usbfs->timer, next);
    sim_usbfs_signal(usbfs);
}

/* The functions from here on return 0 or an errno. */
static int claim(struct sim_usbfs_node *node, UMockdevIoctlClient *client, unsigned interface)
{
    if (interface != 0)
        return ENOENT;
    if (node->kernel_driver || (node->owner && node->owner != client))
        return EBUSY;
    if (!node->owner)
        node->owner = g_object_ref(client);
    return 0;
}

static int describe_transfer(struct sim_usbfs_request *request)
{
    const struct usbdevfs_urb *urb = urb_of(request);
    struct usb_transfer *transfer = &request->transfer;
    /* An empty transfer still needs somewhere to point. */
    uint8_t *data = request->buffer ? request->buffer->data : request->argument->data;
    size_t length = request->buffer ? request->buffer->data_len : 0;

    if (length != (size_t)urb->buffer_length)
        return EINVAL;
    if (urb->type == USBDEVFS_URB_TYPE_CONTROL) {
        if (length < SETUP_SIZE)
            return EINVAL;
        *transfer = (struct usb_transfer){ .type = USB_CONTROL,
                                           .request_type = data[0],
                                           .request = data[1],
                                           .value = data[2] | data[3] << 8,
                                           .index = data[4] | data[5] << 8 };
        return 0;
    }
    if (!sim_usb_has_endpoint(urb->endpoint))
        return ENOENT;
    if (urb->type != USBDEVFS_URB_TYPE_BULK && urb->endpoint != SIM_EP_STATUS)
        return EINVAL;
    *transfer = (struct usb_transfer){
        .type = urb->endpoint == SIM_EP_STATUS ? USB_INTERRUPT : USB_BULK,
        .endpoint = urb->endpoint,
        .data = data,
        .length = length,
    };
    return claim(request->node, request->client, 0);
}

static int submit(struct sim_usbfs *usbfs, struct sim_usbfs_request *request)
{
    struct sim_usbfs_request **link = &usbfs->urbs;
    int errnum = describe_transfer(request);

    if (errnum)
        return errnum;
    request->due = clock_now(usbfs->usb->clock) +
                   sim_adapter_latency(request->node->adapter, &request->transfer);
    while (*link)
        link = &(*link)->next;
    *link = request;
    request->next = NULL;
    return 0;
}

static int reap(struct sim_usbfs *usbfs, struct sim_usbfs_request *request)
{
    for (struct sim_usbfs_request **link = &usbfs->urbs; *link; link = &(*link)->next) {
        struct sim_usbfs_request *urb = *link;
        if (urb->client == request->client && urb->finished) {
            umockdev_ioctl_data_set_ptr(request->argument, 0, urb->argument);
            *link = urb->next;
            release(urb);
            return 0;
        }
    }
    return request->node ? EAGAIN : ENODEV;
}

static int discard(struct sim_usbfs *usbfs, const struct sim_usbfs_request *request)
{
    for (struct sim_usbfs_request *urb = usbfs->urbs; urb; urb = urb->next) {
        if (urb->client == request->client && urb->argument->client_addr == request->address &&
            !urb->finished) {
            finish(urb, ENOENT);
            return 0;
        }
    }
    return EINVAL;
}

static int name_driver(const struct sim_usbfs_node *node, struct usbdevfs_getdriver *answer)
{
    if (!node->kernel_driver && !node->owner)
        return ENODATA;
    g_strlcpy(answer->driver, node->owner ? "usbfs" : "DS9490R", sizeof answer->driver);
    return 0;
}

static int bind_driver(struct sim_usbfs_node *node, const struct usbdevfs_ioctl *order)
{
    bool bind = order->ioctl_code == (int)USBDEVFS_CONNECT;

    if (!bind && order->ioctl_code != (int)USBDEVFS_DISCONNECT)
        return ENOTTY;
    if (node->owner)
        return EBUSY;
    if (node->kernel_driver == bind)
        return bind ? EBUSY : ENODATA;
    node->kernel_driver = bind;
    return 0;
}

static int select_setting(struct sim_usbfs_node *node, UMockdevIoctlClient *client,
                          const struct usbdevfs_setinterface *order)
{
    int errnum = claim(node, client, order->interface);

    if (errnum)
        return errnum;
    if (order->altsetting >= SIM_USB_SETTINGS)
        return EINVAL;
    node->adapter->setting = (int)order->altsetting;
    return 0;
}

static int configure(struct sim_usbfs_node *node, const struct sim_usbfs_request *request)
{
    void *argument = request->argument->data;
    unsigned *number = argument;

    switch (request->code) {
    case USBDEVFS_GET_CAPABILITIES:
        *number = CAPABILITIES;
        return 0;
    case USBDEVFS_GETDRIVER:
        return name_driver(node, argument);
    case USBDEVFS_IOCTL:
        return bind_driver(node, argument);
    case USBDEVFS_DISCONNECT_CLAIM:
        node->kernel_driver = false;
        return claim(node, request->client, *number);
    case USBDEVFS_CLAIMINTERFACE:
        return claim(node, request->client, *number);
    case USBDEVFS_RELEASEINTERFACE:
        if (node->owner != request->client)
            return EINVAL;
        drop_claim(node);
        return 0;
    case USBDEVFS_SETCONFIGURATION:
        return node->kernel_driver || node->owner ? EBUSY : *number == 1 ? 0 : EINVAL;
    case USBDEVFS_SETINTERFACE:
        return select_setting(node, request->client, argument);
    case USBDEVFS_CLEAR_HALT:
        return sim_usb_has_endpoint(*number) ? claim(node, request->client, 0) : ENOENT;
    default:
        return ENOTTY;
    }
}

static int perform(struct sim_usbfs *usbfs, struct sim_usbfs_request *request)
{
    if (request->code == USBDEVFS_REAPURBNDELAY && request->argument)
        return reap(usbfs, request);
    if (!request->node)
        return ENODEV;
    if (request->code == USBDEVFS_DISCARDURB)
        return discard(usbfs, request);
    if (request->code == USBDEVFS_RESET)
        return 0;
    if (!request->argument)
        return ENOTTY;
    return request->code == USBDEVFS_SUBMITURB ? submit(usbfs, request)
                                               : configure(request->node, request);
}

void sim_usbfs_serve(struct sim_usbfs *usbfs, struct sim_usbfs_request *request)
{
    UMockdevIoctlClient *client = g_object_ref(request->client);
    const char *path = umockdev_ioctl_client_get_devnode(client);

    for (int i = 0; i < usbfs->node_count; i++)
        if (strcmp(usbfs->nodes[i].path, path) == 0)
            request->node = &usbfs->nodes[i];

    forget_departed(usbfs, dead_owner(request));

    int errnum = perform(usbfs, request);
    if (errnum || request->code != USBDEVFS_SUBMITURB)
        release(request);
    /* Before the answer, after which umockdev's thread reads the URB and the client polls. */
    carry_urbs(usbfs);
    umockdev_ioctl_client_complete(client, errnum ? -1 : 0, errnum);
    g_object_unref(client);
}

void sim_usbfs_disconnect(struct sim_usbfs *usbfs, struct sim_usbfs_node *node)
{
    for (struct sim_usbfs_request *urb = usbfs->urbs; urb; urb = urb->next) {
        if (urb->node != node)
            continue;
        if (!urb->finished)
            finish(urb, ESHUTDOWN);
        urb->node = NULL;
    }
    drop_claim(node);
    node->path[0] = '\0';
    sim_usbfs_signal(usbfs);
}

void sim_usbfs_destroy(struct sim_usbfs *usbfs)
{
    timer_stop(usbfs->usb->clock, &usbfs->timer);
    while (usbfs->urbs) {
        struct sim_usbfs_request *urb = usbfs->urbs;
        usbfs->urbs = urb->next;
        release(urb);
    }
    free(usbfs->nodes);
}
