#include "tests/drivers/instrument/scripted_models.h"

static struct probed probe(struct script *script)
{
    return run_probe(&script->options, &script->ports, &script->clock);
}

/* Probes and frees the script. */
static void assert_diagnosis(struct script *script, const char *words)
{
    struct probed probed = probe(script);

    assert_contains(probed.text, words);
    assert_false(probed.ok);
    script_free(script);
}

static struct script *whole_dl3000(void)
{
    struct script *script = dl3000();

    holds(script, ":SOUR:CURR:VON?", "0.000");
    holds(script, ":SOUR:CURR:LEV:IMM?", "0.000");
    return script;
}

TEST(sound_instrument_is_asked_everything_and_left_as_it_was)
{
    struct script *script = whole_dl3000();

    assert_true(probe(script).ok);
    assert_string_equal(script->heard, "*IDN?|:SOUR:FUNC?|:SOUR:CURR:VON?|:SOUR:CURR:ILIM?|"
                                       ":SOUR:CURR:LEV:IMM?|:SOUR:INP:STAT?|:STAT:QUES:COND?|"
                                       ":SOUR:SENS?|:MEAS:VOLT?|:MEAS:CURR?|:SYST:ERR?|"
                                       ":SOUR:CURR:LEV:IMM 0.010|:SOUR:CURR:LEV:IMM?|"
                                       ":SOUR:CURR:LEV:IMM 0.000|:SOUR:CURR:LEV:IMM?|");
    script_free(script);
}

TEST(missing_and_misshapen_replies_name_their_lines)
{
    struct script *script = whole_dl3000();

    answer(script, ":SOUR:CURR:VON?", "");
    answer(script, ":MEAS:VOLT?", "3.7 volts");
    struct probed probed = probe(script);
    assert_contains(probed.text, "no reply to \":SOUR:CURR:VON?\"");
    assert_contains(probed.text, "rigol-dl3000.ini:");
    assert_contains(probed.text, "3.7 volts; the reply is not of the described form");
    assert_contains(probed.text, ":MEAS:CURR? -> 0.350067; ok");
    script_free(script);
}

TEST(live_output_and_trip_are_reported)
{
    struct script *live = whole_dl3000(), *tripped = whole_dl3000();

    holds(live, ":SOUR:INP:STAT?", "1");
    assert_diagnosis(live, "an output is on");
    answer(tripped, ":STAT:QUES:COND?", "24578");
    assert_diagnosis(tripped, "protection has tripped");
}

TEST(source_meter_is_not_read_while_off)
{
    struct script *script = keithley2400();

    probe(script);
    assert_heard(script, ":OUTP:SMOD?");
    assert_never_heard(script, ":READ?");
    script_free(script);
}

TEST(firmware_that_has_already_named_itself)
{
    struct script *script = korad("korad-ka3005p");

    answer(script, "*IDN?", "");
    answer_after(script, "ISET1:0.100", "ISET1?", "0.100");
    answer_after(script, "ISET1:0.200", "ISET1?", "0.200");
    assert_true(probe(script).ok);
    script_free(script);
}

TEST(wrong_baud_rate)
{
    struct script *text = dl3000(), *modbus = f4();

    text->baud = 38400;
    assert_diagnosis(text, "\"baud = 38400\"");
    modbus->baud = 19200;
    assert_diagnosis(modbus, "answers at 19200 baud, not at 9600");
}

TEST(wrong_terminators)
{
    struct script *sending = dl3000(), *replying = dl3000();

    sending->command_end = "\\r";
    assert_diagnosis(sending, "\"send_end = \\r\"");
    replying->reply_end = "\\r";
    assert_diagnosis(replying, "reply_end");
}

TEST(slow_instrument)
{
    struct script *script = dl3000();

    script->latency = 1.5;
    assert_diagnosis(script, "too late");
}

