#include "daemon/channel/pack.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/channel/meter.h"
#include "daemon/channel/outputs.h"
#include "daemon/channel/waiter.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* Real seconds. */
#define FIND_PERIOD 2.0

struct pack {
    const struct parts *parts;
    bool reserved;
    struct monitor_request search;
    bool searching;
    double next_search;
    bool has_eeprom;
    uint8_t eeprom[EEPROM_SIZE];
};

void pack_address(struct pack *pack, const struct rom *rom)
{
    pack->has_eeprom = false;
    meter_address(pack->parts->meter, rom);
    outputs_set_pack(pack->parts->outputs, rom_is_none(rom) ? NULL : rom);
}

void pack_reserve(struct pack *pack, bool reserved)
{
    pack->reserved = reserved;
}

static const char *search_problem(const struct monitor_request *search, const struct error *err)
{
    if (err)
        return err->cause;
    if (search->found_count > 1)
        return "several packs are on the bus, and the station file does not say which is this "
               "channel's `pack`";
    return search->found_count ? NULL : "no pack is on the 1-Wire bus";
}

static void on_found(struct monitor_request *request, enum monitor_status status,
                     const struct error *err)
{
    struct pack *pack = request->ctx;
    const struct parts *parts = pack->parts;
    const struct rom none = { { 0 } };
    const struct rom *found = request->found_count == 1 ? request->found : &none;
    char ours[ROM_TEXT_SIZE], theirs[ROM_TEXT_SIZE], message[120];

    pack->searching = false;
    meter_note_search(parts->meter, status == MONITOR_UNREACHABLE, search_problem(request, err));
    if (status != MONITOR_OK || rom_equal(found, meter_pack(parts->meter)))
        return;
    if (!pack->reserved) {
        if (!waiter_is_busy(parts->waiter))
            pack_address(pack, found);
    } else if (!rom_is_none(found)) {
        rom_format(meter_pack(parts->meter), ours);
        rom_format(found, theirs);
        text_print(message, sizeof message, "pack %s has taken the place of %s", theirs, ours);
        report_fault(parts, FAULT_PACK_SWAPPED, message);
    }
}

static void search(struct pack *pack)
{
    const struct parts *parts = pack->parts;
    double now = clock_now(parts->clock);

    if (pack->searching || now < pack->next_search || !rom_is_none(&parts->config->pack))
        return;
    pack->searching = true;
    pack->next_search = now + FIND_PERIOD;
    monitor_submit(parts->monitor, &pack->search);
}

struct pack *pack_new(const struct parts *parts)
{
    struct pack *pack = alloc_array(1, sizeof *pack);

    pack->parts = parts;
    pack->search = (struct monitor_request){ .op = MONITOR_FIND, .done = on_found, .ctx = pack };
    pack_address(pack, &parts->config->pack);
    return pack;
}

void pack_free(struct pack *pack)
{
    free(pack);
}

bool pack_tick(struct pack *pack)
{
    const struct parts *parts = pack->parts;
    double absence = meter_absence(parts->meter);

    if (!rom_is_none(meter_pack(parts->meter)) && isnan(absence))
        return !waiter_is_busy(parts->waiter) && meter_pack_is_present(parts->meter);
    search(pack);
    return false;
}

const uint8_t *pack_eeprom(const struct pack *pack)
{
    return pack->has_eeprom ? pack->eeprom : NULL;
}

void pack_note_eeprom(struct pack *pack)
{
    pack->has_eeprom = !waiter_task_error(pack->parts->waiter);
    if (pack->has_eeprom)
        memcpy(pack->eeprom, waiter_task(pack->parts->waiter)->eeprom, EEPROM_SIZE);
}

void pack_forget_eeprom(struct pack *pack)
{
    pack->has_eeprom = false;
}

static void eeprom_read(void *pack)
{
    pack_note_eeprom(pack);
}

void pack_read_eeprom(struct pack *pack)
{
    if (!pack->has_eeprom)
        wait_for_task(pack->parts->waiter, &(struct monitor_request){ .op = MONITOR_READ_EEPROM },
                      eeprom_read, pack);
}

void pack_back_up(struct pack *pack, int64_t run, const uint8_t bytes[EEPROM_SIZE])
{
    const struct parts *parts = pack->parts;
    struct backup_record backup = { .run = run,
                                    .unix_time = clock_calendar(parts->clock).unix_time };

    rom_format(meter_pack(parts->meter), backup.rom);
    memcpy(backup.bytes, bytes, EEPROM_SIZE);
    store_add_backup(parts->store, &backup);
}
