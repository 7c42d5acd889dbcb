/* bench.h - a whole station on a simulated bench, for scenarios in virtual time. */
#ifndef TESTS_SUPPORT_BENCH_H
#define TESTS_SUPPORT_BENCH_H

#include "tests/support/scratch.h"

#include "analysis/export/result_values.h"
#include "cli/rehearsal.h"
#include "lib/text.h"

#define STEPS(lines)                                                                               \
    "[cell]\nchemistry = lco\ncapacity = 950 mAh\n[procedure]\nkind = steps\n[steps]\n" lines
#define STEP(sentence) "step = " sentence "\n"

struct bench {
    struct rehearsal rehearsal;
    struct scratch scratch;
    struct text log; /* a line "CHANNEL KIND CODE: MESSAGE" for each event */
    struct sample last;
    unsigned flags; /* of all samples */
};

static inline void bench_on_event(void *ctx, const struct event *event)
{
    text_addf(&((struct bench *)ctx)->log, "%s %s %s: %s\n", event->channel,
              event_kind_name(event->kind), event->code, event->message);
}

static inline void bench_on_sample(void *ctx, int channel __attribute__((unused)),
                                   const struct sample *sample)
{
    ((struct bench *)ctx)->last = *sample;
    ((struct bench *)ctx)->flags |= sample->flags;
}

#define assert_ok(call)                                                                            \
    do {                                                                                           \
        struct error err;                                                                          \
        if (!(call))                                                                               \
            fail_msg("%s", err.cause);                                                             \
    } while (0)

static inline void bench_open(struct bench *bench, struct sim_options options, const char *extra)
{
    *bench = (struct bench){ .rehearsal = { .station_extra = extra,
                                            .on_event = bench_on_event,
                                            .on_sample = bench_on_sample,
                                            .ctx = bench } };
    text_add(&bench->log, "", 0);
    scratch_open(&bench->scratch);
    bench->rehearsal.db = scratch_path(&bench->scratch, "bench.db");
    assert_ok(rehearsal_open(&bench->rehearsal, &options, &err));
}

static inline struct sim_truth truth(struct bench *bench, int channel)
{
    return sim_rig_truth(sim_rig(bench->rehearsal.sim, channel));
}

/* Whatever the scenario, charger and load were never on together. */
static inline void bench_close(struct bench *bench)
{
    for (int i = 0; i < bench->rehearsal.config->channel_count; i++)
        assert_near(truth(bench, i).both_on_time, 0, 0);
    assert_ok(rehearsal_close(&bench->rehearsal, &err));
    scratch_close(&bench->scratch);
    text_free(&bench->log);
}

static inline int64_t start(struct bench *bench, const char *profile, int first, int count)
{
    int64_t runs[SIM_MAX_CHANNELS];

    assert_ok(rehearsal_start(&bench->rehearsal, "test.ini", profile, first, count, runs, &err));
    return runs[0];
}

static inline void pass(struct bench *bench, double seconds)
{
    rehearsal_advance(&bench->rehearsal, seconds);
}

static inline void inject(struct bench *bench, int channel, const char *target, const char *fault,
                          double seconds)
{
    assert_ok(sim_inject(bench->rehearsal.sim, channel, target, fault, seconds, &err));
}

static inline struct channel_status status(struct bench *bench, int channel)
{
    struct channel_status now;

    station_status(bench->rehearsal.station, channel, &now);
    return now;
}

/* The daemon dies, having committed what a real one would, and comes back. */
static inline void crash(struct bench *bench, double seconds)
{
    store_startup_reader(bench->rehearsal.store);
    rehearsal_kill(&bench->rehearsal);
    pass(bench, seconds);
    assert_ok(rehearsal_revive(&bench->rehearsal, &err));
}

/* Lets time pass, a second at a time, until the condition holds. */
#define pass_until(bench, condition, limit)                                                        \
    for (int waited_ = 0; !(condition); waited_++) {                                               \
        if (waited_ >= (limit))                                                                    \
            fail_msg("after %d s, not %s\n%s", waited_, #condition, (bench)->log.data);            \
        pass((bench), 1);                                                                          \
    }

static inline bool logged(const struct bench *bench, const char *text)
{
    return strstr(bench->log.data, text) != NULL;
}

static inline bool drawing(struct bench *bench, int channel, double amps)
{
    return fabs(truth(bench, channel).current - amps) < 0.03;
}

#endif
