#include "daemon/api/notifier.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#include <uv.h>

#include "lib/alloc.h"
#include "lib/work_queue.h"

struct notifier {
    char *const *command;
    double seconds;
    struct journal *journal;
    struct work_queue *queue;
    atomic_uint_least64_t last_moment; /* by uv_hrtime() */
};

/* Returns 0 or an errno. The child gets a process group of its own, ordinary signals and none of
 * our descriptors: a relay's port must close when the daemon dies. */
static int spawn(char *const *command, int input, pid_t *child)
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
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

    int failure = posix_spawnp(child, command[0], &files, &attributes, command, environ);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&attributes);
    return failure;
}

/* An event is far smaller than a pipe, so it is written before anything reads it. */
static int spawn_with_input(char *const *command, const char *line, pid_t *child)
{
    int ends[2];

    if (pipe2(ends, O_CLOEXEC) != 0)
        return errno;
    fcntl(ends[1], F_SETFL, O_NONBLOCK);

    int failure = dprintf(ends[1], "%s\n", line) < 0 ? errno : 0;
    close(ends[1]);
    if (!failure)
        failure = spawn(command, ends[0], child);
    close(ends[0]);
    return failure;
}

static void supervise(struct notifier *notifier, pid_t child)
{
    uint64_t deadline = uv_hrtime() + (uint64_t)(notifier->seconds * 1e9);
    const char *name = notifier->command[0];
    int status = 0;

    while (waitpid(child, &status, WNOHANG) == 0) {
        if (uv_hrtime() > deadline || uv_hrtime() > notifier->last_moment) {
            kill(-child, SIGKILL);
            waitpid(child, &status, 0);
            journal_print(notifier->journal, LOG_WARNING,
                          "the notification command %s took too long and was killed", name);
            return;
        }
        uv_sleep(20);
    }
    if (WIFSIGNALED(status))
        journal_print(notifier->journal, LOG_WARNING,
                      "the notification command %s died of signal %d", name, WTERMSIG(status));
    else if (WEXITSTATUS(status))
        journal_print(notifier->journal, LOG_WARNING,
                      "the notification command %s failed with status %d", name,
                      WEXITSTATUS(status));
}

static void deliver(void *ctx, const char *line)
{
    struct notifier *notifier = ctx;
    pid_t child = 0;
    int failure = uv_hrtime() > notifier->last_moment
                      ? ECANCELED
                      : spawn_with_input(notifier->command, line, &child);

    if (failure)
        journal_print(notifier->journal, LOG_WARNING, "cannot run the notification command %s: %s",
                      notifier->command[0], strerror(failure));
    else
        supervise(notifier, child);
}

struct notifier *notifier_new(char *const *command, double seconds, struct journal *journal)
{
    struct notifier *notifier = alloc_array(1, sizeof *notifier);

    notifier->command = command;
    notifier->seconds = seconds;
    notifier->journal = journal;
    notifier->last_moment = UINT64_MAX;
    notifier->queue = work_queue_new_bounded(NOTIFIER_AT_ONCE, NOTIFIER_WAITING);
    return notifier;
}

void notifier_send(struct notifier *notifier, const char *json)
{
    if (!work_queue_post(notifier->queue, deliver, notifier, json))
        journal_print(notifier->journal, LOG_WARNING,
                      "a notification was dropped, because %d are waiting", NOTIFIER_WAITING);
}

void notifier_free(struct notifier *notifier, int seconds)
{
    notifier->last_moment = uv_hrtime() + (uint64_t)seconds * 1000000000;
    /* Only a child that even SIGKILL cannot end outlasts this. */
    if (!work_queue_drain(notifier->queue, seconds + 2))
        _exit(ERROR_FAILED);
    free(notifier);
}
