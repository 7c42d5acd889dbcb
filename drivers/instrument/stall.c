#include "drivers/instrument/stall.h"

#include <string.h>

bool stall_ask(struct stall *stall, struct exchange *exchange)
{
    const struct dialect *dialect = exchange->dialect;

    stall->answered = false;
    stall->late = (struct reply){ .text = stall->text };
    stall->asked = exchange_interruptible_at(exchange) <= clock_now(exchange->clock) &&
                   dialect->send_end.length && dialect->reply_end.length &&
                   !dialect->sign_of_life.count && !exchange->command->reply_length;
    if (stall->asked)
        exchange_interrupt(exchange, dialect->identify.commands);
    return stall->asked;
}

bool stall_admit(struct stall *stall, struct exchange *exchange, const struct reply *reply,
                 bool is_identity)
{
    stall->answered |= is_identity;
    if (is_identity && stall->late.length)
        return true;
    if (is_identity || stall->late.length) {
        stall->late.length = 0;
        exchange_limit_wait(exchange, 0);
        return false;
    }
    memcpy(stall->text, reply->text, reply->length);
    stall->late.length = reply->length;
    exchange_limit_wait(exchange, exchange->timeout);
    return false;
}
