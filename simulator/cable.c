#include "simulator/cable.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/noise.h"

#define NETWORK_LATENCY 0.0005
/* Longer than any sensible client waits. */
#define LATENESS 7.0
#define SLOW_READ_DELAY 0.145
#define SPLIT_PAUSE 0.002

enum { MOST_CHUNKS = 4096 };

enum fault {
    DROPPED,
    LATE,
    GARBLED,
    GARBLED_COMMANDS,
    GARBLED_REPLIES,
    SILENT,
    MUTE,
    HUNG,
    SURPLUS_LINE,
    HELD_BACK,
    EMPTY_LINE,
    SPLIT,
    UNREACHABLE,
    REFUSING,
    OCCUPIED,
    WRONG_BAUD,
    NO_BREAK,
    SLOW_BREAK,
    ONE_CLIENT,
    SLOW_READ,
};

static const char *const fault_names[] = {
    "dropped",    "late",     "garbled",     "garbled-commands", "garbled-replies",
    "silent",     "mute",     "hung",        "surplus-line",     "held-back",
    "empty-line", "split",    "unreachable", "refusing",         "occupied",
    "wrong-baud", "no-break", "slow-break",  "one-client",       "slow-read",
};

static bool has(const struct sim_cable *cable, enum fault fault)
{
    return cable->faults >> fault & 1;
}

static bool is_cut(const struct sim_cable *cable)
{
    return has(cable, DROPPED) || has(cable, SILENT) || has(cable, UNREACHABLE);
}

static double later(double a, double b)
{
    return a > b ? a : b;
}

static struct sim_chunk *chunk_at(const struct sim_cable *cable, size_t index)
{
    return &cable->queue[(cable->first + index) & (cable->capacity - 1)];
}

static void schedule(struct sim_cable *cable)
{
    if (cable->count && isfinite(chunk_at(cable, 0)->due))
        timer_start_at(cable->clock, &cable->timer, chunk_at(cable, 0)->due);
    else
        timer_stop(cable->clock, &cable->timer);
}

static void on_due(void *ctx)
{
    struct sim_cable *cable = ctx;
    struct sim_chunk chunk = *chunk_at(cable, 0);
    struct sim_end *end = chunk.to ? chunk.to : cable->ends;

    cable->first++;
    cable->count--;
    schedule(cable);
    if (end && !end->ignored && chunk.length && !is_cut(cable))
        end->deliver(end, chunk.bytes, chunk.length);
}

static struct sim_chunk *new_chunk(struct sim_cable *cable)
{
    if (cable->count == cable->capacity) {
        struct sim_chunk *queue = alloc_array(2 * cable->capacity, sizeof *queue);

        for (size_t i = 0; i < cable->count; i++)
            queue[i] = *chunk_at(cable, i);
        free(cable->queue);
        cable->queue = queue;
        cable->capacity *= 2;
        cable->first = 0;
    }
    return chunk_at(cable, cable->count++);
}

static bool is_scrambled(const struct sim_cable *cable)
{
    return cable->mismatched || has(cable, WRONG_BAUD);
}

/* Noise flips one bit of most messages. At the wrong speed nothing survives. */
static void spoil(struct sim_cable *cable, enum fault direction, uint8_t *bytes, size_t length)
{
    if (is_scrambled(cable)) {
        for (size_t i = 0; i < length; i++)
            bytes[i] = (uint8_t)(noise_next(&cable->random) | 0x80);
    } else if (has(cable, GARBLED) || has(cable, direction)) {
        uint64_t bits = noise_next(&cable->random);
        if (bits & 3)
            bytes[(bits >> 8) % length] ^= (uint8_t)(1u << (bits >> 2 & 7));
    }
}

static void enqueue(struct sim_cable *cable, const uint8_t *bytes, size_t length, double due)
{
    size_t most = has(cable, SPLIT) ? 1 : SIM_CHUNK_SIZE;

    for (size_t part; length && cable->count < MOST_CHUNKS; bytes += part, length -= part) {
        struct sim_chunk *chunk = new_chunk(cable);

        part = length < most ? length : most;
        chunk->due = due;
        chunk->to = cable->kind == LINK_SERIAL ? NULL : cable->speaker;
        chunk->length = part;
        memcpy(chunk->bytes, bytes, part);
        if (cable->faults || cable->mismatched)
            spoil(cable, GARBLED_REPLIES, chunk->bytes, part);
        if (isfinite(due))
            cable->last_due = due;
        due += most == 1 ? SPLIT_PAUSE : 0;
    }
    if (!timer_running(&cable->timer))
        schedule(cable);
}

