#include "drivers/instrument/pattern.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/number.h"
#include "lib/text.h"

const struct values no_values = { { NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN } };

static const struct {
    const char *name;
    enum unit unit;
} variables[VAR_COUNT] = {
    [VAR_VOLTAGE] = { "voltage", UNIT_VOLT },
    [VAR_CURRENT] = { "current", UNIT_AMPERE },
    [VAR_BACKSTOP_VOLTAGE] = { "backstop_voltage", UNIT_VOLT },
    [VAR_BACKSTOP_CURRENT] = { "backstop_current", UNIT_AMPERE },
    [VAR_BACKSTOP_TIME] = { "backstop_time", UNIT_SECOND },
    [VAR_TEMPERATURE] = { "temperature", UNIT_CELSIUS },
    [VAR_ON] = { "on", UNIT_NONE },
    [VAR_TRIPPED] = { "tripped", UNIT_NONE },
    [VAR_CELSIUS] = { "celsius", UNIT_NONE },
    [VAR_DECIMALS] = { "decimals", UNIT_NONE },
};

const char *variable_name(enum variable variable)
{
    return variables[variable].name;
}

enum unit variable_unit(enum variable variable)
{
    return variables[variable].unit;
}

enum variable variable_named(const char *name, size_t length)
{
    enum variable found = 0;

    while (found < VAR_COUNT && (strlen(variables[found].name) != length ||
                                 strncasecmp(variables[found].name, name, length) != 0))
        found++;
    return found;
}

/* Reads one byte, escaped or not, and moves past it. */
static bool take_byte(const char **cursor, char *byte, struct error *err)
{
    static const char letters[] = "nrt0", meanings[] = "\n\r\t\0";
    const char *at = *cursor;
    const char *letter = at[0] == '\\' && at[1] ? strchr(letters, at[1]) : NULL;

    if ((unsigned char)at[0] > 0x7F) {
        error_set(err, ERROR_INPUT, "a character outside ASCII cannot be used here");
        return error_remedy(err, "Retype it, or give its byte in the form \\xB6.");
    }
    if (at[0] != '\\') {
        *byte = at[0];
        *cursor += 1;
    } else if (letter) {
        *byte = meanings[letter - letters];
        *cursor += 2;
    } else if (ispunct((unsigned char)at[1])) {
        *byte = at[1];
        *cursor += 2;
    } else if (at[1] == 'x' && isxdigit((unsigned char)at[2]) && isxdigit((unsigned char)at[3])) {
        *byte = (char)strtol((char[]){ at[2], at[3], '\0' }, NULL, 16);
        *cursor += 4;
    } else {
        error_set(err, ERROR_INPUT, "unknown escape \"%.2s\"", at);
        return error_remedy(err, "Use \\n, \\r, \\t, \\0, \\xHH, or \\\\ for a backslash.");
    }
    return true;
}

bool pattern_unescape(const char *text, char *out, size_t size, size_t *length, struct error *err)
{
    for (*length = 0; *text; ++*length) {
        if (*length == size) {
            error_set(err, ERROR_INPUT, "longer than %zu bytes", size);
            return error_remedy(err, "Give the bytes alone, such as \\r\\n.");
        }
        if (!take_byte(&text, out + *length, err))
            return false;
    }
    return true;
}

struct escaped pattern_escape(const void *bytes, size_t length)
{
    const uint8_t *in = bytes;
    struct escaped out;
    size_t used = 0;

    for (size_t i = 0; i < length && used + 5 < sizeof out.text; i++) {
        if (in[i] >= ' ' && in[i] <= '~')
            out.text[used++] = (char)in[i];
        else if (in[i] == '\n' || in[i] == '\r')
            used += (size_t)snprintf(out.text + used, 3, "\\%c", in[i] == '\n' ? 'n' : 'r');
        else
            used += (size_t)snprintf(out.text + used, 5, "\\x%02X", in[i]);
    }
    out.text[used] = '\0';
    return out;
}

