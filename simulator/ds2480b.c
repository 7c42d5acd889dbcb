/* A DS2480B serial line driver. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/wire.h"

enum mode { AWAITING_TIMING, MISTIMED, COMMAND_MODE, DATA_MODE, AFTER_ESCAPE };
enum { TO_DATA_MODE = 0xE1, TO_COMMAND_MODE = 0xE3, END_PULSE = 0xF1 };
enum { SINGLE_BIT = 0x80, ACCELERATOR = 0xA0, BUS_RESET = 0xC0, FUNCTION_MASK = 0xE0 };
enum { SLEW_RATE = 1, PROGRAM_PULSE, STRONG_PULL_UP, WRITE_1_TIME, SAMPLE_OFFSET, BAUD_RATE = 7 };
enum { ENDLESS = 7 };
enum { SPEED_MASK = 0x0C, FLEXIBLE = 0x04, OVERDRIVE = 0x08 };

static const double BUS_BYTE_TIME = 0.55e-3, BUS_RESET_TIME = 1.1e-3;

struct ds2480b {
    struct sim_device device;
    struct sim_wire *wire;
    enum mode mode;
    uint8_t parameters[8];
    bool accelerating, pull_up_armed;
    bool long_bus, keeps_mode;
    int pulse_reply; /* owed when an endless pulse is ended, or -1 */

    /* Within one burst of bytes, in seconds from its start. */
    double arrival, bus_free, bus_taken;
    uint8_t replies[256];
    size_t reply_count;
};

static void restart(struct ds2480b *chip)
{
    static const uint8_t defaults[8] = { [PROGRAM_PULSE] = 4, [STRONG_PULL_UP] = 4 };

    memcpy(chip->parameters, defaults, sizeof defaults);
    chip->mode = AWAITING_TIMING;
    chip->accelerating = chip->pull_up_armed = false;
    chip->pulse_reply = -1;
    sim_wire_set_overdrive(chip->wire, false);
}

static double serial_byte_time(const struct ds2480b *chip)
{
    static const double rates[] = { 9600, 19200, 57600, 115200 };

    return 10 / rates[chip->parameters[BAUD_RATE] & 3];
}

/* The delay includes the serial line, on which the replies overlap the bytes that cause them. */
static void flush(struct ds2480b *chip)
{
    double done = chip->bus_free > chip->arrival ? chip->bus_free : chip->arrival;

    if (chip->reply_count > 0 && chip->device.reply)
        chip->device.reply(chip->device.carrier, chip->replies, chip->reply_count,
                           done + serial_byte_time(chip));
    chip->reply_count = 0;
}

static void answer(struct ds2480b *chip, int byte)
{
    if (chip->reply_count == sizeof chip->replies)
        flush(chip);
    chip->replies[chip->reply_count++] = (uint8_t)byte;
}

static void occupy_bus(struct ds2480b *chip, double seconds)
{
    chip->bus_taken = chip->bus_free > chip->arrival ? chip->bus_free : chip->arrival;
    chip->bus_free = chip->bus_taken + seconds;
}

static void pulse(struct ds2480b *chip, int parameter, int reply)
{
    static const double pull_up_times[] = { 0.0164, 0.0655, 0.131, 0.262, 0.524, 1.048, 1.048 };
    int code = chip->parameters[parameter];

    if (parameter == STRONG_PULL_UP)
        sim_wire_pull_up(chip->wire, code == ENDLESS ? INFINITY : pull_up_times[code]);
    if (code == ENDLESS) {
        chip->pulse_reply = reply;
        return;
    }
    flush(chip);
    occupy_bus(chip, parameter == STRONG_PULL_UP ? pull_up_times[code] : 32e-6 * (1 << code));
    answer(chip, reply);
}

static uint8_t search_four_bits(struct ds2480b *chip, uint8_t ways)
{
    uint8_t found = 0;

    for (int i = 0; i < 8; i += 2) {
        struct sim_search_step step = sim_wire_search_step(chip->wire, ways >> (i + 1) & 1);
        found |= (step.taken << 1 | (step.conflict || step.unanswered)) << i;
    }
    return found;
}

static void take_data(struct ds2480b *chip, uint8_t byte)
{
    uint8_t line =
        chip->accelerating ? search_four_bits(chip, byte) : sim_wire_byte(chip->wire, byte);

    occupy_bus(chip, BUS_BYTE_TIME * (chip->accelerating ? 1.5 : 1));
    answer(chip, line);
    if (chip->pull_up_armed)
        pulse(chip, STRONG_PULL_UP, line & 0x80 ? 0xF6 : 0x76);
}

static void configure(struct ds2480b *chip, uint8_t command)
{
    int parameter = command >> 4, value = command >> 1 & 7;

    if (parameter == 0) {
        answer(chip, chip->parameters[value] << 1);
    } else {
        chip->parameters[parameter] = (uint8_t)value;
        answer(chip, command & ~1);
    }
}

