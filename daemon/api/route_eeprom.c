/* route_eeprom.c - reading, writing and restoring the pack on a channel. */
#include <math.h>
#include <string.h>

#include "analysis/export/eeprom_json.h"
#include "analysis/export/predicted_image.h"
#include "daemon/api/routes.h"
#include "daemon/api/values.h"
#include "daemon/results/results.h"
#include "daemon/store/history.h"
#include "daemon/store/pack_log.h"
#include "lib/quantity.h"

enum { MAX_COMBINED_RUNS = 256 };

/* Tables that span less of the rated capacity than this describe only a part of the cell. */
#define LEAST_USEFUL_SHARE 0.5

struct surgery {
    struct request *request;
    int channel;
    bool layout_given;
    enum layout layout;
    struct pack_request pack;
    int64_t runs[MAX_COMBINED_RUNS];
    size_t run_count;
    const char *operator_name;
    json_t *warnings, *objections; /* about the tables to be written */
    struct bridge_call *call;
    bool succeeded;
};

static bool changes_bytes(const struct pack_request *pack)
{
    return memcmp(pack->before, pack->after, EEPROM_SIZE) != 0;
}

static void log_change(const struct surgery *surgery)
{
    const struct api_options *options = &surgery->request->api->options;
    const struct pack_request *pack = &surgery->pack;
    char rom[ROM_TEXT_SIZE];

    rom_format(&pack->rom, rom);
    pack_log_add(options->store,
                 &(struct pack_log_entry){
                     .action = pack->op == PACK_WRITE ? PACK_PROGRAMMED : PACK_RESTORED,
                     .rom = rom,
                     .channel = options->config->channels[surgery->channel].name,
                     .unix_time = request_unix_time(surgery->request),
                     .runs = surgery->runs,
                     .run_count = surgery->run_count,
                     .bytes = pack->after,
                     .operator_name = surgery->operator_name ? surgery->operator_name : "" });
}

static void on_done(struct pack_request *pack, const struct error *err)
{
    struct surgery *surgery = pack->ctx;

    surgery->succeeded = !err;
    if (err)
        surgery->request->err = *err;
    else if (!pack->preview && changes_bytes(pack))
        log_change(surgery);
    bridge_finish(surgery->call);
}

static void begin(struct bridge_call *call, void *ctx)
{
    struct surgery *surgery = ctx;
    struct request *request = surgery->request;

    surgery->call = call;
    if (request->api->stopping)
        error_set(&request->err, ERROR_FAILED, "the daemon is shutting down");
    else if (station_pack(request->api->options.station, surgery->channel, &surgery->pack,
                          &request->err))
        return;
    bridge_finish(call);
}

/* The run's own warnings are about the layout of its profile, which may be another. */
static void warn_of_linux(json_t *warnings, const struct eeprom_image *image)
{
    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (strcmp(json_string_value(json_array_get(warnings, i)), LAYOUT_LINUX_WARNING) == 0)
            return;
    if (layout_guess(image->bytes) == LAYOUT_LINUX)
        json_array_append_new(warnings, json_string(LAYOUT_LINUX_WARNING));
}

static void warn_of_narrow_tables(json_t *warnings, const json_t *result)
{
    const json_t *tables = json_object_get(result, "tables");
    const json_t *full = json_object_get(tables, "full_mah");
    double rated = number_in(result, "rated_capacity_mah"), widest = NAN;

    for (size_t i = 0; i < json_array_size(full); i++)
        widest = fmax(widest, number_at(full, i) -
                                  number_at(json_object_get(tables, "active_empty_mah"), i));
    if (widest < LEAST_USEFUL_SHARE * rated)
        json_array_insert_new(
            warnings, 0,
            json_sprintf("these tables cover only %s of a cell rated at %s, so the pack will show "
                         "empty much too early. Use a run that went from full to empty",
                         QUANTITY(widest / 1000, UNIT_AMPERE_HOUR),
                         QUANTITY(rated / 1000, UNIT_AMPERE_HOUR)));
}

