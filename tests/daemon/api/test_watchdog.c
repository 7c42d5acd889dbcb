/* What a stand-in for systemd hears from a daemon whose loop runs on while a channel's tick stops.
 */
#include "tests/support/scratch.h"

#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "cli/rehearsal.h"
#include "daemon/api/event_dispatch.h"
#include "daemon/channel/ticker.h"
#include "lib/text.h"

static int listen_as_systemd(const char *path)
{
    struct sockaddr_un address = { .sun_family = AF_UNIX };
    struct timeval patience = { .tv_sec = 60 };
    int fd = socket(AF_UNIX, SOCK_DGRAM, 0);

    text_print(address.sun_path, sizeof address.sun_path, "%s", path);
    assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience), 0);
    setenv("NOTIFY_SOCKET", path, 1);
    setenv("WATCHDOG_USEC", "15000000", 1);
    unsetenv("WATCHDOG_PID");
    return fd;
}

/* Messages keep their order, so STOPPING=1 marks the end of those that were sent meanwhile. */
static int feeds_in(double seconds, struct rehearsal *rehearsal, struct event_dispatch *dispatch,
                    int systemd)
{
    int feeds = 0;

    rehearsal_advance(rehearsal, seconds);
    event_dispatch_say_stopping(dispatch);
    for (;;) {
        char message[32] = "";

        assert_true(recv(systemd, message, sizeof message - 1, 0) > 0);
        if (strcmp(message, "STOPPING=1") == 0)
            return feeds;
        feeds += strcmp(message, "WATCHDOG=1") == 0;
    }
}

TEST(the_watchdog_is_fed_only_while_every_channel_ticks)
{
    struct sim_options bench = sim_defaults();
    struct rehearsal rehearsal = { 0 };
    struct scratch scratch;
    struct error err;

    scratch_open(&scratch);
    bench.channels = 2;
    assert_true(rehearsal_open(&rehearsal, &bench, &err));

    int systemd = listen_as_systemd(scratch_path(&scratch, "notify"));
    struct event_dispatch *dispatch = event_dispatch_new(rehearsal.config, &rehearsal.clock, true);
    struct timer *tick = ticker_timer(station_parts(rehearsal.station, 1)->ticker);

    event_dispatch_begin(dispatch, rehearsal.station);
    assert_in_range(feeds_in(8, &rehearsal, dispatch, systemd), 7, 9);

    timer_stop(&rehearsal.clock, tick);
    assert_int_equal(feeds_in(8, &rehearsal, dispatch, systemd), 0);

    /* A tick that is still to come, but long overdue, is no better. */
    timer_start(&rehearsal.clock, tick, 9);
    assert_int_equal(feeds_in(8, &rehearsal, dispatch, systemd), 0);
    assert_in_range(feeds_in(8, &rehearsal, dispatch, systemd), 6, 8);

    event_dispatch_end(dispatch);
    event_dispatch_free(dispatch);
    assert_true(rehearsal_close(&rehearsal, &err));
    close(systemd);
    scratch_close(&scratch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_watchdog_is_fed_only_while_every_channel_ticks),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
