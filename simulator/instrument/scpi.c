#include "simulator/instrument/scpi.h"

#include <string.h>

#include "lib/alloc.h"
#include "simulator/instrument/instrument.h"

enum {
    EVENT_QUERY = 4,
    EVENT_DEVICE = 8,
    EVENT_EXECUTION = 16,
    EVENT_COMMAND = 32,
    EVENT_POWER_ON = 128
};

/* A message is units joined by ';'. A header without a leading colon continues from the path of
 * the one before. */
struct parser {
    const char *at, *end;
    struct scpi_word previous;
    char joined[2 * SIM_MESSAGE_SIZE];
};

void scpi_power_on(struct scpi_state *state)
{
    state->error_count = 0;
    state->event_status = EVENT_POWER_ON;
}

static bool is_command_error(enum scpi_status status)
{
    return status <= -100 && status > -200;
}

void scpi_fail(struct sim_instrument *instrument, enum scpi_status status)
{
    struct scpi_state *state = &instrument->scpi;
    bool of_execution = status == SCPI_IGNORED || (status <= -200 && status > -300);

    instrument->traffic.refused++;
    state->event_status |= is_command_error(status) ? EVENT_COMMAND
                           : status <= -400         ? EVENT_QUERY
                           : of_execution           ? EVENT_EXECUTION
                                                    : EVENT_DEVICE;
    if (status == SCPI_IGNORED)
        return;
    if (state->error_count == SCPI_QUEUE_SIZE)
        state->errors[SCPI_QUEUE_SIZE - 1] = SCPI_QUEUE_OVERFLOW;
    else
        state->errors[state->error_count++] = (short)status;
}

static bool is_space(char c)
{
    return (unsigned char)c <= ' ';
}

static void skip_spaces(struct parser *parser)
{
    while (parser->at < parser->end && is_space(*parser->at))
        parser->at++;
}

static struct scpi_word take_header(struct parser *parser, bool *is_query)
{
    const char *at = parser->at;

    while (at < parser->end && !is_space(*at) && *at != ';')
        at++;
    *is_query = at > parser->at && at[-1] == '?';

    struct scpi_word header = { parser->at, (size_t)(at - parser->at) - *is_query };
    size_t path = parser->previous.length;
    parser->at = at;
    if (!header.length || header.text[0] == '*')
        return header;
    if (header.text[0] == ':')
        return parser->previous = (struct scpi_word){ header.text + 1, header.length - 1 };

    while (path && parser->previous.text[path - 1] != ':')
        path--;
    if (path) {
        memmove(parser->joined, parser->previous.text, path);
        memcpy(parser->joined + path, header.text, header.length);
        header = (struct scpi_word){ parser->joined, path + header.length };
    }
    return parser->previous = header;
}

static struct scpi_word take_parameter(struct parser *parser)
{
    char closer = '\0';

    skip_spaces(parser);

    const char *start = parser->at, *at = start;
    for (; at < parser->end && (closer || (*at != ',' && *at != ';')); at++) {
        if (closer)
            closer = *at == closer ? '\0' : closer;
        else if (*at == '"' || *at == '\'' || *at == '(')
            closer = *at == '(' ? ')' : *at;
    }
    parser->at = at;
    while (at > start && is_space(at[-1]))
        at--;
    return (struct scpi_word){ start, (size_t)(at - start) };
}

static enum scpi_status take_parameters(struct parser *parser, struct scpi_call *call)
{
    call->count = 0;
    skip_spaces(parser);
    if (parser->at == parser->end || *parser->at == ';')
        return SCPI_OK;
    for (;; parser->at++) {
        if (call->count == SCPI_MAX_PARAMETERS)
            return SCPI_SURPLUS_PARAMETER;
        call->parameters[call->count] = take_parameter(parser);
        if (!call->parameters[call->count++].length)
            return SCPI_MISSING_PARAMETER;
        if (parser->at == parser->end || *parser->at == ';')
            return SCPI_OK;
    }
}

