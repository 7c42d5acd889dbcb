#include "drivers/link/link.h"

#include "drivers/link/address.h"

enum link_kind link_kind_of(const char *text)
{
    struct link_address address;
    struct error unused;

    link_address_parse(text, &address, &unused);
    if (address.transport == TRANSPORT_NODE)
        return path_is_usbtmc(address.port) ? LINK_USBTMC : LINK_SERIAL;
    return address.transport == TRANSPORT_SOCKET ? LINK_TCP : LINK_USBTMC;
}
