/* espec.c - the Espec P300, which answers every command: with data, OK or NA. */
#include <math.h>
#include <string.h>

#include "lib/number.h"
#include "simulator/instrument/instrument.h"

static void reply_tenths(struct sim_instrument *instrument, double value, const char *then)
{
    sim_reply_fixed(instrument, value, 1);
    sim_reply_text(instrument, then);
}

static const char *mode(const struct sim_controller *controller)
{
    return controller->running ? "CONSTANT" : controller->powered_off ? "OFF" : "STANDBY";
}

/* These three return the reason for a refusal, or NULL. */
static const char *answer(struct sim_instrument *instrument, const char *query)
{
    struct sim_controller *controller = &instrument->controller;
    bool alarm = instrument->faults & FAULT_SENSOR_ERROR;

    sim_instrument_take_query(instrument);
    if (strcmp(query, "TEMP?") == 0) {
        reply_tenths(instrument, sim_controller_read(controller), ",");
        reply_tenths(instrument, controller->target, ",");
        reply_tenths(instrument, controller->high_limit, ",");
        reply_tenths(instrument, controller->low_limit, "");
    } else if (strcmp(query, "MON?") == 0) {
        /* The humidity field of a chamber without humidity is empty. */
        reply_tenths(instrument, sim_controller_read(controller), ",,");
        sim_reply_text(instrument, mode(controller));
        sim_reply_text(instrument, alarm ? ",1" : ",0");
    } else if (strcmp(query, "MODE?") == 0) {
        sim_reply_text(instrument, mode(controller));
    } else if (strcmp(query, "ALARM?") == 0) {
        sim_reply_text(instrument, alarm ? "1,0" : "0");
    } else if (strcmp(query, "TYPE?") == 0) {
        sim_reply_text(instrument, "T,P-300,160.0");
    } else if (strcmp(query, "ROM?") == 0) {
        sim_reply_identity(instrument);
    } else {
        return "CMD ERR";
    }
    return NULL;
}

/* Any of S<set point>, H<high limit> and L<low limit>. */
static const char *set_temperatures(struct sim_controller *controller, const char *at)
{
    static const char letters[] = "SHL";
    double values[] = { controller->target, controller->high_limit, controller->low_limit };
    const char *end = at + strlen(at);

    do {
        const char *letter = *at ? strchr(letters, *at) : NULL;
        double value;

        if (!letter || !(at = number_scan(at + 1, end, '.', &value)))
            return "PARA ERR";
        values[letter - letters] = round(10 * value) / 10;
    } while (at < end);
    if (values[0] > values[1] || values[0] < values[2] || values[1] > 160 || values[2] < -70)
        return "DATA OUT OF RANGE";
    controller->high_limit = values[1];
    controller->low_limit = values[2];
    sim_controller_aim(controller, values[0]);
    return NULL;
}

static const char *perform(struct sim_instrument *instrument, const char *command)
{
    struct sim_controller *controller = &instrument->controller;
    bool run = strcmp(command, "MODE,CONSTANT") == 0 || strcmp(command, "POWER,ON") == 0;
    bool off = strcmp(command, "MODE,OFF") == 0 || strcmp(command, "POWER,OFF") == 0;

    if (!sim_instrument_take_setter(instrument))
        return NULL;
    if (strncmp(command, "TEMP,", 5) == 0)
        return set_temperatures(controller, command + 5);
    if (!run && !off && strcmp(command, "MODE,STANDBY") != 0)
        return strncmp(command, "MODE,", 5) == 0 ? "PARA ERR" : "CMD ERR";
    controller->powered_off = off;
    sim_controller_run(controller, run);
    return NULL;
}

static void obey(struct sim_instrument *instrument, const char *message, size_t length)
{
    char text[SIM_MESSAGE_SIZE + 1] = "", *end = text;

    for (size_t i = 0; i < length; i++)
        if (message[i] != ' ')
            *end++ = message[i];

    /* On RS-485 an address comes first. This unit's is 1. */
    const char *command = strncmp(text, "1,", 2) == 0 ? text + 2 : text;
    if (*command >= '0' && *command <= '9')
        return;

    bool is_query = strchr(command, '?');
    const char *reason = is_query ? answer(instrument, command) : perform(instrument, command);
    if (reason) {
        instrument->traffic.refused++;
        sim_reply_text(instrument, "NA:");
        sim_reply_text(instrument, reason);
    } else if (!is_query) {
        sim_reply_text(instrument, "OK:");
        sim_reply_bytes(instrument, message, length);
    }
}

const struct sim_model sim_espec_p300 = {
    .name = "espec-p300",
    .roles = SIM_CHAMBER,
    .quirks = QUIRK_STARTS_STOPPED,
    .identity = "P3ARCCN 30.00STD",
    .usual_link = LINK_SERIAL,
    .has_tcp = true,
    .serial = { .baud = 19200, .data_bits = 8, .parity = 'N', .stop_bits = 1 },
    .serial_set_on_panel = true,
    .framing = FRAMING_CR_LF,
    .terminator = "\r\n",
    .setter_time = 0.4,
    .query_time = 0.15,
    .obey = obey,
};
