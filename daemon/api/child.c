#include "daemon/api/child.h"

#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>
#include <uv.h>

enum { POLL_MS = 20 };

int child_spawn(char *const *command, int input, int output, pid_t *child)
{
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    sigset_t all, none;

    sigfillset(&all);
    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF |
                                              POSIX_SPAWN_SETSIGMASK);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
    if (output >= 0) {
        posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
        posix_spawn_file_actions_adddup2(&files, output, STDERR_FILENO);
    }
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

    int failure = posix_spawnp(child, command[0], &files, &attributes, command, environ);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&attributes);
    return failure;
}

bool child_wait(pid_t child, double seconds, bool (*give_up)(void *ctx), void *ctx, int *status)
{
    uint64_t deadline = uv_hrtime() + (uint64_t)(seconds * 1e9);

    while (waitpid(child, status, WNOHANG) == 0) {
        if (uv_hrtime() > deadline || give_up(ctx)) {
            kill(-child, SIGKILL);
            waitpid(child, status, 0);
            return false;
        }
        uv_sleep(POLL_MS);
    }
    return true;
}
