#include "daemon/channel/eeprom_request.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/pack.h"
#include "daemon/channel/pack_writer.h"
#include "daemon/channel/waiter.h"
#include "lib/alloc.h"

/* Real seconds for the pack to be found and the disk to take the backup. */
#define PATIENCE 10.0

struct eeprom_desk {
    const struct parts *parts;
    struct pack_request *request;
    double since;
};

struct eeprom_desk *eeprom_desk_new(const struct parts *parts)
{
    struct eeprom_desk *desk = alloc_array(1, sizeof *desk);

    desk->parts = parts;
    return desk;
}

void eeprom_desk_free(struct eeprom_desk *desk)
{
    free(desk);
}

static void answer(struct eeprom_desk *desk, const struct error *err)
{
    struct pack_request *request = desk->request;

    desk->request = NULL;
    report(desk->parts, ON_PACK_DONE);
    request->done(request, err);
}

static void written(void *ctx, const struct error *err)
{
    struct eeprom_desk *desk = ctx;
    const struct parts *parts = desk->parts;
    struct pack_request *request = desk->request;
    bool programmed = request->op == PACK_WRITE;
    struct error unfinished;
    char rom[ROM_TEXT_SIZE];

    if (err && pack_write_is_owed(parts->pack_writer)) {
        unfinished = *err;
        error_remedy(&unfinished, "Leave the pack connected: the write is finished as soon as it "
                                  "answers again.");
        err = &unfinished;
    } else if (!err) {
        memcpy(request->after, pack_eeprom(parts->pack), EEPROM_SIZE);
        rom_format(&request->rom, rom);
        logbook_event(parts->logbook, EVENT_NOTE, programmed ? "programmed" : "restored", "",
                      "pack %s was %s%s%s and read back", rom,
                      programmed ? "programmed" : "restored from its backup",
                      *request->source ? " with the tables of " : "", request->source);
    }
    answer(desk, err);
}

static void write_image(struct eeprom_desk *desk, const struct eeprom_image *image)
{
    const struct parts *parts = desk->parts;
    struct pack_request *request = desk->request;
    const struct error *trouble = store_trouble(parts->store);

    for (int i = 0; i < EEPROM_SIZE; i++)
        if (image->written >> i & 1)
            request->after[i] = image->bytes[i];
    if (request->preview || memcmp(request->before, request->after, EEPROM_SIZE) == 0) {
        answer(desk, NULL);
    } else if (trouble) {
        answer(desk, trouble);
    } else {
        /* Restoring takes no backup, so that doing it twice does not undo it. */
        if (request->op == PACK_WRITE)
            pack_back_up(parts->pack, 0, request->before);
        pack_write(parts->pack_writer, image, request->before, written, desk);
    }
}

static bool take_backup(void *ctx, const struct backup_record *backup)
{
    struct eeprom_image *image = ctx;

    /* Synchronizing completes a write, so its backup already holds the tables to be undone. */
    if (backup->before_sync && image->written)
        return true;
    memcpy(image->bytes, backup->bytes, EEPROM_SIZE);
    image->written = UINT32_MAX;
    return true;
}

static void find_backup(struct query *query, struct store_reader *reader)
{
    query->ok = store_read_backups(reader, query->rom, take_backup, &query->image, &query->err);
    if (query->ok && !query->image.written) {
        query->ok =
            error_set(&query->err, ERROR_INPUT, "there is no backup of pack %s", query->rom);
        error_remedy(&query->err, "A backup is made before each run and each write, in the "
                                  "database of the station that made it.");
    }
}

static void backup_found(void *ctx)
{
    struct eeprom_desk *desk = ctx;
    const struct query *query = waiter_query(desk->parts->waiter);

    if (query->ok)
        write_image(desk, &query->image);
    else
        answer(desk, &query->err);
}

static void eeprom_read(void *ctx)
{
    struct eeprom_desk *desk = ctx;
    const struct parts *parts = desk->parts;
    struct pack_request *request = desk->request;

    if (waiter_task_error(parts->waiter)) {
        answer(desk, waiter_task_error(parts->waiter));
        return;
    }
    memcpy(request->before, waiter_task(parts->waiter)->eeprom, EEPROM_SIZE);
    memcpy(request->after, request->before, EEPROM_SIZE);
    request->acr = meter_reading(parts->meter)->acr;
    request->temperature = meter_reading(parts->meter)->pack_temperature;
    if (request->op == PACK_READ)
        answer(desk, NULL);
    else if (request->op == PACK_WRITE)
        write_image(desk, &request->image);
    else
        wait_for_query(parts->waiter, 0, find_backup, backup_found, desk);
}

void eeprom_request_accept(struct eeprom_desk *desk, struct pack_request *request)
{
    desk->request = request;
    desk->since = clock_now(desk->parts->clock);
    meter_doubt_pack(desk->parts->meter);
}

bool eeprom_request_is_open(const struct eeprom_desk *desk)
{
    return desk->request != NULL;
}

void eeprom_request_begin(struct eeprom_desk *desk)
{
    const struct parts *parts = desk->parts;
    struct pack_request *request = desk->request;
    char rom[ROM_TEXT_SIZE];
    struct error err;

    request->rom = *meter_pack(parts->meter);
    if (rom_is_none(&request->expected) || rom_equal(&request->expected, &request->rom)) {
        wait_for_task(parts->waiter, &(struct monitor_request){ .op = MONITOR_READ_EEPROM },
                      eeprom_read, desk);
        return;
    }
    rom_format(&request->rom, rom);
    error_set(&err, ERROR_FAILED, "another pack, %s, is on channel %s now", rom,
              parts->config->name);
    error_remedy(&err, "Look at its old and new values before you write it.");
    answer(desk, &err);
}

void eeprom_request_tick(struct eeprom_desk *desk)
{
    const struct parts *parts = desk->parts;
    struct error err;

    if (!desk->request || clock_now(parts->clock) - desk->since < PATIENCE)
        return;

    const struct error *trouble = store_trouble(parts->store);
    if (waiter_is_busy(parts->waiter) && !trouble)
        return;
    wait_cancel(parts->waiter);
    pack_write_withdraw(parts->pack_writer);
    error_set(&err, ERROR_FAILED, "channel %s: %s", parts->config->name,
              meter_problem(parts->meter, "the pack does not answer"));
    error_remedy(&err, "Check the pack's 1-Wire lead and the adapter.");
    answer(desk, trouble ? trouble : &err);
}