static struct part *add_part(struct pattern *pattern, enum part_kind kind, enum variable variable)
{
    pattern->parts = alloc_resize(pattern->parts, pattern->count + 1, sizeof *pattern->parts);
    pattern->parts[pattern->count] = (struct part){ .kind = kind, .variable = variable };
    if (variable != VAR_COUNT)
        pattern->variables |= 1U << variable;
    return &pattern->parts[pattern->count++];
}

static void add_byte(struct pattern *pattern, char byte)
{
    struct part *last = pattern->count ? &pattern->parts[pattern->count - 1] : NULL;

    if (!last || last->kind != PART_TEXT)
        last = add_part(pattern, PART_TEXT, VAR_COUNT);
    last->text = alloc_resize(last->text, last->length + 2, 1);
    last->text[last->length++] = byte;
    last->text[last->length] = '\0';
}

/* "3" is three decimals; "05.2" is two, padded with zeros to five characters. */
static bool add_setting(struct pattern *pattern, enum variable variable, const char *format,
                        struct error *err)
{
    struct part *part = add_part(pattern, PART_NUMBER, variable);
    char *end;

    if (variable >= VAR_ON) {
        error_set(err, ERROR_INPUT, "{%s} cannot be sent", variable_name(variable));
        return error_remedy(err, "It belongs in a reply, after \" -> \".");
    }
    long width = 0, decimals = strtol(format, &end, 10);
    if (*end == '.' && isdigit((unsigned char)end[1])) {
        width = decimals;
        decimals = strtol(end + 1, &end, 10);
    }
    if (!isdigit((unsigned char)*format) || *end || width > 20 || decimals > 12) {
        error_set(err, ERROR_INPUT, "{%s} needs a number format", variable_name(variable));
        return error_remedy(err,
                            "Write {%s:3} for three decimals (12 at most), or {%s:05.2} for two "
                            "decimals padded with zeros to five characters.",
                            variable_name(variable), variable_name(variable));
    }
    part->width = (int)width;
    part->decimals = (int)decimals;
    return true;
}

/* Such as "hex 4" or "bits 1 3 13". */
static bool read_bits(struct part *part, const char *format)
{
    const char *at = format + strcspn(format, " ");

    if (strncasecmp(format, "bits ", 5) == 0)
        part->kind = PART_BITS;
    else if (strncasecmp(format, "hex ", 4) == 0)
        part->kind = PART_HEX;
    else if (strncasecmp(format, "byte ", 5) == 0)
        part->kind = PART_BYTE;
    else
        return false;
    while (*at) {
        char *end;
        long bit = strtol(at, &end, 10);
        if (end == at || bit < 0 || bit > (part->kind == PART_BYTE ? 7 : 31))
            return false;
        part->mask |= 1U << bit;
        at = end;
    }
    return true;
}

static bool refuse_format(const char *name, const char *format, struct error *err)
{
    error_set(err, ERROR_INPUT, "{%s} in a reply cannot have the format \"%s\"", name, format);
    return error_remedy(err, "Numbers take none. A status bit is {on:bits 0}, {on:hex 4} or "
                             "{on:byte 6}, for a decimal, hexadecimal or one-byte reply.");
}

static bool add_reading(struct pattern *pattern, enum variable variable, const char *format,
                        struct error *err)
{
    bool flag = variable >= VAR_ON && variable != VAR_DECIMALS;
    struct part *part = add_part(pattern, flag ? PART_BOOLEAN : PART_NUMBER, variable);

    return !*format || (flag && read_bits(part, format)) ||
           refuse_format(variable_name(variable), format, err);
}

static void add_expectation(struct pattern *pattern, const char *text)
{
    struct part *part = add_part(pattern, PART_NUMBER, VAR_COUNT);

    if (!number_parse(text, &part->constant)) {
        part->kind = PART_WORD;
        part->constant = 0;
        part->text = alloc_string(text);
        part->length = strlen(text);
    }
}

