#include "daemon/channel/channel.h"

#include <math.h>
#include <string.h>

#include "lib/hex.h"
#include "lib/text.h"

/* Real seconds. */
#define FIND_PERIOD 2.0
#define REMOVED_AFTER 120.0
#define FRESH 1.9
/* A garbled bus can look like a chip that refuses. */
enum { MOST_REFUSALS = 3 };

#define PENDING_WRITE "pending write"

void pack_address(struct channel *channel, const struct rom *rom)
{
    channel->pack = *rom;
    channel->has_eeprom = false;
    channel->asked_at = channel->heard_at = channel->absent_since = NAN;
    plausibility_forget(&channel->plausibility);
    outputs_set_pack(channel->outputs, rom_is_none(rom) ? NULL : rom);
}

bool pack_is_present(const struct channel *channel)
{
    return isnan(channel->absent_since) && clock_now(channel->clock) - channel->heard_at < FRESH;
}

static void on_found(struct monitor_request *request, enum monitor_status status,
                     const struct error *err)
{
    struct channel *channel = request->ctx;
    const struct rom none = { { 0 } };
    const struct rom *found = request->found_count == 1 ? request->found : &none;
    char ours[ROM_TEXT_SIZE], theirs[ROM_TEXT_SIZE], message[120];

    channel->find_busy = false;
    channel->bus_failing = status == MONITOR_UNREACHABLE;
    if (status != MONITOR_OK) {
        text_print(channel->read_problem, sizeof channel->read_problem, "%s", err->cause);
        return;
    }
    if (rom_is_none(found))
        text_print(channel->read_problem, sizeof channel->read_problem, "%s",
                   request->found_count ? "several packs are on the bus, and the station file "
                                          "does not say which is this channel's `pack`"
                                        : "no pack is on the 1-Wire bus");
    if (rom_equal(found, &channel->pack))
        return;
    if (!channel->run || rom_is_none(&channel->run->pack)) {
        if (channel->awaited == 0)
            pack_address(channel, found);
    } else if (!rom_is_none(found)) {
        rom_format(&channel->pack, ours);
        rom_format(found, theirs);
        text_print(message, sizeof message, "pack %s has taken the place of %s", theirs, ours);
        recovery_fault(channel, FAULT_PACK_SWAPPED, message);
    }
}

static void find(struct channel *channel, double now)
{
    if (channel->find_busy || now < channel->next_find || !rom_is_none(&channel->config->pack))
        return;
    channel->find_busy = true;
    channel->next_find = now + FIND_PERIOD;
    channel->find_request.op = MONITOR_FIND;
    channel->find_request.done = on_found;
    channel->find_request.ctx = channel;
    monitor_submit(channel->monitor, &channel->find_request);
}

static void note_eeprom(struct channel *channel)
{
    channel->has_eeprom = channel->task_status == MONITOR_OK;
    if (channel->has_eeprom)
        memcpy(channel->eeprom, channel->task.eeprom, EEPROM_SIZE);
}

void pack_back_up(struct channel *channel, const uint8_t bytes[EEPROM_SIZE])
{
    struct backup_record backup = { .run = channel->run ? channel->run->id : 0,
                                    .unix_time = clock_calendar(channel->clock).unix_time };

    rom_format(&channel->pack, backup.rom);
    memcpy(backup.bytes, bytes, EEPROM_SIZE);
    store_add_backup(channel->store, &backup);
}

/* Writing. The two blocks are copied one after the other and hold no checksum, so a write is
 * first promised to the store, and the promise is kept whenever that pack is next seen. */

static void write_done(struct channel *channel);

static void attempt_write(struct channel *channel)
{
    const struct pack_write *write = &channel->write;

    channel->has_eeprom = false;
    channel->task.image = write->image;
    if (write->rolling_back)
        memcpy(channel->task.image.bytes, write->before, EEPROM_SIZE);
    wait_for_task(channel, MONITOR_WRITE_EEPROM, write_done);
}

