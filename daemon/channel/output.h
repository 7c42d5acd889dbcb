/* output.h - what is known of one instrument output, and the requests that change or check it.
 * Private to outputs.c. */
#ifndef DAEMON_CHANNEL_OUTPUT_H
#define DAEMON_CHANNEL_OUTPUT_H

#include "daemon/channel/outputs.h"

enum output_state {
    OUTPUT_UNKNOWN,
    OUTPUT_READS_OFF, /* by read-back; its current has not been seen yet */
    OUTPUT_OFF,
    OUTPUT_STARTING,
    OUTPUT_ON,
};

enum output_call { CALL_OFF, CALL_ON, CALL_MEASURE, CALL_CHECK, CALL_COUNT };

struct output;

struct output_events {
    void (*changed)(void *ctx);
    void (*measured)(void *ctx, const struct output *output, const struct terminals *at);
    void (*fault)(void *ctx, enum fault fault, const char *message);
};

struct output {
    /* Set by the user. */
    struct instrument *instrument;
    const char *name;
    enum role role;
    const struct output_config *config;
    struct clock *clock;
    const struct output_events *events;
    void *ctx;
    double off_current;   /* the most that it shows while off */
    bool asked_while_off; /* for its current, which then must show that it is */

    enum output_state state;
    enum drive drive; /* what it was last told to do */
    struct instrument_setting setting;
    bool failing;  /* its last request failed; it is not retried before the next tick */
    bool held;     /* nothing more is sent before the next tick */
    bool found_on; /* at connecting */
    double waiting_since, impostor_since, next_check;
    bool live;                 /* it may be moving charge */
    double began_at, ended_at; /* its present current, and its last one */
    double reply_time;         /* of a measurement */
    int current_readings;
    unsigned generation; /* up by one whenever it is switched */
    char problem[480];
    bool recalled; /* its identity is that of an alarm from before a restart */

    struct {
        struct instrument_request request;
        bool busy;
        unsigned generation;
        double submitted_at;
    } calls[CALL_COUNT];
};

void output_init(struct output *output);

/* Each takes the next step towards its aim, if none is under way. */
void output_turn_off(struct output *output);
void output_turn_on(struct output *output, enum drive drive,
                    const struct instrument_setting *setting, bool trim);

/* Doubts what is known, so that it is switched again. */
void output_forget(struct output *output);

/* False if it does not measure in its present state. */
bool output_measure(struct output *output);
/* It owes an answer, and has given none for longer than any stall. */
bool output_is_silent(const struct output *output, double now);
/* Checks on the output every `period`, and notices silence. */
void output_tick(struct output *output, double now, double period);

#endif
