#include "cli/status_text.h"

#include <math.h>
#include <string.h>

#include "cli/client.h"
#include "cli/columns.h"
#include "cli/progress.h"
#include "lib/printable.h"

static void append(struct status_line *line, const char *separator, const char *text)
{
    size_t used = strlen(line->text);

    if (*text)
        text_print(line->text + used, sizeof line->text - used, "%s%s", separator, text);
    make_printable(line->text);
}

static struct status_line begin_line(const char *channel, long long run)
{
    struct status_line line = { "" };
    char number[24];

    snprintf(number, sizeof number, "%lld", run);
    append(&line, *channel ? "channel " : "", *channel ? channel : "station");
    append(&line, ", run ", run ? number : "");
    return line;
}

struct status_line event_describe(const json_t *event)
{
    struct status_line line = begin_line(string_in(event, "channel"), field_run(event));

    append(&line, ": ", string_in(event, "kind"));
    append(&line, ": ", string_in(event, "message"));
    append(&line, ". ", string_in(event, "remedy"));
    return line;
}

struct status_line channel_describe(const json_t *channel)
{
    struct status_line line = begin_line(string_in(channel, "name"), field_run(channel));
    double left = number_in(channel, "time_left_s");

    append(&line, ": ", string_in(channel, "state"));
    append(&line, ", ", string_in(channel, "phase"));
    if (isfinite(left)) {
        append(&line, ", ", duration_format(left).text);
        append(&line, " ", "left");
    }
    if (!field_is(channel, "reason", string_in(channel, "state")))
        append(&line, ": ", string_in(channel, "reason"));
    return line;
}

static const char *headline(const json_t *channel)
{
    if (field_flag(channel, "alarm"))
        return "ALARM, THE OUTPUTS MAY STILL BE ON";
    if (field_is(channel, "state", "tripped"))
        return "TRIPPED";
    if (field_flag(channel, "needs_person"))
        return "needs a person";
    if (field_flag(channel, "battery_warning"))
        return "battery warning";
    const char *state = string_in(channel, "state"), *reason = string_in(channel, "reason");
    return *reason && strcmp(reason, state) != 0 ? state : NULL;
}

static void add_notice(struct text *out, const json_t *channel)
{
    struct status_line line = begin_line(string_in(channel, "name"), field_run(channel));
    struct status_line remedy = { "" };

    append(&line, ": ", headline(channel));
    append(&line, ": ", string_in(channel, "reason"));
    append(&remedy, "  ", string_in(channel, "remedy"));
    text_addf(out, "%s\n%s%s", line.text, remedy.text, *remedy.text ? "\n" : "");
}

static void add_measure(struct columns *table, double value, int decimals, const char *unit)
{
    if (isfinite(value))
        columns_add(table, "%.*f %s", decimals, value, unit);
    else
        columns_add(table, "%s", "");
}

static void add_channel(struct columns *table, const json_t *channel)
{
    double left = number_in(channel, "time_left_s");
    double current = number_in(channel, "current_a");
    double remaining = number_in(channel, "remaining_mah");
    /* Only a channel without a monitor can have an instrument that resolves microamperes. */
    bool tiny = !*string_in(channel, "pack") && current != 0 && fabs(current) < 1e-4;

    columns_add(table, "%s", string_in(channel, "name"));
    columns_add(table, "%s", field_flag(channel, "alarm") ? "ALARM" : string_in(channel, "state"));
    columns_add(table, "%.0lld", field_run(channel));
    columns_add(table, "%s", string_in(channel, "cell"));
    columns_add(table, "%s", string_in(channel, "phase"));
    add_measure(table, number_in(channel, "voltage_v"), 3, "V");
    add_measure(table, current * (tiny ? 1e6 : 1e3), 1, tiny ? "µA" : "mA");
    add_measure(table, number_in(channel, "temperature_c"), 1, "°C");
    add_measure(table, floor(100 * number_in(channel, "progress")), 0, "%");
    columns_add(table, "%s", isfinite(left) ? duration_format(left).text : "");
    if (isfinite(remaining))
        columns_add(table, "%.0f mAh (%.0f %%)", remaining,
                    100 * number_in(channel, "remaining_fraction"));
    else
        columns_add(table, "%s", "");
}

static void add_queues(struct text *out, const json_t *channels)
{
    static const char *const titles[] = { ">QUEUED RUN", "CHANNEL", "CELL",
                                          "PROFILE",     "REASON",  NULL };
    struct columns table = { .titles = titles };
    const json_t *channel, *queued;
    size_t i, j;

    json_array_foreach (channels, i, channel)
        json_array_foreach (json_object_get(channel, "queue"), j, queued) {
            columns_add(&table, "%lld", field_run(queued));
            columns_add(&table, "%s", string_in(channel, "name"));
            columns_add(&table, "%s", string_in(queued, "cell"));
            columns_add(&table, "%s", string_in(queued, "profile"));
            columns_add(&table, "%s", string_in(queued, "reason"));
        }
    if (table.count) {
        text_add(out, "\n", 1);
        columns_finish(&table, out);
    }
}

void status_describe(struct text *out, const json_t *status, int width)
{
    static const char *const titles[] = { "CHANNEL", "STATE",      ">RUN",       "CELL",
                                          "PHASE",   ">VOLTAGE",   ">CURRENT",   ">TEMP",
                                          ">DONE",   ">TIME LEFT", ">REMAINING", NULL };
    const json_t *channels = json_object_get(status, "channels"), *channel;
    struct columns table = { .titles = titles };
    size_t start = out->length, i;

    if (*string_in(status, "store_trouble"))
        text_addf(out, "The database is in trouble: %s\n", string_in(status, "store_trouble"));
    if (*string_in(status, "store_damage"))
        text_addf(out, "Warning: %s\n", string_in(status, "store_damage"));
    json_array_foreach (channels, i, channel) {
        if (headline(channel))
            add_notice(out, channel);
        add_channel(&table, channel);
    }
    if (out->length > start)
        text_add(out, "\n", 1);
    columns_fit(&table, width, (const char *const[]){ "REMAINING", "DONE", "PHASE", "RUN", NULL });
    columns_finish(&table, out);
    add_queues(out, channels);
}
