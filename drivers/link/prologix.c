/* The adapter acknowledges nothing, and does not say when a read has timed out. So whatever does
 * not end with EOI is followed by ++ver: all that comes before its answer belongs to that message.
 * This also keeps an AR488's small input buffer from overflowing. */
#include "drivers/link/prologix.h"

#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/text.h"

/* What the adapter is told to add where the instrument asserts EOI, and how long it listens. */
#define END_OF_REPLY "4"
#define READ_TIMEOUT_MS "200"
enum { END_OF_REPLY_BYTE = 4, ESCAPE = 27, SECONDARY_BASE = 96, MAX_INPUT = 1 << 14 };

#define READ_TIME 0.25
#define ANSWER_TIMEOUT 3.0
/* Opening its port restarts an Arduino, which is then deaf for up to two seconds. */
#define GREETING_INTERVAL 0.15
enum { MAX_GREETINGS = 25 };

/* The first keeps a Prologix from wearing out its EEPROM, but makes an AR488 write to its own. */
static const char *const settings[] = {
    "++savecfg 0",
    "++mode 1",
    "++auto 0",
    "++eoi 1",
    "++eos 3",
    "++eot_enable 1",
    "++eot_char " END_OF_REPLY,
    "++read_tmo_ms " READ_TIMEOUT_MS,
};

enum phase { CLOSED, OPENING, GREETING, SETTING, CHECKING, IDLE, READING, FINISHING };

struct prologix {
    char *port;
    struct link *link;
    struct clock *clock;
    const struct prologix_events *events;
    void *ctx;

    enum phase phase;
    struct timer timer;
    size_t count; /* greetings or settings sent, or bytes of a reply seen, by the phase */
    char version[128];
    struct text input;
    bool reads;
    int primary, secondary; /* of the instrument that is addressed */
};

static void on_lost(void *ctx, const struct error *err)
{
    struct prologix *self = ctx;

    self->phase = CLOSED;
    timer_stop(self->clock, &self->timer);
    self->link->ops->close(self->link);
    self->events->lost(self->ctx, err);
}

static void give_up(struct prologix *self, const char *what)
{
    struct error err;

    error_set(&err, ERROR_FAILED, "the GPIB adapter on %s %s", self->port, what);
    error_remedy(&err,
                 "Check that a Prologix or an AR488 (115200 baud) is there, and plug it in again.");
    on_lost(self, &err);
}

static void say(struct prologix *self, const char *line)
{
    struct text text = { 0 };

    text_addf(&text, "%s\n", line);
    self->link->ops->send(self->link, text.data, text.length, false);
    text_free(&text);
}

static void enter(struct prologix *self, enum phase phase, double patience)
{
    self->phase = phase;
    timer_start(self->clock, &self->timer, patience);
}

/* The input's length without its last line end, or 0 if it does not end with a whole line. */
static size_t whole_lines(const struct text *input)
{
    size_t length = input->length;

    if (!length || input->data[--length] != '\n')
        return 0;
    return length - (length && input->data[length - 1] == '\r');
}

/* If the input ends with that line, takes it off. */
static bool take_answer(struct prologix *self, const char *line)
{
    size_t end = whole_lines(&self->input), length = strlen(line);

    if (end < length || memcmp(self->input.data + end - length, line, length) != 0)
        return false;
    self->input.length = end - length;
    return true;
}

/* A different question comes last, so that no late answer to a greeting is still on its way. */
static void send_setting(struct prologix *self)
{
    self->input.length = 0;
    if (self->count < COUNT_OF(settings)) {
        enter(self, SETTING, ANSWER_TIMEOUT);
        say(self, settings[self->count++]);
        say(self, "++ver");
    } else {
        enter(self, CHECKING, ANSWER_TIMEOUT);
        say(self, "++read_tmo_ms");
    }
}

/* The version is the line that comes twice; once, it may be what an earlier program left. */
static void greet(struct prologix *self)
{
    size_t length = whole_lines(&self->input);

    if (length && length == strlen(self->version) && take_answer(self, self->version)) {
        self->count = strcasestr(self->version, "Prologix") ? 0 : 1;
        send_setting(self);
    } else if (self->count++ == MAX_GREETINGS) {
        give_up(self, "does not answer");
    } else {
        if (length)
            snprintf(self->version, sizeof self->version, "%.*s", (int)length, self->input.data);
        self->input.length = 0;
        enter(self, GREETING, GREETING_INTERVAL);
        say(self, "++ver");
    }
}

static void on_opened(void *ctx)
{
    greet(ctx);
}

