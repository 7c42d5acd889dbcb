/* profile_library.h - the profiles that the daemon offers by name: the lab's folder, then those
 * shipped. These read files, so keep them off the loop. folder may be NULL. */
#ifndef DAEMON_API_PROFILE_LIBRARY_H
#define DAEMON_API_PROFILE_LIBRARY_H

#include <jansson.h>

#include "daemon/plan/profile.h"

/* An array of {"name", "shipped", "kind", "chemistry", "capacity_mah", "cell_name", "summary"}, or
 * {"name", "shipped", "error"} for a faulty one. */
json_t *profile_library_list(const char *folder);

/* name is a file's name, with or without ".ini", and never a path. */
struct profile *profile_library_load(const char *folder, const char *name, struct error *err);

/* The same, with its values unread; and as UTF-8 for the caller to free. */
struct ini_file *profile_library_read(const char *folder, const char *name, struct error *err);
char *profile_library_text(const char *folder, const char *name, struct error *err);

#endif
