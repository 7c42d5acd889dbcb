/* link.h - a byte stream to an instrument: serial, TCP, USBTMC, VXI-11, GPIB or memory.
 * Nothing here blocks, and no event is delivered from inside a call to the link. Deadlines are
 * the user's business: a link may stay silent for ever, even while opening. */
#ifndef DRIVERS_LINK_LINK_H
#define DRIVERS_LINK_LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/error.h"

/* VXI-11 and GPIB count as USBTMC: all three carry whole messages, and a reply has to be fetched.
 */
enum link_kind { LINK_SERIAL, LINK_TCP, LINK_USBTMC };
enum link_flow { LINK_FLOW_NONE, LINK_FLOW_RTS_CTS, LINK_FLOW_DTR_DSR, LINK_FLOW_XON_XOFF };

/* For a link as address.h reads it. A path is a serial port unless it leads to a USBTMC node. */
enum link_kind link_kind_of(const char *address);

struct serial_settings {
    int baud, data_bits, stop_bits;
    char parity; /* 'N', 'E' or 'O' */
    enum link_flow flow;
    bool lines_low; /* lower DTR and RTS on opening, for relays */
};

struct link_events {
    void (*opened)(void *ctx);
    void (*received)(void *ctx, const uint8_t *bytes, size_t length);
    /* The link failed to open, or died. It is closed, and may be opened again. */
    void (*lost)(void *ctx, const struct error *err);
};

struct link {
    const struct link_ops *ops;
    /* Set by the user before opening. It may close, but not destroy, the link in an event. */
    const struct link_events *events;
    void *ctx;
};

struct link_ops {
    /* Followed by `opened` or `lost`. */
    void (*open)(struct link *link);
    /* Copies the bytes. A failure arrives as `lost`. LINK_USBTMC reads only if reply_expected. */
    void (*send)(struct link *link, const void *bytes, size_t length, bool reply_expected);
    /* Drops what is unsent; no more events follow. Harmless on a closed link. */
    void (*close)(struct link *link);
    /* Closes and frees. */
    void (*destroy)(struct link *link);
    /* Serial ports only; NULL on other links. They take effect soon, in order and ahead of what is
     * sent later. A failure that shows only then arrives as `lost`; that of a break is ignored. */
    bool (*set_lines)(struct link *link, bool dtr, bool rts, struct error *err);
    bool (*set_break)(struct link *link, bool on, struct error *err);
};

#endif
