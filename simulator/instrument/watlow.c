/* watlow.c - the Watlow F4T, which speaks a little SCPI, and the F4, which speaks Modbus RTU. */
#include <math.h>
#include <stdlib.h>

#include "simulator/instrument/scpi_commands.h"

enum { EVENT_COUNT = 8 };

/* Event output 1 powers the chamber. */
static bool event(const struct sim_controller *controller, int number)
{
    return number == 1 ? controller->running : controller->events >> number & 1;
}

static void set_event(struct sim_controller *controller, int number, bool on)
{
    if (number == 1)
        sim_controller_run(controller, on);
    else
        controller->events = (controller->events & ~(1u << number)) | (unsigned)on << number;
}

enum f4t_item { PROCESS_VALUE, SET_POINT, INPUT_ERROR, UNIT, ACTION, SCALE, RATE, EVENT };

/* The chamber has one control loop, and no humidity. */
static bool f4t_has(const struct scpi_call *call)
{
    return call->suffix <= (call->command->item == EVENT ? EVENT_COUNT : 1);
}

static enum scpi_status f4t_get(struct scpi_call *call)
{
    struct sim_instrument *instrument = call->instrument;
    struct sim_controller *controller = &instrument->controller;
    const int choice[] = {
        [INPUT_ERROR] = (instrument->faults & FAULT_SENSOR_ERROR) != 0,
        [UNIT] = controller->fahrenheit,
        [ACTION] = (int)controller->ramp,
        [SCALE] = controller->ramp_in_hours,
        [EVENT] = f4t_has(call) && event(controller, call->suffix ? call->suffix : 1),
    };
    int item = call->command->item;

    if (!f4t_has(call))
        return SCPI_BAD_HEADER_SUFFIX;
    if (call->command->choices) {
        scpi_reply_choice(instrument, call->command->choices, choice[item]);
    } else if (item == RATE) {
        sim_reply_fixed(instrument, controller->ramp_rate, 6);
    } else {
        double celsius = item == SET_POINT ? sim_controller_set_point(controller)
                                           : sim_controller_read(controller);
        sim_reply_fixed(instrument, sim_controller_outward(controller, celsius), 6);
    }
    return SCPI_OK;
}

static enum scpi_status f4t_set_number(struct scpi_call *call)
{
    struct sim_controller *controller = &call->instrument->controller;
    double value;

    if (!f4t_has(call) || scpi_decimal(call->parameters[0], 0, &value))
        return SCPI_ILLEGAL_VALUE;
    if (call->command->item == SET_POINT)
        return sim_controller_aim(controller, sim_controller_inward(controller, value))
                   ? SCPI_OK
                   : SCPI_OUT_OF_RANGE;
    if (value <= 0)
        return SCPI_OUT_OF_RANGE;
    sim_controller_aim(controller, controller->target);
    controller->ramp_rate = value;
    return SCPI_OK;
}

static enum scpi_status f4t_set_choice(struct scpi_call *call)
{
    struct sim_controller *controller = &call->instrument->controller;
    int choice = scpi_choose(call->parameters[0], call->command->choices);

    if (!f4t_has(call) || choice < 0)
        return SCPI_ILLEGAL_VALUE;
    if (call->command->item == EVENT) {
        set_event(controller, call->suffix ? call->suffix : 1, choice);
    } else if (call->command->item == UNIT) {
        controller->fahrenheit = choice;
    } else {
        /* A ramp goes on from where it has got to. */
        sim_controller_aim(controller, controller->target);
        if (call->command->item == SCALE)
            controller->ramp_in_hours = choice;
        else
            controller->ramp = (enum sim_ramp)choice;
    }
    return SCPI_OK;
}

