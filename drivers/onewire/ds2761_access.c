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

void job_on_transaction(void *ctx, enum wire_status status)
{
    struct ds2761 *monitor = ctx;
    struct transaction *transaction = &monitor->transaction;
    const uint8_t *command = transaction->out + HEADER_SIZE - 2;

    if (status == WIRE_OK && command[0] == CHIP_READ && command[1] == AT_PROTECTION)
        status = judge_registers(job_data(monitor));
    monitor->noisy |= status != WIRE_OK;

    if (status == WIRE_OK || (status != WIRE_DOWN && transaction->kind == TRANSACTION_WRITE)) {
        monitor->strikes = 0;
        monitor->next(monitor);
    } else if (status != WIRE_DOWN &&
               ++monitor->strikes < (transaction->urgent ? MAX_URGENT_STRIKES : MAX_STRIKES)) {
        bus_submit(monitor->bus, transaction);
    } else {
        job_fail_on_bus(monitor, status);
    }
}

static void transact(struct ds2761 *monitor, uint8_t command, uint8_t address, size_t length,
                     job_step *then)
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

void job_pause(struct ds2761 *monitor, double seconds, job_step *then)
{
    monitor->next = then;
    timer_start(monitor->clock, &monitor->pause, seconds);
}

void job_command(struct ds2761 *monitor, uint8_t command, uint8_t address, job_step *then)
{
    transact(monitor, command, address, 0, then);
}

void job_read(struct ds2761 *monitor, uint8_t address, size_t length, job_step *then)
{
    memset(monitor->transaction.out + HEADER_SIZE, 0xFF, length);
    transact(monitor, CHIP_READ, address, length, then);
}

void job_write(struct ds2761 *monitor, uint8_t address, const uint8_t *bytes, size_t length,
               job_step *then)
{
    memcpy(monitor->transaction.out + HEADER_SIZE, bytes, length);
    transact(monitor, CHIP_WRITE, address, length, then);
}

static size_t survey_length(const struct job *job)
{
    return job->scope == SURVEY_REGISTERS ? AT_ACR + 2 : MAP_SIZE;
}

/* Measurements, pins and reserved bits may change from pass to pass. */
static bool passes_agree(const struct job *job, const uint8_t *map)
{
    const uint8_t *seen = job->seen;

    return !((map[AT_PROTECTION] ^ seen[AT_PROTECTION]) & (FAULT_FLAGS | FET_ENABLES)) &&
           !((map[AT_EEPROM_CONTROL] ^ seen[AT_EEPROM_CONTROL]) &
             (EEPROM_COPYING | EEPROM_LOCK_ARMED | EEPROM_LOCKED_BLOCKS)) &&
           (job->scope == SURVEY_REGISTERS ||
            memcmp(map + EEPROM_START, seen + EEPROM_START, EEPROM_SIZE) == 0);
}

static void begin_pass(struct ds2761 *monitor);

static void end_pass(struct ds2761 *monitor)
{
    struct job *job = &monitor->job;
    const uint8_t *map = job_data(monitor);
    bool agreed = job->passes > 0 && passes_agree(job, map);

    monitor->noisy |= job->passes > 0 && !agreed;
    job->acr_steady = abs(chip_word(map, AT_ACR) - chip_word(job->seen, AT_ACR)) <= 1;
    job->pio_high = map[AT_SPECIAL] & job->seen[AT_SPECIAL] & SPECIAL_PIO;
    memcpy(job->seen, map, survey_length(job));
    if (agreed && !(map[AT_EEPROM_CONTROL] & EEPROM_COPYING))
        job->after_survey(monitor);
    else if (++job->passes < MAX_PASSES)
        begin_pass(monitor);
    else
        job_disobeyed(monitor, "does not finish copying to its EEPROM",
                      "Check the cell's voltage, and try again.");
}

static void read_pass(struct ds2761 *monitor)
{
    job_read(monitor, AT_PROTECTION, survey_length(&monitor->job), end_pass);
}

static void recall_block_1(struct ds2761 *monitor)
{
    job_command(monitor, CHIP_RECALL, EEPROM_START + BLOCK_SIZE, read_pass);
}

/* A recall can be lost like anything else, so each pass has its own. */
static void begin_pass(struct ds2761 *monitor)
{
    if (monitor->job.scope == SURVEY_EEPROM)
        job_command(monitor, CHIP_RECALL, EEPROM_START, recall_block_1);
    else
        read_pass(monitor);
}

void job_survey(struct ds2761 *monitor, enum survey_scope scope, job_step *then)
{
    monitor->job.scope = scope;
    monitor->job.passes = 0;
    monitor->job.after_survey = then;
    begin_pass(monitor);
}
