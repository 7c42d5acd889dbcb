/* weiss.c - a Weiss chamber that speaks SimServ: numbers separated by the byte 0xB6. */
#include "lib/number.h"
#include "simulator/instrument/instrument.h"

#define SEPARATOR "\xB6"

enum code { ACCEPTED = 1, UNKNOWN_COMMAND = -5, BAD_PARAMETERS = -6, UNREADABLE = -8 };

enum {
    GET_STATUS = 10012,
    SET_SET_POINT = 11001,
    GET_SET_POINT = 11002,
    GET_TEMPERATURE = 11004,
    SET_RUNNING = 14001,
    RESET_ERRORS = 17012,
    GET_INFORMATION = 99997,
};

/* The fields of a command, in order. This chamber, and its temperature, are both number 1. */
enum { COMMAND, CHAMBER, INDEX, VALUE, MOST_FIELDS };

/* Returns how many there are, or 0 if one is not a number or there are too many. */
static int split(const char *at, const char *end, double fields[MOST_FIELDS])
{
    for (int count = 0; count < MOST_FIELDS; at++) {
        if (!(at = number_scan(at, end, '.', &fields[count++])))
            return 0;
        if (at == end)
            return count;
        if (*at != SEPARATOR[0])
            return 0;
    }
    return 0;
}

static enum code answer(struct sim_instrument *instrument, int command)
{
    struct sim_controller *controller = &instrument->controller;
    bool alarm = instrument->faults & FAULT_SENSOR_ERROR;

    sim_instrument_take_query(instrument);
    sim_reply_text(instrument, SEPARATOR);
    if (command == GET_INFORMATION)
        sim_reply_identity(instrument);
    else if (command == GET_STATUS)
        sim_reply_fixed(instrument, (controller->running ? 3 : 1) + (alarm ? 8 : 0), 0);
    else if (command == GET_SET_POINT)
        sim_reply_fixed(instrument, controller->target, 4);
    else if (alarm)
        return UNREADABLE;
    else
        sim_reply_fixed(instrument, sim_controller_read(controller), 4);
    return ACCEPTED;
}

static enum code perform(struct sim_instrument *instrument, int command, double value)
{
    if (!sim_instrument_take_setter(instrument) || command == RESET_ERRORS)
        return ACCEPTED;
    if (command == SET_SET_POINT)
        return sim_controller_aim(&instrument->controller, value) ? ACCEPTED : BAD_PARAMETERS;
    if (value != 0 && value != 1)
        return BAD_PARAMETERS;
    sim_controller_run(&instrument->controller, value);
    return ACCEPTED;
}

static enum code serve(struct sim_instrument *instrument, const double *fields, int count)
{
    int command = fields[COMMAND] > 0 && fields[COMMAND] < 1e5 ? (int)fields[COMMAND] : 0;
    bool ours = fields[CHAMBER] == 1 && (count <= INDEX || fields[INDEX] == 1);

    switch (command) {
    case GET_STATUS:
        return ours && count > CHAMBER && count <= VALUE ? answer(instrument, command)
                                                         : BAD_PARAMETERS;
    case GET_SET_POINT:
    case GET_TEMPERATURE:
    case GET_INFORMATION:
        return ours && count == VALUE ? answer(instrument, command) : BAD_PARAMETERS;
    case SET_SET_POINT:
    case SET_RUNNING:
        return ours && count > VALUE ? perform(instrument, command, fields[VALUE]) : BAD_PARAMETERS;
    case RESET_ERRORS:
        return ours ? perform(instrument, command, 0) : BAD_PARAMETERS;
    default:
        return UNKNOWN_COMMAND;
    }
}

static void obey(struct sim_instrument *instrument, const char *message, size_t length)
{
    double fields[MOST_FIELDS] = { 0 };
    int count = split(message, message + length, fields);

    sim_reply_fixed(instrument, ACCEPTED, 0);

    enum code code = serve(instrument, fields, count);
    if (code != ACCEPTED) {
        instrument->traffic.refused++;
        instrument->reply_length = 0;
        sim_reply_fixed(instrument, code, 0);
    }
}

const struct sim_model sim_weiss_simserv = {
    .name = "weiss-simserv",
    .roles = SIM_CHAMBER,
    .quirks = QUIRK_STARTS_STOPPED,
    .identity = "LabEvent T/210/70/5",
    .usual_link = LINK_TCP,
    .has_tcp = true,
    .framing = FRAMING_CR_OR_LF,
    .terminator = "\r\n",
    .setter_time = 0.02,
    .query_time = 0.02,
    .obey = obey,
};
