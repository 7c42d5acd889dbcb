#include "drivers/instrument/compile.h"

#include <string.h>

#include "lib/alloc.h"
#include "lib/text.h"

static bool has_question_mark(const struct command *command)
{
    for (size_t i = 0; i < command->send.count; i++)
        if (command->send.parts[i].text && strchr(command->send.parts[i].text, '?'))
            return true;
    return false;
}

static bool check_line(const struct command *command, const struct line_rules *rules, bool modbus,
                       struct error *err)
{
    unsigned sent = command->send.variables;

    if (command->condition.variable != VAR_COUNT)
        sent |= 1U << command->condition.variable;

    unsigned misplaced = (sent & ~rules->may_send) | (command->reply.variables & ~rules->may_read);
    if (misplaced) {
        error_set(err, ERROR_INPUT, "{%s} has no meaning here",
                  variable_name((enum variable)__builtin_ctz(misplaced)));
        return error_remedy(err, "cellbench-instrument(5) lists the placeholders of each key.");
    }

    bool asks = modbus ? !command->modbus.write : has_question_mark(command);
    if (!command->is_query && (asks || rules->queries_only)) {
        error_set(err, ERROR_INPUT, "this query does not say what its reply looks like");
        return error_remedy(err, "Add \" -> \" and the reply, as in MEAS:VOLT? -> {voltage}.");
    }
    return true;
}

static struct command *add_command(struct sequence *sequence, const struct place *place,
                                   const char *line, int output, bool modbus, struct error *err)
{
    struct text origin = { 0 };

    sequence->commands =
        alloc_resize(sequence->commands, sequence->count + 1, sizeof *sequence->commands);

    struct command *command = &sequence->commands[sequence->count++];
    if (!command_compile(command, line, output, modbus, err))
        return NULL;
    text_addf(&origin, "%s:%d", place->file->name, place->entry ? place->entry->line : 1);
    command->origin = origin.data;
    return command;
}

bool compile_sequence(const struct scope *scope, const struct line_rules *rules, bool modbus,
                      struct sequence *sequence)
{
    enum { MAX_LINES = 32 };

    for (struct place place = scope_find(scope, rules->key); place.entry; place_next(&place)) {
        if (sequence->count == MAX_LINES) {
            error_set(scope->err, ERROR_INPUT, "more than %d lines have this key", MAX_LINES);
            error_remedy(scope->err, "Delete some. Keep only the commands that a step needs.");
            return place_blame(&place, scope->err);
        }

        const struct command *command =
            add_command(sequence, &place, place.entry->value, scope->output, modbus, scope->err);
        if (!command || !check_line(command, rules, modbus, scope->err))
            return place_blame(&place, scope->err);
    }
    return true;
}

/* Its reply is judged by the `identity` patterns, so the line has none of its own. */
static bool read_identify(const struct scope *scope, struct dialect *dialect)
{
    struct place place = scope_find(scope, "identify");
    struct command *command =
        add_command(&dialect->identify, &place, place.entry ? place.entry->value : "*IDN?", 0,
                    dialect->protocol != PROTOCOL_TEXT, scope->err);

    if (command && !command->is_query && !command->send.variables && !command->modbus.write) {
        command->is_query = true;
        return true;
    }
    if (command || !place.entry) {
        error_set(scope->err, ERROR_INPUT, "identify must be a plain query");
        error_remedy(scope->err, "Write it like \"identify = *IDN?\" or, for Modbus, \"identify = "
                                 "read 0 count 3\", and its reply under identity.");
    }
    return place_blame(&place, scope->err);
}

static bool read_terminator(const struct scope *scope, const char *key, struct terminator *end,
                            bool *any)
{
    struct place place = scope_find(scope, key);

    if (!place.entry)
        return true;

    const char *text = place.entry->value;
    if (any && strcasecmp(text, "any") == 0) {
        *any = true;
    } else if (strcasecmp(text, "none") == 0) {
        end->length = 0;
    } else if (strncasecmp(text, "CR", 2) == 0 || strncasecmp(text, "LF", 2) == 0 ||
               text[0] == '"') {
        error_set(scope->err, ERROR_INPUT, "%s would be sent as letters, not as a line ending",
                  text);
        error_remedy(scope->err, "Write \\r for CR and \\n for LF, without quotes.");
        return place_blame(&place, scope->err);
    } else if (!pattern_unescape(text, end->bytes, sizeof end->bytes, &end->length, scope->err)) {
        return place_blame(&place, scope->err);
    }
    return true;
}

