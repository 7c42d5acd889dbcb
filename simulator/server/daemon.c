#include "simulator/server/daemon.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/number.h"
#include "lib/text.h"

#define KNOCK_PERIOD 0.02
#define PATIENCE 30.0

char *program_beside(const char *name)
{
    char self[PATH_MAX];
    struct text path = { 0 };

    if (realpath("/proc/self/exe", self)) {
        *strrchr(self, '/') = '\0';
        text_addf(&path, "%s/%s", self, name);
        if (access(path.data, X_OK) == 0)
            return path.data;
        text_free(&path);
    }
    return alloc_string(name);
}

static void knock(void *ctx)
{
    struct daemon *daemon = ctx;
    struct sockaddr_un address = { .sun_family = AF_UNIX };
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    snprintf(address.sun_path, sizeof address.sun_path, "%s", daemon->socket.text);
    if (fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        daemon->ready(daemon->ctx);
    else
        timer_start(daemon->clock, &daemon->knock, KNOCK_PERIOD);
    if (fd >= 0)
        close(fd);
}

static void lose_patience(void *ctx)
{
    uv_process_kill(&((struct daemon *)ctx)->process, SIGKILL);
}

static void on_ended(uv_process_t *process, int64_t status, int signal)
{
    struct daemon *daemon = process->data;

    daemon->running = false;
    timer_stop(daemon->clock, &daemon->knock);
    timer_stop(daemon->clock, &daemon->patience);
    uv_close((uv_handle_t *)process, NULL);
    daemon->ended(daemon->ctx, signal ? ERROR_FAILED : (int)status);
}

bool daemon_start(struct daemon *daemon, const struct folder *folder, const char *listen,
                  double time_scale, uv_loop_t *loop, struct clock *clock, struct error *err)
{
    struct folder_path station = folder_path(folder, STATION_FILE);
    struct folder_path database = folder_path(folder, DATABASE_FILE);
    char *program = program_beside("cellbenchd"), scale[NUMBER_SIZE];
    char *words[] = { program,
                      "--station",
                      station.text,
                      "--db",
                      database.text,
                      "--socket",
                      daemon->socket.text,
                      "--listen",
                      (char *)listen,
                      "--time-scale",
                      scale,
                      NULL };
    uv_stdio_container_t streams[] = { { .flags = UV_IGNORE },
                                       { UV_INHERIT_FD, { .fd = STDERR_FILENO } },
                                       { UV_INHERIT_FD, { .fd = STDERR_FILENO } } };
    uv_process_options_t options = {
        .exit_cb = on_ended, .file = program, .args = words, .stdio_count = 3, .stdio = streams
    };

    number_format(scale, time_scale, 6);
    daemon->clock = clock;
    daemon->socket = folder_path(folder, DAEMON_SOCKET);
    daemon->knock = (struct timer){ .fire = knock, .ctx = daemon };
    daemon->patience = (struct timer){ .fire = lose_patience, .ctx = daemon };

    int status = uv_spawn(loop, &daemon->process, &options);
    daemon->process.data = daemon;
    daemon->running = status == 0;
    if (daemon->running) {
        timer_start(clock, &daemon->knock, KNOCK_PERIOD);
    } else {
        error_set(err, ERROR_FAILED, "cannot start %s: %s", program, uv_strerror(status));
        error_remedy(err, "Build or install cellbenchd beside cellbench-sim.");
        uv_close((uv_handle_t *)&daemon->process, NULL);
    }
    free(program);
    return daemon->running;
}

void daemon_stop(struct daemon *daemon)
{
    if (!daemon->running || timer_running(&daemon->patience))
        return;
    timer_stop(daemon->clock, &daemon->knock);
    uv_process_kill(&daemon->process, SIGTERM);
    timer_start(daemon->clock, &daemon->patience, PATIENCE);
}
