#include "drivers/instrument/exchange.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/instrument/exchange_format.h"
#include "lib/alloc.h"

static bool ends_by_silence(const struct exchange *exchange)
{
    return !exchange_is_modbus(exchange) && !exchange->dialect->reply_end.length &&
           !(exchange->command && exchange->command->reply_length);
}

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\r' || byte == '\n' || byte == '\t';
}

static void drop_input(struct exchange *exchange, size_t count)
{
    exchange->input_length -= count;
    if (exchange->input_length)
        memmove(exchange->input, exchange->input + count, exchange->input_length);
}

static void drop_blank_lines(struct exchange *exchange)
{
    size_t end = 0;

    if (exchange_is_modbus(exchange) ||
        (exchange->phase != EXCHANGE_IDLE && exchange->command->binary))
        return;
    for (size_t i = 0; i < exchange->input_length && is_blank((char)exchange->input[i]); i++)
        if (exchange->input[i] == '\n' ||
            (exchange->input[i] == '\r' && exchange->dialect->any_line_end))
            end = i + 1;
    drop_input(exchange, end);
}

void exchange_hold(struct exchange *exchange, double seconds)
{
    double from = fmax(clock_now(exchange->clock), exchange->sent_at);

    exchange->paused_until = fmax(exchange->paused_until, from + seconds);
}

static void end_command(struct exchange *exchange)
{
    double pause = model_pause(exchange->dialect, exchange->command);

    exchange->phase = EXCHANGE_IDLE;
    if (pause > 0)
        exchange_hold(exchange, pause);
}

void exchange_abandon(struct exchange *exchange)
{
    if (exchange->phase == EXCHANGE_IDLE)
        return;
    timer_stop(exchange->clock, &exchange->timer);
    end_command(exchange);
}

static void report(struct exchange *exchange, enum trouble trouble)
{
    exchange->heard_length = exchange->input_length;
    exchange->input_length = 0;
    exchange_abandon(exchange);
    exchange->events->trouble(exchange->ctx, trouble);
}

/* The length of the first whole frame, of which *content is the reply itself; 0 if incomplete. */
static size_t find_frame(const struct exchange *exchange, size_t *content)
{
    const struct terminator *end = &exchange->dialect->reply_end;
    const uint8_t *input = exchange->input, *found = NULL;
    size_t length = exchange->input_length;

    if (exchange_is_modbus(exchange)) {
        *content = modbus_reply_length(&exchange->peer, input, length);
        return *content <= length ? *content : 0;
    }
    if (exchange->phase != EXCHANGE_IDLE && exchange->command->reply_length) {
        *content = exchange->command->reply_length;
        return *content + end->length <= length ? *content + end->length : 0;
    }
    if (exchange->dialect->any_line_end) {
        for (size_t i = 0; i < length && !found; i++)
            if (input[i] == '\r' || input[i] == '\n')
                found = input + i;
    } else if (end->length == 1) {
        found = memchr(input, end->bytes[0], length);
    } else if (end->length) {
        found = memmem(input, length, end->bytes, end->length);
    }
    if (!found)
        return 0;
    *content = (size_t)(found - input);
    return *content + end->length;
}

static bool decode(struct exchange *exchange, size_t length, struct reply *reply)
{
    *reply = (struct reply){ (const char *)exchange->input, length, false };
    if (exchange_is_modbus(exchange)) {
        if (!exchange->command)
            return false;

        enum modbus_outcome outcome =
            modbus_decode(&exchange->peer, &exchange->command->modbus, exchange->sent,
                          exchange->input, length, exchange->decoded);
        *reply = (struct reply){ exchange->decoded, strlen(exchange->decoded),
                                 outcome == MODBUS_EXCEPTION };
        return outcome != MODBUS_GARBLED;
    }
    if (exchange->command && exchange->command->binary)
        return true;
    while (reply->length && is_blank(reply->text[reply->length - 1]))
        reply->length--;
    for (; reply->length && is_blank(reply->text[0]); reply->length--)
        reply->text++;
    return true;
}

static bool has_surplus(const struct exchange *exchange, size_t frame)
{
    if (exchange->dialect->stray_bytes)
        return false;
    while (!exchange_is_modbus(exchange) && frame < exchange->input_length &&
           is_blank((char)exchange->input[frame]))
        frame++;
    return frame < exchange->input_length;
}