static bool read_framing(const struct scope *scope, struct dialect *dialect)
{
    int protocol = PROTOCOL_TEXT, low_word_first = false;

    dialect->send_end = dialect->reply_end = (struct terminator){ "\n", 1 };
    if (!scope_choice(scope, "protocol", "text, modbus-rtu, modbus-tcp", &protocol) ||
        !scope_choice(scope, "word_order", "high-first, low-first", &low_word_first))
        return false;
    dialect->protocol = (enum protocol)protocol;
    dialect->low_word_first = low_word_first;
    dialect->bus_address = protocol != PROTOCOL_TEXT;
    return read_terminator(scope, "send_end", &dialect->send_end, NULL) &&
           read_terminator(scope, "reply_end", &dialect->reply_end, &dialect->any_line_end) &&
           read_terminator(scope, "address_separator", &dialect->address_separator, NULL) &&
           scope_integer(scope, "bus_address", 1, 255, &dialect->bus_address) &&
           scope_integer(scope, "implied_decimals", 0, 3, &dialect->decimals) &&
           scope_flag(scope, "stray_bytes", &dialect->stray_bytes);
}

static bool read_timing(const struct scope *scope, struct dialect *dialect)
{
    dialect->timeout = 1;
    dialect->stall = 3;
    dialect->reply_time = 0.02;
    dialect->silence = 0.05;
    /* RTU frames are told apart by a gap of 3.5 characters. */
    dialect->query_pause = dialect->protocol == PROTOCOL_MODBUS_RTU ? 0.01 : 0;
    if (!scope_quantity(scope, "pause", UNIT_SECOND, 0, 5, &dialect->query_pause))
        return false;
    dialect->setter_pause = dialect->query_pause;
    return scope_quantity(scope, "setter_pause", UNIT_SECOND, 0, 5, &dialect->setter_pause) &&
           scope_quantity(scope, "timeout", UNIT_SECOND, 0.01, 30, &dialect->timeout) &&
           scope_quantity(scope, "stall", UNIT_SECOND, 0, 30, &dialect->stall) &&
           scope_quantity(scope, "reply_time", UNIT_SECOND, 0, 30, &dialect->reply_time) &&
           scope_quantity(scope, "read_delay", UNIT_SECOND, 0, 1, &dialect->read_delay) &&
           scope_quantity(scope, "silence", UNIT_SECOND, 0.001, 1, &dialect->silence);
}

static bool read_answers(const struct scope *scope, struct dialect *dialect)
{
    struct place refusal = scope_find(scope, "refusal");
    struct place place = scope_find(scope, "acknowledgement");

    dialect->refusal = refusal.entry ? alloc_string(refusal.entry->value) : NULL;
    return !place.entry ||
           pattern_compile(&dialect->acknowledgement, place.entry->value, PATTERN_REPLY, 0,
                           scope->err) ||
           place_blame(&place, scope->err);
}

bool compile_dialect(const struct scope *scope, struct dialect *dialect)
{
    static const struct line_rules wake = { .key = "wake" }, connect = { .key = "connect" };
    static const struct line_rules errors = { .key = "errors", .queries_only = true };
    static const struct line_rules life = {
        "sign_of_life", 0, VARIABLE(VOLTAGE) | VARIABLE(CURRENT) | VARIABLE(TEMPERATURE), true
    };
    static const struct line_rules keep = { .key = "keep",
                                            .may_read = VARIABLE(CELSIUS) | VARIABLE(DECIMALS) };

    if (!read_framing(scope, dialect))
        return false;

    bool modbus = dialect->protocol != PROTOCOL_TEXT;
    return read_timing(scope, dialect) && read_answers(scope, dialect) &&
           read_identify(scope, dialect) &&
           compile_sequence(scope, &wake, modbus, &dialect->wake) &&
           compile_sequence(scope, &life, modbus, &dialect->sign_of_life) &&
           compile_sequence(scope, &connect, modbus, &dialect->connect) &&
           compile_sequence(scope, &keep, modbus, &dialect->keep) &&
           compile_sequence(scope, &errors, modbus, &dialect->errors);
}
