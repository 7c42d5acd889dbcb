#include "drivers/onewire/bus.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/onewire/connector.h"
#include "drivers/onewire/rom_search.h"
#include "drivers/onewire/transaction.h"
#include "lib/alloc.h"

struct onewire_bus {
    char *name;
    struct connector connector;
    struct rom_search *rom_search;
    struct timer refusal;

    struct transaction *waiting;
    struct transaction *current; /* NULL while busy: withdrawn, or the reset after a write */
    bool busy, owes_reset;
    size_t position, block_length;
};

static void serve(struct onewire_bus *bus);

static struct transaction *take_next(struct onewire_bus *bus)
{
    struct transaction *next = bus->waiting;

    bus->waiting = next->next;
    return next;
}

/* The bus stays busy during the callback, so that an urgent owner's next step goes first. */
static void finish(struct onewire_bus *bus, enum wire_status status)
{
    struct transaction *transaction = bus->current;

    bus->current = NULL;
    if (transaction)
        transaction->done(transaction->ctx, status);
    bus->busy = false;
    serve(bus);
}

static enum wire_status check_echo(const struct transaction *transaction, size_t received)
{
    size_t written = transaction->kind == TRANSACTION_WRITE ? received : transaction->header;

    if (memcmp(transaction->in, transaction->out, written) == 0)
        return WIRE_OK;
    for (size_t i = 0; i < written; i++)
        if (transaction->in[i])
            return WIRE_GARBLED;
    return WIRE_SHORTED;
}

static void send_block(struct onewire_bus *bus);

static void on_block(void *ctx, enum wire_status status, const uint8_t *bytes)
{
    struct onewire_bus *bus = ctx;
    struct transaction *transaction = bus->current;

    connector_proven(&bus->connector);
    if (transaction && status == WIRE_OK) {
        memcpy(transaction->in + bus->position, bytes, bus->block_length);
        bus->position += bus->block_length;
        if (transaction->kind != TRANSACTION_SEARCH) {
            status = check_echo(transaction, bus->position);
            if (status == WIRE_OK && bus->position < transaction->length) {
                send_block(bus);
                return;
            }
        }
    }
    finish(bus, status);
}

static void send_block(struct onewire_bus *bus)
{
    struct adapter *adapter = bus->connector.adapter;
    const struct transaction *transaction = bus->current;
    bool first = bus->position == 0;
    size_t left = transaction->length - bus->position;

    if (first && transaction->kind == TRANSACTION_WRITE)
        left = transaction->header;
    bus->block_length = left < ADAPTER_BLOCK_SIZE ? left : ADAPTER_BLOCK_SIZE;
    adapter->ops->exchange(adapter, first, transaction->out + bus->position, bus->block_length,
                           on_block, bus);
}

static void begin(struct onewire_bus *bus, struct transaction *transaction)
{
    struct adapter *adapter = bus->connector.adapter;
    struct rom path;

    bus->current = transaction;
    bus->position = 0;
    bus->owes_reset = transaction->kind == TRANSACTION_WRITE;
    if (transaction->kind != TRANSACTION_SEARCH) {
        send_block(bus);
        return;
    }
    memcpy(path.bytes, transaction->out, sizeof path.bytes);
    bus->block_length = 2 * sizeof path.bytes;
    adapter->ops->search(adapter, &path, on_block, bus);
}

static void on_closing_reset(void *ctx, enum wire_status status, const uint8_t *bytes)
{
    struct onewire_bus *bus = ctx;

    (void)bytes;
    bus->owes_reset = false;
    finish(bus, status);
}

static void serve(struct onewire_bus *bus)
{
    struct adapter *adapter = bus->connector.adapter;

    if (bus->busy || bus->connector.state == CONNECTING)
        return;
    if (bus->connector.state == DISCONNECTED) {
        if (bus->waiting && !timer_running(&bus->refusal))
            timer_start(bus->connector.clock, &bus->refusal, 0);
    } else if (bus->owes_reset) {
        bus->busy = true;
        adapter->ops->exchange(adapter, true, NULL, 0, on_closing_reset, bus);
    } else if (bus->waiting) {
        bus->busy = true;
        begin(bus, take_next(bus));
    }
}

