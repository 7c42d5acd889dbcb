#include "drivers/link/address.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/text.h"

enum { MAX_FIELDS = 6, MAX_HOST = 255, MAX_HOPS = 8 };
enum { PORTMAPPER_PORT = 111, MAX_GPIB_ADDRESS = 30 };

#define LINK_REMEDY                                                                                \
    "Write tcp://HOST:PORT, a VISA name such as TCPIP::HOST::INSTR, or a path such as "            \
    "/dev/usbtmc0 or /dev/serial/by-id/NAME. `cellbench probe` lists the ports."

/* A VISA name, cut at each "::" outside brackets, and without a last field "INSTR". */
struct resource {
    char text[PATH_MAX];
    char *fields[MAX_FIELDS];
    int count;
};

static bool read_number(const char *text, long least, long most, long *value)
{
    bool hex = strncasecmp(text, "0x", 2) == 0;
    const char *digits = hex ? text + 2 : text;
    size_t length = strspn(digits, hex ? "0123456789abcdefABCDEF" : "0123456789");

    *value = strtol(digits, NULL, hex ? 16 : 10);
    return length > 0 && length <= 8 && !digits[length] && *value >= least && *value <= most;
}

static bool set_socket(struct link_address *address, const char *host, size_t length, long port)
{
    text_print(address->port, sizeof address->port, "tcp://%.*s:%ld", (int)length, host, port);
    return length > 0 && length <= MAX_HOST && strcspn(host, " \t/,") >= length;
}

/* A path or tcp://HOST:PORT. */
static bool read_plain(const char *text, struct link_address *address)
{
    const char *colon = strrchr(text, ':');
    bool windows = !strncasecmp(text, "com", 3) && isdigit((unsigned char)text[3]);
    bool visa = !strncasecmp(text, "ASRL", 4);
    bool host = isdigit((unsigned char)*text) && !strchr(text, '/');
    long port;

    if (!strncasecmp(text, "tcp://", 6)) {
        address->transport = TRANSPORT_SOCKET;
        return colon > text + 6 && read_number(colon + 1, 1, UINT16_MAX, &port) &&
               set_socket(address, text + 6, (size_t)(colon - text - 6), port);
    }
    address->transport = TRANSPORT_NODE;
    snprintf(address->port, sizeof address->port, "%s", text);
    return *text == '/' ||
           (*text && !colon && !windows && !visa && !host && strcasecmp(text, "usb") != 0);
}

static bool split(const char *text, size_t length, struct resource *resource)
{
    bool bracketed = false;

    snprintf(resource->text, sizeof resource->text, "%.*s", (int)length, text);
    resource->fields[0] = resource->text;
    resource->count = 1;
    for (char *at = resource->text; *at; at++) {
        bracketed = *at == '[' || (bracketed && *at != ']');
        if (bracketed || at[0] != ':' || at[1] != ':')
            continue;
        if (resource->count == MAX_FIELDS)
            return false;
        *at++ = '\0';
        resource->fields[resource->count++] = at + 1;
    }
    if (resource->count > 1 && !strcasecmp(resource->fields[resource->count - 1], "INSTR"))
        resource->count--;
    return true;
}

/* The interface's word, an optional board number, and "::". */
static bool names_interface(const char *text, const char *word)
{
    size_t length = strlen(word);

    return !strncasecmp(text, word, length) &&
           !strncmp(text + length + strspn(text + length, "0123456789"), "::", 2);
}

