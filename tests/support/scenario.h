/* scenario.h - the usual moves of a story on one channel of a simulated bench. */
#ifndef TESTS_SUPPORT_SCENARIO_H
#define TESTS_SUPPORT_SCENARIO_H

#include "tests/support/bench.h"

#include "lib/alloc.h"
#include "lib/json.h"

#define CELL_STEPS(cell, lines) "[cell]\n" cell "[procedure]\nkind = steps\n[steps]\n" lines
/* Two temperatures, in about twelve hours. */
#define SMALL_GAUGE                                                                                \
    "[cell]\nchemistry = lco\ncapacity = 950 mAh\n[charge]\ncurrent = 900 mA\nvoltage = 4.2 V\n"   \
    "taper = 200 mA\n[discharge]\nactive_current = 900 mA\nactive_empty = 3.0 V\nstandby_current " \
    "= 300 mA\n"                                                                                   \
    "standby_empty = 2.9 V\nstep_down = none\n[procedure]\n"                                       \
    "break_in_cycles = 0\ntemperatures = 20 C, 0 C\nsoak = 1 min\nrest = 10 s\nprogram = no\n"     \
    "storage = 10 %\n"

static inline struct sim_options bare_cell(void)
{
    struct sim_options options = sim_defaults();

    options.adapter = NULL;
    return options;
}

static inline struct sim_options flawed(struct sim_options options, const char *flaw)
{
    assert_ok(sim_flaws_parse(&options.flaws, flaw, &err));
    return options;
}

static inline void open_started(struct bench *bench, struct sim_options options,
                                const char *profile)
{
    bench_open(bench, options, NULL);
    start(bench, profile, 0, 1);
}

/* Until that current has flowed for ten seconds. */
static inline void open_running(struct bench *bench, struct sim_options options,
                                const char *profile, double amps)
{
    open_started(bench, options, profile);
    pass_until(bench, drawing(bench, 0, amps) && bench->last.phase > PHASE_PREFLIGHT, 900);
    pass(bench, 10);
}

/* Until the run has ended, or wants a person. */
static inline void leave_alone(struct bench *bench)
{
    for (int minutes = 0; rehearsal_busy(&bench->rehearsal) && !status(bench, 0).needs_person;
         minutes++) {
        if (minutes > 3 * 24 * 60)
            fail_msg("it never ends\n%s", bench->log.data);
        pass(bench, 60);
    }
}

static inline void assert_finishes(struct bench *bench)
{
    for (int minutes = 0; rehearsal_busy(&bench->rehearsal); minutes++) {
        if (minutes > 3 * 24 * 60)
            fail_msg("it never ends\n%s", bench->log.data);
        pass(bench, 60);
    }
    assert_contains(bench->log.data, "finished");
    assert_int_equal(status(bench, 0).state, CHANNEL_IDLE);
}

static inline void assert_not_logged(const struct bench *bench, const char *text)
{
    if (logged(bench, text))
        fail_msg("\"%s\" is in\n%s", text, bench->log.data);
}

static inline json_t *result_of(struct bench *bench, int64_t run)
{
    json_t *result = NULL;

    assert_ok(result = rehearsal_result(&bench->rehearsal, run, &err));
    return result;
}

/* A number in an object of run 1's result. */
static inline double figure(struct bench *bench, const char *object, const char *key)
{
    json_t *result = result_of(bench, 1);
    double value = number_in(json_object_get(result, object), key);

    json_decref(result);
    return value;
}

/* What the profile moves on a bench that finishes it. */
static inline double charge_moved(struct sim_options options, const char *profile)
{
    struct bench bench;

    open_started(&bench, options, profile);
    assert_finishes(&bench);

    double charge = truth(&bench, 0).charge;
    bench_close(&bench);
    return charge;
}

#endif
