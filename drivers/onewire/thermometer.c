/* The scratchpad has a CRC, but the commands have none, and a sensor that missed Convert T gives
 * its old temperature again. So a conversion counts only if the sensor was seen busy with it. */
#include "drivers/onewire/thermometer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/onewire/rom_search.h"
#include "drivers/onewire/transaction.h"
#include "lib/alloc.h"

enum { CONVERT = 0x44, READ_SCRATCHPAD = 0xBE, READ_POWER_SUPPLY = 0xB4 };
enum { AT_CONFIGURATION = 4, AT_COUNT_REMAIN = 6, SCRATCHPAD_SIZE = 9 };
/* Match ROM, the ROM and a command. */
enum { HEADER_SIZE = 10 };
/* Some copies of the chip take a millisecond to show that they are busy. */
enum { BUSY_BYTES = 3, POWER_BYTES = 1 };
enum { MAX_STRIKES = 4, MAX_CONVERSIONS = 3 };

/* In sixteenths of a degree. */
enum { POWER_UP_VALUE = 85 * 16, LOWEST_VALUE = -55 * 16, HIGHEST_VALUE = 125 * 16 };
/* A conversion that gives 85 °C leaves 0x10 in this byte instead. */
enum { POWER_UP_COUNT_REMAIN = 0x0C };

#define SUPPLY_REMEDY "Connect its VDD pin to 3 to 5.5 V, and check that wire's contacts."

typedef void thermometer_step(struct thermometer *self, const uint8_t *reply);

struct thermometer {
    struct onewire_bus *bus;
    struct rom rom;
    bool named;
    struct thermometer_request *requests; /* the first is under way */
    struct rom_search_request search;
    struct transaction transaction;
    struct timer conversion;
    thermometer_step *next;

    /* Of the request under way. */
    int strikes, conversions;
    bool saw_power_up_value;
};

static void begin_request(struct thermometer *self);

/* The callback comes last, as it may free the thermometer. */
static void finish(struct thermometer *self, double temperature, const struct error *err)
{
    struct thermometer_request *request = self->requests;

    request->temperature = temperature;
    request->rom = self->rom;
    if (err && !self->named)
        self->rom = (struct rom){ 0 };
    self->requests = request->next;
    if (self->requests)
        begin_request(self);
    request->done(request, err);
}

static void fail(struct thermometer *self, const char *what, const char *remedy)
{
    char name[ROM_TEXT_SIZE];
    struct error err;

    rom_format(&self->rom, name);
    error_set(&err, ERROR_FAILED, "%s: thermometer %s %s", bus_name(self->bus), name, what);
    error_remedy(&err, "%s", remedy);
    finish(self, NAN, &err);
}

static void fail_on_bus(struct thermometer *self, enum wire_status status)
{
    struct error err;

    if (status == WIRE_EMPTY) {
        fail(self, "does not answer", "Check its three wires: DQ, ground and VDD.");
        return;
    }
    bus_explain(self->bus, status, &err);
    finish(self, NAN, &err);
}

static void retry(struct thermometer *self, enum wire_status status)
{
    if (status != WIRE_DOWN && ++self->strikes < MAX_STRIKES)
        bus_submit(self->bus, &self->transaction);
    else
        fail_on_bus(self, status);
}

static void on_transaction(void *ctx, enum wire_status status)
{
    struct thermometer *self = ctx;

    if (status == WIRE_OK)
        self->next(self, self->transaction.in + HEADER_SIZE);
    else
        retry(self, status);
}

static void ask(struct thermometer *self, uint8_t command, size_t length, thermometer_step *then)
{
    struct transaction *transaction = &self->transaction;

    transaction->out[0] = ROM_MATCH;
    memcpy(transaction->out + 1, self->rom.bytes, sizeof self->rom.bytes);
    transaction->out[HEADER_SIZE - 1] = command;
    memset(transaction->out + HEADER_SIZE, 0xFF, length);
    transaction->length = HEADER_SIZE + length;
    self->next = then;
    bus_submit(self->bus, transaction);
}

/* Zeros pass the CRC too, but five bits of the configuration are always set. */
static enum wire_status judge_scratchpad(const uint8_t *scratchpad)
{
    size_t ones = 0;

    while (ones < SCRATCHPAD_SIZE && scratchpad[ones] == 0xFF)
        ones++;
    if (ones == SCRATCHPAD_SIZE)
        return WIRE_EMPTY;
    if (onewire_crc8(scratchpad, SCRATCHPAD_SIZE) != 0)
        return WIRE_GARBLED;
    return (scratchpad[AT_CONFIGURATION] & 0x1F) == 0x1F ? WIRE_OK : WIRE_GARBLED;
}

/* Below twelve bits of resolution, the lowest bits are undefined. */
static int scratchpad_value(const uint8_t *scratchpad)
{
    int undefined_bits = 3 - (scratchpad[AT_CONFIGURATION] >> 5 & 3);

    return (int16_t)(scratchpad[1] << 8 | (scratchpad[0] >> undefined_bits << undefined_bits));
}

static void convert(struct thermometer *self);

