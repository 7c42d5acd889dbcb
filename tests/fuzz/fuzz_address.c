/* Any text as a link. One that is accepted must have a port that is a link too. */
#include <stdlib.h>
#include <string.h>

#include "drivers/link/address.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    struct link_address address;
    struct error err;

    if (link_address_parse(text, &address, &err) && address.transport != TRANSPORT_USB &&
        !link_address_is_stream(address.port, &err))
        abort();
    free(text);
    return 0;
}
