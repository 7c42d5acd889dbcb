#include <semaphore.h>

#include "lib/text.h"
#include "lib/work_queue.h"
#include "tests/support/unit.h"

struct gate {
    sem_t entered, opened;
    struct text handled;
};

static void wait_at_gate(void *ctx, const char *message)
{
    struct gate *gate = ctx;

    sem_post(&gate->entered);
    sem_wait(&gate->opened);
    sem_post(&gate->opened);
    text_addf(&gate->handled, "%s", message);
}

TEST(a_full_queue_refuses_instead_of_waiting)
{
    struct gate gate = { .handled = { 0 } };

    sem_init(&gate.entered, 0, 0);
    sem_init(&gate.opened, 0, 0);

    struct work_queue *queue = work_queue_new_bounded(1, 2);
    assert_true(work_queue_post(queue, wait_at_gate, &gate, "a"));
    sem_wait(&gate.entered);
    assert_true(work_queue_post(queue, wait_at_gate, &gate, "b") &&
                work_queue_post(queue, wait_at_gate, &gate, "c"));
    assert_false(work_queue_post(queue, wait_at_gate, &gate, "d"));
    sem_post(&gate.opened);
    assert_true(work_queue_drain(queue, 60));
    assert_string_equal(gate.handled.data, "abc");
    text_free(&gate.handled);
}

TEST(draining_gives_up_on_work_that_is_stuck)
{
    static struct gate gate;

    sem_init(&gate.entered, 0, 0);
    sem_init(&gate.opened, 0, 0);

    struct work_queue *queue = work_queue_new_bounded(1, 1);
    assert_true(work_queue_post(queue, wait_at_gate, &gate, "a"));
    assert_false(work_queue_drain(queue, 0));
}

/* Each piece of work notes its letter when it runs, and when it is done or dropped. */
static struct trace {
    char ran[8], done[8], dropped[8];
    struct work work[3];
    struct work_queue *queue;
} trace;

static void note_run(void *letter)
{
    trace.ran[strlen(trace.ran)] = *(char *)letter;
}

static void note_done(void *letter)
{
    trace.done[strlen(trace.done)] = *(char *)letter;
}

static void note_dropped(void *letter)
{
    trace.dropped[strlen(trace.dropped)] = *(char *)letter;
}

static void note_done_and_cancel(void *letter)
{
    note_done(letter);
    work_queue_cancel(trace.queue);
}

static void submit_abc(struct work_queue *queue, void (*done)(void *letter))
{
    static char letters[] = "abc";

    trace = (struct trace){ .queue = queue };
    for (int i = 0; i < 3; i++) {
        trace.work[i] = (struct work){
            .run = note_run, .done = done, .dropped = note_dropped, .ctx = &letters[i]
        };
        assert_true(work_queue_submit(queue, &trace.work[i]));
    }
    assert_string_equal(trace.done, "");
}

static void run_and_close(uv_loop_t *loop)
{
    uv_run(loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(loop), 0);
}

TEST(a_released_queue_ends_its_work_in_order)
{
    uv_loop_t loop;

    uv_loop_init(&loop);
    submit_abc(work_queue_new_serial(&loop), note_done);
    work_queue_release(trace.queue, 60);
    run_and_close(&loop);
    assert_string_equal(trace.ran, "abc");
    assert_string_equal(trace.done, "abc");
}

TEST(cancelling_from_a_callback_drops_the_rest)
{
    uv_loop_t loop;

    uv_loop_init(&loop);
    submit_abc(work_queue_new_serial(&loop), note_done_and_cancel);
    run_and_close(&loop);
    assert_string_equal(trace.done, "a");
    assert_string_equal(trace.dropped, "bc");
}

TEST(in_virtual_time_work_runs_from_the_clock)
{
    struct clock clock;

    clock_init(&clock);
    submit_abc(work_queue_new((struct work_queue_options){ .clock = &clock, .threads = 3 }),
               note_done);
    assert_true(clock_step(&clock) && clock_step(&clock));
    work_queue_cancel(trace.queue);
    assert_false(clock_step(&clock));
    assert_string_equal(trace.ran, "ab");
    assert_string_equal(trace.done, "ab");
    assert_string_equal(trace.dropped, "c");
    clock_destroy(&clock);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_queue_refuses_instead_of_waiting),
        cmocka_unit_test(draining_gives_up_on_work_that_is_stuck),
        cmocka_unit_test(a_released_queue_ends_its_work_in_order),
        cmocka_unit_test(cancelling_from_a_callback_drops_the_rest),
        cmocka_unit_test(in_virtual_time_work_runs_from_the_clock),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
