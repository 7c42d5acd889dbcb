#include "simulator/server/testbed.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/text.h"
#include "simulator/usb_testbed.h"

/* A socket's path holds 107 bytes, and umockdev adds this many to TMPDIR. */
enum { LONGEST_TMPDIR = 107 - sizeof "/umockdev.XXXXXX/ioctl//dev/bus/usb/001/002" };

struct testbed {
    UMockdevTestbed *bed;
    char *root;
    struct sim_usb_testbed *usb;
};

/* Belongs to umockdev's thread. */
struct modem {
    int terminal, pipe, lines;
};

/* For each terminal. umockdev's thread reads it, and can outlive the testbed. */
static _Atomic enum sim_break break_manners[TESTBED_MOST_DEVICES];

void testbed_set_break(int terminal, enum sim_break manner)
{
    break_manners[terminal] = manner;
}

bool testbed_available(void)
{
    void *library = dlopen(TESTBED_PRELOAD, RTLD_LAZY | RTLD_LOCAL);

    if (library)
        dlclose(library);
    return library != NULL;
}

static void prepend(const char *variable, const char *value)
{
    const char *old = getenv(variable);
    struct text joined = { 0 };

    text_addf(&joined, "%s%s%s", value, old && *old ? ":" : "", old ? old : "");
    setenv(variable, joined.data, true);
    text_free(&joined);
}

bool testbed_enter(char **argv, struct error *err)
{
    const char *preload = getenv("LD_PRELOAD");
    char self[PATH_MAX];

    /* Another simulator's, from a shell that was set up as its client. */
    unsetenv("UMOCKDEV_DIR");
    if (preload && strstr(preload, TESTBED_PRELOAD))
        return true;
    prepend("LD_PRELOAD", TESTBED_PRELOAD);
    prepend("ASAN_OPTIONS", "verify_asan_link_order=0");
    if (realpath("/proc/self/exe", self))
        execv(self, argv);
    return error_set(err, ERROR_FAILED, "cannot start again under umockdev: %s", strerror(errno));
}

struct testbed *testbed_new(struct sim_usb *usb, uv_loop_t *loop, struct error *err)
{
    struct testbed *testbed = alloc_array(1, sizeof *testbed);
    const char *tmpdir = getenv("TMPDIR");

    if (tmpdir && (strlen(tmpdir) > LONGEST_TMPDIR || access(tmpdir, W_OK) != 0))
        setenv("TMPDIR", "/tmp", true);
    testbed->bed = umockdev_testbed_new();
    testbed->root = umockdev_testbed_get_root_dir(testbed->bed);
    if (usb && !(testbed->usb = sim_usb_publish(usb, testbed->bed, loop, err))) {
        testbed_free(testbed);
        return NULL;
    }
    return testbed;
}

void testbed_free(struct testbed *testbed)
{
    if (!testbed)
        return;
    if (testbed->usb)
        sim_usb_withdraw(testbed->usb);
    g_object_unref(testbed->bed);
    g_free(testbed->root);
    free(testbed);
}

const char *testbed_root(const struct testbed *testbed)
{
    return testbed->root;
}

/* These return an errno, or 0. */
static int report(const struct modem *modem, int raised, int lowered, bool is_break)
{
    struct line_event event = { modem->terminal, raised, lowered, is_break };

    return write(modem->pipe, &event, sizeof event) < 0 ? EIO : 0;
}

static int serve_lines(struct modem *modem, UMockdevIoctlClient *client, unsigned long request)
{
    UMockdevIoctlData *argument =
        umockdev_ioctl_data_resolve(umockdev_ioctl_client_get_arg(client), 0, sizeof(int), NULL);
    int bits, status = 0;

    if (!argument)
        return EFAULT;
    if (request == TIOCMGET) {
        bits = modem->lines | TIOCM_CTS | TIOCM_DSR;
        memcpy(argument->data, &bits, sizeof bits);
    } else {
        memcpy(&bits, argument->data, sizeof bits);

        int raised = request == TIOCMBIC ? 0 : bits;
        int lowered = request == TIOCMBIC ? bits : request == TIOCMSET ? ~bits : 0;
        modem->lines = (modem->lines | raised) & ~lowered;
        status = report(modem, raised, lowered, false);
    }
    umockdev_ioctl_data_unref(argument);
    return status;
}

