/* What the interpreter sets and arms before it switches on, on scripted links. */
#include "tests/drivers/instrument/scripted_models.h"

TEST(load_is_armed_and_read_back_before_it_is_switched_on)
{
    struct script *script = dl3000();
    struct driven *load = start_settled(script);

    obey(load, INSTRUMENT_ON, discharge_at(0.35, 2.9406));
    assert_string_equal(
        script->heard,
        ":SOUR:INP:STAT?|:SYST:ERR?|:STAT:QUES:COND?|:SOUR:FUNC:MODE FIX|"
        ":SOUR:FUNC CURR|:SOUR:FUNC?|:SOUR:CURR:VLIM 150|:SOUR:SENS OFF|:SOUR:SENS?|"
        ":SOUR:CURR:RANG MIN|:SOUR:CURR:VON 2.940|:SOUR:CURR:VON?|:SOUR:CURR:ILIM 1.090|"
        ":SOUR:CURR:ILIM?|:SOUR:CURR:LEV:IMM 0.350|:SOUR:CURR:LEV:IMM?|:SYST:ERR?|"
        ":SOUR:INP:STAT ON|:SOUR:INP:STAT?|:STAT:QUES:COND?|");
    assert_near(measure(load).current, -0.350067, 1e-12);
    assert_string_equal(instrument_identity(load->instrument), DL3000_IDENTITY);
    script_free(script);
}

TEST(charge_voltage_is_rounded_down_and_its_backstop_up)
{
    struct script *script = dp832();
    struct driven *charger = start_settled(script);

    obey(charger, INSTRUMENT_ON, charge_at(0.9, 4.209));
    assert_heard(script, ":SOUR1:VOLT 4.20|");
    assert_heard(script, ":OUTP:OVP:VAL CH1,4.77|");
    for (int centivolts = 100; centivolts < 450; centivolts += 7) {
        char expected[40];
        script->heard[0] = '\0';
        obey(charger, INSTRUMENT_ON, charge_at(0.9, centivolts / 100.0));
        text_print(expected, sizeof expected, "VOLT %d.%02d|", centivolts / 100, centivolts % 100);
        assert_heard(script, expected);
    }
    script_free(script);
}

TEST(current_backstop_leaves_room_for_the_instruments_error)
{
    struct script *script = dp832();

    obey(start_settled(script), INSTRUMENT_ON, charge_at(0.02, 4.2));
    assert_heard(script, ":OUTP:OCP:VAL CH1,0.536|");
    script_free(script);
}

TEST(settings_out_of_range_never_reach_the_wire)
{
    struct script *script = dp832();
    struct driven *charger = start_settled(script);
    struct instrument_setting low_backstop = charge_at(1, 4.2);

    low_backstop.backstop_voltage = 4;
    charger->output = 3;
    assert_fails(charger, INSTRUMENT_ON, charge_at(1, 8.4), INSTRUMENT_DISOBEYED, "limit of 5 V");
    assert_fails(charger, INSTRUMENT_ON, charge_at(3.1, 4.2), INSTRUMENT_DISOBEYED, "limit of 3 A");
    assert_fails(charger, INSTRUMENT_ON, charge_at(-1, 4.2), INSTRUMENT_DISOBEYED, "below");
    assert_fails(charger, INSTRUMENT_ON, charge_at(1, NAN), INSTRUMENT_DISOBEYED, "no voltage");
    assert_fails(charger, INSTRUMENT_ON, low_backstop, INSTRUMENT_DISOBEYED, "backstop_voltage");
    assert_fails(charger, INSTRUMENT_SET_TEMPERATURE, air_at(20), INSTRUMENT_DISOBEYED, "role");
    charger->output = 4;
    assert_fails(charger, INSTRUMENT_OFF, NO_SETTING, INSTRUMENT_DISOBEYED, "no output 4");
    assert_string_equal(script->heard, "");
    script_free(script);
}

TEST(protection_is_tightened_only_after_the_setting_has_followed)
{
    struct script *script = it8800();
    struct driven *load = start_settled(script);

    obey(load, INSTRUMENT_ON, discharge_at(2, 2.94));
    script->heard[0] = '\0';
    trim(load, discharge_at(0.2, 2.64));
    assert_heard_in_order(script, "VOLT:ON 2.640", "|CURR 0.2000");
    assert_heard_in_order(script, "|CURR 0.2000", "CURR:PROT:LEV 0.250");
    assert_never_heard(script, "INP O");
    script->heard[0] = '\0';
    trim(load, discharge_at(2, 2.94));
    assert_heard_in_order(script, "CURR:PROT:LEV 2.500", "|CURR 2.0000");
    script_free(script);
}