static const struct scpi_command f4t_commands[] = {
    { "*IDN", QUERY(scpi_identify) },
    { "SOURce:CLOop#:PVALue", NULL, f4t_get, PROCESS_VALUE, 0, NULL },
    { "SOURce:CLOop#:SPOint", f4t_set_number, f4t_get, SET_POINT, 0, NULL },
    { "SOURce:CLOop#:ERRor", NULL, f4t_get, INPUT_ERROR, 0, "NONE|ERROR" },
    { "SOURce:CLOop#:RACTion", f4t_set_choice, f4t_get, ACTION, 0, "OFF|STARTUP|SETPOINT|BOTH" },
    { "SOURce:CLOop#:RSCAle", f4t_set_choice, f4t_get, SCALE, 0, "MINUTES|HOURS" },
    { "SOURce:CLOop#:RRATe", f4t_set_number, f4t_get, RATE, 0, NULL },
    { "UNIT:TEMPerature", f4t_set_choice, f4t_get, UNIT, 0, "C|F" },
    { "OUTPut#[:STATe]", f4t_set_choice, f4t_get, EVENT, 0, "OFF|ON" },
    { 0 },
};

const struct sim_model sim_watlow_f4t = {
    .name = "watlow-f4t",
    .roles = SIM_CHAMBER,
    .quirks = QUIRK_FAHRENHEIT,
    .identity = "\"Watlow Electric\",\"F4T1L4EAA1H1AAA\",3####,\"4.08\"",
    .usual_link = LINK_TCP,
    .has_tcp = true,
    .framing = FRAMING_LF,
    .terminator = "\n",
    .setter_time = 0.02,
    .query_time = 0.02,
    .obey = scpi_obey,
    .commands = { f4t_commands },
};

enum {
    F4_ADDRESS = 1,
    F4_MOST_REGISTERS = 32,

    READ_HOLDING = 3,
    READ_INPUT = 4,
    WRITE_ONE = 6,
    WRITE_MANY = 16,

    ILLEGAL_FUNCTION = 1,
    ILLEGAL_ADDRESS = 2,
    ILLEGAL_VALUE = 3,

    REGISTER_MODEL = 0,
    REGISTER_SERIAL_HIGH = 1,
    REGISTER_SERIAL_LOW = 2,
    REGISTER_SAVE = 25,
    REGISTER_TEMPERATURE = 100,
    REGISTER_INPUT_ERROR = 101,
    REGISTER_SET_POINT = 300,
    REGISTER_LOW_LIMIT = 602,
    REGISTER_HIGH_LIMIT = 603,
    REGISTER_DECIMALS = 606,
    REGISTER_CELSIUS = 901,
    REGISTER_FIRST_EVENT = 2000,
};

static unsigned modbus_crc(const uint8_t *bytes, size_t length)
{
    unsigned crc = 0xFFFF;

    for (size_t bit = 0; bit < 8 * length; bit++)
        crc = crc >> 1 ^ ((crc ^ (unsigned)bytes[bit / 8] >> bit % 8) & 1 ? 0xA001 : 0);
    return crc;
}

/* 0 for a register that is not an event's. */
static int event_number(int address)
{
    int offset = address - REGISTER_FIRST_EVENT;

    return offset >= 0 && offset % 10 == 0 && offset / 10 < EVENT_COUNT ? offset / 10 + 1 : 0;
}

static long tenths(const struct sim_controller *controller, double celsius)
{
    return lround(10 * sim_controller_outward(controller, celsius));
}

static long f4_read(struct sim_controller *controller, int address)
{
    switch (address) {
    case REGISTER_MODEL:
        return 5270;
    case REGISTER_SERIAL_HIGH:
        return 12;
    case REGISTER_SERIAL_LOW:
        return strtol(controller->instrument->identity, NULL, 10);
    case REGISTER_TEMPERATURE:
        return tenths(controller, sim_controller_read(controller));
    case REGISTER_INPUT_ERROR:
        return (controller->instrument->faults & FAULT_SENSOR_ERROR) != 0;
    case REGISTER_SET_POINT:
        return tenths(controller, controller->target);
    case REGISTER_LOW_LIMIT:
        return tenths(controller, controller->low_limit);
    case REGISTER_HIGH_LIMIT:
        return tenths(controller, controller->high_limit);
    case REGISTER_DECIMALS:
        return 1;
    case REGISTER_CELSIUS:
        return !controller->fahrenheit;
    default:
        return event_number(address) && event(controller, event_number(address));
    }
}

