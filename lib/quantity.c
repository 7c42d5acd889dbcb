#include "lib/quantity.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "lib/alloc.h"
#include "lib/encoding.h"
#include "lib/number.h"
#include "lib/text.h"

enum { TEXT_SIZE = 1024, ITEM_SIZE = 80 };

#define DAY 86400.0

static const struct {
    const char *noun, *symbol, *usual;
    bool takes_prefix;
} units[] = {
    [UNIT_VOLT] = { "a voltage", "V", "V or mV", true },
    [UNIT_AMPERE] = { "a current", "A", "mA or A", true },
    [UNIT_AMPERE_HOUR] = { "a charge", "Ah", "mAh or Ah", true },
    [UNIT_OHM] = { "a resistance", "Ohm", "mOhm, Ohm, kOhm or MOhm", true },
    [UNIT_CELSIUS] = { "a temperature", "°C", "C or °C", false },
    [UNIT_SECOND] = { "a time", "s", "s, min, h or days", false },
    [UNIT_FRACTION] = { "a percentage", "%", "%", false },
    [UNIT_NONE] = { "a plain number", "", "", false },
    [UNIT_WATT] = { "a power", "W", "mW or W", true },
};

/* Matched without regard to case or spaces. */
static const struct {
    enum unit unit;
    double scale;
    const char *names;
} spellings[] = {
    { UNIT_VOLT, 1, "v volt volts vdc" },
    { UNIT_AMPERE, 1, "a amp amps ampere amperes" },
    { UNIT_AMPERE_HOUR, 1, "ah ahr a.h a·h a-h" },
    { UNIT_WATT, 1, "w watt watts" },
    { UNIT_OHM, 1, "ohm ohms \u03A9 \u2126" },
    { UNIT_CELSIUS, 1, "c °c ºc ˚c ℃ oc degc degreesc celsius degreescelsius" },
    { UNIT_SECOND, 1e-3, "ms msec millisecond milliseconds" },
    { UNIT_SECOND, 1, "s sec secs second seconds" },
    { UNIT_SECOND, 60, "m min mins minute minutes" },
    { UNIT_SECOND, 3600, "h hr hrs hour hours" },
    { UNIT_SECOND, DAY, "d day days" },
    { UNIT_SECOND, 7 * DAY, "week weeks" },
    { UNIT_SECOND, 365.25 / 12 * DAY, "month months" },
    { UNIT_SECOND, 365.25 * DAY, "y yr year years" },
    { UNIT_FRACTION, 1e-2, "% percent" },
};

static bool is_among(const char *word, const char *names)
{
    size_t length = strlen(word);

    while (*names) {
        size_t name_length = strcspn(names, " ");
        if (name_length == length && !strncasecmp(names, word, length))
            return true;
        names += name_length + (names[name_length] == ' ');
    }
    return false;
}

/* Both return 0 for a word that is not that unit. */
static double bare_scale(const char *word, enum unit unit)
{
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        if (spellings[i].unit == unit && is_among(word, spellings[i].names))
            return spellings[i].scale;
    return 0;
}

static double unit_scale(const char *word, enum unit unit)
{
    static const struct {
        const char *name;
        double scale;
    } prefixes[] = {
        { "", 1 },     { "m", 1e-3 },      { "milli", 1e-3 },  { "micro", 1e-6 },
        { "u", 1e-6 }, { "\u00B5", 1e-6 }, { "\u03BC", 1e-6 }, { "n", 1e-9 },
        { "k", 1e3 },  { "kilo", 1e3 },    { "meg", 1e6 },     { "mega", 1e6 },
    };

    /* Only a resistance can be in millions, so "MAH" is safely mAh. */
    if (unit == UNIT_OHM && word[0] == 'M' && bare_scale(word + 1, unit))
        return 1e6;
    for (size_t i = 0; i < (units[unit].takes_prefix ? COUNT_OF(prefixes) : 1); i++) {
        size_t length = strlen(prefixes[i].name);
        if (!strncasecmp(word, prefixes[i].name, length) && bare_scale(word + length, unit))
            return prefixes[i].scale * bare_scale(word + length, unit);
    }
    return 0;
}

static size_t count_digits(const char *text)
{
    return strspn(text, "0123456789");
}

static const char *skip_spaces(const char *text)
{
    return text + strspn(text, " \t");
}

/* Whether the number begins like "1,000", with that separator. */
static bool looks_grouped(const char *text, char separator)
{
    text += *text == '-' || *text == '+';
    size_t whole = count_digits(text);
    return whole >= 1 && whole <= 3 && *text != '0' && text[whole] == separator &&
           count_digits(text + whole + 1) == 3;
}

static bool refuse_grouped(const char *text, char separator, struct error *err)
{
    int before = (int)(strchr(text, separator) - text), decimals = 3;
    const char *after = text + before + 1;

    while (decimals && after[decimals - 1] == '0')
        decimals--;
    error_set(err, ERROR_INPUT, "\"%s\" is ambiguous: the %s may mark thousands or decimals", text,
              separator == ',' ? "comma" : "point");
    return error_remedy(err, "Write \"%.*s%s\" or \"%.*s%s%.*s%s\".", before, text, after, before,
                        text, decimals ? "." : "", decimals, after, after + 3);
}

