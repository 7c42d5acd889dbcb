/* transaction.h - one request, as the stages of commands that carry it out. It does no I/O: its
 * user asks for the next command, sends it, and hands back the reply. */
#ifndef DRIVERS_INSTRUMENT_TRANSACTION_H
#define DRIVERS_INSTRUMENT_TRANSACTION_H

#include "drivers/instrument/exchange.h"

/* What an output was last switched on for. */
enum use { USE_LOAD = ROLE_LOAD, USE_CHARGER = ROLE_CHARGER, USE_SENSE, USE_NONE };

/* What is known of one pair of terminals, whichever role it serves. */
struct output_state {
    bool surveyed, was_on; /* on this connection */
    bool on;               /* as last read, or true from the command to switch on */
    enum use use;
    bool settled;          /* the request that switched it on has ended well */
    struct values applied; /* by the last request that did */
    struct values started; /* the same, when its range and timer were set */
    bool doubtful;         /* it may hold something else by now */
};

/* What is known of the instrument. */
struct knowledge {
    bool greeted; /* its connect lines have been sent since the step was last regained */
    bool fahrenheit, remote_sense;
    struct output_state outputs[MAX_OUTPUTS];
};

enum transaction_kind {
    /* These follow enum instrument_op. */
    TRANSACTION_GREET = INSTRUMENT_SET_TEMPERATURE + 1,
    TRANSACTION_SURVEY,
};

enum transaction_status {
    TRANSACTION_RUNNING,
    TRANSACTION_DONE,
    TRANSACTION_REFUSED,
    TRANSACTION_NO_READING,
    TRANSACTION_OUT_OF_STEP
};

struct stage;

struct transaction {
    const struct description *description;
    struct exchange *exchange;
    struct knowledge *known;

    struct instrument_request *request; /* NULL for the instrument's own transactions */
    enum role role;
    const struct output_model *model;
    struct output_state *output;

    const struct stage *stage;
    const struct sequence *lines; /* of the stage; NULL before it begins */
    size_t line;
    int repeats; /* of the present line */
    uint32_t difference;
    bool differed;  /* in this stage */
    bool adjusting; /* the output is on already, for the same use, and can stay on */
    struct values wanted, values, read;
    struct values held; /* by the instrument, for a stage of CHANGED_LINES */

    /* The last reply, of this transaction or an earlier one, and what asked for it. */
    uint32_t last_digest;
    const struct command *last_asked;

    enum transaction_status status;
    struct error err;
};

/* kind is an enum instrument_op or an enum transaction_kind. */
void transaction_start(struct transaction *transaction, int kind, enum role role, int output,
                       struct instrument_request *request);

/* What to send next, with transaction->values. NULL once the transaction has ended. */
const struct command *transaction_next(struct transaction *transaction);

/* Whether a measurement of that output may be slipped in before its next command. */
bool transaction_gives_way(const struct transaction *transaction, enum role role, int output);

/* Follows each command: one of the first two, then the third if a reply was awaited. */
void transaction_unsendable(struct transaction *transaction);
void transaction_sent(struct transaction *transaction, bool awaited);
void transaction_replied(struct transaction *transaction, const struct reply *reply);

#endif
