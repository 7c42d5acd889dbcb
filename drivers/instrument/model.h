/* model.h - a description as the interpreter sees it. */
#ifndef DRIVERS_INSTRUMENT_MODEL_H
#define DRIVERS_INSTRUMENT_MODEL_H

#include "drivers/instrument/command.h"
#include "drivers/instrument/description.h"

enum { MAX_OUTPUTS = 8, LINK_KINDS = LINK_USBTMC + 1 };

enum protocol { PROTOCOL_TEXT, PROTOCOL_MODBUS_RTU, PROTOCOL_MODBUS_TCP };

struct terminator {
    char bytes[8];
    size_t length; /* 0: none */
};

/* How to talk to the instrument on one kind of link. */
struct dialect {
    enum protocol protocol;
    struct terminator send_end, reply_end;
    struct terminator address_separator; /* follows a bus address before each command */
    bool any_line_end;                   /* CR, LF or both, in place of reply_end */
    bool stray_bytes;                    /* what follows a reply is dropped, not an error */
    bool low_word_first;
    int bus_address, decimals;
    double timeout, reply_time;
    double stall; /* how much longer than the timeout it may be busy now and then */
    double query_pause, setter_pause;
    double read_delay; /* between a query and the request for its reply, on USBTMC */
    double silence;    /* ends a reply that has neither terminator nor length */

    struct sequence wake, identify, connect, keep, errors;
    struct sequence sign_of_life;   /* stands in for an identity that is given only once */
    struct pattern acknowledgement; /* empty if setters are not answered */
    char *refusal;                  /* a wildcard pattern, or NULL */
};

enum script {
    SCRIPT_OPTIONAL,
    SCRIPT_PREPARE,
    SCRIPT_RANGE,
    SCRIPT_PROTECT,
    SCRIPT_TIMER,
    SCRIPT_SET,
    SCRIPT_SENSE,
    SCRIPT_SWITCH_ON,
    SCRIPT_SWITCH_OFF,
    SCRIPT_STATE,
    SCRIPT_TRIPPED,
    SCRIPT_REVERSED,
    SCRIPT_REQUIRE,
    SCRIPT_LOCAL_SENSE,
    SCRIPT_REMOTE_SENSE,
    SCRIPT_MEASURE,
    SCRIPT_SENSE_MEASURE,
    SCRIPT_COUNT
};

enum while_off { OFF_NO_VOLTAGE, OFF_MEASURES, OFF_SILENT };

/* One output in one role. */
struct output_model {
    struct capability can;
    enum while_off while_off;
    bool source_meter;
    struct values grain; /* the step in which each variable can be set; 0 if it is never sent */
    struct sequence scripts[SCRIPT_COUNT];
};

struct description {
    char *model, *title;
    char **identities; /* wildcard patterns */
    size_t identity_count;
    bool fahrenheit; /* unless a reply says otherwise */
    struct serial_settings serial;
    struct dialect dialects[LINK_KINDS];
    struct output_model *outputs[ROLE_COUNT];
    int output_count[ROLE_COUNT];
};

/* NULL if there is no such role or output. */
const struct output_model *model_output(const struct description *description, enum role role,
                                        int output);

/* Whether printable text matches a description's wildcard pattern. */
bool model_wildcard(const char *pattern, const char *text);
bool model_answers_to(const struct description *description, const char *identity);

/* The least time between the end of this command and the next. */
double model_pause(const struct dialect *dialect, const struct command *command);

const char *model_role_name(enum role role);

static inline bool role_has_output(enum role role)
{
    return role == ROLE_LOAD || role == ROLE_CHARGER;
}

#endif