/* Returns an exception code, or 0. */
static int f4_write(struct sim_controller *controller, int address, int16_t value)
{
    if (address == REGISTER_SET_POINT)
        return sim_controller_aim(controller, sim_controller_inward(controller, value / 10.0))
                   ? 0
                   : ILLEGAL_VALUE;
    if (address != REGISTER_SAVE && address != REGISTER_CELSIUS && !event_number(address))
        return ILLEGAL_ADDRESS;
    if (value != 0 && value != 1)
        return ILLEGAL_VALUE;
    if (address == REGISTER_CELSIUS)
        controller->fahrenheit = !value;
    else if (address != REGISTER_SAVE)
        set_event(controller, event_number(address), value);
    return 0;
}

static int word_at(const uint8_t *bytes)
{
    return bytes[0] << 8 | bytes[1];
}

/* Adds the reply's data, or returns an exception code. The frame is without its CRC. */
static int f4_serve(struct sim_instrument *instrument, const uint8_t *frame, size_t length)
{
    int function = frame[1];

    if (function != READ_HOLDING && function != READ_INPUT && function != WRITE_ONE &&
        function != WRITE_MANY)
        return ILLEGAL_FUNCTION;
    if (length != (function == WRITE_MANY ? 9 : 6))
        return ILLEGAL_VALUE;

    int address = word_at(frame + 2), count = word_at(frame + 4);
    if (function == WRITE_ONE || function == WRITE_MANY) {
        sim_reply_bytes(instrument, frame + 2, 4);
        if (!sim_instrument_take_setter(instrument))
            return 0;
        return f4_write(&instrument->controller, address, (int16_t)word_at(frame + length - 2));
    }
    if (count < 1 || count > F4_MOST_REGISTERS)
        return ILLEGAL_VALUE;
    sim_instrument_take_query(instrument);
    sim_reply_bytes(instrument, &(uint8_t){ (uint8_t)(2 * count) }, 1);
    for (int i = 0; i < count; i++) {
        uint16_t value = (uint16_t)f4_read(&instrument->controller, address + i);
        sim_reply_bytes(instrument, (uint8_t[]){ value >> 8, value & 0xFF }, 2);
    }
    return 0;
}

static void f4_obey(struct sim_instrument *instrument, const char *message, size_t length)
{
    const uint8_t *frame = (const uint8_t *)message;

    /* Over a frame and its own CRC, the CRC is 0. */
    if (length < 4 || frame[0] != F4_ADDRESS || modbus_crc(frame, length)) {
        instrument->traffic.refused++;
        return;
    }
    sim_reply_bytes(instrument, frame, 2);

    int exception = f4_serve(instrument, frame, length - 2);
    if (exception) {
        instrument->traffic.refused++;
        instrument->reply_length = 1;
        sim_reply_bytes(instrument, (uint8_t[]){ frame[1] | 0x80, (uint8_t)exception }, 2);
    }

    unsigned crc = modbus_crc((const uint8_t *)instrument->reply, instrument->reply_length);
    sim_reply_bytes(instrument, (uint8_t[]){ crc & 0xFF, (uint8_t)(crc >> 8) }, 2);
}

const struct sim_model sim_watlow_f4 = {
    .name = "watlow-f4",
    .roles = SIM_CHAMBER,
    .identity = "####",
    .usual_link = LINK_SERIAL,
    .serial = { .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1 },
    .serial_set_on_panel = true,
    .framing = FRAMING_SILENCE,
    .terminator = "",
    .setter_time = 0.02,
    .query_time = 0.02,
    .obey = f4_obey,
};
