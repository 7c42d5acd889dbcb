#include "daemon/results/run_facts.h"

#include <stdlib.h>

#include "analysis/export/eeprom_json.h"
#include "lib/alloc.h"
#include "lib/json.h"
#include "lib/text.h"

/* Ohms: more than a product has between its charger and its cell. */
static const double SLOW_LEADS = 0.15;

/* One count of a DS2761's voltage register. */
static const double MONITOR_VOLTS = 4.88e-3;

static const char *const shown[] = {
    "pack",  "instruments", "accuracy",     "offset", "leak_a", "battery_monitor",
    "bench", "continues",   "continued_by",
};
static const char *const used[] = { "eeprom_read_back", "doubts", "plan" };

static bool read_named(struct store_reader *reader, int64_t run, const char *const *names,
                       size_t count, json_t *facts, struct error *err)
{
    for (size_t i = 0; i < count; i++)
        if (json_object_set_new(facts, names[i], store_read_fact(reader, run, names[i], err)) != 0)
            return false;
    return true;
}

json_t *run_facts_read(struct store_reader *reader, int64_t run, struct error *err)
{
    json_t *facts = json_object();

    if (read_named(reader, run, shown, COUNT_OF(shown), facts, err) &&
        read_named(reader, run, used, COUNT_OF(used), facts, err))
        return facts;
    json_decref(facts);
    return NULL;
}

void run_facts_show(const json_t *facts, json_t *result)
{
    struct eeprom_image read_back;
    bool was_read = eeprom_image_parse(string_in(facts, "eeprom_read_back"), &read_back);

    for (size_t i = 0; i < COUNT_OF(shown); i++)
        json_object_set(result, shown[i], json_object_get(facts, shown[i]));
    json_object_set_new(result, "eeprom_read_back",
                        was_read ? eeprom_bytes_json(read_back.bytes) : json_null());
}

/* Older runs state only the worse of the two instruments. */
static double error_of(const json_t *accuracy, const char *key, const char *of_both)
{
    return number_in(accuracy, isnan(number_in(accuracy, key)) ? of_both : key);
}

static struct count_accuracy stated_accuracy(const json_t *facts)
{
    const json_t *json = json_object_get(facts, "accuracy");

    return (struct count_accuracy){
        .load = { error_of(json, "load_error_a", "current_error_a"),
                  error_of(json, "load_error_gain", "current_error_gain") },
        .charger = { error_of(json, "charger_error_a", "current_error_a"),
                     error_of(json, "charger_error_gain", "current_error_gain") },
        .leak = number_in(json, "leak_error_a"),
        .voltage = number_in(json, "voltage_error_v"),
        .wiring = number_in(json_object_get(facts, "bench"), "unseen_wiring_ohm"),
    };
}

static struct offset_reading *take_offsets(const json_t *offset, size_t *taken)
{
    const json_t *history = json_object_get(offset, "history");
    size_t count = json_array_size(history);
    struct offset_reading *readings = alloc_array(count + 1, sizeof *readings);

    for (size_t i = 0; i < (count ? count : 1); i++) {
        const json_t *entry = count ? json_array_get(history, i) : offset;
        struct offset_reading reading = { number_in(entry, "time_s"),
                                          number_in(entry, "remainder_a"),
                                          number_in(entry, "uncertainty_a") };

        if (!isnan(reading.uncertainty))
            readings[(*taken)++] = reading;
    }
    return readings;
}

static struct doubt *take_doubts(const json_t *list, size_t *count)
{
    struct doubt *doubts = alloc_array(json_array_size(list) + 1, sizeof *doubts);

    for (*count = 0; *count < json_array_size(list); ++*count) {
        const json_t *entry = json_array_get(list, *count);

        doubts[*count].time = number_in(entry, "time_s");
        text_print(doubts[*count].reason, sizeof doubts->reason, "%s", string_in(entry, "reason"));
    }
    return doubts;
}

void run_facts_apply(const json_t *facts, struct run_knowledge *knowledge,
                     struct analysis_options *options)
{
    const json_t *pack = json_object_get(facts, "pack");

    options->without_monitor = !json_is_object(pack);
    options->resolution = LAYOUT_ACR_VOLT_HOURS / number_in(pack, "sense_resistor_ohm");
    options->voltage_resolution = options->without_monitor ? NAN : MONITOR_VOLTS;
    if (json_is_true(json_object_get(pack, "sense_resistor_known")))
        options->target.sense_resistor = number_in(pack, "sense_resistor_ohm");
    options->thermometer_offset =
        json_number_value(json_object_get(json_object_get(facts, "bench"), "thermometer_offset_c"));
    options->target.slow_leads =
        number_in(json_object_get(facts, "bench"), "charger_path_ohm") > SLOW_LEADS;
    options->accuracy = stated_accuracy(facts);
    options->offsets = knowledge->offsets =
        take_offsets(json_object_get(facts, "offset"), &options->offset_count);
    options->doubts = knowledge->doubts =
        take_doubts(json_object_get(facts, "doubts"), &options->doubt_count);
    if (eeprom_image_parse(string_in(facts, "eeprom_read_back"), &knowledge->read_back))
        options->read_back = knowledge->read_back.bytes;
}

void run_knowledge_free(struct run_knowledge *knowledge)
{
    free(knowledge->offsets);
    free(knowledge->doubts);
}
