/* queue.h - the runs that wait for one channel. */
#ifndef DAEMON_STATION_QUEUE_H
#define DAEMON_STATION_QUEUE_H

#include "daemon/channel/channel.h"

struct queue;

struct queue *queue_new(struct channel *channel);
void queue_free(struct queue *queue);
bool queue_is_full(const struct queue *queue);

/* These take the run. A new one starts at once if it can; pack is NULL for the one that is there.
 */
void queue_admit(struct queue *queue, struct run *run, const struct rom *pack);
void queue_restore(struct queue *queue, struct run *run, const char *reason);

/* Starts the first run if it can. */
void queue_tick(struct queue *queue);
/* After a trip: the next run must not start on that cell unless a person says so. */
void queue_doubt(struct queue *queue);
/* None of its runs starts until a person says so. */
void queue_hold(struct queue *queue);
/* Whether one of its runs carries that one on. */
bool queue_continues(const struct queue *queue, int64_t run);
/* False if nothing waits for that. */
bool queue_confirm(struct queue *queue);
bool queue_remove(struct queue *queue, int64_t run);
void queue_rename_cell(struct queue *queue, int64_t run, const char *cell);

void queue_status(const struct queue *queue, struct channel_status *status);

#endif
