#include "lib/work_queue.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include "lib/alloc.h"

enum { IDLE_SECONDS = 3, STACK_BYTES = 1 << 20 };

struct work_list {
    struct work *first, *last;
    int count;
};

struct thread {
    struct work_queue *queue;
    pthread_t id;
    bool joinable; /* fixed once the queue is closing */
};

struct work_queue {
    struct work_queue_options options;
    struct timer virtual_turn;
    uv_async_t wake_loop;
    uv_timer_t patience;
    int open_handles;
    int unfinished; /* submitted, and `done` has not returned; counted only with a loop */
    bool released;

    pthread_mutex_t lock; /* guards what follows, and is never held during work */
    pthread_cond_t wake_thread;
    struct work_list waiting, finished;
    struct thread *threads;
    int started, busy;
    int holders; /* the owner and each thread; the last one frees the queue */
    bool closing;
};

static void push(struct work_list *list, struct work *work)
{
    work->next = NULL;
    if (list->count++)
        list->last->next = work;
    else
        list->first = work;
    list->last = work;
}

static struct work *pop(struct work_list *list)
{
    struct work *work = list->first;

    if (work) {
        list->first = work->next;
        list->count--;
    }
    return work;
}

static bool is_virtual(const struct work_queue *queue)
{
    return queue->options.clock && !queue->options.loop;
}

static struct timespec seconds_from_now(int seconds)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    time.tv_sec += seconds;
    return time;
}

static void unlock_and_let_go(struct work_queue *queue)
{
    bool last = --queue->holders == 0;

    pthread_mutex_unlock(&queue->lock);
    if (!last)
        return;
    pthread_mutex_destroy(&queue->lock);
    pthread_cond_destroy(&queue->wake_thread);
    free(queue->threads);
    free(queue);
}

static void let_go(struct work_queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    unlock_and_let_go(queue);
}

static void run(struct work *work, int thread)
{
    work->thread = thread;
    if (work->run)
        work->run(work->ctx);
}

/* NULL when the thread is to end. */
static struct work *await_work(struct work_queue *queue, bool resident)
{
    struct timespec deadline = seconds_from_now(IDLE_SECONDS);

    while (!queue->waiting.count && !queue->closing) {
        if (resident)
            pthread_cond_wait(&queue->wake_thread, &queue->lock);
        else if (pthread_cond_timedwait(&queue->wake_thread, &queue->lock, &deadline) != 0)
            break;
    }
    return pop(&queue->waiting);
}

static void *run_thread(void *arg)
{
    struct thread *thread = arg;
    struct work_queue *queue = thread->queue;
    int index = (int)(thread - queue->threads);

    pthread_mutex_lock(&queue->lock);
    for (struct work *work; (work = await_work(queue, index < queue->options.resident));) {
        queue->busy++;
        pthread_mutex_unlock(&queue->lock);
        run(work, index);
        if (!queue->options.loop)
            work->done(work->ctx);
        pthread_mutex_lock(&queue->lock);
        queue->busy--;
        if (queue->options.loop) {
            push(&queue->finished, work);
            if (!queue->closing)
                uv_async_send(&queue->wake_loop);
        }
    }
    if (!queue->closing) {
        pthread_detach(thread->id);
        thread->joinable = false;
        queue->started--;
    }
    unlock_and_let_go(queue);
    return NULL;
}

/* Needs the lock. Signals are left to the loop's thread, so that they interrupt no blocking call.
 */
static bool start_thread(struct work_queue *queue)
{
    struct thread *thread = queue->threads;
    pthread_attr_t attributes;
    sigset_t all, before;

    while (thread->joinable)
        thread++;
    thread->queue = queue;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    thread->joinable = pthread_create(&thread->id, &attributes, run_thread, thread) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    queue->started += thread->joinable;
    queue->holders += thread->joinable;
    return thread->joinable;
}

/* The threads end once nothing waits. */
static void begin_closing(struct work_queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    queue->closing = true;
    pthread_cond_broadcast(&queue->wake_thread);
    pthread_mutex_unlock(&queue->lock);
}

static void on_closed(uv_handle_t *handle)
{
    struct work_queue *queue = handle->data;

    if (--queue->open_handles == 0)
        let_go(queue);
}

static void close_handles(struct work_queue *queue)
{
    uv_close((uv_handle_t *)&queue->wake_loop, on_closed);
    uv_close((uv_handle_t *)&queue->patience, on_closed);
}

static void abandon(struct work_queue *queue)
{
    begin_closing(queue);
    for (int i = 0; i < queue->options.threads; i++)
        if (queue->threads[i].joinable)
            pthread_detach(queue->threads[i].id);
    close_handles(queue);
}

/* Work that ends meanwhile waits for the loop's next turn, so that it cannot starve the loop. */
static void on_finished(uv_async_t *handle)
{
    struct work_queue *queue = handle->data;

    pthread_mutex_lock(&queue->lock);
    int count = queue->finished.count;
    pthread_mutex_unlock(&queue->lock);

    while (count--) {
        pthread_mutex_lock(&queue->lock);
        struct work *work = pop(&queue->finished);
        pthread_mutex_unlock(&queue->lock);
        work->done(work->ctx);
        if (queue->closing) /* cancelled; the memory lasts until the handles have closed */
            return;
        queue->unfinished--;
    }
    if (queue->unfinished > 0)
        return;
    if (!queue->options.background)
        work_queue_hold_loop(queue, false);
    if (queue->released)
        abandon(queue);
}

static void on_virtual_turn(void *ctx)
{
    struct work_queue *queue = ctx;
    struct work *work = pop(&queue->waiting);

    if (queue->waiting.count)
        timer_start(queue->options.clock, &queue->virtual_turn, 0);
    run(work, 0);
    work->done(work->ctx);
}

