/* tamper.h - ports that pass one link or USB device through, and spoil it at a chosen place. */
#ifndef TESTS_DRIVERS_ONEWIRE_TAMPER_H
#define TESTS_DRIVERS_ONEWIRE_TAMPER_H

#include "drivers/link/ports.h"
#include "tests/support/unit.h"

enum tampering {
    TAMPER_NOTHING,
    TAMPER_SENT_BIT,     /* the echo shows it */
    TAMPER_UNSEEN_BIT,   /* USB only: the chip takes it wrong, but the echo is right */
    TAMPER_RECEIVED_BIT, /* the chip took it right */
    TAMPER_CUT,          /* calls cut() before the nth transfer or send */
};

struct tamper {
    struct ports ports, *inner_ports;
    enum tampering how;
    long at; /* counts bits or operations down; it strikes at 0 */
    bool struck;
    long operations;
    void (*cut)(void *ctx);
    void (*watch)(void *ctx); /* before each operation; may be NULL */
    void *ctx;

    struct usb_device usb, *inner_usb;
    struct usb_transfer transfer, *request;
    struct link link, *inner_link;
    uint8_t bytes[256];
    long unseen; /* the bit to put right in the echo, or -1 */
    uint8_t unseen_value;
};

#define TAMPER_OF(pointer, member)                                                                 \
    ((struct tamper *)((char *)(pointer)-offsetof(struct tamper, member)))

static inline void tamper_arm(struct tamper *tamper, enum tampering how, long at)
{
    tamper->how = how;
    tamper->at = at;
    tamper->struck = false;
    tamper->operations = 0;
}

/* Returns the bit that it flipped, or -1. */
static inline long tamper_flip(struct tamper *tamper, uint8_t *bytes, size_t length)
{
    long bit = tamper->at;

    tamper->at -= 8 * (long)length;
    if (bit < 0 || tamper->at >= 0)
        return -1;
    bytes[bit / 8] ^= 1 << bit % 8;
    tamper->struck = true;
    return bit;
}

static inline void tamper_begin_operation(struct tamper *tamper)
{
    tamper->operations++;
    if (tamper->watch)
        tamper->watch(tamper->ctx);
    if (tamper->how == TAMPER_CUT && tamper->at-- == 0) {
        tamper->struck = true;
        tamper->cut(tamper->ctx);
    }
}

static inline void tamper_transfer_done(struct usb_transfer *transfer, enum usb_status status)
{
    struct tamper *tamper = transfer->ctx;

    if (transfer->type == USB_BULK && transfer->endpoint & 0x80) {
        if (tamper->how == TAMPER_RECEIVED_BIT)
            tamper_flip(tamper, transfer->data, transfer->actual);
        /* A 0xFF is a read, where the master believes what it samples. */
        if (tamper->unseen >= 0 && tamper->unseen_value != 0xFF)
            transfer->data[tamper->unseen / 8] = tamper->unseen_value;
        tamper->unseen = -1;
    }
    tamper->request->actual = transfer->actual;
    tamper->request->done(tamper->request, status);
}

static inline void tamper_submit(struct usb_device *device, struct usb_transfer *request)
{
    struct tamper *tamper = TAMPER_OF(device, usb);

    tamper_begin_operation(tamper);
    tamper->request = request;
    tamper->transfer = *request;
    tamper->transfer.done = tamper_transfer_done;
    tamper->transfer.ctx = tamper;
    if (request->type == USB_BULK && !(request->endpoint & 0x80) &&
        (tamper->how == TAMPER_SENT_BIT || tamper->how == TAMPER_UNSEEN_BIT)) {
        tamper->transfer.data = memcpy(tamper->bytes, request->data, request->length);

        long bit = tamper_flip(tamper, tamper->bytes, request->length);
        if (bit >= 0 && tamper->how == TAMPER_UNSEEN_BIT) {
            tamper->unseen = bit;
            tamper->unseen_value = request->data[bit / 8];
        }
    }
    tamper->inner_usb->ops->submit(tamper->inner_usb, &tamper->transfer);
}