static bool find_in(const struct scpi_command *table, struct scpi_call *call,
                    struct scpi_word header)
{
    for (call->command = table; table && call->command->pattern; call->command++)
        if (scpi_header_fits(call->command->pattern, header, &call->suffix))
            return true;
    return false;
}

static enum scpi_status look_up(struct scpi_call *call, struct scpi_word header)
{
    const struct sim_model *model = call->instrument->model;

    for (size_t i = 0; i < header.length; i++)
        if (header.text[i] & 0x80)
            return SCPI_INVALID_CHARACTER;
    if (call->instrument->faults & FAULT_TSP && header.text[0] != '*')
        return SCPI_UNDEFINED_HEADER;
    if (model->command_set && find_in(model->command_set(call->instrument), call, header))
        return SCPI_OK;
    for (size_t i = 0; i < COUNT_OF(model->commands); i++)
        if (find_in(model->commands[i], call, header))
            return SCPI_OK;
    return SCPI_UNDEFINED_HEADER;
}

/* Reads (@1), (@1,3) or (@1:3) as a mask of outputs; 0 if it is none of these. */
static unsigned channel_list(struct scpi_word list)
{
    unsigned mask = 0;
    int from = 0;

    if (list.length < 4 || list.length % 2 || list.text[1] != '@')
        return 0;
    for (size_t i = 2; i < list.length; i += 2) {
        int number = list.text[i] - '0';
        char next = list.text[i + 1];

        if (number < 1 || number > 9 || (i + 2 == list.length ? next != ')' : !strchr(",:", next)))
            return 0;
        for (int output = from ? from : number; output <= number; output++)
            mask |= 1u << (output - 1);
        from = next == ':' ? number : 0;
    }
    return mask;
}

/* Takes the parameter that names outputs out of the call, and fills in its mask. */
static enum scpi_status address(struct scpi_call *call)
{
    unsigned *outputs = &call->outputs;
    const struct sim_instrument *instrument = call->instrument;
    const struct scpi_word *first = call->parameters;

    *outputs = 1u << instrument->selected;
    if (!instrument->output_count)
        return SCPI_OK;
    if (call->suffix && !(call->command->flags & SCPI_OWN_SUFFIX)) {
        if (call->suffix > instrument->output_count)
            return SCPI_BAD_HEADER_SUFFIX;
        *outputs = 1u << (call->suffix - 1);
    }
    if (!call->count)
        return SCPI_OK;
    if (call->command->flags & SCPI_NAMED && first->length == 3 && (first->text[0] | 0x20) == 'c' &&
        (first->text[1] | 0x20) == 'h') {
        *outputs =
            first->text[2] >= '1' && first->text[2] <= '9' ? 1u << (first->text[2] - '1') : 0;
        call->count--;
        for (int i = 0; i < call->count; i++)
            call->parameters[i] = call->parameters[i + 1];
    } else if (instrument->model->quirks & QUIRK_CHANNEL_LISTS &&
               call->parameters[call->count - 1].text[0] == '(') {
        *outputs = channel_list(call->parameters[--call->count]);
    }
    return *outputs && !(*outputs >> instrument->output_count) ? SCPI_OK : SCPI_ILLEGAL_VALUE;
}

static enum scpi_status check_count(const struct scpi_call *call, bool is_query)
{
    unsigned flags = call->command->flags;
    int least = !is_query && !(flags & SCPI_NO_VALUE);
    int most = flags & SCPI_ANY_VALUES ? SCPI_MAX_PARAMETERS : flags & SCPI_BOUNDS ? 1 : least;

    return call->count < least  ? SCPI_MISSING_PARAMETER
           : call->count > most ? SCPI_SURPLUS_PARAMETER
                                : SCPI_OK;
}