TEST(another_model_is_named)
{
    struct script *same = dl3000(), *other = dl3000(), *unknown = dl3000();

    answer(same, "*IDN?", DP832_IDENTITY);
    assert_diagnosis(same, "\"model = rigol-dp832\"");
    other->baud = 19200;
    answer(other, "*IDN?", "NA:CMD ERR");
    answer(other, "TYPE?", "T,T,S2,160.0");
    assert_diagnosis(other, "\"model = espec-p300\"");
    answer(unknown, "*IDN?", "HAMEG,HMP4040,105773,HW50020001/SW2.51");
    assert_diagnosis(unknown, "nor any other shipped model");
}

TEST(nothing_there)
{
    struct script *deaf = dl3000(), *refusing = dp832(), *hanging = dp832();

    deaf->deaf = refusing->refusing = hanging->hanging = true;
    assert_diagnosis(deaf, "null-modem");
    assert_diagnosis(refusing, "the link is down");
    assert_diagnosis(hanging, "no connection");
}

TEST(no_setter_unless_every_output_is_verified_off)
{
    static const char *const states[] = { "0x0024", "0x0014", "" };

    for (size_t i = 0; i < 3; i++) {
        struct script *script = spd3303x(TCP);
        holds(script, "CH1:VOLT?", "4.20");
        holds(script, "CH1:CURR?", "0.90");
        holds(script, "CH2:VOLT?", "4.20");
        holds(script, "CH2:CURR?", "0.90");
        answer(script, "MEAS:VOLT? CH2", "4.100");
        answer(script, "MEAS:CURR? CH2", "0.900");
        assert_true(probe(script).ok);
        assert_heard(script, "CH1:CURR 0.45|CH1:CURR?|CH1:CURR 0.90|");
        script->heard[0] = '\0';
        answer(script, "SYST:STAT?", states[i]);
        assert_false(probe(script).ok);
        assert_never_heard(script, "CH1:CURR ");
        script_free(script);
    }
}

TEST(chamber_is_set_only_while_it_stands)
{
    struct script *script = f4t();

    holds(script, ":UNIT:TEMPERATURE?", "C");
    holds(script, ":SOURCE:CLOOP1:SPOINT?", "25.0");
    holds(script, ":OUTPUT1:STATE?", "ON");
    assert_true(probe(script).ok);
    assert_never_heard(script, " ");
    holds(script, ":OUTPUT1:STATE?", "OFF");
    assert_true(probe(script).ok);
    assert_heard(script, "SPOINT 25.0|");
    assert_never_heard(script, "STATE ON");
    script_free(script);
}

TEST(multimeter_on_a_cell_is_not_asked_for_a_temperature)
{
    struct script *script = script_new("keysight-34461a", TCP, ROLE_VOLTMETER);

    answer(script, "*IDN?", "Keysight Technologies,34461A,MY53200001,A.02.14");
    answer(script, "UNIT:TEMP?", "C");
    answer(script, "MEAS:VOLT:DC? 10", "+3.71234500E+00");
    assert_true(probe(script).ok);
    assert_never_heard(script, "MEAS:TEMP?");
    script->options.thermometer = true;
    assert_diagnosis(script, "no reply to \"MEAS:TEMP?");
}

TEST(digits_of_a_serial_number_are_no_model)
{
    struct script *script = script_new("bk-8600", TCP, ROLE_LOAD);

    answer(script, "*IDN?", "B&K PRECISION, 9201, 600186000677510002, 1.32-1.37");
    assert_diagnosis(script, "nor any other shipped model");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sound_instrument_is_asked_everything_and_left_as_it_was),
        cmocka_unit_test(missing_and_misshapen_replies_name_their_lines),
        cmocka_unit_test(live_output_and_trip_are_reported),
        cmocka_unit_test(source_meter_is_not_read_while_off),
        cmocka_unit_test(firmware_that_has_already_named_itself),
        cmocka_unit_test(wrong_baud_rate),
        cmocka_unit_test(wrong_terminators),
        cmocka_unit_test(slow_instrument),
        cmocka_unit_test(another_model_is_named),
        cmocka_unit_test(nothing_there),
        cmocka_unit_test(no_setter_unless_every_output_is_verified_off),
        cmocka_unit_test(chamber_is_set_only_while_it_stands),
        cmocka_unit_test(multimeter_on_a_cell_is_not_asked_for_a_temperature),
        cmocka_unit_test(digits_of_a_serial_number_are_no_model),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
