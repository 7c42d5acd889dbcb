/* The real links, against pseudo-terminals and sockets on loopback. */
#include <arpa/inet.h>
#include <linux/usb/tmc.h>
#include <poll.h>
#include <stdatomic.h>
#include <sys/ioctl.h>

#include "lib/work_queue.h"
#include "tests/drivers/link/real_loop.h"

static void assert_refused(void **state, const char *address, const char *cause)
{
    struct user user;

    assert_false(open_user(state, &user, address));
    assert_contains(user.err.cause, cause);
    assert_int_not_equal(user.err.remedy[0], '\0');
    close_user(&user);
}

static int listen_on_loopback(char address[40], const char *host)
{
    struct sockaddr_in name = { .sin_family = AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };
    socklen_t size = sizeof name;
    int server = socket(AF_INET, SOCK_STREAM, 0);

    assert_int_equal(bind(server, (struct sockaddr *)&name, size), 0);
    assert_int_equal(listen(server, 4), 0);
    getsockname(server, (struct sockaddr *)&name, &size);
    snprintf(address, 40, "tcp://%s:%d", host, ntohs(name.sin_port));
    return server;
}

TEST(a_serial_port_is_exclusive_and_followed_to_its_new_name)
{
    const char *path = scratch_path(&BENCH->scratch, "by-id");
    int far = plug_in(path);
    struct termios terminal;
    struct user user;

    assert_true(open_user(state, &user, path));
    tcgetattr(far, &terminal);
    assert_int_equal(cfgetospeed(&terminal), B19200);
    assert_false(system_ports_contended(BENCH->ports));
    assert_refused(state, path, "in use by another program");
    assert_true(system_ports_contended(BENCH->ports));
    assert_conversation(state, &user, far);

    /* What the port had already taken survives the closing. */
    char heard[4];
    user.link->ops->send(user.link, "OFF\n", 4, false);
    user.link->ops->close(user.link);
    assert_true(reopen(state, &user));
    assert_int_equal(poll(&(struct pollfd){ .fd = far, .events = POLLIN }, 1, 30000), 1);
    assert_int_equal(read(far, heard, sizeof heard), 4);

    int replugged = plug_in(path);
    close(far);
    RUN_UNTIL(user.lost);
    assert_contains(user.err.cause, "was disconnected");
    assert_true(reopen(state, &user));
    assert_conversation(state, &user, replugged);
    close_user(&user);
    close(replugged);
}

TEST(what_a_full_port_cannot_take_is_sent_later_and_in_order)
{
    enum { SIZE = 200000 };
    static uint8_t sent[SIZE], heard[SIZE];
    const char *path = scratch_path(&BENCH->scratch, "port");
    int far = plug_in(path);
    struct user user;

    for (size_t i = 0; i < SIZE; i++)
        sent[i] = (uint8_t)(i * 7 + i / 251);
    assert_true(open_user(state, &user, path));
    user.link->ops->send(user.link, sent, SIZE - 10, false);
    user.link->ops->send(user.link, sent + SIZE - 10, 10, false);
    for (ssize_t length = 0; length < SIZE; uv_run(&BENCH->loop, UV_RUN_NOWAIT))
        if (poll(&(struct pollfd){ .fd = far, .events = POLLIN }, 1, 1) > 0)
            length += read(far, heard + length, SIZE - length);
    assert_memory_equal(heard, sent, SIZE);
    close_user(&user);
    close(far);
}

TEST(wrong_addresses_are_explained)
{
    static const char *const malformed[] = { "tcp://",
                                             "tcp://127.0.0.1",
                                             "tcp://:5025",
                                             "tcp://127.0.0.1:0",
                                             "tcp://127.0.0.1:65536",
                                             "tcp://127.0.0.1:50x" };
    struct scratch *scratch = &BENCH->scratch;
    char address[40];

    assert_refused(state, scratch_path(scratch, "ttyUSB0"), "is not there");
    assert_refused(state, scratch_path(scratch, "usbtmc0"), "is not there");
    assert_refused(state, scratch_file(scratch, "notes", "text"), "is not a serial port");
    assert_refused(state, scratch_file(scratch, "usbtmc1", "text"), "is not a USBTMC device");
    for (size_t i = 0; i < COUNT_OF(malformed); i++)
        assert_refused(state, malformed[i], "is not a TCP address");
    close(listen_on_loopback(address, "127.0.0.1"));
    assert_refused(state, address, "Connection refused");
}

