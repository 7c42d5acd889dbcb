/* The loop's clock. */
#include "tests/drivers/link/real_loop.h"

struct spinner {
    struct clock *clock;
    struct timer timer;
    long turns;
};

static void spin(void *ctx)
{
    struct spinner *spinner = ctx;

    spinner->turns++;
    timer_start(spinner->clock, &spinner->timer, 0);
}

TEST(timers_without_delay_neither_wait_nor_starve_a_link)
{
    const char *path = scratch_path(&BENCH->scratch, "port");
    struct spinner spinner = { BENCH->clock, { .fire = spin, .ctx = &spinner }, 0 };
    int far = plug_in(path);
    struct user user;

    spin(&spinner);
    assert_true(open_user(state, &user, path));
    assert_conversation(state, &user, far);
    assert_int_equal(uv_backend_timeout(&BENCH->loop), 0);
    assert_true(spinner.turns > 10);
    timer_stop(BENCH->clock, &spinner.timer);
    close_user(&user);
    close(far);
}

static void note_time(void *ctx)
{
    struct spinner *spinner = ctx;

    assert_true(clock_now(spinner->clock) >= spinner->timer.due);
    spinner->turns++;
}

TEST(a_timer_keeps_the_loop_alive_and_is_never_early)
{
    struct spinner spinner = { BENCH->clock, { .fire = note_time, .ctx = &spinner }, 0 };
    struct calendar before = clock_calendar(BENCH->clock);

    timer_stop(BENCH->clock, &BENCH->deadline);
    for (int i = 0; i < 20; i++) {
        timer_start(BENCH->clock, &spinner.timer, 0.0003 * i);
        uv_run(&BENCH->loop, UV_RUN_DEFAULT);
        assert_int_equal(spinner.turns, i + 1);
    }
    assert_true(clock_calendar(BENCH->clock).uptime - before.uptime >= 0.057);
    assert_near(before.unix_time, (double)time(NULL), 60);
    assert_true(before.boot != 0 && before.boot <= INT64_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_LOOP(timers_without_delay_neither_wait_nor_starve_a_link),
        ON_LOOP(a_timer_keeps_the_loop_alive_and_is_never_early),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
