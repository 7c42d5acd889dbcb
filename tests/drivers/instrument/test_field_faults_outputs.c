/* Real instruments whose outputs did not do as they were told, each played on a scripted link. */
#include "tests/drivers/instrument/polling.h"

TEST(fault_18_current_limit_reset_behind_our_back)
{
    struct script *script = keithley2400();
    struct driven *load = start_settled(script);

    obey(load, INSTRUMENT_ON, discharge_at(1e-6, 2));
    assert_near(measure(load).current, -3.000096e-6, 1e-15);
    assert_never_heard(script, "MEAS");
    answer(script, ":SENS:CURR:PROT?", "1.000000E-06");
    assert_false(obey(load, INSTRUMENT_CHECK, discharge_at(1e-6, 2)).setting_changed);
    answer(script, ":SENS:CURR:PROT?", "1.050000E-04");
    assert_true(obey(load, INSTRUMENT_CHECK, discharge_at(1e-6, 2)).setting_changed);
    answer(script, ":READ?", "+9.910000E+37,-1.470096E-08");
    assert_fails(load, INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_UNREACHABLE, "no valid reading");
    script_free(script);
}

TEST(fault_19_reading_with_the_output_off)
{
    struct script *script = keithley2400();
    struct driven *load = start_settled(script);

    assert_true(isnan(measure(load).voltage));
    obey(load, INSTRUMENT_ON, discharge_at(0.1, 2));
    holds(script, ":OUTP?", "0");
    assert_fails(load, INSTRUMENT_MEASURE, NO_SETTING, INSTRUMENT_UNREACHABLE, "gone off");
    assert_never_heard(script, ":READ?");

    script->heard[0] = '\0';
    obey(load, INSTRUMENT_SENSE, NO_SETTING);
    assert_heard_in_order(script, ":SOUR:CURR 0|", ":OUTP ON");
    assert_heard_in_order(script, ":SENS:VOLT:PROT 21|", ":SENS:VOLT:RANG 20|");
    assert_heard_in_order(script, ":SENS:VOLT:RANG 20|", ":OUTP ON");
    assert_heard_in_order(script, ":SOUR:CURR:RANG 1E-6|", ":OUTP ON");
    assert_near(measure(load).voltage, 3.15, 1e-9);
    script_free(script);
}

TEST(fault_20_commands_of_a_sister_model)
{
    struct script *script = keithley2400();

    answer_after(script, ":SOUR:VOLT:MODE FIXED", ":SYST:ERR?", "-113,\"Undefined header\"");
    assert_fails(start(script), INSTRUMENT_ON, discharge_at(0.1, 2), INSTRUMENT_DISOBEYED, "-113");
    assert_never_heard(script, ":OUTP ON");
    script_free(script);

    script = script_new("keithley-2450", TCP, ROLE_LOAD);
    answer(script, "*IDN?", "KEITHLEY INSTRUMENTS,MODEL 2450,04451269,1.7.7b");
    answer(script, "*LANG?", "SCPI2400");
    holds(script, ":OUTP?", "0");
    assert_fails(start(script), INSTRUMENT_ON, discharge_at(0.1, 2), INSTRUMENT_DISOBEYED,
                 "SCPI2400");
    script_free(script);
}

TEST(fault_21_output_is_live_at_connection)
{
    struct script *script = keithley2400();

    holds(script, ":OUTP?", "1");
    assert_true(switch_off(start(script)).was_on);
    assert_heard(script, "*IDN?|:OUTP?|:OUTP:SMOD HIMP|:OUTP OFF|:OUTP?|");
    script_free(script);

    /* What somebody else left on is never adjusted under load. */
    script = dl3000();
    holds(script, ":SOUR:INP:STAT?", "1");
    obey(start(script), INSTRUMENT_ON, discharge_at(0.35, 2.94));
    assert_heard_in_order(script, "STAT OFF", ":SOUR:FUNC CURR");
    assert_heard_in_order(script, ":SOUR:CURR:VON?", "STAT ON");
    script_free(script);
}

TEST(fault_22_unreliable_mode_query)
{
    struct script *script = dl3000();

    answer(script, ":SOUR:FUNC?", "CV");
    assert_true(obey(start(script), INSTRUMENT_ON, discharge_at(0.35, 2.94)).on);
    script_free(script);
}

TEST(fault_23_setters_ignored_in_silence)
{
    struct script *script = it8800();
    struct driven *load = start(script);

    switch_off(load);
    assert_heard_in_order(script, "SYST:REM", "INP OFF");
    answer(script, "INP?", "0");
    assert_fails(load, INSTRUMENT_ON, discharge_at(0.35, 2.94), INSTRUMENT_DISOBEYED, "stays off");
    answer(script, "CURR?", "1.5");
    assert_fails(load, INSTRUMENT_ON, discharge_at(0.35, 2.94), INSTRUMENT_DISOBEYED, "CURR?");

    /* Somebody has pressed Local. */
    answer(script, "INP?", "1");
    answer_after(script, "SYST:REM", "INP?", "0");
    switch_off(load);
    answer(script, "INP?", "1");
    assert_fails(load, INSTRUMENT_OFF, NO_SETTING, INSTRUMENT_DISOBEYED, "stays on");
    script_free(script);
}

TEST(fault_27_protection_trips_at_switching_on)
{
    struct script *script = dp832();
    struct driven *charger = start_settled(script);

    answer_after(script, ":DELAY ON", ":OUTP:OVP:QUES? CH1", "YES");
    answer(script, ":OUTP? CH1", "OFF");
    for (int attempt = 0; attempt < 2; attempt++) {
        script->heard[0] = '\0';
        struct call call = drive(charger, INSTRUMENT_ON, charge_at(1, 28));
        assert_int_equal(call.status, INSTRUMENT_DISOBEYED);
        assert_true(call.request.protection_tripped);
        assert_never_heard(script, ":CLE");
    }
    assert_never_heard(script, ":DELAY ON");
    assert_true(obey(charger, INSTRUMENT_CHECK, NO_SETTING).protection_tripped);
    script_free(script);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fault_18_current_limit_reset_behind_our_back),
        cmocka_unit_test(fault_19_reading_with_the_output_off),
        cmocka_unit_test(fault_20_commands_of_a_sister_model),
        cmocka_unit_test(fault_21_output_is_live_at_connection),
        cmocka_unit_test(fault_22_unreliable_mode_query),
        cmocka_unit_test(fault_23_setters_ignored_in_silence),
        cmocka_unit_test(fault_27_protection_trips_at_switching_on),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
