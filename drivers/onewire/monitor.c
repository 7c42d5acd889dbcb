#include "drivers/onewire/monitor.h"

#include "drivers/onewire/ds2761.h"
#include "lib/alloc.h"

static const struct monitor_family *const families[] = { &ds2761_family };

const struct monitor_family *monitor_family_of(const struct rom *pack)
{
    for (size_t i = 0; i < COUNT_OF(families); i++)
        if (!pack || rom_is_none(pack) || pack->bytes[0] == families[i]->rom_code)
            return families[i];
    return NULL;
}

struct monitor *monitor_new(const struct monitor_family *family, struct onewire_bus *bus,
                            double sense_resistor)
{
    struct monitor *monitor = family->open(bus, sense_resistor);

    monitor->family = family;
    return monitor;
}

void monitor_free(struct monitor *monitor)
{
    if (monitor)
        monitor->family->close(monitor);
}

void monitor_submit(struct monitor *monitor, struct monitor_request *request)
{
    monitor->family->submit(monitor, request);
}