/* Fails what waits now, but not what the callbacks submit. */
static void refuse_waiting(struct onewire_bus *bus)
{
    for (struct transaction *each = bus->waiting; each; each = each->next)
        each->refused = true;
    for (struct transaction **at = &bus->waiting; *at;) {
        struct transaction *each = *at;
        if (!each->refused) {
            at = &each->next;
            continue;
        }
        *at = each->next;
        each->done(each->ctx, WIRE_DOWN);
        at = &bus->waiting;
    }
}

static void on_refusal(void *ctx)
{
    struct onewire_bus *bus = ctx;

    if (bus->connector.state == DISCONNECTED)
        refuse_waiting(bus);
}

/* When an adapter fails at work, only that transaction is lost: the others wait to see whether it
 * opens again at once. */
static void on_connection_changed(void *ctx)
{
    struct onewire_bus *bus = ctx;

    if (bus->connector.state == CONNECTED)
        serve(bus);
    else if (bus->busy)
        finish(bus, WIRE_DOWN);
    else
        refuse_waiting(bus);
}

void bus_submit(struct onewire_bus *bus, struct transaction *transaction)
{
    struct transaction **at = &bus->waiting;

    while (*at && (!transaction->urgent || (*at)->urgent))
        at = &(*at)->next;
    transaction->next = *at;
    transaction->refused = false;
    *at = transaction;
    if (transaction->urgent)
        connector_hurry(&bus->connector);
    serve(bus);
}

void bus_withdraw(struct onewire_bus *bus, struct transaction *transaction)
{
    if (bus->current == transaction)
        bus->current = NULL;
    for (struct transaction **at = &bus->waiting; *at; at = &(*at)->next) {
        if (*at == transaction) {
            *at = transaction->next;
            return;
        }
    }
}

void bus_explain(const struct onewire_bus *bus, enum wire_status status, struct error *err)
{
    if (status == WIRE_DOWN) {
        *err = bus->connector.why_lost;
    } else if (status == WIRE_SHORTED) {
        error_set(err, ERROR_FAILED, "the 1-Wire bus is shorted");
        error_remedy(err, "Look for a short between DQ and ground, or a reversed connector.");
    } else if (status == WIRE_EMPTY) {
        error_set(err, ERROR_FAILED, "the pack does not answer");
        error_remedy(err, "Check that the pack is in its holder, with DQ and ground connected.");
    } else {
        error_set(err, ERROR_FAILED, "the 1-Wire bus garbles (corrupts) data");
        error_remedy(err, "Shorten the 1-Wire cable, and keep it away from the power leads.");
    }
    error_prefix(err, "%s", bus->name);
}

const char *bus_name(const struct onewire_bus *bus)
{
    return bus->name;
}

struct clock *bus_clock(const struct onewire_bus *bus)
{
    return bus->connector.clock;
}

struct rom_search *bus_rom_search(const struct onewire_bus *bus)
{
    return bus->rom_search;
}

struct onewire_bus *onewire_bus_new(const struct onewire_options *options, struct ports *ports,
                                    struct clock *clock)
{
    struct onewire_bus *bus = alloc_array(1, sizeof *bus);

    bus->name = alloc_string(options->name ? options->name : options->address);
    bus->refusal = (struct timer){ .fire = on_refusal, .ctx = bus };
    bus->rom_search = rom_search_new(bus);
    connector_init(&bus->connector, options, ports, clock, on_connection_changed, bus);
    return bus;
}

void onewire_bus_free(struct onewire_bus *bus)
{
    if (!bus)
        return;
    timer_stop(bus->connector.clock, &bus->refusal);
    connector_destroy(&bus->connector);
    rom_search_free(bus->rom_search);
    free(bus->name);
    free(bus);
}

const char *onewire_bus_identity(const struct onewire_bus *bus)
{
    return bus->connector.identity;
}

const struct error *onewire_bus_problem(const struct onewire_bus *bus)
{
    const struct connector *connector = &bus->connector;

    return connector->state != CONNECTED && *connector->why_lost.cause ? &connector->why_lost
                                                                       : NULL;
}

/* 37 bytes and a reset. On USB, four transfers add a frame each. At 9600 baud there are two round
 * trips, and a USB bridge may hold each reply for 16 ms. */
double onewire_read_time(enum adapter_model model)
{
    return model == ADAPTER_DS2490 ? 0.026 : 0.077;
}
