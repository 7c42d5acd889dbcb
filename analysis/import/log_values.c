#include "analysis/import/log_values.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "lib/alloc.h"
#include "lib/number.h"

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_ascii(struct span field)
{
    for (const char *at = field.start; at < field.end; at++)
        if ((unsigned char)*at < ' ' || (unsigned char)*at > '~')
            return false;
    return true;
}

/* East Asian keyboards type U+FF01 to U+FF5E in place of ASCII. */
static void narrow_wide_forms(char *text)
{
    unsigned char *out = (unsigned char *)text;

    for (const unsigned char *in = out; *in;) {
        unsigned code = in[0] == 0xEF ? (in[1] & 0x3Fu) << 6 | (in[2] & 0x3Fu) : 0;
        bool wide = code >= 0xF01 && code <= 0xF5E;
        *out++ = wide ? (unsigned char)(code - 0xF00 + ' ') : *in < ' ' ? ' ' : *in;
        in += wide ? 3 : 1;
    }
    *out = '\0';
}

struct short_text span_text(struct span field)
{
    struct short_text result;
    struct text decoded = { 0 };

    field = span_trim(field);
    if (span_length(field) >= sizeof result.text)
        field.end = field.start + sizeof result.text - 1;
    if (is_ascii(field)) {
        *(char *)mempcpy(result.text, field.start, span_length(field)) = '\0';
        return result;
    }
    encoding_decode(ENCODING_BYTES, field.start, span_length(field), true, &decoded);
    for (size_t i = 0; i < decoded.length; i++)
        if (!decoded.data[i])
            decoded.data[i] = ' ';
    encoding_make_plain(decoded.data);
    narrow_wide_forms(decoded.data);
    field = span_trim((struct span){ decoded.data, strchr(decoded.data, '\0') });
    text_print(result.text, sizeof result.text, "%.*s", (int)span_length(field), field.start);
    text_free(&decoded);
    return result;
}

/* Appends what the start of `in` stands for in a key, and returns the rest. */
static const char *add_to_key(const char *in, char **out)
{
    /* A sign that was lost in an earlier conversion can only have been a micro before an A. */
    static const char *const signs[][2] = {
        { "\uFFFDA", "ua" }, { "?A", "ua" }, { "\uFFFD", "" }, { "µ", "u" },   { "μ", "u" },
        { "°", "" },         { "º", "" },    { "Â", "" },      { "℃", "c" },   { "℉", "f" },
        { "˚", "" },         { "·", "" },    { "øC", "c" },    { "¡ãC", "c" }, { "¡æ", "c" },
    };
    unsigned char byte = (unsigned char)*in;

    for (size_t i = 0; (byte == '?' || byte >= 0x80) && i < COUNT_OF(signs); i++) {
        if (strncmp(in, signs[i][0], strlen(signs[i][0])) == 0) {
            *out = stpcpy(*out, signs[i][1]);
            return in + strlen(signs[i][0]);
        }
    }
    if (byte >= 0x80 || isalnum(byte))
        *(*out)++ = (char)tolower(byte);
    return in + 1;
}

struct short_text span_key(struct span field)
{
    struct short_text text = span_text(field), key;
    char *out = key.text;

    for (const char *in = text.text; *in;)
        in = add_to_key(in, &out);
    *out = '\0';
    return key;
}

static bool says_no_value(const char *text)
{
    static const char *const words[] = { "",     "-",    "--",  "---",  "n/a",  "#n/a", "na",
                                         "n.a.", "<na>", "nan", "-nan", "null", "none" };

    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasecmp(text, words[i]) == 0)
            return true;
    return false;
}

/* Removes the marks between thousands, if they stand where such marks can. */
static void remove_grouping(char *text, char point)
{
    const char *marks = point == '.' ? ", '" : point == ',' ? ". '" : " '";
    char *first = text + (*text == '-' || *text == '+');
    size_t leading = strspn(first, "0123456789");

    if (leading < 1 || leading > 3 || *first == '0')
        return;
    for (char *at = first + leading; *at && strchr(marks, *at); at += 3) {
        if (strspn(at + 1, "0123456789") != 3)
            return;
        memmove(at, at + 1, strlen(at));
    }
}

/* As a spreadsheet may show it: 1,234.5 or (12.5) or 12.5-. */
static bool formatted_number(struct span field, char point, double *value)
{
    struct short_text copy = span_text(field);
    char *text = copy.text, *end = strchr(text, '\0');

    if (says_no_value(text)) {
        *value = NAN;
        return true;
    }

    bool bracketed = text[0] == '(' && end[-1] == ')', negative = bracketed || end[-1] == '-';
    if (negative)
        end[-1] = '\0';
    text += bracketed;
    remove_grouping(text, point);
    end = strchr(text, '\0');
    if (span_length(span_trim(field)) >= sizeof copy.text || (negative && *text == '-') ||
        number_scan(text, end, point ? point : '.', value) != end)
        return false;
    *value = negative ? -*value : *value;
    return true;
}

/* Such a number has no marks between thousands, so either decimal mark is safe to accept. */
static bool has_exponent(struct span field)
{
    return memchr(field.start, 'E', span_length(field)) ||
           memchr(field.start, 'e', span_length(field));
}

bool span_number(struct span field, char point, double *value)
{
    if (field.start == field.end) {
        *value = NAN;
        return true;
    }
    if (number_scan(field.start, field.end, point ? point : '.', value) == field.end)
        return true;
    if (has_exponent(field) &&
        number_scan(field.start, field.end, point == ',' ? '.' : ',', value) == field.end)
        return true;
    return formatted_number(field, point, value) ||
           (!point && !formatted_number(field, '.', value) && formatted_number(field, ',', value));
}

char span_decimal_mark(struct span field, bool small)
{
    double as_point, as_comma;
    bool point = span_number(field, '.', &as_point), comma = span_number(field, ',', &as_comma);

    if (point != comma)
        return point ? '.' : ',';
    if (!point || !small || isnan(as_point) || as_point == as_comma)
        return 0;
    return fabs(as_point) < fabs(as_comma) ? '.' : ',';
}

bool span_measure(struct span field, struct span *number, struct short_text *unit)
{
    const char *at = field.end;

    while (at > field.start && !is_digit(at[-1]))
        at--;
    if (at == field.start)
        return false;
    *number = (struct span){ field.start, at };
    *unit = span_key((struct span){ at, field.end });
    return *unit->text;
}

bool key_listed(const char *list, const char *key)
{
    size_t length = strlen(key);

    for (const char *at = list; length && (at = strstr(at, key)); at++)
        if ((at == list || at[-1] == '|') && (!at[length] || at[length] == '|'))
            return true;
    return false;
}