/* Returns true if the frame was discarded, so that the next can be looked at. */
static bool take_frame(struct exchange *exchange, size_t frame, size_t content)
{
    struct reply reply;
    bool awaited = exchange->phase != EXCHANGE_IDLE;
    bool sound = decode(exchange, content, &reply);
    bool blank = !reply.length && !exchange_is_modbus(exchange);
    bool wanted =
        sound ? !blank && exchange->events->admit(exchange->ctx, &reply) : !exchange->tolerant;
    bool surplus = !awaited || has_surplus(exchange, frame);

    if (!wanted || (surplus && exchange->tolerant) ||
        (!awaited && exchange->dialect->stray_bytes)) {
        drop_input(exchange, frame);
        return true;
    }
    if (surplus || !sound) {
        report(exchange, sound ? TROUBLE_SURPLUS : TROUBLE_GARBLED);
        return false;
    }
    exchange->input_length = 0;
    exchange->sent_at = 0;
    exchange_abandon(exchange);
    exchange->events->replied(exchange->ctx, &reply);
    return false;
}

static void take_frames(struct exchange *exchange)
{
    size_t frame, content = 0;

    do {
        drop_blank_lines(exchange);
        frame = exchange->input_length ? find_frame(exchange, &content) : 0;
    } while (frame && take_frame(exchange, frame, content));
}

static bool is_all_blank(const uint8_t *bytes, size_t length)
{
    while (length && is_blank((char)bytes[length - 1]))
        length--;
    return !length;
}

/* A blank line has used up the request for a reply, on a link that reads only when asked. */
static void read_again(struct exchange *exchange)
{
    if (exchange_reads_on_request(exchange) && exchange->phase == EXCHANGE_AWAITING)
        exchange->link->ops->send(exchange->link, "", 0, true);
}

static void on_received(void *ctx, const uint8_t *bytes, size_t length)
{
    struct exchange *exchange = ctx;
    size_t room = sizeof exchange->input - exchange->input_length;

    memcpy(exchange->input + exchange->input_length, bytes, length < room ? length : room);
    exchange->input_length += length < room ? length : room;
    if (length > room) {
        if (exchange->tolerant)
            exchange->input_length = 0;
        else
            report(exchange, TROUBLE_GARBLED);
    } else if (!ends_by_silence(exchange)) {
        bool blank = is_all_blank(exchange->input, exchange->input_length) &&
                     exchange->phase == EXCHANGE_AWAITING && !exchange->command->binary;
        take_frames(exchange);
        if (blank)
            read_again(exchange);
    } else if (exchange->phase == EXCHANGE_AWAITING) {
        double quiet = clock_now(exchange->clock) + exchange->dialect->silence;
        timer_start_at(exchange->clock, &exchange->timer, fmin(quiet, exchange->deadline));
    }
}

static void await_reply(struct exchange *exchange)
{
    exchange->phase = EXCHANGE_AWAITING;
    timer_start_at(exchange->clock, &exchange->timer, exchange->deadline);
}

static void on_timer(void *ctx)
{
    struct exchange *exchange = ctx;

    if (exchange->phase == EXCHANGE_IDLE) {
        exchange->paused_until = 0;
        exchange->events->ready(exchange->ctx);
    } else if (exchange->phase == EXCHANGE_BEFORE_READ) {
        await_reply(exchange);
        exchange->link->ops->send(exchange->link, "", 0, true);
    } else if (exchange->timer.due >= exchange->deadline && exchange->may_stall) {
        exchange->stalled = true;
        exchange_limit_wait(exchange, exchange->dialect->stall);
        if (exchange->events->overdue)
            exchange->events->overdue(exchange->ctx);
    } else if (exchange->timer.due >= exchange->deadline) {
        report(exchange, TROUBLE_SILENCE);
    } else if (take_frame(exchange, exchange->input_length, exchange->input_length)) {
        await_reply(exchange);
    }
}

