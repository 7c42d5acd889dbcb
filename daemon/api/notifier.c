#include "daemon/api/notifier.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#include <uv.h>

#include "daemon/api/child.h"
#include "lib/alloc.h"
#include "lib/work_queue.h"

struct notifier {
    char *const *command;
    double seconds;
    struct journal *journal;
    struct work_queue *queue;
    atomic_uint_least64_t last_moment; /* by uv_hrtime() */
};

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
        failure = child_spawn(command, ends[0], -1, child);
    close(ends[0]);
    return failure;
}

static bool is_past_last_moment(void *notifier)
{
    return uv_hrtime() > ((struct notifier *)notifier)->last_moment;
}

static void supervise(struct notifier *notifier, pid_t child)
{
    const char *name = notifier->command[0];
    int status = 0;

    if (!child_wait(child, notifier->seconds, is_past_last_moment, notifier, &status))
        journal_print(notifier->journal, LOG_WARNING,
                      "the notification command %s took too long and was killed", name);
    else if (WIFSIGNALED(status))
        journal_print(notifier->journal, LOG_WARNING,
                      "the notification command %s was ended by signal %d", name, WTERMSIG(status));
    else if (WEXITSTATUS(status))
        journal_print(notifier->journal, LOG_WARNING,
                      "the notification command %s failed with status %d", name,
                      WEXITSTATUS(status));
}

static void deliver(void *ctx, const char *line)
{
    struct notifier *notifier = ctx;
    pid_t child = 0;
    int failure = is_past_last_moment(notifier) ? ECANCELED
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
