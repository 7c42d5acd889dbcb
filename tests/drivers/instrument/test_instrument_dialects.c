/* The peculiarities of single models, on scripted links. */
#include "tests/drivers/instrument/scripted_models.h"

TEST(source_meter_is_one_output_in_two_roles)
{
    struct script *script = keithley2400();
    struct driven *load = start_settled(script), charger = *load;

    charger.role = ROLE_CHARGER;
    obey(load, INSTRUMENT_ON, discharge_at(0.35, 2.94));
    assert_heard(script, ":SOUR:VOLT 2.940|");
    assert_true(obey(load, INSTRUMENT_CHECK, NO_SETTING).on);
    assert_false(obey(&charger, INSTRUMENT_CHECK, NO_SETTING).on);
    script->heard[0] = '\0';
    obey(&charger, INSTRUMENT_ON, charge_at(0.9, 4.2));
    assert_heard_in_order(script, ":OUTP OFF", ":SOUR:VOLT 4.200");
    switch_off(load);
    assert_false(obey(&charger, INSTRUMENT_CHECK, NO_SETTING).on);
    script_free(script);
}

TEST(off_state_is_restored_after_an_unnoticed_power_cycle)
{
    struct script *script = keithley2400();
    struct driven *load = start(script);

    clock_advance(&script->clock, 1);
    assert_heard(script, ":OUTP:SMOD HIMP");
    holds(script, ":OUTP:SMOD?", "NORM");
    obey(load, INSTRUMENT_CHECK, NO_SETTING);
    assert_string_equal(script_reply(script, ":OUTP:SMOD?"), "HIMP");
    script_free(script);
}

TEST(hexadecimal_status_is_read_for_each_output)
{
    struct script *script = spd3303x(TCP);
    struct driven *charger = start_settled(script);

    answer(script, "SYST:STAT?", "0x0224");
    assert_false(obey(charger, INSTRUMENT_CHECK, NO_SETTING).on);
    assert_true(isnan(measure(charger).voltage));
    charger->output = 2;
    assert_true(obey(charger, INSTRUMENT_CHECK, NO_SETTING).on);
    script_free(script);
}

TEST(unit_suffixes_are_sent_and_required)
{
    struct script *script = script_new("korad-kel103", SERIAL, ROLE_LOAD);

    answer(script, "*IDN?", "RND 320-KEL103 V2.60 SN:01234567");
    answer(script, ":FUNC?", "CC");
    answer(script, ":MEAS:VOLT?", "7.4486V");
    answer(script, ":MEAS:CURR?", "3.2415A");
    holds(script, ":INP?", "OFF");
    obey(start(script), INSTRUMENT_ON, discharge_at(0.003, NAN));
    assert_heard(script, ":CURR 0.0030A|");
    assert_near(measure(&script->it).current, -3.2415, 1e-9);
    answer(script, ":MEAS:VOLT?", "3.2415A");
    assert_fails(&script->it, INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_UNREACHABLE, "form");
    script_free(script);
}

TEST(answered_setters_and_a_bus_address)
{
    struct script *script = script_new("espec-p300", SERIAL, ROLE_CHAMBER);

    script->command_end = script->reply_end = "\\r\\n";
    script->options.bus_address = 2;
    answer(script, "2,TYPE?", "T,T,S2,160.0");
    answer(script, "2,TEMP?", "26.4,0.0,140.0,-50.0");
    answer(script, "2,MON?", "26.4,,CONSTANT,0");
    answer(script, "2,TEMP,S0.0", "OK:TEMP,S0");
    answer(script, "2,TEMP,S170.0", "NA:DATA OUT OF RANGE");
    answer(script, "2,MODE,CONSTANT", "OK:MODE,CONSTANT");
    answer(script, "2,MODE?", "CONSTANT");
    struct driven *chamber = start(script);

    obey(chamber, INSTRUMENT_SET_TEMPERATURE, air_at(0));
    assert_near(measure(chamber).temperature, 26.4, 1e-9);
    assert_false(obey(chamber, INSTRUMENT_CHECK, air_at(0)).setting_changed);
    assert_true(obey(chamber, INSTRUMENT_CHECK, air_at(10)).setting_changed);
    answer(script, "2,MODE?", "STANDBY");
    assert_true(obey(chamber, INSTRUMENT_CHECK, air_at(0)).setting_changed);
    assert_fails(chamber, INSTRUMENT_SET_TEMPERATURE, air_at(170), INSTRUMENT_DISOBEYED,
                 "OUT OF RANGE");
    script_free(script);
}

