#include "drivers/instrument/transaction.h"

#include <math.h>
#include <string.h>

#include "drivers/instrument/stages.h"
#include "lib/number.h"
#include "lib/text.h"

/* An output's state can lag behind the command that changes it. */
#define PAUSE_BEFORE_ASKING_AGAIN 0.05

enum { LONGEST_ERROR_QUEUE = 40 };

void transaction_start(struct transaction *transaction, int kind, enum role role, int output,
                       struct instrument_request *request)
{
    transaction->request = request;
    transaction->role = role;
    transaction->model = model_output(transaction->description, role, output);
    transaction->lines = NULL;
    transaction->status = TRANSACTION_RUNNING;
    transaction->read = no_values;
    transaction->adjusting = false;
    if (!transaction->model) {
        transaction->status = TRANSACTION_REFUSED;
        error_set(&transaction->err, ERROR_INPUT, "a %s has no output %d as a %s",
                  transaction->description->title, output, model_role_name(role));
        return;
    }
    transaction->output = &transaction->known->outputs[output - 1];
    transaction->stage = stages_for(transaction, kind);
}

static const struct sequence *lines_of(const struct transaction *transaction)
{
    const struct dialect *dialect = transaction->exchange->dialect;

    switch (transaction->stage->lines) {
    case LINES_CONNECT:
        return &dialect->connect;
    case LINES_KEEP:
        return &dialect->keep;
    case LINES_SENSE_MODE:
        return &transaction->model->scripts[transaction->known->remote_sense ? SCRIPT_REMOTE_SENSE
                                                                             : SCRIPT_LOCAL_SENSE];
    case LINES_ERRORS:
        return &dialect->errors;
    default:
        return &transaction->model->scripts[transaction->stage->lines];
    }
}

static void begin_stage(struct transaction *transaction)
{
    if (transaction->stage->lines == LINES_END) {
        transaction->status = TRANSACTION_DONE;
        return;
    }
    transaction->values = no_values;
    if (transaction->stage->begin && !transaction->stage->begin(transaction)) {
        transaction->stage++;
        return;
    }
    transaction->lines = lines_of(transaction);
    transaction->line = 0;
    transaction->repeats = 0;
    transaction->differed = false;
}

/* A setter without a value may be what selects the output for the lines that have one. */
static bool is_due_for_change(const struct transaction *transaction, const struct command *command)
{
    const struct values *held = &transaction->held, *values = &transaction->values;

    if (command->is_query || command->send.variables || command->condition.variable != VAR_COUNT)
        return command_applies(command, values) && command_differs(command, held, values);
    return sequence_differs(transaction->lines, held, values);
}

static bool is_due(const struct transaction *transaction, const struct command *command)
{
    enum line_filter filter = transaction->stage->filter;

    if (filter == CHANGED_LINES)
        return is_due_for_change(transaction, command);
    return (filter == ALL_LINES || command->is_query == (filter == QUERIES_ONLY)) &&
           command_applies(command, &transaction->values);
}

const struct command *transaction_next(struct transaction *transaction)
{
    while (transaction->status == TRANSACTION_RUNNING) {
        if (!transaction->lines) {
            begin_stage(transaction);
            continue;
        }
        for (; transaction->line < transaction->lines->count; transaction->line++)
            if (is_due(transaction, &transaction->lines->commands[transaction->line]))
                return &transaction->lines->commands[transaction->line];
        if (transaction->stage->end)
            transaction->stage->end(transaction);
        transaction->stage++;
        transaction->lines = NULL;
    }
    return NULL;
}

/* Whether the lines leave selected whichever output was. */
static bool selects_nothing(const struct sequence *lines)
{
    char text[PATTERN_SIZE];

    for (size_t i = 0; i < lines->count; i++)
        if (!lines->commands[i].is_query ||
            memchr(text, ';', pattern_render(&lines->commands[i].send, &no_values, text)))
            return false;
    return true;
}

bool transaction_gives_way(const struct transaction *transaction, enum role role, int output)
{
    const struct instrument_request *request = transaction->request;
    const struct output_model *model = model_output(transaction->description, role, output);

    if (!request || !model || (request->op != INSTRUMENT_CHECK && request->op != INSTRUMENT_ON))
        return false;
    if (request->output == output)
        return request->op == INSTRUMENT_CHECK || transaction->adjusting;
    return selects_nothing(&model->scripts[SCRIPT_MEASURE]) && model->while_off != OFF_SILENT;
}

static void next_line(struct transaction *transaction)
{
    transaction->line++;
    transaction->repeats = 0;
}

void transaction_unsendable(struct transaction *transaction)
{
    transaction->status = TRANSACTION_REFUSED;
    error_set(&transaction->err, ERROR_INPUT, "%s: the value does not fit the register",
              transaction->lines->commands[transaction->line].origin);
    error_remedy(&transaction->err, "Check the register's type and implied decimals.");
}

static void note_switching(const struct transaction *transaction)
{
    const struct command *command = &transaction->lines->commands[transaction->line];
    struct instrument_request *request = transaction->request;
    double now = transaction->exchange->sent_at;
    int lines = transaction->stage->lines;

    if (!request || command->is_query)
        return;
    if (request->op == INSTRUMENT_OFF && lines == SCRIPT_SWITCH_OFF)
        request->switched_at = fmin(request->switched_at, now);
    else if (lines == SCRIPT_SWITCH_ON || (lines == SCRIPT_SET && transaction->adjusting &&
                                           command->send.variables & 1U << VAR_CURRENT))
        request->switched_at = now;
}

