/* command.h - one line of a description, compiled: what to send, and what should come back.
 * The syntax is in cellbench-instrument(5). */
#ifndef DRIVERS_INSTRUMENT_COMMAND_H
#define DRIVERS_INSTRUMENT_COMMAND_H

#include "drivers/instrument/modbus.h"
#include "drivers/instrument/pattern.h"

struct command {
    char *origin; /* "FILE:LINE" */
    char *advice; /* "CAUSE. REMEDY" for an unexpected reply; may be NULL */
    struct pattern send, reply;
    bool is_query;
    bool unreliable;                  /* its reply's value is not held against the instrument */
    bool binary;                      /* its reply is not trimmed */
    double tolerance, pause, timeout; /* NAN for the usual */
    size_t reply_length;              /* 0 unless fixed */
    struct {
        enum variable variable; /* VAR_COUNT: always */
        bool above;             /* otherwise: at most */
        double limit;
    } condition;
    struct modbus_access modbus; /* send is then the value to write */
};

struct sequence {
    struct command *commands;
    size_t count;
};

/* The caller adds the file and line to an error, and frees the command in any case. */
bool command_compile(struct command *command, const char *line, int output, bool modbus,
                     struct error *err);
void command_free(struct command *command);

/* Makes the advice the cause, and keeps the old cause in brackets. */
void command_advise(const struct command *command, struct error *err);

/* Whether the line is sent or judged differently for these two sets of values. */
bool command_differs(const struct command *command, const struct values *one,
                     const struct values *other);
bool sequence_differs(const struct sequence *sequence, const struct values *one,
                      const struct values *other);

/* False also if the condition's variable is NAN. */
static inline bool command_applies(const struct command *command, const struct values *values)
{
    if (command->condition.variable == VAR_COUNT)
        return true;

    double value = values->of[command->condition.variable];
    return command->condition.above ? value > command->condition.limit
                                    : value <= command->condition.limit;
}

#endif
