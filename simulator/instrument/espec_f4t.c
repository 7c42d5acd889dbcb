/* espec_f4t.c - a Watlow F4T as Espec fits it, on Modbus TCP. Its first key is a momentary one that
 * starts and stops the chamber, and an output of its first module says whether that runs. The
 * registers are those of Espec's ChamberConnectLibrary. */
#include <string.h>

#include "simulator/instrument/modbus.h"

enum {
    REGISTER_PART_NUMBER = 16, /* a character in each */
    REGISTER_FIRST_ALARM = 1356,
    REGISTER_MODE = 2730,
    REGISTER_SET_POINT = 2782,
    REGISTER_ACTIVE_SET_POINT = 2810,
    REGISTER_ACTIVE_MODE = 2814,
    REGISTER_TEMPERATURE = 2820,
    REGISTER_UNIT = 6730,
    REGISTER_KEY_STATE = 6844,
    REGISTER_KEY_PRESS = 6850,
    REGISTER_PROFILE_STATE = 16568,
    REGISTER_FIRST_EVENT = 16594,
    REGISTER_INPUT = 27586,
    REGISTER_INPUT_ERROR = 27588,
    REGISTER_RUNNING = 33718,
};

/* Watlow's codes for the words that its registers hold. */
enum {
    AUTO = 10,
    CELSIUS = 15,
    FAHRENHEIT = 30,
    NONE = 61,
    OFF = 62,
    ON = 63,
    OPEN = 65,
    NOT_STARTED = 251,
    UP = 1456,
    DOWN = 1457
};

/* A number takes two registers, the low word first. */
static long half_of(struct sim_controller *controller, double celsius, int address)
{
    float value = (float)sim_controller_outward(controller, celsius);
    uint32_t bits;

    memcpy(&bits, &value, sizeof bits);
    return address & 1 ? bits >> 16 : bits & 0xFFFF;
}

static long read_word(struct sim_controller *controller, int address)
{
    const char *part = controller->instrument->identity;

    if (address >= REGISTER_PART_NUMBER && address < REGISTER_PART_NUMBER + (int)strlen(part))
        return part[address - REGISTER_PART_NUMBER];
    switch (address) {
    case REGISTER_FIRST_ALARM:
        return NONE;
    case REGISTER_MODE:
    case REGISTER_ACTIVE_MODE:
        return AUTO;
    case REGISTER_UNIT:
        return controller->fahrenheit ? FAHRENHEIT : CELSIUS;
    case REGISTER_KEY_STATE:
        return OFF;
    case REGISTER_PROFILE_STATE:
        return NOT_STARTED;
    case REGISTER_FIRST_EVENT:
        return controller->events & 1 ? ON : OFF;
    case REGISTER_INPUT_ERROR:
        return controller->instrument->faults & FAULT_SENSOR_ERROR ? OPEN : NONE;
    case REGISTER_RUNNING:
        return controller->running ? ON : OFF;
    default:
        return 0;
    }
}

static long read_register(struct sim_controller *controller, int address)
{
    switch (address & ~1) {
    case REGISTER_SET_POINT:
        return half_of(controller, controller->target, address);
    case REGISTER_ACTIVE_SET_POINT:
        return half_of(controller, sim_controller_set_point(controller), address);
    case REGISTER_TEMPERATURE:
    case REGISTER_INPUT:
        return half_of(controller,
                       address & 1 ? controller->last_reading : sim_controller_read(controller),
                       address);
    default:
        return read_word(controller, address);
    }
}

static bool aim(struct sim_controller *controller, const uint16_t *words)
{
    uint32_t bits = (uint32_t)words[1] << 16 | words[0];
    float value;

    memcpy(&value, &bits, sizeof value);
    return sim_controller_aim(controller, sim_controller_inward(controller, value));
}

static int write_register(struct sim_controller *controller, int address, const uint16_t *values,
                          int count)
{
    int value = values[0];

    if (address == REGISTER_SET_POINT)
        return count == 2 && aim(controller, values) ? 0 : MODBUS_ILLEGAL_VALUE;
    if (address == REGISTER_UNIT && (value == CELSIUS || value == FAHRENHEIT))
        controller->fahrenheit = value == FAHRENHEIT;
    else if (address == REGISTER_KEY_PRESS && (value == DOWN || value == UP))
        sim_controller_run(controller, controller->running != (value == DOWN));
    else if (address == REGISTER_FIRST_EVENT && (value == ON || value == OFF))
        controller->events = value == ON;
    else if (address != REGISTER_MODE || value != AUTO)
        return MODBUS_ILLEGAL_VALUE;
    return 0;
}

static void obey(struct sim_instrument *instrument, const char *message, size_t length)
{
    static const struct modbus_registers registers = { read_register, write_register };

    modbus_obey_tcp(instrument, &registers, (const uint8_t *)message, length);
}

const struct sim_model sim_espec_f4t = {
    .name = "espec-f4t",
    .like = &sim_watlow_f4t,
    .roles = SIM_CHAMBER,
    .quirks = QUIRK_FAHRENHEIT | QUIRK_STARTS_STOPPED,
    .identity = "F4T1L4EAA1H1AAA",
    .usual_link = LINK_TCP,
    .has_tcp = true,
    .framing = FRAMING_SILENCE,
    .terminator = "",
    .setter_time = 0.02,
    .query_time = 0.02,
    .obey = obey,
};