TEST(a_tcp_link_is_exclusive_unless_told_to_intrude)
{
    char address[40];
    int server = listen_on_loopback(address, "127.0.0.1");
    struct user user, intruder;

    assert_true(open_user(state, &user, address));

    int far = accept(server, NULL, NULL);
    assert_conversation(state, &user, far);
    assert_refused(state, address, "in use by another program");
    system_ports_intrude(BENCH->ports);
    assert_true(open_user(state, &intruder, address));
    close_user(&intruder);

    /* Writing to a connection that has ended must not raise SIGPIPE. */
    close(far);
    for (int i = 0; i < 3; i++)
        user.link->ops->send(user.link, "x", 1, false);
    RUN_UNTIL(user.lost);
    assert_contains(user.err.cause, "ended");
    close_user(&user);
    close(server);
}

TEST(a_host_may_be_named)
{
    char address[40];
    int server = listen_on_loopback(address, "localhost");
    struct user user;

    assert_true(open_user(state, &user, address));
    close_user(&user);
    close(server);
}

TEST(usbtmc_reads_only_when_asked_to)
{
    const char *path = scratch_path(&BENCH->scratch, "usbtmc0");
    int far = plug_in(path);
    struct user user;
    char heard;

    assert_true(open_user(state, &user, path));
    assert_refused(state, path, "in use by another program");
    assert_conversation(state, &user, far);

    user.received.length = 0;
    assert_int_equal(write(far, "1\n", 2), 2);
    for (int i = 0; i < 2; i++) {
        user.link->ops->send(user.link, "?", 1, false);
        assert_int_equal(read(far, &heard, 1), 1);
    }
    uv_run(&BENCH->loop, UV_RUN_NOWAIT);
    assert_int_equal(user.received.length, 0);
    user.link->ops->send(user.link, "", 0, true);
    RUN_UNTIL(user.received.length == 2);

    close(far);
    user.link->ops->send(user.link, "?", 1, true);
    RUN_UNTIL(user.lost);
    close_user(&user);
}

/* The kernel's USBTMC driver after one slow query: every read times out until the transfer is
 * aborted or, on a device that cannot abort, cleared. The linker sends the link's calls here. */
static atomic_bool wedged, can_abort;
/* A bridge whose break takes until a byte comes through this pipe, and is then refused. */
static int slow_break[2];

ssize_t __real_read(int fd, void *bytes, size_t size);
ssize_t __wrap_read(int fd, void *bytes, size_t size);
int __real_ioctl(int fd, unsigned long request, void *argument);
int __wrap_ioctl(int fd, unsigned long request, void *argument);

ssize_t __wrap_read(int fd, void *bytes, size_t size)
{
    if (!wedged)
        return __real_read(fd, bytes, size);
    errno = ETIMEDOUT;
    return -1;
}

int __wrap_ioctl(int fd, unsigned long request, void *argument)
{
    if (request == TIOCSBRK && __real_read(slow_break[0], &(char){ 0 }, 1) == 1) {
        errno = EOPNOTSUPP;
        return -1;
    }
    if (request != USBTMC_IOCTL_CLEAR && !(request == USBTMC_IOCTL_ABORT_BULK_IN && can_abort))
        return __real_ioctl(fd, request, argument);
    wedged = false;
    return 0;
}

TEST(field_fault_12_a_usbtmc_timeout_is_aborted_or_cleared)
{
    const char *path = scratch_path(&BENCH->scratch, "usbtmc0");
    int far = plug_in(path);
    struct user user;

    assert_true(open_user(state, &user, path));
    for (size_t i = 0; i < 2; i++) {
        can_abort = i == 0;
        wedged = true;
        assert_int_equal(write(far, "1\n", 2), 2);
        user.link->ops->send(user.link, "?", 1, true);
        user.link->ops->send(user.link, "?", 1, true);
        RUN_UNTIL(user.received.length == 2 * (i + 1));
        assert_false(wedged || user.lost);
    }
    close(far);
    close_user(&user);
}

