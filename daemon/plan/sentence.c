#include "daemon/plan/sentence.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "daemon/plan/builder.h"
#include "daemon/plan/envelope.h"
#include "daemon/plan/sentence_ends.h"
#include "daemon/plan/sentence_slips.h"
#include "lib/alloc.h"
#include "lib/ini.h"
#include "lib/spelling.h"
#include "lib/text.h"

/* Of a repeat that names only a share of the capacity. */
enum { USUAL_MOST_CYCLES = 2000 };

/* A sentence is a verb and then clauses, each a keyword and what follows up to the next. */
enum keyword {
    KEYWORD_AT,
    KEYWORD_TO,
    KEYWORD_FOR,
    KEYWORD_UNTIL,
    KEYWORD_OR,
    KEYWORD_THROUGH,
    KEYWORD_NONE
};

static const char *const keywords[] = { "at", "to", "for", "until", "or", "through" };

static enum keyword keyword_at(const char *text)
{
    for (size_t i = 0; i < COUNT_OF(keywords); i++) {
        size_t length = strlen(keywords[i]);
        if (!strncasecmp(text, keywords[i], length) && !isalpha((unsigned char)text[length]))
            return (enum keyword)i;
    }
    return KEYWORD_NONE;
}

/* Copies the words before the next keyword, and returns that keyword or the end. */
static const char *take_words(const char *text, char *out, size_t size)
{
    const char *start = text + strspn(text, " \t"), *next = start, *end = start;

    while (*next && keyword_at(next) == KEYWORD_NONE) {
        end = next + strcspn(next, " \t");
        next = end + strspn(end, " \t");
    }
    text_print(out, size, "%.*s", (int)(end - start), start);
    return next;
}

static bool read_following(double value, enum unit unit, struct step *step, struct error *err)
{
    if (step->action == ACTION_HOLD || (unit == UNIT_OHM && step->action != ACTION_DISCHARGE))
        return sentence_refuse(err, "a hold takes a voltage, and a charge a current or a power",
                               "Write it like \"Charge at 2 W\" or \"Discharge at 10 Ohm\".");
    if (!(value > 0))
        return sentence_refuse(
            err, "the value must be above zero",
            "Leave out the + or - sign. The word Charge or Discharge gives the direction.");
    return sentence_set(unit == UNIT_WATT ? &step->power : &step->resistance, value, err);
}

/* As in PyBaMM, the unit picks the mode: "Charge at 4.2 V" is a hold. */
static bool read_amount(const char *text, double capacity, struct step *step, struct error *err)
{
    struct error ignored;
    double value;

    if (step->action == ACTION_REST)
        return sentence_refuse(err, "a rest has no \"at\"",
                               "For a temperature, put a step such as \"Soak at 25 C\" before it.");
    if (step->action == ACTION_SOAK)
        return quantity_parse(text, UNIT_CELSIUS, &value, err) &&
               sentence_set(&step->temperature, value, err);
    if (quantity_parse(text, UNIT_WATT, &value, &ignored))
        return read_following(value, UNIT_WATT, step, err);
    if (quantity_parse(text, UNIT_OHM, &value, &ignored))
        return read_following(value, UNIT_OHM, step, err);
    if (strstr(text, "°") || ends_with(text, "oC"))
        return sentence_refuse(err, "a temperature needs a step of its own",
                               "Put a step such as \"Soak at 25 C\" before this one.");
    if (step->action == ACTION_DISCHARGE && ends_with_volts(text))
        return sentence_refuse(err, "the bench cannot discharge at a constant voltage",
                               "Discharge until that voltage, at smaller and smaller currents.");
    if (step->action == ACTION_HOLD || ends_with_volts(text)) {
        step->action = ACTION_HOLD;
        return quantity_parse(text, UNIT_VOLT, &value, err) &&
               sentence_set(&step->voltage, value, err);
    }
    return quantity_parse_current(text, capacity, &value, err) &&
           sentence_set(&step->current, value, err);
}

/* Takes "(15 s period)" off the end. */
static bool cut_period(char *text, struct step *step, struct error *err)
{
    char *open = strchr(text, '(');

    if (!open)
        return true;
    if (!ends_with(open, "period)"))
        return sentence_refuse(err, "only a recording period can be in brackets, at the end",
                               "Write it as \"(15 s period)\".");
    open[strlen(open) - strlen("period)")] = '\0';
    *open = '\0';
    return sentence_read_time(open + 1, 1, &step->sample_interval, err);
}

static bool read_clauses(const char *text, double capacity, struct step *step, struct error *err)
{
    while (*text) {
        char words[INI_MAX_LINE_BYTES];
        enum keyword keyword = keyword_at(text);
        bool ok = true;

        text = take_words(text + strlen(keywords[keyword]), words, sizeof words);
        if (keyword == KEYWORD_AT || keyword == KEYWORD_THROUGH ||
            (keyword == KEYWORD_TO && step->action == ACTION_SOAK))
            ok = read_amount(words, capacity, step, err);
        else if (keyword == KEYWORD_FOR)
            ok = sentence_read_for(words, capacity, step, err);
        else if (keyword != KEYWORD_OR || *words || !*text)
            ok = sentence_read_until(words, capacity, step, err);
        if (!ok)
            return false;
    }
    return true;
}

