#include "drivers/instrument/command.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/number.h"

static char *trim(char *text)
{
    size_t length = strlen(text);

    while (length && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    return text + strspn(text, " \t");
}

/* Ends text at the first separator that no backslash precedes, and returns the rest or NULL. */
static char *split(char *text, const char *separator)
{
    for (char *at = text; *at; at++) {
        if (*at == '\\' && at[1]) {
            at++;
        } else if (strncmp(at, separator, strlen(separator)) == 0) {
            *at = '\0';
            return at + strlen(separator);
        }
    }
    return NULL;
}

/* Moves past the word if it comes next. */
static bool take_word(char **cursor, const char *word)
{
    size_t length = strlen(word);

    if (strncasecmp(*cursor, word, length) != 0 || isalpha((unsigned char)(*cursor)[length]))
        return false;
    *cursor = trim(*cursor + length);
    return true;
}

static bool take_integer(char **cursor, long lowest, long highest, long *value)
{
    char *end;

    *value = strtol(*cursor, &end, 10);
    if (end == *cursor || (*end && *end != ' ') || *value < lowest || *value > highest)
        return false;
    *cursor = trim(end);
    return true;
}

static bool read_duration(const char *text, double lowest, double *seconds, struct error *err)
{
    if (!quantity_parse(text, UNIT_SECOND, seconds, err))
        return false;
    if (*seconds >= lowest && *seconds <= 30)
        return true;
    error_set(err, ERROR_INPUT, "%s is out of range", text);
    return error_remedy(err, "Give %s to 30 s.", QUANTITY(lowest, UNIT_SECOND));
}

static bool read_tolerance(struct command *command, const char *text, struct error *err)
{
    for (enum variable variable = 0; variable < VAR_ON; variable++) {
        if (command->reply.variables & 1U << variable) {
            bool ok = quantity_parse(text, variable_unit(variable), &command->tolerance, err);
            command->tolerance = fabs(command->tolerance);
            return ok;
        }
    }
    error_set(err, ERROR_INPUT, "\"within\" is on a line that reads no setting back");
    return error_remedy(err, "Move it to a line such as VOLT? -> {voltage}.");
}

static bool read_condition(struct command *command, char *text, struct error *err)
{
    size_t length = strcspn(text, " <>=");
    enum variable variable = variable_named(text, length);
    char *relation = trim(text + length);
    bool above = relation[0] == '>' && relation[1] != '=';

    if (variable >= VAR_ON || (!above && strncmp(relation, "<=", 2) != 0)) {
        error_set(err, ERROR_INPUT, "cannot read the condition \"%s\"", text);
        return error_remedy(err, "Write it like \"if current <= 5 A\" or \"if current > 5 A\".");
    }
    command->condition.variable = variable;
    command->condition.above = above;
    return quantity_parse(trim(relation + (above ? 1 : 2)), variable_unit(variable),
                          &command->condition.limit, err);
}

static bool read_option(struct command *command, char *text, struct error *err)
{
    char *rest = text;
    long length;

    if (take_word(&rest, "within"))
        return read_tolerance(command, rest, err);
    if (take_word(&rest, "pause"))
        return read_duration(rest, 0, &command->pause, err);
    if (take_word(&rest, "timeout"))
        return read_duration(rest, 0.01, &command->timeout, err);
    if (take_word(&rest, "if"))
        return read_condition(command, rest, err);
    if (take_word(&rest, "else") && *rest) {
        free(command->advice);
        command->advice = alloc_string(rest);
        return true;
    }
    if (strcasecmp(text, "unreliable") == 0) {
        command->unreliable = true;
        return true;
    }
    if (take_word(&rest, "length") && take_integer(&rest, 1, 200, &length) && !*rest) {
        command->reply_length = (size_t)length;
        return true;
    }
    error_set(err, ERROR_INPUT, "unknown option \"%s\"", text);
    return error_remedy(
        err, "After a | comes one of: within 5 mV, pause 100 ms, timeout 2 s, "
             "length 5, unreliable, if current <= 5 A, else ADVICE. Write \\| to send a |.");
}

/* Leaves the cursor at the value to be written. */
static bool read_access(struct command *command, char **cursor, struct error *err)
{
    static const char *const types[] = { "signed", "unsigned", "scaled", "float" };
    struct modbus_access *access = &command->modbus;
    long first = 0, count = 1;

    access->write = take_word(cursor, "write");
    bool ok =
        (access->write || take_word(cursor, "read")) && take_integer(cursor, 0, UINT16_MAX, &first);
    for (size_t i = 0; ok && i < COUNT_OF(types); i++)
        if (take_word(cursor, types[i]))
            access->type = (enum modbus_type)i;
    if (access->type == MODBUS_FLOAT)
        count = 2;
    else if (ok && !access->write && take_word(cursor, "count"))
        ok = take_integer(cursor, 1, MODBUS_MAX_COUNT, &count);
    access->first = (uint16_t)first;
    access->count = (uint16_t)count;

    double constant;
    const char *value = *cursor, *brace = strchr(value, '}');
    if (ok && !access->write && !*value)
        return true;
    if (ok && access->write && !command->is_query &&
        (number_parse(value, &constant) || (*value == '{' && brace && !brace[1])))
        return true;
    error_set(err, ERROR_INPUT, "this is not a Modbus command");
    return error_remedy(err, "Write \"read REGISTER [TYPE] [count N] -> REPLY\" or \"write "
                             "REGISTER [TYPE] VALUE\". TYPE is signed, unsigned, scaled or float.");
}

static bool compile_line(struct command *command, char *line, int output, bool modbus,
                         struct error *err)
{
    char *options = split(line, "|");
    char *reply = split(line, "->");
    char *send = trim(line);

    command->is_query = reply != NULL;
    reply = reply ? trim(reply) : NULL;
    if (!*send || (reply && !*reply)) {
        error_set(err, ERROR_INPUT, "the %s is missing", *send ? "reply" : "command");
        return error_remedy(err, "Write COMMAND, or QUERY -> REPLY.");
    }
    if (modbus && !read_access(command, &send, err))
        return false;
    if (!pattern_compile(&command->send, send, PATTERN_SEND, output, err) ||
        (reply && !pattern_compile(&command->reply, reply, PATTERN_REPLY, output, err)))
        return false;
    for (size_t i = 0; i < command->reply.count; i++)
        command->binary |= command->reply.parts[i].kind == PART_BYTE;
    while (options) {
        char *option = options;
        options = split(option, "|");
        if (!read_option(command, trim(option), err))
            return false;
    }
    return true;
}

bool command_compile(struct command *command, const char *line, int output, bool modbus,
                     struct error *err)
{
    char *copy = alloc_string(line);

    *command = (struct command){
        .tolerance = NAN, .pause = NAN, .timeout = NAN, .condition.variable = VAR_COUNT
    };
    bool ok = compile_line(command, copy, output, modbus, err);
    free(copy);
    return ok;
}

void command_free(struct command *command)
{
    free(command->origin);
    free(command->advice);
    pattern_free(&command->send);
    pattern_free(&command->reply);
}

bool command_differs(const struct command *command, const struct values *one,
                     const struct values *other)
{
    unsigned used = command->send.variables | command->reply.variables;

    if (command_applies(command, one) != command_applies(command, other))
        return true;
    for (enum variable variable = 0; variable < VAR_ON; variable++)
        if (used & 1U << variable && one->of[variable] != other->of[variable])
            return command_applies(command, one);
    return false;
}

bool sequence_differs(const struct sequence *sequence, const struct values *one,
                      const struct values *other)
{
    for (size_t i = 0; i < sequence->count; i++)
        if (command_differs(&sequence->commands[i], one, other))
            return true;
    return false;
}

void command_advise(const struct command *command, struct error *err)
{
    struct error detail = *err;
    const char *stop = strstr(command->advice, ". ");
    size_t length = stop ? (size_t)(stop - command->advice) : strlen(command->advice);

    error_set(err, detail.kind, "%.*s (%s)", (int)length, command->advice, detail.cause);
    error_remedy(err, "%s", stop ? stop + 2 : detail.remedy);
}
