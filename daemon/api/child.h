/* child.h - runs another program. These block, so keep them off the loop. */
#ifndef DAEMON_API_CHILD_H
#define DAEMON_API_CHILD_H

#include <stdbool.h>
#include <sys/types.h>

/* Returns 0 or an errno. The child gets a process group of its own, ordinary signals and none of
 * our descriptors: a relay's port must close when the daemon dies. input becomes its standard
 * input, and output, unless it is -1, its standard output and error. */
int child_spawn(char *const *command, int input, int output, pid_t *child);

/* Fills status as waitpid() does. False if the child was killed, with its group, because it took
 * longer than so many seconds or because give_up() said so. */
bool child_wait(pid_t child, double seconds, bool (*give_up)(void *ctx), void *ctx, int *status);

#endif
