/* server.h - the parts of cellbench-sim that put a simulated bench on real ports.
 * Each close is followed by a turn of the loop, which releases what is left. */
#ifndef SIMULATOR_SERVER_SERVER_H
#define SIMULATOR_SERVER_SERVER_H

#include <uv.h>

#include "simulator/bench.h"

#define PROGRAM "cellbench-sim"

/* A cable on a loopback TCP port. If the number is 0, the system chooses it. */
struct socket_port;

struct socket_port *socket_port_open(struct sim_cable *cable, uv_loop_t *loop, const char *host,
                                     int *number, struct error *err);
void socket_port_close(struct socket_port *port);

/* Cables on pseudo-terminals, each behind a symbolic link that follows it when it is replugged. */
struct terminals;
struct testbed;

/* testbed may be NULL: then no modem line or break is seen. */
struct terminals *terminals_new(uv_loop_t *loop, struct testbed *testbed, struct error *err);
bool terminals_add(struct terminals *terminals, struct sim_cable *cable, const char *link_path,
                   struct error *err);
void terminals_close(struct terminals *terminals);

/* All the ports of a bench. Opening them changes each unit's address to the real one. */
struct bench_ports;

struct bench_ports_options {
    const char *folder;
    const char *portmapper; /* ADDRESS:PORT of the first instrument's; NULL for free ports */
    bool usbredir;
    struct testbed *testbed;
};

struct bench_ports *bench_ports_open(struct sim *sim, const struct bench_ports_options *options,
                                     uv_loop_t *loop, struct error *err);
void bench_ports_close(struct bench_ports *ports);

/* Makes a Unix socket, in place of any stale one. The listener is to be closed even on failure. */
bool listen_on_path(uv_pipe_t *listener, uv_loop_t *loop, const char *path, uv_connection_cb accept,
                    struct error *err);

/* The socket that takes a command on each line, and answers each with a line of JSON. */
struct control;

struct control *control_open(struct sim *sim, uv_loop_t *loop, const char *path, struct error *err);
void control_close(struct control *control);
/* The answer to one line, which is changed. The caller frees the answer. */
char *control_obey(struct sim *sim, char *line);
/* The client's side: sends the words as a command, and prints the answer. */
bool control_ask(const char *path, char **words, int count, struct error *err);

#endif
