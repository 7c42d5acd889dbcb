/* Instruments that are slow, stall or ignore a query, on scripted links. */
#include "tests/drivers/instrument/polling.h"

static struct script *on_usbtmc(struct script *script)
{
    script->options.address = USBTMC;
    script->command_end = "\\n";
    return script;
}

/* Holds back the reply to the query that the request begins with. */
static void start_stalled(struct call *call, struct script *script, enum instrument_op op,
                          double seconds)
{
    double usual = script->latency;

    script->latency += seconds;
    call_start(call, &script->it, op, NO_SETTING);
    script->latency = usual;
}

TEST(stall_fails_nothing_and_the_late_reply_is_used)
{
    for (int tenths = 5; tenths <= 30; tenths += 5) {
        struct script *scripts[] = { dl3000(), on_usbtmc(dl3000()) };
        for (size_t i = 0; i < 2; i++) {
            struct script *script = scripts[i];
            struct call call;
            script->latency = 0.4;
            start_settled(script);
            start_stalled(&call, script, INSTRUMENT_MEASURE, tenths / 10.0);
            assert_int_equal(call_wait(&call), INSTRUMENT_OK);
            assert_near(call.request.voltage, 3.712345, 1e-9);
            assert_near(call.request.current, -0.350067, 1e-9);
            assert_true(call.took < tenths / 10.0 + 0.85);
            assert_null(strstr(strstr(script->heard, ":MEAS:VOLT?") + 1, ":MEAS:VOLT?"));
            assert_near(instrument_last_reply(script->it.instrument), clock_now(&script->clock), 0);
            assert_int_equal(poll_dl3000(script, 3), 3);
            script_free(script);
        }
    }
}

TEST(off_does_not_wait_for_a_reply_that_is_owed)
{
    struct script *script = dl3000();
    struct call reading, off;

    obey(start_settled(script), INSTRUMENT_ON, discharge_at(0.35, 2.94));
    start_stalled(&reading, script, INSTRUMENT_MEASURE, 3);
    clock_advance(&script->clock, 0.2);
    call_start(&off, &script->it, INSTRUMENT_OFF, NO_SETTING);
    assert_heard(script, ":MEAS:VOLT?|:SOUR:INP:STAT OFF|");
    assert_int_equal(call_wait(&off), INSTRUMENT_OK);
    assert_near(off.request.switched_at, off.began, 0);
    assert_int_equal(call_wait(&reading), INSTRUMENT_OK);
    assert_near(reading.request.voltage, 3.712345, 1e-9);
    script_free(script);
}

TEST(off_that_interrupts_keeps_to_the_models_pause)
{
    struct script *script = spd3303x(TCP);
    struct call reading, off;

    start_settled(script);
    start_stalled(&reading, script, INSTRUMENT_MEASURE, 3);
    call_start(&off, &script->it, INSTRUMENT_OFF, NO_SETTING);
    clock_advance(&script->clock, 0.1);
    assert_never_heard(script, "OFF");
    clock_advance(&script->clock, 0.02);
    assert_heard(script, "OUTP CH1,OFF|");
    script_free(script);
}

TEST(off_ends_a_stall_where_it_cannot_interrupt)
{
    struct script *script = on_usbtmc(dl3000());
    struct call reading, off;

    start_settled(script);
    start_stalled(&reading, script, INSTRUMENT_MEASURE, 3);
    call_start(&off, &script->it, INSTRUMENT_OFF, NO_SETTING);
    clock_advance(&script->clock, 1.01);
    assert_heard(script, ":SOUR:INP:STAT OFF|");
    script_free(script);
}

TEST(ignored_query_is_named_and_told_from_a_dead_link)
{
    struct script *script = dl3000();
    struct driven *load = start_settled(script);

    answer(script, ":STAT:QUES:COND?", "");
    for (int i = 0; i < 3; i++) {
        struct call call = drive(load, INSTRUMENT_CHECK, NO_SETTING);
        assert_int_equal(call.status, INSTRUMENT_UNREACHABLE);
        assert_true(call.request.query_ignored && call.took < 2.5);
        assert_contains(call.err.cause, "never answers \":STAT:QUES:COND?\"");
        assert_int_equal(poll_dl3000(script, 1), 1);
    }
    script->deaf = true;
    for (int i = 0; i < 5; i++) {
        struct call call = drive(load, INSTRUMENT_CHECK, NO_SETTING);
        assert_int_equal(call.status, INSTRUMENT_UNREACHABLE);
        assert_false(call.request.query_ignored);
    }
    script_free(script);
}

TEST(measurements_overtake_a_slow_request)
{
    static const enum instrument_op ops[] = { INSTRUMENT_CHECK, INSTRUMENT_ON };
    struct script *script = dp832();
    struct driven *first = start_settled(script), second = *first;

    second.output = 2;
    obey(first, INSTRUMENT_ON, charge_at(0.3, 4.2));
    obey(&second, INSTRUMENT_ON, charge_at(0.3, 4.2));
    script->latency = 0.4;
    for (size_t i = 0; i < 2; i++) {
        struct call slow;
        int readings = 0;
        call_start(&slow, &second, ops[i], charge_at(0.3, 4.2));
        for (; !slow.completions; readings++) {
            struct call reading = drive(first, INSTRUMENT_MEASURE, NO_SETTING);
            assert_true(reading.status == INSTRUMENT_OK && reading.took < 1.3);
            assert_near(reading.request.current, 0.05, 1e-9);
        }
        assert_true(slow.status == INSTRUMENT_OK && slow.request.on &&
                    !slow.request.setting_changed);
        assert_in_range(readings, 4, 16);
    }
    script_free(script);
}

TEST(off_cancels_a_request_that_is_being_overtaken)
{
    struct script *script = dp832();
    struct driven *first = start_settled(script), second = *first;
    struct call on, reading;

    second.output = 2;
    script->latency = 0.4;
    call_start(&on, &second, INSTRUMENT_ON, charge_at(0.3, 4.2));
    call_start(&reading, first, INSTRUMENT_MEASURE, NO_SETTING);
    while (!strstr(script->heard, ":MEAS:ALL?"))
        clock_step(&script->clock);
    switch_off(&second);
    assert_int_equal(call_wait(&on), INSTRUMENT_CANCELLED);
    assert_int_equal(call_wait(&reading), INSTRUMENT_OK);
    assert_never_heard(script, ":DELAY ON");
    script_free(script);
}

TEST(switching_is_timed_by_its_command)
{
    struct script *script = dl3000();
    struct driven *load = start_settled(script);

    script->latency = 0.3;
    double on = obey(load, INSTRUMENT_ON, discharge_at(0.35, 2.94)).switched_at;
    assert_near(on, clock_now(&script->clock) - 2 * 0.3, 0.05);
    double trimmed = trim(load, discharge_at(0.36, 2.94)).switched_at;
    assert_near(trimmed, clock_now(&script->clock) - 0.3, 0.05);
    script_free(script);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stall_fails_nothing_and_the_late_reply_is_used),
        cmocka_unit_test(off_does_not_wait_for_a_reply_that_is_owed),
        cmocka_unit_test(off_that_interrupts_keeps_to_the_models_pause),
        cmocka_unit_test(off_ends_a_stall_where_it_cannot_interrupt),
        cmocka_unit_test(ignored_query_is_named_and_told_from_a_dead_link),
        cmocka_unit_test(measurements_overtake_a_slow_request),
        cmocka_unit_test(off_cancels_a_request_that_is_being_overtaken),
        cmocka_unit_test(switching_is_timed_by_its_command),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