static bool read_vxi11(const struct resource *resource, struct link_address *address)
{
    const char *host = resource->fields[1], *bracket = strchr(host, ']');
    const char *mark = strpbrk(bracket ? bracket : host, ",:");
    const char *device = resource->count == 3 ? resource->fields[2] : "inst0";
    long port = PORTMAPPER_PORT;

    address->transport = TRANSPORT_VXI11;
    address->without_portmapper = mark && *mark == ',';
    text_print(address->name, sizeof address->name, "%s", device);
    return resource->count <= 3 && isalpha((unsigned char)*device) && !strpbrk(device, " \t") &&
           strcasecmp(device, "SOCKET") != 0 && strlen(device) < sizeof address->name &&
           (!mark || read_number(mark + 1, 1, UINT16_MAX, &port)) &&
           set_socket(address, host, mark ? (size_t)(mark - host) : strlen(host), port);
}

static const char *read_tcpip(const struct resource *resource, struct link_address *address)
{
    char *const *fields = resource->fields;
    long port;

    if (resource->count == 3 && !strncasecmp(fields[2], "hislip", 6))
        return "HiSLIP is not supported. Write TCPIP::HOST::INSTR for VXI-11, or "
               "TCPIP::HOST::PORT::SOCKET.";
    address->transport = TRANSPORT_SOCKET;
    if (resource->count == 4 && !strcasecmp(fields[3], "SOCKET")
            ? read_number(fields[2], 1, UINT16_MAX, &port) &&
                  set_socket(address, fields[1], strlen(fields[1]), port)
            : resource->count > 1 && read_vxi11(resource, address))
        return NULL;
    return "Write TCPIP::HOST::INSTR for VXI-11, or TCPIP::HOST::PORT::SOCKET with a port from 1 "
           "to 65535.";
}

/* A fifth field numbers the USB interface, which Linux's driver finds by itself. */
static const char *read_usb(const struct resource *resource, struct link_address *address)
{
    char *const *fields = resource->fields;
    long vendor, product, interface;

    if ((resource->count != 4 &&
         (resource->count != 5 || !read_number(fields[4], 0, UINT8_MAX, &interface))) ||
        !read_number(fields[1], 0, UINT16_MAX, &vendor) ||
        !read_number(fields[2], 0, UINT16_MAX, &product) || !*fields[3] ||
        strlen(fields[3]) >= sizeof address->name)
        return "Write USB::VENDOR::PRODUCT::SERIAL::INSTR, as in "
               "USB::0x1AB1::0x0E11::DP8C1234::INSTR, or a path that `cellbench probe` lists.";
    address->transport = TRANSPORT_USB;
    address->vendor = (uint16_t)vendor;
    address->product = (uint16_t)product;
    text_print(address->name, sizeof address->name, "%s", fields[3]);
    return NULL;
}

/* VISA counts the built-in ports from 1. */
static const char *read_asrl(const struct resource *resource, struct link_address *address)
{
    const char *port = resource->fields[0] + strlen("ASRL");
    long number;

    address->transport = TRANSPORT_NODE;
    if (resource->count == 1 && *port == '/')
        snprintf(address->port, sizeof address->port, "%s", port);
    else if (resource->count == 1 && read_number(port, 1, 256, &number))
        text_print(address->port, sizeof address->port, "/dev/ttyS%ld", number - 1);
    else
        return "Name a port of this computer, as in ASRL/dev/ttyUSB0::INSTR. `cellbench probe` "
               "lists them.";
    return NULL;
}

static const char *read_gpib(const struct resource *resource, const char *rest,
                             struct link_address *address)
{
    long primary, secondary = GPIB_NO_SECONDARY;

    if (resource->count < 2 || resource->count > 3 ||
        !read_number(resource->fields[1], 0, MAX_GPIB_ADDRESS, &primary) ||
        (resource->count == 3 &&
         !read_number(resource->fields[2], 0, MAX_GPIB_ADDRESS, &secondary)))
        return "Write GPIB::ADDRESS::INSTR via PORT, with an address from 0 to 30.";
    rest += strspn(rest, " \t");
    if (strncasecmp(rest, "via", 3) != 0 || !isblank((unsigned char)rest[3]) ||
        !read_plain(rest + 3 + strspn(rest + 3, " \t"), address))
        return "Add the port of its Prologix or AR488 adapter, as in \"GPIB::5::INSTR via "
               "/dev/ttyUSB0\" or \"GPIB::5::INSTR via tcp://HOST:1234\".";
    address->transport = TRANSPORT_GPIB;
    address->primary = (int)primary;
    address->secondary = (int)secondary;
    return NULL;
}

