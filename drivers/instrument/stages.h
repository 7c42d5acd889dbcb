/* stages.h - which of a description's lines each kind of transaction runs, when, and to what end.
 */
#ifndef DRIVERS_INSTRUMENT_STAGES_H
#define DRIVERS_INSTRUMENT_STAGES_H

#include "drivers/instrument/transaction.h"

/* These follow enum script. */
enum { LINES_CONNECT = SCRIPT_COUNT, LINES_KEEP, LINES_ERRORS, LINES_SENSE_MODE, LINES_END };

/* CHANGED_LINES are those that take the instrument from transaction->held to its values. */
enum line_filter { ALL_LINES, SETTERS_ONLY, QUERIES_ONLY, CHANGED_LINES };

/* What follows from a reply with another value than expected. */
enum on_difference {
    DIFFERENCE_REFUSES,  /* the transaction fails, once a second reply has confirmed it */
    DIFFERENCE_IS_NOTED, /* transaction->differed is set, once confirmed */
    DIFFERENCE_IS_FINAL, /* the transaction fails; asking again would take the next of a queue */
    DIFFERENCE_REPEATS,  /* the query is repeated until the queue is empty */
};

struct stage {
    int lines; /* an enum script, or one of LINES_ */
    enum line_filter filter;
    enum on_difference on_difference;
    /* Sets transaction->values, which are all NAN until then; false skips the stage. May be NULL.
     */
    bool (*begin)(struct transaction *transaction);
    /* May end the transaction by setting its status. May be NULL. */
    void (*end)(struct transaction *transaction);
};

/* Prepares the transaction's setting, and returns its stages up to one of LINES_END. */
const struct stage *stages_for(struct transaction *transaction, int kind);

#endif
