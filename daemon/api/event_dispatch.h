/* event_dispatch.h - tells the world outside about the station: its events go to the journal, the
 * API's streams and the notification command, and its health to systemd. Call from the loop. */
#ifndef DAEMON_API_EVENT_DISPATCH_H
#define DAEMON_API_EVENT_DISPATCH_H

#include "daemon/api/feed.h"
#include "daemon/api/journal.h"
#include "daemon/station/station.h"

struct event_dispatch;

/* Made before the station, which has events from its first moment. */
struct event_dispatch *event_dispatch_new(const struct station_config *config, struct clock *clock,
                                          bool simulated);
/* Blocks for a few seconds at most, while the last notifications go out. */
void event_dispatch_free(struct event_dispatch *dispatch);

struct journal *event_dispatch_journal(struct event_dispatch *dispatch);
struct feed *event_dispatch_feed(struct event_dispatch *dispatch);

/* For station_options; ctx is the dispatch. */
void event_dispatch_on_event(void *ctx, const struct event *event);

/* Says that the daemon is ready, and from then on feeds the watchdog while the station supervises
 * and keeps the computer awake while it has a run. */
void event_dispatch_begin(struct event_dispatch *dispatch, struct station *station);
void event_dispatch_say_stopping(struct event_dispatch *dispatch);
/* Before the station is freed. */
void event_dispatch_end(struct event_dispatch *dispatch);

#endif
