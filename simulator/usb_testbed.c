#include "simulator/usb_testbed.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/text.h"
#include "simulator/usbfs.h"

enum { FIRST_ADDRESS = 2, LAST_ADDRESS = 127, MAX_ADAPTERS = 100 };

/* Carries requests from umockdev's thread to the loop's. It lives as long as the handler. */
struct mailbox {
    GMutex lock;
    GQueue requests;
    uv_async_t *bell; /* NULL once withdrawn */
};

struct sim_usb_testbed {
    struct sim_usbfs usbfs;
    UMockdevTestbed *testbed;
    UMockdevIoctlBase *handler;
    struct mailbox *mailbox;
    uv_async_t bell;
    int address; /* the last one given out */
};

static gboolean on_ioctl(UMockdevIoctlBase *handler, UMockdevIoctlClient *client, gpointer data)
{
    struct mailbox *mailbox = data;
    struct sim_usbfs_request *request = sim_usbfs_fetch(client);

    (void)handler;
    g_mutex_lock(&mailbox->lock);
    if (mailbox->bell) {
        g_queue_push_tail(&mailbox->requests, request);
        uv_async_send(mailbox->bell);
        request = NULL;
    }
    g_mutex_unlock(&mailbox->lock);
    if (request)
        sim_usbfs_refuse(request, ENODEV);
    return TRUE;
}

static void free_mailbox(gpointer data, GClosure *closure)
{
    struct mailbox *mailbox = data;

    (void)closure;
    g_mutex_clear(&mailbox->lock);
    free(mailbox);
}

static void on_bell(uv_async_t *bell)
{
    struct sim_usb_testbed *published = bell->data;
    struct mailbox *mailbox = published->mailbox;

    g_mutex_lock(&mailbox->lock);
    GQueue requests = mailbox->requests;
    g_queue_init(&mailbox->requests);
    g_mutex_unlock(&mailbox->lock);
    while (!g_queue_is_empty(&requests))
        sim_usbfs_serve(&published->usbfs, g_queue_pop_head(&requests));
}

static void add_descriptors(struct text *text)
{
    uint8_t bytes[SIM_USB_DESCRIPTORS_SIZE];

    sim_usb_descriptors(bytes);
    for (size_t i = 0; i < sizeof bytes; i++)
        text_addf(text, "%02X", bytes[i]);
}

/* As on a real bus, a device that comes back has a new address. */
static void choose_path(struct sim_usb_testbed *published, struct sim_usbfs_node *node)
{
    char path[sizeof node->path];

    for (bool taken = true; taken;) {
        published->address =
            published->address < LAST_ADDRESS ? published->address + 1 : FIRST_ADDRESS;
        text_print(path, sizeof path, "/dev/bus/usb/001/%03d", published->address);
        taken = false;
        for (int i = 0; i < published->usbfs.node_count; i++)
            taken |= strcmp(published->usbfs.nodes[i].path, path) == 0;
    }
    memcpy(node->path, path, sizeof path);
}

static char *place_in_testbed(const struct sim_usb_testbed *published, const char *path)
{
    g_autofree char *root = umockdev_testbed_get_root_dir(published->testbed);

    return g_build_filename(root, path, NULL);
}

/* With room for one page only, a single byte makes a FIFO unwritable. */
static bool make_fifo(struct sim_usb_testbed *published, struct sim_usbfs_node *node,
                      struct error *err)
{
    g_autofree char *place = place_in_testbed(published, node->path);
    g_autofree char *folder = g_path_get_dirname(place);

    if (g_mkdir_with_parents(folder, 0755) != 0 || mkfifo(place, 0666) != 0 ||
        (node->fifo = open(place, O_RDWR | O_NONBLOCK | O_CLOEXEC)) < 0 ||
        fcntl(node->fifo, F_SETPIPE_SZ, 1) < 0)
        return error_set(err, ERROR_FAILED, "cannot make %s: %s", place, strerror(errno));
    node->blocked = false;
    sim_usbfs_signal(&published->usbfs);
    return true;
}

static bool add_node(struct sim_usb_testbed *published, struct sim_usbfs_node *node,
                     struct error *err)
{
    g_autoptr(GError) error = NULL;
    struct text device = { 0 };
    int port = node->adapter->number + 1;

    choose_path(published, node);
    node->kernel_driver = true;
    if (!make_fifo(published, node, err))
        return false;

