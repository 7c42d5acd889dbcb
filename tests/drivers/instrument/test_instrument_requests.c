/* The order of requests, in which "off" goes first, on scripted links. */
#include "tests/drivers/instrument/scripted_models.h"

TEST(off_reaches_an_idle_wire_at_once)
{
    struct script *script = dp832();
    struct call off;

    call_start(&off, start_settled(script), INSTRUMENT_OFF, NO_SETTING);
    assert_string_equal(script->heard,
                        ":OUTP CH1,OFF|:INST:NSEL 1|:DELAY OFF|:OUTP CH1,OFF|:OUTP? CH1|");
    assert_int_equal(call_wait(&off), INSTRUMENT_OK);
    assert_false(off.request.was_on);
    script_free(script);
}

TEST(off_overtakes_and_cancels_at_every_point_of_switching_on)
{
    for (int replies = 0; replies < 20; replies++) {
        struct script *script = dp832();
        struct driven *first = start_settled(script), second = *first;
        struct call on, other_on, reading, off;

        second.output = 2;
        call_start(&on, first, INSTRUMENT_ON, charge_at(0.9, 4.2));
        call_start(&other_on, &second, INSTRUMENT_ON, charge_at(0.5, 4.1));
        call_start(&reading, first, INSTRUMENT_MEASURE, NO_SETTING);
        for (int i = 0; i < replies; i++)
            clock_step(&script->clock);
        assert_int_equal(on.completions, 0);
        script->heard[0] = '\0';
        call_start(&off, first, INSTRUMENT_OFF, NO_SETTING);

        assert_int_equal(call_wait(&off), INSTRUMENT_OK);
        assert_int_equal(call_wait(&on), INSTRUMENT_CANCELLED);
        assert_int_equal(call_wait(&other_on), INSTRUMENT_OK);
        assert_int_equal(call_wait(&reading), INSTRUMENT_OK);
        assert_memory_equal(script->heard, ":OUTP CH1,OFF|", 14);
        assert_string_equal(script_reply(script, ":OUTP? CH1"), "OFF");
        script_free(script);
    }
}

TEST(another_outputs_request_survives_an_off)
{
    struct script *script = dp832();
    struct driven *first = start_settled(script), second = *first;
    struct call on, off;

    second.output = 2;
    call_start(&on, &second, INSTRUMENT_ON, charge_at(0.5, 4.1));
    clock_advance(&script->clock, 0.032);
    call_start(&off, first, INSTRUMENT_OFF, NO_SETTING);
    assert_int_equal(call_wait(&off), INSTRUMENT_OK);
    assert_int_equal(on.completions, 0);
    assert_int_equal(call_wait(&on), INSTRUMENT_OK);
    assert_true(obey(&second, INSTRUMENT_CHECK, charge_at(0.5, 4.1)).on);
    script_free(script);
}

struct greedy {
    struct instrument_request request;
    struct instrument *instrument;
    int readings;
};

static void measure_again(struct instrument_request *request, enum instrument_status status,
                          const struct error *err)
{
    struct greedy *channel = request->ctx;

    assert_true(status == INSTRUMENT_OK && !err);
    channel->readings++;
    instrument_submit(channel->instrument, request);
}

TEST(channels_share_a_supply_fairly_and_off_goes_first)
{
    struct script *script = dp832();
    struct driven *charger = start_settled(script);
    struct greedy channels[3];

    answer(script, ":MEAS:ALL? CH2", "4.1000,0.5000,2.050");
    for (int i = 0; i < 3; i++) {
        channels[i] = (struct greedy){ .request = { .op = INSTRUMENT_MEASURE,
                                                    .role = ROLE_CHARGER,
                                                    .output = i + 1,
                                                    .done = measure_again,
                                                    .ctx = &channels[i] },
                                       .instrument = charger->instrument };
        instrument_submit(charger->instrument, &channels[i].request);
    }
    clock_advance(&script->clock, 2);
    assert_true(channels[2].readings > 20);
    assert_in_range(channels[0].readings - channels[2].readings, 0, 1);
    assert_in_range(channels[1].readings - channels[2].readings, 0, 1);
    assert_true(drive(charger, INSTRUMENT_OFF, NO_SETTING).took < 0.06);
    script_free(script);
}

TEST(off_is_sent_to_an_instrument_that_hears_but_does_not_answer)
{
    for (int tenths = 12; tenths < 75; tenths += 4) {
        struct script *script = dl3000();
        struct driven *load = start_settled(script);
        struct call reading, off;

        obey(load, INSTRUMENT_ON, discharge_at(0.35, 2.94));
        script->mute = true;
        call_start(&reading, load, INSTRUMENT_MEASURE, NO_SETTING);
        clock_advance(&script->clock, tenths / 10.0);
        call_start(&off, load, INSTRUMENT_OFF, NO_SETTING);
        assert_heard(script, ":SOUR:INP:STAT OFF");
        assert_int_equal(call_wait(&off), INSTRUMENT_UNREACHABLE);
        script_free(script);
    }
}

TEST(requests_end_although_the_first_look_at_an_output_never_does)
{
    struct script *script = dp832();

    answer(script, ":OUTP? CH2", "");
    assert_fails(start(script), INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_UNREACHABLE, "CH2");
    switch_off(&script->it);
    script_free(script);
}

TEST(freeing_drops_unfinished_requests)
{
    struct script *script = dp832();
    struct driven *charger = start_settled(script);
    struct call on, off;

    call_start(&on, charger, INSTRUMENT_ON, charge_at(0.9, 4.2));
    call_start(&off, charger, INSTRUMENT_OFF, NO_SETTING);
    script_free(script);
    assert_int_equal(on.completions + off.completions, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(off_reaches_an_idle_wire_at_once),
        cmocka_unit_test(off_overtakes_and_cancels_at_every_point_of_switching_on),
        cmocka_unit_test(another_outputs_request_survives_an_off),
        cmocka_unit_test(channels_share_a_supply_fairly_and_off_goes_first),
        cmocka_unit_test(off_is_sent_to_an_instrument_that_hears_but_does_not_answer),
        cmocka_unit_test(requests_end_although_the_first_look_at_an_output_never_does),
        cmocka_unit_test(freeing_drops_unfinished_requests),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
