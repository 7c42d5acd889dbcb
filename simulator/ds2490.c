/* A DS2490's endpoints, queue and timing. ds2490_commands.c has its work on the bus. */
#include "simulator/ds2490.h"

#include <math.h>
#include <string.h>

enum { CONTROL_REQUEST, COMMUNICATION_REQUEST, MODE_REQUEST };
enum control {
    RESET_DEVICE = 0,
    START_EXECUTION = 1,
    RESUME_EXECUTION = 2,
    HALT_WHEN_IDLE = 3,
    HALT_WHEN_DONE = 4,
    FLUSH_COMMANDS = 7,
    FLUSH_RECEIVED = 8,
    FLUSH_TO_SEND = 9,
};
enum { PULLING_UP = 0x01, POWERED = 0x08, HALTED = 0x10, IDLE = 0x20, OVERFLOWED = 0x80 };
enum { COMMAND_SIZE = 4, STATUS_SIZE = 16, OVERDRIVE = 2 };

void sim_fifo_drop(struct sim_fifo *fifo, size_t count)
{
    fifo->count -= count;
    if (fifo->count > 0)
        memmove(fifo->bytes, fifo->bytes + count, fifo->count);
}

static size_t fifo_add(struct sim_fifo *fifo, const uint8_t *bytes, size_t length)
{
    if (length > SIM_FIFO_SIZE - fifo->count)
        length = SIM_FIFO_SIZE - fifo->count;
    if (length > 0)
        memcpy(fifo->bytes + fifo->count, bytes, length);
    fifo->count += length;
    return length;
}

void sim_ds2490_set_speed(struct sim_ds2490 *chip, unsigned speed)
{
    chip->modes[SIM_MODE_SPEED] = speed & 3;
    sim_wire_set_overdrive(chip->wire, (speed & 3) == OVERDRIVE);
}

void sim_ds2490_add_result(struct sim_ds2490 *chip, uint8_t result)
{
    if (chip->result_count < SIM_RESULT_SLOTS)
        chip->results[chip->result_count++] = result;
}

void sim_ds2490_start(struct sim_ds2490 *chip, struct sim_wire *wire, bool instant)
{
    *chip = (struct sim_ds2490){
        .wire = wire,
        .instant = instant,
        .modes = { [SIM_MODE_PULL_UP_TIME] = 32, [SIM_MODE_PROGRAM_TIME] = 64 },
        .bus_was_empty = true,
    };
    sim_ds2490_set_speed(chip, 0);
}

/* What does not fit in the FIFO is lost. */
static void show_progress(struct sim_ds2490 *chip, double now)
{
    size_t due = chip->coming.count;

    if (now < chip->busy_until && isfinite(chip->busy_until))
        due = (size_t)(due * (now - chip->busy_from) / (chip->busy_until - chip->busy_from));
    if (due > chip->shown) {
        fifo_add(&chip->from_bus, chip->coming.bytes + chip->shown, due - chip->shown);
        chip->shown = due;
    }
}

static void retire(struct sim_ds2490 *chip)
{
    uint16_t word = chip->active.word;

    if (!(word & SIM_COMM_ICP) && (chip->errors || word & SIM_COMM_NTF))
        sim_ds2490_add_result(chip, chip->errors);
    if (chip->errors && word & SIM_COMM_F)
        chip->queued = chip->to_bus.count = chip->from_bus.count = 0;
    chip->active.word = 0;
    chip->pulling_up = false;
}

static bool take_next(struct sim_ds2490 *chip)
{
    if (chip->halt_when_done || (chip->halt_when_idle && chip->queued == 0))
        chip->halted = true;
    if (chip->queued == 0)
        chip->started = false;
    if (chip->halted || chip->queued == 0 || !(chip->started || chip->queue[0].word & SIM_COMM_IM))
        return false;

    chip->active = chip->queue[0];
    chip->queued--;
    for (size_t i = 0; i < chip->queued; i++)
        chip->queue[i] = chip->queue[i + 1];
    chip->begun = chip->finished = false;
    chip->errors = 0;
    return true;
}

/* Catches up with the clock. Called before and after each change, so that work which had to wait
 * for that change is timed from it. */
static void run(struct sim_ds2490 *chip, double now)
{
    for (;;) {
        show_progress(chip, now);
        if (now < chip->busy_until)
            return;
        if (chip->active.word && chip->finished)
            retire(chip);
        if (!chip->active.word && !take_next(chip))
            break;

        chip->coming.count = chip->shown = 0;
        double seconds = sim_ds2490_execute(chip);
        if (seconds == 0 && !chip->finished)
            break;
        chip->busy_from = chip->busy_until;
        if (!chip->instant || isinf(seconds))
            chip->busy_until += seconds;
    }
    chip->busy_until = now;
}