    text_addf(&device,
              "P: /devices/usb1/1-%d\nE: SUBSYSTEM=usb\nE: DEVTYPE=usb_device\nE: DEVNAME=%s\n"
              "E: BUSNUM=001\nE: DEVNUM=%03d\nA: busnum=1\\n\nA: devnum=%d\\n\nA: speed=12\\n\n"
              "A: idVendor=%04x\\n\nA: idProduct=%04x\\n\nA: bConfigurationValue=1\\n\n"
              "H: descriptors=",
              port, node->path, published->address, published->address, SIM_USB_VENDOR,
              SIM_USB_PRODUCT);
    add_descriptors(&device);
    text_addf(&device, "\n");

    bool ok =
        umockdev_testbed_attach_ioctl(published->testbed, node->path, published->handler, &error) &&
        umockdev_testbed_add_from_string(published->testbed, device.data, &error);
    text_free(&device);
    if (!ok)
        return error_set(err, ERROR_FAILED, "cannot simulate a USB device: %s",
                         error ? error->message : "umockdev refused it");
    node->sys_path = g_strdup_printf("/sys/devices/usb1/1-%d", port);
    return true;
}

static void remove_node(struct sim_usb_testbed *published, struct sim_usbfs_node *node)
{
    if (!node->path[0])
        return;

    g_autofree char *path = g_strdup(node->path);
    g_autofree char *place = place_in_testbed(published, path);

    sim_usbfs_disconnect(&published->usbfs, node);
    if (node->sys_path) {
        umockdev_testbed_uevent(published->testbed, node->sys_path, "remove");
        umockdev_testbed_remove_device(published->testbed, node->sys_path);
        g_clear_pointer(&node->sys_path, g_free);
    }
    umockdev_testbed_detach_ioctl(published->testbed, path, NULL);
    unlink(place);
    if (node->fifo >= 0)
        close(node->fifo);
    node->fifo = -1;
}

static void on_change(void *ctx, struct sim_adapter *adapter)
{
    struct sim_usb_testbed *published = ctx;
    struct error err;

    if (adapter->number >= published->usbfs.node_count)
        return;

    struct sim_usbfs_node *node = &published->usbfs.nodes[adapter->number];
    remove_node(published, node);
    if (adapter->plugged && !add_node(published, node, &err))
        error_print(stderr, "cellbench-sim", &err);
}

struct sim_usb_testbed *sim_usb_publish(struct sim_usb *usb, UMockdevTestbed *testbed,
                                        uv_loop_t *loop, struct error *err)
{
    if (usb->count > MAX_ADAPTERS) {
        error_set(err, ERROR_INPUT, "at most %d USB adapters can be simulated", MAX_ADAPTERS);
        error_remedy(err, "Put more channels on each bus.");
        return NULL;
    }

    struct sim_usb_testbed *published = alloc_array(1, sizeof *published);
    struct sim_usbfs_node *nodes = alloc_array(usb->count + 1, sizeof *nodes);

    for (int i = 0; i < usb->count; i++)
        nodes[i] = (struct sim_usbfs_node){ .adapter = usb->adapters[i], .fifo = -1 };
    published->usbfs = (struct sim_usbfs){ .usb = usb, .nodes = nodes, .node_count = usb->count };
    published->testbed = testbed;
    published->address = LAST_ADDRESS;
    published->bell.data = published;
    uv_async_init(loop, &published->bell, on_bell);
    published->mailbox = alloc_array(1, sizeof *published->mailbox);
    published->mailbox->bell = &published->bell;
    g_mutex_init(&published->mailbox->lock);
    published->handler = umockdev_ioctl_base_new();
    g_signal_connect_data(published->handler, "handle-ioctl", G_CALLBACK(on_ioctl),
                          published->mailbox, free_mailbox, 0);
    usb->changed = on_change;
    usb->ctx = published;

    for (int i = 0; i < usb->count; i++) {
        if (usb->adapters[i]->plugged && !add_node(published, &nodes[i], err)) {
            sim_usb_withdraw(published);
            return NULL;
        }
    }
    return published;
}

static void on_closed(uv_handle_t *bell)
{
    free(bell->data);
}

void sim_usb_withdraw(struct sim_usb_testbed *published)
{
    if (!published)
        return;
    published->usbfs.usb->changed = NULL;
    for (int i = 0; i < published->usbfs.node_count; i++)
        remove_node(published, &published->usbfs.nodes[i]);

    g_mutex_lock(&published->mailbox->lock);
    published->mailbox->bell = NULL;
    g_mutex_unlock(&published->mailbox->lock);
    on_bell(&published->bell);

    sim_usbfs_destroy(&published->usbfs);
    g_object_unref(published->handler);
    uv_close((uv_handle_t *)&published->bell, on_closed);
}
