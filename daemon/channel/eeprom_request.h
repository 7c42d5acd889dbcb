/* eeprom_request.h - EEPROM work that a person asks for between runs. */
#ifndef DAEMON_CHANNEL_EEPROM_REQUEST_H
#define DAEMON_CHANNEL_EEPROM_REQUEST_H

#include "drivers/onewire/rom.h"
#include "lib/eeprom_image.h"
#include "lib/error.h"

enum pack_op { PACK_READ, PACK_WRITE, PACK_RESTORE };

/* The caller's; must live until done runs. */
struct pack_request {
    enum pack_op op;
    struct eeprom_image image; /* WRITE */
    char source[100];          /* WRITE: whose tables those are, such as "run 3" */
    bool preview;              /* WRITE, RESTORE: fill in the answer, but change nothing */
    struct rom expected;       /* refuse any other pack; all zeros for any */

    struct rom rom;
    uint8_t before[EEPROM_SIZE], after[EEPROM_SIZE];
    double acr, temperature;

    /* Runs exactly once, later. err is NULL on success. */
    void (*done)(struct pack_request *request, const struct error *err);
    void *ctx;
};

struct parts;
struct eeprom_desk;

/* Serves one request at a time, and reports ON_PACK_DONE at the end of each. */
struct eeprom_desk *eeprom_desk_new(const struct parts *parts);
void eeprom_desk_free(struct eeprom_desk *desk);

void eeprom_request_accept(struct eeprom_desk *desk, struct pack_request *request);
bool eeprom_request_is_open(const struct eeprom_desk *desk);
/* The pack answers, and the monitor is free. */
void eeprom_request_begin(struct eeprom_desk *desk);
/* Gives up on a request that has waited too long. */
void eeprom_request_tick(struct eeprom_desk *desk);

#endif
