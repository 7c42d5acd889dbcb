/* libusb adds and removes descriptors on whichever thread opens or closes a device, and libuv
 * handles belong to the loop's thread. So the descriptors go into an epoll set, which any thread
 * may change, and the loop watches that set. */
#include "drivers/link/usb_host.h"

#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/text.h"
#include "lib/work_queue.h"

enum { MAX_PORT_DEPTH = 7 };

struct usb_host {
    uv_loop_t *loop;
    uv_poll_t poll;
    int epoll; /* -1 if there is none */
    int holders, transfers;
    pthread_mutex_t starting;
    _Atomic(libusb_context *) context;
    struct work exit_job;
};

static void watch(int fd, short events, void *ctx)
{
    struct epoll_event event = { .events = (events & POLLIN ? EPOLLIN : 0) |
                                           (events & POLLOUT ? EPOLLOUT : 0) };

    epoll_ctl(((struct usb_host *)ctx)->epoll, EPOLL_CTL_ADD, fd, &event);
}

static void unwatch(int fd, void *ctx)
{
    epoll_ctl(((struct usb_host *)ctx)->epoll, EPOLL_CTL_DEL, fd, NULL);
}

static void on_events(uv_poll_t *poll, int status, int events)
{
    struct usb_host *host = poll->data;
    struct timeval no_wait = { 0 };

    (void)status, (void)events;
    libusb_handle_events_timeout(host->context, &no_wait);
}

/* Timeouts need no timer of ours: on Linux one of the descriptors is libusb's own. */
static void start(struct usb_host *host)
{
    libusb_context *context;

    if (host->epoll < 0 || libusb_init(&context) != 0)
        return;

    const struct libusb_pollfd **fds = libusb_get_pollfds(context);
    if (!fds || !libusb_pollfds_handle_timeouts(context)) {
        libusb_free_pollfds(fds);
        libusb_exit(context);
        return;
    }
    host->context = context;
    libusb_set_pollfd_notifiers(context, watch, unwatch, host);
    for (size_t i = 0; fds[i]; i++)
        watch(fds[i]->fd, fds[i]->events, host);
    libusb_free_pollfds(fds);
}

libusb_context *usb_host_context(struct usb_host *host)
{
    pthread_mutex_lock(&host->starting);
    if (!host->context)
        start(host);
    pthread_mutex_unlock(&host->starting);
    return host->context;
}

struct usb_host *usb_host_new(uv_loop_t *loop)
{
    struct usb_host *host = alloc_array(1, sizeof *host);

    host->loop = loop;
    host->holders = 1;
    pthread_mutex_init(&host->starting, NULL);
    host->epoll = epoll_create1(EPOLL_CLOEXEC);
    if (host->epoll >= 0 && uv_poll_init(loop, &host->poll, host->epoll) < 0) {
        close(host->epoll);
        host->epoll = -1;
    }
    if (host->epoll >= 0) {
        host->poll.data = host;
        uv_poll_start(&host->poll, UV_READABLE, on_events);
        uv_unref((uv_handle_t *)&host->poll);
    }
    return host;
}

void usb_host_count_transfer(struct usb_host *host, int change)
{
    host->transfers += change;
    if (host->transfers > 0)
        uv_ref((uv_handle_t *)&host->poll);
    else
        uv_unref((uv_handle_t *)&host->poll);
}

void usb_host_hold(struct usb_host *host)
{
    host->holders++;
}

static void stop_libusb(void *ctx)
{
    struct usb_host *host = ctx;

    if (host->context)
        libusb_exit(host->context);
    close(host->epoll);
}

static void free_host(void *ctx)
{
    struct usb_host *host = ctx;

    pthread_mutex_destroy(&host->starting);
    free(host);
}

static void on_closed(uv_handle_t *handle)
{
    struct usb_host *host = handle->data;
    struct work_queue *worker = work_queue_new_serial(host->loop);

    host->exit_job = (struct work){ .run = stop_libusb, .done = free_host, .ctx = host };
    work_queue_submit(worker, &host->exit_job);
    work_queue_release(worker, WORK_QUEUE_PATIENCE);
}

void usb_host_release(struct usb_host *host)
{
    if (--host->holders > 0)
        return;
    if (host->epoll >= 0)
        uv_close((uv_handle_t *)&host->poll, on_closed);
    else
        free_host(host);
}

static bool matches(libusb_device *device, uint16_t vendor, uint16_t product)
{
    struct libusb_device_descriptor identity;
    struct libusb_config_descriptor *config;

    if (libusb_get_device_descriptor(device, &identity) != 0 || identity.idVendor != vendor ||
        identity.idProduct != product)
        return false;
    if (libusb_get_config_descriptor(device, 0, &config) != 0)
        return true;

    bool input_device = config->bNumInterfaces > 0 && config->interface[0].num_altsetting > 0 &&
                        config->interface[0].altsetting[0].bInterfaceClass == LIBUSB_CLASS_HID;
    libusb_free_config_descriptor(config);
    return !input_device;
}

/* By socket, which unlike the address is the same after a replug. */
static int compare_places(const void *a, const void *b)
{
    libusb_device *devices[2] = { *(libusb_device *const *)a, *(libusb_device *const *)b };
    uint8_t places[2][1 + MAX_PORT_DEPTH] = { 0 };

    for (int i = 0; i < 2; i++) {
        places[i][0] = libusb_get_bus_number(devices[i]);
        libusb_get_port_numbers(devices[i], places[i] + 1, MAX_PORT_DEPTH);
    }
    return memcmp(places[0], places[1], sizeof places[0]);
}

size_t usb_list_devices(libusb_context *context, uint16_t vendor, uint16_t product,
                        libusb_device ***list)
{
    ssize_t all = libusb_get_device_list(context, list);
    size_t count = 0;

    if (all < 0) {
        *list = NULL;
        return 0;
    }
    for (libusb_device **each = *list; *each; each++) {
        libusb_device *device = *each;
        if (matches(device, vendor, product)) {
            *each = (*list)[count];
            (*list)[count++] = device;
        }
    }
    qsort(*list, count, sizeof **list, compare_places);
    return count;
}

void usb_node_path(libusb_device *device, char path[USB_NODE_SIZE])
{
    text_print(path, USB_NODE_SIZE, "/dev/bus/usb/%03d/%03d", libusb_get_bus_number(device),
               libusb_get_device_address(device));
}
