/* probe_questions.h - what a probe sends to an instrument that it has identified, and what it makes
 * of the replies: every query of the description, and then a trial of one setter. */
#ifndef DRIVERS_INSTRUMENT_PROBE_QUESTIONS_H
#define DRIVERS_INSTRUMENT_PROBE_QUESTIONS_H

#include "drivers/instrument/exchange.h"

struct question {
    const struct command *command;
    struct values values; /* to send, and to expect */
    enum role role;
    const struct output_model *output; /* NULL for the instrument's own lines */
    enum script script;
    bool judged;   /* its value matters, and not only its form */
    size_t leader; /* the index of the question whose reply answers this one too; usually its own */
};

struct questions {
    struct exchange *exchange;
    struct question *list;
    size_t count, next;
    bool output_on; /* the one that was last asked */
    bool any_on, any_off;

    enum role trial_role;
    const struct output_model *trial_output; /* NULL once its trial has been decided on */
    double trial_setting;                    /* as found */
};

void questions_init(struct questions *questions, const struct instrument_options *options,
                    struct exchange *exchange);
void questions_destroy(struct questions *questions);

/* NULL after the last. The setter is tried only if all has been `sound`. */
const struct question *questions_next(struct questions *questions, bool sound);
/* Either of these moves on from it. */
void questions_skip(struct questions *questions);
bool questions_judge(struct questions *questions, const struct reply *reply, struct error *err);

#endif
