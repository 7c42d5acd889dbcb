#include "analysis/export/readable.h"

#include <math.h>
#include <string.h>
#include <time.h>

#include "lib/number.h"
#include "lib/text.h"

enum { MINUTE = 60, HOUR = 3600, DAY = 86400 };

static const struct readable unknown = { "–" };

struct readable_unit readable_time_unit(double longest)
{
    if (longest > 10 * DAY)
        return (struct readable_unit){ 1.0 / DAY, "days" };
    if (longest > 4 * HOUR)
        return (struct readable_unit){ 1.0 / HOUR, "h" };
    if (longest > 4 * MINUTE)
        return (struct readable_unit){ 1.0 / MINUTE, "min" };
    return (struct readable_unit){ 1, "s" };
}

struct readable_unit readable_current_unit(double largest)
{
    if (largest >= 2)
        return (struct readable_unit){ 1, "A" };
    if (largest >= 1e-3 || largest == 0)
        return (struct readable_unit){ 1e3, "mA" };
    return (struct readable_unit){ 1e6, "µA" };
}

struct readable_unit readable_energy_unit(double largest_wh)
{
    if (largest_wh >= 0.2 || largest_wh == 0)
        return (struct readable_unit){ 1, "Wh" };
    return largest_wh >= 2e-4 ? (struct readable_unit){ 1e3, "mWh" }
                              : (struct readable_unit){ 1e6, "µWh" };
}

struct readable readable_number(double value, int decimals)
{
    char digits[NUMBER_SIZE];
    struct readable number;

    if (!number_format(digits, value, decimals))
        return unknown;

    bool negative = *digits == '-';
    text_print(number.text, sizeof number.text, "%s%s", negative ? "−" : "", digits + negative);
    return number;
}

struct readable readable_amount(double value, int decimals, const char *unit)
{
    struct readable number = readable_number(value, decimals), amount;
    int length = (int)strlen(number.text);

    if (strcmp(number.text, unknown.text) == 0)
        return unknown;
    while (decimals > 0 && number.text[length - 1] == '0')
        length--;
    length -= number.text[length - 1] == '.';
    text_print(amount.text, sizeof amount.text, "%.*s %s", length, number.text, unit);
    return amount;
}

struct readable readable_current(double amperes)
{
    struct readable_unit unit = readable_current_unit(fabs(amperes));
    double value = amperes * unit.factor;

    return readable_amount(value, readable_decimals(fabs(value)) - 1, unit.name);
}

struct readable readable_duration(double seconds)
{
    struct readable duration;

    if (!(seconds >= MINUTE && seconds < 1e15))
        return readable_amount(seconds, 1, "s");

    /* To the nearest of the smaller unit that is shown. */
    int least = seconds >= DAY ? HOUR : seconds >= HOUR ? MINUTE : 1;
    long long whole = llround(seconds / least) * least;
    if (whole >= DAY)
        text_print(duration.text, sizeof duration.text, "%lld d %lld h", whole / DAY,
                   whole % DAY / HOUR);
    else if (whole >= HOUR)
        text_print(duration.text, sizeof duration.text, "%lld h %lld min", whole / HOUR,
                   whole % HOUR / MINUTE);
    else
        text_print(duration.text, sizeof duration.text, "%lld min %lld s", whole / MINUTE,
                   whole % MINUTE);
    return duration;
}

struct readable readable_date(double unix_time)
{
    struct readable date;
    struct tm parts;

    if (!(fabs(unix_time) < 1e12) || !gmtime_r(&(time_t){ (time_t)unix_time }, &parts))
        return unknown;
    strftime(date.text, sizeof date.text, "%Y-%m-%d %H:%M UTC", &parts);
    return date;
}

int readable_decimals(double mah)
{
    if (mah > 0 && mah < 0.1)
        return (int)fmin(3 - floor(log10(mah)), 9);
    return mah >= 100 ? 1 : mah >= 10 ? 2 : 3;
}
