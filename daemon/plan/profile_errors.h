/* profile_errors.h - finding all of a profile's errors in one pass, instead of the first. */
#ifndef DAEMON_PLAN_PROFILE_ERRORS_H
#define DAEMON_PLAN_PROFILE_ERRORS_H

#include "daemon/plan/profile.h"

enum { PROFILE_MAX_ERRORS = 50 };

/* In the order of their lines. Start it zeroed. */
struct profile_errors {
    struct profile_error {
        int line; /* 0 if it has none in the profile */
        struct error error;
    } at[PROFILE_MAX_ERRORS];
    int count;
};

/* Unless it is there already, or the list is full. `name` is the profile's. */
void profile_errors_add(struct profile_errors *errors, const char *name, const struct error *err);

/* Takes the outcome of one check, and says whether to make the next. After a failure that is so
 * only if the profile collects its errors. A line that has one error gets no second. */
bool profile_goes_on(const struct profile *profile, bool passed, const struct error *err);

/* False, with one of them, if errors have been collected. */
bool profile_is_sound(const struct profile *profile, struct error *err);

/* Refuses the absence of a key, unless a misspelt or misplaced line has explained it. */
bool profile_refuse_missing(const struct profile *profile, const char *section, const char *key,
                            const char *remedy, struct error *err);

#endif
