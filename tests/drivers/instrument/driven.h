/* driven.h - an instrument under test, with requests that are run to their end in virtual time. */
#ifndef TESTS_DRIVERS_INSTRUMENT_DRIVEN_H
#define TESTS_DRIVERS_INSTRUMENT_DRIVEN_H

#include "drivers/instrument/instrument.h"
#include "drivers/instrument/probe.h"
#include "lib/text.h"
#include "tests/support/unit.h"

struct call {
    struct instrument_request request;
    struct clock *clock;
    int completions;
    enum instrument_status status;
    struct error err;
    double began, took;
};

struct driven {
    struct clock *clock;
    struct instrument *instrument;
    enum role role;
    int output;
    bool trimming;
};

static inline struct instrument_setting discharge_at(double current, double backstop)
{
    return (struct instrument_setting){ current, NAN, backstop, 1.25 * current, 3600, NAN };
}

static inline struct instrument_setting charge_at(double current, double voltage)
{
    return (
        struct instrument_setting){ current, voltage, voltage + 0.05, 1.25 * current, 3600, NAN };
}

static inline struct instrument_setting air_at(double temperature)
{
    return (struct instrument_setting){ NAN, NAN, NAN, NAN, NAN, temperature };
}

#define NO_SETTING air_at(NAN)

static inline void call_done(struct instrument_request *request, enum instrument_status status,
                             const struct error *err)
{
    struct call *call = request->ctx;

    assert_int_equal(++call->completions, 1);
    assert_true((status == INSTRUMENT_OK) == (err == NULL));
    call->status = status;
    call->took = clock_now(call->clock) - call->began;
    if (err)
        call->err = *err;
}

static inline void call_start(struct call *call, const struct driven *driven, enum instrument_op op,
                              struct instrument_setting setting)
{
    *call = (struct call){ .request = { .op = op,
                                        .role = driven->role,
                                        .output = driven->output,
                                        .setting = setting,
                                        .trim = driven->trimming,
                                        .done = call_done,
                                        .ctx = call },
                           .clock = driven->clock,
                           .began = clock_now(driven->clock) };
    instrument_submit(driven->instrument, &call->request);
    assert_int_equal(call->completions, 0);
}

static inline enum instrument_status call_wait(struct call *call)
{
    while (!call->completions) {
        assert_true(clock_step(call->clock));
        assert_true(clock_now(call->clock) < call->began + 20);
    }
    return call->status;
}

static inline struct call drive(const struct driven *driven, enum instrument_op op,
                                struct instrument_setting setting)
{
    struct call call;

    call_start(&call, driven, op, setting);
    call_wait(&call);
    call.request.ctx = NULL;
    return call;
}

#define obey(driven, op, setting) obey_at(__FILE__, __LINE__, driven, op, setting)
#define measure(driven) obey(driven, INSTRUMENT_MEASURE, NO_SETTING)
#define switch_off(driven) obey(driven, INSTRUMENT_OFF, NO_SETTING)

static inline struct instrument_request obey_at(const char *file, int line,
                                                const struct driven *driven, enum instrument_op op,
                                                struct instrument_setting setting)
{
    struct call call = drive(driven, op, setting);

    if (call.status != INSTRUMENT_OK)
        fail_msg("%s:%d: status %d: %s", file, line, call.status, call.err.cause);
    return call.request;
}

static inline struct instrument_request trim(const struct driven *driven,
                                             struct instrument_setting setting)
{
    struct driven trimming = *driven;

    trimming.trimming = true;
    return obey(&trimming, INSTRUMENT_ON, setting);
}

#define assert_fails(driven, op, setting, expected, words)                                         \
    do {                                                                                           \
        struct call failed_ = drive(driven, op, setting);                                          \
        assert_contains(failed_.err.cause, words);                                                 \
        assert_int_equal(failed_.status, expected);                                                \
    } while (0)

/* A probe's findings, one to a line. */
struct probed {
    bool done, ok;
    char text[6000];
};

static inline void probed_finding(void *ctx, const struct probe_finding *finding)
{
    struct probed *probed = ctx;
    size_t used = strlen(probed->text);

    text_print(probed->text + used, sizeof probed->text - used, "%s -> %s; %s; %s\n",
               finding->query, finding->reply, finding->err ? finding->err->cause : "ok",
               finding->err ? finding->err->remedy : "");
}

static inline void probed_done(void *ctx, bool ok, const char *identity)
{
    struct probed *probed = ctx;

    assert_false(probed->done);
    assert_true(!ok || *identity);
    probed->done = true;
    probed->ok = ok;
}

static inline struct probed run_probe(const struct instrument_options *options, struct ports *ports,
                                      struct clock *clock)
{
    static const struct probe_events events = { probed_finding, probed_done };
    struct probed probed = { 0 };
    double began = clock_now(clock);
    struct instrument_probe *probe =
        instrument_probe_start(options, ports, clock, &events, &probed);

    while (!probed.done) {
        assert_true(clock_step(clock));
        assert_true(clock_now(clock) < began + 60);
    }
    instrument_probe_free(probe);
    return probed;
}

#endif
