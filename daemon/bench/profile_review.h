/* profile_review.h - everything that is wrong with a profile, and what it would do. */
#ifndef DAEMON_BENCH_PROFILE_REVIEW_H
#define DAEMON_BENCH_PROFILE_REVIEW_H

#include <jansson.h>

#include "daemon/bench/config.h"

struct ini_file;

/* {"valid", "errors": [{"line", "cause", "remedy"}]}, never NULL. The errors are in the order of
 * their lines, 50 at most. If a plan could be made, the keys of check_profile() are there too.
 * config and channel are as for that. */
json_t *profile_review(const char *name, const void *bytes, size_t length,
                       const struct station_config *config, int channel);
/* The same; it takes over the file. */
json_t *profile_review_file(struct ini_file *file, const struct station_config *config,
                            int channel);

#endif
