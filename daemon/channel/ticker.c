#include "daemon/channel/ticker.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"

/* Real seconds. */
#define FASTEST_AT_REST 0.1
#define OVERDUE 5.0

struct ticker {
    const struct parts *parts;
    struct timer timer;
    double due;
    double asleep; /* the time that the computer had spent suspended, at the last tick */
    uint64_t count, missed;
    void (*tick)(void *ctx, double late);
    void *ctx;
};

static void schedule(struct ticker *ticker, double now)
{
    enum control_state state = *ticker->parts->state;
    double period = 1 / ticker->parts->time_scale;

    /* Only a running plan has a use for an accelerated tick. */
    if (!state_is_in_plan(state) && state != STATE_JOINING && state != STATE_REJOINING)
        period = fmax(period, FASTEST_AT_REST);
    ticker->due += period;
    if (ticker->due <= now) {
        double skipped = floor((now - ticker->due) / period) + 1;
        ticker->missed += (uint64_t)skipped;
        ticker->due += skipped * period;
    }
    timer_start_at(ticker->parts->clock, &ticker->timer, ticker->due);
}

static void on_timer(void *ctx)
{
    struct ticker *ticker = ctx;
    double now = clock_now(ticker->parts->clock);
    double asleep = clock_calendar(ticker->parts->clock).uptime - now;
    double late = now - ticker->due + asleep - ticker->asleep;

    ticker->asleep = asleep;
    ticker->count++;
    schedule(ticker, now);
    ticker->tick(ticker->ctx, late);
}

struct ticker *ticker_new(const struct parts *parts, double delay,
                          void (*tick)(void *ctx, double late), void *ctx)
{
    struct ticker *ticker = alloc_array(1, sizeof *ticker);

    *ticker = (struct ticker){
        .parts = parts,
        .timer = { .fire = on_timer, .ctx = ticker },
        .asleep = clock_calendar(parts->clock).uptime - clock_now(parts->clock),
        .tick = tick,
        .ctx = ctx,
    };
    ticker_next_in(ticker, delay);
    return ticker;
}

void ticker_free(struct ticker *ticker)
{
    timer_stop(ticker->parts->clock, &ticker->timer);
    free(ticker);
}

void ticker_next_in(struct ticker *ticker, double procedure_seconds)
{
    const struct parts *parts = ticker->parts;

    ticker->due = clock_now(parts->clock) + procedure_seconds / parts->time_scale;
    timer_start_at(parts->clock, &ticker->timer, ticker->due);
}

void ticker_wake(struct ticker *ticker)
{
    if (ticker->due > clock_now(ticker->parts->clock) + 1)
        ticker_next_in(ticker, 0);
}

void ticker_note_missed(struct ticker *ticker)
{
    ticker->missed++;
}

uint64_t ticker_count(const struct ticker *ticker)
{
    return ticker->count;
}

uint64_t ticker_missed(const struct ticker *ticker)
{
    return ticker->missed;
}

bool ticker_is_alive(const struct ticker *ticker)
{
    return timer_running(&ticker->timer) &&
           clock_now(ticker->parts->clock) <= ticker->due + OVERDUE;
}

struct timer *ticker_timer(struct ticker *ticker)
{
    return &ticker->timer;
}
