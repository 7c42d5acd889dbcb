/* Faults of timing, framing and number format that people have met with real instruments, each
 * played on a scripted link. */
#include "tests/drivers/instrument/polling.h"

#define KORAD_LIKE "[instrument]\nbased_on = korad-ka3005p\n"

TEST(fault_01_late_reply_never_answers_a_later_query)
{
    for (int tenths = 11; tenths < 90; tenths += 3) {
        struct script *script = dl3000();
        start_settled(script);
        script->latency = tenths / 10.0;
        poll_dl3000(script, 1 + tenths % 7);
        script->latency = 0.005;
        poll_dl3000(script, 12);
        assert_int_equal(poll_dl3000(script, 3), 3);
        script_free(script);
    }
}

TEST(fault_02_two_replies_in_one_chunk)
{
    struct script *script = it8800();
    struct driven *load = start_settled(script);

    answer_once(script, "MEAS:CURR?", "-2.182382E-09\\n\\n-1.803804E-09");
    assert_fails(load, INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_UNREACHABLE, "more came");
    assert_int_equal(poll_it8800(script, 1), 1);

    emit(script, 0, "-1.803804E-09\\n");
    clock_advance(&script->clock, 0.1);
    assert_int_equal(poll_it8800(script, 1), 1);

    /* The voltage comes again, after the current has been asked for. */
    struct call call;
    call_start(&call, load, INSTRUMENT_MEASURE, NO_SETTING);
    emit(script, 0.006, "5.00082\\n");
    assert_int_equal(call_wait(&call), INSTRUMENT_UNREACHABLE);

    answer_once(script, "SYST:ERR?", "-1.803804E-09");
    assert_fails(load, INSTRUMENT_ON, discharge_at(0.1, 3), INSTRUMENT_UNREACHABLE, "form");
    assert_never_heard(script, "INP ON");
    script_free(script);
}

TEST(fault_03_empty_reply_is_not_zero)
{
    struct script *script = spd3303x(TCP);
    struct driven *charger = start_settled(script);

    obey(charger, INSTRUMENT_ON, charge_at(0.9, 4.2));
    answer_once(script, "MEAS:VOLT? CH1", " ");
    assert_near(measure(charger).voltage, 4.1, 1e-9);
    answer(script, "MEAS:VOLT? CH1", " ");
    struct call call = drive(charger, INSTRUMENT_MEASURE, NO_SETTING);
    assert_int_equal(call.status, INSTRUMENT_UNREACHABLE);
    assert_true(isnan(call.request.voltage));
    script_free(script);
}

TEST(fault_04_delay_between_write_and_read)
{
    struct script *script = spd3303x(USBTMC);

    script->least_read_delay = 0.01;
    assert_near(measure(start(script)).current, 0.9, 1e-9);
    script_free(script);
}

TEST(fault_05_terminators_by_link_and_direction)
{
    static const char model[] = "[instrument]\nbased_on = rigol-dl3000\n[tcp]\nsend_end = \\0\n";
    static const char *const ends[][2] = { { TCP, "\\x00" },
                                           { SERIAL, "\\r\\n" },
                                           { USBTMC, "\\n" } };

    for (size_t i = 0; i < 3; i++) {
        struct script *script = script_new(model, ends[i][0], ROLE_LOAD);
        script->command_end = ends[i][1];
        answer(script, "*IDN?", DL3000_IDENTITY);
        holds(script, ":SOUR:INP:STAT?", "1");
        assert_true(switch_off(start(script)).was_on);
        script_free(script);
    }
}

