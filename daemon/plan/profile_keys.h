/* profile_keys.h - whether the sections and keys of a profile are ones that it may have. */
#ifndef DAEMON_PLAN_PROFILE_KEYS_H
#define DAEMON_PLAN_PROFILE_KEYS_H

#include "daemon/plan/profile.h"

/* Refuses what no kind of profile knows, and what is repeated. */
bool profile_keys_known(const struct profile *profile, struct error *err);
/* Refuses what is of no use to this profile's kind. */
bool profile_keys_used(const struct profile *profile, struct error *err);

#endif
