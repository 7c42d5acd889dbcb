/* ka3005p.c - the Korad KA3005P supply, which has no terminators and no way to report an error. */
#include <math.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/number.h"
#include "simulator/instrument/instrument.h"

enum { STATUS_CONSTANT_VOLTAGE = 1 << 0, STATUS_BEEPER = 1 << 4, STATUS_ON = 1 << 6 };

enum action { IDENTIFY, STATUS, GET, MEASURE, SET, SWITCH };

static const struct command {
    const char *text;
    enum action action;
    enum sim_setting setting;
} commands[] = {
    { "*IDN?", IDENTIFY, SET_ON },      { "STATUS?", STATUS, SET_ON },
    { "VSET1?", GET, SET_VOLTAGE },     { "ISET1?", GET, SET_CURRENT },
    { "VOUT1?", MEASURE, SET_VOLTAGE }, { "IOUT1?", MEASURE, SET_CURRENT },
    { "VSET1:", SET, SET_VOLTAGE },     { "ISET1:", SET, SET_CURRENT },
    { "OUT", SWITCH, SET_ON },          { "OVP", SWITCH, SET_OVP_ARMED },
    { "OCP", SWITCH, SET_OCP_ARMED },
};

static int decimals_of(enum sim_setting setting)
{
    return setting == SET_VOLTAGE ? 2 : 3;
}

/* Always five bytes. */
static void reply_value(struct sim_instrument *instrument, enum sim_setting setting, double value)
{
    if (setting == SET_VOLTAGE && value < 9.995)
        sim_reply_text(instrument, "0");
    sim_reply_fixed(instrument, fmax(value, 0), decimals_of(setting));
}

static void answer(struct sim_instrument *instrument, const struct command *command)
{
    struct sim_output *output = instrument->outputs;

    sim_instrument_take_query(instrument);
    if (command->action == IDENTIFY) {
        sim_reply_identity(instrument);
    } else if (command->action == STATUS) {
        uint8_t status = sim_output_limiting(output) ? 0 : STATUS_CONSTANT_VOLTAGE;
        status |= STATUS_BEEPER | (output->setting[SET_ON] ? STATUS_ON : 0);
        sim_reply_bytes(instrument, &status, 1);
        sim_instrument_dawdle(instrument);
    } else if (command->action == MEASURE) {
        reply_value(instrument, command->setting,
                    command->setting == SET_VOLTAGE ? sim_output_read_voltage(output)
                                                    : sim_output_read_current(output));
    } else {
        reply_value(instrument, command->setting, output->setting[command->setting]);
        /* The firmware sends six bytes of a buffer that last held its identity. */
        if (command->setting == SET_CURRENT && instrument->identified)
            sim_reply_bytes(instrument, instrument->identity + 5, 1);
    }
}

static void perform(struct sim_instrument *instrument, const struct command *command, double value)
{
    struct sim_output *output = instrument->outputs;

    if (!sim_instrument_take_setter(instrument))
        return;
    if (command->setting == SET_ON)
        sim_output_switch(output, value);
    else if (!sim_output_set(output, command->setting, value))
        instrument->traffic.refused++;
}

/* Returns what follows the command's value, or NULL if the firmware would not take it. */
static const char *scan_value(const struct command *command, const char *at, const char *end,
                              double *value)
{
    const char *stop = at;

    if (command->action < SET)
        return at;
    if (command->action == SWITCH) {
        *value = at < end && *at == '1';
        return at < end && (*at == '0' || *at == '1') ? at + 1 : NULL;
    }
    while (stop < end && ((*stop >= '0' && *stop <= '9') || *stop == '.'))
        stop++;

    const char *point = memchr(at, '.', (size_t)(stop - at));
    if (point && stop - point - 1 > decimals_of(command->setting))
        return NULL;
    return number_scan(at, stop, '.', value) == stop ? stop : NULL;
}

static const struct command *find_command(const char *at, const char *end)
{
    for (const struct command *command = commands; command < commands + COUNT_OF(commands);
         command++) {
        size_t length = strlen(command->text);
        if ((size_t)(end - at) >= length && memcmp(at, command->text, length) == 0)
            return command;
    }
    return NULL;
}

