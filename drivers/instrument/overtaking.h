/* overtaking.h - lets measurements go by a long transaction. A slow instrument takes seconds over a
 * check, and the cell must be watched meanwhile. */
#ifndef DRIVERS_INSTRUMENT_OVERTAKING_H
#define DRIVERS_INSTRUMENT_OVERTAKING_H

#include "drivers/instrument/request_queue.h"
#include "drivers/instrument/transaction.h"

struct overtaking {
    double turn_began;         /* when the transaction under way last got the link */
    struct transaction parked; /* its request is NULL if none is */
    int allowed;               /* how many more measurements may go by */
};

/* After a reply. True if the transaction has been parked. */
bool overtaking_park(struct overtaking *overtaking, const struct transaction *transaction,
                     const struct queue *waiting);
/* The next measurement to go by; or NULL, with the parked transaction put back in `transaction`. */
struct instrument_request *overtaking_next(struct overtaking *overtaking,
                                           struct transaction *transaction, struct queue *waiting);

#endif