TEST(fields_separated_by_a_high_byte)
{
    struct script *script = script_new("weiss-simserv", TCP, ROLE_CHAMBER);

    script->command_end = "\\r";
    script->reply_end = "\\r\\n";
    answer(script, "99997\\xB61\\xB61", "1\\xB6LabEvent T/210/70/5");
    answer(script, "10012\\xB61\\xB61", "1\\xB67");
    answer(script, "11004\\xB61\\xB61", "1\\xB6-4.25");
    answer(script, "11001\\xB61\\xB61\\xB625.0", "-6");
    assert_near(measure(start(script)).temperature, -4.25, 1e-9);
    assert_fails(&script->it, INSTRUMENT_SET_TEMPERATURE, air_at(25), INSTRUMENT_DISOBEYED, "-6");
    script_free(script);
}

TEST(controller_in_fahrenheit)
{
    struct script *script = f4t();
    struct driven *chamber = start(script);

    answer(script, ":UNIT:TEMPERATURE?", "F");
    answer(script, ":SOURCE:CLOOP1:PVALUE?", "50.0");
    obey(chamber, INSTRUMENT_SET_TEMPERATURE, air_at(40));
    assert_heard(script, "SPOINT 104.0|");
    assert_near(measure(chamber).temperature, 10, 1e-9);
    answer(script, ":UNIT:TEMPERATURE?", "C");
    assert_near(measure(chamber).temperature, 50, 1e-9);
    script_free(script);
}

TEST(broken_chamber_sensor_gives_no_reading)
{
    struct script *script = f4t();
    struct driven *chamber = start(script);

    answer_once(script, ":SOURCE:CLOOP1:PVALUE?", "6551.6");
    assert_fails(chamber, INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_UNREACHABLE, "cannot be true");
    answer(script, ":SOURCE:CLOOP1:ERROR?", "ERROR");
    assert_fails(chamber, INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_DISOBEYED, "ERROR");
    script_free(script);
}

TEST(another_modbus_device_does_not_pass_for_an_f4)
{
    struct script *script = f4();

    answer_rtu(script, "01 03 00 00 00 03", "01 03 06 00 7C 00 00 00 00");
    assert_fails(start(script), INSTRUMENT_SET_TEMPERATURE, air_at(10), INSTRUMENT_IMPOSTOR,
                 "is not a Watlow F4");
    script_free(script);
}

TEST(keithley_2450_is_told_what_to_measure_before_what_to_source)
{
    struct script *script = script_new("keithley-2450", TCP, ROLE_LOAD);

    answer(script, "*IDN?", "KEITHLEY INSTRUMENTS,MODEL 2450,04451269,1.7.7b");
    answer(script, "*LANG?", "SCPI");
    answer(script, ":SYST:ERR?", NO_ERROR);
    answer(script, ":OUTP:VOLT:SMOD?", "HIMP");
    answer(script, ":OUTP:CURR:SMOD?", "HIMP");
    answer(script, ":SENS:VOLT:RANG:AUTO?", "0");
    holds(script, ":OUTP?", "0");

    struct driven *load = start_settled(script);
    obey(load, INSTRUMENT_SENSE, NO_SETTING);
    assert_heard_in_order(script, ":SENS:FUNC \"VOLT\"|", ":SOUR:FUNC CURR|");
    obey(load, INSTRUMENT_ON, discharge_at(0.1, 2));
    assert_heard_in_order(script, ":SENS:FUNC \"CURR\"|", ":SOUR:FUNC VOLT|");

    switch_off(load);
    script->heard[0] = '\0';
    answer(script, ":SOUR:FUNC?", "CURR");
    assert_fails(load, INSTRUMENT_ON, discharge_at(0.1, 2), INSTRUMENT_DISOBEYED, ":SOUR:FUNC?");
    assert_never_heard(script, ":OUTP ON");
    script_free(script);
}

TEST(modbus_exception_is_a_refusal)
{
    struct script *script = f4();

    answer_rtu(script, "01 06 01 2C 07 D0", "01 86 03");
    assert_fails(start(script), INSTRUMENT_SET_TEMPERATURE, air_at(200), INSTRUMENT_DISOBEYED,
                 "value out of range");
    assert_fails(&script->it, INSTRUMENT_SET_TEMPERATURE, air_at(4000), INSTRUMENT_DISOBEYED,
                 "does not fit");
    script_free(script);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(source_meter_is_one_output_in_two_roles),
        cmocka_unit_test(off_state_is_restored_after_an_unnoticed_power_cycle),
        cmocka_unit_test(hexadecimal_status_is_read_for_each_output),
        cmocka_unit_test(unit_suffixes_are_sent_and_required),
        cmocka_unit_test(answered_setters_and_a_bus_address),
        cmocka_unit_test(fields_separated_by_a_high_byte),
        cmocka_unit_test(controller_in_fahrenheit),
        cmocka_unit_test(broken_chamber_sensor_gives_no_reading),
        cmocka_unit_test(another_modbus_device_does_not_pass_for_an_f4),
        cmocka_unit_test(keithley_2450_is_told_what_to_measure_before_what_to_source),
        cmocka_unit_test(modbus_exception_is_a_refusal),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
