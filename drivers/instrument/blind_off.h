/* blind_off.h - switch_off lines that are sent without waiting for a reply that is owed, or for
 * the step to be regained. The request to switch off still follows, and verifies it. */
#ifndef DRIVERS_INSTRUMENT_BLIND_OFF_H
#define DRIVERS_INSTRUMENT_BLIND_OFF_H

#include "drivers/instrument/exchange.h"

struct blind_off {
    struct {
        const struct sequence *lines; /* NULL if none are due */
        size_t line;
        bool sent;
        double began_at; /* when the first went out since blind_off_begin(); NAN if none has */
    } outputs[MAX_OUTPUTS];
    struct exchange *exchange;
    struct timer timer;
};

void blind_off_init(struct blind_off *blind, struct exchange *exchange);
void blind_off_destroy(struct blind_off *blind);

void blind_off_begin(struct blind_off *blind, int output);
void blind_off_want(struct blind_off *blind, const struct description *description,
                    const struct instrument_request *off);
void blind_off_forget(struct blind_off *blind, int output);
/* The next setter that is due, or NULL. */
const struct command *blind_off_next(struct blind_off *blind);

/* While in step and awaiting a reply: sends what is due as soon as the dialect allows. Where it
 * never does, the reply is not waited for through a stall. */
void blind_off_interrupt(struct blind_off *blind);

#endif
