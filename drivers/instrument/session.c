#include "drivers/instrument/session.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/text.h"

#define MIN_BACKOFF 0.25
#define MAX_BACKOFF 2.0
#define MIN_RESYNC_DELAY 0.02
#define MAX_RESYNC_DELAY 0.5
/* A new connection takes no setter until the instrument answers. So while an output is live, a
 * silent one is kept for longer than its user takes to give up and switch off. */
#define LIVE_PATIENCE 8.0
#define QUIET_TIMEOUTS 1.2
#define NAMELESS_QUIET_TIMEOUTS 8.0
#define DRAIN_TIMEOUTS 5.0

enum { ATTEMPTS_BEFORE_REOPENING = 2 };

static void start_timer(struct session *session, double delay)
{
    timer_start(session->exchange.clock, &session->timer, delay);
}

struct escaped session_identity_text(const struct reply *reply)
{
    size_t length = reply->length;

    while (length && (reply->text[length - 1] <= ' ' || reply->text[length - 1] > '~'))
        length--;
    return pattern_escape(reply->text, length);
}

void session_explain_no_connection(const char *address, struct error *err)
{
    error_set(err, ERROR_FAILED, "no connection to %s within %.0f s", address,
              SESSION_CONNECT_DEADLINE);
    error_remedy(err, "Check the instrument's power, cable and address. If it takes one client "
                      "only, close the other or restart the instrument.");
}

static void back_off(struct session *session)
{
    exchange_close(&session->exchange);
    session->state = SESSION_CLOSED;
    session->verified = false;
    session->closed_at = clock_now(session->exchange.clock);
    session->backoff = fmin(fmax(2 * session->backoff, MIN_BACKOFF), MAX_BACKOFF);
    start_timer(session, session->backoff);
}

static void send_unawaited(struct session *session, const struct command *command)
{
    exchange_send(&session->exchange, command, &no_values);
    exchange_abandon(&session->exchange);
}

/* Sends what is urgent, and then, once the timer allows, the identity query. */
static void identify(struct session *session)
{
    struct exchange *exchange = &session->exchange;
    const struct dialect *dialect = exchange->dialect;

    while (exchange_ready(exchange)) {
        const struct command *urgent =
            session->verified ? session->events->urgent(session->ctx) : NULL;
        if (urgent) {
            send_unawaited(session, urgent);
        } else if (session->state == SESSION_DRAINING || timer_running(&session->timer)) {
            return;
        } else if (session->woken < dialect->wake.count) {
            send_unawaited(session, &dialect->wake.commands[session->woken++]);
        } else if (session->asking == ASKING_SIGN_OF_LIFE) {
            exchange_send(exchange, dialect->sign_of_life.commands, &no_values);
        } else {
            session->unanswered++;
            exchange_send(exchange, dialect->identify.commands, &no_values);
        }
    }
}

static void begin_attempt(struct session *session, double delay)
{
    session->state = SESSION_IDENTIFYING;
    session->exchange.tolerant = true;
    session->asking = ASKING_IDENTITY;
    session->woken = 0;
    session->heard.text[0] = '\0';
    if (delay > 0)
        start_timer(session, delay);
    else
        timer_stop(session->exchange.clock, &session->timer);
    identify(session);
}

static void enter_step(struct session *session)
{
    bool fresh = !session->verified;

    session->state = SESSION_IN_STEP;
    session->exchange.tolerant = false;
    session->exchange.input_length = 0;
    session->verified = true;
    session->unanswered = session->signs_asked = session->failures = 0;
    session->backoff = 0;
    session->stall.asked = false;
    session->suspect.text[0] = '\0';
    session->events->synchronized(session->ctx, fresh);
}

/* The same wrong answer twice is another instrument; once, it may be noise or a late reply. */
static bool explain_impostor(const struct session *session, struct error *err)
{
    const char *heard = session->heard.text;
    bool same_model = model_answers_to(session->description, heard);
    bool garbled = same_model && strstr(heard, "\\x") && !strstr(session->identity.text, "\\x");

    if (!*heard || garbled || strcmp(heard, session->suspect.text) != 0)
        return false;
    if (same_model) {
        error_set(err, ERROR_FAILED, "another unit is on %s: \"%s\" in place of \"%s\"",
                  session->where, heard, session->identity.text);
        error_remedy(
            err,
            "Put the cables back. If you replaced the instrument on purpose, restart cellbenchd.");
    } else {
        error_set(err, ERROR_FAILED, "the instrument on %s is not a %s: it calls itself \"%s\"",
                  session->where, session->description->title, heard);
        error_remedy(err, "Check the link and model in the station file with `cellbench probe`.");
    }
    return true;
}

