#include "daemon/api/pack_list.h"

#include <string.h>
#include <time.h>

#include "daemon/store/pack_log.h"
#include "lib/json.h"
#include "lib/printable.h"

struct listing {
    int64_t run;
    size_t limit, total;
    json_t *packs;
    struct text *csv;
};

static bool is_wanted(const struct listing *listing, const json_t *write)
{
    const json_t *runs = json_object_get(write, "runs");

    for (size_t i = 0; i < json_array_size(runs); i++)
        if (json_integer_value(json_array_get(runs, i)) == listing->run)
            return true;
    return !listing->run;
}

static bool add_object(void *ctx, json_t *write)
{
    struct listing *listing = ctx;

    if (is_wanted(listing, write) && listing->total++ < listing->limit)
        json_array_insert(listing->packs, 0, write);
    return true;
}

json_t *pack_list_json(struct store_reader *reader, int64_t run, size_t limit, struct error *err)
{
    struct listing listing = { .run = run, .limit = limit, .packs = json_array() };
    json_t *list = NULL;

    if (pack_log_read(reader, add_object, &listing, err))
        list = json_pack("{sO sI}", "packs", listing.packs, "total", (json_int_t)listing.total);
    json_decref(listing.packs);
    return list;
}

void pack_list_add_runs(struct text *out, const json_t *write)
{
    const json_t *runs = json_object_get(write, "runs");

    if (json_array_size(runs) == 0)
        text_addf(out, "predicted");
    for (size_t i = 0; i < json_array_size(runs); i++)
        text_addf(out, "%s%.0f", i ? "+" : "", number_at(runs, i));
}

/* A spreadsheet takes a field that begins with one of "=+-@" for a formula, quoted or not. */
static void add_users_text(struct text *out, const char *text)
{
    char first = text[strspn(text, " ")];

    text_addf(out, ",\"%s", first && strchr("=+-@", first) ? "'" : "");
    for (; *text; text++)
        text_addf(out, *text == '"' ? "\"%c" : "%c", is_low_control(*text) ? '?' : *text);
    text_add(out, "\"", 1);
}

static bool add_line(void *ctx, json_t *write)
{
    const struct listing *listing = ctx;
    const char *hex = string_in(write, "eeprom");
    char date[32] = "";
    struct tm parts;

    if (!is_wanted(listing, write))
        return true;
    if (gmtime_r(&(time_t){ (time_t)number_in(write, "unix_time_s") }, &parts))
        strftime(date, sizeof date, "%Y-%m-%d %H:%M:%S", &parts);
    text_addf(listing->csv, "%s,", string_in(write, "pack"));
    pack_list_add_runs(listing->csv, write);
    /* With spaces, so that no spreadsheet rounds the bytes as a number. */
    for (size_t i = 0; i + 1 < strlen(hex); i += 2)
        text_addf(listing->csv, "%c%.2s", i ? ' ' : ',', hex + i);
    text_addf(listing->csv, ",%s", date);
    add_users_text(listing->csv, string_in(write, "operator"));
    add_users_text(listing->csv, string_in(write, "channel"));
    text_addf(listing->csv, ",%s\n", string_in(write, "state"));
    return true;
}

bool pack_list_csv(struct store_reader *reader, int64_t run, struct text *out, struct error *err)
{
    text_addf(out, "rom,source_runs,bytes,time_utc,operator,channel,state\n");
    return pack_log_read(reader, add_line, &(struct listing){ .run = run, .csv = out }, err);
}
