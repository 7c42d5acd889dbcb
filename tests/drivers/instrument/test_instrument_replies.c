/* Replies that are lost, noisy or in pieces, on scripted links. */
#include "tests/drivers/instrument/scripted_models.h"

TEST(one_lost_reply_costs_about_a_second)
{
    struct script *script = dl3000();
    struct driven *load = start_settled(script);

    answer_once(script, ":MEAS:CURR?", "");
    double took = drive(load, INSTRUMENT_MEASURE, NO_SETTING).took;
    struct call next = drive(load, INSTRUMENT_MEASURE, NO_SETTING);
    assert_int_equal(next.status, INSTRUMENT_OK);
    assert_true(took + next.took < 1.2);
    script_free(script);
}

TEST(noise_in_one_reply_is_neither_disobedience_nor_an_impostor)
{
    struct script *script = dl3000();
    struct driven *load = start(script);

    answer_once(script, "*IDN?", "RIGOL TECHNOLOGIES,DL3021,DL3A2048009#8,00.01.05.00.01");
    clock_advance(&script->clock, 3);
    assert_string_equal(instrument_identity(load->instrument), DL3000_IDENTITY);
    answer_once(script, ":SOUR:CURR:LEV:IMM?", "0.750");
    obey(load, INSTRUMENT_ON, discharge_at(0.35, 2.94));
    answer_once(script, ":SOUR:INP:STAT?", "0");
    answer_once(script, ":STAT:QUES:COND?", "16386");
    struct instrument_request check = obey(load, INSTRUMENT_CHECK, discharge_at(0.35, 2.94));
    assert_true(check.on && !check.protection_tripped && !check.setting_changed);

    hang_up(script);
    answer_once(script, "*IDN?", "RIG#L");
    measure(load);
    script_free(script);
}

TEST(firmware_that_names_itself_only_once)
{
    struct script *script = korad("korad-ka3005p");
    struct driven *charger = start_settled(script);

    answer(script, "*IDN?", "");
    obey(charger, INSTRUMENT_ON, charge_at(0.2, 4.2));
    answer_once(script, "IOUT1?", "");
    double took = drive(charger, INSTRUMENT_MEASURE, NO_SETTING).took;
    struct call next = drive(charger, INSTRUMENT_MEASURE, NO_SETTING);
    assert_near(next.request.current, 0.199, 1e-9);
    assert_true(took + next.took < 7);

    /* A later program finds it nameless from the start. */
    instrument_free(charger->instrument);
    answer_after(script, "OUT0", "STATUS?", "\\x00");
    assert_true(switch_off(start(script)).was_on);

    /* One that does give a name is held to it. */
    hang_up(script);
    answer(script, "*IDN?", "QJE3005PV1.0");
    answer_once(script, "*IDN?", "");
    script->heard[0] = '\0';
    assert_int_not_equal(drive(charger, INSTRUMENT_OFF, NO_SETTING).status, INSTRUMENT_OK);
    assert_never_heard(script, "OUT0");
    script_free(script);
}

TEST(old_errors_are_drained_first)
{
    struct script *script = dl3000();

    answer(script, ":SYST:ERR?", "-113,\"Undefined header\"")->uses = 20;
    obey(start(script), INSTRUMENT_ON, discharge_at(0.35, 2.94));
    script_free(script);
}

TEST(stray_byte_after_the_line_feed_is_dropped)
{
    struct script *script = dl3000();
    struct driven *load = start_settled(script);

    script->reply_end = "\\n0";
    obey(load, INSTRUMENT_ON, discharge_at(0.35, 2.94));
    assert_near(measure(load).voltage, 3.712345, 1e-9);
    script_free(script);
}

TEST(replies_may_arrive_in_pieces_and_end_in_any_way)
{
    static const char *const ends[] = { "\\r", "\\n", "\\r\\n", "\\n\\r" };
    struct script *script = keithley2400();
    struct driven *load = start_settled(script);

    obey(load, INSTRUMENT_ON, discharge_at(3e-6, 2));
    for (size_t i = 0; i < 4; i++) {
        struct call call;
        script->reply_end = ends[i];
        answer_once(script, ":READ?", "");
        call_start(&call, load, INSTRUMENT_MEASURE, NO_SETTING);
        emit(script, 0.02, "+2.55");
        emit(script, 0.03, "0000E+00,-3.0E-06");
        emit(script, 0.04, ends[i]);
        emit(script, 0.05, "\\n");
        assert_int_equal(call_wait(&call), INSTRUMENT_OK);
        assert_near(call.request.voltage, 2.55, 1e-9);
        clock_advance(&script->clock, 1);
    }
    script_free(script);
}

TEST(blank_lines_are_ignored_wherever_they_come)
{
    static const char *const links[] = { SERIAL, TCP, USBTMC };

    for (size_t i = 0; i < 3; i++) {
        struct script *script = it8800();
        struct call call;
        script->options.address = links[i];
        script->reply_end = "\\n\\r\\n";
        answer(script, "MEAS:VOLT?", "\\n \\n5.00082");
        start_settled(script);
        emit(script, 0, "\\n");
        clock_advance(&script->clock, 0.1);
        call_start(&call, &script->it, INSTRUMENT_MEASURE, NO_SETTING);
        assert_int_equal(call_wait(&call), INSTRUMENT_OK);
        assert_near(call.request.voltage, 5.00082, 1e-9);
        assert_never_heard(script, "*IDN?");
        script_free(script);
    }

    struct script *unterminated = korad("korad-ka3005p");
    answer(unterminated, "IOUT1?", "\\r\\n0.199");
    assert_near(measure(start(unterminated)).current, 0.199, 1e-9);
    script_free(unterminated);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_lost_reply_costs_about_a_second),
        cmocka_unit_test(noise_in_one_reply_is_neither_disobedience_nor_an_impostor),
        cmocka_unit_test(firmware_that_names_itself_only_once),
        cmocka_unit_test(old_errors_are_drained_first),
        cmocka_unit_test(stray_byte_after_the_line_feed_is_dropped),
        cmocka_unit_test(replies_may_arrive_in_pieces_and_end_in_any_way),
        cmocka_unit_test(blank_lines_are_ignored_wherever_they_come),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
