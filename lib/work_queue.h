/* work_queue.h - runs blocking calls away from the loop. Each queue has threads of its own: in
 * libuv's pool, a stalled disk or a few stuck links would hold up everything else.
 * Work begins in the order of submission, so with one thread it also ends in that order. */
#ifndef LIB_WORK_QUEUE_H
#define LIB_WORK_QUEUE_H

#include <stdbool.h>
#include <uv.h>

#include "lib/clock.h"

/* The caller's; must live until `done` or `dropped` runs. At most one of them does. */
struct work {
    void (*run)(void *ctx);     /* on a thread; may be NULL */
    void (*done)(void *ctx);    /* on the loop, never from inside work_queue_submit() */
    void (*dropped)(void *ctx); /* from work_queue_cancel(); may be NULL */
    void *ctx;
    int thread; /* for `run` to read: which of the queue's threads it is on, from 0 */
    struct work *next;
};

struct work_queue_options {
    /* With a clock and no loop, time is virtual: there are no threads, and work runs from the
     * clock's timers. With neither, any thread may submit, and `done` runs on the work's thread. */
    uv_loop_t *loop;
    struct clock *clock;
    int threads;     /* the most that there may be */
    int resident;    /* so many start at once and stay; the others exist only while there is work */
    int capacity;    /* the most work that may wait; 0 for no limit */
    bool background; /* unfinished work does not keep the loop alive */
};

struct work_queue;

/* NULL if the system refuses. */
struct work_queue *work_queue_new(struct work_queue_options options);
/* One thread, which exists only while there is work. Never NULL. */
struct work_queue *work_queue_new_serial(uv_loop_t *loop);
/* Resident threads and no loop. Never NULL. */
struct work_queue *work_queue_new_bounded(int threads, int capacity);

/* Neither waits for the work. False if the queue is full. The second queues a copy of the text. */
bool work_queue_submit(struct work_queue *queue, struct work *work);
bool work_queue_post(struct work_queue *queue, void (*handle)(void *ctx, const char *text),
                     void *ctx, const char *text);

/* Whether a background queue keeps the loop alive. At first it does not. */
void work_queue_hold_loop(struct work_queue *queue, bool hold);

/* Each of the following three frees the queue. The first two may be called from a `done` that runs
 * on the loop or the clock. */

/* Blocks until the work that has begun ends, and drops all whose `done` has not run. Takes NULL. */
void work_queue_cancel(struct work_queue *queue);

/* For a queue with a loop. Unfinished work keeps the loop alive for `patience` seconds more. Then
 * it is left to end with the process, and its `done` never runs. */
void work_queue_release(struct work_queue *queue, double patience);

/* Enough for a healthy port to close, and short enough not to delay a stop. */
#define WORK_QUEUE_PATIENCE 1.0

/* For a queue with neither loop nor clock. Blocks for at most so long. False if work is left: the
 * threads then run on until the process ends, so what they use must be left alone. */
bool work_queue_drain(struct work_queue *queue, int seconds);

#endif
