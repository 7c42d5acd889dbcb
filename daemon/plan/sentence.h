/* sentence.h - one line of [steps], in PyBaMM's grammar and our additions to it. */
#ifndef DAEMON_PLAN_SENTENCE_H
#define DAEMON_PLAN_SENTENCE_H

#include "daemon/plan/plan.h"

struct sentence {
    enum { SENTENCE_STEP, SENTENCE_REPEAT, SENTENCE_END } kind;
    int times;        /* SENTENCE_REPEAT */
    struct step step; /* only what the words say, also of a repeat; the rest is NAN */
};

/* Rates are shares of the capacity. The caller adds the line to an error. */
bool sentence_parse(const char *text, double capacity, struct sentence *sentence,
                    struct error *err);

#endif