static inline void tamper_open_usb(struct usb_device *device, const struct usb_target *target,
                                   void (*opened)(void *ctx, enum usb_open_status status,
                                                  const struct error *err),
                                   void *ctx)
{
    struct usb_device *inner = TAMPER_OF(device, usb)->inner_usb;

    inner->ops->open(inner, target, opened, ctx);
}

static inline void tamper_close_usb(struct usb_device *device)
{
    struct usb_device *inner = TAMPER_OF(device, usb)->inner_usb;

    inner->ops->close(inner);
}

static inline void tamper_destroy_usb(struct usb_device *device)
{
    struct usb_device *inner = TAMPER_OF(device, usb)->inner_usb;

    inner->ops->destroy(inner);
}

static inline struct usb_device *tamper_new_usb(struct ports *ports)
{
    static const struct usb_ops ops = { tamper_open_usb, tamper_submit, tamper_close_usb,
                                        tamper_destroy_usb };
    struct tamper *tamper = (struct tamper *)ports;

    tamper->inner_usb = tamper->inner_ports->new_usb(tamper->inner_ports);
    tamper->usb.ops = &ops;
    return &tamper->usb;
}

static inline void tamper_opened(void *ctx)
{
    struct link *link = ctx;

    link->events->opened(link->ctx);
}

static inline void tamper_received(void *ctx, const uint8_t *bytes, size_t length)
{
    struct link *link = ctx;
    struct tamper *tamper = TAMPER_OF(link, link);
    uint8_t copy[sizeof tamper->bytes];

    memcpy(copy, bytes, length);
    if (tamper->how == TAMPER_RECEIVED_BIT)
        tamper_flip(tamper, copy, length);
    link->events->received(link->ctx, copy, length);
}

static inline void tamper_lost(void *ctx, const struct error *err)
{
    struct link *link = ctx;

    link->events->lost(link->ctx, err);
}

static inline void tamper_send(struct link *link, const void *bytes, size_t length, bool reply)
{
    struct tamper *tamper = TAMPER_OF(link, link);

    tamper_begin_operation(tamper);
    memcpy(tamper->bytes, bytes, length);
    if (tamper->how == TAMPER_SENT_BIT)
        tamper_flip(tamper, tamper->bytes, length);
    tamper->inner_link->ops->send(tamper->inner_link, tamper->bytes, length, reply);
}

static inline struct link *tamper_inner(struct link *link)
{
    return TAMPER_OF(link, link)->inner_link;
}

static inline void tamper_open(struct link *link)
{
    tamper_inner(link)->ops->open(tamper_inner(link));
}

static inline void tamper_close(struct link *link)
{
    tamper_inner(link)->ops->close(tamper_inner(link));
}

static inline void tamper_destroy(struct link *link)
{
    tamper_inner(link)->ops->destroy(tamper_inner(link));
}

static inline bool tamper_set_break(struct link *link, bool on, struct error *err)
{
    return tamper_inner(link)->ops->set_break(tamper_inner(link), on, err);
}

static inline struct link *tamper_new_link(struct ports *ports, const char *address,
                                           const struct serial_settings *serial)
{
    static const struct link_ops ops = { tamper_open,    tamper_send, tamper_close,
                                         tamper_destroy, NULL,        tamper_set_break };
    static const struct link_events events = { tamper_opened, tamper_received, tamper_lost };
    struct tamper *tamper = (struct tamper *)ports;

    tamper->inner_link = tamper->inner_ports->new_link(tamper->inner_ports, address, serial);
    tamper->inner_link->events = &events;
    tamper->inner_link->ctx = &tamper->link;
    tamper->link.ops = &ops;
    return &tamper->link;
}

/* The link must be a serial port. */
static inline struct ports *tamper_init(struct tamper *tamper, struct ports *inner)
{
    *tamper = (struct tamper){ .ports = { tamper_new_link, tamper_new_usb },
                               .inner_ports = inner,
                               .unseen = -1 };
    return &tamper->ports;
}

#endif