TEST(fault_06_sixth_byte_of_a_five_byte_reply)
{
    struct script *script = korad("korad-ka3005p");
    struct driven *charger = start_settled(script);
    struct call call;

    answer(script, "ISET1?", "0.2007");
    obey(charger, INSTRUMENT_ON, charge_at(0.2, 4.2));
    assert_heard(script, "VSET1:04.20|ISET1:0.200|");

    /* The byte may also come by itself. */
    call_start(&call, charger, INSTRUMENT_MEASURE, NO_SETTING);
    while (!strstr(script->heard, "VOUT1?"))
        clock_step(&script->clock);
    emit(script, 0.007, "7");
    assert_int_equal(call_wait(&call), INSTRUMENT_OK);
    assert_near(call.request.current, 0.199, 1e-9);
    script_free(script);
}

TEST(fault_07_commands_dropped_after_a_setter)
{
    struct script *hasty = korad("korad-ka3005p");
    struct script *patient = korad(KORAD_LIKE "setter_pause = 530 ms\n");

    hasty->deaf_after_setter = patient->deaf_after_setter = 0.5;
    assert_fails(start_settled(hasty), INSTRUMENT_ON, charge_at(0.2, 4.2), INSTRUMENT_UNREACHABLE,
                 "never answers \"VSET1?\"");
    obey(start_settled(patient), INSTRUMENT_ON, charge_at(0.2, 4.2));

    answer(patient, "IOUT1?", "");
    struct call call = drive(&patient->it, INSTRUMENT_MEASURE, NO_SETTING);
    assert_int_equal(call.status, INSTRUMENT_UNREACHABLE);
    assert_true(isnan(call.request.current));
    script_free(hasty);
    script_free(patient);
}

TEST(fault_08_look_alike_with_a_strange_terminator)
{
    struct script *script = korad("korad-ka3005p");

    answer(script, "*IDN?", "QJE3005PV1.0");
    assert_fails(start(script), INSTRUMENT_ON, charge_at(0.2, 4.2), INSTRUMENT_IMPOSTOR,
                 "QJE3005P");
    assert_never_heard(script, "SET1");
    script_free(script);

    script = korad(KORAD_LIKE "identity = QJE3005P*\nsend_end = \\\\n\n");
    script->command_end = "\\n"; /* as escaped, a backslash and an n look like a line feed */
    answer(script, "*IDN?", "QJE3005PV1.0");
    answer(script, "VSET1?", "00.00");
    assert_fails(start(script), INSTRUMENT_ON, charge_at(0.2, 4.2), INSTRUMENT_DISOBEYED, "00.00");
    assert_never_heard(script, "OUT1");
    assert_memory_equal(script->last_bytes, "VSET1?\x5C\x6E", 8);
    script_free(script);
}

TEST(fault_09_decimal_comma)
{
    struct script *script = it8800();
    struct driven *load = start_settled(script);

    /* Where the computer lacks this locale, the replies below still make the point. */
    (void)setlocale(LC_ALL, "de_DE.UTF-8");
    obey(load, INSTRUMENT_ON, discharge_at(0.35, 2.94));
    assert_heard(script, "|CURR 0.3500|");
    answer_once(script, "MEAS:VOLT?", "12.3456");
    assert_near(measure(load).voltage, 12.3456, 1e-9);
    answer_once(script, "MEAS:VOLT?", "12,3456");
    assert_fails(load, INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_UNREACHABLE, "12,3456");
    (void)setlocale(LC_ALL, "C");
    script_free(script);
}

TEST(fault_10_setpoint_lost_to_rounding)
{
    struct script *script = spd3303x(TCP);

    assert_fails(start_settled(script), INSTRUMENT_ON, charge_at(0.003, 4.2), INSTRUMENT_DISOBEYED,
                 "cannot be set to 3 mA");
    assert_string_equal(script->heard, "");
    script_free(script);

    script = dl3000();
    answer(script, ":SOUR:CURR:LEV:IMM?", "0.00");
    assert_fails(start(script), INSTRUMENT_ON, discharge_at(0.003, 2.6), INSTRUMENT_DISOBEYED,
                 "set to 0.003");
    assert_never_heard(script, "STAT ON");
    script_free(script);

    script = keithley2400();
    obey(start(script), INSTRUMENT_ON, discharge_at(3.15e-6, 2));
    assert_heard(script, ":SENS:CURR:PROT 0.000003150|");
    script_free(script);
}