/* The last command on an earlier connection, or from another program, may be a moment old. */
static void on_opened(void *ctx)
{
    struct exchange *exchange = ctx;

    /* Only now may a udev link have shown what kind of port it leads to. */
    if (link_kind_of(exchange->address) != exchange->kind)
        exchange_choose_dialect(exchange);

    double pause = fmax(exchange->dialect->query_pause, exchange->dialect->setter_pause);
    if (pause > 0)
        exchange_hold(exchange, pause);
    exchange->events->opened(exchange->ctx);
}

static void forget_traffic(struct exchange *exchange)
{
    timer_stop(exchange->clock, &exchange->timer);
    exchange->phase = EXCHANGE_IDLE;
    exchange->input_length = 0;
    exchange->sent_at = 0;
}

static void on_lost(void *ctx, const struct error *err)
{
    struct exchange *exchange = ctx;

    forget_traffic(exchange);
    exchange->events->lost(exchange->ctx, err);
}

void exchange_init(struct exchange *exchange, const struct instrument_options *options,
                   struct ports *ports, struct clock *clock, const struct exchange_events *events,
                   void *ctx)
{
    static const struct link_events link_events = { on_opened, on_received, on_lost };

    *exchange = (struct exchange){
        .link = ports->new_link(ports, options->address, &options->serial),
        .options = *options,
        .address = alloc_string(options->address),
        .clock = clock,
        .events = events,
        .ctx = ctx,
        .timer = { .fire = on_timer, .ctx = exchange },
    };
    exchange_choose_dialect(exchange);
    exchange->link->events = &link_events;
    exchange->link->ctx = exchange;
}

void exchange_destroy(struct exchange *exchange)
{
    timer_stop(exchange->clock, &exchange->timer);
    exchange->link->ops->destroy(exchange->link);
    free(exchange->address);
}

void exchange_open(struct exchange *exchange)
{
    exchange->link->ops->open(exchange->link);
}

void exchange_close(struct exchange *exchange)
{
    forget_traffic(exchange);
    exchange->link->ops->close(exchange->link);
}

bool exchange_ready(struct exchange *exchange)
{
    if (exchange->phase != EXCHANGE_IDLE)
        return false;
    if (exchange->paused_until == 0)
        return true;
    if (clock_now(exchange->clock) < exchange->paused_until) {
        timer_start_at(exchange->clock, &exchange->timer, exchange->paused_until);
        return false;
    }
    timer_stop(exchange->clock, &exchange->timer);
    exchange->paused_until = 0;
    return true;
}

enum sending exchange_send(struct exchange *exchange, const struct command *command,
                           const struct values *values)
{
    const struct dialect *dialect = exchange->dialect;
    bool answered =
        command->is_query || exchange_is_modbus(exchange) || dialect->acknowledgement.count;
    bool read_later = answered && exchange->kind == LINK_USBTMC && dialect->read_delay > 0;
    size_t length = exchange_format(exchange, command, values);

    if (!length)
        return SENT_NOTHING;

    double now = clock_now(exchange->clock);
    exchange->command = command;
    exchange->sent_length = length;
    exchange->sent_at =
        (exchange->sent_at > now ? exchange->sent_at : now) + (double)length * exchange->byte_time;
    exchange->deadline = exchange->sent_at +
                         (command->timeout > 0 ? command->timeout : exchange->timeout) +
                         (read_later ? dialect->read_delay : 0);
    exchange->may_stall = exchange->stalled = false;
    /* Otherwise an unasked-for fragment stays, so that its end cannot pass for a whole reply. */
    if (dialect->stray_bytes || exchange->tolerant)
        exchange->input_length = 0;
    if (read_later) {
        exchange->phase = EXCHANGE_BEFORE_READ;
        timer_start(exchange->clock, &exchange->timer, dialect->read_delay);
    } else if (answered) {
        await_reply(exchange);
    } else {
        end_command(exchange);
    }
    exchange->link->ops->send(exchange->link, exchange->sent, length, answered && !read_later);
    return answered ? SENT_AWAITING : SENT_UNANSWERED;
}

void exchange_limit_wait(struct exchange *exchange, double seconds)
{
    exchange->may_stall = false;
    if (!exchange->stalled)
        return;
    exchange->deadline = clock_now(exchange->clock) + seconds;
    await_reply(exchange);
}
