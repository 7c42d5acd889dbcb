#include "drivers/instrument/instrument.h"

#include <math.h>
#include <stdlib.h>

#include "drivers/instrument/blind_off.h"
#include "drivers/instrument/overtaking.h"
#include "drivers/instrument/session.h"
#include "drivers/instrument/stages.h"
#include "lib/alloc.h"
#include "lib/text.h"

struct instrument {
    char *name;
    struct clock *clock;
    struct session session;
    struct knowledge known;
    struct blind_off blind;
    int next_survey; /* outputs from this index on have not been looked at on this connection */

    struct queue offs, others, cancelled;
    struct transaction transaction;
    struct overtaking overtaking;
    const struct command *unanswered; /* the last time that it was sent */
    struct error problem;
    bool retrying;
    bool doubted;
    bool working; /* on the transaction */
    /* The transaction has lost its request to an OFF, and only its last reply is still to come. */
    bool orphaned;
    bool serving;       /* further up the stack */
    struct timer later; /* calls back what may not be called back from instrument_submit() */
};

static void fail_all(const struct instrument *instrument, struct queue queue,
                     enum instrument_status status, const struct error *cause)
{
    struct error err = *cause;

    error_prefix(&err, "%s", instrument->name);
    for (struct instrument_request *request; (request = queue_pop(&queue));)
        request->done(request, status, &err);
}

static void want_blind_off(struct instrument *instrument, const struct instrument_request *off)
{
    blind_off_want(&instrument->blind, instrument->transaction.description, off);
}

/* Any transaction can be started again from its beginning. */
static void requeue(struct instrument *instrument, struct instrument_request *request)
{
    if (request)
        queue_push_front(request->op == INSTRUMENT_OFF ? &instrument->offs : &instrument->others,
                         request);
}

static void requeue_parked(struct instrument *instrument)
{
    requeue(instrument, instrument->overtaking.parked.request);
    instrument->overtaking.parked.request = NULL;
}

/* Ends the transaction, and returns its request if it has one. */
static struct queue drop_transaction(struct instrument *instrument)
{
    struct queue dropped = { 0 };

    if (instrument->working && !instrument->orphaned && instrument->transaction.request)
        queue_push(&dropped, instrument->transaction.request);
    instrument->working = instrument->orphaned = false;
    return dropped;
}

static void on_lost_step(void *ctx, enum trouble trouble, const struct error *cause)
{
    struct instrument *instrument = ctx;
    const struct command *command = instrument->session.exchange.command;
    bool silence = trouble == TROUBLE_SILENCE;
    /* It has given its identity since the first time, so the link is not to blame. */
    bool ignored = silence && command == instrument->unanswered;
    /* Requests must not wait for ever behind a greeting that never succeeds. */
    bool own_transaction =
        instrument->working && !instrument->orphaned && !instrument->transaction.request;
    struct queue failed = drop_transaction(instrument);
    struct error err = *cause;

    if (failed.head && failed.head->op == INSTRUMENT_OFF)
        want_blind_off(instrument, failed.head);
    for (const struct instrument_request *off = instrument->offs.head; off; off = off->next)
        want_blind_off(instrument, off);
    if (ignored) {
        error_set(&err, ERROR_FAILED, "it never answers \"%s\", although it answers other queries",
                  exchange_last_command(&instrument->session.exchange).text);
        error_remedy(&err, "Its firmware may lack this query. Compare its manual with %s.",
                     command->origin);
    }
    if (silence)
        instrument->unanswered = command;
    session_hurry(&instrument->session);
    instrument->retrying = silence && !ignored && !instrument->retrying;
    if (instrument->retrying) {
        requeue_parked(instrument);
        requeue(instrument, failed.head);
        return;
    }
    if (own_transaction)
        failed = queue_take_all(&instrument->others);
    for (struct instrument_request *request = failed.head; request; request = request->next)
        request->query_ignored = ignored;
    if (instrument->overtaking.parked.request)
        queue_push(&failed, instrument->overtaking.parked.request);
    instrument->overtaking.parked.request = NULL;
    fail_all(instrument, failed, INSTRUMENT_UNREACHABLE, &err);
}

static void on_failed(void *ctx, enum instrument_status status, const struct error *err)
{
    struct instrument *instrument = ctx;
    struct queue current = drop_transaction(instrument);

    requeue_parked(instrument);
    instrument->unanswered = NULL;
    instrument->retrying = false;
    instrument->problem = *err;

    struct queue offs = queue_take_all(&instrument->offs),
                 others = queue_take_all(&instrument->others);

    fail_all(instrument, current, status, err);
    fail_all(instrument, offs, status, err);
    fail_all(instrument, others, status, err);
}

