/* conformance_common.h - what a model must do in any role. */
#ifndef TESTS_DRIVERS_INSTRUMENT_CONFORMANCE_COMMON_H
#define TESTS_DRIVERS_INSTRUMENT_CONFORMANCE_COMMON_H

#include "drivers/instrument/model.h"
#include "tests/drivers/instrument/conformance_bench.h"

static inline void passes_the_probe(struct bench *bench)
{
    instrument_free(bench->it.instrument);
    bench->it.instrument = NULL;

    struct probed probed = run_probe(bench->options, sim_ports(bench->sim), &bench->clock);
    if (!probed.ok)
        fail_msg("%s", probed.text);
    assert_false(truly_on(bench));
    assert_every_command_was_taken(bench);
}

static inline void gives_no_false_reading_on_a_bad_link(struct bench *bench)
{
    static const char *const faults[] = { "dropped",    "late",           "silent",
                                          "mute",       "hung",           "split",
                                          "refusing",   "surplus-line",   "held-back",
                                          "empty-line", "garbled-replies" };

    settle(bench);
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        inject(bench, faults[i], 1 + 2.0 * (double)(i % 4));
        watch(bench, 30);
        if (watch(bench, 3) > 1.9)
            fail_msg("no recovery from \"%s\"", faults[i]);
    }
}

static inline void rides_out_one_lost_reply(struct bench *bench)
{
    const struct dialect *dialect =
        &bench->options->description->dialects[link_kind_of(bench->options->address)];

    settle(bench);
    watch(bench, 2);
    inject(bench, "mute", 0.5);
    /* Where it cannot be asked anything in the meantime, only waiting tells this from a stall. */
    bool waits = bench->links == SIM_LINKS_USBTMC || dialect->protocol != PROTOCOL_TEXT ||
                 dialect->acknowledgement.count || !dialect->reply_end.length;
    assert_true(watch(bench, 8) < (waits ? 6 : 3));
}

static inline void is_heard_straight_after_another_program(struct bench *bench)
{
    measure(&bench->it);
    connect_driver(bench);
    measure(&bench->it);
    passes_the_probe(bench);
    connect_driver(bench);
    measure(&bench->it);
    assert_every_command_was_taken(bench);
}

static inline void refuses_another_model(struct bench *bench)
{
    settle(bench);
    inject(bench, "other-model", INFINITY);
    for (int i = 0; i < 6; i++) {
        enum instrument_op op = bench->role == ROLE_CHAMBER ? INSTRUMENT_SET_TEMPERATURE
                                : i % 2                     ? INSTRUMENT_ON
                                                            : INSTRUMENT_OFF;
        clock_advance(&bench->clock, 1);
        assert_int_not_equal(drive(&bench->it, op, usual(bench, 0.3)).status, INSTRUMENT_OK);
    }
    assert_int_equal(sim_traffic(bench->sim, 0, bench->target).setters_to_other, 0);
}

static inline void notices_a_turned_knob(struct bench *bench)
{
    begin(bench);
    assert_false(obey(&bench->it, INSTRUMENT_CHECK, usual(bench, 0.3)).setting_changed);
    inject(bench, "knob-turned", 1);
    assert_true(obey(&bench->it, INSTRUMENT_CHECK, usual(bench, 0.3)).setting_changed);
}

static inline void works_again_after_a_power_cycle(struct bench *bench)
{
    settle(bench);
    inject(bench, "power-cycle", 1);
    for (int i = 0; i < 10; i++) {
        drive(&bench->it, INSTRUMENT_CHECK, usual(bench, 0.3));
        clock_advance(&bench->clock, 1);
    }
    if (bench->role != ROLE_CHAMBER) {
        assert_false(obey(&bench->it, INSTRUMENT_CHECK, NO_SETTING).on);
        if (bench->can.off_leak == 0)
            assert_near(truth(bench).current, 0, 1e-7);
    }
    settle(bench);
    assert_true(watch(bench, 3) < 1.9);
}

#endif