static enum scpi_status answer(struct scpi_call *call)
{
    unsigned outputs = call->outputs;
    struct sim_instrument *instrument = call->instrument;
    size_t before = instrument->reply_length;
    const char *separator = before ? ";" : "";
    enum scpi_status status = SCPI_OK;

    sim_instrument_take_query(instrument);
    for (call->output = instrument->outputs; outputs && !status; outputs >>= 1, call->output++) {
        if (outputs & 1) {
            sim_reply_text(instrument, separator);
            status = call->command->query(call);
            separator = ",";
        }
    }
    if (status)
        instrument->reply_length = before;
    return status;
}

static enum scpi_status perform(struct scpi_call *call)
{
    unsigned outputs = call->outputs;
    struct sim_instrument *instrument = call->instrument;
    enum scpi_status status = SCPI_OK;

    if (!sim_instrument_take_setter(instrument))
        return SCPI_OK;
    if (instrument->model->quirks & QUIRK_NEEDS_REMOTE && !instrument->remote &&
        !instrument->on_gpib && !(call->command->flags & SCPI_IN_ANY_MODE))
        return instrument->model->roles == SIM_CHARGER ? SCPI_IN_LOCAL : SCPI_IGNORED;
    for (call->output = instrument->outputs; outputs && !status; outputs >>= 1, call->output++)
        if (outputs & 1)
            status = call->command->set(call);
    return status;
}

static enum scpi_status parse_unit(struct parser *parser, struct scpi_call *call, bool *is_query)
{
    enum scpi_status status = look_up(call, take_header(parser, is_query));

    if (status || (status = take_parameters(parser, call)))
        return status;
    if (!(*is_query ? call->command->query : call->command->set))
        return SCPI_UNDEFINED_HEADER;
    return (status = address(call)) ? status : check_count(call, *is_query);
}

static struct scpi_recent *recall(struct sim_instrument *instrument, const char *message,
                                  size_t length)
{
    struct scpi_recent *recent = instrument->scpi.recent;

    for (; recent < instrument->scpi.recent + SCPI_RECENT_COUNT; recent++)
        if (recent->length == length && recent->selected == instrument->selected &&
            memcmp(recent->message, message, length) == 0)
            return recent;
    return NULL;
}

static void remember(const struct scpi_call *call, const char *message, size_t length)
{
    struct scpi_state *state = &call->instrument->scpi;
    struct scpi_recent *recent = &state->recent[state->remembered++ % SCPI_RECENT_COUNT];

    recent->length = length;
    recent->selected = call->instrument->selected;
    recent->call = *call;
    memcpy(recent->message, message, length);
    for (int i = 0; i < call->count; i++)
        recent->call.parameters[i].text = recent->message + (call->parameters[i].text - message);
}

static void parse_and_obey(struct sim_instrument *instrument, const char *message, size_t length)
{
    struct parser parser = { .at = message, .end = message + length };
    bool is_brief = length <= SCPI_RECENT_LENGTH && !memchr(message, ';', length);

    for (skip_spaces(&parser); parser.at < parser.end; skip_spaces(&parser)) {
        struct scpi_call call = { .instrument = instrument };
        bool is_query;
        enum scpi_status status = parse_unit(&parser, &call, &is_query);

        if (!status && is_query && is_brief)
            remember(&call, message, length);
        if (!status)
            status = is_query ? answer(&call) : perform(&call);
        if (status)
            scpi_fail(instrument, status);
        if (is_command_error(status))
            return;
        if (parser.at < parser.end)
            parser.at++;
    }
}

void scpi_obey(struct sim_instrument *instrument, const char *message, size_t length)
{
    struct scpi_recent *recent = recall(instrument, message, length);
    enum scpi_status status;

    if (!recent || instrument->faults & FAULT_TSP || instrument->model->command_set)
        parse_and_obey(instrument, message, length);
    else if ((status = answer(&recent->call)))
        scpi_fail(instrument, status);
}