static void finish_transaction(struct instrument *instrument)
{
    struct transaction *transaction = &instrument->transaction;

    if (transaction->status == TRANSACTION_OUT_OF_STEP) {
        session_resynchronize(&instrument->session);
        on_lost_step(instrument, TROUBLE_GARBLED, &transaction->err);
        return;
    }

    struct queue finished = drop_transaction(instrument);
    if (finished.head && !instrument->overtaking.parked.request)
        instrument->retrying = false;
    if (finished.head && finished.head->op == INSTRUMENT_OFF)
        blind_off_forget(&instrument->blind, finished.head->output);
    if (!finished.head) {
        if (!instrument->known.greeted)
            instrument->known.greeted = true;
        else
            instrument->next_survey++;
    } else if (transaction->status == TRANSACTION_DONE) {
        session_succeeded(&instrument->session);
        finished.head->done(finished.head, INSTRUMENT_OK, NULL);
    } else {
        fail_all(instrument, finished,
                 transaction->status == TRANSACTION_REFUSED ? INSTRUMENT_DISOBEYED
                                                            : INSTRUMENT_UNREACHABLE,
                 &transaction->err);
    }
}

/* The first role that has the output, or ROLE_COUNT. */
static enum role role_of_output(const struct description *description, int output)
{
    enum role role = 0;

    while (role < ROLE_COUNT && description->output_count[role] < output)
        role++;
    return role;
}

static bool start_own_transaction(struct instrument *instrument)
{
    struct transaction *transaction = &instrument->transaction;

    if (!instrument->known.greeted) {
        transaction_start(transaction, TRANSACTION_GREET,
                          role_of_output(transaction->description, 1), 1, NULL);
        return true;
    }
    if (instrument->next_survey == MAX_OUTPUTS)
        return false;

    enum role role = role_of_output(transaction->description, instrument->next_survey + 1);
    if (role >= ROLE_CHAMBER) {
        instrument->next_survey = MAX_OUTPUTS;
        return false;
    }
    transaction_start(transaction, TRANSACTION_SURVEY, role, instrument->next_survey + 1, NULL);
    return true;
}

static bool start_transaction(struct instrument *instrument)
{
    struct instrument_request *request = queue_pop(&instrument->offs);

    instrument->overtaking.turn_began = clock_now(instrument->clock);
    if (!request && instrument->overtaking.parked.request &&
        !(request = overtaking_next(&instrument->overtaking, &instrument->transaction,
                                    &instrument->others)))
        return true;
    if (!request && instrument->doubted) {
        session_resynchronize(&instrument->session);
        return false;
    }
    if (!request && start_own_transaction(instrument))
        return true;
    if (!request)
        request = queue_pop(&instrument->others);
    if (!request)
        return false;
    transaction_start(&instrument->transaction, (int)request->op, request->role, request->output,
                      request);
    return true;
}

static void note_sent(struct instrument *instrument, const struct command *command, bool awaited)
{
    struct transaction *transaction = &instrument->transaction;
    struct instrument_request *request = transaction->request;

    if (transaction->stage->lines == SCRIPT_SWITCH_OFF && request->op == INSTRUMENT_OFF) {
        request->switched_at =
            fmin(request->switched_at, instrument->blind.outputs[request->output - 1].began_at);
        if (transaction->line + 1 == transaction->lines->count)
            blind_off_forget(&instrument->blind, request->output);
    }
    instrument->session.exchange.may_stall = command != instrument->unanswered;
    transaction_sent(transaction, awaited);
}

/* Sends commands until one must be waited for. */
static void serve(struct instrument *instrument, bool may_call_back)
{
    struct exchange *exchange = &instrument->session.exchange;
    struct transaction *transaction = &instrument->transaction;

    if (instrument->serving)
        return;
    instrument->serving = true;
    while (session_in_step(&instrument->session) && exchange->phase == EXCHANGE_IDLE) {
        if (!instrument->working && !(instrument->working = start_transaction(instrument)))
            break;

        const struct command *command = transaction_next(transaction);
        if (!command && !may_call_back) {
            timer_start(instrument->clock, &instrument->later, 0);
            break;
        }
        if (!command) {
            finish_transaction(instrument);
            continue;
        }
        if (!exchange_ready(exchange))
            break;

        enum sending sending = exchange_send(exchange, command, &transaction->values);
        if (sending == SENT_NOTHING)
            transaction_unsendable(transaction);
        else
            note_sent(instrument, command, sending == SENT_AWAITING);
    }
    blind_off_interrupt(&instrument->blind);
    instrument->serving = false;
}

static void on_ready(void *ctx)
{
    serve(ctx, true);
}

static void on_replied(void *ctx, const struct reply *reply)
{
    struct instrument *instrument = ctx;

    if (instrument->session.exchange.command == instrument->unanswered)
        instrument->unanswered = NULL;
    if (instrument->orphaned) {
        drop_transaction(instrument);
    } else {
        transaction_replied(&instrument->transaction, reply);
        instrument->working = !overtaking_park(&instrument->overtaking, &instrument->transaction,
                                               &instrument->others);
    }
    serve(instrument, true);
}