TEST(instruments_timer_never_cuts_a_step_short)
{
    struct script *script = it8800();
    struct driven *load = start_settled(script);
    struct instrument_setting setting = discharge_at(0.1, 2.9);

    obey(load, INSTRUMENT_ON, setting);
    assert_heard(script, "INP:TIM:DEL 3600|");
    clock_advance(&script->clock, 999.5);
    script->heard[0] = '\0';
    obey(load, INSTRUMENT_ON, setting);
    assert_heard_in_order(script, "INP OFF|", "INP:TIM:DEL 3600|");
    assert_heard_in_order(script, "INP:TIM:DEL 3600|", "INP ON|");
    assert_false(obey(load, INSTRUMENT_CHECK, setting).setting_changed);
    assert_never_heard(script, "INP:TIM:STAT OFF");
    setting.backstop_time = 100000;
    obey(load, INSTRUMENT_ON, setting);
    assert_heard(script, "INP:TIM:STAT OFF");
    script_free(script);
}

TEST(ocp_delay_is_set_before_switching_on)
{
    struct script *script = it8800();

    obey(start_settled(script), INSTRUMENT_ON, discharge_at(0.1, 2));
    assert_heard_in_order(script, "CURR:PROT:DEL 1|", "INP ON");
    script_free(script);
}

TEST(trim_sends_only_what_it_changes)
{
    struct script *script = dp832();
    struct driven *charger = start_settled(script);

    obey(charger, INSTRUMENT_ON, charge_at(0.9, 4.2));
    script->heard[0] = '\0';
    assert_true(trim(charger, charge_at(0.91, 4.2)).on);
    assert_string_equal(
        script->heard,
        ":SYST:REM|:OUTP? CH1|:SOUR1:VOLT 4.20|:SOUR1:VOLT?|:SOUR1:CURR 0.910|:SOUR1:CURR?|");
    script_free(script);
}

TEST(range_changes_only_while_the_input_is_off)
{
    struct script *script = dl3000();
    struct driven *load = start_settled(script);

    obey(load, INSTRUMENT_ON, discharge_at(1, 2.94));
    script->heard[0] = '\0';
    obey(load, INSTRUMENT_ON, discharge_at(3.9, 2.94));
    trim(load, discharge_at(3.95, 2.94));
    assert_never_heard(script, "RANG");
    assert_never_heard(script, "STAT O");
    obey(load, INSTRUMENT_ON, discharge_at(5, 2.94));
    assert_heard_in_order(script, "STAT OFF", "RANG MAX");
    assert_heard_in_order(script, "RANG MAX", "STAT ON");
    script_free(script);
}

TEST(ocp_that_cannot_be_set_clear_of_the_step_is_switched_off)
{
    struct script *script = dp832();

    obey(start_settled(script), INSTRUMENT_ON, charge_at(3, 4.2));
    assert_heard(script, ":OUTP:OCP CH1,OFF|");
    assert_never_heard(script, "OCP:VAL");
    script_free(script);
}

TEST(remote_sense_is_selected_where_it_is_wired)
{
    struct script *script = dl3000();

    script->options.remote_sense = true;
    obey(start(script), INSTRUMENT_ON, discharge_at(1, 2.94));
    assert_heard_in_order(script, ":SOUR:SENS ON|:SOUR:SENS?", "STAT ON");
    assert_never_heard(script, "SENS OFF");
    script_free(script);
}

TEST(reversed_cell_is_named)
{
    static const char *const conditions[] = { "512", "2048" };

    for (size_t i = 0; i < 2; i++) {
        struct script *script = dl3000();
        answer(script, ":STAT:QUES:COND?", conditions[i]);
        assert_fails(start(script), INSTRUMENT_ON, discharge_at(1, 2.94), INSTRUMENT_DISOBEYED,
                     "reversed voltage");
        assert_true(obey(&script->it, INSTRUMENT_CHECK, NO_SETTING).reversed);
        answer(script, ":STAT:QUES:COND?", "2");
        assert_false(obey(&script->it, INSTRUMENT_CHECK, NO_SETTING).reversed);
        script_free(script);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(load_is_armed_and_read_back_before_it_is_switched_on),
        cmocka_unit_test(charge_voltage_is_rounded_down_and_its_backstop_up),
        cmocka_unit_test(current_backstop_leaves_room_for_the_instruments_error),
        cmocka_unit_test(settings_out_of_range_never_reach_the_wire),
        cmocka_unit_test(protection_is_tightened_only_after_the_setting_has_followed),
        cmocka_unit_test(instruments_timer_never_cuts_a_step_short),
        cmocka_unit_test(ocp_delay_is_set_before_switching_on),
        cmocka_unit_test(trim_sends_only_what_it_changes),
        cmocka_unit_test(range_changes_only_while_the_input_is_off),
        cmocka_unit_test(ocp_that_cannot_be_set_clear_of_the_step_is_switched_off),
        cmocka_unit_test(remote_sense_is_selected_where_it_is_wired),
        cmocka_unit_test(reversed_cell_is_named),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
