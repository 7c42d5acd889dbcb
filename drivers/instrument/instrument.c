#include "drivers/instrument/instrument.h"

#include <math.h>
#include <stdlib.h>

#include "drivers/instrument/session.h"
#include "drivers/instrument/transaction.h"
#include "lib/alloc.h"

struct queue {
    struct instrument_request *head, *tail;
};

/* An output's switch_off lines, sent without waiting for the step to be regained. */
struct blind_off {
    const struct sequence *lines; /* NULL if none are due */
    size_t line;
    bool sent; /* since the step was lost */
};

struct instrument {
    char *name;
    struct clock *clock;
    struct session session;
    struct knowledge known;
    struct blind_off blind[MAX_OUTPUTS];
    int next_survey; /* outputs from this index on have not been looked at on this connection */

    struct queue offs, others, cancelled;
    struct transaction transaction;
    bool doubted;
    bool working; /* on the transaction */
    /* The transaction has lost its request to an OFF, and only its last reply is still to come. */
    bool orphaned;
    bool serving;       /* further up the stack */
    struct timer later; /* calls back what may not be called back from instrument_submit() */
};

static void push(struct queue *queue, struct instrument_request *request)
{
    request->next = NULL;
    *(queue->head ? &queue->tail->next : &queue->head) = request;
    queue->tail = request;
}

static void push_front(struct queue *queue, struct instrument_request *request)
{
    request->next = queue->head;
    if (!queue->head)
        queue->tail = request;
    queue->head = request;
}

static struct instrument_request *pop(struct queue *queue)
{
    struct instrument_request *request = queue->head;

    if (request)
        queue->head = request->next;
    return request;
}

static struct queue take_all(struct queue *queue)
{
    struct queue taken = *queue;

    queue->head = NULL;
    return taken;
}

static void fail_all(const struct instrument *instrument, struct queue queue,
                     enum instrument_status status, const struct error *cause)
{
    struct error err = *cause;

    error_prefix(&err, "%s", instrument->name);
    for (struct instrument_request *request; (request = pop(&queue));)
        request->done(request, status, &err);
}

static void want_blind_off(struct instrument *instrument, const struct instrument_request *request)
{
    const struct output_model *model =
        model_output(instrument->transaction.description, request->role, request->output);

    if (model && !instrument->blind[request->output - 1].lines)
        instrument->blind[request->output - 1] =
            (struct blind_off){ .lines = &model->scripts[SCRIPT_SWITCH_OFF] };
}

/* Ends the transaction, and returns its request if it has one. */
static struct queue drop_transaction(struct instrument *instrument)
{
    struct queue dropped = { 0 };

    if (instrument->working && !instrument->orphaned && instrument->transaction.request)
        push(&dropped, instrument->transaction.request);
    instrument->working = instrument->orphaned = false;
    return dropped;
}

static void on_lost_step(void *ctx, const struct error *err)
{
    struct instrument *instrument = ctx;
    /* Requests must not wait for ever behind a greeting that never succeeds. */
    bool own_transaction =
        instrument->working && !instrument->orphaned && !instrument->transaction.request;
    struct queue failed = drop_transaction(instrument);

    if (failed.head && failed.head->op == INSTRUMENT_OFF)
        want_blind_off(instrument, failed.head);
    for (const struct instrument_request *off = instrument->offs.head; off; off = off->next)
        want_blind_off(instrument, off);
    session_hurry(&instrument->session);
    fail_all(instrument, own_transaction ? take_all(&instrument->others) : failed,
             INSTRUMENT_UNREACHABLE, err);
}

static void on_failed(void *ctx, enum instrument_status status, const struct error *err)
{
    struct instrument *instrument = ctx;
    struct queue current = drop_transaction(instrument);
    struct queue offs = take_all(&instrument->offs), others = take_all(&instrument->others);

    fail_all(instrument, current, status, err);
    fail_all(instrument, offs, status, err);
    fail_all(instrument, others, status, err);
}

