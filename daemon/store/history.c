#include "daemon/store/history.h"

#include <string.h>

#include "lib/json.h"

#define LIST "history"

static const char *const kind_names[] = { "note", "operator", "cell" };

void history_add(struct store *store, int64_t run, const struct history_entry *entry)
{
    store_add_entry(store, run, LIST,
                    json_pack("{ss so so so so}", "kind", kind_names[entry->kind], "text",
                              value_string(entry->text), "previous",
                              value_string(entry->previous ? entry->previous : ""), "by",
                              value_string(entry->by ? entry->by : ""), "unix_time_s",
                              value_json(entry->unix_time, 3)));
    if (entry->kind == HISTORY_CELL)
        store_set_cell(store, run, entry->text);
}

static bool prepend(void *history, json_t *entry)
{
    json_array_insert(history, 0, entry);
    return true;
}

json_t *history_read(struct store_reader *reader, int64_t run, struct error *err)
{
    json_t *history = json_array();

    for (int64_t later = INT64_MAX; run > 0 && run < later;) {
        json_t *earlier = store_read_entries(reader, run, LIST, prepend, history, err)
                              ? store_read_fact(reader, run, "continues", err)
                              : NULL;

        if (!earlier) {
            json_decref(history);
            return NULL;
        }
        later = run;
        run = json_integer_value(earlier);
        json_decref(earlier);
    }
    return history;
}

const char *history_operator(const json_t *history)
{
    for (size_t i = json_array_size(history); i-- > 0;) {
        const json_t *entry = json_array_get(history, i);

        if (strcmp(string_in(entry, "kind"), kind_names[HISTORY_OPERATOR]) == 0)
            return string_in(entry, "text");
    }
    return "";
}
