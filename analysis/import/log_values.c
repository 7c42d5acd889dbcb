#include "analysis/import/log_values.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <time.h>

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
        { "\uFFFDA", "ua" }, { "?A", "ua" }, { "\uFFFD", "" }, { "µ", "u" }, { "μ", "u" },
        { "°", "" },         { "º", "" },    { "Â", "" },      { "℃", "c" }, { "℉", "f" },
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
    static const char *const words[] = {
        "", "-", "--", "n/a", "#n/a", "na", "nan", "null", "none"
    };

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

/* The scanners below take from the front of a span, and leave it alone when they fail. */

static bool take(struct span *rest, const char *any_of)
{
    if (rest->start == rest->end || !*rest->start || !strchr(any_of, *rest->start))
        return false;
    rest->start++;
    return true;
}

static void take_all(struct span *rest, const char *any_of)
{
    while (take(rest, any_of))
        continue;
}

/* Returns the count of digits. */
static int take_integer(struct span *rest, int *value)
{
    int digits = 0;

    for (*value = 0; digits < 8 && rest->start < rest->end && is_digit(*rest->start); digits++)
        *value = *value * 10 + (*rest->start++ - '0');
    return digits;
}

static bool take_month_name(struct span *rest, int *month)
{
    static const char names[] = "janfebmaraprmayjunjulaugsepoctnovdec";

    for (size_t i = 0; i < 12 && span_length(*rest) >= 3; i++) {
        if (strncasecmp(rest->start, names + 3 * i, 3) == 0) {
            while (rest->start < rest->end && isalpha((unsigned char)*rest->start))
                rest->start++;
            *month = (int)i + 1;
            return true;
        }
    }
    return false;
}

/* H:MM:SS.f with or without AM or PM. Without seconds it could as well be MM:SS, and is taken only
 * where it must be a time of day. */
static bool take_time(struct span *rest, bool of_day, struct stamp *stamp)
{
    int hours, minutes;
    double seconds = 0;

    if (!take_integer(rest, &hours) || !take(rest, ":") || !take_integer(rest, &minutes))
        return false;

    bool has_seconds = take(rest, ":");
    if (has_seconds) {
        char point = memchr(rest->start, ',', span_length(*rest)) ? ',' : '.';
        const char *after = number_scan(rest->start, rest->end, point, &seconds);
        if (!after)
            return false;
        rest->start = after;
    }
    take_all(rest, " ");

    bool pm = take(rest, "Pp"), meridiem = pm || take(rest, "Aa");
    if (meridiem) {
        take_all(rest, ".Mm");
        if (hours > 12)
            return false;
        hours = hours % 12 + (pm ? 12 : 0);
    }
    stamp->kind = meridiem ? STAMP_MERIDIEM : hours < 24 ? STAMP_CLOCK : STAMP_DURATION;
    stamp->value = hours * 3600.0 + minutes * 60.0 + seconds;
    return (has_seconds || meridiem || of_day) && minutes < 60 && seconds >= 0 && seconds < 61;
}

static double midnight(int year, int month, int day)
{
    struct tm date = { .tm_year = year < 70    ? year + 100
                                  : year < 100 ? year
                                               : year - 1900,
                       .tm_mon = month - 1,
                       .tm_mday = day };

    if (month < 1 || month > 12 || day < 1 || day > 31 || year > 9999)
        return NAN;
    return (double)timegm(&date);
}

static bool take_date(struct span *rest, double *month_first, double *day_first)
{
    int first, second, third;
    int digits = take_integer(rest, &first);
    bool dotted = take(rest, ".");

    if (!digits || (!dotted && !take(rest, "/- ")))
        return false;

    bool named = take_month_name(rest, &second);
    if ((!named && !take_integer(rest, &second)) || !take(rest, "/-. ") ||
        !take_integer(rest, &third))
        return false;
    *day_first = digits == 4 ? midnight(first, second, third) : midnight(third, second, first);
    *month_first = digits == 4 || named || dotted ? *day_first : midnight(third, first, second);
    return !isnan(*day_first) || !isnan(*month_first);
}

/* Z or +01:00, as seconds ahead of UTC. */
static bool take_zone(struct span *rest, double *ahead)
{
    int hours, minutes = 0;

    if (take(rest, "Z"))
        return true;

    bool behind = take(rest, "-");
    if (!behind && !take(rest, "+"))
        return false;
    if (take_integer(rest, &hours) == 4) {
        minutes = hours % 100;
        hours /= 100;
    } else if (take(rest, ":")) {
        take_integer(rest, &minutes);
    }
    *ahead = (behind ? -60.0 : 60.0) * (hours * 60.0 + minutes);
    return true;
}

static bool date_and_time(struct span rest, struct stamp *stamp)
{
    double month_first, day_first, ahead = 0;

    if (!take_date(&rest, &month_first, &day_first))
        return false;
    take_all(&rest, " ,T");
    if (!take_time(&rest, true, stamp))
        return false;
    stamp->kind = STAMP_DATE;
    stamp->utc = take_zone(&rest, &ahead);
    stamp->day_first = day_first + stamp->value - ahead;
    stamp->value += month_first - ahead;
    return rest.start == rest.end;
}

static bool days_and_time(struct span rest, struct stamp *stamp)
{
    struct span after_days = rest;
    int days;
    bool has_days = take_integer(&after_days, &days);

    take_all(&after_days, " ");
    has_days = has_days && take(&after_days, "d");
    if (has_days) {
        take_all(&after_days, "ays, ");
        rest = after_days;
    }
    if (!take_time(&rest, false, stamp) || rest.start != rest.end)
        return false;
    if (has_days) {
        stamp->kind = STAMP_DURATION;
        stamp->value += days * 86400.0;
    }
    return true;
}

static bool plain_stamp(struct span field, struct stamp *stamp)
{
    return days_and_time(field, stamp) || date_and_time(field, stamp);
}

bool span_stamp(struct span field, char point, struct stamp *stamp)
{
    *stamp = (struct stamp){ .kind = STAMP_NUMBER };
    if (memchr(field.start, ':', span_length(field)) && plain_stamp(span_trim(field), stamp))
        return true;
    stamp->kind = STAMP_NUMBER;
    if (span_number(field, point, &stamp->value))
        return !isnan(stamp->value);

    /* Newer systems put a narrow no-break space before AM and PM. */
    struct short_text copy = span_text(field);
    return plain_stamp((struct span){ copy.text, strchr(copy.text, '\0') }, stamp);
}
