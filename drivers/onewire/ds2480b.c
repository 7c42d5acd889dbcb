/* The DS2480B serial adapter (DS9097U), at 9600 baud, where bytes may be streamed.
 *
 * In command mode a data byte such as 0xFF would ask for a 12 V pulse. So the first byte of a
 * transaction goes alone, and the rest follows only once its echo has proved data mode. */
#include <stdlib.h>
#include <string.h>

#include "drivers/link/transcript.h"
#include "drivers/onewire/adapter.h"
#include "lib/alloc.h"

enum {
    TO_DATA_MODE = 0xE1,
    TO_COMMAND_MODE = 0xE3,
    BUS_RESET = 0xC1,
    ACCELERATOR_ON = 0xB1,
    ACCELERATOR_OFF = 0xA1,
    FLEXIBLE_SPEED = 0x04, /* added to those three; the timing parameters act only at this speed */
};

enum { SEARCH_BYTES = 16, ROM_BITS = 64, STRAY_BYTES = 4 };

#define BREAK_TIME 0.01
/* Long enough for a USB bridge, which holds bytes back for 16 ms. */
#define QUIET_TIME 0.03
#define REPLY_TIMEOUT 1.0
#define OPEN_TIMEOUT 3.0

/* Sets three timing parameters, asks for the baud rate, and reads one bit. */
static const uint8_t greeting[] = { 0x17, 0x45, 0x5B, 0x0F, 0x91 };
static const uint8_t greeting_reply[] = { 0x16, 0x44, 0x5A, 0x00, 0x90 };

struct ds2480b;
typedef void ds2480b_step(struct ds2480b *self);

enum listening { DISCARDING, GREETING, IN_STEP };

struct ds2480b {
    struct adapter adapter;
    struct link *link;
    struct clock *clock;
    char *address;
    struct timer timer;
    ds2480b_step *on_time, *on_reply;
    enum listening listening;
    bool data_mode;
    uint8_t speed;

    uint8_t out[2 * ADAPTER_BLOCK_SIZE + 8], in[ADAPTER_BLOCK_SIZE];
    size_t out_length, in_length, expected;

    uint8_t data[ADAPTER_BLOCK_SIZE];
    size_t length, exchanged;
    bool searching;
    struct rom path;
    adapter_done *done;
    void *ctx;
};

static void close_adapter(struct adapter *adapter)
{
    struct ds2480b *self = (struct ds2480b *)adapter;

    timer_stop(self->clock, &self->timer);
    self->link->ops->close(self->link);
}

static void on_lost(void *ctx, const struct error *err)
{
    struct ds2480b *self = ctx;

    close_adapter(&self->adapter);
    self->adapter.lost(self->adapter.ctx, ADAPTER_FAILED, err);
}

static void give_up(struct ds2480b *self, const char *what)
{
    struct error err;

    error_set(&err, ERROR_FAILED, "the DS2480B on %s %s", self->address, what);
    error_remedy(&err, link_kind_of(self->address) == LINK_TCP
                           ? "Set the serial server to raw mode at 9600 baud, 8N1, and power the "
                             "adapter off and on."
                           : "Check that a DS9097U is on this port. A DS9490R is not a serial "
                             "device: its model is ds2490.");
    on_lost(self, &err);
}

static void on_silence(struct ds2480b *self)
{
    give_up(self, self->in_length ? "gave an incomplete or wrong reply" : "does not answer");
}

static void on_timer(void *ctx)
{
    struct ds2480b *self = ctx;

    self->on_time(self);
}

static void after(struct ds2480b *self, double delay, ds2480b_step *then)
{
    self->on_time = then;
    timer_start(self->clock, &self->timer, delay);
}

static void put_command(struct ds2480b *self, uint8_t command)
{
    if (self->data_mode)
        self->out[self->out_length++] = TO_COMMAND_MODE;
    self->data_mode = false;
    self->out[self->out_length++] = command;
}

