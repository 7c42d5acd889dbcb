#include "daemon/bench/discovery.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/onewire/transaction.h"
#include "lib/alloc.h"

struct inquiry {
    struct discovery *discovery;
    struct finding *finding;
    struct identification *identification;
    struct onewire_bus *bus; /* kept open, so that the next inquiry finds another DS2490 */
    struct rom_search_request search;
};

struct discovery {
    struct ports *ports;
    struct clock *clock;
    struct inquiry *inquiries;
    size_t count, unfinished;
    struct timer end;
};

static void finish(struct inquiry *inquiry)
{
    struct discovery *discovery = inquiry->discovery;

    if (--discovery->unfinished == 0)
        timer_start(discovery->clock, &discovery->end, 0);
}

static void on_search(void *ctx, enum wire_status status, const struct rom *roms, int count)
{
    struct inquiry *inquiry = ctx;
    struct finding *finding = inquiry->finding;

    finding->is_adapter = status != WIRE_DOWN;
    finding->rom_count = count;
    memcpy(finding->roms, roms, (size_t)count * sizeof *roms);
    if (status == WIRE_OK)
        finding->err.cause[0] = '\0';
    else if (finding->is_adapter || finding->sought != SOUGHT_ANYTHING)
        bus_explain(inquiry->bus, status, &finding->err);
    /* It takes its timing from the first byte that it gets, and a socket has no break to undo that.
     */
    else if (link_kind_of(finding->link) == LINK_TCP)
        error_remedy(&finding->err,
                     "Check the port number, and that no other program is connected to it. If a "
                     "DS2480B is there, power it off and on, and write ds2480b= before its link.");
    finish(inquiry);
}

static void look_for_adapter(struct inquiry *inquiry)
{
    const struct onewire_options options = {
        .model = inquiry->finding->sought == SOUGHT_DS2490 ? ADAPTER_DS2490 : ADAPTER_DS2480B,
        .address = inquiry->finding->link,
    };

    inquiry->bus = onewire_bus_new(&options, inquiry->discovery->ports, inquiry->discovery->clock);
    inquiry->search =
        (struct rom_search_request){ .family = FAMILY_ANY, .done = on_search, .ctx = inquiry };
    rom_search_submit(bus_rom_search(inquiry->bus), &inquiry->search);
}

static void on_identified(void *ctx, const struct identified *found)
{
    struct inquiry *inquiry = ctx;
    struct finding *finding = inquiry->finding;

    finding->instrument = *found;
    finding->err = found->err;
    if (!found->identity[0] && found->reached && link_kind_of(finding->link) != LINK_USBTMC)
        look_for_adapter(inquiry);
    else
        finish(inquiry);
}

static void begin(struct inquiry *inquiry)
{
    struct discovery *discovery = inquiry->discovery;
    struct finding *finding = inquiry->finding;

    if (finding->sought != SOUGHT_ANYTHING) {
        look_for_adapter(inquiry);
        return;
    }
    inquiry->identification = identification_start(
        finding->link, discovery->ports, discovery->clock, on_identified, inquiry, &finding->err);
    if (!inquiry->identification)
        finish(inquiry);
}

struct discovery *discovery_start(struct finding *findings, size_t count, struct ports *ports,
                                  struct clock *clock, void (*done)(void *ctx), void *ctx)
{
    struct discovery *discovery = alloc_array(1, sizeof *discovery);

    *discovery = (struct discovery){ .ports = ports,
                                     .clock = clock,
                                     .inquiries = alloc_array(count + 1, sizeof(struct inquiry)),
                                     .count = count,
                                     .unfinished = count,
                                     .end = { .fire = done, .ctx = ctx } };
    if (count == 0)
        timer_start(clock, &discovery->end, 0);
    for (size_t i = 0; i < count; i++) {
        discovery->inquiries[i] =
            (struct inquiry){ .discovery = discovery, .finding = &findings[i] };
        begin(&discovery->inquiries[i]);
    }
    return discovery;
}

void discovery_free(struct discovery *discovery)
{
    timer_stop(discovery->clock, &discovery->end);
    for (size_t i = 0; i < discovery->count; i++) {
        identification_free(discovery->inquiries[i].identification);
        onewire_bus_free(discovery->inquiries[i].bus);
    }
    free(discovery->inquiries);
    free(discovery);
}
