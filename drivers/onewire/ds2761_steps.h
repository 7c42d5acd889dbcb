/* ds2761_steps.h - the steps of which a monitor's requests are made. For drivers/onewire only.
 *
 * The bus has no checksum, and a bit can reach the chip wrong while its echo is right. So nothing
 * is believed until two passes agree, and after every write the registers that a wrong address
 * could have hit are compared with what they held before. */
#ifndef DRIVERS_ONEWIRE_DS2761_STEPS_H
#define DRIVERS_ONEWIRE_DS2761_STEPS_H

#include "drivers/onewire/ds2761.h"
#include "drivers/onewire/rom_search.h"
#include "drivers/onewire/transaction.h"

/* There is no lock command here, on purpose. */
enum { CHIP_READ = 0x69, CHIP_WRITE = 0x6C, CHIP_COPY = 0x48, CHIP_RECALL = 0xB8 };

enum {
    AT_PROTECTION = 0x00,
    AT_EEPROM_CONTROL = 0x07,
    AT_SPECIAL = 0x08,
    AT_VOLTAGE = 0x0C,
    AT_CURRENT = 0x0E,
    AT_ACR = 0x10,
    AT_TEMPERATURE = 0x18,
    AT_FORMER_TOKEN = 0x80, /* a DS2762 keeps alarm thresholds here */
    AT_TOKEN = 0x8C,
};

enum { FAULT_FLAGS = 0xF0, FET_ENABLES = DS2761_CE | DS2761_DE };
enum { OVER_CURRENT_FLAGS = DS2761_COC | DS2761_DOC };
enum { EEPROM_COPYING = 0x80, EEPROM_LOCK_ARMED = 0x40, EEPROM_LOCKED_BLOCKS = 0x03 };
enum { SPECIAL_PS = 0x80, SPECIAL_PIO = 0x40 };
enum { BLOCK_SIZE = 16, MAP_SIZE = EEPROM_START + EEPROM_SIZE, TOKEN_SIZE = 4 };
/* Match ROM, the ROM, a command and an address. */
enum { HEADER_SIZE = 11 };

enum survey_scope {
    SURVEY_REGISTERS, /* up to the ACR */
    SURVEY_SHADOW,    /* up to the end of the shadow RAM */
    SURVEY_EEPROM,    /* the same, with both blocks recalled before each pass */
};

struct ds2761;
typedef void ds2761_step(struct ds2761 *monitor);

/* What a request that takes several transactions keeps between them. */
struct progress {
    ds2761_step *after_survey, *after_settling;
    enum survey_scope scope;
    int passes;
    uint8_t seen[MAP_SIZE]; /* by the last survey, from address 0 */
    bool acr_steady;        /* its two passes agreed on the ACR too */
    bool pio_high;          /* in both */

    /* The registers as they should be. */
    uint8_t enables, flags;
    int clearings_left;
    bool pio_released, sets_acr, acr_known;
    int acr;
    double acr_time;

    int corrections, acr_writes, last_corrected;
    bool astray; /* a write did not arrive where it was sent */

    uint8_t stored[EEPROM_SIZE], target[EEPROM_SIZE];
    int block, attempts;
};

struct ds2761 {
    struct monitor base;
    struct onewire_bus *bus;
    struct clock *clock;
    double amperes_per_count, ampere_hours_per_count;

    struct monitor_request *request, *waiting;
    struct transaction transaction;
    struct rom_search_request rom_search;
    struct timer pause;
    ds2761_step *next;
    int strikes;
    bool noisy; /* corruption was seen during this request */
    struct progress progress;

    /* What is remembered about one pack from request to request. */
    struct rom pack;
    uint8_t lost_flags;        /* fault flags that a corrupted write has cleared in the chip */
    bool over_current_cleared; /* its flag is gone, but the protector may not have let go */
    bool owes_enables;         /* a request was cut short after a recall had reloaded CE and DE */
    uint8_t owed_enables;
};

/* ds2761.c. Each ends the request. */
void ds2761_succeed(struct ds2761 *monitor);
void ds2761_fail_on_bus(struct ds2761 *monitor, enum wire_status status);
/* Blames the bus instead if it was noisy. */
void ds2761_fail_on_chip(struct ds2761 *monitor, const char *what, const char *remedy);
void ds2761_refuse(struct ds2761 *monitor, const char *what, const char *remedy);

/* ds2761_access.c. Each goes on with `then`, unless it ends the request. */
void ds2761_on_transaction(void *ctx, enum wire_status status);
void ds2761_pause(struct ds2761 *monitor, double seconds, ds2761_step *then);
void ds2761_command(struct ds2761 *monitor, uint8_t command, uint8_t address, ds2761_step *then);
/* A read from address 0 also proves that the pack is there. */
void ds2761_read(struct ds2761 *monitor, uint8_t address, size_t length, ds2761_step *then);
/* Sent once, and goes on even if it was garbled: only a read tells what it did. */
void ds2761_write(struct ds2761 *monitor, uint8_t address, const uint8_t *bytes, size_t length,
                  ds2761_step *then);
/* Reads until two passes agree and no copy is running: fills progress.seen. */
void ds2761_survey(struct ds2761 *monitor, enum survey_scope scope, ds2761_step *then);

static inline const uint8_t *chip_reply(const struct ds2761 *monitor)
{
    return monitor->transaction.in + HEADER_SIZE;
}

static inline int chip_word(const uint8_t *map, int address)
{
    return (int16_t)(map[address] << 8 | map[address + 1]);
}

/* ds2761_registers.c */
/* Takes the last survey as how the registers should stay. */
void ds2761_keep_registers(struct ds2761 *monitor);
/* Corrects registers, starting from the last survey, until they are as they should be. */
void ds2761_settle(struct ds2761 *monitor, ds2761_step *then);
void ds2761_set_fets(struct ds2761 *monitor);
void ds2761_write_acr(struct ds2761 *monitor);
void ds2761_write_token(struct ds2761 *monitor);
void ds2761_read_token(struct ds2761 *monitor);

/* ds2761_eeprom.c: both reads and writes. */
void ds2761_access_eeprom(struct ds2761 *monitor);

#endif
