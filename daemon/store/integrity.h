/* integrity.h - reads a whole database once, away from the loop, to find damage. */
#ifndef DAEMON_STORE_INTEGRITY_H
#define DAEMON_STORE_INTEGRITY_H

#include <uv.h>

#include "lib/error.h"

struct integrity_check;

/* Returns at once. If the file is damaged, on_damage runs later on the loop, once. */
struct integrity_check *integrity_check_start(const char *path, uv_loop_t *loop,
                                              void (*on_damage)(void *ctx, const struct error *err),
                                              void *ctx);
/* Breaks off a check that has not ended. Takes NULL. The loop must run once more. */
void integrity_check_free(struct integrity_check *check);

/* NULL unless damage has been found. */
const struct error *integrity_damage(const struct integrity_check *check);

#endif
