#include "simulator/server/usbredir_host.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <usbredirparser.h>

#include "lib/alloc.h"

#define RETRY_TIME 0.001
/* A guest has to notice that a device has gone before it is told of the next. */
#define REPLUG_TIME 0.5

enum { DIRECTION_IN = 0x80, REQUEST_KIND = 0x60, INTERFACE = 4, ENDPOINT = 5, INTERRUPT = 3 };
enum { LONGEST_TRANSFER = 65535, ENDPOINT_SLOTS = 32 };

struct packet {
    struct packet *next;
    uint64_t id;
    double due;
    struct usb_transfer transfer;
    uint8_t data[];
};

struct usbredir_host {
    struct usbredirparser *parser;
    struct sim_usb_function *function;
    struct clock *clock;
    usbredir_sender *send;
    void *ctx;
    const uint8_t *input;
    size_t input_length;

    bool plugged;
    uint8_t configuration, setting;
    uint8_t interrupt_endpoint; /* 0 for none */
    struct packet *packets;     /* oldest first */
    struct timer work, replug;
};

static void answer(struct usbredir_host *host, struct packet **place, uint8_t status)
{
    struct packet *packet = *place;
    const struct usb_transfer *transfer = &packet->transfer;
    uint16_t length = status == usb_redir_success ? (uint16_t)transfer->actual : 0;
    int size = transfer->endpoint & DIRECTION_IN ? length : 0;

    if (transfer->type == USB_CONTROL)
        usbredirparser_send_control_packet(
            host->parser, packet->id,
            &(struct usb_redir_control_packet_header){ transfer->endpoint, transfer->request,
                                                       transfer->request_type, status,
                                                       transfer->value, transfer->index, length },
            size ? packet->data : NULL, size);
    else
        usbredirparser_send_bulk_packet(
            host->parser, packet->id,
            &(struct usb_redir_bulk_packet_header){
                .endpoint = transfer->endpoint, .status = status, .length = length },
            size ? packet->data : NULL, size);
    *place = packet->next;
    free(packet);
}

static bool attempt(struct usbredir_host *host, struct usb_transfer *transfer, uint8_t *outcome)
{
    enum usb_status status = USB_GONE;

    if (host->plugged && transfer->type == USB_CONTROL && !(transfer->request_type & REQUEST_KIND))
        status = sim_usb_standard_request(host->function, transfer);
    else if (host->plugged && !host->function->ops->attempt(host->function, transfer, &status))
        return false;
    *outcome = status == USB_OK         ? usb_redir_success
               : status == USB_STALLED  ? usb_redir_stall
               : status == USB_OVERFLOW ? usb_redir_babble
                                        : usb_redir_ioerror;
    return true;
}

static int slot_of(unsigned endpoint)
{
    return (int)((endpoint & DIRECTION_IN) >> 3 | (endpoint & 0x0F));
}

/* Each endpoint serves its packets in order. */
static void work(void *ctx)
{
    struct usbredir_host *host = ctx;
    bool held_up[ENDPOINT_SLOTS] = { false };
    uint8_t outcome;

    for (struct packet **place = &host->packets; *place;) {
        struct packet *packet = *place;
        bool *waits = &held_up[slot_of(packet->transfer.endpoint)];

        *waits = *waits || packet->due > clock_now(host->clock) ||
                 !attempt(host, &packet->transfer, &outcome);
        if (*waits)
            place = &packet->next;
        else
            answer(host, place, outcome);
    }
    if (usbredirparser_do_write(host->parser) == 0 &&
        (host->packets || usbredirparser_has_data_to_write(host->parser)))
        timer_start(host->clock, &host->work, RETRY_TIME);
}

static void submit(struct usbredir_host *host, uint64_t id, struct usb_transfer transfer,
                   uint8_t *data, int length)
{
    struct packet *packet = alloc_array(1, sizeof *packet + transfer.length),
                  **place = &host->packets;

    if (length > 0)
        memcpy(packet->data, data,
               (size_t)length < transfer.length ? (size_t)length : transfer.length);
    usbredirparser_free_packet_data(host->parser, data);
    packet->id = id;
    packet->transfer = transfer;
    packet->transfer.data = packet->data;

    /* The loop's timers cannot wait for less than the retry time. */
    double latency = host->function->ops->latency(host->function, &transfer);
    packet->due = latency < RETRY_TIME ? 0 : clock_now(host->clock) + latency;
    while (*place)
        place = &(*place)->next;
    *place = packet;
}

static void on_control(void *host, uint64_t id, struct usb_redir_control_packet_header *header,
                       uint8_t *data, int length)
{
    submit(host, id,
           (struct usb_transfer){ .type = USB_CONTROL,
                                  .endpoint = header->endpoint,
                                  .request_type = header->requesttype,
                                  .request = header->request,
                                  .value = header->value,
                                  .index = header->index,
                                  .length = header->length },
           data, length);
}