static void on_synchronized(void *ctx, bool fresh)
{
    struct instrument *instrument = ctx;

    instrument->problem.cause[0] = '\0';
    /* The silence may have been a power cycle. */
    instrument->known.greeted = instrument->doubted = false;
    for (int i = 0; i < MAX_OUTPUTS; i++) {
        blind_off_forget(&instrument->blind, i + 1);
        instrument->known.outputs[i].doubtful = true;
        if (fresh)
            instrument->known.outputs[i].surveyed = false;
    }
    if (fresh)
        instrument->next_survey = 0;
    for (const struct instrument_request *off = instrument->offs.head; off; off = off->next)
        want_blind_off(instrument, off);
    serve(instrument, true);
}

static const struct command *next_urgent(void *ctx)
{
    struct instrument *instrument = ctx;

    return blind_off_next(&instrument->blind);
}

static bool is_live(void *ctx)
{
    const struct instrument *instrument = ctx;

    for (size_t i = 0; i < MAX_OUTPUTS; i++)
        if (instrument->known.outputs[i].on && !instrument->blind.outputs[i].sent)
            return true;
    return false;
}

static void on_later(void *ctx)
{
    struct instrument *instrument = ctx;
    struct error err;

    error_set(&err, ERROR_FAILED, "the output was switched off first");
    fail_all(instrument, queue_take_all(&instrument->cancelled), INSTRUMENT_CANCELLED, &err);
    serve(instrument, true);
}

static bool is_cancelled_by(const struct instrument *instrument,
                            const struct instrument_request *request,
                            const struct instrument_request *off)
{
    const struct output_model *model =
        model_output(instrument->transaction.description, off->role, off->output);

    return (request->op == INSTRUMENT_ON || request->op == INSTRUMENT_SENSE) &&
           (request->output == off->output || (model && model->can.switches_all));
}

static void make_way(struct instrument *instrument, const struct instrument_request *off)
{
    struct instrument_request *request = instrument->transaction.request;

    if (instrument->working && !instrument->orphaned &&
        !(request && request->op == INSTRUMENT_OFF)) {
        requeue(instrument, request);
        instrument->orphaned = instrument->session.exchange.phase != EXCHANGE_IDLE;
        instrument->working = instrument->orphaned;
    }
    requeue_parked(instrument);

    struct queue waiting = queue_take_all(&instrument->others);
    while ((request = queue_pop(&waiting)))
        queue_push(is_cancelled_by(instrument, request, off) ? &instrument->cancelled
                                                             : &instrument->others,
                   request);
    if (instrument->cancelled.head)
        timer_start(instrument->clock, &instrument->later, 0);
}

void instrument_submit(struct instrument *instrument, struct instrument_request *request)
{
    request->voltage = request->current = request->temperature = request->switched_at = NAN;
    request->on = request->protection_tripped = request->setting_changed = request->was_on = false;
    request->reversed = request->query_ignored = false;
    if (request->op != INSTRUMENT_OFF) {
        queue_push(&instrument->others, request);
    } else {
        make_way(instrument, request);
        queue_push(&instrument->offs, request);
        blind_off_begin(&instrument->blind, request->output);
        want_blind_off(instrument, request);
        session_hurry(&instrument->session);
    }
    serve(instrument, false);
}

struct instrument *instrument_new(const struct instrument_options *options, struct ports *ports,
                                  struct clock *clock)
{
    static const struct session_events events = { on_synchronized, on_ready,  on_replied,
                                                  on_lost_step,    on_failed, next_urgent,
                                                  is_live };
    struct instrument *instrument = alloc_array(1, sizeof *instrument);

    instrument->name = alloc_string(options->name);
    instrument->clock = clock;
    instrument->later = (struct timer){ .fire = on_later, .ctx = instrument };
    instrument->known.fahrenheit = options->description->fahrenheit;
    instrument->known.remote_sense = options->remote_sense;
    blind_off_init(&instrument->blind, &instrument->session.exchange);
    for (size_t i = 0; i < MAX_OUTPUTS; i++)
        instrument->known.outputs[i] =
            (struct output_state){ .use = USE_NONE, .applied = no_values };
    instrument->transaction.description = options->description;
    instrument->transaction.exchange = &instrument->session.exchange;
    instrument->transaction.known = &instrument->known;
    session_init(&instrument->session, options, ports, clock, &events, instrument);
    return instrument;
}

void instrument_free(struct instrument *instrument)
{
    if (!instrument)
        return;
    timer_stop(instrument->clock, &instrument->later);
    blind_off_destroy(&instrument->blind);
    session_destroy(&instrument->session);
    free(instrument->name);
    free(instrument);
}

void instrument_doubt(struct instrument *instrument)
{
    instrument->doubted = true;
}

double instrument_last_reply(const struct instrument *instrument)
{
    return instrument->session.last_reply;
}

void instrument_expect(struct instrument *instrument, const char *identity)
{
    struct session *session = &instrument->session;

    text_print(session->identity.text, sizeof session->identity.text, "%s", identity);
    session->certain = identity[0];
}

const struct error *instrument_problem(const struct instrument *instrument)
{
    return *instrument->problem.cause ? &instrument->problem : NULL;
}

const char *instrument_identity(const struct instrument *instrument)
{
    return instrument->session.identity.text;
}
