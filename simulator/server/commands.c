/* commands.c - what can be asked of a running simulator. */
#include <jansson.h>
#include <math.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/number.h"
#include "simulator/server/server.h"

enum { MOST_WORDS = 6 };

struct request {
    struct sim *sim;
    int channel;
    char **words; /* those after the channel, ended by NULL */
    struct error err;
};

static json_t *real(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *truth(struct request *request)
{
    const struct sim_channel *channel = &request->sim->channels[request->channel];
    struct sim_truth now = sim_rig_truth(channel->rig);
    struct text eeprom = { 0 };

    for (size_t i = 0; i < sizeof now.eeprom; i++)
        text_addf(&eeprom, i ? " %02X" : "%02X", now.eeprom[i]);

    const struct {
        const char *key;
        json_t *value;
    } fields[] = {
        { "time_s", real(sim_world_time(request->sim->world)) },
        { "voltage_v", real(now.voltage) },
        { "current_a", real(now.current) },
        { "temperature_c", real(now.temperature) },
        { "air_c", real(sim_air_temperature(channel->air)) },
        { "charge_mah", real(1000 * now.charge) },
        { "state_of_charge", real(now.state_of_charge) },
        { "open_circuit_voltage_v", real(now.open_circuit_voltage) },
        { "load_path_ohm", real(now.load_path) },
        { "charger_path_ohm", real(now.charger_path) },
        { "flaws", sim_flaws_json(&channel->flaws) },
        { "load_on", json_boolean(now.load_on) },
        { "charger_on", json_boolean(now.charger_on) },
        { "isolated", json_boolean(now.isolated) },
        { "fets_conduct", json_boolean(now.fets_conduct) },
        { "rom", channel->adapter ? json_string(sim_rig_rom(channel->rig)) : json_null() },
        { "eeprom", channel->adapter ? json_string(eeprom.data) : json_null() },
        { "thermometer_rom",
          channel->ds18b20 ? json_string(sim_ds18b20_rom(channel->ds18b20)) : json_null() },
        { "acr_mah", real(channel->adapter ? 1000 * now.acr : NAN) },
        { "current_offset_counts", real(now.current_offset) },
        { "both_on_s", real(now.both_on_time) },
        { "longest_abuse_s", real(now.longest_abuse) },
        { "abuse", now.abuse ? json_string(now.abuse) : json_null() },
        { "total_abuse_s", real(now.total_abuse) },
        { "abuse_mah", real(1000 * now.abuse_charge) },
        { "leaked_mah", real(1000 * now.leaked_charge) },
        { "drained_mah", real(1000 * now.drained_charge) },
        { "min_voltage_v", real(now.min_voltage) },
        { "max_voltage_v", real(now.max_voltage) },
        { "max_temperature_c", real(now.max_temperature) },
    };
    json_t *answer = json_object();

    for (size_t i = 0; i < COUNT_OF(fields); i++)
        json_object_set_new(answer, fields[i].key, fields[i].value);
    text_free(&eeprom);
    return answer;
}

static json_t *traffic(struct request *request)
{
    static const char *const targets[] = { "load", "charger", "chamber", "voltmeter",
                                           "thermometer" };
    json_t *answer = json_object();

    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        struct sim_traffic count = sim_traffic(request->sim, request->channel, targets[i]);

        json_object_set_new(answer, targets[i],
                            json_pack("{sIsIsIsIsI}", "queries", (json_int_t)count.queries,
                                      "setters", (json_int_t)count.setters, "refused",
                                      (json_int_t)count.refused, "lost", (json_int_t)count.lost,
                                      "setters_to_other", (json_int_t)count.setters_to_other));
    }
    return answer;
}

static bool read_number(struct request *request, const char *word, double *value)
{
    return number_parse(word, value) ||
           error_set(&request->err, ERROR_INPUT, "\"%s\" is not a plain number", word);
}

static json_t *done_if(bool done)
{
    return done ? json_pack("{sb}", "done", true) : NULL;
}

static json_t *inject(struct request *request)
{
    char **words = request->words;
    double seconds = INFINITY;

    return done_if(
        (!words[2] || read_number(request, words[2], &seconds)) &&
        sim_inject(request->sim, request->channel, words[0], words[1], seconds, &request->err));
}

static json_t *restore(struct request *request)
{
    return done_if(sim_restore(request->sim, request->channel, request->words[0], request->words[1],
                               &request->err));
}

static json_t *air(struct request *request)
{
    double celsius;

    if (!read_number(request, request->words[0], &celsius))
        return NULL;
    if (celsius < -70 || celsius > 180)
        return done_if(error_set(&request->err, ERROR_INPUT,
                                 "the air temperature must be from -70 to 180 °C"));
    sim_set_air(request->sim, request->channel, celsius);
    return done_if(true);
}

static json_t *wake(struct request *request)
{
    return done_if(
        sim_inject(request->sim, request->channel, "monitor", "wake", INFINITY, &request->err));
}

static const struct command {
    const char *name, *operands;
    int least, most; /* words, with its name and the channel */
    json_t *(*run)(struct request *request);
} commands[] = {
    { "truth", "[CHANNEL]", 1, 2, truth },
    { "traffic", "[CHANNEL]", 1, 2, traffic },
    { "inject", "CHANNEL TARGET FAULT [SECONDS]", 4, 5, inject },
    { "restore", "CHANNEL TARGET FAULT", 4, 4, restore },
    { "wake", "[CHANNEL]", 1, 2, wake },
    { "air", "CHANNEL CELSIUS", 3, 3, air },
};

static json_t *dispatch(struct request *request, char **words, int count)
{
    const struct command *command = commands;
    int channels = request->sim->options.channels;
    double channel = 1;

    while (!count || strcmp(command->name, words[0]) != 0) {
        if (++command == commands + COUNT_OF(commands)) {
            error_set(&request->err, ERROR_INPUT, "unknown command \"%s\"", count ? words[0] : "");
            error_remedy(&request->err, "Choose from truth, traffic, inject, restore, wake, air.");
            return NULL;
        }
    }
    if (count < command->least || count > command->most)
        return done_if(error_set(&request->err, ERROR_INPUT, "usage: %s %s", command->name,
                                 command->operands));
    if (count > 1 && !(number_parse(words[1], &channel) && channel >= 1 && channel <= channels &&
                       channel == floor(channel)))
        return done_if(error_set(&request->err, ERROR_INPUT,
                                 "there is no channel \"%s\": this bench has %d", words[1],
                                 channels));
    request->channel = (int)channel - 1;
    request->words = words + 2;
    return command->run(request);
}

char *control_obey(struct sim *sim, char *line)
{
    struct request request = { .sim = sim };
    char *words[MOST_WORDS + 1] = { NULL }, *rest = NULL;
    int count = 0;

    while (count < MOST_WORDS && (words[count] = strtok_r(count ? NULL : line, " \t\r", &rest)))
        count++;

    json_t *answer = dispatch(&request, words, count);
    if (!answer)
        answer = json_pack("{ssss}", "error", request.err.cause, "remedy", request.err.remedy);

    char *text = json_dumps(answer, JSON_REAL_PRECISION(10));
    json_decref(answer);
    return text;
}