/* Reads a number with a decimal point or comma. Returns what follows it, or NULL. */
static const char *scan_number(const char *text, double *value, struct error *err)
{
    const char *digits = text + (*text == '-' || *text == '+');
    char point = digits[count_digits(digits)] == ',' ? ',' : '.';

    if (looks_grouped(text, ',')) {
        refuse_grouped(text, ',', err);
        return NULL;
    }
    const char *rest = number_scan(text, text + strlen(text), point, value);
    if (!rest) {
        error_set(err, ERROR_INPUT, *text ? "\"%s\" is not a number" : "the value is missing%s",
                  text);
        error_remedy(err, "Write the number in digits, before any unit.");
    }
    return rest;
}

static bool refuse_unit(const char *text, const char *word, enum unit unit, struct error *err)
{
    if (unit == UNIT_NONE) {
        error_set(err, ERROR_INPUT, "\"%s\" is not a plain number", text);
        return error_remedy(err, "Write the number alone.");
    }
    if (!*word)
        error_set(err, ERROR_INPUT, "\"%s\" has no unit", text);
    else
        error_set(err, ERROR_INPUT, "\"%s\" is not %s", text, units[unit].noun);
    return error_remedy(err, "Write one number followed by %s.", units[unit].usual);
}

/* Copies the unit that begins at text, without its spaces, and returns what follows. */
static const char *scan_unit(const char *text, char word[ITEM_SIZE])
{
    size_t length = 0;

    for (; *text && !isdigit((unsigned char)*text) && length < ITEM_SIZE - 1; text++)
        if (!isblank((unsigned char)*text))
            word[length++] = *text;
    word[length] = '\0';
    return text;
}

/* A time may have several terms: "1 h 30 min". */
static bool parse_terms(const char *text, enum unit unit, double *value, struct error *err)
{
    double sum = 0, last_scale = INFINITY;
    const char *at = text;

    do {
        char word[ITEM_SIZE];
        double number;
        if (!(at = scan_number(at, &number, err)))
            return false;
        at = scan_unit(at, word);
        double scale = unit == UNIT_NONE ? !*word : unit_scale(word, unit);
        if (!scale || scale >= last_scale || (*at && (unit != UNIT_SECOND || *text == '-')))
            return refuse_unit(text, *at ? at : word, unit, err);
        if (unit == UNIT_AMPERE_HOUR && scale == 1e-3 && looks_grouped(text, '.'))
            return refuse_grouped(text, '.', err);
        /* Dividing makes "900 mA" the very same double as "0.9 A". */
        sum += scale < 1 ? number / round(1 / scale) : number * scale;
        last_scale = scale;
    } while (*at);
    if (fabs(sum) > 1e15)
        return error_set(err, ERROR_INPUT, "\"%s\" is too large", text);
    *value = sum;
    return true;
}

/* "C/2", "0.5C" or "C". False if the text is something else. */
static bool parse_rate(const char *text, double *rate)
{
    struct error ignored;
    double divisor = 1;
    const char *at = text;

    *rate = 1;
    if (toupper((unsigned char)*at) != 'C' && !(at = scan_number(at, rate, &ignored)))
        return false;
    at = skip_spaces(at);
    if (*at == 'm' && at[1] == 'C') {
        *rate /= 1000;
        at++;
    }
    if (toupper((unsigned char)*at) != 'C')
        return false;
    at = skip_spaces(at + 1);
    if (*at == '/' && !(at = scan_number(skip_spaces(at + 1), &divisor, &ignored)))
        return false;
    if (*at || divisor <= 0)
        return false;
    *rate /= divisor;
    return fabs(*rate) < 1e9;
}

/* A trimmed copy in plain characters. */
static bool tidy(const char *text, char *out, size_t size, struct error *err)
{
    size_t length = strlen(text);

    if (length >= size)
        return error_set(err, ERROR_INPUT, "\"%.30s...\" is too long", text);
    memcpy(out, text, length + 1);
    encoding_make_plain(out);
    const char *start = skip_spaces(out);
    length = strlen(start);
    while (length && isspace((unsigned char)start[length - 1]))
        length--;
    memmove(out, start, length);
    out[length] = '\0';
    return true;
}

static bool parse_item(const char *text, enum unit unit, double capacity, double *value,
                       struct error *err)
{
    char item[ITEM_SIZE] = "";
    double rate;

    if (!tidy(text, item, sizeof item, err))
        return false;
    if (looks_grouped(item, ' ')) {
        char *space = strchr(item, ' ');
        memmove(space, space + 1, strlen(space));
    }
    if (unit == UNIT_AMPERE && !isnan(capacity) && parse_rate(item, &rate)) {
        *value = rate * capacity;
        return true;
    }
    return parse_terms(item, unit, value, err);
}

