#include "daemon/plan/sentence_ends.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "daemon/plan/envelope.h"
#include "lib/alloc.h"
#include "lib/ini.h"
#include "lib/text.h"

#define LONGEST_STEP (365 * 86400.0)
/* No cell may be charged faster, so no hold ends at such a rate. */
#define LARGEST_END_RATE 5.0

bool sentence_refuse(struct error *err, const char *cause, const char *remedy)
{
    error_set(err, ERROR_INPUT, "%s", cause);
    return error_remedy(err, "%s", remedy);
}

bool ends_with(const char *text, const char *end)
{
    size_t length = strlen(text), end_length = strlen(end);

    return length >= end_length && !strcasecmp(text + length - end_length, end);
}

bool ends_with_volts(const char *text)
{
    return ends_with(text, "V") || ends_with(text, "volt") || ends_with(text, "volts");
}

bool sentence_set(double *field, double value, struct error *err)
{
    if (!isnan(*field))
        return sentence_refuse(
            err, "the step gives the same thing twice: it has two end conditions of one kind",
            "Split it into two steps.");
    *field = value;
    return true;
}

bool sentence_read_time(const char *text, double least, double *field, struct error *err)
{
    double seconds;

    return quantity_parse(text, UNIT_SECOND, &seconds, err) &&
           bounds_hold(seconds, least, LONGEST_STEP, UNIT_SECOND, err) &&
           sentence_set(field, seconds, err);
}

static bool read_voltage_limit(const char *text, char comparison, struct step *step,
                               struct error *err)
{
    char natural = step->action == ACTION_CHARGE ? '>' : step->action == ACTION_DISCHARGE ? '<' : 0;
    double value;

    if (!quantity_parse(text, UNIT_VOLT, &value, err))
        return false;
    if (step->action == ACTION_HOLD)
        return sentence_refuse(err, "the voltage of a hold does not change",
                               "End it by current or time: \"until 50 mA\" or \"for 1 hour\".");
    if (!natural && !comparison)
        return sentence_refuse(err, "a rest does not say which way the voltage goes",
                               "Write \"until > 3.3 V\" or \"until < 4.1 V\".");
    if (natural && comparison && comparison != natural)
        return sentence_refuse(err, "the step moves the voltage away from that limit",
                               "Leave out the < or >.");
    bool rises = (natural ? natural : comparison) == '>';
    return sentence_set(rises ? &step->until_above : &step->until_below, value, err);
}

/* The length of "20 %" in "20 % of the capacity"; 0 if the text is no share. */
static size_t share_length(const char *text)
{
    const char *sign = strchr(text, '%'), *word = strcasestr(text, "percent");

    return sign ? (size_t)(sign - text) + 1 : word ? (size_t)(word - text) + strlen("percent") : 0;
}

static bool read_charge(const char *text, double capacity, struct step *step, struct error *err)
{
    char amount[INI_MAX_LINE_BYTES];
    size_t length = share_length(text);
    double value;

    if (step->action == ACTION_REST || step->action == ACTION_SOAK)
        return sentence_refuse(err, "a rest or a soak moves no charge", "End it by time.");
    if (length && text[length] && !ends_with(text, "capacity"))
        return sentence_refuse(err, "the bench knows only the charge that a step has moved",
                               "Write it like \"for 20 % of the capacity\".");
    text_print(amount, sizeof amount, "%.*s", (int)(length ? length : strlen(text)), text);
    return profile_parse_charge(amount, capacity, &value, err) &&
           sentence_set(&step->until_charge, value, err);
}

static bool is_charge(const char *text)
{
    return ends_with(text, "Ah") || share_length(text);
}

/* "45 C" is a temperature, and "0.05 C" a rate at which a hold may end. */
static bool is_temperature(const char *text, const struct step *step, double *degrees)
{
    struct error ignored;
    double rate;

    return quantity_parse(text, UNIT_CELSIUS, degrees, &ignored) &&
           (step->action == ACTION_REST || !quantity_parse_current(text, 1, &rate, &ignored) ||
            (*degrees <= 0 && step->action != ACTION_HOLD) || fabs(*degrees) >= LARGEST_END_RATE);
}

static bool read_temperature_limit(double degrees, char comparison, struct step *step,
                                   struct error *err)
{
    if (step->action == ACTION_REST && !comparison)
        return sentence_refuse(err, "a rest does not say which way the temperature goes",
                               "Write \"until < 30 C\" or \"until > 10 C\".");
    return sentence_set(comparison == '<' ? &step->until_colder : &step->until_hotter, degrees,
                        err);
}

/* Returns '<', '>' or 0, and leaves *text at the value. */
static char read_comparison(const char **text)
{
    static const struct {
        const char *word;
        char sign;
    } words[] = { { "<", '<' }, { ">", '>' }, { "below ", '<' }, { "above ", '>' }, { "=", 0 } };

    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (!strncasecmp(*text, words[i].word, strlen(words[i].word))) {
            *text += strlen(words[i].word);
            *text += strspn(*text, "<>= \t");
            return words[i].sign;
        }
    }
    return 0;
}

bool sentence_read_for(const char *text, double capacity, struct step *step, struct error *err)
{
    return is_charge(text) ? read_charge(text, capacity, step, err)
                           : sentence_read_time(text, step->action == ACTION_SOAK ? 0 : 1,
                                                &step->duration, err);
}

bool sentence_read_until(const char *text, double capacity, struct step *step, struct error *err)
{
    char comparison = read_comparison(&text);
    double value;

    if (step->action == ACTION_SOAK)
        return sentence_refuse(err, "a soak ends when the cell has settled",
                               "Leave out the \"until\".");
    if (ends_with_volts(text))
        return read_voltage_limit(text, comparison, step, err);
    if (is_temperature(text, step, &value))
        return read_temperature_limit(value, comparison, step, err);
    if (share_length(text) && !text[share_length(text)]) {
        error_set(err, ERROR_INPUT,
                  "\"until %.20s\" may mean the charge that is left, or the charge that is moved",
                  text);
        return error_remedy(err,
                            "A step ends on the charge that it has moved. Write it like \"for "
                            "%.20s of the capacity\".",
                            text);
    }
    if (is_charge(text))
        return read_charge(text, capacity, step, err);
    if (!quantity_parse_current(text, capacity, &value, err))
        return error_remedy(err,
                            "A step ends at a voltage, a current, a charge or a temperature: "
                            "\"until 3 V\", \"until 50 mA\", \"until 400 mAh\" or \"until 45 C\".");
    if (step->action != ACTION_HOLD)
        return sentence_refuse(
            err, "the current of this step does not fall",
            "Charge until a voltage, then add a step such as \"Hold at 4.2 V until 50 mA\".");
    /* PyBaMM counts a charging current as negative, so there a taper rises to "> -50 mA". */
    if (comparison == '>')
        value = -value;
    if (value <= 0)
        return sentence_refuse(err, "a hold ends when its current has fallen to a positive value",
                               "Write it as \"until 50 mA\".");
    return sentence_set(&step->until_current, value, err);
}