TEST(a_slow_break_holds_up_the_bytes_behind_it_but_not_the_loop)
{
    const char *path = scratch_path(&BENCH->scratch, "port");
    int far = plug_in(path);
    struct user user;
    char heard;

    assert_int_equal(pipe(slow_break), 0);
    assert_true(open_user(state, &user, path));
    assert_true(user.link->ops->set_break(user.link, true, &user.err));
    user.link->ops->send(user.link, "x", 1, false);
    assert_int_equal(poll(&(struct pollfd){ .fd = far, .events = POLLIN }, 1, 20), 0);
    assert_int_equal(write(slow_break[1], "", 1), 1);
    assert_int_equal(read(far, &heard, 1), 1);
    assert_false(user.lost);

    /* A pseudo-terminal has no modem lines. */
    assert_true(user.link->ops->set_lines(user.link, true, true, &user.err));
    RUN_UNTIL(user.lost);
    close_user(&user);
    close(far);
}

TEST(a_name_that_appears_later_may_be_a_usbtmc_node)
{
    struct user user;

    assert_false(open_user(state, &user, scratch_path(&BENCH->scratch, "dp832")));

    int far = plug_in(scratch_path(&BENCH->scratch, "usbtmc4"));
    assert_int_equal(symlink("usbtmc4", scratch_path(&BENCH->scratch, "dp832")), 0);
    assert_true(reopen(state, &user));
    assert_conversation(state, &user, far);
    assert_false(user.link->ops->set_break(user.link, true, &user.err));
    close_user(&user);
    close(far);
}

TEST(a_link_that_is_destroyed_while_opening_says_nothing_more)
{
    char addresses[3][256];
    int server = listen_on_loopback(addresses[0], "127.0.0.1");
    int serial = plug_in(strcpy(addresses[1], scratch_path(&BENCH->scratch, "port")));
    int usbtmc = plug_in(strcpy(addresses[2], scratch_path(&BENCH->scratch, "usbtmc")));

    for (int i = 0; i < 3; i++) {
        struct user user, next;
        assert_true(open_user(state, &user, addresses[i]));
        user.opened = false;
        user.link->ops->open(user.link);
        close_user(&user);
        for (open_user(state, &next, addresses[i]); !next.opened;)
            reopen(state, &next);
        assert_false(user.opened || user.lost);
        close_user(&next);
    }
    close(server);
    close(serial);
    close(usbtmc);
}

static void read_one_byte(void *fd)
{
    char byte;

    assert_int_equal(read(*(int *)fd, &byte, 1), 1);
}

static void mark_done(void *fd)
{
    *(int *)fd = -1;
}

TEST(stuck_workers_hold_up_neither_another_nor_the_end_of_the_loop)
{
    static struct work jobs[7];
    static int fds[7];
    struct work_queue *workers[7];
    int never[2], ready[2];

    assert_int_equal(pipe(never) | pipe(ready), 0);
    assert_int_equal(write(ready[1], "x", 1), 1);
    for (int i = 0; i < 7; i++) {
        fds[i] = i < 6 ? never[0] : ready[0];
        jobs[i] = (struct work){ .run = read_one_byte, .done = mark_done, .ctx = &fds[i] };
        workers[i] = work_queue_new_serial(&BENCH->loop);
        work_queue_submit(workers[i], &jobs[i]);
    }
    RUN_UNTIL(fds[6] < 0);
    for (int i = 0; i < 7; i++)
        work_queue_release(workers[i], 0.01);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_LOOP(a_serial_port_is_exclusive_and_followed_to_its_new_name),
        ON_LOOP(what_a_full_port_cannot_take_is_sent_later_and_in_order),
        ON_LOOP(wrong_addresses_are_explained),
        ON_LOOP(a_tcp_link_is_exclusive_unless_told_to_intrude),
        ON_LOOP(a_host_may_be_named),
        ON_LOOP(usbtmc_reads_only_when_asked_to),
        ON_LOOP(field_fault_12_a_usbtmc_timeout_is_aborted_or_cleared),
        ON_LOOP(a_slow_break_holds_up_the_bytes_behind_it_but_not_the_loop),
        ON_LOOP(a_name_that_appears_later_may_be_a_usbtmc_node),
        ON_LOOP(a_link_that_is_destroyed_while_opening_says_nothing_more),
        ON_LOOP(stuck_workers_hold_up_neither_another_nor_the_end_of_the_loop),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