/* A long cable needs slow edges and late sampling, and these act only at flexible speed. */
static bool suits_long_bus(const struct ds2480b *chip, uint8_t command)
{
    return (command & SPEED_MASK) == FLEXIBLE && chip->parameters[SLEW_RATE] > 0 &&
           chip->parameters[WRITE_1_TIME] > 0 && chip->parameters[SAMPLE_OFFSET] > 0;
}

static void communicate(struct ds2480b *chip, uint8_t command)
{
    static const uint8_t reset_replies[] = {
        [SIM_WIRE_PRESENCE] = 0xCD, [SIM_WIRE_EMPTY] = 0xCF, [SIM_WIRE_SHORT] = 0xCC
    };

    sim_wire_set_overdrive(chip->wire, (command & SPEED_MASK) == OVERDRIVE);
    sim_wire_set_marginal(chip->wire, chip->long_bus && !suits_long_bus(chip, command));
    if ((command & FUNCTION_MASK) == BUS_RESET) {
        occupy_bus(chip, BUS_RESET_TIME);
        answer(chip, reset_replies[sim_wire_reset(chip->wire)]);
    } else if ((command & FUNCTION_MASK) == ACCELERATOR) {
        chip->accelerating = command & 0x10;
    } else {
        int read = sim_wire_bit(chip->wire, command & 0x10) ? 3 : 0;
        occupy_bus(chip, BUS_BYTE_TIME / 8);
        answer(chip, (command & ~3) | read);
        if (command & 0x02)
            pulse(chip, STRONG_PULL_UP, 0xEC | read);
    }
}

static void take_command(struct ds2480b *chip, uint8_t command)
{
    chip->mode = COMMAND_MODE;
    if (!(command & 1))
        return;
    if (command < SINGLE_BIT) {
        configure(chip, command);
    } else if ((command & FUNCTION_MASK) != FUNCTION_MASK) {
        communicate(chip, command);
    } else if (command == TO_DATA_MODE) {
        chip->mode = DATA_MODE;
    } else if (command == END_PULSE && chip->pulse_reply >= 0) {
        answer(chip, chip->pulse_reply);
        chip->pulse_reply = -1;
    } else if ((command & SPEED_MASK) == SPEED_MASK) {
        chip->pull_up_armed = command & 0x02;
        pulse(chip, command & 0x10 ? PROGRAM_PULSE : STRONG_PULL_UP, command & ~3);
    }
}

static void take(struct ds2480b *chip, uint8_t byte)
{
    switch (chip->mode) {
    case AWAITING_TIMING:
        /* Calibrated on anything but a reset command, it understands nothing until a break. */
        chip->mode = (byte & ~SPEED_MASK) == (BUS_RESET | 1) ? COMMAND_MODE : MISTIMED;
        break;
    case MISTIMED:
        break;
    case COMMAND_MODE:
        take_command(chip, byte);
        break;
    case DATA_MODE:
        if (byte == TO_COMMAND_MODE)
            chip->mode = AFTER_ESCAPE;
        else
            take_data(chip, byte);
        break;
    case AFTER_ESCAPE:
        chip->mode = DATA_MODE;
        if (byte == TO_COMMAND_MODE)
            take_data(chip, byte);
        else
            take_command(chip, byte);
        break;
    }
}

static void receive(struct sim_device *device, const uint8_t *bytes, size_t length)
{
    struct ds2480b *chip = (struct ds2480b *)device;

    chip->arrival = chip->bus_free = chip->bus_taken = 0;
    for (size_t i = 0; i < length; i++) {
        chip->arrival += serial_byte_time(chip);
        /* Its buffer holds one byte, so one that comes while another waits for the bus is lost.
         * The end of a pulse is the exception, being meant for a busy chip. */
        if (chip->arrival >= chip->bus_taken ||
            (chip->mode == COMMAND_MODE && bytes[i] == END_PULSE))
            take(chip, bytes[i]);
    }
    flush(chip);
}

static void reset_chip(struct sim_device *device)
{
    restart((struct ds2480b *)device);
}

/* A serial port powers the adapter, so opening it is a reset. A new socket is not. */
static void connected(struct sim_device *device)
{
    if (!((struct ds2480b *)device)->keeps_mode)
        reset_chip(device);
}

static bool fault(struct sim_device *device, const char *name, bool present)
{
    struct ds2480b *chip = (struct ds2480b *)device;

    if (strcmp(name, "long-bus") == 0)
        chip->long_bus = present;
    else if (strcmp(name, "keeps-mode") == 0)
        chip->keeps_mode = present;
    else if (strcmp(name, "power-cycle") != 0)
        return false;
    else if (present)
        restart(chip);
    return true;
}

static void destroy(struct sim_device *device)
{
    free(device);
}

struct sim_device *sim_ds2480b_new(struct sim_wire *wire, struct clock *clock)
{
    static const struct sim_device_ops ops = { .receive = receive,
                                               .connected = connected,
                                               .line_break = reset_chip,
                                               .fault = fault,
                                               .destroy = destroy };
    struct ds2480b *chip = alloc_array(1, sizeof *chip);

    (void)clock;
    chip->device.ops = &ops;
    chip->wire = wire;
    restart(chip);
    return &chip->device;
}
