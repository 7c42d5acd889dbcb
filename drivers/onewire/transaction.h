/* transaction.h - how the devices on a bus share it. A transaction runs from one bus reset to the
 * next, and those that wait are served in order, so their owners take turns. */
#ifndef DRIVERS_ONEWIRE_TRANSACTION_H
#define DRIVERS_ONEWIRE_TRANSACTION_H

#include "drivers/onewire/adapter.h"

enum { TRANSACTION_SIZE = 80 };

enum transaction_kind {
    TRANSACTION_READ,
    /* The data is held back until the header's echo has been checked, and a reset follows it, so
     * that no device is left taking whatever comes next as more data. */
    TRANSACTION_WRITE,
    TRANSACTION_SEARCH, /* one pass: `out` begins with the path, `in` is as the adapter gives it */
};

/* The caller's; must live until done runs or it is withdrawn. */
struct transaction {
    enum transaction_kind kind;
    bool urgent;
    size_t header, length; /* what was written must come back unchanged */
    uint8_t out[TRANSACTION_SIZE], in[TRANSACTION_SIZE];

    /* Runs once, in a bounded time, never from inside bus_submit(). */
    void (*done)(void *ctx, enum wire_status status);
    void *ctx;
    struct transaction *next; /* these two are the bus's */
    bool refused;
};

void bus_submit(struct onewire_bus *bus, struct transaction *transaction);
/* Harmless if it is not waiting. Part of one that has begun may still reach the bus. */
void bus_withdraw(struct onewire_bus *bus, struct transaction *transaction);

/* Puts a failed transaction's status into words. */
void bus_explain(const struct onewire_bus *bus, enum wire_status status, struct error *err);

const char *bus_name(const struct onewire_bus *bus);
struct clock *bus_clock(const struct onewire_bus *bus);
struct rom_search *bus_rom_search(const struct onewire_bus *bus);

#endif