static void convert_again(struct thermometer *self, const char *why_not)
{
    if (self->conversions < MAX_CONVERSIONS)
        convert(self);
    else
        fail(self, why_not, SUPPLY_REMEDY);
}

static void on_scratchpad(struct thermometer *self, const uint8_t *scratchpad)
{
    enum wire_status status = judge_scratchpad(scratchpad);
    int value = scratchpad_value(scratchpad);

    if (status != WIRE_OK) {
        retry(self, status);
    } else if (value < LOWEST_VALUE || value > HIGHEST_VALUE) {
        convert_again(self, "gives a temperature outside its range of -55 to 125 °C");
    } else if (value == POWER_UP_VALUE && (!self->saw_power_up_value ||
                                           scratchpad[AT_COUNT_REMAIN] == POWER_UP_COUNT_REMAIN)) {
        self->saw_power_up_value = true;
        convert_again(self, "keeps giving 85 °C, the value that it has after losing power");
    } else {
        finish(self, value / 16.0, NULL);
    }
}

static void on_converted(void *ctx)
{
    ask(ctx, READ_SCRATCHPAD, SCRATCHPAD_SIZE, on_scratchpad);
}

/* One corrupted bit must not pass for a sensor that holds the line low. */
static bool held_low(const uint8_t *bytes, size_t length)
{
    int zeros = 0;

    for (size_t i = 0; i < length; i++)
        zeros += 8 - __builtin_popcount(bytes[i]);
    return zeros >= 6;
}

static void on_presence_checked(struct thermometer *self, const uint8_t *scratchpad)
{
    enum wire_status status = judge_scratchpad(scratchpad);

    if (status == WIRE_OK)
        fail(self, "does not start to measure", SUPPLY_REMEDY " Otherwise use another sensor.");
    else
        retry(self, status);
}

static void on_power_supply(struct thermometer *self, const uint8_t *reply)
{
    if (held_low(reply, POWER_BYTES))
        fail(self, "has no supply of its own (parasite power)", SUPPLY_REMEDY);
    else if (self->conversions < MAX_CONVERSIONS)
        convert(self);
    else
        ask(self, READ_SCRATCHPAD, SCRATCHPAD_SIZE, on_presence_checked);
}

static void on_convert_sent(struct thermometer *self, const uint8_t *reply)
{
    if (held_low(reply, BUSY_BYTES))
        timer_start(bus_clock(self->bus), &self->conversion, THERMOMETER_CONVERSION_TIME);
    else
        ask(self, READ_POWER_SUPPLY, POWER_BYTES, on_power_supply);
}

static void convert(struct thermometer *self)
{
    self->conversions++;
    ask(self, CONVERT, BUSY_BYTES, on_convert_sent);
}

static void on_search(void *ctx, enum wire_status status, const struct rom *roms, int count)
{
    struct thermometer *self = ctx;
    struct error err;

    if (status != WIRE_OK) {
        fail_on_bus(self, status == WIRE_EMPTY ? WIRE_GARBLED : status);
        return;
    }
    if (count == 1) {
        self->rom = roms[0];
        convert(self);
        return;
    }
    if (count == 0) {
        error_set(&err, ERROR_FAILED, "%s: no DS18B20 is on the bus", bus_name(self->bus));
        error_remedy(&err, "Check the thermometer's three wires: DQ, ground and VDD.");
    } else {
        error_set(&err, ERROR_FAILED, "%s: %d thermometers are on the bus", bus_name(self->bus),
                  count);
        error_remedy(&err, "Name this channel's thermometer with thermometer_rom in the station "
                           "file. `cellbench probe` lists them.");
    }
    finish(self, NAN, &err);
}

static void begin_request(struct thermometer *self)
{
    self->strikes = self->conversions = 0;
    self->saw_power_up_value = false;
    if (rom_is_none(&self->rom))
        rom_search_submit(bus_rom_search(self->bus), &self->search);
    else
        convert(self);
}

void thermometer_submit(struct thermometer *self, struct thermometer_request *request)
{
    struct thermometer_request **at = &self->requests;

    while (*at)
        at = &(*at)->next;
    request->next = NULL;
    *at = request;
    if (self->requests == request)
        begin_request(self);
}

struct thermometer *thermometer_new(struct onewire_bus *bus, const struct rom *rom)
{
    struct thermometer *self = alloc_array(1, sizeof *self);

    self->bus = bus;
    self->rom = *rom;
    self->named = !rom_is_none(rom);
    self->search =
        (struct rom_search_request){ .family = FAMILY_DS18B20, .done = on_search, .ctx = self };
    self->transaction = (struct transaction){
        .kind = TRANSACTION_READ, .header = HEADER_SIZE, .done = on_transaction, .ctx = self
    };
    self->conversion = (struct timer){ .fire = on_converted, .ctx = self };
    return self;
}

void thermometer_free(struct thermometer *self)
{
    if (!self)
        return;
    timer_stop(bus_clock(self->bus), &self->conversion);
    bus_withdraw(self->bus, &self->transaction);
    rom_search_withdraw(bus_rom_search(self->bus), &self->search);
    free(self);
}
