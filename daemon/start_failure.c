#include "daemon/start_failure.h"

#include <fcntl.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/api/event_dispatch.h"
#include "lib/text.h"

#define REPEAT_INTERVAL 900.0

static const char *marker_path(const struct daemon_options *options, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s.failed", options->socket);
    return path;
}

/* Where the marker cannot be made, too many notifications are better than none. */
static bool is_due(const char *marker, double now)
{
    struct stat said;

    if (stat(marker, &said) == 0 && fabs(now - (double)said.st_mtime) < REPEAT_INTERVAL)
        return false;
    unlink(marker);

    int fd = open(marker, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0660);
    if (fd >= 0)
        close(fd);
    return true;
}

void start_failure_notify(const struct daemon_options *options, const struct station_config *config,
                          struct clock *clock, const struct error *err)
{
    double now = clock_calendar(clock).unix_time;
    char marker[PATH_MAX], message[sizeof err->cause + 64];

    if (!config->notify || !is_due(marker_path(options, marker), now))
        return;
    text_print(message, sizeof message, "the daemon cannot start, so no cell is watched: %s",
               err->cause);

    struct event_dispatch *dispatch = event_dispatch_new(config, clock, options->simulated);
    event_dispatch_on_event(dispatch, &(struct event){ .kind = EVENT_NEEDS_PERSON,
                                                       .channel = "",
                                                       .time = NAN,
                                                       .unix_time = now,
                                                       .code = "cannot-start",
                                                       .message = message,
                                                       .remedy = err->remedy });
    event_dispatch_free(dispatch);
}

void start_failure_forget(const struct daemon_options *options)
{
    char marker[PATH_MAX];

    unlink(marker_path(options, marker));
}
