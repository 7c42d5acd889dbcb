/* exchange.h - one command at a time on a link: framing, pauses and the deadline of a reply. */
#ifndef DRIVERS_INSTRUMENT_EXCHANGE_H
#define DRIVERS_INSTRUMENT_EXCHANGE_H

#include "drivers/instrument/instrument.h"
#include "drivers/instrument/model.h"
#include "drivers/instrument/reply.h"

enum trouble { TROUBLE_SILENCE, TROUBLE_SURPLUS, TROUBLE_GARBLED };

struct exchange_events {
    void (*opened)(void *ctx);
    void (*lost)(void *ctx, const struct error *err);
    /* The pause for which exchange_ready() said no is over. */
    void (*ready)(void *ctx);
    /* Sees each reply first, awaited or not. False discards it, and any wait goes on. */
    bool (*admit)(void *ctx, const struct reply *reply);
    /* Either of these ends the wait. Trouble can also come when nothing is awaited. */
    void (*replied)(void *ctx, const struct reply *reply);
    void (*trouble)(void *ctx, enum trouble trouble);
    /* A stall has begun, and the wait goes on. May be NULL. */
    void (*overdue)(void *ctx);
};

enum exchange_phase { EXCHANGE_IDLE, EXCHANGE_BEFORE_READ, EXCHANGE_AWAITING };

enum { EXCHANGE_INPUT_SIZE = 512 };

struct exchange {
    struct link *link;
    struct instrument_options options; /* its strings are not kept */
    char *address;
    enum link_kind kind;
    struct clock *clock;
    const struct dialect *dialect;
    const struct exchange_events *events;
    void *ctx;
    double timeout, byte_time;
    int bus_address;
    struct modbus_peer peer;
    bool tolerant; /* out of step: noise and surplus are dropped without a word */

    enum exchange_phase phase;
    struct timer timer;
    const struct command *command; /* the last one sent */
    double deadline;
    bool may_stall;      /* set it after sending, to have the deadline put off once by the dialect's
                            stall */
    bool stalled;        /* that has happened */
    double sent_at;      /* when the last byte will have left */
    double paused_until; /* 0 if there is no pause */
    size_t sent_length, input_length;
    size_t heard_length; /* of the bytes left in input by the last trouble */
    uint8_t sent[PATTERN_SIZE + 24], input[EXCHANGE_INPUT_SIZE];
    char decoded[MODBUS_TEXT_SIZE];
};

void exchange_init(struct exchange *exchange, const struct instrument_options *options,
                   struct ports *ports, struct clock *clock, const struct exchange_events *events,
                   void *ctx);
void exchange_destroy(struct exchange *exchange);

void exchange_open(struct exchange *exchange);
void exchange_close(struct exchange *exchange);

/* Whether a command may be sent now. If only a pause forbids it, `ready` follows. */
bool exchange_ready(struct exchange *exchange);
/* Lengthens the pause before the next command. */
void exchange_hold(struct exchange *exchange, double seconds);

enum sending { SENT_AWAITING, SENT_UNANSWERED, SENT_NOTHING /* a value fits no register */ };

enum sending exchange_send(struct exchange *exchange, const struct command *command,
                           const struct values *values);
/* False only while a transcript is replayed that does not have this command next. */
bool exchange_may_send(const struct exchange *exchange, const struct command *command,
                       const struct values *values);

/* These three are for while a reply is awaited. The first forbids a stall, or ends one so soon. */
void exchange_limit_wait(struct exchange *exchange, double seconds);
/* From when another command may be sent in the meantime; INFINITY if the dialect forbids that. */
double exchange_interruptible_at(const struct exchange *exchange);
void exchange_interrupt(struct exchange *exchange, const struct command *command);

/* Stops waiting for a reply. */
void exchange_abandon(struct exchange *exchange);

/* The last command without its terminator, for messages. */
struct escaped exchange_last_command(const struct exchange *exchange);
/* Puts trouble into words. */
void exchange_explain(const struct exchange *exchange, enum trouble trouble, struct error *err);

#endif