struct work_queue *work_queue_new(struct work_queue_options options)
{
    struct work_queue *queue = alloc_array(1, sizeof *queue);
    pthread_condattr_t monotonic;

    queue->options = options;
    queue->virtual_turn = (struct timer){ .fire = on_virtual_turn, .ctx = queue };
    queue->threads = alloc_array((size_t)options.threads, sizeof *queue->threads);
    queue->holders = 1;
    pthread_mutex_init(&queue->lock, NULL);
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&queue->wake_thread, &monotonic);
    pthread_condattr_destroy(&monotonic);
    if (is_virtual(queue))
        return queue;

    if (options.loop) {
        if (uv_async_init(options.loop, &queue->wake_loop, on_finished) != 0) {
            let_go(queue);
            return NULL;
        }
        uv_timer_init(options.loop, &queue->patience);
        queue->wake_loop.data = queue->patience.data = queue;
        queue->open_handles = 2;
        work_queue_hold_loop(queue, false);
    }

    bool ok = true;
    pthread_mutex_lock(&queue->lock);
    while (ok && queue->started < options.resident)
        ok = start_thread(queue);
    pthread_mutex_unlock(&queue->lock);
    if (ok)
        return queue;
    work_queue_cancel(queue);
    return NULL;
}

/* As with memory: without a thread the program cannot supervise, and its service takes over. */
static struct work_queue *new_or_abort(struct work_queue_options options)
{
    struct work_queue *queue = work_queue_new(options);

    if (!queue)
        abort();
    return queue;
}

struct work_queue *work_queue_new_serial(uv_loop_t *loop)
{
    return new_or_abort((struct work_queue_options){ .loop = loop, .threads = 1 });
}

struct work_queue *work_queue_new_bounded(int threads, int capacity)
{
    return new_or_abort((struct work_queue_options){
        .threads = threads, .resident = threads, .capacity = capacity });
}

/* Needs the lock. If a further thread is refused, the work waits for one that there is. */
static void wake_or_start_thread(struct work_queue *queue)
{
    if (queue->waiting.count + queue->busy > queue->started &&
        queue->started < queue->options.threads && !start_thread(queue) && !queue->started)
        abort();
    pthread_cond_signal(&queue->wake_thread);
}

bool work_queue_submit(struct work_queue *queue, struct work *work)
{
    pthread_mutex_lock(&queue->lock);
    bool room = !queue->options.capacity || queue->waiting.count < queue->options.capacity;
    if (room) {
        push(&queue->waiting, work);
        if (is_virtual(queue))
            timer_start(queue->options.clock, &queue->virtual_turn, 0);
        else
            wake_or_start_thread(queue);
    }
    pthread_mutex_unlock(&queue->lock);

    if (room && queue->options.loop) {
        queue->unfinished++;
        if (!queue->options.background)
            work_queue_hold_loop(queue, true);
    }
    return room;
}

struct posted_text {
    struct work work;
    void (*handle)(void *ctx, const char *text);
    void *ctx;
    char *text;
};

static void handle_text(void *ctx)
{
    struct posted_text *posted = ctx;

    posted->handle(posted->ctx, posted->text);
}

static void free_text(void *ctx)
{
    struct posted_text *posted = ctx;

    free(posted->text);
    free(posted);
}

bool work_queue_post(struct work_queue *queue, void (*handle)(void *ctx, const char *text),
                     void *ctx, const char *text)
{
    struct posted_text *posted = alloc_array(1, sizeof *posted);

    *posted = (struct posted_text){
        .work = { .run = handle_text, .done = free_text, .dropped = free_text, .ctx = posted },
        .handle = handle,
        .ctx = ctx,
        .text = alloc_string(text),
    };
    if (work_queue_submit(queue, &posted->work))
        return true;
    free_text(posted);
    return false;
}

void work_queue_hold_loop(struct work_queue *queue, bool hold)
{
    if (queue->options.loop)
        (hold ? uv_ref : uv_unref)((uv_handle_t *)&queue->wake_loop);
}

static void drop_all(struct work_list *list)
{
    for (struct work *work; (work = pop(list));)
        if (work->dropped)
            work->dropped(work->ctx);
}

void work_queue_cancel(struct work_queue *queue)
{
    if (!queue)
        return;
    pthread_mutex_lock(&queue->lock);
    struct work_list not_begun = queue->waiting;
    queue->waiting = (struct work_list){ 0 };
    pthread_mutex_unlock(&queue->lock);

    begin_closing(queue);
    for (int i = 0; i < queue->options.threads; i++)
        if (queue->threads[i].joinable)
            pthread_join(queue->threads[i].id, NULL);
    drop_all(&queue->finished);
    drop_all(&not_begun);
    if (is_virtual(queue))
        timer_stop(queue->options.clock, &queue->virtual_turn);
    if (queue->options.loop)
        close_handles(queue);
    else
        let_go(queue);
}

static void on_patience_over(uv_timer_t *timer)
{
    abandon(timer->data);
}

void work_queue_release(struct work_queue *queue, double patience)
{
    queue->released = true;
    if (queue->unfinished == 0) {
        abandon(queue);
        return;
    }
    uv_update_time(queue->options.loop);
    uv_timer_start(&queue->patience, on_patience_over, (uint64_t)(patience * 1e3), 0);
}

bool work_queue_drain(struct work_queue *queue, int seconds)
{
    struct timespec deadline = seconds_from_now(seconds);

    begin_closing(queue);
    for (int i = 0; i < queue->options.threads; i++)
        if (queue->threads[i].joinable &&
            pthread_clockjoin_np(queue->threads[i].id, NULL, CLOCK_MONOTONIC, &deadline) != 0)
            return false;
    let_go(queue);
    return true;
}
