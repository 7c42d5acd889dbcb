#include "drivers/instrument/overtaking.h"

#define LONGEST_TURN 0.5

static bool may_overtake(const void *transaction, const struct instrument_request *request)
{
    return request->op == INSTRUMENT_MEASURE &&
           transaction_gives_way(transaction, request->role, request->output);
}

bool overtaking_park(struct overtaking *overtaking, const struct transaction *transaction,
                     const struct queue *waiting)
{
    if (clock_now(transaction->exchange->clock) - overtaking->turn_began < LONGEST_TURN ||
        overtaking->parked.request || transaction->status != TRANSACTION_RUNNING)
        return false;
    overtaking->allowed = 0;
    for (const struct instrument_request *request = waiting->head; request; request = request->next)
        overtaking->allowed += may_overtake(transaction, request);
    if (overtaking->allowed)
        overtaking->parked = *transaction;
    return overtaking->allowed;
}

struct instrument_request *overtaking_next(struct overtaking *overtaking,
                                           struct transaction *transaction, struct queue *waiting)
{
    struct transaction *parked = &overtaking->parked;
    struct instrument_request *request =
        overtaking->allowed-- > 0 ? queue_pop_first(waiting, may_overtake, parked) : NULL;

    if (request)
        return request;
    parked->last_digest = transaction->last_digest;
    parked->last_asked = transaction->last_asked;
    *transaction = *parked;
    parked->request = NULL;
    return NULL;
}
