/* side.h - what is known of one instrument output, and the requests that change or check it.
 * Private to outputs.c. */
#ifndef DAEMON_CHANNEL_SIDE_H
#define DAEMON_CHANNEL_SIDE_H

#include "daemon/channel/outputs.h"

enum side_state {
    SIDE_UNKNOWN,
    SIDE_READS_OFF, /* by read-back; its current has not been seen yet */
    SIDE_OFF,
    SIDE_STARTING,
    SIDE_ON,
};

enum side_call { CALL_OFF, CALL_ON, CALL_MEASURE, CALL_CHECK, CALL_COUNT };

struct side_events {
    void (*changed)(void *ctx);
    void (*measured)(void *ctx, double voltage, double current);
    void (*fault)(void *ctx, enum fault fault, const char *message);
};

struct side {
    /* Set by the user. */
    struct instrument *instrument;
    const char *name;
    enum role role;
    const struct output_config *config;
    struct clock *clock;
    const struct side_events *events;
    void *ctx;

    enum side_state state;
    enum drive drive; /* what it was last told to do */
    struct instrument_setting setting;
    bool failing;  /* its last request failed; it is not retried before the next tick */
    bool held;     /* nothing more is sent before the next tick */
    bool found_on; /* at connecting */
    double waiting_since, impostor_since, next_check;
    int loud_readings;
    unsigned generation; /* up by one whenever it is switched */
    char problem[480];

    struct {
        struct instrument_request request;
        bool busy;
        unsigned generation;
    } calls[CALL_COUNT];
};

void side_init(struct side *side);

/* Each takes the next step towards its aim, if none is under way. */
void side_turn_off(struct side *side);
void side_turn_on(struct side *side, enum drive drive, const struct instrument_setting *setting);

/* Doubts what is known, so that it is switched again. */
void side_forget(struct side *side);

/* False if it does not measure in its present state. */
bool side_measure(struct side *side);
/* Checks on the output every `period`, and notices silence. */
void side_tick(struct side *side, double now, double period);

#endif