static void fail_attempt(struct session *session)
{
    struct exchange *exchange = &session->exchange;
    struct error err;
    bool impostor = explain_impostor(session, &err);

    if (!impostor) {
        exchange_explain(exchange, TROUBLE_SILENCE, &err);
        if (session->heard.text[0])
            text_print(err.cause, sizeof err.cause, "\"%s\" was answered with \"%.100s\"",
                       exchange_last_command(exchange).text, session->heard.text);
        error_prefix(&err, "%s", session->where);
    }

    /* Those who wait are owed the verdict, which takes a second attempt. */
    bool undecided = !impostor && session->heard.text[0] && session->failures == 0;
    bool patient = session->verified && session->events->live(session->ctx) &&
                   clock_now(exchange->clock) - session->lost_at < LIVE_PATIENCE;
    session->suspect = session->heard;
    if (impostor || (++session->failures >= ATTEMPTS_BEFORE_REOPENING && !patient))
        back_off(session);
    else
        begin_attempt(session, MIN_RESYNC_DELAY);
    if (!undecided)
        session->events->failed(session->ctx,
                                impostor ? INSTRUMENT_IMPOSTOR : INSTRUMENT_UNREACHABLE, &err);
}

void session_resynchronize(struct session *session)
{
    session->lost_at = clock_now(session->exchange.clock);
    session->resync_delay =
        fmin(fmax(2 * session->resync_delay, MIN_RESYNC_DELAY), MAX_RESYNC_DELAY);
    exchange_abandon(&session->exchange);
    begin_attempt(session, session->resync_delay);
}

void session_hurry(struct session *session)
{
    if (session->state == SESSION_CLOSED) {
        timer_start_at(session->exchange.clock, &session->timer,
                       fmin(session->timer.due, session->closed_at + MIN_BACKOFF));
    } else if (session->verified && !session_in_step(session)) {
        exchange_abandon(&session->exchange);
        identify(session);
    }
}

static void begin_draining(struct session *session, double timeouts)
{
    struct exchange *exchange = &session->exchange;

    session->state = SESSION_DRAINING;
    session->drained = 0;
    session->drain_limit =
        clock_now(exchange->clock) + (timeouts + DRAIN_TIMEOUTS) * exchange->timeout;
    start_timer(session, timeouts * exchange->timeout);
}

static bool is_identity(const struct session *session, const char *text)
{
    return session->certain ? strcmp(text, session->identity.text) == 0
                            : model_answers_to(session->description, text);
}

static void on_overdue(void *ctx)
{
    struct session *session = ctx;

    session->unanswered += stall_ask(&session->stall, &session->exchange);
}

static bool is_stalled(const struct session *session)
{
    return session->exchange.stalled && session->stall.asked;
}

static bool admit_in_step(struct session *session, const struct reply *reply)
{
    session->last_reply = clock_now(session->exchange.clock);
    if (!is_stalled(session) || session->exchange.phase == EXCHANGE_IDLE)
        return true;

    /* A stray byte, or the start of a reply that broke off, may come before it. */
    bool identity = strstr(session_identity_text(reply).text, session->identity.text);
    session->unanswered -= identity;
    return stall_admit(&session->stall, &session->exchange, reply, identity);
}

static bool on_admit(void *ctx, const struct reply *reply)
{
    struct session *session = ctx;

    if (session_in_step(session))
        return admit_in_step(session, reply);
    session->drained++;
    if (session->asking == ASKING_SIGN_OF_LIFE &&
        reply_fits(&session->exchange.dialect->sign_of_life.commands->reply, reply))
        return true;

    struct escaped text = session_identity_text(reply);
    bool identity = !reply->refused && is_identity(session, text.text);
    if (!identity && text.text[0])
        session->heard = text;
    if (identity && session->exchange.phase == EXCHANGE_IDLE && session->unanswered > 0)
        session->unanswered--;
    return identity;
}

static void on_identity(struct session *session, const struct reply *reply)
{
    struct exchange *exchange = &session->exchange;
    struct escaped text = session_identity_text(reply);

    session->unanswered--;
    if (!session->certain) {
        /* Noise in the first identity would make the true one an impostor for good. */
        bool certain =
            exchange->dialect->sign_of_life.count || strcmp(text.text, session->identity.text) == 0;
        bool wavering = !certain && session->identity.text[0];
        session->identity = text;
        if (wavering) {
            session->heard = text;
            fail_attempt(session);
            return;
        }
        if (!certain) {
            identify(session);
            return;
        }
        session->certain = true;
    }
    if (session->unanswered <= 0) {
        enter_step(session);
        return;
    }
    /* The answer may be to an earlier attempt. Later ones then come a timeout apart, or a stall
     * after the one that was asked for in it. */
    bool gap = session->stall.asked && !session->stall.answered;
    begin_draining(session,
                   QUIET_TIMEOUTS + (gap ? exchange->dialect->stall / exchange->timeout : 0));
}

