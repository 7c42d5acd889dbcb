/* autodetect.h - the ways in which to ask an unknown instrument for its identity, likeliest first,
 * and what an answer to each of them means. */
#ifndef DRIVERS_INSTRUMENT_AUTODETECT_H
#define DRIVERS_INSTRUMENT_AUTODETECT_H

#include "drivers/instrument/instrument.h"
#include "drivers/instrument/model.h"
#include "drivers/instrument/reply.h"

enum trial_kind { TRIAL_AS_GIVEN, TRIAL_PATIENT, TRIAL_TERMINATOR, TRIAL_BAUD, TRIAL_MODEL };

struct trial {
    enum trial_kind kind;
    struct description description; /* a shallow copy, altered */
    struct instrument_options options;
};

struct autodetect {
    struct instrument_options given;
    enum link_kind link;
    struct description **shipped;
    size_t shipped_count;
    struct trial *trials;
    size_t count;
};

void autodetect_init(struct autodetect *autodetect, const struct instrument_options *options);
void autodetect_destroy(struct autodetect *autodetect);

/* The nth shipped model, from 0, that gives this identity when asked as in the trial, or NULL. */
const struct description *autodetect_recognize(const struct autodetect *autodetect,
                                               const struct trial *trial, const char *identity,
                                               int nth);

/* Says what is wrong, given what a trial drew; `ended` if its terminator came. False if that is
 * only noise. Not for the described instrument's own answer to TRIAL_AS_GIVEN. */
bool autodetect_explain(const struct autodetect *autodetect, const struct trial *trial,
                        const struct reply *reply, bool ended, struct error *err);
/* For when every trial has failed. */
void autodetect_explain_silence(const struct autodetect *autodetect, bool noise, struct error *err);

#endif
