#include "drivers/onewire/connector.h"

#include <math.h>
#include <string.h>

#include "lib/text.h"

#define FIRST_BACK_OFF 0.1
#define LONGEST_BACK_OFF 2.0

enum { MAX_ADAPTERS = 64, MAX_ROUNDS = 5, MAX_CROWDED_ROUNDS = 16, MAX_SEARCHES = 3 };

/* Of the reasons why adapters were passed over, the highest is the one worth reporting. */
enum { REASON_NONE, REASON_ABSENT, REASON_TAKEN, REASON_OTHER_CHIP, REASON_FAILED };

static void keep_reason(struct connector *connector, int reason, const struct error *err)
{
    if (reason > connector->best_reason) {
        connector->best_reason = reason;
        connector->why_lost = *err;
    }
}

static void disconnect(struct connector *connector)
{
    connector->state = DISCONNECTED;
    timer_start(connector->clock, &connector->retry, connector->back_off);
    connector->back_off = fmin(fmax(2 * connector->back_off, FIRST_BACK_OFF), LONGEST_BACK_OFF);
    connector->changed(connector->ctx);
}

static void try_adapter(struct connector *connector, int index)
{
    connector->index = index;
    connector->searches = 0;
    connector->adapter->ops->open(connector->adapter, index);
}

static void begin_round(void *ctx)
{
    struct connector *connector = ctx;

    if (connector->bad_address) {
        disconnect(connector);
        return;
    }
    if (connector->state != CONNECTING)
        connector->round = 0;
    connector->state = CONNECTING;
    connector->met_taken = false;
    connector->best_reason = REASON_NONE;
    try_adapter(connector, 0);
}

/* Another bus may have held our adapter only to read its ID chip. The delay differs from bus to
 * bus and from round to round, so that two cannot keep each other out. While
 * some adapters are still free, their buses are still looking too. */
static void end_round(struct connector *connector)
{
    int rounds = connector->best_reason == REASON_OTHER_CHIP ? MAX_CROWDED_ROUNDS : MAX_ROUNDS;

    if (!connector->met_taken || ++connector->round >= rounds) {
        disconnect(connector);
        return;
    }

    struct rom mixed = connector->id_chip;
    mixed.bytes[7] = (uint8_t)connector->round;
    unsigned spread = (onewire_crc8(mixed.bytes, 7) * (2U * mixed.bytes[7] + 37)) % 101;
    timer_start(connector->clock, &connector->retry, 0.03 + 0.002 * spread);
}

static void try_next_adapter(struct connector *connector)
{
    if (connector->index + 1 < MAX_ADAPTERS)
        try_adapter(connector, connector->index + 1);
    else
        end_round(connector);
}

static void accept_adapter(struct connector *connector)
{
    char id[ROM_TEXT_SIZE] = "";

    if (rom_valid(&connector->id_chip))
        rom_format(&connector->id_chip, id);
    text_print(connector->identity, sizeof connector->identity, "%s%s%s",
               connector->model == ADAPTER_DS2490 ? "DS2490" : "DS2480B", id[0] ? " " : "", id);
    connector->state = CONNECTED;
    connector->changed(connector->ctx);
}

static void pass_over(struct connector *connector, enum wire_status status, const struct rom *found)
{
    char id[ROM_TEXT_SIZE], other[ROM_TEXT_SIZE] = "none";
    struct error err;

    rom_format(&connector->id_chip, id);
    if (status == WIRE_OK) {
        if (found->bytes[0] == FAMILY_ID_CHIP)
            rom_format(found, other);
        error_set(&err, ERROR_FAILED, "no free DS2490 has the ID chip %s; one has %s", id, other);
        error_remedy(&err,
                     connector->id_named
                         ? "Plug it in, or correct the link in the station file."
                         : "Plug the same adapter in again, or restart cellbenchd to use another.");
    } else {
        error_set(&err, ERROR_FAILED, "the ID chip %s cannot be read: a DS2490's bus is %s", id,
                  status == WIRE_SHORTED ? "shorted" : "empty or garbled");
        error_remedy(&err, "Check the wiring between the adapter and the packs.");
    }
    keep_reason(connector, status == WIRE_OK ? REASON_OTHER_CHIP : REASON_FAILED, &err);
    connector->adapter->ops->close(connector->adapter);
    try_next_adapter(connector);
}

static void look_for_id_chip(struct connector *connector);