void transaction_sent(struct transaction *transaction, bool awaited)
{
    note_switching(transaction);
    if (!awaited)
        next_line(transaction);
}

static void fail(struct transaction *transaction, enum transaction_status status, const char *what,
                 const struct reply *reply)
{
    const struct command *command = &transaction->lines->commands[transaction->line];

    transaction->status = status;
    error_set(&transaction->err, ERROR_FAILED, "\"%s\" was answered with \"%.100s\", %s",
              exchange_last_command(transaction->exchange).text,
              ESCAPED(reply->text, reply->length), what);
    error_remedy(&transaction->err,
                 "Look at the instrument's panel, and compare its manual with %s.",
                 command->origin);
}

static void fail_on_difference(struct transaction *transaction, const struct command *command,
                               const struct reply *reply)
{
    for (enum variable variable = 0; variable < VAR_ON; variable++) {
        if (command->reply.variables & 1U << variable && !isnan(transaction->values.of[variable])) {
            char what[NUMBER_SIZE + 40];
            text_print(what, sizeof what, "although it was set to %.9g",
                       transaction->values.of[variable]);
            fail(transaction, TRANSACTION_REFUSED, what, reply);
            return;
        }
    }
    fail(transaction, TRANSACTION_REFUSED, "which is not the expected reply", reply);
    if (command->advice)
        command_advise(command, &transaction->err);
}

static void take_difference(struct transaction *transaction, const struct command *command,
                            const struct reply *reply, uint32_t difference)
{
    enum on_difference rule = transaction->stage->on_difference;

    if (rule == DIFFERENCE_REPEATS && transaction->repeats++ < LONGEST_ERROR_QUEUE)
        return;
    if (rule == DIFFERENCE_REPEATS || rule == DIFFERENCE_IS_FINAL) {
        fail(transaction, TRANSACTION_REFUSED, "so it refused a command", reply);
    } else if (transaction->repeats++ == 0) {
        transaction->difference = difference;
        exchange_hold(transaction->exchange, PAUSE_BEFORE_ASKING_AGAIN);
    } else if (difference != transaction->difference) {
        fail(transaction, TRANSACTION_OUT_OF_STEP, "and with a different reply just before", reply);
    } else if (rule == DIFFERENCE_IS_NOTED) {
        transaction->differed = true;
        next_line(transaction);
    } else {
        fail_on_difference(transaction, command, reply);
    }
}

static void take_units(struct transaction *transaction, const struct command *command)
{
    if (command->reply.variables & 1U << VAR_CELSIUS)
        transaction->known->fahrenheit = transaction->read.of[VAR_CELSIUS] == 0;
    if (command->reply.variables & 1U << VAR_DECIMALS)
        transaction->exchange->peer.decimals = (int)transaction->read.of[VAR_DECIMALS];
}

/* A reading has no expected value, so a reply that came twice would pass for the next one. If that
 * is what happened, the true reply arrives during the pause and gives it away. */
static bool may_be_an_echo(struct transaction *transaction, const struct command *command,
                           const struct reply *reply)
{
    uint32_t digest = reply_digest(reply->text, reply->text + reply->length);
    bool repeated = digest == transaction->last_digest && command != transaction->last_asked;
    bool reading = transaction->stage->lines == SCRIPT_MEASURE ||
                   transaction->stage->lines == SCRIPT_SENSE_MEASURE;

    transaction->last_digest = digest;
    transaction->last_asked = command;
    return repeated && reading && command->reply.variables;
}

void transaction_replied(struct transaction *transaction, const struct reply *reply)
{
    const struct dialect *dialect = transaction->exchange->dialect;
    const struct command *command = &transaction->lines->commands[transaction->line];
    const struct pattern *pattern = command->is_query ? &command->reply : &dialect->acknowledgement;
    const struct expectation expected = { &transaction->values, &transaction->model->grain,
                                          command->tolerance };
    uint32_t difference = 0;

    if (reply->refused || (dialect->refusal &&
                           model_wildcard(dialect->refusal, ESCAPED(reply->text, reply->length)))) {
        fail(transaction, TRANSACTION_REFUSED, "a refusal", reply);
        return;
    }

    if (may_be_an_echo(transaction, command, reply)) {
        exchange_hold(transaction->exchange,
                      fmax(PAUSE_BEFORE_ASKING_AGAIN, 2 * dialect->reply_time));
        return;
    }

    enum verdict verdict = command->modbus.write ? REPLY_AS_EXPECTED
                                                 : reply_match(pattern, reply, &expected,
                                                               &transaction->read, &difference);
    if (verdict == REPLY_MISSHAPEN) {
        fail(transaction, TRANSACTION_OUT_OF_STEP, "which is not of the expected form", reply);
    } else if (verdict == REPLY_AS_EXPECTED || command->unreliable) {
        take_units(transaction, command);
        next_line(transaction);
    } else if (verdict == REPLY_NO_VALUE) {
        fail(transaction, TRANSACTION_NO_READING, "which means that it has no valid reading",
             reply);
    } else {
        take_difference(transaction, command, reply, difference);
    }
}