/* Commands sent without a pause arrive as one message, and all but the first come too soon. */
static void obey(struct sim_instrument *instrument, const char *message, size_t length)
{
    const char *end = message + length;

    for (const char *at = message; at < end;) {
        const struct command *command = find_command(at, end);
        double value = 0;
        bool first = at == message;

        at = command ? scan_value(command, at + strlen(command->text), end, &value) : NULL;
        if (!at || (at < end && !find_command(at, end))) {
            instrument->traffic.refused++;
            return;
        }
        if (!first && !sim_instrument_hears(instrument))
            return;
        if (command->action < SET)
            answer(instrument, command);
        else
            perform(instrument, command, value);
    }
}

#define KORAD_OUTPUT(volts, amperes)                                                               \
    {                                                                                              \
        .spans = { [SET_VOLTAGE] = { 0, volts, 0.01, 0, 2 },                                       \
                   [SET_CURRENT] = { 0, amperes, 0.001, 0, 3 },                                    \
                   [SET_OVP] = { .initial = (volts) },                                             \
                   [SET_OVP_ARMED] = { .max = 1 },                                                 \
                   [SET_OCP_ARMED] = { .max = 1 } },                                               \
        .set_current = { 0.002, 0.005, 0 }, .set_voltage = { 0.0005, 0.002, 0 },                   \
        .ammeter = { { 0.002, 0.005, 0 }, 0.001, 3 },                                              \
        .voltmeter = { { 0.0005, 0.005, 0 }, 0.01, 2 }, .leakage_resistance = 1e6,                 \
    }

static const struct sim_output_spec v30_a5 = KORAD_OUTPUT(31, 5.1), v30_a3 = KORAD_OUTPUT(31, 3.1);
static const struct sim_output_spec v60_a5 = KORAD_OUTPUT(61, 5.1), v60_a3 = KORAD_OUTPUT(61, 3.1);

#define KORAD_FAMILY                                                                               \
    .roles = SIM_CHARGER, .quirks = QUIRK_BLIND_WHILE_OFF, .usual_link = LINK_SERIAL,              \
    .serial = { .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1 },                     \
    .framing = FRAMING_SILENCE, .terminator = "", .setter_time = 0.01, .query_time = 0.01,         \
    .least_gap = 0.05, .obey = obey, .circuit = &sim_supply_circuit

const struct sim_model sim_korad_ka3005p = {
    .name = "korad-ka3005p",
    .identity = "KORADKA3005PV2.0",
    .outputs = { &v30_a5 },
    KORAD_FAMILY,
};

#define RELATIVE(own_name, described_as, reply, output)                                            \
    {                                                                                              \
        .name = (own_name), .like = &sim_korad_ka3005p, .description = (described_as),             \
        .identity = (reply), .outputs = { &(output) }, KORAD_FAMILY                                \
    }

/* Identities and ratings are those in libsigrok's korad-kaxxxxp driver. */
const struct sim_model sim_ka3005p_relatives[] = {
    RELATIVE("korad-kd3005p", "korad-ka3005p", "KORAD KD3005P V2.0", v30_a5),
    RELATIVE("rnd-ka3005p", "korad-ka3005p", "RND 320-KA3005P V5.5", v30_a5),
    RELATIVE("rnd-kd3005p", "korad-ka3005p", "RND 320-KD3005P V4.2 SN:5983####", v30_a5),
    RELATIVE("stamos-s-ls-31", "korad-ka3005p", "S-LS-31 V2.0", v30_a5),
    RELATIVE("tenma-72-2540", "korad-ka3005p", "TENMA 72-2540 V2.1", v30_a5),
    RELATIVE("korad-kd6005p", NULL, "KORAD KD6005P V2.2", v60_a5),
    RELATIVE("tenma-72-2535", NULL, "TENMA 72-2535 V2.1", v30_a3),
    RELATIVE("tenma-72-2550", NULL, "TENMA72-2550V2.0", v60_a3),
    RELATIVE("velleman-ps3005d", NULL, "VELLEMANPS3005DV2.0", v30_a5),
    { 0 },
};
