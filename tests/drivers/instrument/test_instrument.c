/* The interpreter's promises, on scripted links. */
#include "tests/drivers/instrument/scripted_models.h"

TEST(load_is_armed_and_read_back_before_it_is_switched_on)
{
    struct script *script = dl3000();
    struct driven *load = start_settled(script);

    obey(load, INSTRUMENT_ON, discharge_at(0.35, 2.9406));
    assert_string_equal(script->heard,
                        ":SYST:ERR?|:STAT:QUES:COND?|:SOUR:INP:STAT?|:SOUR:FUNC:MODE FIX|"
                        ":SOUR:FUNC CURR|:SOUR:FUNC?|:SOUR:CURR:RANG MIN|:SOUR:CURR:VON 2.940|"
                        ":SOUR:CURR:VON?|:SOUR:CURR:LEV:IMM 0.350|:SOUR:CURR:LEV:IMM?|:SYST:ERR?|"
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
    assert_heard(script, ":OUTP:OVP:VAL CH1,4.26|");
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
    assert_heard(script, ":OUTP:OCP:VAL CH1,0.041|");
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
    obey(load, INSTRUMENT_ON, discharge_at(0.2, 2.64));
    assert_heard_in_order(script, "VOLT:ON 2.640", "|CURR 0.2000");
    assert_heard_in_order(script, "|CURR 0.2000", "CURR:PROT:LEV 0.250");
    assert_never_heard(script, "INP O");
    script->heard[0] = '\0';
    obey(load, INSTRUMENT_ON, discharge_at(2, 2.94));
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
    obey(load, INSTRUMENT_ON, setting);
    assert_heard(script, "INP:TIM:DEL 4600|");
    assert_false(obey(load, INSTRUMENT_CHECK, setting).setting_changed);
    assert_never_heard(script, "INP:TIM:STAT OFF");
    setting.backstop_time = 100000;
    obey(load, INSTRUMENT_ON, setting);
    assert_heard(script, "INP:TIM:STAT OFF");
    script_free(script);
}

TEST(off_reaches_an_idle_wire_at_once)
{
    struct script *script = dp832();
    struct call off;

    call_start(&off, start_settled(script), INSTRUMENT_OFF, NO_SETTING);
    assert_string_equal(script->heard, ":OUTP CH1,OFF|:OUTP? CH1|");
    assert_int_equal(call_wait(&off), INSTRUMENT_OK);
    assert_false(off.request.was_on);
    script_free(script);
}

TEST(off_overtakes_and_cancels_at_every_point_of_switching_on)
{
    for (int replies = 0; replies < 14; replies++) {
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
        assert_never_heard(script, ":OUTP CH1,ON");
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
    assert_true(took + next.took < 4);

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

TEST(ocp_delay_is_set_before_switching_on)
{
    struct script *script = it8800();

    obey(start_settled(script), INSTRUMENT_ON, discharge_at(0.1, 2));
    assert_heard_in_order(script, "CURR:PROT:DEL 1|", "INP ON");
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
        cmocka_unit_test(load_is_armed_and_read_back_before_it_is_switched_on),
        cmocka_unit_test(charge_voltage_is_rounded_down_and_its_backstop_up),
        cmocka_unit_test(current_backstop_leaves_room_for_the_instruments_error),
        cmocka_unit_test(settings_out_of_range_never_reach_the_wire),
        cmocka_unit_test(protection_is_tightened_only_after_the_setting_has_followed),
        cmocka_unit_test(instruments_timer_never_cuts_a_step_short),
        cmocka_unit_test(off_reaches_an_idle_wire_at_once),
        cmocka_unit_test(off_overtakes_and_cancels_at_every_point_of_switching_on),
        cmocka_unit_test(another_outputs_request_survives_an_off),
        cmocka_unit_test(channels_share_a_supply_fairly_and_off_goes_first),
        cmocka_unit_test(off_is_sent_to_an_instrument_that_hears_but_does_not_answer),
        cmocka_unit_test(one_lost_reply_costs_about_a_second),
        cmocka_unit_test(noise_in_one_reply_is_neither_disobedience_nor_an_impostor),
        cmocka_unit_test(firmware_that_names_itself_only_once),
        cmocka_unit_test(old_errors_are_drained_first),
        cmocka_unit_test(stray_byte_after_the_line_feed_is_dropped),
        cmocka_unit_test(replies_may_arrive_in_pieces_and_end_in_any_way),
        cmocka_unit_test(source_meter_is_one_output_in_two_roles),
        cmocka_unit_test(off_state_is_restored_after_an_unnoticed_power_cycle),
        cmocka_unit_test(hexadecimal_status_is_read_for_each_output),
        cmocka_unit_test(unit_suffixes_are_sent_and_required),
        cmocka_unit_test(answered_setters_and_a_bus_address),
        cmocka_unit_test(fields_separated_by_a_high_byte),
        cmocka_unit_test(controller_in_fahrenheit),
        cmocka_unit_test(broken_chamber_sensor_gives_no_reading),
        cmocka_unit_test(modbus_exception_is_a_refusal),
        cmocka_unit_test(another_modbus_device_does_not_pass_for_an_f4),
        cmocka_unit_test(keithley_2450_is_told_what_to_measure_before_what_to_source),
        cmocka_unit_test(ocp_delay_is_set_before_switching_on),
        cmocka_unit_test(requests_end_although_the_first_look_at_an_output_never_does),
        cmocka_unit_test(freeing_drops_unfinished_requests),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
