/* sentence_slips.h - what a person meant by a step that cannot be read. */
#ifndef DAEMON_PLAN_SENTENCE_SLIPS_H
#define DAEMON_PLAN_SENTENCE_SLIPS_H

#include "lib/error.h"

/* Replaces the error if a misspelt, missing or extra word explains it better. Returns false. */
bool sentence_explain(const char *text, struct error *err);

#endif
