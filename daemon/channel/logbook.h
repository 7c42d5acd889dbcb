/* logbook.h - all that a channel tells the store and the people: events, facts, samples, and the
 * reason that `status` gives. */
#ifndef DAEMON_CHANNEL_LOGBOOK_H
#define DAEMON_CHANNEL_LOGBOOK_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

/* Either may be NULL. They are told of what has just been queued for the store. */
struct logbook_listener {
    void (*on_event)(void *ctx, const struct event *event);
    void (*on_sample)(void *ctx, int channel, int64_t run, const struct sample *sample);
    void *ctx;
};

struct logbook;

struct logbook *logbook_new(const struct parts *parts, const struct logbook_listener *listener);
void logbook_free(struct logbook *logbook);

/* The run that entries belong to, or NULL. */
void logbook_follow(struct logbook *logbook, struct run *run);
/* Without one, they belong to this run, which tripped; 0 for none. */
void logbook_attribute(struct logbook *logbook, int64_t run);
/* The run's time; without a run, the procedure's time since boot. */
double logbook_time(const struct logbook *logbook);

void logbook_event(struct logbook *logbook, enum event_kind kind, const char *code,
                   const char *remedy, const char *format, ...) PRINTF_LIKE(5);
/* Of a run that is not under way. */
void logbook_run_event(struct logbook *logbook, const struct run *run, enum event_kind kind,
                       const char *message);
void logbook_sample(struct logbook *logbook, const struct sample *sample, const char *step);
/* Since the daemon started. */
uint64_t logbook_samples(const struct logbook *logbook);
uint64_t logbook_count(const struct logbook *logbook, enum event_kind kind);

/* These take the value. */
void logbook_fact(struct logbook *logbook, const char *name, json_t *value);
/* A fact of the station about this channel; NULL removes it. */
void logbook_channel_fact(struct logbook *logbook, const char *name, json_t *value);
json_t *logbook_find_channel_fact(const struct logbook *logbook, const json_t *station_facts,
                                  const char *name);

void logbook_run_state(struct logbook *logbook, enum run_state state, const char *reason);
void logbook_checkpoint(struct logbook *logbook);
/* Commits without waiting for the store's next batch. */
void logbook_commit_soon(struct logbook *logbook);

struct advice {
    char text[320];
};

/* On a station with several channels, adds --channel to each `command` in the text that needs it.
 * The remedies of events and of logbook_say() pass through it. */
struct advice advice_for(const struct parts *parts, const char *text);

/* Sets what `status` says. NULL leaves that part as it is. */
void logbook_say(struct logbook *logbook, const char *reason, const char *remedy);
const char *logbook_reason(const struct logbook *logbook);
const char *logbook_remedy(const struct logbook *logbook);

#endif