/* A reply that is held back has no time. False if there was none. */
static bool release_held(struct sim_cable *cable, double due)
{
    bool found = false;

    for (size_t i = cable->count; i-- > 0 && isinf(chunk_at(cable, i)->due); found = true)
        chunk_at(cable, i)->due = due;
    return found;
}

static void enqueue_with_faults(struct sim_cable *cable, const uint8_t *bytes, size_t length,
                                double due)
{
    if (is_cut(cable) || has(cable, MUTE))
        return;
    if (has(cable, LATE))
        due = later(due, cable->now + LATENESS);
    if (has(cable, HELD_BACK) && !release_held(cable, due)) {
        enqueue(cable, bytes, length, INFINITY);
        return;
    }
    if (has(cable, EMPTY_LINE)) {
        size_t text = length;
        while (text && (bytes[text - 1] == '\n' || bytes[text - 1] == '\r'))
            text--;
        bytes += text;
        length -= text;
    }
    enqueue(cable, bytes, length, due);
    if (has(cable, SURPLUS_LINE))
        enqueue(cable, bytes, length, later(due, cable->last_due));
}

static void take_reply(void *carrier, const void *bytes, size_t length, double delay)
{
    struct sim_cable *cable = carrier;

    if ((cable->needs_dtr && !cable->dtr) || (cable->kind != LINK_SERIAL && !cable->speaker))
        return;
    cable->now = clock_now(cable->clock);

    double due = cable->now;
    if (!cable->instant) {
        double start = later(cable->now, cable->sent_until) + delay;
        due = later(start, cable->last_due) + (double)length * cable->character_time;
        due += cable->kind == LINK_SERIAL ? 0 : NETWORK_LATENCY;
    }
    due = later(due, cable->last_due);
    if (cable->faults)
        enqueue_with_faults(cable, bytes, length, due);
    else
        enqueue(cable, bytes, length, due);
}

void sim_cable_reply_to(struct sim_cable *cable, struct sim_end *end, const void *bytes,
                        size_t length)
{
    struct sim_end *speaker = cable->speaker;

    cable->speaker = end;
    take_reply(cable, bytes, length, 0);
    cable->speaker = speaker;
}

void sim_cable_send(struct sim_cable *cable, struct sim_end *end, const uint8_t *bytes,
                    size_t length)
{
    struct sim_device *device = cable->device;

    if (!device || end->ignored || is_cut(cable))
        return;
    /* At half speed a zero holds the line low for longer than a character, which is a break. */
    if (cable->half_speed && length && !bytes[length - 1] && device->ops->line_break) {
        device->ops->line_break(device);
        return;
    }
    cable->speaker = end;
    if (cable->character_time > 0)
        cable->sent_until = later(clock_now(cable->clock), cable->sent_until) +
                            (double)length * cable->character_time;
    if (!cable->faults && !cable->mismatched) {
        device->ops->receive(device, bytes, length);
        return;
    }
    for (size_t part; length; bytes += part, length -= part) {
        uint8_t copy[SIM_CHUNK_SIZE];

        part = length < sizeof copy ? length : sizeof copy;
        memcpy(copy, bytes, part);
        spoil(cable, GARBLED_COMMANDS, copy, part);
        device->ops->receive(device, copy, part);
    }
}

void sim_cable_configure(struct sim_cable *cable, const struct serial_settings *settings)
{
    const struct serial_settings *own = &cable->serial;

    cable->half_speed = 2 * settings->baud <= own->baud;
    cable->mismatched =
        own->baud && (settings->baud != own->baud || settings->data_bits != own->data_bits ||
                      settings->parity != own->parity || settings->stop_bits < own->stop_bits);
}

void sim_cable_set_lines(struct sim_cable *cable, bool dtr, bool rts)
{
    cable->dtr = dtr;
    cable->rts = rts;
    if (cable->lines_changed)
        cable->lines_changed(cable->lines_ctx, dtr, rts);
}

double sim_cable_read_delay(const struct sim_cable *cable)
{
    return has(cable, SLOW_READ) ? SLOW_READ_DELAY : cable->least_read_delay;
}

enum sim_break sim_cable_break_manner(const struct sim_cable *cable)
{
    return has(cable, NO_BREAK)     ? SIM_BREAK_REFUSED
           : has(cable, SLOW_BREAK) ? SIM_BREAK_SLOW
                                    : SIM_BREAK_PROMPT;
}

