#include "daemon/api/run_filter.h"

#include <math.h>
#include <string.h>
#include <time.h>

#include "lib/alloc.h"
#include "lib/json.h"
#include "lib/spelling.h"
#include "lib/text.h"

enum { MAX_SEARCH = 200 };

const char *const run_filter_names[] = { "search", "cell", "state", "since", "sort", NULL };

static bool read_state(struct run_filter *filter, const char *text, struct error *err)
{
    const char *names[RUN_TRIPPED + 2] = { NULL };

    for (enum run_state state = RUN_QUEUED; state <= RUN_TRIPPED; state++)
        names[state] = run_state_name(state);
    filter->state = spelling_choose(text, names, err);
    return filter->state >= 0 || error_prefix(err, "state");
}

/* The rest of the text, or NULL. strptime() alone would take 30 February. */
static const char *read_calendar(const char *text, struct tm *parts)
{
    static const char *const forms[] = { "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M",
                                         "%Y-%m-%d %H:%M", "%Y-%m-%d" };

    for (size_t i = 0; strspn(text, "0123456789") == 4 && i < COUNT_OF(forms); i++) {
        *parts = (struct tm){ .tm_isdst = -1 };

        const char *rest = strptime(text, forms[i], parts);
        struct tm normal = *parts;
        if (rest)
            return timegm(&normal) != -1 && normal.tm_mday == parts->tm_mday ? rest : NULL;
    }
    return NULL;
}

static bool read_date(const char *text, double *unix_time, struct error *err)
{
    struct tm parts, zone = { 0 };
    const char *rest = read_calendar(text, &parts);

    if (rest && !*rest) {
        *unix_time = (double)mktime(&parts);
        return true;
    }
    if (rest && strcmp(rest + strspn(rest, " "), "UTC") != 0)
        rest = strptime(rest, " %z", &zone);
    else if (rest)
        rest = "";
    if (rest && !*rest) {
        *unix_time = (double)(timegm(&parts) - zone.tm_gmtoff);
        return true;
    }
    error_set(err, ERROR_INPUT, "since: '%.40s' is not a date", text);
    return error_remedy(err, "Write the year first: 2025-03-31, or '2025-03-31 14:30'.");
}

static bool read_order(struct run_filter *filter, const char *text, struct error *err)
{
    static const char *const names[] = { "run",      "cell",     "profile", "state",
                                         "operator", "capacity", NULL };

    filter->reversed = *text == '-';

    int order = spelling_choose(text + filter->reversed, names, err);
    filter->order = order;
    return order >= 0 || error_prefix(err, "sort");
}

static bool given(const char *text)
{
    return text && *text;
}

bool run_filter_read(struct run_filter *filter, const char *(*value)(const void *ctx, const char *),
                     const void *ctx, struct error *err)
{
    const char *state = value(ctx, "state"), *since = value(ctx, "since");
    const char *sort = value(ctx, "sort");

    *filter = (struct run_filter){
        .search = value(ctx, "search"), .cell = value(ctx, "cell"), .state = -1, .since = -INFINITY
    };
    if (filter->search && strlen(filter->search) > MAX_SEARCH)
        return error_set(err, ERROR_INPUT, "a search may have at most %d bytes", MAX_SEARCH);
    return (!given(state) || read_state(filter, state, err)) &&
           (!given(since) || read_date(since, &filter->since, err)) &&
           (!given(sort) || read_order(filter, sort, err));
}

bool run_filter_admits(const struct run_filter *filter, const struct run_record *run)
{
    double when = isnan(run->started) ? run->created : run->started;

    return (!given(filter->cell) || strcasecmp(filter->cell, run->cell) == 0) &&
           (filter->state < 0 || filter->state == (int)run->state) && !(when < filter->since);
}

static bool mentions(const struct run_record *run, const json_t *history, const char *word)
{
    const char *const fields[] = { run->cell,    run->profile_name, run->kind,
                                   run->channel, run->reason,       run_state_name(run->state) };
    const json_t *entry;
    size_t i;

    for (i = 0; i < COUNT_OF(fields); i++)
        if (strcasestr(fields[i], word))
            return true;
    json_array_foreach (history, i, entry)
        if (strcasestr(string_in(entry, "text"), word) ||
            strcasestr(string_in(entry, "previous"), word) ||
            strcasestr(string_in(entry, "by"), word))
            return true;
    return false;
}

bool run_filter_finds(const struct run_filter *filter, const struct run_record *run,
                      const json_t *history)
{
    char words[MAX_SEARCH + 1], *rest = words;

    text_print(words, sizeof words, "%s", filter->search ? filter->search : "");
    for (const char *word; (word = strsep(&rest, " \t"));)
        if (!mentions(run, history, word))
            return false;
    return true;
}