/* Nothing here forbids a write, but whoever reviews it should know. */
static bool gather_warnings(struct surgery *surgery, struct store_reader *reader,
                            const int64_t *runs, size_t count)
{
    struct request *request = surgery->request;
    json_t *result = count == 1
                         ? results_brief_json(reader, runs[0], &request->err)
                         : results_combined(reader, runs, count, request_string(request, "layout"),
                                            &request->err);

    if (!result)
        return false;
    surgery->warnings = json_incref(json_object_get(result, "warnings"));
    warn_of_linux(surgery->warnings, &surgery->pack.image);
    warn_of_narrow_tables(surgery->warnings, result);
    json_decref(result);
    return true;
}

/* A preview only lists the objections, so that they can be weighed beside the tables. */
static bool heed_objections(struct surgery *surgery, json_t *objections)
{
    struct request *request = surgery->request;

    surgery->objections = objections;
    if (!surgery->objections)
        return false;

    size_t found = json_array_size(surgery->objections);
    if (!found || surgery->pack.preview || json_is_true(json_object_get(request->body, "force")))
        return true;
    error_set(&request->err, ERROR_FAILED, "nothing was written, because %s%s",
              json_string_value(json_array_get(surgery->objections, 0)),
              found > 1 ? ", among other reasons" : "");
    return error_remedy(&request->err, "Name other tables, or review these tables with --dry-run "
                                       "and, if they are right, write them with --force.");
}

static void name_source(struct surgery *surgery)
{
    struct text names = { 0 };

    for (size_t i = 0; i < surgery->run_count; i++)
        text_addf(&names, "%s%lld", i ? ", " : "", (long long)surgery->runs[i]);
    if (names.length < sizeof surgery->pack.source - strlen("runs "))
        text_print(surgery->pack.source, sizeof surgery->pack.source, "run%s %s",
                   surgery->run_count > 1 ? "s" : "", names.data);
    else
        text_print(surgery->pack.source, sizeof surgery->pack.source, "run %lld and %zu more",
                   (long long)surgery->runs[0], surgery->run_count - 1);
    text_free(&names);
}

static bool take_prediction(struct surgery *surgery, const json_t *prediction,
                            double sense_resistor)
{
    struct request *request = surgery->request;

    if (json_object_get(request->body, "runs"))
        return error_set(&request->err, ERROR_INPUT, "give runs or a prediction, not both");
    if (!predicted_image(prediction, request_string(request, "layout"), sense_resistor,
                         &surgery->pack.image, &request->err))
        return false;
    text_print(surgery->pack.source, sizeof surgery->pack.source, "a prediction");
    surgery->warnings = predicted_warnings(prediction);
    warn_of_linux(surgery->warnings, &surgery->pack.image);
    return heed_objections(surgery,
                           predicted_objections(prediction, !request->api->options.simulated));
}

static bool take_image(struct surgery *surgery)
{
    struct request *request = surgery->request;
    const struct channel_config *channel =
        &request->api->options.config->channels[surgery->channel];
    const json_t *list = json_object_get(request->body, "runs");
    size_t count = json_array_size(list);
    const json_t *prediction = json_object_get(request->body, "prediction");
    double sense_resistor = channel->sense_resistor_known ? channel->sense_resistor : NAN;
    int64_t *runs = surgery->runs;

    if (!request_text(request, "operator", HISTORY_MAX_NAME, &surgery->operator_name))
        return false;
    if (json_is_object(prediction))
        return take_prediction(surgery, prediction, sense_resistor);
    if (!count || count > MAX_COMBINED_RUNS)
        return error_set(&request->err, ERROR_INPUT, "\"runs\" must list 1 to %d runs",
                         MAX_COMBINED_RUNS);
    for (size_t i = 0; i < count; i++) {
        runs[i] = json_integer_value(json_array_get(list, i));
        if (runs[i] < 1)
            return error_set(&request->err, ERROR_INPUT, "runs are numbered from 1");
    }

    surgery->run_count = count;
    name_source(surgery);

    struct store_reader *reader = request_open_reader(request);
    if (!reader)
        return false;

    bool made = results_image(reader, runs, count, request_string(request, "layout"),
                              sense_resistor, &surgery->pack.image, &request->err) &&
                heed_objections(surgery, results_objections(reader, runs, count,
                                                            !request->api->options.simulated,
                                                            &request->err)) &&
                gather_warnings(surgery, reader, runs, count);
    store_reader_close(reader);
    return made;
}

