/* route_sync.c - synchronizes a programmed pack's count. Only a full cell has a known charge, so
 * this starts a run that charges it as the run did that measured its tables. */
#include <math.h>
#include <string.h>

#include "daemon/api/routes.h"
#include "daemon/api/snapshot.h"
#include "daemon/plan/charge_temperature.h"
#include "daemon/plan/profile.h"
#include "daemon/store/pack_log.h"
#include "lib/ini.h"
#include "lib/json.h"
#include "lib/quantity.h"

struct source {
    char rom[ROM_TEXT_SIZE];
    int64_t run; /* 0 if the pack holds no tables from this station */
    struct profile *profile;
    struct error *err;
};

static bool find_pack(struct request *request, char rom[ROM_TEXT_SIZE])
{
    int channel = request_channel(request);
    struct snapshot snapshot;
    struct rom expected, present;

    if (channel == CONFIG_NONE || !request_pack(request, &expected) ||
        !snapshot_take(request->api, channel, &snapshot, &request->err))
        return false;

    const struct channel_status *status = snapshot.channels;
    const char *obstacle = status->state != CHANNEL_IDLE        ? "is busy"
                           : !rom_parse(status->pack, &present) ? "has no pack"
                           : !rom_is_none(&expected) && !rom_equal(&expected, &present)
                               ? "has another pack now"
                               : NULL;
    text_print(rom, ROM_TEXT_SIZE, "%s", status->pack);
    if (obstacle)
        error_set(&request->err, ERROR_FAILED, "channel %s %s", status->name, obstacle);
    snapshot_free(&snapshot);
    return !obstacle;
}

static bool take_write(void *ctx, json_t *write)
{
    struct source *source = ctx;

    if (strcmp(string_in(write, "pack"), source->rom) != 0)
        return true;
    if (strcmp(string_in(write, "state"), "restored") != 0)
        source->run = json_integer_value(json_array_get(json_object_get(write, "runs"), 0));
    return false;
}

static bool take_profile(void *ctx, const struct run_record *run)
{
    struct source *source = ctx;

    source->profile = profile_from_bytes(run->profile_name, run->profile_text,
                                         strlen(run->profile_text), source->err);
    return true;
}

static bool find_source(struct request *request, struct source *source)
{
    struct store_reader *reader = request_open_reader(request);
    bool read = reader && pack_log_read(reader, take_write, source, source->err);

    if (read && source->run) {
        store_read_runs(reader, source->run, take_profile, source, source->err);
    } else if (read) {
        error_set(source->err, ERROR_FAILED, "this station has written no tables to pack %s",
                  source->rom);
        error_remedy(source->err, "Write them first, with 'cellbench eeprom write RUN'.");
    }
    store_reader_close(reader);
    return source->profile != NULL;
}

static void copy_section(struct text *text, const struct profile *profile, const char *type)
{
    const struct ini_section *section = ini_find_section(profile->file, type);

    if (section)
        text_addf(text, "[%s]\n", type);
    for (size_t i = 0; section && i < section->count; i++)
        text_addf(text, "%s = %s\n", section->entries[i].key, section->entries[i].value);
}

static json_t *charging_profile(const struct source *source)
{
    const struct profile *profile = source->profile;
    struct text text = { 0 };

    text_addf(&text, "# Charges a pack as run %lld did, and sets its count to full.\n",
              (long long)source->run);
    copy_section(&text, profile, "cell");
    copy_section(&text, profile, "limits");
    text_addf(&text, "[procedure]\nkind = steps\nroom_temperature = %s\n[steps]\n",
              QUANTITY(charge_temperature(profile, profile->room_temperature), UNIT_CELSIUS));
    text_addf(&text, "step = Charge at %s ", QUANTITY(profile->charge_current, UNIT_AMPERE));
    if (isnan(profile->taper))
        text_addf(&text, "for %s or ", QUANTITY(profile->charge_duration, UNIT_SECOND));
    text_addf(&text, "until %s\n", QUANTITY(profile->charge_voltage, UNIT_VOLT));
    if (!isnan(profile->taper))
        text_addf(&text, "step = Hold at %s until %s\n",
                  QUANTITY(profile->charge_voltage, UNIT_VOLT),
                  QUANTITY(profile->taper, UNIT_AMPERE));
    text_addf(&text, "step = Synchronize the count\n");

    json_t *json = value_string(text.data);
    text_free(&text);
    return json;
}

bool route_eeprom_sync(struct request *request)
{
    struct source source = { .err = &request->err };

    if (!find_pack(request, source.rom) || !find_source(request, &source))
        return false;

    /* From here on it is an ordinary start. */
    json_t *channel = json_object_get(request->body, "channel");
    json_object_update_new(request->body,
                           json_pack("{ss so s[O*] s[s] ss}", "profile", SYNC_PROFILE_NAME,
                                     "profile_text", charging_profile(&source), "channels", channel,
                                     "cells", source.rom, "pack", source.rom));
    profile_free(source.profile);
    return route_start(request);
}