static bool check_complete(const struct step *step, struct error *err)
{
    if (!isnan(step->current) + !isnan(step->power) + !isnan(step->resistance) +
                !isnan(step->voltage) >
            1 &&
        !(step->action == ACTION_HOLD && isnan(step->power) && isnan(step->resistance)))
        return sentence_refuse(err, "the step has more than one \"at\"", "Keep one of them.");
    if (step->action != ACTION_REST && isnan(step->current) && isnan(step->voltage) &&
        isnan(step->temperature) && isnan(step->power) && isnan(step->resistance))
        return sentence_refuse(
            err, "the step has no \"at\"",
            "Write it like \"Discharge at 350 mA until 3 V\" or \"Soak at 25 C\".");
    if (step->action != ACTION_SOAK && isnan(step->duration) && isnan(step->until_above) &&
        isnan(step->until_below) && isnan(step->until_current) && isnan(step->until_charge) &&
        isnan(step->until_hotter) && isnan(step->until_colder))
        return sentence_refuse(err, "the step never ends",
                               "Add \"for\" and a time, or \"until\" and a limit.");
    return true;
}

/* "80 %", with any words around it: "the capacity is below 80 % of the first cycle's". */
static bool read_retention(const char *text, struct sentence *sentence, struct error *err)
{
    const char *number = text + strcspn(text, "0123456789"), *sign = strchr(number, '%');
    char share[INI_MAX_LINE_BYTES];

    if (!sign || strcasestr(text, "rat") || strcasestr(text, "nominal") ||
        strpbrk(sign, "0123456789"))
        return sentence_refuse(
            err, "a repeat can end only on a share of its first cycle's capacity",
            "Write it like \"Repeat 500 times or until 80 % of the first capacity\".");
    text_print(share, sizeof share, "%.*s", (int)(sign + 1 - number), number);
    return quantity_parse(share, UNIT_FRACTION, &sentence->step.until_retention, err) &&
           bounds_hold(sentence->step.until_retention, 0.3, 0.999, UNIT_FRACTION, err);
}

static bool read_repeat(const char *text, struct sentence *sentence, struct error *err)
{
    const char *until = strcasestr(text, "until ");
    char count[INI_MAX_LINE_BYTES];

    sentence->kind = SENTENCE_REPEAT;
    if (until && !read_retention(until, sentence, err))
        return false;

    const char *next = take_words(text, count, sizeof count);
    size_t length = strspn(count, "0123456789");
    const char *rest = count + length + strspn(count + length, " \t");

    sentence->times = until && !*count ? USUAL_MOST_CYCLES : 0;
    for (size_t i = 0; i < length && sentence->times <= PLAN_MAX_STEPS; i++)
        sentence->times = 10 * sentence->times + (count[i] - '0');
    if (!sentence->times || (*next && !until) ||
        (*rest && strcasecmp(rest, "times") != 0 && strcasecmp(rest, "time") != 0))
        return sentence_refuse(err, "a repeat needs a whole number from 1",
                               "Write \"Repeat 100 times\", then the steps, then \"End\".");
    return true;
}

static bool read_verb(const char *verb, struct step *step, struct error *err)
{
    static const char *const suggestions[] = { "Charge",      "Discharge", "Hold", "Rest", "Soak",
                                               "Synchronize", "Repeat",    "End",  NULL };
    static const struct {
        const char *verb;
        enum action action;
    } verbs[] = {
        { "charge", ACTION_CHARGE },    { "discharge", ACTION_DISCHARGE },
        { "hold", ACTION_HOLD },        { "rest", ACTION_REST },
        { "soak", ACTION_SOAK },        { "chamber", ACTION_SOAK },
        { "set chamber", ACTION_SOAK }, { "set temperature", ACTION_SOAK },
    };

    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        if (!strcasecmp(verb, verbs[i].verb)) {
            step->action = verbs[i].action;
            return true;
        }
    }
    error_set(err, ERROR_INPUT, "a step cannot begin with \"%.40s\"", verb);
    if (strchr(verb, ' '))
        return error_remedy(err,
                            "Write it like \"Discharge at 350 mA until 3 V\" or \"Rest for 1 h\".");
    return spelling_suggest(err, verb, suggestions);
}

static bool is_synchronization(const char *line)
{
    const char *rest = line + strcspn(line, " ");

    return (!strncasecmp(line, "synchronize", strlen("synchronize")) ||
            !strncasecmp(line, "synchronise", strlen("synchronise"))) &&
           (!*rest || !strcasecmp(rest, " the count"));
}

bool sentence_parse(const char *text, double capacity, struct sentence *sentence, struct error *err)
{
    char line[INI_MAX_LINE_BYTES], verb[INI_MAX_LINE_BYTES];
    size_t length = strlen(text);

    /* A line pasted from a Python list has quotes and a comma. */
    while (length && strchr(",.: ", text[length - 1]))
        length--;
    text_print(verb, sizeof verb, "%.*s", (int)length, text);
    ini_unquote(verb, line, sizeof line);

    *sentence = (struct sentence){ SENTENCE_STEP, 0, step_blank(ACTION_UNKNOWN) };
    if (!strcasecmp(line, "end") || !strcasecmp(line, "end repeat")) {
        sentence->kind = SENTENCE_END;
        return true;
    }
    if (!strncasecmp(line, "repeat", strlen("repeat")))
        return read_repeat(line + strlen("repeat"), sentence, err);
    if (is_synchronization(line)) {
        sentence->step.action = ACTION_SYNCHRONIZE;
        return true;
    }
    if (!strncasecmp(line, "run ", strlen("run ")))
        return sentence_refuse(err, "the bench cannot run a drive cycle",
                               "Write it as timed steps.");
    if (!cut_period(line, &sentence->step, err))
        return false;

    const char *clauses = take_words(line, verb, sizeof verb);
    return (read_verb(verb, &sentence->step, err) &&
            read_clauses(clauses, capacity, &sentence->step, err) &&
            check_complete(&sentence->step, err)) ||
           sentence_explain(line, err);
}