bool quantity_parse(const char *text, enum unit unit, double *value, struct error *err)
{
    return parse_item(text, unit, NAN, value, err);
}

bool quantity_parse_current(const char *text, double capacity, double *value, struct error *err)
{
    return parse_item(text, UNIT_AMPERE, capacity, value, err);
}

/* The unit of a list's item: all that follows its number. */
static const char *unit_of(const char *item)
{
    return item + strspn(item, " \t+-.,0123456789");
}

/* Ends each item with a zero and returns their number. A comma between digits is a decimal comma
 * ("0,2 A, 0,1 A") unless one number would then have several ("40,30,20 C"). */
static size_t split_list(char *list)
{
    size_t count = 1;

    for (char *at = list; *at;) {
        size_t run = strspn(at, "+-.,0123456789"), commas = 0;
        for (size_t i = 1; i + 1 < run; i++)
            commas += at[i] == ',';
        for (size_t i = 0; i < (run ? run : 1); i++) {
            bool inner =
                i && isdigit((unsigned char)at[i - 1]) && isdigit((unsigned char)at[i + 1]);
            if (at[i] == ';' || (at[i] == ',' && (!inner || commas > 1))) {
                at[i] = '\0';
                count++;
            }
        }
        at += run ? run : 1;
    }
    return count;
}

size_t quantity_parse_list(const char *text, enum unit unit, double capacity, double *values,
                           size_t most, struct error *err)
{
    char list[TEXT_SIZE] = "";

    if (!tidy(text, list, sizeof list, err))
        return 0;
    size_t length = strlen(list);
    if (length && list[length - 1] == ',')
        list[length - 1] = '\0';
    size_t count = split_list(list);
    if (count > most)
        return error_set(err, ERROR_INPUT, "the list has more than %zu values", most);

    const char *last = list, *item = list;
    bool shared = true; /* only the last item has a unit, which then serves them all */
    for (size_t i = 1; i < count; i++, last += strlen(last) + 1)
        shared = shared && !*unit_of(last);
    for (size_t i = 0; i < count; i++, item += strlen(item) + 1) {
        char whole[2 * TEXT_SIZE];
        if ((shared && strchr(item, ',')) || looks_grouped(skip_spaces(item), ' ')) {
            error_set(err, ERROR_INPUT, "\"%s\" may be one value or two", skip_spaces(item));
            return error_remedy(err, "Put a comma and a space between values, and write "
                                     "decimals with a point.");
        }
        text_print(whole, sizeof whole, "%s%s", item, shared && item != last ? unit_of(last) : "");
        if (!parse_item(whole, unit, capacity, &values[i], err))
            return 0;
    }
    return count;
}

/* The unit in which a person would give that size, and how many base units it holds. */
static const char *readable_unit(double size, enum unit unit, double *scale)
{
    static const struct {
        enum unit unit;
        double from, scale;
        const char *name;
    } steps[] = {
        { UNIT_VOLT, 0.5, 1, "V" },           { UNIT_VOLT, 0, 1e-3, "mV" },
        { UNIT_AMPERE, 1, 1, "A" },           { UNIT_AMPERE, 1e-3, 1e-3, "mA" },
        { UNIT_AMPERE, 0, 1e-6, "µA" },       { UNIT_AMPERE_HOUR, 10, 1, "Ah" },
        { UNIT_AMPERE_HOUR, 0, 1e-3, "mAh" }, { UNIT_OHM, 1e6, 1e6, "MOhm" },
        { UNIT_OHM, 1e3, 1e3, "kOhm" },       { UNIT_OHM, 1, 1, "Ohm" },
        { UNIT_OHM, 0, 1e-3, "mOhm" },        { UNIT_SECOND, 2 * DAY, DAY, "days" },
        { UNIT_SECOND, 3600, 3600, "h" },     { UNIT_SECOND, 120, 60, "min" },
        { UNIT_FRACTION, 0, 1e-2, "%" },
    };

    for (size_t i = 0; i < COUNT_OF(steps) && size > 0; i++) {
        if (steps[i].unit == unit && size >= steps[i].from * (1 - 1e-9)) {
            *scale = steps[i].scale;
            return steps[i].name;
        }
    }
    *scale = 1;
    return units[unit].symbol;
}

struct quantity_text quantity_format(double value, enum unit unit)
{
    struct quantity_text out;
    char digits[NUMBER_SIZE];
    double scale;
    const char *name = readable_unit(fabs(value), unit, &scale);
    double size = fabs(value / scale);
    int decimals = size >= 1000 ? 0 : size >= 100 ? 1 : size >= 10 ? 2 : size >= 0.1 ? 3 : 6;

    if (unit == UNIT_SECOND && scale > 1)
        decimals = size >= 10 ? 1 : 2;
    size_t length = number_format(digits, value / scale, decimals);
    while (length && decimals && digits[length - 1] == '0')
        length--;
    if (length && digits[length - 1] == '.')
        length--;
    digits[length] = '\0';
    text_print(out.text, sizeof out.text, "%s%s%s", length ? digits : "?", *name ? " " : "", name);
    return out;
}
