/* usbtmc.c - an instrument as a device of USB's Test and Measurement Class. */
#include <string.h>

#include "lib/alloc.h"
#include "lib/text.h"
#include "simulator/instrument/instrument.h"
#include "simulator/mailbox.h"
#include "simulator/usb_function.h"

enum { EP_OUT = 0x01, EP_IN = 0x82, HEADER_SIZE = 12, END_OF_MESSAGE = 1, USE_TERMINATOR = 2 };
enum { MESSAGE_OUT = 1, MESSAGE_IN = 2 };
enum {
    ABORT_OUT = 1,
    CHECK_ABORT_OUT,
    ABORT_IN,
    CHECK_ABORT_IN,
    CLEAR,
    CHECK_CLEAR,
    GET_CAPABILITIES,
    READ_STATUS_BYTE = 128,
    REMOTE_ENABLE = 160,
    GO_TO_LOCAL
};
enum { SUCCESS = 0x01, FAILED = 0x80, MESSAGE_AVAILABLE = 0x10 };

/* The first that fits the model's name. Where a product's number was not found, a relative's. */
static const struct {
    const char *name;
    uint16_t vendor, product;
} products[] = {
    { "rigol-dm3058", 0x1AB1, 0x09C4 },
    { "rigol", 0x1AB1, 0x0E11 },
    { "keysight", 0x2A8D, 0x1102 },
    { "siglent-sdm", 0xF4EC, 0xEE38 },
    { "siglent", 0xF4EC, 0x1430 },
    { "keithley", 0x05E6, 0x2450 },
    { "", 0x2EC7, 0x8800 },
};

struct usbtmc {
    struct sim_usb_function function;
    struct sim_mailbox box;
    double written_at;
    /* The host's request for a reply. One that came too soon is never answered. */
    bool requested, too_soon, aborted;
    uint8_t tag;
    size_t wanted;
    int terminator;
};

static bool reset(struct sim_usb_function *function, bool powered)
{
    struct usbtmc *device = (struct usbtmc *)function;

    device->requested = device->aborted = false;
    sim_mailbox_close(&device->box);
    return powered && sim_mailbox_open(&device->box);
}

static bool choose_setting(struct sim_usb_function *function, int setting)
{
    (void)function;
    return setting == 0;
}

static double latency(struct sim_usb_function *function, const struct usb_transfer *transfer)
{
    (void)function, (void)transfer;
    return 0;
}

static enum usb_status class_request(struct usbtmc *device, struct usb_transfer *transfer)
{
    /* USBTMC and USB488 1.00: it takes a terminator, remote and local, and speaks SCPI. */
    static const uint8_t capabilities[24] = { SUCCESS, [3] = 1, [5] = 1, [13] = 1, 0x06, 0x0A };
    uint8_t answer[8] = { SUCCESS };

    switch (transfer->request) {
    case GET_CAPABILITIES:
        return sim_usb_give(transfer, capabilities, sizeof capabilities);
    case ABORT_OUT:
        answer[0] = FAILED;
        break;
    case ABORT_IN:
        answer[0] = device->requested ? SUCCESS : FAILED;
        answer[1] = device->tag;
        device->aborted = device->requested;
        device->requested = false;
        break;
    case CLEAR:
        reset(&device->function, true);
        break;
    case READ_STATUS_BYTE:
        answer[1] = (uint8_t)transfer->value;
        answer[2] = device->box.length ? MESSAGE_AVAILABLE : 0;
        break;
    case CHECK_ABORT_OUT:
    case CHECK_ABORT_IN:
    case CHECK_CLEAR:
    case REMOTE_ENABLE:
    case GO_TO_LOCAL:
        break;
    default:
        return USB_STALLED;
    }
    return sim_usb_give(transfer, answer, sizeof answer);
}

/* A header and its data have to come in one transfer. */
static enum usb_status take_message(struct usbtmc *device, struct usb_transfer *transfer)
{
    const uint8_t *header = transfer->data;
    struct sim_cable *cable = device->box.cable;

    if (transfer->length < HEADER_SIZE || transfer->length % 4 || (header[1] ^ header[2]) != 0xFF)
        return USB_STALLED;

