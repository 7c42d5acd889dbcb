/* profile_library.h - the profiles that the daemon offers by name: the lab's folder, then those
 * shipped. These read files, so keep them off the loop. folder may be NULL. */
#ifndef DAEMON_API_PROFILE_LIBRARY_H
#define DAEMON_API_PROFILE_LIBRARY_H

#include <jansson.h>

#include "daemon/plan/profile.h"

/* An array of {"name", "kind", "chemistry", "capacity_mah"}, or {"name", "error"} for a faulty one.
 */
json_t *profile_library_list(const char *folder);

/* name is a file's name, with or without ".ini", and never a path. */
struct profile *profile_library_load(const char *folder, const char *name, struct error *err);

#endif
