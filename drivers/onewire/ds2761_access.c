/* Reads and writes of a DS2761's memory, repeated until they can be believed. */
#include <stdlib.h>
#include <string.h>

#include "drivers/onewire/ds2761_steps.h"

/* Opening the FETs is the last line of defence, so it tries for longer. */
enum { MAX_STRIKES = 3, MAX_URGENT_STRIKES = 8, MAX_PASSES = 8 };

/* The data sheets do not say what reserved bits hold, but these two patterns cannot be real: the
 * first has a lock and a copy under way at once, and the second a negative cell. */
static enum wire_status judge_registers(const uint8_t *map)
{
    static const uint8_t ones[6] = { 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF };
    static const uint8_t zeros[AT_ACR + 2];

    if (map[AT_EEPROM_CONTROL] == 0xFF || memcmp(map + AT_VOLTAGE, ones, sizeof ones) == 0)
        return WIRE_EMPTY;
    return memcmp(map, zeros, sizeof zeros) == 0 ? WIRE_SHORTED : WIRE_OK;
}

void ds2761_on_transaction(void *ctx, enum wire_status status)
{
    struct ds2761 *monitor = ctx;
    struct transaction *transaction = &monitor->transaction;
    const uint8_t *command = transaction->out + HEADER_SIZE - 2;

    if (status == WIRE_OK && command[0] == CHIP_READ && command[1] == AT_PROTECTION)
        status = judge_registers(chip_reply(monitor));
    monitor->noisy |= status != WIRE_OK;

    if (status == WIRE_OK || (status != WIRE_DOWN && transaction->kind == TRANSACTION_WRITE)) {
        monitor->strikes = 0;
        monitor->next(monitor);
    } else if (status != WIRE_DOWN &&
               ++monitor->strikes < (transaction->urgent ? MAX_URGENT_STRIKES : MAX_STRIKES)) {
        bus_submit(monitor->bus, transaction);
    } else {
        ds2761_fail_on_bus(monitor, status);
    }
}

static void transact(struct ds2761 *monitor, uint8_t command, uint8_t address, size_t length,
                     ds2761_step *then)
{
    struct transaction *transaction = &monitor->transaction;

    transaction->kind = command == CHIP_WRITE ? TRANSACTION_WRITE : TRANSACTION_READ;
    transaction->out[0] = ROM_MATCH;
    memcpy(transaction->out + 1, monitor->pack.bytes, sizeof monitor->pack.bytes);
    transaction->out[HEADER_SIZE - 2] = command;
    transaction->out[HEADER_SIZE - 1] = address;
    transaction->header = HEADER_SIZE;
    transaction->length = HEADER_SIZE + length;
    monitor->next = then;
    bus_submit(monitor->bus, transaction);
}

void ds2761_pause(struct ds2761 *monitor, double seconds, ds2761_step *then)
{
    monitor->next = then;
    timer_start(monitor->clock, &monitor->pause, seconds);
}

void ds2761_command(struct ds2761 *monitor, uint8_t command, uint8_t address, ds2761_step *then)
{
    transact(monitor, command, address, 0, then);
}

void ds2761_read(struct ds2761 *monitor, uint8_t address, size_t length, ds2761_step *then)
{
    memset(monitor->transaction.out + HEADER_SIZE, 0xFF, length);
    transact(monitor, CHIP_READ, address, length, then);
}

void ds2761_write(struct ds2761 *monitor, uint8_t address, const uint8_t *bytes, size_t length,
                  ds2761_step *then)
{
    memcpy(monitor->transaction.out + HEADER_SIZE, bytes, length);
    transact(monitor, CHIP_WRITE, address, length, then);
}

static size_t survey_length(const struct progress *progress)
{
    return progress->scope == SURVEY_REGISTERS ? AT_ACR + 2 : MAP_SIZE;
}

/* Measurements, pins and reserved bits may change from pass to pass. */
static bool passes_agree(const struct progress *progress, const uint8_t *map)
{
    const uint8_t *seen = progress->seen;

    return !((map[AT_PROTECTION] ^ seen[AT_PROTECTION]) & (FAULT_FLAGS | FET_ENABLES)) &&
           !((map[AT_EEPROM_CONTROL] ^ seen[AT_EEPROM_CONTROL]) &
             (EEPROM_COPYING | EEPROM_LOCK_ARMED | EEPROM_LOCKED_BLOCKS)) &&
           (progress->scope == SURVEY_REGISTERS ||
            memcmp(map + EEPROM_START, seen + EEPROM_START, EEPROM_SIZE) == 0);
}

static void begin_pass(struct ds2761 *monitor);

static void end_pass(struct ds2761 *monitor)
{
    struct progress *progress = &monitor->progress;
    const uint8_t *map = chip_reply(monitor);
    bool agreed = progress->passes > 0 && passes_agree(progress, map);

    monitor->noisy |= progress->passes > 0 && !agreed;
    progress->acr_steady = abs(chip_word(map, AT_ACR) - chip_word(progress->seen, AT_ACR)) <= 1;
    progress->pio_high = map[AT_SPECIAL] & progress->seen[AT_SPECIAL] & SPECIAL_PIO;
    memcpy(progress->seen, map, survey_length(progress));
    if (agreed && !(map[AT_EEPROM_CONTROL] & EEPROM_COPYING))
        progress->after_survey(monitor);
    else if (++progress->passes < MAX_PASSES)
        begin_pass(monitor);
    else
        ds2761_fail_on_chip(monitor, "does not finish copying to its EEPROM",
                            "Check the cell's voltage, and try again.");
}

static void read_pass(struct ds2761 *monitor)
{
    ds2761_read(monitor, AT_PROTECTION, survey_length(&monitor->progress), end_pass);
}

static void recall_block_1(struct ds2761 *monitor)
{
    ds2761_command(monitor, CHIP_RECALL, EEPROM_START + BLOCK_SIZE, read_pass);
}

/* A recall can be lost like anything else, so each pass has its own. */
static void begin_pass(struct ds2761 *monitor)
{
    if (monitor->progress.scope == SURVEY_EEPROM)
        ds2761_command(monitor, CHIP_RECALL, EEPROM_START, recall_block_1);
    else
        read_pass(monitor);
}

void ds2761_survey(struct ds2761 *monitor, enum survey_scope scope, ds2761_step *then)
{
    monitor->progress.scope = scope;
    monitor->progress.passes = 0;
    monitor->progress.after_survey = then;
    begin_pass(monitor);
}
