/* address.h - what a link's name says: a path, tcp://HOST:PORT or a VISA resource name.
 * docs/station.md lists the forms. */
#ifndef DRIVERS_LINK_ADDRESS_H
#define DRIVERS_LINK_ADDRESS_H

#include <limits.h>
#include <stdint.h>

#include "lib/error.h"

enum transport {
    TRANSPORT_NODE, /* a serial port or a USBTMC node, by its path */
    TRANSPORT_SOCKET,
    TRANSPORT_USB, /* a USBTMC instrument, by its identity */
    TRANSPORT_VXI11,
    TRANSPORT_GPIB,
};

enum { ADDRESS_NAME_SIZE = 128, GPIB_NO_SECONDARY = -1 };

struct link_address {
    enum transport transport;
    /* A path or tcp://HOST:PORT. VXI-11: of the portmapper. GPIB: of the adapter. USB: empty. */
    char port[PATH_MAX];
    /* VXI-11: the device, such as inst0. USB: the serial number. */
    char name[ADDRESS_NAME_SIZE];
    bool without_portmapper; /* VXI-11: port is that of the core channel itself */
    int primary, secondary;  /* GPIB */
    uint16_t vendor, product;
};

/* Looks at the text alone. */
bool link_address_parse(const char *text, struct link_address *address, struct error *err);

/* The same for what needs a plain stream of bytes: a serial port or a raw socket. */
bool link_address_is_stream(const char *text, struct error *err);

/* Whether two links cannot both be used: they name one instrument, or one is the other's GPIB
 * adapter. Follows symbolic links, and so may block. */
bool link_addresses_clash(const char *one, const char *other);

/* Whether a path is that of a USBTMC node, or leads to one now. */
bool path_is_usbtmc(const char *path);

#endif
