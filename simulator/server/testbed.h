/* testbed.h - all that cellbench-sim asks of umockdev, which lets clients that run under its
 * preload see USB devices and the modem lines of pseudo-terminals. */
#ifndef SIMULATOR_SERVER_TESTBED_H
#define SIMULATOR_SERVER_TESTBED_H

#include <uv.h>

#include "simulator/adapters.h"

#define TESTBED_PRELOAD "libumockdev-preload.so.0"

/* The preload aborts a process that opens more of its devices than this. */
enum { TESTBED_MOST_DEVICES = 50 };

struct testbed;

/* What a client did to a terminal. Each is written whole to a pipe, from umockdev's thread. */
struct line_event {
    int terminal;
    int raised, lowered; /* TIOCM_ bits */
    int is_break;
};

/* False if umockdev was left out of the build, or is not installed. Then call nothing else. */
bool testbed_available(void);
/* Starts the program again under the preload, unless it runs there. Returns only if it does, or
 * on failure. */
bool testbed_enter(char **argv, struct error *err);

/* With usb NULL it shows no USB devices. */
struct testbed *testbed_new(struct sim_usb *usb, uv_loop_t *loop, struct error *err);
/* Takes NULL too. */
void testbed_free(struct testbed *testbed);
/* For a client's UMOCKDEV_DIR. */
const char *testbed_root(const struct testbed *testbed);

/* Makes a /dev/pts node look like a serial port, and reports on it as this terminal. */
bool testbed_add_terminal(struct testbed *testbed, const char *node, int terminal, int pipe,
                          struct error *err);
void testbed_set_break(int terminal, enum sim_break manner);
void testbed_remove_terminal(struct testbed *testbed, const char *node);

#endif