static bool add_placeholder(struct pattern *pattern, const char *text, enum pattern_use use,
                            int output, struct error *err)
{
    size_t length = strcspn(text, ":");
    enum variable variable = variable_named(text, length);
    const char *format = text + length + (text[length] == ':');
    bool yes = length == 3 && strncasecmp(text, "yes", length) == 0;
    bool no = length == 2 && strncasecmp(text, "no", length) == 0;

    if (variable != VAR_COUNT)
        return use == PATTERN_SEND ? add_setting(pattern, variable, format, err)
                                   : add_reading(pattern, variable, format, err);
    if (output && strcasecmp(text, "output") == 0) {
        add_byte(pattern, (char)('0' + output));
    } else if (use == PATTERN_REPLY && text[0] == '=' && text[1]) {
        add_expectation(pattern, text + 1);
    } else if (use == PATTERN_REPLY && (yes || no)) {
        struct part *part = add_part(pattern, PART_BOOLEAN, VAR_COUNT);
        part->constant = yes;
        return !*format || read_bits(part, format) ||
               refuse_format(yes ? "yes" : "no", format, err);
    } else {
        error_set(err, ERROR_INPUT, "unknown placeholder {%s}", text);
        return error_remedy(err, "There are voltage, current, temperature, backstop_voltage, "
                                 "backstop_current, backstop_time and output; in replies also on, "
                                 "tripped, celsius, decimals, yes, no and =VALUE.");
    }
    return true;
}

static bool take_placeholder(struct pattern *pattern, const char **cursor, enum pattern_use use,
                             int output, struct error *err)
{
    char inside[80];
    const char *start = *cursor + 1;
    size_t length = strcspn(start, "{}");

    if (start[length] != '}' || length >= sizeof inside) {
        error_set(err, ERROR_INPUT, "a { is not closed");
        return error_remedy(err, "Add the }, or write \\{ for the character itself.");
    }
    memcpy(inside, start, length);
    inside[length] = '\0';
    *cursor = start + length + 1;
    return add_placeholder(pattern, inside, use, output, err);
}

static bool fits(const struct pattern *pattern, struct error *err)
{
    size_t longest = 0;

    for (size_t i = 0; i < pattern->count; i++)
        longest += pattern->parts[i].text ? pattern->parts[i].length : NUMBER_SIZE;
    if (longest < PATTERN_SIZE)
        return true;
    error_set(err, ERROR_INPUT,
              "with its numbers filled in, this line could be longer than %d bytes", PATTERN_SIZE);
    return error_remedy(err, "Split it into several lines.");
}

bool pattern_compile(struct pattern *pattern, const char *text, enum pattern_use use, int output,
                     struct error *err)
{
    *pattern = (struct pattern){ 0 };
    if (use == PATTERN_REPLY && *text && !strpbrk(text, "{*\\")) {
        add_expectation(pattern, text);
        return true;
    }
    while (*text) {
        char byte = 0;
        if (*text == '{') {
            if (!take_placeholder(pattern, &text, use, output, err))
                return false;
        } else if (*text == '*' && use == PATTERN_REPLY) {
            add_part(pattern, PART_ANYTHING, VAR_COUNT);
            text++;
        } else {
            if (!take_byte(&text, &byte, err))
                return false;
            add_byte(pattern, byte);
        }
    }
    return use == PATTERN_REPLY || fits(pattern, err);
}

void pattern_free(struct pattern *pattern)
{
    for (size_t i = 0; i < pattern->count; i++)
        free(pattern->parts[i].text);
    free(pattern->parts);
    *pattern = (struct pattern){ 0 };
}

static char *render_number(char *out, const struct part *part, double value)
{
    char number[NUMBER_SIZE];
    size_t length = number_format(number, value, part->decimals);
    size_t sign = number[0] == '-';

    if (sign)
        *out++ = '-';
    for (size_t i = length; i < (size_t)part->width; i++)
        *out++ = '0';
    return mempcpy(out, number + sign, length - sign);
}

size_t pattern_render(const struct pattern *pattern, const struct values *values,
                      char out[PATTERN_SIZE])
{
    char *at = out;

    for (size_t i = 0; i < pattern->count; i++) {
        const struct part *part = &pattern->parts[i];
        at = part->kind == PART_TEXT ? mempcpy(at, part->text, part->length)
                                     : render_number(at, part, values->of[part->variable]);
    }
    return (size_t)(at - out);
}
