/* daemon.h - a cellbenchd that the simulator starts on its own bench. */
#ifndef SIMULATOR_SERVER_DAEMON_H
#define SIMULATOR_SERVER_DAEMON_H

#include <uv.h>

#include "lib/clock.h"
#include "simulator/server/folder.h"

struct daemon {
    /* Set by its user. `ended` has the exit status, and comes once if daemon_start() succeeded. */
    void (*ready)(void *ctx);
    void (*ended)(void *ctx, int status);
    void *ctx;

    struct clock *clock;
    struct folder_path socket;
    uv_process_t process;
    struct timer knock, patience;
    bool running;
};

/* The path of a program of this package: beside this one, or else just its name. To be freed. */
char *program_beside(const char *name);

/* It inherits the environment, and so the testbed. */
bool daemon_start(struct daemon *daemon, const struct folder *folder, const char *listen,
                  double time_scale, uv_loop_t *loop, struct clock *clock, struct error *err);
/* Asks it to make the bench safe and stop, and kills it if it takes too long. */
void daemon_stop(struct daemon *daemon);

#endif