static void on_searched(void *ctx, enum wire_status status, const uint8_t *bytes)
{
    struct connector *connector = ctx;
    struct rom found;

    memcpy(found.bytes, bytes, sizeof found.bytes);
    if (status == WIRE_OK && !rom_valid(&found))
        status = WIRE_GARBLED;
    if (status == WIRE_OK && found.bytes[0] == FAMILY_ID_CHIP && !rom_valid(&connector->id_chip))
        connector->id_chip = found;

    if (status == WIRE_GARBLED && ++connector->searches < MAX_SEARCHES)
        look_for_id_chip(connector);
    else if (!rom_valid(&connector->id_chip) ||
             (status == WIRE_OK && rom_equal(&found, &connector->id_chip)))
        accept_adapter(connector);
    else
        pass_over(connector, status, &found);
}

/* A search that follows a ROM, or just a family code, ends there if it is on the bus. */
static void look_for_id_chip(struct connector *connector)
{
    struct rom path = connector->id_chip;

    path.bytes[0] = FAMILY_ID_CHIP;
    connector->adapter->ops->search(connector->adapter, &path, on_searched, connector);
}

static void on_opened(void *ctx)
{
    struct connector *connector = ctx;

    if (connector->model == ADAPTER_DS2490)
        look_for_id_chip(connector);
    else
        accept_adapter(connector);
}

/* With several adapters, the one in use is most likely another bus's. */
static void note_taken(struct connector *connector, const struct error *cause)
{
    struct error err = *cause;
    char id[ROM_TEXT_SIZE];

    if (rom_valid(&connector->id_chip)) {
        rom_format(&connector->id_chip, id);
        error_set(&err, ERROR_FAILED, "no free DS2490 has the ID chip %s", id);
        error_remedy(&err, "Plug it in. If it is already plugged in, another program is using it: "
                           "cellbenchd, or OWFS.");
    }
    connector->met_taken = true;
    keep_reason(connector, REASON_TAKEN, &err);
}

static void on_lost(void *ctx, enum adapter_loss loss, const struct error *err)
{
    struct connector *connector = ctx;

    if (connector->state == CONNECTED || connector->model != ADAPTER_DS2490) {
        connector->why_lost = *err;
        disconnect(connector);
    } else if (loss == ADAPTER_ABSENT) {
        keep_reason(connector, REASON_ABSENT, err);
        end_round(connector);
    } else {
        if (loss == ADAPTER_TAKEN)
            note_taken(connector, err);
        else
            keep_reason(connector, REASON_FAILED, err);
        try_next_adapter(connector);
    }
}

static bool read_usb_address(struct connector *connector, const char *address)
{
    connector->id_named = strncmp(address, "usb:", 4) == 0;
    if (connector->id_named ? rom_parse(address + 4, &connector->id_chip) &&
                                  connector->id_chip.bytes[0] == FAMILY_ID_CHIP
                            : strcmp(address, "usb") == 0)
        return true;
    error_set(&connector->why_lost, ERROR_INPUT, "\"%s\" is not the link of a DS2490", address);
    return error_remedy(&connector->why_lost,
                        "Write `usb`, or name its ID chip, as in `usb:81.704634000000`.");
}

void connector_init(struct connector *connector, const struct onewire_options *options,
                    struct ports *ports, struct clock *clock, void (*changed)(void *ctx), void *ctx)
{
    *connector = (struct connector){ .state = CONNECTING,
                                     .changed = changed,
                                     .ctx = ctx,
                                     .clock = clock,
                                     .retry = { .fire = begin_round, .ctx = connector },
                                     .back_off = FIRST_BACK_OFF,
                                     .model = options->model };
    if (options->model == ADAPTER_DS2490) {
        connector->adapter = ds2490_new(ports, clock);
        connector->bad_address = !read_usb_address(connector, options->address);
    } else {
        connector->adapter = ds2480b_new(options->address, ports, clock);
    }
    connector->adapter->opened = on_opened;
    connector->adapter->lost = on_lost;
    connector->adapter->ctx = connector;
    timer_start(clock, &connector->retry, 0);
}

void connector_destroy(struct connector *connector)
{
    timer_stop(connector->clock, &connector->retry);
    connector->adapter->ops->destroy(connector->adapter);
}

void connector_hurry(struct connector *connector)
{
    if (connector->state != DISCONNECTED)
        return;
    connector->state = CONNECTING;
    connector->round = 0;
    timer_start(connector->clock, &connector->retry, 0);
}