TEST(fault_24_slow_modbus_answer)
{
    struct script *script = f4();

    script->latency = 0.2;
    script->options.timeout = 0.05;
    assert_fails(start(script), INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_UNREACHABLE,
                 SERIAL " at 9600 8N1: no reply to \"01 03 00 00 00 03 05 CB\"");
    script_free(script);

    script = f4();
    script->latency = 0.2;
    assert_near(measure(start(script)).temperature, 23.3, 1e-9);

    /* A late reply to one register must not pass for another's. */
    script->latency = 4.5;
    assert_fails(&script->it, INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_UNREACHABLE, "no reply");
    script->latency = 0.01;
    clock_advance(&script->clock, 10);
    assert_near(measure(&script->it).temperature, 23.3, 1e-9);
    script_free(script);
}

static struct script *float_chamber(const char *word_order)
{
    char model[400];

    text_print(model, sizeof model,
               "[instrument]\nprotocol = modbus-rtu\nword_order = %s\nidentify = read 0\n"
               "identity = 7\n[chamber]\nset = write 2782 float {temperature:1}\n"
               "set = read 2782 float -> {temperature}\n"
               "measure = read 27586 float -> {temperature}\n",
               word_order);

    struct script *script = script_new(model, SERIAL, ROLE_CHAMBER);
    script->command_end = script->reply_end = "";
    answer_rtu(script, "01 03 00 00 00 01", "01 03 02 00 07");
    answer_rtu(script, "01 03 6B C2 00 02", "01 03 04 00 00 41 C8");
    answer_rtu(script, "01 10 0A DE 00 02 04 00 00 41 C8", "01 10 0A DE 00 02");
    answer_rtu(script, "01 03 0A DE 00 02", "01 03 04 00 00 41 C8");
    return script;
}

TEST(fault_25_word_order_of_a_float)
{
    struct script *right = float_chamber("low-first"), *wrong = float_chamber("high-first");

    assert_near(measure(start(right)).temperature, 25, 0);
    obey(&right->it, INSTRUMENT_SET_TEMPERATURE, air_at(25));
    assert_fails(start(wrong), INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_UNREACHABLE,
                 "no valid reading");
    script_free(right);
    script_free(wrong);
}

TEST(fault_26_temperature_below_zero)
{
    struct script *script = f4();

    answer_rtu(script, "01 03 00 64 00 01", "01 03 02 FF EC");
    assert_near(measure(start(script)).temperature, -2, 1e-9);
    answer_rtu(script, "01 06 01 2C FF 38", "01 06 01 2C FF 38");
    answer_rtu(script, "01 03 01 2C 00 01", "01 03 02 FF 38");
    obey(&script->it, INSTRUMENT_SET_TEMPERATURE, air_at(-20));
    script_free(script);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fault_01_late_reply_never_answers_a_later_query),
        cmocka_unit_test(fault_02_two_replies_in_one_chunk),
        cmocka_unit_test(fault_03_empty_reply_is_not_zero),
        cmocka_unit_test(fault_04_delay_between_write_and_read),
        cmocka_unit_test(fault_05_terminators_by_link_and_direction),
        cmocka_unit_test(fault_06_sixth_byte_of_a_five_byte_reply),
        cmocka_unit_test(fault_07_commands_dropped_after_a_setter),
        cmocka_unit_test(fault_08_look_alike_with_a_strange_terminator),
        cmocka_unit_test(fault_09_decimal_comma),
        cmocka_unit_test(fault_10_setpoint_lost_to_rounding),
        cmocka_unit_test(fault_24_slow_modbus_answer),
        cmocka_unit_test(fault_25_word_order_of_a_float),
        cmocka_unit_test(fault_26_temperature_below_zero),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