static void on_bulk(void *ctx, uint64_t id, struct usb_redir_bulk_packet_header *header,
                    uint8_t *data, int length)
{
    struct usbredir_host *host = ctx;

    submit(host, id,
           (struct usb_transfer){
               .type = header->endpoint == host->interrupt_endpoint ? USB_INTERRUPT : USB_BULK,
               .endpoint = header->endpoint,
               .length = header->length_high ? LONGEST_TRANSFER : header->length },
           data, length);
}

static void on_cancel(void *ctx, uint64_t id)
{
    struct usbredir_host *host = ctx;
    struct packet **place = &host->packets;

    while (*place && (*place)->id != id)
        place = &(*place)->next;
    if (*place)
        answer(host, place, usb_redir_cancelled);
}

/* An interrupt endpoint is declared as bulk. Otherwise QEMU would poll it by itself and queue the
 * packets, and the guest would read a stale status. */
static void describe_interface(struct usbredir_host *host)
{
    const struct sim_usb_function *function = host->function;
    const uint8_t *end = function->descriptors + function->descriptors_size;
    struct usb_redir_interface_info_header interface = { .interface_count = 1 };
    struct usb_redir_ep_info_header endpoints = { 0 };
    bool chosen = false;

    memset(endpoints.type, usb_redir_type_invalid, sizeof endpoints.type);
    endpoints.type[0] = endpoints.type[slot_of(DIRECTION_IN)] = usb_redir_type_control;
    for (const uint8_t *at = function->descriptors; at < end; at += at[0]) {
        if (at[1] == INTERFACE) {
            chosen = at[3] == host->setting;
            interface.interface_class[0] = at[5];
            interface.interface_subclass[0] = at[6];
            interface.interface_protocol[0] = at[7];
        } else if (at[1] == ENDPOINT && chosen) {
            endpoints.type[slot_of(at[2])] = usb_redir_type_bulk;
            endpoints.max_packet_size[slot_of(at[2])] = at[4];
            if (at[3] == INTERRUPT)
                host->interrupt_endpoint = at[2];
        }
    }
    usbredirparser_send_interface_info(host->parser, &interface);
    usbredirparser_send_ep_info(host->parser, &endpoints);
}

static void plug_in(void *ctx)
{
    struct usbredir_host *host = ctx;
    const uint8_t *device = host->function->descriptors;

    host->configuration = host->setting = 0;
    host->plugged = host->function->ops->reset(host->function, true);
    if (!host->plugged)
        return;
    describe_interface(host);
    usbredirparser_send_device_connect(
        host->parser, &(struct usb_redir_device_connect_header){
                          .speed = usb_redir_speed_full,
                          .device_class = device[4],
                          .vendor_id = (uint16_t)(device[8] | device[9] << 8),
                          .product_id = (uint16_t)(device[10] | device[11] << 8),
                          .device_version_bcd = (uint16_t)(device[12] | device[13] << 8) });
    timer_start(host->clock, &host->work, 0);
}

static void on_replugged(void *ctx)
{
    struct usbredir_host *host = ctx;

    while (host->packets)
        answer(host, &host->packets, usb_redir_ioerror);
    if (host->plugged)
        usbredirparser_send_device_disconnect(host->parser);
    host->plugged = false;
    timer_start(host->clock, &host->work, 0);
    timer_start(host->clock, &host->replug, REPLUG_TIME);
}

static void on_hello(void *ctx, struct usb_redir_hello_header *hello)
{
    struct usbredir_host *host = ctx;

    (void)hello;
    host->function->replugged = on_replugged;
    host->function->host = host;
    plug_in(host);
}

static void on_reset(void *ctx)
{
    struct usbredir_host *host = ctx;

    host->setting = 0;
    if (host->plugged)
        host->function->ops->reset(host->function, true);
}

static void report_configuration(struct usbredir_host *host, uint64_t id, bool taken)
{
    usbredirparser_send_configuration_status(
        host->parser, id,
        &(struct usb_redir_configuration_status_header){
            taken ? usb_redir_success : usb_redir_stall, host->configuration });
}

static void report_setting(struct usbredir_host *host, uint64_t id, bool taken)
{
    usbredirparser_send_alt_setting_status(
        host->parser, id,
        &(struct usb_redir_alt_setting_status_header){ taken ? usb_redir_success : usb_redir_stall,
                                                       0, host->setting });
}

static bool choose_setting(struct usbredir_host *host, uint8_t setting)
{
    if (!host->function->ops->choose_setting(host->function, setting))
        return false;
    host->setting = setting;
    describe_interface(host);
    return true;
}

static void on_set_configuration(void *ctx, uint64_t id,
                                 struct usb_redir_set_configuration_header *header)
{
    struct usbredir_host *host = ctx;
    bool taken = header->configuration <= 1 && choose_setting(host, 0);

    if (taken)
        host->configuration = header->configuration;
    report_configuration(host, id, taken);
}

static void on_get_configuration(void *host, uint64_t id)
{
    report_configuration(host, id, true);
}

static void on_set_setting(void *host, uint64_t id, struct usb_redir_set_alt_setting_header *header)
{
    report_setting(host, id, header->interface == 0 && choose_setting(host, header->alt));
}

