#include "drivers/instrument/probe.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/instrument/autodetect.h"
#include "drivers/instrument/probe_questions.h"
#include "drivers/instrument/session.h"
#include "lib/alloc.h"

#define PAUSE_BETWEEN_TRIALS 0.2

/* The first query of a trial may only flush out what the trial before left behind. */
enum { ASKS_PER_TRIAL = 2, SILENCES_BEFORE_GIVING_UP = 4 };

struct instrument_probe {
    struct ports *ports;
    struct clock *clock;
    const struct probe_events *events;
    void *ctx;

    struct exchange exchange;
    bool has_exchange;
    struct timer timer; /* starts the next trial, or gives up on connecting */
    bool connecting;

    struct autodetect autodetect;
    size_t trial, woken;
    int asked;
    bool noise;
    bool nameless;                        /* it is being asked for its sign of life instead */
    struct escaped first_query, identity; /* identity is empty during autodetection */

    struct questions questions;
    int silences;
    bool ok;
};

static void report(struct instrument_probe *probe, const char *query, const char *reply,
                   const struct error *err)
{
    probe->ok &= !err;
    probe->events->finding(probe->ctx, &(struct probe_finding){ query, reply, err });
}

static void finish(struct instrument_probe *probe)
{
    timer_stop(probe->clock, &probe->timer);
    exchange_close(&probe->exchange);
    probe->events->done(probe->ctx, probe->ok, probe->identity.text);
}

static void ask_next(struct instrument_probe *probe)
{
    struct exchange *exchange = &probe->exchange;
    const struct question *question;

    while (probe->silences < SILENCES_BEFORE_GIVING_UP &&
           (question = questions_next(&probe->questions, probe->ok))) {
        /* A transcript that was recorded with an earlier description lacks some. */
        if (!exchange_may_send(exchange, question->command, &question->values)) {
            questions_skip(&probe->questions);
            continue;
        }
        if (!exchange_ready(exchange))
            return;

        enum sending sending = exchange_send(exchange, question->command, &question->values);
        if (sending == SENT_AWAITING) {
            exchange->may_stall = probe->silences == 0;
            return;
        }
        questions_skip(&probe->questions);
        if (sending == SENT_UNANSWERED)
            report(probe, exchange_last_command(exchange).text, "", NULL);
    }
    finish(probe);
}

static void ask_identity(struct instrument_probe *probe)
{
    struct exchange *exchange = &probe->exchange;
    const struct dialect *dialect = exchange->dialect;

    while (exchange_ready(exchange)) {
        if (probe->woken < dialect->wake.count) {
            exchange_send(exchange, &dialect->wake.commands[probe->woken++], &no_values);
            exchange_abandon(exchange);
            continue;
        }
        probe->asked++;
        exchange_send(exchange,
                      (probe->nameless ? dialect->sign_of_life : dialect->identify).commands,
                      &no_values);
        if (probe->trial == 0 && !probe->nameless)
            probe->first_query = exchange_last_command(exchange);
    }
}

static void on_ready(void *ctx)
{
    struct instrument_probe *probe = ctx;

    if (probe->identity.text[0])
        ask_next(probe);
    else
        ask_identity(probe);
}

static void take_answer(struct instrument_probe *probe, const struct reply *reply)
{
    struct error err;
    bool ok = questions_judge(&probe->questions, reply, &err);

    probe->silences = 0;
    report(probe, exchange_last_command(&probe->exchange).text, ESCAPED(reply->text, reply->length),
           ok ? NULL : &err);
    ask_next(probe);
}

static bool is_the_described(const struct instrument_probe *probe, const struct reply *reply)
{
    if (probe->nameless)
        return reply_fits(&probe->exchange.dialect->sign_of_life.commands->reply, reply);
    return !reply->refused &&
           model_answers_to(probe->autodetect.given.description, session_identity_text(reply).text);
}