static void put_data(struct ds2480b *self, uint8_t byte)
{
    if (!self->data_mode)
        self->out[self->out_length++] = TO_DATA_MODE;
    self->data_mode = true;
    if (byte == TO_COMMAND_MODE)
        self->out[self->out_length++] = byte;
    self->out[self->out_length++] = byte;
}

static void send_and_await(struct ds2480b *self, size_t expected, ds2480b_step *then)
{
    size_t length = self->out_length;

    self->out_length = self->in_length = 0;
    self->expected = expected;
    self->on_reply = then;
    after(self, REPLY_TIMEOUT, on_silence);
    self->link->ops->send(self->link, self->out, length, true);
}

/* The timing byte may have been answered, and late. The bit that was read is the bus's affair. */
static void check_greeting(struct ds2480b *self)
{
    if (self->in_length < sizeof greeting_reply)
        return;

    const uint8_t *last = self->in + self->in_length - sizeof greeting_reply;
    if (memcmp(last, greeting_reply, 4) != 0 || (last[4] & 0xFC) != greeting_reply[4])
        return;
    timer_stop(self->clock, &self->timer);
    self->listening = IN_STEP;
    self->expected = self->in_length = 0;
    self->adapter.opened(self->adapter.ctx);
}

static void on_received(void *ctx, const uint8_t *bytes, size_t length)
{
    struct ds2480b *self = ctx;

    if (self->listening == DISCARDING)
        return;
    if (length > self->expected - self->in_length) {
        give_up(self, "sent bytes that were not asked for");
        return;
    }
    memcpy(self->in + self->in_length, bytes, length);
    self->in_length += length;
    if (self->listening == GREETING) {
        check_greeting(self);
    } else if (length && self->in_length == self->expected) {
        timer_stop(self->clock, &self->timer);
        self->on_reply(self);
    }
}

/* Without a break that works, the chip is as its last user left it: perhaps in data mode, and in
 * the middle of a search. */
static void greet(struct ds2480b *self)
{
    if (self->speed == FLEXIBLE_SPEED) {
        self->data_mode = true;
        put_command(self, ACCELERATOR_OFF | self->speed);
    }
    for (size_t i = 0; i < sizeof greeting; i++)
        put_command(self, greeting[i]);
    self->listening = GREETING;
    send_and_await(self, sizeof greeting_reply + STRAY_BYTES, NULL);
}

/* It must come first in case the chip has just got power, and does no harm in any other state. */
static void send_timing_byte(struct ds2480b *self)
{
    static const uint8_t timing_byte = BUS_RESET;

    after(self, QUIET_TIME, greet);
    self->link->ops->send(self->link, &timing_byte, 1, false);
}

/* A port that refuses a break is no worse off than a serial server, which has none. */
static void set_break(struct ds2480b *self, bool on, ds2480b_step *then)
{
    struct error err;

    if (self->link->ops->set_break(self->link, on, &err))
        after(self, BREAK_TIME, then);
    else
        then(self);
}

static void end_break(struct ds2480b *self)
{
    set_break(self, false, send_timing_byte);
}

static void on_opened(void *ctx)
{
    struct ds2480b *self = ctx;

    if (self->link->ops->set_break)
        set_break(self, true, end_break);
    else
        send_timing_byte(self);
}

static void open_adapter(struct adapter *adapter, int index)
{
    struct ds2480b *self = (struct ds2480b *)adapter;

    (void)index;
    self->listening = DISCARDING;
    self->data_mode = false;
    self->out_length = self->in_length = 0;
    after(self, OPEN_TIMEOUT, on_silence);
    self->link->ops->open(self->link);
}

static void on_data(struct ds2480b *self)
{
    memcpy(self->data + self->exchanged, self->in, self->in_length);
    self->done(self->ctx, WIRE_OK, self->data);
}

static void send_data(struct ds2480b *self)
{
    for (size_t i = self->exchanged; i < self->length; i++)
        put_data(self, self->data[i]);
    send_and_await(self, self->length - self->exchanged, on_data);
}

