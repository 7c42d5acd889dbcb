/* real_loop.h - a real loop with its clock and ports, and a user of links. */
#ifndef TESTS_DRIVERS_LINK_REAL_LOOP_H
#define TESTS_DRIVERS_LINK_REAL_LOOP_H

#include <fcntl.h>
#include <termios.h>
#include <unistd.h>

#include "drivers/link/loop_clock.h"
#include "drivers/link/system_ports.h"
#include "lib/alloc.h"
#include "lib/text.h"
#include "tests/support/scratch.h"

struct bench {
    uv_loop_t loop;
    struct clock *clock;
    struct ports *ports;
    struct scratch scratch;
    struct timer deadline;
};

struct user {
    struct link *link;
    bool opened, lost;
    struct text received;
    struct error err;
};

#define BENCH ((struct bench *)*state)
#define RUN_UNTIL(condition)                                                                       \
    while (!(condition))                                                                           \
    uv_run(&BENCH->loop, UV_RUN_ONCE)

static inline void on_deadline(void *ctx)
{
    (void)ctx;
    fail_msg("the awaited event never came");
}

static inline int set_up(void **state)
{
    *state = alloc_array(1, sizeof(struct bench));
    uv_loop_init(&BENCH->loop);
    BENCH->clock = loop_clock_new(&BENCH->loop);
    BENCH->ports = system_ports_new(&BENCH->loop);
    BENCH->deadline.fire = on_deadline;
    timer_start(BENCH->clock, &BENCH->deadline, 60);
    scratch_open(&BENCH->scratch);
    return 0;
}

static inline int tear_down(void **state)
{
    timer_stop(BENCH->clock, &BENCH->deadline);
    system_ports_free(BENCH->ports);
    loop_clock_free(BENCH->clock);
    uv_run(&BENCH->loop, UV_RUN_DEFAULT);

    int status = uv_loop_close(&BENCH->loop);
    scratch_close(&BENCH->scratch);
    free(BENCH);
    return status;
}

static inline void on_opened(void *ctx)
{
    ((struct user *)ctx)->opened = true;
}

static inline void on_received(void *ctx, const uint8_t *bytes, size_t length)
{
    text_add(&((struct user *)ctx)->received, bytes, length);
}

static inline void on_lost(void *ctx, const struct error *err)
{
    ((struct user *)ctx)->lost = true;
    ((struct user *)ctx)->err = *err;
}

static inline bool reopen(void **state, struct user *user)
{
    user->opened = user->lost = false;
    user->link->ops->open(user->link);
    assert_false(user->opened || user->lost);
    RUN_UNTIL(user->opened || user->lost);
    return user->opened;
}

static inline bool open_user(void **state, struct user *user, const char *address)
{
    static const struct link_events events = { on_opened, on_received, on_lost };
    static const struct serial_settings settings = {
        .baud = 19200, .data_bits = 8, .stop_bits = 1, .parity = 'N'
    };

    *user = (struct user){ .link = BENCH->ports->new_link(BENCH->ports, address, &settings) };
    user->link->events = &events;
    user->link->ctx = user;
    return reopen(state, user);
}

static inline void close_user(struct user *user)
{
    user->link->ops->destroy(user->link);
    text_free(&user->received);
}

/* Returns the far end of a new pseudo-terminal, to which `path` then leads. */
static inline int plug_in(const char *path)
{
    int far = posix_openpt(O_RDWR | O_NOCTTY);
    struct termios raw;

    assert_int_equal(unlockpt(far), 0);
    tcgetattr(far, &raw);
    cfmakeraw(&raw);
    tcsetattr(far, TCSANOW, &raw);
    unlink(path);
    assert_int_equal(symlink(ptsname(far), path), 0);
    return far;
}

static inline void assert_conversation(void **state, struct user *user, int far)
{
    char heard[8] = "";

    user->received.length = 0;
    user->link->ops->send(user->link, "*IDN?\n", 6, true);
    assert_int_equal(read(far, heard, sizeof heard - 1), 6);
    assert_string_equal(heard, "*IDN?\n");
    assert_int_equal(write(far, "A\r\x11\0\n", 5), 5);
    RUN_UNTIL(user->received.length == 5);
    assert_memory_equal(user->received.data, "A\r\x11\0\n", 5);
}

#define ON_LOOP(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

#endif
