/* watlow_f4.c - the Watlow F4, which speaks Modbus RTU. */
#include <math.h>
#include <stdlib.h>

#include "simulator/instrument/modbus.h"

enum {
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

/* 0 for a register that is not an event's. */
static int event_number(int address)
{
    int offset = address - REGISTER_FIRST_EVENT;

    return offset >= 0 && offset % 10 == 0 && offset / 10 < SIM_EVENT_COUNT ? offset / 10 + 1 : 0;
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
        return event_number(address) && sim_controller_event(controller, event_number(address));
    }
}

static int f4_write(struct sim_controller *controller, int address, const uint16_t *values,
                    int count)
{
    int16_t value = (int16_t)values[0];

    if (count != 1)
        return MODBUS_ILLEGAL_VALUE;
    if (address == REGISTER_SET_POINT)
        return sim_controller_aim(controller, sim_controller_inward(controller, value / 10.0))
                   ? 0
                   : MODBUS_ILLEGAL_VALUE;
    if (address != REGISTER_SAVE && address != REGISTER_CELSIUS && !event_number(address))
        return MODBUS_ILLEGAL_ADDRESS;
    if (value != 0 && value != 1)
        return MODBUS_ILLEGAL_VALUE;
    if (address == REGISTER_CELSIUS)
        controller->fahrenheit = !value;
    else if (address != REGISTER_SAVE)
        sim_controller_set_event(controller, event_number(address), value);
    return 0;
}

static void f4_obey(struct sim_instrument *instrument, const char *message, size_t length)
{
    static const struct modbus_registers registers = { f4_read, f4_write };

    modbus_obey_rtu(instrument, &registers, (const uint8_t *)message, length);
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