/* EOI stands in for a line feed that the instrument leaves out. */
static void finish(struct prologix *self)
{
    struct text reply = self->input;
    char *end = reply.length ? memchr(reply.data, END_OF_REPLY_BYTE, reply.length) : NULL;

    self->input = (struct text){ 0 };
    timer_stop(self->clock, &self->timer);
    if (end) {
        reply.length = (size_t)(end - reply.data);
        if (reply.length && end[-1] != '\n')
            reply.data[reply.length++] = '\n';
    }
    if (self->reads && reply.length)
        self->events->received(self->ctx, (const uint8_t *)reply.data, reply.length);

    bool replied = self->reads && (end || whole_lines(&reply));
    text_free(&reply);
    self->phase = IDLE;
    self->events->ready(self->ctx, replied);
}

static bool is_complete(struct prologix *self)
{
    if (self->phase == READING)
        return memchr(self->input.data, END_OF_REPLY_BYTE, self->input.length);
    return take_answer(self, self->phase == CHECKING ? READ_TIMEOUT_MS : self->version);
}

static void on_received(void *ctx, const uint8_t *bytes, size_t length)
{
    struct prologix *self = ctx;

    if (self->phase == IDLE)
        return;
    text_add(&self->input, bytes, length);
    if (self->input.length > MAX_INPUT)
        give_up(self, "does not stop sending data");
    else if (self->phase == GREETING || !is_complete(self))
        return;
    else if (self->phase == SETTING)
        send_setting(self);
    else
        finish(self);
}

static void ask_for_acknowledgement(struct prologix *self)
{
    enter(self, FINISHING, ANSWER_TIMEOUT);
    say(self, "++ver");
}

/* A command would cut short a reply that is still coming. */
static void on_timer(void *ctx)
{
    struct prologix *self = ctx;

    if (self->phase == GREETING) {
        greet(self);
    } else if (self->phase == READING && self->input.length > self->count) {
        self->count = self->input.length;
        enter(self, READING, READ_TIME);
    } else if (self->phase == READING) {
        ask_for_acknowledgement(self);
    } else {
        give_up(self, "does not answer");
    }
}

void prologix_send(struct prologix *self, int primary, int secondary, const void *bytes,
                   size_t length, bool read)
{
    struct text out = { 0 };

    if (primary != self->primary || secondary != self->secondary) {
        text_addf(&out, "++addr %d", primary);
        if (secondary >= 0)
            text_addf(&out, " %d", SECONDARY_BASE + secondary);
        text_add(&out, "\n", 1);
    }
    self->primary = primary;
    self->secondary = secondary;
    for (const char *byte = bytes; byte < (const char *)bytes + length; byte++) {
        if (*byte == '\r' || *byte == '\n' || *byte == '+' || *byte == ESCAPE)
            text_add(&out, &(char){ ESCAPE }, 1);
        text_add(&out, byte, 1);
    }
    text_addf(&out, "%s%s\n", length ? "\n" : "", read ? "++read eoi" : "++ver");
    self->reads = read;
    self->count = 0;
    enter(self, read ? READING : FINISHING, read ? READ_TIME : ANSWER_TIMEOUT);
    self->link->ops->send(self->link, out.data, out.length, true);
    text_free(&out);
}

void prologix_open(struct prologix *self)
{
    if (self->phase != CLOSED)
        return;
    self->count = self->input.length = 0;
    self->version[0] = '\0';
    self->reads = false;
    self->primary = -1;
    enter(self, OPENING, ANSWER_TIMEOUT);
    self->link->ops->open(self->link);
}

bool prologix_is_open(const struct prologix *self)
{
    return self->phase >= IDLE;
}

bool prologix_is_idle(const struct prologix *self)
{
    return self->phase == IDLE;
}

struct prologix *prologix_new(const char *port, struct ports *ports, struct clock *clock,
                              const struct prologix_events *events, void *ctx)
{
    static const struct link_events link_events = { on_opened, on_received, on_lost };
    static const struct serial_settings serial = {
        .baud = 115200, .data_bits = 8, .stop_bits = 1, .parity = 'N'
    };
    struct prologix *self = alloc_array(1, sizeof *self);

    self->port = alloc_string(port);
    self->clock = clock;
    self->events = events;
    self->ctx = ctx;
    self->timer = (struct timer){ .fire = on_timer, .ctx = self };
    self->link = ports->new_link(ports, port, &serial);
    self->link->events = &link_events;
    self->link->ctx = self;
    return self;
}

void prologix_free(struct prologix *self)
{
    timer_stop(self->clock, &self->timer);
    self->link->ops->destroy(self->link);
    text_free(&self->input);
    free(self->port);
    free(self);
}
