#include "drivers/instrument/probe.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/instrument/autodetect.h"
#include "drivers/instrument/session.h"
#include "lib/alloc.h"

#define PAUSE_BETWEEN_TRIALS 0.2

/* The first query of a trial may only flush out what the trial before left behind. */
enum { ASKS_PER_TRIAL = 2, SILENCES_BEFORE_GIVING_UP = 4 };

struct question {
    const struct command *command;
    const struct output_model *output; /* NULL for the instrument's own */
    bool judged;                       /* its value matters, and not only its form */
    bool needs_output_on;
};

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

    struct question *questions;
    size_t count, next;
    int silences;
    bool output_on, ok;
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

static bool is_listed(const struct instrument_probe *probe, const struct command *command)
{
    char text[PATTERN_SIZE], other[PATTERN_SIZE];
    size_t length = pattern_render(&command->send, &no_values, text);

    for (size_t i = 0; i < probe->count; i++) {
        const struct command *listed = probe->questions[i].command;
        if (listed->modbus.first == command->modbus.first &&
            pattern_render(&listed->send, &no_values, other) == length &&
            memcmp(text, other, length) == 0)
            return true;
    }
    return false;
}

static void list_queries(struct instrument_probe *probe, const struct sequence *sequence,
                         struct question question)
{
    for (size_t i = 0; i < sequence->count; i++) {
        question.command = &sequence->commands[i];
        if (!question.command->is_query || question.command->send.variables ||
            is_listed(probe, question.command))
            continue;
        probe->questions = alloc_resize(probe->questions, probe->count + 1, sizeof question);
        probe->questions[probe->count++] = question;
    }
}

static void list_questions(struct instrument_probe *probe)
{
    const struct description *description = probe->autodetect.given.description;
    const struct dialect *dialect = &description->dialects[probe->autodetect.link];

    list_queries(probe, &dialect->connect, (struct question){ .judged = true });
    list_queries(probe, &dialect->keep, (struct question){ 0 });
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        for (int number = 1; number <= description->output_count[role]; number++) {
            const struct output_model *output = model_output(description, role, number);
            for (enum script script = 0; script < SCRIPT_COUNT; script++) {
                bool silent = script >= SCRIPT_MEASURE && output->while_off == OFF_SILENT;
                list_queries(probe, &output->scripts[script],
                             (struct question){ NULL, output, script >= SCRIPT_STATE, silent });
            }
        }
    }
    list_queries(probe, &dialect->errors, (struct question){ 0 });
}

static void ask_next(struct instrument_probe *probe)
{
    struct exchange *exchange = &probe->exchange;

    while (probe->next < probe->count && probe->questions[probe->next].needs_output_on &&
           !probe->output_on)
        probe->next++;
    if (probe->next == probe->count || probe->silences == SILENCES_BEFORE_GIVING_UP)
        finish(probe);
    else if (exchange_ready(exchange))
        exchange_send(exchange, probe->questions[probe->next].command, &no_values);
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

static bool judge(struct instrument_probe *probe, const struct question *question,
                  const struct reply *reply, struct error *err)
{
    const struct command *command = question->command;
    const struct expectation anything = { &no_values, &no_values, NAN };
    const char *refusal = probe->exchange.dialect->refusal;
    struct values read = no_values;
    uint32_t difference;
    enum verdict verdict = reply_match(&command->reply, reply, &anything, &read, &difference);

    if (!isnan(read.of[VAR_DECIMALS]))
        probe->exchange.peer.decimals = (int)read.of[VAR_DECIMALS];
    if (!isnan(read.of[VAR_ON]))
        probe->output_on = read.of[VAR_ON] != 0;

    if (reply->refused || (refusal && model_wildcard(refusal, ESCAPED(reply->text, reply->length))))
        error_set(err, ERROR_FAILED, "it refuses this query");
    else if (verdict == REPLY_MISSHAPEN)
        error_set(err, ERROR_FAILED, "the reply is not of the described form");
    else if (verdict != REPLY_AS_EXPECTED && question->judged && !command->unreliable)
        error_set(err, ERROR_FAILED, "the reply is not what it should be");
    else if (read.of[VAR_ON] == 1)
        return error_set(err, ERROR_FAILED, "an output is on") ||
               error_remedy(err, "Unless a run is using it, switch it off with `cellbench safe`.");
    else if (read.of[VAR_TRIPPED] == 1)
        return error_set(err, ERROR_FAILED, "its own protection has tripped") ||
               error_remedy(err, "Find the cause, then clear the trip at its panel.");
    else
        return true;
    return error_remedy(err, "Look at the instrument's panel, and compare its manual with %s.",
                        command->origin);
}

static void take_answer(struct instrument_probe *probe, const struct reply *reply)
{
    struct error err;
    bool ok = judge(probe, &probe->questions[probe->next++], reply, &err);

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
        list_questions(probe);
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
                 probe->questions[probe->next++].command->origin);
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
    static const struct exchange_events events = { on_opened, on_lost,    on_ready,
                                                   on_admit,  on_replied, on_trouble };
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
    free(probe->questions);
    free(probe);
}