static void on_replied(void *ctx, const struct reply *reply)
{
    struct session *session = ctx;

    if (session_in_step(session)) {
        session->events->replied(session->ctx, is_stalled(session) ? &session->stall.late : reply);
    } else if (session->asking == ASKING_SIGN_OF_LIFE) {
        session->asking = ASKING_IDENTITY_AGAIN;
        identify(session);
    } else {
        on_identity(session, reply);
    }
}

static void on_unanswered(struct session *session)
{
    bool silent = !session->heard.text[0] && !session->exchange.heard_length;

    if (silent && session->asking == ASKING_IDENTITY_AGAIN) {
        /* After a sign of life that went missing, the one that came may have been late. */
        if (session->signs_asked > 1)
            begin_draining(session, NAMELESS_QUIET_TIMEOUTS);
        else
            enter_step(session);
    } else if (silent && session->asking == ASKING_IDENTITY &&
               session->exchange.dialect->sign_of_life.count) {
        session->asking = ASKING_SIGN_OF_LIFE;
        session->signs_asked++;
        identify(session);
    } else {
        fail_attempt(session);
    }
}

static void on_trouble(void *ctx, enum trouble trouble)
{
    struct session *session = ctx;
    struct error err;

    if (!session_in_step(session)) {
        on_unanswered(session);
        return;
    }
    exchange_explain(&session->exchange, trouble, &err);
    session_resynchronize(session);
    session->events->lost_step(session->ctx, trouble, &err);
}

static void on_ready(void *ctx)
{
    struct session *session = ctx;

    if (session_in_step(session))
        session->events->ready(session->ctx);
    else
        identify(session);
}

static void on_opened(void *ctx)
{
    struct session *session = ctx;

    session->failures = 0;
    /* Only a serial line can still deliver what was asked for before it was reopened. */
    if (session->exchange.kind != LINK_SERIAL)
        session->unanswered = 0;
    begin_attempt(session, 0);
}

static void on_lost(void *ctx, const struct error *err)
{
    struct session *session = ctx;

    back_off(session);
    session->events->failed(session->ctx, INSTRUMENT_UNREACHABLE, err);
}

static void end_draining(struct session *session)
{
    if (session->drained == 0 && session->exchange.input_length == 0) {
        enter_step(session);
    } else if (clock_now(session->exchange.clock) > session->drain_limit) {
        text_print(session->heard.text, sizeof session->heard.text, "a stream of replies");
        session->suspect.text[0] = '\0';
        session->failures = ATTEMPTS_BEFORE_REOPENING;
        fail_attempt(session);
    } else {
        session->drained = 0;
        session->exchange.input_length = 0;
        start_timer(session, QUIET_TIMEOUTS * session->exchange.timeout);
    }
}

static void open_link(struct session *session)
{
    session->state = SESSION_OPENING;
    start_timer(session, SESSION_CONNECT_DEADLINE);
    exchange_open(&session->exchange);
}

static void on_timer(void *ctx)
{
    struct session *session = ctx;
    struct error err;

    switch (session->state) {
    case SESSION_CLOSED:
        open_link(session);
        break;
    case SESSION_OPENING:
        session_explain_no_connection(session->where, &err);
        on_lost(session, &err);
        break;
    case SESSION_DRAINING:
        end_draining(session);
        break;
    default:
        identify(session);
    }
}

void session_init(struct session *session, const struct instrument_options *options,
                  struct ports *ports, struct clock *clock, const struct session_events *events,
                  void *ctx)
{
    static const struct exchange_events exchange_events = { on_opened, on_lost,    on_ready,
                                                            on_admit,  on_replied, on_trouble,
                                                            on_overdue };
    const struct serial_settings *serial = &options->serial;
    struct text where = { 0 };

    text_addf(&where, "%s", options->address);
    if (link_kind_of(options->address) == LINK_SERIAL)
        text_addf(&where, " at %d %d%c%d", serial->baud, serial->data_bits, serial->parity,
                  serial->stop_bits);
    *session = (struct session){ .description = options->description,
                                 .events = events,
                                 .ctx = ctx,
                                 .where = where.data,
                                 .last_reply = -INFINITY,
                                 .timer = { .fire = on_timer, .ctx = session } };
    exchange_init(&session->exchange, options, ports, clock, &exchange_events, session);
    open_link(session);
}

void session_destroy(struct session *session)
{
    timer_stop(session->exchange.clock, &session->timer);
    exchange_destroy(&session->exchange);
    free(session->where);
}
