#include "daemon/store/pack_log.h"

#include <string.h>

#include "daemon/store/history.h"
#include "lib/hex.h"
#include "lib/json.h"

#define LIST "packs"

static const char *const action_names[] = { "programmed", "synchronized", "restored" };

void pack_log_add(struct store *store, const struct pack_log_entry *entry)
{
    json_t *json = json_pack("{ss ss so so}", "action", action_names[entry->action], "pack",
                             entry->rom, "channel", value_string(entry->channel), "unix_time_s",
                             value_json(entry->unix_time, 3));

    if (entry->action == PACK_PROGRAMMED) {
        char hex[2 * EEPROM_SIZE + 1];
        json_t *runs = json_array();

        for (size_t i = 0; i < entry->run_count; i++)
            json_array_append_new(runs, json_integer(entry->runs[i]));
        json_object_update_new(
            json,
            json_pack("{so ss so}", "runs", runs, "eeprom",
                      hex_format(hex, entry->bytes, EEPROM_SIZE), "operator",
                      entry->operator_name ? value_string(entry->operator_name) : json_null()));
    }
    store_add_entry(store, 0, LIST, json);
}

struct reading {
    struct store_reader *reader;
    json_t *fates; /* by ROM: what later entries have done to a pack's next older write */
    bool (*visit)(void *ctx, json_t *write);
    void *ctx;
    struct error *err;
    bool failed;
};

static bool name_operator(struct reading *reading, json_t *entry)
{
    int64_t run = json_integer_value(json_array_get(json_object_get(entry, "runs"), 0));
    json_t *history = history_read(reading->reader, run, reading->err);

    reading->failed = !history;
    json_object_set_new(entry, "operator", json_string(history_operator(history)));
    json_decref(history);
    return !reading->failed;
}

static bool take_entry(void *ctx, json_t *entry)
{
    struct reading *reading = ctx;
    const char *rom = string_in(entry, "pack"), *action = string_in(entry, "action");
    const char *fate = string_in(reading->fates, rom);

    if (strcmp(action, action_names[PACK_PROGRAMMED]) != 0) {
        if (!*fate || strcmp(action, action_names[PACK_RESTORED]) == 0)
            json_object_set_new(reading->fates, rom, json_string(action));
        return true;
    }
    json_object_set_new(entry, "state", json_string(*fate ? fate : "not synchronized"));
    json_object_set_new(reading->fates, rom, json_string("written again"));
    json_object_del(entry, "action");
    return (json_is_string(json_object_get(entry, "operator")) || name_operator(reading, entry)) &&
           reading->visit(reading->ctx, entry);
}

bool pack_log_read(struct store_reader *reader, bool (*visit)(void *ctx, json_t *write), void *ctx,
                   struct error *err)
{
    struct reading reading = { reader, json_object(), visit, ctx, err, false };
    bool read = store_read_entries(reader, 0, LIST, take_entry, &reading, err);

    json_decref(reading.fates);
    return read && !reading.failed;
}
