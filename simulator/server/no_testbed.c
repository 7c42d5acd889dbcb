/* no_testbed.c - testbed.h for a build without umockdev. */
#include "simulator/server/testbed.h"

static bool refuse(struct error *err)
{
    return error_set(err, ERROR_FAILED, "this program was built without umockdev");
}

bool testbed_available(void)
{
    return false;
}

bool testbed_enter(char **argv, struct error *err)
{
    (void)argv;
    return refuse(err);
}

struct testbed *testbed_new(struct sim_usb *usb, uv_loop_t *loop, struct error *err)
{
    (void)usb, (void)loop;
    refuse(err);
    return NULL;
}

void testbed_free(struct testbed *testbed)
{
    (void)testbed;
}

const char *testbed_root(const struct testbed *testbed)
{
    (void)testbed;
    return "";
}

bool testbed_add_terminal(struct testbed *testbed, const char *node, int terminal, int pipe,
                          struct error *err)
{
    (void)testbed, (void)node, (void)terminal, (void)pipe;
    return refuse(err);
}

void testbed_set_break(int terminal, enum sim_break manner)
{
    (void)terminal, (void)manner;
}

void testbed_remove_terminal(struct testbed *testbed, const char *node)
{
    (void)testbed, (void)node;
}