static void finish_transaction(struct instrument *instrument)
{
    struct transaction *transaction = &instrument->transaction;

    if (transaction->status == TRANSACTION_OUT_OF_STEP) {
        session_resynchronize(&instrument->session);
        on_lost_step(instrument, &transaction->err);
        return;
    }

    struct queue finished = drop_transaction(instrument);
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
    struct instrument_request *request = pop(&instrument->offs);

    if (!request && instrument->doubted) {
        session_resynchronize(&instrument->session);
        return false;
    }
    if (!request && start_own_transaction(instrument))
        return true;
    if (!request)
        request = pop(&instrument->others);
    if (!request)
        return false;
    transaction_start(&instrument->transaction, (int)request->op, request->role, request->output,
                      request);
    return true;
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
            transaction_sent(transaction, sending == SENT_AWAITING);
    }
    instrument->serving = false;
}

static void on_ready(void *ctx)
{
    serve(ctx, true);
}

static void on_replied(void *ctx, const struct reply *reply)
{
    struct instrument *instrument = ctx;

    if (instrument->orphaned)
        drop_transaction(instrument);
    else
        transaction_replied(&instrument->transaction, reply);
    serve(instrument, true);
}

static void on_synchronized(void *ctx, bool fresh)
{
    struct instrument *instrument = ctx;

    /* The silence may have been a power cycle. */
    instrument->known.greeted = instrument->doubted = false;
    for (size_t i = 0; i < MAX_OUTPUTS; i++) {
        instrument->blind[i] = (struct blind_off){ 0 };
        if (fresh)
            instrument->known.outputs[i].surveyed = false;
    }
    if (fresh)
        instrument->next_survey = 0;
    serve(instrument, true);
}

static const struct command *next_urgent(void *ctx)
{
    struct instrument *instrument = ctx;

    for (size_t i = 0; i < MAX_OUTPUTS; i++) {
        struct blind_off *blind = &instrument->blind[i];
        while (blind->lines && blind->line < blind->lines->count) {
            const struct command *command = &blind->lines->commands[blind->line++];
            if (!command->is_query)
                return command;
        }
        if (blind->lines)
            *blind = (struct blind_off){ .sent = true };
    }
    return NULL;
}

static bool is_live(void *ctx)
{
    const struct instrument *instrument = ctx;

    for (size_t i = 0; i < MAX_OUTPUTS; i++)
        if (instrument->known.outputs[i].on && !instrument->blind[i].sent)
            return true;
    return false;
}

static void on_later(void *ctx)
{
    struct instrument *instrument = ctx;
    struct error err;

    error_set(&err, ERROR_FAILED, "the output was switched off first");
    fail_all(instrument, take_all(&instrument->cancelled), INSTRUMENT_CANCELLED, &err);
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

/* Any transaction but an OFF can be started again from its beginning. */
static void make_way(struct instrument *instrument, const struct instrument_request *off)
{
    struct instrument_request *request = instrument->transaction.request;

    if (instrument->working && !instrument->orphaned &&
        !(request && request->op == INSTRUMENT_OFF)) {
        if (request)
            push_front(&instrument->others, request);
        instrument->orphaned = instrument->session.exchange.phase != EXCHANGE_IDLE;
        instrument->working = instrument->orphaned;
    }

    struct queue waiting = take_all(&instrument->others);
    while ((request = pop(&waiting)))
        push(is_cancelled_by(instrument, request, off) ? &instrument->cancelled
                                                       : &instrument->others,
             request);
    if (instrument->cancelled.head)
        timer_start(instrument->clock, &instrument->later, 0);
}

void instrument_submit(struct instrument *instrument, struct instrument_request *request)
{
    request->voltage = request->current = request->temperature = NAN;
    request->on = request->protection_tripped = request->setting_changed = request->was_on = false;
    if (request->op != INSTRUMENT_OFF) {
        push(&instrument->others, request);
    } else {
        make_way(instrument, request);
        push(&instrument->offs, request);
        if (!session_in_step(&instrument->session)) {
            want_blind_off(instrument, request);
            session_hurry(&instrument->session);
        }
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
    session_destroy(&instrument->session);
    free(instrument->name);
    free(instrument);
}

void instrument_doubt(struct instrument *instrument)
{
    instrument->doubted = true;
}

const char *instrument_identity(const struct instrument *instrument)
{
    return instrument->session.identity.text;
}
