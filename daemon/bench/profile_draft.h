/* profile_draft.h - a commented profile from what a data sheet gives, with the rest filled in. */
#ifndef DAEMON_BENCH_PROFILE_DRAFT_H
#define DAEMON_BENCH_PROFILE_DRAFT_H

#include <jansson.h>

#include "lib/error.h"

/* [{"key", "label", "example", "required", "choices" (or null), "kinds" that use it}]. */
json_t *profile_draft_questions(void);

/* answers has a string for each of those keys, as typed. Returns text for the caller to free, or
 * NULL if an answer cannot be read; the cause then begins with "KEY: ". What is filled in is within
 * the chemistry's limits, but an answer may not be: profile_review() of the text says so. */
char *profile_draft(const json_t *answers, struct error *err);

#endif
