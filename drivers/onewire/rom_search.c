/* A corrupted bit can hide a whole branch of the search without spoiling any CRC, so the bus is
 * searched until two rounds agree. */
#include "drivers/onewire/rom_search.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/onewire/transaction.h"
#include "lib/alloc.h"

enum { MAX_ROUNDS = 6, FAMILY_BITS = 8, ROM_BITS = 64 };

struct roster {
    struct rom roms[ROM_SEARCH_MAX];
    int count; /* -1 after a spoiled round */
};

struct rom_search {
    struct onewire_bus *bus;
    struct transaction pass;
    struct rom_search_request *requests;
    bool running;
    uint8_t family; /* of the round under way */
    struct roster now, before;
};

static bool bit_at(const uint8_t *bytes, int bit)
{
    return bytes[bit / 8] >> bit % 8 & 1;
}

static void begin_round(struct rom_search *rom_search)
{
    if (rom_search->family != rom_search->requests->family)
        rom_search->before.count = -1;
    rom_search->family = rom_search->requests->family;
    for (struct rom_search_request *each = rom_search->requests; each; each = each->next)
        each->rounds += each->family == rom_search->family;
    rom_search->running = true;
    rom_search->now.count = 0;
    memset(rom_search->pass.out, 0, sizeof(struct rom));
    rom_search->pass.out[0] = rom_search->family;
    bus_submit(rom_search->bus, &rom_search->pass);
}

static struct rom_search_request *take_ripe(struct rom_search *rom_search, int rounds)
{
    for (struct rom_search_request **at = &rom_search->requests; *at; at = &(*at)->next) {
        struct rom_search_request *request = *at;
        if (request->family == rom_search->family && request->rounds >= rounds) {
            *at = request->next;
            return request;
        }
    }
    return NULL;
}

static void end_round(struct rom_search *rom_search, enum wire_status status)
{
    struct roster *now = &rom_search->now, *before = &rom_search->before;
    bool agreed = status == WIRE_OK && now->count == before->count &&
                  memcmp(now->roms, before->roms, now->count * sizeof *now->roms) == 0;
    bool settled = agreed || status == WIRE_DOWN;

    if (status != WIRE_OK)
        now->count = -1;
    else if (!agreed)
        status = WIRE_GARBLED;
    *before = *now;
    for (struct rom_search_request *ripe; (ripe = take_ripe(rom_search, settled ? 1 : MAX_ROUNDS));)
        ripe->done(ripe->ctx, status, now->roms, agreed ? now->count : 0);

    rom_search->running = false;
    if (rom_search->requests)
        begin_round(rom_search);
    else
        before->count = -1;
}

/* Turns off at the last conflict where 0 was taken. False if that would leave the family. */
static bool next_path(uint8_t family, const uint8_t *rom, const uint8_t *conflicts, uint8_t *path)
{
    int turn = ROM_BITS - 1, fixed_bits = family == FAMILY_ANY ? 0 : FAMILY_BITS;

    while (turn >= fixed_bits && (!bit_at(conflicts, turn) || bit_at(rom, turn)))
        turn--;
    if (turn < fixed_bits)
        return false;
    memset(path, 0, sizeof(struct rom));
    for (int bit = 0; bit <= turn; bit++)
        path[bit / 8] |= (bit == turn || bit_at(rom, bit)) << bit % 8;
    return true;
}

static bool listed(const struct roster *roster, const struct rom *rom)
{
    for (int i = 0; i < roster->count; i++)
        if (rom_equal(&roster->roms[i], rom))
            return true;
    return false;
}

static void on_pass(void *ctx, enum wire_status status)
{
    struct rom_search *rom_search = ctx;
    struct roster *now = &rom_search->now;
    struct rom rom;

    memcpy(rom.bytes, rom_search->pass.in, sizeof rom.bytes);
    if (status != WIRE_OK) {
        end_round(rom_search, status == WIRE_EMPTY && now->count == 0 ? WIRE_OK : status);
    } else if (!rom_valid(&rom) || listed(now, &rom)) {
        end_round(rom_search, WIRE_GARBLED);
    } else if (rom_search->family != FAMILY_ANY && rom.bytes[0] != rom_search->family) {
        end_round(rom_search, WIRE_OK);
    } else {
        now->roms[now->count++] = rom;
        if (now->count < ROM_SEARCH_MAX &&
            next_path(rom_search->family, rom.bytes, rom_search->pass.in + sizeof rom,
                      rom_search->pass.out))
            bus_submit(rom_search->bus, &rom_search->pass);
        else
            end_round(rom_search, WIRE_OK);
    }
}

struct rom_search *rom_search_new(struct onewire_bus *bus)
{
    struct rom_search *rom_search = alloc_array(1, sizeof *rom_search);

    rom_search->bus = bus;
    rom_search->before.count = -1;
    rom_search->pass.kind = TRANSACTION_SEARCH;
    rom_search->pass.done = on_pass;
    rom_search->pass.ctx = rom_search;
    return rom_search;
}

void rom_search_free(struct rom_search *rom_search)
{
    free(rom_search);
}

void rom_search_submit(struct rom_search *rom_search, struct rom_search_request *request)
{
    struct rom_search_request **at = &rom_search->requests;

    while (*at)
        at = &(*at)->next;
    *at = request;
    request->next = NULL;
    request->rounds = 0;
    if (!rom_search->running)
        begin_round(rom_search);
}

void rom_search_withdraw(struct rom_search *rom_search, struct rom_search_request *request)
{
    for (struct rom_search_request **at = &rom_search->requests; *at; at = &(*at)->next) {
        if (*at == request) {
            *at = request->next;
            return;
        }
    }
}