/* Each ROM bit is a pair: the conflict flag below, the way taken above. */
static void on_search_reply(struct ds2480b *self)
{
    memset(self->data, 0, SEARCH_BYTES);
    for (int bit = 0; bit < ROM_BITS; bit++) {
        unsigned pair = self->in[bit / 4] >> 2 * (bit % 4);
        self->data[bit / 8] |= (pair >> 1 & 1) << bit % 8;
        self->data[sizeof(struct rom) + bit / 8] |= (pair & 1) << bit % 8;
    }
    self->done(self->ctx, WIRE_OK, self->data);
}

static void send_search_path(struct ds2480b *self)
{
    uint8_t pairs[SEARCH_BYTES] = { 0 };

    for (int bit = 0; bit < ROM_BITS; bit++)
        pairs[bit / 4] |= (self->path.bytes[bit / 8] >> bit % 8 & 1) << (2 * (bit % 4) + 1);
    put_command(self, ACCELERATOR_ON | self->speed);
    for (int i = 0; i < SEARCH_BYTES; i++)
        put_data(self, pairs[i]);
    put_command(self, ACCELERATOR_OFF | self->speed);
    send_and_await(self, SEARCH_BYTES, on_search_reply);
}

static void on_reset(struct ds2480b *self)
{
    static const enum wire_status by_code[] = { WIRE_SHORTED, WIRE_OK, WIRE_OK, WIRE_EMPTY };
    enum wire_status status = by_code[self->in[0] & 3];
    bool echoed = self->length == 0 || self->in[1] == self->data[0];

    if ((self->in[0] & 0xC0) != 0xC0 || (status == WIRE_OK && !echoed))
        give_up(self, "is out of step with the commands sent to it");
    else if (status == WIRE_OK && self->searching)
        send_search_path(self);
    else if (status == WIRE_OK && self->exchanged < self->length)
        send_data(self);
    else
        self->done(self->ctx, status, self->data);
}

static void begin(struct ds2480b *self, bool reset, const uint8_t *bytes, size_t length)
{
    if (length)
        memcpy(self->data, bytes, length);
    self->length = length;
    self->exchanged = reset && length;
    if (!reset) {
        send_data(self);
        return;
    }
    put_command(self, BUS_RESET | self->speed);
    if (length)
        put_data(self, bytes[0]);
    send_and_await(self, 1 + self->exchanged, on_reset);
}

static void exchange(struct adapter *adapter, bool reset, const uint8_t *bytes, size_t length,
                     adapter_done *done, void *ctx)
{
    struct ds2480b *self = (struct ds2480b *)adapter;

    self->done = done;
    self->ctx = ctx;
    self->searching = false;
    begin(self, reset, bytes, length);
}

static void search(struct adapter *adapter, const struct rom *path, adapter_done *done, void *ctx)
{
    static const uint8_t command = ROM_SEARCH;
    struct ds2480b *self = (struct ds2480b *)adapter;

    self->done = done;
    self->ctx = ctx;
    self->searching = true;
    self->path = *path;
    begin(self, true, &command, 1);
}

static void destroy(struct adapter *adapter)
{
    struct ds2480b *self = (struct ds2480b *)adapter;

    close_adapter(adapter);
    self->link->ops->destroy(self->link);
    free(self->address);
    free(self);
}

struct adapter *ds2480b_new(const char *address, struct ports *ports, struct clock *clock)
{
    static const struct adapter_ops ops = { open_adapter, exchange, search, close_adapter,
                                            destroy };
    static const struct link_events events = { on_opened, on_received, on_lost };
    static const struct serial_settings settings = {
        .baud = 9600, .data_bits = 8, .stop_bits = 1, .parity = 'N'
    };
    struct ds2480b *self = alloc_array(1, sizeof *self);

    self->adapter.ops = &ops;
    self->clock = clock;
    self->speed = transcript_version(ports) > 1 ? FLEXIBLE_SPEED : 0;
    self->address = alloc_string(address);
    self->timer = (struct timer){ .fire = on_timer, .ctx = self };
    self->link = ports->new_link(ports, address, &settings);
    self->link->events = &events;
    self->link->ctx = self;
    return &self->adapter;
}