void sim_cable_break(struct sim_cable *cable)
{
    if (cable->device && cable->device->ops->line_break && !is_cut(cable))
        cable->device->ops->line_break(cable->device);
}

enum sim_answer sim_cable_connect(struct sim_cable *cable, struct sim_end *end)
{
    bool is_socket = cable->kind == LINK_TCP;

    if (has(cable, DROPPED) || has(cable, REFUSING) || (has(cable, ONE_CLIENT) && cable->ends))
        return SIM_ABSENT;
    if (has(cable, UNREACHABLE))
        return SIM_NO_ANSWER;
    if (!is_socket && (cable->ends || has(cable, OCCUPIED)))
        return SIM_BUSY;
    end->ignored = has(cable, OCCUPIED);
    end->next = cable->ends;
    cable->ends = end;
    if (is_socket)
        sim_cable_set_lines(cable, true, true);
    if (!end->ignored && cable->device && cable->device->ops->connected)
        cable->device->ops->connected(cable->device);
    return SIM_CONNECTED;
}

void sim_cable_disconnect(struct sim_cable *cable, struct sim_end *end)
{
    struct sim_end **place = &cable->ends;

    while (*place && *place != end)
        place = &(*place)->next;
    if (!*place)
        return;
    *place = end->next;
    if (cable->speaker == end)
        cable->speaker = NULL;

    /* Its replies go with it, and hold up no others. */
    size_t kept = 0;
    cable->last_due = 0;
    for (size_t i = 0; i < cable->count; i++) {
        const struct sim_chunk *chunk = chunk_at(cable, i);
        if (chunk->to != end) {
            cable->last_due = isfinite(chunk->due) ? chunk->due : cable->last_due;
            *chunk_at(cable, kept++) = *chunk;
        }
    }
    cable->count = kept;
    schedule(cable);
    if (!cable->ends)
        sim_cable_set_lines(cable, false, false);
    if (cable->device && cable->device->ops->disconnected)
        cable->device->ops->disconnected(cable->device, end);
}

void sim_cable_hang_up(struct sim_cable *cable, struct sim_end *end)
{
    sim_cable_disconnect(cable, end);
    end->hang_up(end);
}

static void hang_up(struct sim_cable *cable)
{
    while (cable->ends)
        sim_cable_hang_up(cable, cable->ends);
}

static void attach(struct sim_cable *cable, struct sim_device *device)
{
    cable->device = device;
    if (device) {
        device->reply = take_reply;
        device->carrier = cable;
    }
}

void sim_cable_replug(struct sim_cable *cable, struct sim_device *device)
{
    /* A serial port cannot tell that anything has happened at its far end. */
    if (cable->kind != LINK_SERIAL)
        hang_up(cable);
    cable->count = 0;
    cable->last_due = 0;
    schedule(cable);
    attach(cable, device);
}

bool sim_cable_fault(struct sim_cable *cable, const char *name, bool present)
{
    enum fault fault = 0;

    while (strcmp(fault_names[fault], name) != 0)
        if (++fault == COUNT_OF(fault_names))
            return false;
    if (has(cable, fault) == present)
        return true;
    cable->faults ^= 1u << fault;

    if (fault == DROPPED && cable->plugged)
        cable->plugged(cable->plugged_ctx, !present);
    if ((fault == NO_BREAK || fault == SLOW_BREAK) && cable->break_changed)
        cable->break_changed(cable->plugged_ctx);
    if (fault == DROPPED && present)
        hang_up(cable);
    if (fault == HELD_BACK && release_held(cable, later(clock_now(cable->clock), cable->last_due)))
        schedule(cable);
    if (fault == HUNG || fault == REFUSING)
        for (struct sim_end *end = cable->ends; end; end = end->next)
            end->ignored = present;
    return true;
}

void sim_cable_init(struct sim_cable *cable, struct sim_device *device)
{
    const struct serial_settings *serial = &cable->serial;

    if (serial->baud && !cable->instant && !cable->self_timed)
        cable->character_time =
            (1.0 + serial->data_bits + (serial->parity != 'N') + serial->stop_bits) / serial->baud;
    cable->capacity = 2;
    cable->queue = alloc_array(cable->capacity, sizeof *cable->queue);
    cable->timer = (struct timer){ .fire = on_due, .ctx = cable };
    attach(cable, device);
}

void sim_cable_destroy(struct sim_cable *cable)
{
    timer_stop(cable->clock, &cable->timer);
    free(cable->queue);
}
