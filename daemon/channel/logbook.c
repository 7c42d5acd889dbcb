#include "daemon/channel/logbook.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/text.h"

#define CHANNEL_FACT "%s of channel %s"

struct logbook {
    const struct parts *parts;
    struct logbook_listener listener;
    struct run *run;
    int64_t tripped_run;
    uint64_t samples, events[EVENT_KIND_COUNT];
    char reason[480], remedy[320];
};

struct logbook *logbook_new(const struct parts *parts, const struct logbook_listener *listener)
{
    struct logbook *logbook = alloc_array(1, sizeof *logbook);

    logbook->parts = parts;
    logbook->listener = *listener;
    return logbook;
}

void logbook_free(struct logbook *logbook)
{
    free(logbook);
}

void logbook_follow(struct logbook *logbook, struct run *run)
{
    logbook->run = run;
}

void logbook_attribute(struct logbook *logbook, int64_t run)
{
    logbook->tripped_run = run;
}

double logbook_time(const struct logbook *logbook)
{
    double uptime = clock_calendar(logbook->parts->clock).uptime;
    double scale = logbook->parts->time_scale;

    return logbook->run ? run_time(logbook->run, uptime, scale) : uptime * scale;
}

/* The length of the command that begins the text, if it lacks a channel; else 0. */
static size_t command_without_channel(const char *text)
{
    static const char *const commands[] = { "`cellbench resume", "`cellbench reset",
                                            "`cellbench stop" };

    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        size_t length = strlen(commands[i]);

        if (strncmp(text, commands[i], length) == 0 &&
            (text[length] == '`' || strstr(text, " --cell-voltage") == text + length))
            return length;
    }
    return 0;
}

struct advice advice_for(const struct parts *parts, const char *text)
{
    const char *name = parts->config->name;
    const char *quote = strchr(name, '\'') ? "\"" : strpbrk(name, " \"#$&()*;<>?\\`|") ? "'" : "";
    struct text whole = { 0 };
    struct advice advice;

    for (const char *at = text; *at && parts->station->channel_count > 1; at++) {
        size_t length = *at == '`' ? command_without_channel(at) : 0;

        if (length) {
            text_addf(&whole, "%.*s --channel %s%s%s", (int)(at + length - text), text, quote, name,
                      quote);
            text = at + length;
        }
    }
    text_print(advice.text, sizeof advice.text, "%s%s", whole.data ? whole.data : "", text);
    text_free(&whole);
    return advice;
}

static void emit(struct logbook *logbook, const struct run *run, struct event *event)
{
    const struct parts *parts = logbook->parts;

    event->run = run ? run->id : logbook->tripped_run;
    event->channel = parts->config->name;
    event->time = run && run == logbook->run ? logbook_time(logbook) : NAN;
    event->unix_time = clock_calendar(parts->clock).unix_time;
    logbook->events[event->kind]++;
    store_add_event(parts->store, event);
    if (logbook->listener.on_event)
        logbook->listener.on_event(logbook->listener.ctx, event);
}

void logbook_event(struct logbook *logbook, enum event_kind kind, const char *code,
                   const char *remedy, const char *format, ...)
{
    struct advice advice = advice_for(logbook->parts, remedy);
    char message[1200];
    va_list args;

    va_start(args, format);
    text_vprint(message, sizeof message, format, args);
    va_end(args);
    emit(logbook, logbook->run,
         &(struct event){ .kind = kind, .code = code, .message = message, .remedy = advice.text });
}

void logbook_run_event(struct logbook *logbook, const struct run *run, enum event_kind kind,
                       const char *message)
{
    emit(logbook, run,
         &(struct event){ .kind = kind, .code = "", .message = message, .remedy = "" });
}

void logbook_sample(struct logbook *logbook, const struct sample *sample, const char *step)
{
    const struct parts *parts = logbook->parts;
    int index = (int)(parts->config - parts->station->channels);
    int64_t run = logbook->run ? logbook->run->id : logbook->tripped_run;

    logbook->samples++;
    store_add_sample(parts->store, run, sample, step);
    if (logbook->listener.on_sample)
        logbook->listener.on_sample(logbook->listener.ctx, index, run, sample);
}

uint64_t logbook_samples(const struct logbook *logbook)
{
    return logbook->samples;
}

uint64_t logbook_count(const struct logbook *logbook, enum event_kind kind)
{
    return logbook->events[kind];
}

static void set_fact(struct logbook *logbook, int64_t run, const char *name, json_t *value)
{
    char *text = value ? json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY) : NULL;

    store_set_fact(logbook->parts->store, run, name, text);
    free(text);
    json_decref(value);
}

void logbook_fact(struct logbook *logbook, const char *name, json_t *value)
{
    set_fact(logbook, logbook->run->id, name, value);
}

void logbook_channel_fact(struct logbook *logbook, const char *name, json_t *value)
{
    char key[160];

    text_print(key, sizeof key, CHANNEL_FACT, name, logbook->parts->config->name);
    set_fact(logbook, 0, key, value);
}

json_t *logbook_find_channel_fact(const struct logbook *logbook, const json_t *station_facts,
                                  const char *name)
{
    char key[160];

    text_print(key, sizeof key, CHANNEL_FACT, name, logbook->parts->config->name);
    return json_object_get(station_facts, key);
}

void logbook_run_state(struct logbook *logbook, enum run_state state, const char *reason)
{
    logbook->run->state = state;
    store_set_state(logbook->parts->store, logbook->run->id, state, reason,
                    clock_calendar(logbook->parts->clock).unix_time);
}

void logbook_checkpoint(struct logbook *logbook)
{
    const struct parts *parts = logbook->parts;
    struct run *run = logbook->run;
    struct calendar now = clock_calendar(parts->clock);

    /* Keeps the anchor's date fresh, for a reboot that follows a change of the clock. */
    run_anchor(run, run_time(run, now.uptime, parts->time_scale), &now);

    char *text = checkpoint_text(run->checkpoint);
    store_set_fact(parts->store, run->id, "checkpoint", text);
    free(text);
}

static void ignore(void *ctx)
{
    (void)ctx;
}

void logbook_commit_soon(struct logbook *logbook)
{
    store_sync(logbook->parts->store, ignore, NULL);
}

void logbook_say(struct logbook *logbook, const char *reason, const char *remedy)
{
    if (reason && reason != logbook->reason)
        text_print(logbook->reason, sizeof logbook->reason, "%s", reason);
    if (remedy && remedy != logbook->remedy)
        text_print(logbook->remedy, sizeof logbook->remedy, "%s",
                   advice_for(logbook->parts, remedy).text);
}

const char *logbook_reason(const struct logbook *logbook)
{
    return logbook->reason;
}

const char *logbook_remedy(const struct logbook *logbook)
{
    return logbook->remedy;
}