static bool control(struct sim_ds2490 *chip, double now, uint16_t command)
{
    switch (command) {
    case RESET_DEVICE:
        sim_ds2490_start(chip, chip->wire, chip->instant);
        chip->busy_until = now;
        return true;
    case START_EXECUTION:
        chip->started = true;
        return true;
    case RESUME_EXECUTION:
        chip->halted = chip->halt_when_idle = chip->halt_when_done = false;
        return true;
    case HALT_WHEN_IDLE:
    case HALT_WHEN_DONE:
        *(command == HALT_WHEN_IDLE ? &chip->halt_when_idle : &chip->halt_when_done) = true;
        if (isinf(chip->busy_until))
            chip->busy_until = now;
        return true;
    case FLUSH_COMMANDS:
        chip->queued *= !chip->halted;
        return true;
    case FLUSH_RECEIVED:
        chip->from_bus.count *= !chip->halted;
        return true;
    case FLUSH_TO_SEND:
        chip->to_bus.count *= !chip->halted;
        return true;
    default:
        return false;
    }
}

static bool enqueue(struct sim_ds2490 *chip, uint16_t word, uint16_t parameter)
{
    if (!sim_ds2490_knows(word))
        return false;
    if (chip->queued == SIM_COMMAND_SLOTS)
        chip->overflowed = true;
    else
        chip->queue[chip->queued++] = (struct sim_ds2490_command){ word, parameter };
    return true;
}

static bool set_mode(struct sim_ds2490 *chip, uint16_t mode, uint16_t value)
{
    if (mode == SIM_MODE_SPEED)
        sim_ds2490_set_speed(chip, value);
    else if (mode < SIM_MODE_COUNT)
        chip->modes[mode] = (uint8_t)value;
    return mode < SIM_MODE_COUNT;
}

bool sim_ds2490_request(struct sim_ds2490 *chip, double now, uint8_t request, uint16_t value,
                        uint16_t index)
{
    bool known = false;

    run(chip, now);
    if (request == CONTROL_REQUEST)
        known = control(chip, now, value);
    else if (request == COMMUNICATION_REQUEST)
        known = enqueue(chip, value, index);
    else if (request == MODE_REQUEST)
        known = set_mode(chip, value, index);
    run(chip, now);
    return known;
}

size_t sim_ds2490_status(struct sim_ds2490 *chip, double now, uint8_t packet[32])
{
    run(chip, now);

    const uint8_t *modes = chip->modes;
    const uint8_t fixed[STATUS_SIZE] = {
        (modes[SIM_MODE_PULSES] >> 1 & 1) | (modes[SIM_MODE_PULSES] & 1) << 1 |
            (modes[SIM_MODE_SPEED_CHANGE] & 1) << 2,
        modes[SIM_MODE_SPEED],
        modes[SIM_MODE_PULL_UP_TIME],
        modes[SIM_MODE_PROGRAM_TIME],
        modes[SIM_MODE_SLEW_RATE],
        modes[SIM_MODE_WRITE_1_TIME],
        modes[SIM_MODE_SAMPLE_OFFSET],
        [8] = POWERED | (chip->pulling_up ? PULLING_UP : 0) | (chip->halted ? HALTED : 0) |
              (chip->active.word ? 0 : IDLE) | (chip->overflowed ? OVERFLOWED : 0),
        chip->active.word & 0xFF,
        chip->active.word >> 8,
        chip->queued * COMMAND_SIZE,
        chip->to_bus.count,
        chip->from_bus.count,
    };
    size_t results = chip->result_count;

    memcpy(packet, fixed, sizeof fixed);
    for (size_t i = 0; i < results; i++)
        packet[STATUS_SIZE + i] = chip->results[i];
    chip->result_count = 0;
    return STATUS_SIZE + results;
}

size_t sim_ds2490_write(struct sim_ds2490 *chip, double now, const uint8_t *bytes, size_t length)
{
    run(chip, now);
    length = fifo_add(&chip->to_bus, bytes, length);
    run(chip, now);
    return length;
}

size_t sim_ds2490_read(struct sim_ds2490 *chip, double now, uint8_t *bytes, size_t size)
{
    run(chip, now);

    size_t held = chip->from_bus.count;
    if (held > 0 && size > 0)
        memcpy(bytes, chip->from_bus.bytes, held < size ? held : size);
    chip->from_bus.count = 0;
    return held;
}