static json_t *decode(const struct surgery *surgery, const uint8_t bytes[EEPROM_SIZE])
{
    return eeprom_json(bytes, surgery->layout_given ? surgery->layout : layout_guess(bytes));
}

static bool find_write(void *reply, json_t *write)
{
    if (!json_equal(json_object_get(write, "pack"), json_object_get(reply, "pack")))
        return true;
    if (strcmp(string_in(write, "state"), "restored") != 0)
        json_object_set_new(reply, "synchronized",
                            json_boolean(strcmp(string_in(write, "state"), "synchronized") == 0));
    return false;
}

/* Null unless this station wrote the pack's tables: the chip itself does not tell. */
static void add_synchronized(const struct surgery *surgery, json_t *reply)
{
    const struct pack_request *pack = &surgery->pack;
    bool new_tables = pack->op == PACK_WRITE && changes_bytes(pack);
    struct error ignored;

    json_object_set_new(reply, "synchronized", new_tables ? json_false() : json_null());
    if (!pack->preview && changes_bytes(pack))
        bridge_await_store(surgery->request->api->bridge);
    if (changes_bytes(pack))
        return;

    struct store_reader *reader =
        store_reader_open(surgery->request->api->options.database, &ignored);
    if (reader)
        pack_log_read(reader, find_write, reply, &ignored);
    store_reader_close(reader);
}

static json_t *surgery_json(const struct surgery *surgery)
{
    const struct pack_request *pack = &surgery->pack;
    char rom[ROM_TEXT_SIZE];

    rom_format(&pack->rom, rom);

    json_t *json = json_pack("{ss ss so so}", "channel",
                             surgery->request->api->options.config->channels[surgery->channel].name,
                             "pack", rom, "acr_mah", value_json(pack->acr * 1e3, 2),
                             "temperature_c", value_json(pack->temperature, 3));
    json_object_update_new(json,
                           decode(surgery, pack->op == PACK_READ ? pack->before : pack->after));
    if (pack->op != PACK_READ) {
        json_object_set_new(json, "dry_run", json_boolean(pack->preview));
        json_object_set_new(json, "before", decode(surgery, pack->before));
    }
    add_synchronized(surgery, json);
    if (surgery->warnings)
        json_object_set(json, "warnings", surgery->warnings);
    if (surgery->objections)
        json_object_set(json, "objections", surgery->objections);
    return json;
}

static bool operate(struct request *request, enum pack_op op)
{
    const char *layout = request_string(request, "layout");
    struct surgery surgery = {
        .request = request,
        .channel = request_channel(request),
        .layout_given = layout != NULL,
        .pack = { .op = op,
                  .preview = json_is_true(json_object_get(request->body, "dry_run")),
                  .done = on_done,
                  .ctx = &surgery },
    };

    bool done = surgery.channel != CONFIG_NONE && request_pack(request, &surgery.pack.expected) &&
                (!layout || layout_parse(layout, &surgery.layout, &request->err)) &&
                (op != PACK_WRITE || take_image(&surgery)) &&
                bridge_run(request->api->bridge, begin, &surgery, &request->err) &&
                surgery.succeeded && reply_json(request, surgery_json(&surgery));
    json_decref(surgery.warnings);
    json_decref(surgery.objections);
    return done;
}

bool route_eeprom_read(struct request *request)
{
    return operate(request, PACK_READ);
}

bool route_eeprom_write(struct request *request)
{
    return operate(request, PACK_WRITE);
}

bool route_eeprom_restore(struct request *request)
{
    return operate(request, PACK_RESTORE);
}
