#include "tests/support/unit.h"

#include "lib/clock.h"

enum { TIMERS = 200 };

static struct timer timers[TIMERS];
static struct timer *fired[TIMERS];
static size_t fired_count;

static void record(void *ctx)
{
    fired[fired_count++] = ctx;
}

TEST(timers_fire_by_time_then_by_start_and_stopped_ones_never)
{
    struct clock clock;

    clock_init(&clock);
    for (int i = 0; i < TIMERS; i++) {
        timers[i] = (struct timer){ .fire = record, .ctx = &timers[i] };
        timer_start(&clock, &timers[i], i * 7 % 13);
    }
    for (int i = 0; i < TIMERS; i += 4)
        timer_stop(&clock, &timers[i]);
    clock_advance(&clock, 20);

    assert_int_equal(fired_count, TIMERS - TIMERS / 4);
    for (size_t i = 1; i < fired_count; i++) {
        assert_true((fired[i] - timers) % 4 != 0);
        assert_true(fired[i - 1]->due < fired[i]->due ||
                    (fired[i - 1]->due == fired[i]->due && fired[i - 1] < fired[i]));
    }
    assert_near(clock_now(&clock), 20, 0);
    assert_false(clock_step(&clock));
    clock_destroy(&clock);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(timers_fire_by_time_then_by_start_and_stopped_ones_never),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