static void take_identity(struct instrument_probe *probe, const struct reply *reply, bool ended)
{
    const struct trial *trial = &probe->autodetect.trials[probe->trial];
    struct escaped identity = session_identity_text(reply);
    struct escaped query = exchange_last_command(&probe->exchange);
    struct error err;

    probe->noise |= reply->length > 0;
    if (ended && trial->kind == TRIAL_AS_GIVEN && is_the_described(probe, reply)) {
        probe->identity = probe->nameless ? (struct escaped){ "(it gives no name)" } : identity;
        report(probe, query.text, identity.text, NULL);
        /* The answer to a first query may still be on its way. */
        if (probe->asked > 1)
            exchange_hold(&probe->exchange, probe->exchange.timeout);
        questions_init(&probe->questions, &probe->autodetect.given, &probe->exchange);
        ask_next(probe);
    } else if (autodetect_explain(&probe->autodetect, trial, reply, ended, &err)) {
        report(probe, query.text, identity.text, &err);
        finish(probe);
    } else if (probe->asked < ASKS_PER_TRIAL) {
        /* Otherwise a late answer to the first would pass for a prompt one to the second. */
        if (trial->kind == TRIAL_AS_GIVEN)
            exchange_hold(&probe->exchange, probe->autodetect.trials[1].options.timeout);
        ask_identity(probe);
    } else if (trial->kind == TRIAL_AS_GIVEN && !probe->noise && !probe->nameless &&
               probe->exchange.dialect->sign_of_life.count) {
        probe->nameless = true;
        ask_identity(probe);
    } else if (++probe->trial < probe->autodetect.count) {
        probe->nameless = false;
        exchange_close(&probe->exchange);
        timer_start(probe->clock, &probe->timer, PAUSE_BETWEEN_TRIALS);
    } else {
        autodetect_explain_silence(&probe->autodetect, probe->noise, &err);
        report(probe, probe->first_query.text, "", &err);
        finish(probe);
    }
}

static void on_replied(void *ctx, const struct reply *reply)
{
    struct instrument_probe *probe = ctx;

    if (probe->identity.text[0])
        take_answer(probe, reply);
    else
        take_identity(probe, reply, true);
}

static void on_trouble(void *ctx, enum trouble trouble)
{
    struct instrument_probe *probe = ctx;
    struct exchange *exchange = &probe->exchange;
    struct error err;

    if (!probe->identity.text[0]) {
        bool text = exchange->dialect->protocol == PROTOCOL_TEXT;
        struct reply heard = { (const char *)exchange->input, text ? exchange->heard_length : 0,
                               false };
        probe->noise |= exchange->heard_length > 0;
        take_identity(probe, &heard, false);
        return;
    }
    exchange_explain(exchange, trouble, &err);
    error_remedy(&err, "Its firmware may lack this query. Compare its manual with %s.",
                 probe->questions.list[probe->questions.next].command->origin);
    questions_skip(&probe->questions);
    report(probe, exchange_last_command(exchange).text, "", &err);
    probe->silences++;
    exchange_hold(exchange, exchange->timeout);
    ask_next(probe);
}

static bool on_admit(void *ctx, const struct reply *reply)
{
    (void)ctx;
    (void)reply;
    return true;
}

static void on_opened(void *ctx)
{
    struct instrument_probe *probe = ctx;

    timer_stop(probe->clock, &probe->timer);
    probe->connecting = false;
    ask_identity(probe);
}

static void on_lost(void *ctx, const struct error *err)
{
    report(ctx, "", "", err);
    finish(ctx);
}

static void on_timer(void *ctx)
{
    static const struct exchange_events events = { on_opened,  on_lost,    on_ready, on_admit,
                                                   on_replied, on_trouble, NULL };
    struct instrument_probe *probe = ctx;
    struct error err;

    if (probe->connecting) {
        session_explain_no_connection(probe->autodetect.given.address, &err);
        on_lost(probe, &err);
        return;
    }
    if (probe->has_exchange)
        exchange_destroy(&probe->exchange);
    exchange_init(&probe->exchange, &probe->autodetect.trials[probe->trial].options, probe->ports,
                  probe->clock, &events, probe);
    probe->exchange.tolerant = true;
    probe->has_exchange = probe->connecting = true;
    probe->woken = 0;
    probe->asked = 0;
    timer_start(probe->clock, &probe->timer, SESSION_CONNECT_DEADLINE);
    exchange_open(&probe->exchange);
}

struct instrument_probe *instrument_probe_start(const struct instrument_options *options,
                                                struct ports *ports, struct clock *clock,
                                                const struct probe_events *events, void *ctx)
{
    struct instrument_probe *probe = alloc_array(1, sizeof *probe);

    probe->ports = ports;
    probe->clock = clock;
    probe->events = events;
    probe->ctx = ctx;
    probe->ok = true;
    probe->timer = (struct timer){ .fire = on_timer, .ctx = probe };
    autodetect_init(&probe->autodetect, options);
    timer_start(clock, &probe->timer, 0);
    return probe;
}

void instrument_probe_free(struct instrument_probe *probe)
{
    if (!probe)
        return;
    timer_stop(probe->clock, &probe->timer);
    if (probe->has_exchange)
        exchange_destroy(&probe->exchange);
    autodetect_destroy(&probe->autodetect);
    questions_destroy(&probe->questions);
    free(probe);
}