static gboolean end_slow_break(gpointer client)
{
    umockdev_ioctl_client_complete(client, 0, 0);
    return G_SOURCE_REMOVE;
}

/* Only this client waits: the thread serves every device. */
static void answer_slowly(UMockdevIoctlClient *client)
{
    GSource *delay = g_timeout_source_new((guint)(1000 * SIM_SLOW_BREAK_TIME));

    g_source_set_callback(delay, end_slow_break, g_object_ref(client), g_object_unref);
    g_source_attach(delay, g_main_context_get_thread_default());
    g_source_unref(delay);
}

static gboolean on_ioctl(UMockdevIoctlBase *handler, UMockdevIoctlClient *client, gpointer modem)
{
    unsigned long request = umockdev_ioctl_client_get_request(client);
    enum sim_break manner = break_manners[((struct modem *)modem)->terminal];
    int errnum = 0, result;

    (void)handler;
    if (request == TIOCCBRK && manner == SIM_BREAK_SLOW) {
        answer_slowly(client);
        return TRUE;
    }
    if (request == TIOCMGET || request == TIOCMSET || request == TIOCMBIS || request == TIOCMBIC) {
        errnum = serve_lines(modem, client, request);
        result = errnum ? -1 : 0;
    } else if (request == TIOCSBRK) {
        errnum = manner == SIM_BREAK_REFUSED ? ENOTTY : report(modem, 0, 0, true);
        result = errnum ? -1 : 0;
    } else {
        result = umockdev_ioctl_client_execute(client, &errnum, NULL);
    }
    umockdev_ioctl_client_complete(client, result, errnum);
    return TRUE;
}

static void on_opened(UMockdevIoctlBase *handler, UMockdevIoctlClient *client, gpointer modem)
{
    (void)handler, (void)client;
    ((struct modem *)modem)->lines = TIOCM_DTR | TIOCM_RTS;
}

static char *class_link(const struct testbed *testbed, const char *node)
{
    return g_strconcat(testbed->root, "/sys/class/tty/", node + strlen("/dev/"), NULL);
}

bool testbed_add_terminal(struct testbed *testbed, const char *node, int terminal, int pipe,
                          struct error *err)
{
    UMockdevIoctlBase *handler = umockdev_ioctl_base_new();
    struct modem *modem = g_new(struct modem, 1);
    char *link = class_link(testbed, node), *folder = g_path_get_dirname(link);

    *modem = (struct modem){ terminal, pipe, TIOCM_DTR | TIOCM_RTS };
    g_object_set_data_full(G_OBJECT(handler), "modem", modem, g_free);
    g_signal_connect(handler, "client-connected", G_CALLBACK(on_opened), modem);
    g_signal_connect(handler, "handle-ioctl", G_CALLBACK(on_ioctl), modem);

    /* libserialport takes a port only if sysfs has a link for it, wherever that leads. */
    bool added = g_mkdir_with_parents(folder, 0755) == 0 && symlink("simulated", link) == 0 &&
                 umockdev_testbed_attach_ioctl(testbed->bed, node, handler, NULL);
    g_object_unref(handler);
    g_free(folder);
    g_free(link);
    return added || error_set(err, ERROR_FAILED, "cannot add %s to %s", node, testbed->root);
}

void testbed_remove_terminal(struct testbed *testbed, const char *node)
{
    char *link = class_link(testbed, node);

    if (unlink(link) == 0)
        umockdev_testbed_detach_ioctl(testbed->bed, node, NULL);
    g_free(link);
}
