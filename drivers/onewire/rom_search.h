/* rom_search.h - finds the devices on a bus. All who ask for one family at about the same time
 * share one search. */
#ifndef DRIVERS_ONEWIRE_ROM_SEARCH_H
#define DRIVERS_ONEWIRE_ROM_SEARCH_H

#include "drivers/onewire/adapter.h"

enum { ROM_SEARCH_MAX = 64 };

/* The caller's; must live until done runs or it is withdrawn. */
struct rom_search_request {
    uint8_t family; /* or FAMILY_ANY */
    /* Runs once, later. The ROMs were all seen after the request was made. */
    void (*done)(void *ctx, enum wire_status status, const struct rom *roms, int count);
    void *ctx;
    struct rom_search_request *next; /* these two are the search's */
    int rounds;
};

struct rom_search *rom_search_new(struct onewire_bus *bus);
void rom_search_free(struct rom_search *rom_search);

void rom_search_submit(struct rom_search *rom_search, struct rom_search_request *request);
/* Harmless if it is not waiting. */
void rom_search_withdraw(struct rom_search *rom_search, struct rom_search_request *request);

#endif
