/* waiter.h - work that takes several turns of the loop, as a chain of continuations.
 * `then` runs when all that the channel waits for is done, unless the wait is cancelled. */
#ifndef DAEMON_CHANNEL_WAITER_H
#define DAEMON_CHANNEL_WAITER_H

#include "daemon/channel/parts.h"

typedef void continuation(void *ctx);

/* Work on the store's thread, which may touch nothing else. */
struct query {
    void (*work)(struct query *query, struct store_reader *reader);
    int64_t run;
    double sense_resistor; /* NAN if it is only assumed */
    char rom[ROM_TEXT_SIZE];

    bool ok;
    struct eeprom_image image;
    json_t *json; /* stays the waiter's */
    struct error err;
};

struct waiter;

struct waiter *waiter_new(const struct parts *parts);
/* After its monitor. */
void waiter_free(struct waiter *waiter);

/* Takes the op and its arguments from `task`, and addresses the channel's pack. */
void wait_for_task(struct waiter *waiter, const struct monitor_request *task, continuation *then,
                   void *ctx);
void wait_for_disk(struct waiter *waiter, continuation *then, void *ctx);
void wait_for_query(struct waiter *waiter, int64_t run,
                    void (*work)(struct query *query, struct store_reader *reader),
                    continuation *then, void *ctx);
void wait_cancel(struct waiter *waiter);
bool waiter_is_busy(const struct waiter *waiter);

/* The last of each kind. The error is NULL if the task succeeded. */
const struct monitor_request *waiter_task(const struct waiter *waiter);
enum monitor_status waiter_task_status(const struct waiter *waiter);
const struct error *waiter_task_error(const struct waiter *waiter);
const struct query *waiter_query(const struct waiter *waiter);

/* For a run's tasks: true if the last one succeeded; otherwise that is reported as a fault. */
bool task_succeeded(const struct waiter *waiter);

#endif