static void on_get_setting(void *host, uint64_t id, struct usb_redir_get_alt_setting_header *header)
{
    report_setting(host, id, header->interface == 0);
}

/* The parser calls whatever a packet's type names. A guest has no reason to send these, since no
 * endpoint is declared as anything but control or bulk. */
#define IGNORED(name, header)                                                                      \
    static void name(void *host, uint64_t id, struct usb_redir_##header##_header *unused)          \
    {                                                                                              \
        (void)host, (void)id, (void)unused;                                                        \
    }
#define DROPPED(name, header)                                                                      \
    static void name(void *host, uint64_t id, struct usb_redir_##header##_header *unused,          \
                     uint8_t *data, int length)                                                    \
    {                                                                                              \
        (void)id, (void)unused, (void)length;                                                      \
        usbredirparser_free_packet_data(((struct usbredir_host *)host)->parser, data);             \
    }

IGNORED(on_start_iso, start_iso_stream)
IGNORED(on_stop_iso, stop_iso_stream)
IGNORED(on_start_interrupts, start_interrupt_receiving)
IGNORED(on_stop_interrupts, stop_interrupt_receiving)
IGNORED(on_alloc_streams, alloc_bulk_streams)
IGNORED(on_free_streams, free_bulk_streams)
DROPPED(on_iso, iso_packet)
DROPPED(on_interrupt, interrupt_packet)

static void on_log(void *host, int level, const char *message)
{
    (void)host;
    if (level <= usbredirparser_warning)
        fprintf(stderr, "%s\n", message);
}

static int read_input(void *ctx, uint8_t *bytes, int size)
{
    struct usbredir_host *host = ctx;
    size_t length = host->input_length < (size_t)size ? host->input_length : (size_t)size;

    memcpy(bytes, host->input, length);
    host->input += length;
    host->input_length -= length;
    return (int)length;
}

static int write_output(void *ctx, uint8_t *bytes, int length)
{
    struct usbredir_host *host = ctx;

    return host->send(host->ctx, bytes, length);
}

bool usbredir_host_receive(struct usbredir_host *host, const uint8_t *bytes, size_t length)
{
    host->input = bytes;
    host->input_length = length;
    if (length && usbredirparser_do_read(host->parser) != 0)
        return false;
    work(host);
    return true;
}

static void set_callbacks(struct usbredirparser *parser)
{
    parser->log_func = on_log;
    parser->read_func = read_input;
    parser->write_func = write_output;
    parser->hello_func = on_hello;
    parser->reset_func = on_reset;
    parser->set_configuration_func = on_set_configuration;
    parser->get_configuration_func = on_get_configuration;
    parser->set_alt_setting_func = on_set_setting;
    parser->get_alt_setting_func = on_get_setting;
    parser->cancel_data_packet_func = on_cancel;
    parser->control_packet_func = on_control;
    parser->bulk_packet_func = on_bulk;
    parser->start_iso_stream_func = on_start_iso;
    parser->stop_iso_stream_func = on_stop_iso;
    parser->start_interrupt_receiving_func = on_start_interrupts;
    parser->stop_interrupt_receiving_func = on_stop_interrupts;
    parser->alloc_bulk_streams_func = on_alloc_streams;
    parser->free_bulk_streams_func = on_free_streams;
    parser->iso_packet_func = on_iso;
    parser->interrupt_packet_func = on_interrupt;
}

struct usbredir_host *usbredir_host_new(struct sim_usb_function *function, struct clock *clock,
                                        usbredir_sender *send, void *ctx)
{
    /* QEMU attaches a device to an xHCI controller only with the last three. */
    static const int wanted[] = { usb_redir_cap_connect_device_version,
                                  usb_redir_cap_ep_info_max_packet_size, usb_redir_cap_64bits_ids,
                                  usb_redir_cap_32bits_bulk_length };
    struct usbredir_host *host = alloc_array(1, sizeof *host);
    uint32_t capabilities[USB_REDIR_CAPS_SIZE] = { 0 };

    *host = (struct usbredir_host){ .parser = usbredirparser_create(),
                                    .function = function,
                                    .clock = clock,
                                    .send = send,
                                    .ctx = ctx,
                                    .work = { .fire = work, .ctx = host },
                                    .replug = { .fire = plug_in, .ctx = host } };
    if (!host->parser)
        abort();
    host->parser->priv = host;
    set_callbacks(host->parser);
    for (size_t i = 0; i < COUNT_OF(wanted); i++)
        usbredirparser_caps_set_cap(capabilities, wanted[i]);
    usbredirparser_init(host->parser, "cellbench-sim", capabilities, USB_REDIR_CAPS_SIZE,
                        usbredirparser_fl_usb_host);
    timer_start(clock, &host->work, 0);
    return host;
}

void usbredir_host_free(struct usbredir_host *host)
{
    while (host->packets)
        answer(host, &host->packets, usb_redir_cancelled);
    host->function->host = NULL;
    host->function->ops->reset(host->function, false);
    timer_stop(host->clock, &host->work);
    timer_stop(host->clock, &host->replug);
    usbredirparser_destroy(host->parser);
    free(host);
}
