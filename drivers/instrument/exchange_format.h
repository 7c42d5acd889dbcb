/* exchange_format.h - an exchange's commands as bytes on the wire. */
#ifndef DRIVERS_INSTRUMENT_EXCHANGE_FORMAT_H
#define DRIVERS_INSTRUMENT_EXCHANGE_FORMAT_H

#include "drivers/instrument/exchange.h"

static inline bool exchange_is_modbus(const struct exchange *exchange)
{
    return exchange->dialect->protocol != PROTOCOL_TEXT;
}

/* On such a link a new command also discards the reply that is owed. */
static inline bool exchange_reads_on_request(const struct exchange *exchange)
{
    return exchange->kind != LINK_SERIAL && exchange->kind != LINK_TCP;
}

/* Takes the framing and timing that suit the kind of link. */
void exchange_choose_dialect(struct exchange *exchange);

/* Fills exchange->sent and returns the length; 0 if a value fits no register. */
size_t exchange_format(struct exchange *exchange, const struct command *command,
                       const struct values *values);

#endif
