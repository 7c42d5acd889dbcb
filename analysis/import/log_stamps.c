#include "analysis/import/log_stamps.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>

#include "analysis/import/log_dialects.h"
#include "lib/number.h"

static const double hour = 3600, day = 86400;

/* Unix times from 1989 to 2096, and a spreadsheet's days from 1982 to 2091. */
static const double earliest_unix_time = 6e8, latest_unix_time = 4e9;
static const double earliest_serial = 30000, latest_serial = 70000, serial_of_1970 = 25569;

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* The scanners below take from the front of a span, and leave it alone when they fail. */

static bool take(struct span *rest, const char *any_of)
{
    for (; rest->start < rest->end && *any_of; any_of++) {
        if (*rest->start == *any_of) {
            rest->start++;
            return true;
        }
    }
    return false;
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

/* A word that begins as one of those names of three letters. *number counts from 1. */
static bool take_name(struct span *rest, const char *names, int *number)
{
    if (span_length(*rest) < 3 || !isalpha((unsigned char)*rest->start))
        return false;
    for (const char *name = names; *name; name += 3) {
        if (strncasecmp(rest->start, name, 3) == 0) {
            while (rest->start < rest->end && isalpha((unsigned char)*rest->start))
                rest->start++;
            *number = (int)(name - names) / 3 + 1;
            return true;
        }
    }
    return false;
}

static bool take_month_name(struct span *rest, int *month)
{
    return take_name(rest, "janfebmaraprmayjunjulaugsepoctnovdec", month);
}

static bool take_seconds(struct span *rest, double *seconds)
{
    char point = memchr(rest->start, ',', span_length(*rest)) ? ',' : '.';
    const char *after = number_scan(rest->start, rest->end, point, seconds);
    int milliseconds;

    if (!after)
        return false;
    rest->start = after;

    struct span more = *rest;
    if (take(&more, ":") && take_integer(&more, &milliseconds) == 3) {
        *seconds += milliseconds / 1e3;
        *rest = more;
    }
    return *seconds >= 0 && *seconds < 61;
}

/* H:MM:SS.f with or without AM or PM. Without seconds it could as well be MM:SS, and is taken only
 * where it must be a time of day. */
static bool take_time(struct span *rest, bool of_day, struct stamp *stamp)
{
    int hours, minutes;
    double seconds = 0;

    if (!take_integer(rest, &hours) || !take(rest, ":") || !take_integer(rest, &minutes))
        return false;
    stamp->no_seconds = !take(rest, ":");
    if (!stamp->no_seconds && !take_seconds(rest, &seconds))
        return false;
    take_all(rest, " ");

    bool pm = take(rest, "Pp"), meridiem = pm || take(rest, "Aa");
    if (meridiem) {
        take_all(rest, ".Mm");
        if (hours > 12)
            return false;
        hours = hours % 12 + (pm ? 12 : 0);
    }
    stamp->kind = meridiem ? STAMP_MERIDIEM : hours < 24 ? STAMP_CLOCK : STAMP_DURATION;
    stamp->value = hours * hour + minutes * 60.0 + seconds;
    return (!stamp->no_seconds || meridiem || of_day) && minutes < 60;
}

/* timegm() would take a third of the time that a row needs. */
static double midnight(int year, int month, int day_of_month)
{
    static const int days_before[] = { 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334 };

    if (month < 1 || month > 12 || day_of_month < 1 || day_of_month > 31 || year > 9999)
        return NAN;
    year += year < 70 ? 2000 : year < 100 ? 1900 : 0;

    int last = month > 2 ? year : year - 1;
    int leap_days = last / 4 - last / 100 + last / 400 - 477;
    return day * (365 * (year - 1970) + leap_days + days_before[month - 1] + day_of_month - 1);
}

static bool take_date(struct span *rest, double *month_first, double *day_first)
{
    int first, second, third;

    if (take_name(rest, "montuewedthufrisatsun", &first))
        take_all(rest, "., ");
    if (take_month_name(rest, &first)) {
        take_all(rest, ".-/ ");
        take_integer(rest, &second);
        take_all(rest, ",-/ ");
        *month_first = take_integer(rest, &third) >= 2 ? midnight(third, first, second) : NAN;
        return !isnan(*day_first = *month_first);
    }

    int digits = take_integer(rest, &first);
    if (digits == 8) {
        *month_first = midnight(first / 10000, first / 100 % 100, first % 100);
        return !isnan(*day_first = *month_first);
    }

    bool dotted = take(rest, ".");
    if (!digits || (!dotted && !take(rest, "/- ")))
        return false;

    bool named = take_month_name(rest, &second);
    if ((!named && !take_integer(rest, &second)) || !take(rest, "/-. ") ||
        !take_integer(rest, &third))
        return false;
    *day_first = digits == 4 ? midnight(first, second, third) : midnight(third, second, first);
    *month_first = digits == 4 || named || (dotted && !isnan(*day_first))
                       ? *day_first
                       : midnight(third, first, second);
    return !isnan(*day_first) || !isnan(*month_first);
}

/* Z or +01:00, as seconds ahead of UTC. */
static bool take_zone(struct span *rest, double *ahead)
{
    int hours, minutes = 0;

    if (span_length(*rest) >= 3 &&
        (memcmp(rest->start, "UTC", 3) == 0 || memcmp(rest->start, "GMT", 3) == 0)) {
        rest->start += 3;
        if (rest->start == rest->end)
            return true;
    }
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

/* The HHMMSS that follows a date in ISO 8601's basic form. */
static bool take_compact_time(struct span *rest, struct stamp *stamp)
{
    struct span after = *rest;
    int digits;

    if (take_integer(&after, &digits) != 6)
        return false;

    int hours = digits / 10000, minutes = digits / 100 % 100, seconds = digits % 100;
    if (hours > 23 || minutes > 59 || seconds > 60)
        return false;
    stamp->value = hours * hour + minutes * 60.0 + seconds;
    *rest = after;
    return true;
}

static bool date_and_time(struct span rest, struct stamp *stamp)
{
    double month_first, day_first, ahead = 0;

    if (!take_date(&rest, &month_first, &day_first))
        return false;
    take_all(&rest, " ,T_-");
    stamp->value = 0;
    stamp->no_time = rest.start == rest.end;
    if (!stamp->no_time && !take_compact_time(&rest, stamp) && !take_time(&rest, true, stamp))
        return false;
    stamp->kind = STAMP_DATE;
    stamp->utc = take_zone(&rest, &ahead);
    stamp->day_first = day_first + stamp->value - ahead;
    stamp->value += month_first - ahead;
    return rest.start == rest.end;
}

/* The days in "1d 02:18:47", "1-02:18:47", "1.02:18:47" and "1:02:18:47". */
static bool take_days(struct span *rest, int *days)
{
    struct span after = *rest;
    int digits = take_integer(&after, days), colons = 0;

    if (!digits || digits > 4)
        return false;
    take_all(&after, " ");
    if (take(&after, "dD")) {
        take_all(&after, "ays, ");
    } else if (take(&after, ":")) {
        const char *last = memrchr(rest->start, ':', span_length(*rest));
        for (const char *at = after.start; at < after.end; at++)
            colons += *at == ':';
        if (colons != 2 || (rest->end - last == 4 && is_digit(last[2]) && is_digit(last[3])))
            return false;
    } else if (!take(&after, "-.")) {
        return false;
    }
    *rest = after;
    return true;
}

static bool days_and_time(struct span rest, enum short_time short_time, struct stamp *stamp)
{
    int days;
    bool has_days = take_days(&rest, &days);

    if (!take_time(&rest, short_time == SHORT_TIME_HOURS, stamp) || rest.start != rest.end)
        return false;
    if (has_days) {
        stamp->kind = STAMP_DURATION;
        stamp->value += days * day;
    }
    return true;
}

static bool minutes_and_seconds(struct span rest, struct stamp *stamp)
{
    int minutes;
    double seconds;

    if (!take_integer(&rest, &minutes) || !take(&rest, ":") || !take_seconds(&rest, &seconds))
        return false;
    *stamp = (struct stamp){ .kind = STAMP_DURATION, .value = minutes * 60.0 + seconds };
    return rest.start == rest.end;
}

/* "90 s" or "1h 30m". */
static bool with_units(struct span rest, char point, struct stamp *stamp)
{
    *stamp = (struct stamp){ .kind = STAMP_DURATION };
    if (rest.start == rest.end)
        return false;
    while (rest.start < rest.end) {
        struct log_unit unit = { .scale = 60 };
        double value;
        struct span word = { number_scan(rest.start, rest.end, point ? point : '.', &value), NULL };

        if (!word.start)
            return false;
        for (word.end = word.start; word.end < rest.end && !is_digit(*word.end);)
            word.end++;

        struct short_text key = span_key(word);
        if (strcmp(key.text, "m") != 0 && !log_unit_find(ROLE_TIME, key.text, &unit))
            return false;
        stamp->value += value * unit.scale;
        rest.start = word.end;
    }
    return isfinite(stamp->value);
}

static bool plain_stamp(struct span field, enum short_time short_time, struct stamp *stamp)
{
    return days_and_time(field, short_time, stamp) || date_and_time(field, stamp) ||
           (short_time == SHORT_TIME_MINUTES && minutes_and_seconds(field, stamp));
}

bool span_stamp(struct span field, char point, enum short_time short_time, struct stamp *stamp)
{
    *stamp = (struct stamp){ .kind = STAMP_NUMBER };
    if (memchr(field.start, ':', span_length(field)) &&
        plain_stamp(span_trim(field), short_time, stamp))
        return true;
    *stamp = (struct stamp){ .kind = STAMP_NUMBER };
    if (span_number(field, point, &stamp->value))
        return !isnan(stamp->value);

    /* Newer systems put a narrow no-break space before AM and PM. */
    struct short_text copy = span_text(field);
    return plain_stamp(span_of(copy.text), short_time, stamp) ||
           with_units(span_of(copy.text), point, stamp);
}

bool stamp_number_to_date(struct stamp *stamp, bool serial)
{
    double value = stamp->value;

    if (stamp->kind != STAMP_NUMBER)
        return false;
    serial = serial && value > earliest_serial && value < latest_serial;
    if (serial)
        value = round((value - serial_of_1970) * day * 1e3) / 1e3;
    for (int i = 0; i < 3 && value > latest_unix_time; i++)
        value /= 1e3;
    if (!serial && !(value > earliest_unix_time && value < latest_unix_time))
        return false;
    *stamp = (struct stamp){ STAMP_DATE, value, value, .utc = !serial,
                             .no_time = serial && fmod(value, day) == 0 };
    return true;
}

double stamp_difference(const struct stamp *from, const struct stamp *to)
{
    double month_first = to->value - from->value;

    if ((from->kind == STAMP_DATE) != (to->kind == STAMP_DATE) ||
        (from->kind == STAMP_NUMBER) != (to->kind == STAMP_NUMBER))
        return NAN;
    if (to->kind != STAMP_DATE)
        return month_first;

    double day_first = to->day_first - from->day_first;
    return isnan(day_first) || fabs(month_first) < fabs(day_first) ? month_first : day_first;
}
