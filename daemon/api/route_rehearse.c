/* route_rehearse.c - rehearses a profile in `cellbench rehearse`. That is another process, so that
 * neither its time nor its memory nor a crash can reach the one that guards the cells. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "daemon/api/child.h"
#include "daemon/api/routes.h"
#include "daemon/api/stream.h"
#include "lib/json.h"

enum { LONGEST_S = 180, NICENESS = 10, MOST_OUTPUT = 64 << 10 };

/* The command is installed, and built, beside the daemon. */
static void find_command(char path[PATH_MAX])
{
    char daemon[PATH_MAX] = "";
    ssize_t length = readlink("/proc/self/exe", daemon, sizeof daemon - 1);
    const char *slash = length > 0 ? strrchr(daemon, '/') : NULL;

    snprintf(path, PATH_MAX, "%.*scellbench", slash ? (int)(slash + 1 - daemon) : 0, daemon);
}

/* It gives way to the daemon, is the first to go when memory is short, and ends even if the daemon
 * is no longer there to end it. */
static void restrain(pid_t child)
{
    char path[48];

    setpriority(PRIO_PROCESS, (id_t)child, NICENESS);
    prlimit(child, RLIMIT_CPU, &(struct rlimit){ LONGEST_S, LONGEST_S }, NULL);
    snprintf(path, sizeof path, "/proc/%d/oom_score_adj", (int)child);

    int score = open(path, O_WRONLY | O_CLOEXEC);
    if (score >= 0) {
        dprintf(score, "1000");
        close(score);
    }
}

static bool is_stopping(void *api)
{
    return ((struct api *)api)->stopping;
}

/* The end of it, where the result is. */
static json_t *read_output(int output)
{
    char text[MOST_OUTPUT + 1];
    off_t size = lseek(output, 0, SEEK_END);
    ssize_t length = pread(output, text, MOST_OUTPUT, size > MOST_OUTPUT ? size - MOST_OUTPUT : 0);

    text[length > 0 ? length : 0] = '\0';
    return value_string(text);
}

static bool rehearse(struct request *request, const char *text, int input, int output)
{
    char program[PATH_MAX], verb[] = "rehearse", profile[] = "/dev/stdin";
    pid_t child = 0;
    int status = 0;

    find_command(program);

    int failure =
        input < 0 || output < 0 || pwrite(input, text, strlen(text), 0) < 0
            ? errno
            : child_spawn((char *[]){ program, verb, profile, NULL }, input, output, &child);
    if (failure)
        return request_refuse(request, MHD_HTTP_INTERNAL_SERVER_ERROR, "cannot run %s: %s", program,
                              strerror(failure));
    restrain(child);
    if (!child_wait(child, LONGEST_S, is_stopping, request->api, &status) || WIFSIGNALED(status)) {
        error_set(&request->err, ERROR_FAILED,
                  "the rehearsal did not end within %d s, or was killed", LONGEST_S);
        return error_remedy(&request->err, "Save the profile, and use 'cellbench rehearse'.");
    }
    return reply_json(request, json_pack("{sb so}", "passed", WEXITSTATUS(status) == 0, "output",
                                         read_output(output)));
}

bool route_profile_rehearse(struct request *request)
{
    const char *text = request_string(request, "profile_text");

    if (!text)
        return error_set(&request->err, ERROR_INPUT, "\"profile_text\" is missing");
    if (!quota_take(request, &request->api->rehearsals))
        return false;
    MHD_set_connection_option(request->connection, MHD_CONNECTION_OPTION_TIMEOUT,
                              (unsigned)(2 * LONGEST_S));

    int input = memfd_create("profile", MFD_CLOEXEC), output = memfd_create("output", MFD_CLOEXEC);
    bool answered = rehearse(request, text, input, output);
    if (input >= 0)
        close(input);
    if (output >= 0)
        close(output);
    request->api->rehearsals.used--;
    return answered;
}