static void write_done(struct channel *channel)
{
    struct pack_write *write = &channel->write;

    note_eeprom(channel);
    if (channel->task_status != MONITOR_OK && channel->task_status != MONITOR_DISOBEYED) {
        channel->written(channel, &channel->task_error);
        return;
    }
    if (channel->task_status == MONITOR_DISOBEYED && !write->rolling_back) {
        write->refusal = channel->task_error;
        write->rolling_back = ++write->refusals >= MOST_REFUSALS;
        attempt_write(channel);
        return;
    }
    if (channel->task_status == MONITOR_DISOBEYED)
        error_remedy(&write->refusal, "The old bytes could not be put back either: do not rely on "
                                      "this pack's tables.");
    write->pending = false;
    channel_set_station_fact(channel, PENDING_WRITE, NULL);
    channel->written(channel, write->rolling_back ? &write->refusal : NULL);
}

static void warn_of_abandoned_write(struct channel *channel)
{
    char rom[ROM_TEXT_SIZE];

    rom_format(&channel->write.rom, rom);
    channel_event(channel, EVENT_NEEDS_PERSON, "half-written",
                  "Write that pack again, or restore its backup.",
                  "pack %s was taken away during a write, and may hold half a table", rom);
}

void pack_write(struct channel *channel, const struct eeprom_image *image,
                const uint8_t before[EEPROM_SIZE],
                void (*written)(struct channel *channel, const struct error *err))
{
    struct pack_write *write = &channel->write;
    char rom[ROM_TEXT_SIZE], old[2 * EEPROM_SIZE + 1], new[2 * EEPROM_SIZE + 1];

    if (write->pending && !rom_equal(&write->rom, &channel->pack))
        warn_of_abandoned_write(channel);
    *write = (struct pack_write){ .pending = true, .rom = channel->pack, .image = *image };
    memcpy(write->before, before, EEPROM_SIZE);
    channel->written = written;
    rom_format(&write->rom, rom);
    channel_set_station_fact(channel, PENDING_WRITE,
                             json_pack("{s:s, s:s, s:s, s:I}", "rom", rom, "before",
                                       hex_format(old, before, EEPROM_SIZE), "bytes",
                                       hex_format(new, image->bytes, EEPROM_SIZE), "written",
                                       (json_int_t)image->written));
    wait_for_disk(channel, attempt_write);
}

void pack_restore_write(struct channel *channel, const json_t *station_facts)
{
    const json_t *fact = channel_station_fact(channel, station_facts, PENDING_WRITE);
    const char *rom = json_string_value(json_object_get(fact, "rom"));
    struct pack_write *write = &channel->write;

    write->image.written = (uint32_t)json_integer_value(json_object_get(fact, "written"));
    write->pending =
        rom && rom_parse(rom, &write->rom) &&
        hex_parse(json_string_value(json_object_get(fact, "before")), write->before, EEPROM_SIZE) &&
        hex_parse(json_string_value(json_object_get(fact, "bytes")), write->image.bytes,
                  EEPROM_SIZE);
}

static void old_write_done(struct channel *channel, const struct error *err)
{
    if (!err)
        channel_event(channel, EVENT_NOTE, "write-finished", "",
                      "an interrupted write to the pack's EEPROM has been finished");
    else if (!channel->write.pending)
        channel_event(channel, EVENT_NEEDS_PERSON, "write-undone", err->remedy,
                      "an interrupted write to the pack's EEPROM was given up: %s", err->cause);
}

bool pack_owes_write(const struct channel *channel)
{
    return channel->write.pending && rom_equal(&channel->write.rom, &channel->pack);
}

void pack_tick(struct channel *channel)
{
    if (channel->stage > STAGE_SAFE)
        return;

    double now = clock_now(channel->clock);
    if (rom_is_none(&channel->pack) || !isnan(channel->absent_since)) {
        find(channel, now);
        if (channel->run && now - channel->absent_since > REMOVED_AFTER)
            recovery_fault(channel, FAULT_PACK_REMOVED,
                           "the pack has not answered for two minutes");
    } else if (channel->awaited > 0 || !pack_is_present(channel)) {
        return;
    } else if (channel->job) {
        job_begin(channel);
    } else if (pack_owes_write(channel)) {
        channel->written = old_write_done;
        attempt_write(channel);
    } else if (!channel->has_eeprom) {
        wait_for_task(channel, MONITOR_READ_EEPROM, note_eeprom);
    }
}
