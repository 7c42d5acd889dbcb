/* request_queue.h - requests in a line, linked through their own `next`. */
#ifndef DRIVERS_INSTRUMENT_REQUEST_QUEUE_H
#define DRIVERS_INSTRUMENT_REQUEST_QUEUE_H

#include "drivers/instrument/instrument.h"

struct queue {
    struct instrument_request *head, *tail;
};

static inline void queue_push(struct queue *queue, struct instrument_request *request)
{
    request->next = NULL;
    *(queue->head ? &queue->tail->next : &queue->head) = request;
    queue->tail = request;
}

static inline void queue_push_front(struct queue *queue, struct instrument_request *request)
{
    request->next = queue->head;
    if (!queue->head)
        queue->tail = request;
    queue->head = request;
}

static inline struct instrument_request *queue_pop(struct queue *queue)
{
    struct instrument_request *request = queue->head;

    if (request)
        queue->head = request->next;
    return request;
}

static inline struct queue queue_take_all(struct queue *queue)
{
    struct queue taken = *queue;

    queue->head = NULL;
    return taken;
}

/* NULL if the queue has none that fits. */
static inline struct instrument_request *
queue_pop_first(struct queue *queue,
                bool (*fits)(const void *ctx, const struct instrument_request *request),
                const void *ctx)
{
    struct queue waiting = queue_take_all(queue);
    struct instrument_request *found = NULL;

    for (struct instrument_request *request; (request = queue_pop(&waiting));) {
        if (!found && fits(ctx, request))
            found = request;
        else
            queue_push(queue, request);
    }
    return found;
}

#endif
