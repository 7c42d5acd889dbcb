/* stall.h - tells a reply that is late from one that is lost.
 *
 * An instrument answers in order. So when a reply is overdue it is asked for its identity too: what
 * comes before that is the reply, and if nothing does there will be none. */
#ifndef DRIVERS_INSTRUMENT_STALL_H
#define DRIVERS_INSTRUMENT_STALL_H

#include "drivers/instrument/exchange.h"

struct stall {
    bool asked, answered; /* for its identity */
    struct reply late;    /* its length is 0 until it has come */
    char text[EXCHANGE_INPUT_SIZE];
};

/* False where the dialect allows no second query, which leaves only waiting. */
bool stall_ask(struct stall *stall, struct exchange *exchange);
/* Takes what comes after asking. True if the wait is over, with the reply in stall->late. */
bool stall_admit(struct stall *stall, struct exchange *exchange, const struct reply *reply,
                 bool is_identity);

#endif
