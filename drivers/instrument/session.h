/* session.h - keeps a link open, on the right instrument, and in step with it.
 *
 * Replies carry no tag, so after any doubt the session asks for the identity and discards all that
 * comes before it. Its user sends through `exchange`, and only while session_in_step(). */
#ifndef DRIVERS_INSTRUMENT_SESSION_H
#define DRIVERS_INSTRUMENT_SESSION_H

#include "drivers/instrument/stall.h"

struct session_events {
    /* In step again; `fresh` on a new connection. */
    void (*synchronized)(void *ctx, bool fresh);
    void (*ready)(void *ctx);
    void (*replied)(void *ctx, const struct reply *reply);
    /* The step was lost, and with it the command under way. */
    void (*lost_step)(void *ctx, enum trouble trouble, const struct error *err);
    /* The link died, or an attempt to connect or resynchronize failed. Another will follow. */
    void (*failed)(void *ctx, enum instrument_status status, const struct error *err);
    /* The next command that cannot wait for the step to be regained, or NULL. Asked only on a
     * connection whose identity was verified. */
    const struct command *(*urgent)(void *ctx);
    /* Whether an output may be on that has not been told to switch off. */
    bool (*live)(void *ctx);
};

enum session_state {
    SESSION_CLOSED,
    SESSION_OPENING,
    SESSION_IDENTIFYING,
    SESSION_DRAINING, /* identified, but replies to earlier attempts may still come */
    SESSION_IN_STEP,
};

/* An instrument with a sign of life is accepted without a name if it ignores the identity query
 * both before and after giving that sign. */
enum session_asking { ASKING_IDENTITY, ASKING_SIGN_OF_LIFE, ASKING_IDENTITY_AGAIN };

struct session {
    struct exchange exchange;
    const struct description *description;
    const struct session_events *events;
    void *ctx;
    char *where; /* the address and line settings, for messages */

    enum session_state state;
    enum session_asking asking;
    struct timer timer;
    bool verified;   /* on this connection */
    size_t woken;    /* wake commands sent in this attempt */
    int unanswered;  /* identity queries */
    int signs_asked; /* since it was last in step */
    int failures;    /* attempts on this connection since it was last in step */
    int drained;     /* replies discarded while waiting for quiet */
    struct stall stall;
    double last_reply; /* while in step */
    double backoff, resync_delay;
    double lost_at, closed_at, drain_limit;

    struct escaped identity; /* of the unit that was found first */
    bool certain;            /* of that identity */
    struct escaped heard;    /* the last reply in this attempt that was not the identity */
    struct escaped suspect;  /* and in the attempt before */
};

/* Starts connecting. */
void session_init(struct session *session, const struct instrument_options *options,
                  struct ports *ports, struct clock *clock, const struct session_events *events,
                  void *ctx);
void session_destroy(struct session *session);

static inline bool session_in_step(const struct session *session)
{
    return session->state == SESSION_IN_STEP;
}

/* The user has had a reply that makes no sense. No event reports this. */
void session_resynchronize(struct session *session);

/* The user has had a whole request answered, so the next loss of step is dealt with promptly. */
static inline void session_succeeded(struct session *session)
{
    session->resync_delay = 0;
}

/* Something urgent is waiting: cuts short a back-off or an attempt to resynchronize. */
void session_hurry(struct session *session);

/* A reply as printable text, without the odd bytes that some firmware leaves after it. */
struct escaped session_identity_text(const struct reply *reply);

#define SESSION_CONNECT_DEADLINE 3.0

void session_explain_no_connection(const char *address, struct error *err);

#endif
