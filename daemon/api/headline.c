#include "daemon/api/headline.h"

#include <math.h>
#include <string.h>

#include "analysis/export/readable.h"
#include "lib/json.h"
#include "lib/text.h"

#define ROOM_TEMPERATURE 25.0

static PRINTF_LIKE(2) void add(struct headline *headline, const char *format, ...)
{
    size_t used = strlen(headline->text);
    va_list args;

    va_start(args, format);
    text_vprint(headline->text + used, sizeof headline->text - used, format, args);
    va_end(args);
}

static void add_capacity(struct headline *headline, double mah, double temperature)
{
    headline->capacity = mah;
    add(headline, "%s", readable_amount(mah, mah < 100 ? readable_decimals(mah) : 0, "mAh").text);
    if (isfinite(temperature))
        add(headline, " at %s", readable_amount(temperature, 0, "°C").text);
}

static bool is_nearer_room(double temperature, double best)
{
    return !(fabs(temperature - ROOM_TEMPERATURE) >= fabs(best - ROOM_TEMPERATURE));
}

static bool describe_tables(struct headline *headline, const json_t *result)
{
    const json_t *tables = json_object_get(result, "tables");
    const json_t *temperatures = json_object_get(tables, "temperatures_c");
    double mah = NAN, at = NAN;

    for (size_t i = 0; i < json_array_size(temperatures); i++) {
        double span = number_at(json_object_get(tables, "full_mah"), i) -
                      number_at(json_object_get(tables, "active_empty_mah"), i);

        if (isfinite(span) && is_nearer_room(number_at(temperatures, i), at)) {
            mah = span;
            at = number_at(temperatures, i);
        }
    }
    if (isfinite(mah))
        add_capacity(headline, mah, at);
    return isfinite(mah);
}

static bool describe_curves(struct headline *headline, const json_t *result)
{
    const json_t *curves = json_object_get(result, "ocv"), *best = NULL, *curve;
    size_t i;

    json_array_foreach (curves, i, curve)
        if (is_nearer_room(number_in(curve, "temperature_c"), number_in(best, "temperature_c")))
            best = curve;
    if (best)
        add_capacity(headline, number_in(best, "capacity_mah"), number_in(best, "temperature_c"));
    return best != NULL;
}

static bool describe_pulse(struct headline *headline, const json_t *result)
{
    const json_t *pulse = json_object_get(result, "pulse");

    if (json_is_object(pulse))
        add(headline, "%s under load", readable_amount(number_in(pulse, "loaded_v"), 3, "V").text);
    return json_is_object(pulse);
}

static void describe_cycles(struct headline *headline, const json_t *result)
{
    const json_t *cycles = json_object_get(result, "cycles");

    for (size_t i = json_array_size(cycles); i-- > 0;) {
        const json_t *cycle = json_array_get(cycles, i);

        if (!(number_in(cycle, "discharged_mah") > 0) ||
            json_is_true(json_object_get(cycle, "partial")))
            continue;
        add_capacity(headline, number_in(cycle, "discharged_mah"),
                     number_in(cycle, "temperature_c"));
        if (number_in(cycle, "cycle") > 1)
            add(headline, " in cycle %.0f", number_in(cycle, "cycle"));
        return;
    }
}

static void add_word(struct headline *headline, const char *word)
{
    add(headline, "%s%s", *headline->text ? ", " : "", word);
}

static void add_verdicts(struct headline *headline, const json_t *result)
{
    const json_t *verified = json_object_get(json_object_get(result, "verification"), "passed");
    const char *verdict = string_in(json_object_get(result, "verdict"), "result");

    if (json_is_boolean(verified))
        add_word(headline, json_is_true(verified) ? "verified" : "verification FAILED");
    if (strcmp(verdict, "pass") == 0)
        add_word(headline, "pass");
    if (strcmp(verdict, "fail") == 0)
        add_word(headline, "FAIL");
    if (json_array_size(json_object_get(result, "doubts")))
        add_word(headline, "doubtful");
}

bool headline_read(struct store_reader *reader, int64_t run, struct headline *headline,
                   struct error *err)
{
    json_t *result = store_read_result_digest(reader, run, err);

    *headline = (struct headline){ .capacity = NAN };
    if (!result)
        return false;
    if (!describe_tables(headline, result) && !describe_curves(headline, result) &&
        !describe_pulse(headline, result))
        describe_cycles(headline, result);
    add_verdicts(headline, result);
    json_decref(result);
    return true;
}
