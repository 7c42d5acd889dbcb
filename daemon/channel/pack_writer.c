#include "daemon/channel/pack_writer.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/pack.h"
#include "daemon/channel/waiter.h"
#include "lib/alloc.h"
#include "lib/hex.h"
#include "lib/json.h"

/* A garbled bus can look like a chip that refuses. */
enum { MOST_REFUSALS = 3 };

#define PENDING_WRITE "pending write"

struct pack_writer {
    const struct parts *parts;
    struct promise {
        bool pending, untouched;
        struct rom rom;
        struct eeprom_image image;
        uint8_t before[EEPROM_SIZE];
        bool rolling_back;
        int refusals;
        struct error refusal;
    } promise;
    void (*written)(void *ctx, const struct error *err);
    void *ctx;
};

struct pack_writer *pack_writer_new(const struct parts *parts)
{
    struct pack_writer *writer = alloc_array(1, sizeof *writer);

    writer->parts = parts;
    return writer;
}

void pack_writer_free(struct pack_writer *writer)
{
    free(writer);
}

static void attempted(void *ctx);

static void attempt(void *ctx)
{
    struct pack_writer *writer = ctx;
    const struct promise *promise = &writer->promise;
    struct monitor_request task = { .op = MONITOR_WRITE_EEPROM, .image = promise->image };

    writer->promise.untouched = false;
    pack_forget_eeprom(writer->parts->pack);
    if (promise->rolling_back)
        memcpy(task.image.bytes, promise->before, EEPROM_SIZE);
    wait_for_task(writer->parts->waiter, &task, attempted, writer);
}

static void attempted(void *ctx)
{
    struct pack_writer *writer = ctx;
    const struct parts *parts = writer->parts;
    struct promise *promise = &writer->promise;
    const struct error *err = waiter_task_error(parts->waiter);
    bool refused = waiter_task_status(parts->waiter) == MONITOR_DISOBEYED;

    pack_note_eeprom(parts->pack);
    if (err && !refused) {
        writer->written(writer->ctx, err);
        return;
    }
    if (err && !promise->rolling_back) {
        promise->refusal = *err;
        promise->rolling_back = ++promise->refusals >= MOST_REFUSALS;
        attempt(writer);
        return;
    }
    if (refused)
        error_remedy(
            &promise->refusal,
            "The old bytes could not be restored either: do not rely on this pack's tables.");
    promise->pending = false;
    logbook_channel_fact(parts->logbook, PENDING_WRITE, NULL);
    writer->written(writer->ctx, promise->rolling_back ? &promise->refusal : NULL);
}

static void warn_of_abandoned_write(struct pack_writer *writer)
{
    char rom[ROM_TEXT_SIZE];

    rom_format(&writer->promise.rom, rom);
    logbook_event(writer->parts->logbook, EVENT_NEEDS_PERSON, "half-written",
                  "Write that pack again, or restore its backup.",
                  "pack %s was disconnected during a write, and its tables may be incomplete", rom);
}

void pack_write(struct pack_writer *writer, const struct eeprom_image *image,
                const uint8_t before[EEPROM_SIZE],
                void (*written)(void *ctx, const struct error *err), void *ctx)
{
    const struct parts *parts = writer->parts;
    struct promise *promise = &writer->promise;
    char rom[ROM_TEXT_SIZE], old[2 * EEPROM_SIZE + 1], new[2 * EEPROM_SIZE + 1];

    if (promise->pending && !pack_write_is_owed(writer))
        warn_of_abandoned_write(writer);
    *promise = (struct promise){
        .pending = true, .untouched = true, .rom = *meter_pack(parts->meter), .image = *image
    };
    memcpy(promise->before, before, EEPROM_SIZE);
    writer->written = written;
    writer->ctx = ctx;
    rom_format(&promise->rom, rom);
    logbook_channel_fact(parts->logbook, PENDING_WRITE,
                         json_pack("{s:s, s:s, s:s, s:I}", "rom", rom, "before",
                                   hex_format(old, before, EEPROM_SIZE), "bytes",
                                   hex_format(new, image->bytes, EEPROM_SIZE), "written",
                                   (json_int_t)image->written));
    wait_for_disk(parts->waiter, attempt, writer);
}

void pack_writer_restore(struct pack_writer *writer, const json_t *station_facts)
{
    const json_t *fact =
        logbook_find_channel_fact(writer->parts->logbook, station_facts, PENDING_WRITE);
    struct promise *promise = &writer->promise;

    promise->image.written = (uint32_t)json_integer_value(json_object_get(fact, "written"));
    promise->pending = rom_parse(string_in(fact, "rom"), &promise->rom) &&
                       hex_parse(string_in(fact, "before"), promise->before, EEPROM_SIZE) &&
                       hex_parse(string_in(fact, "bytes"), promise->image.bytes, EEPROM_SIZE);
}

void pack_write_withdraw(struct pack_writer *writer)
{
    if (!writer->promise.pending || !writer->promise.untouched)
        return;
    writer->promise.pending = false;
    logbook_channel_fact(writer->parts->logbook, PENDING_WRITE, NULL);
}

bool pack_write_is_owed(const struct pack_writer *writer)
{
    return writer->promise.pending &&
           rom_equal(&writer->promise.rom, meter_pack(writer->parts->meter));
}

static void owed_write_done(void *ctx, const struct error *err)
{
    struct pack_writer *writer = ctx;
    struct logbook *logbook = writer->parts->logbook;

    if (!err)
        logbook_event(logbook, EVENT_NOTE, "write-finished", "",
                      "an interrupted write to the pack's EEPROM has been finished");
    else if (!writer->promise.pending)
        logbook_event(logbook, EVENT_NEEDS_PERSON, "write-undone", err->remedy,
                      "an interrupted write to the pack's EEPROM could not be finished: %s",
                      err->cause);
}

void pack_write_what_is_owed(struct pack_writer *writer)
{
    writer->written = owed_write_done;
    writer->ctx = writer;
    attempt(writer);
}