/* This and those that it calls return the remedy, or NULL if all is well. */
static const char *read_address(const char *text, struct link_address *address)
{
    bool gpib = names_interface(text, "GPIB");
    size_t length = gpib ? strcspn(text, " \t") : strlen(text);
    struct resource resource;

    if (strlen(text) >= PATH_MAX)
        return LINK_REMEDY;
    if (*text == '/' || !strncasecmp(text, "tcp://", 6) ||
        (!strstr(text, "::") && strncasecmp(text, "ASRL", 4) != 0))
        return read_plain(text, address) ? NULL : LINK_REMEDY;
    if (!split(text, length, &resource))
        return LINK_REMEDY;
    if (gpib)
        return read_gpib(&resource, text + length, address);
    if (names_interface(text, "TCPIP"))
        return read_tcpip(&resource, address);
    if (names_interface(text, "USB"))
        return read_usb(&resource, address);
    return !strncasecmp(text, "ASRL", 4) ? read_asrl(&resource, address) : LINK_REMEDY;
}

bool link_address_parse(const char *text, struct link_address *address, struct error *err)
{
    *address = (struct link_address){ 0 };

    const char *remedy = read_address(text, address);
    if (!remedy)
        return true;
    error_set(err, ERROR_INPUT, "\"%.80s\" is not a link", text);
    return error_remedy(err, "%s", remedy);
}

bool link_address_is_stream(const char *text, struct error *err)
{
    struct link_address address;

    if (!link_address_parse(text, &address, err))
        return false;
    if (address.transport == TRANSPORT_NODE || address.transport == TRANSPORT_SOCKET)
        return true;
    error_set(err, ERROR_INPUT, "\"%.80s\" is neither a serial port nor a raw socket", text);
    return error_remedy(err, "Write a path such as /dev/ttyUSB0, or tcp://HOST:PORT.");
}

static bool same_port(const char *one, const char *other)
{
    struct stat a, b;

    if (*one != '/' || *other != '/')
        return !strcasecmp(one, other);
    return !strcmp(one, other) ||
           (!stat(one, &a) && !stat(other, &b) && a.st_dev == b.st_dev && a.st_ino == b.st_ino);
}

bool link_addresses_clash(const char *one, const char *other)
{
    struct link_address a, b;
    struct error unused;

    if (!link_address_parse(one, &a, &unused) || !link_address_parse(other, &b, &unused))
        return same_port(one, other);
    return same_port(a.port, b.port) &&
           (a.transport != b.transport ||
            (!strcasecmp(a.name, b.name) && a.primary == b.primary && a.secondary == b.secondary &&
             a.vendor == b.vendor && a.product == b.product));
}

static bool is_named_usbtmc(const char *path)
{
    const char *slash = strrchr(path, '/');

    return strncmp(slash ? slash + 1 : path, "usbtmc", 6) == 0;
}

/* One link at a time, since any name on the way may be the one that tells. */
bool path_is_usbtmc(const char *path)
{
    char here[PATH_MAX], target[PATH_MAX];

    snprintf(here, sizeof here, "%s", path);
    for (int hops = 0; hops < MAX_HOPS && !is_named_usbtmc(here); hops++) {
        ssize_t length = readlink(here, target, sizeof target - 1);
        if (length <= 0)
            return false;

        const char *slash = strrchr(here, '/');
        size_t kept = *target != '/' && slash ? (size_t)(slash + 1 - here) : 0;
        snprintf(here + kept, sizeof here - kept, "%.*s", (int)length, target);
    }
    return is_named_usbtmc(here);
}