    size_t size = header[4] | header[5] << 8 | header[6] << 16 | (size_t)header[7] << 24;
    if (header[0] == MESSAGE_OUT && size <= transfer->length - HEADER_SIZE) {
        device->written_at = clock_now(cable->clock);
        sim_mailbox_write(&device->box, header + HEADER_SIZE, size, header[8] & END_OF_MESSAGE);
    } else if (header[0] == MESSAGE_IN) {
        device->requested = true;
        device->too_soon =
            clock_now(cable->clock) - device->written_at < sim_cable_read_delay(cable);
        device->tag = header[1];
        device->wanted = size;
        device->terminator = header[8] & USE_TERMINATOR ? header[9] : SIM_NO_TERMINATOR;
    } else {
        return USB_STALLED;
    }
    transfer->actual = transfer->length;
    return USB_OK;
}

static bool give_reply(struct usbtmc *device, struct usb_transfer *transfer,
                       enum usb_status *status)
{
    uint8_t packet[HEADER_SIZE + SIM_MAILBOX_SIZE] = { MESSAGE_IN, device->tag,
                                                       (uint8_t)~device->tag };

    /* An empty packet ends the transfer that was given up. */
    if (device->aborted) {
        device->aborted = false;
        return true;
    }
    if (!device->requested || device->too_soon || !sim_mailbox_ready(&device->box))
        return false;
    if (transfer->length <= HEADER_SIZE) {
        *status = USB_OVERFLOW;
        return true;
    }

    size_t room = transfer->length - HEADER_SIZE;
    size_t size =
        sim_mailbox_read(&device->box, packet + HEADER_SIZE,
                         device->wanted < room ? device->wanted : room, device->terminator);
    packet[4] = (uint8_t)size;
    packet[5] = (uint8_t)(size >> 8);
    packet[8] = device->box.length ? 0 : END_OF_MESSAGE;
    device->requested = false;
    sim_usb_give(transfer, packet, HEADER_SIZE + (size + 3) / 4 * 4);
    return true;
}

static bool attempt(struct sim_usb_function *function, struct usb_transfer *transfer,
                    enum usb_status *status)
{
    struct usbtmc *device = (struct usbtmc *)function;

    *status = USB_OK;
    if (transfer->type == USB_CONTROL)
        *status = class_request(device, transfer);
    else if (transfer->endpoint == EP_IN)
        return give_reply(device, transfer, status);
    else
        *status = transfer->endpoint == EP_OUT ? take_message(device, transfer) : USB_FAILED;
    return true;
}

static void on_cut_off(void *ctx)
{
    struct sim_usb_function *function = ctx;

    if (function->host)
        function->replugged(function->host);
}

static void on_plugged(void *ctx, bool present)
{
    if (present)
        on_cut_off(ctx);
}

static void describe(struct sim_usb_function *function, const struct sim_instrument *instrument)
{
    const char *field = instrument->identity;
    size_t which = 0;

    while (strncmp(instrument->model->name, products[which].name, strlen(products[which].name)) !=
           0)
        which++;

    uint16_t vendor = products[which].vendor, product = products[which].product;
    /* clang-format off */
    const uint8_t descriptors[] = {
        18, 1, 0x00, 0x02, 0, 0, 0, 64, vendor & 0xFF, vendor >> 8, product & 0xFF, product >> 8,
        0x00, 0x01, 1, 2, 3, 1,
        9, 2, 32, 0, 1, 1, 0, 0xC0, 0,
        9, 4, 0, 0, 2, 0xFE, 3, 1, 0,
        7, 5, EP_OUT, 2, 64, 0, 0,
        7, 5, EP_IN, 2, 64, 0, 0,
    };
    /* clang-format on */

    memcpy(function->descriptors, descriptors, sizeof descriptors);
    function->descriptors_size = sizeof descriptors;
    for (int i = 0; i < SIM_USB_STRINGS; i++) {
        size_t length = strcspn(field, ",");

        text_print(function->strings[i], sizeof function->strings[i], "%.*s", (int)length, field);
        field += length + strspn(field + length, ", ");
    }
}

struct sim_usb_function *sim_usbtmc_function(struct sim_cable *cable)
{
    static const struct sim_usb_function_ops ops = { reset, choose_setting, latency, attempt };
    struct usbtmc *device = alloc_array(1, sizeof *device);

    device->function.ops = &ops;
    device->box = (struct sim_mailbox){ .cable = cable, .cut_off = on_cut_off, .ctx = device };
    describe(&device->function, (const struct sim_instrument *)cable->device);
    cable->plugged = on_plugged;
    cable->plugged_ctx = device;
    return &device->function;
}
