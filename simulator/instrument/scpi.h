/* scpi.h - the instrument's side of SCPI: a strict parser that is driven by tables. */
#ifndef SIMULATOR_INSTRUMENT_SCPI_H
#define SIMULATOR_INSTRUMENT_SCPI_H

#include "simulator/instrument/model.h"

enum scpi_status {
    SCPI_OK = 0,
    SCPI_IGNORED = 1, /* an execution error that leaves nothing in the queue */
    SCPI_INVALID_CHARACTER = -101,
    SCPI_WRONG_TYPE = -104,
    SCPI_SURPLUS_PARAMETER = -108,
    SCPI_MISSING_PARAMETER = -109,
    SCPI_UNDEFINED_HEADER = -113,
    SCPI_BAD_HEADER_SUFFIX = -114,
    SCPI_BAD_UNIT = -131,
    SCPI_CONFLICT = -221,
    SCPI_OUT_OF_RANGE = -222,
    SCPI_ILLEGAL_VALUE = -224,
    SCPI_QUEUE_OVERFLOW = -350,
    SCPI_INPUT_OVERRUN = -363,
    SCPI_QUERY_INTERRUPTED = -410,
    SCPI_QUERY_UNTERMINATED = -420,
    SCPI_ONLY_ON_RS232 = 514,
    SCPI_IN_LOCAL = 550,
    SCPI_OUTPUT_OFF = 803,
};

struct scpi_word {
    const char *text;
    size_t length;
};

enum { SCPI_MAX_PARAMETERS = 7 };

struct scpi_call {
    struct sim_instrument *instrument;
    unsigned outputs; /* a mask of those addressed; the handler runs for each */
    struct sim_output *output;
    const struct scpi_command *command;
    int suffix; /* what stood for the pattern's '#', or 0 */
    struct scpi_word parameters[SCPI_MAX_PARAMETERS];
    int count;
};

typedef enum scpi_status scpi_handler(struct scpi_call *call);

/* Without these, a setter takes one parameter and a query none. */
enum scpi_flag {
    SCPI_NO_VALUE = 1 << 0,
    SCPI_ANY_VALUES = 1 << 1,
    SCPI_BOUNDS = 1 << 2,      /* the query may ask for MIN, MAX or DEF */
    SCPI_NAMED = 1 << 3,       /* the first parameter may name an output, as in CH2 */
    SCPI_IN_ANY_MODE = 1 << 4, /* obeyed in local mode too */
    SCPI_OWN_SUFFIX = 1 << 5,  /* '#' is not the number of an output */
};

struct scpi_command {
    /* As manuals print it: capitals are the short form, [:NODE] is optional, # is a number. */
    const char *pattern;
    scpi_handler *set, *query;
    int item; /* a setting, or whatever the handlers make of it */
    unsigned flags;
    const char *choices; /* "CURRent=CC|VOLTage": the reply follows '=', or is the short form */
};

enum { SCPI_QUEUE_SIZE = 20, SCPI_RECENT_COUNT = 24, SCPI_RECENT_LENGTH = 44 };

struct scpi_state {
    short errors[SCPI_QUEUE_SIZE];
    int error_count;
    unsigned event_status;
    /* The latest queries, ready parsed: a client polls with the same few. */
    struct scpi_recent {
        size_t length;
        int selected;
        char message[SCPI_RECENT_LENGTH];
        struct scpi_call call;
    } recent[SCPI_RECENT_COUNT];
    unsigned remembered;
};

void scpi_power_on(struct scpi_state *state);
/* For struct sim_model. */
void scpi_obey(struct sim_instrument *instrument, const char *message, size_t length);
/* Records an error in the queue and the status register. */
void scpi_fail(struct sim_instrument *instrument, enum scpi_status status);

/* True if the word is the short or long form of the keyword, in either case. */
bool scpi_is(struct scpi_word word, const char *keyword);
/* Whether a header, without its leading colon, fits a pattern. Stores the number for '#'. */
bool scpi_header_fits(const char *pattern, struct scpi_word header, int *suffix);

#endif
