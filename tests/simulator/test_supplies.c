/* The simulated supplies and source meters, against their manuals' own examples. */
#include "tests/simulator/console.h"

TEST(dp832_charges_and_its_ovp_trips)
{
    struct desk desk;
    struct console *psu = desk_open(&desk, "rigol-dp832", "\n");

    tell(psu, ":SOUR2:VOLT 7.5;CURR 1.5;:INST:NSEL 2");
    assert_reply(psu, "VOLT?;CURR?;:SOUR1:VOLT?", "7.500;1.5000;0.000\n");
    tell(psu, ":SOUR3:VOLT 7.5");
    assert_near(ask_number(psu, ":SYST:ERR?"), -222, 0);

    tell(psu, ":SOUR1:VOLT 4.2;CURR 0.5;:OUTP:OVP:VAL CH1,4.1;:OUTP:OVP CH1,ON;:OUTP CH1,ON");
    assert_reply(psu, ":OUTP? CH1;:OUTP? CH2;:OUTP:MODE? CH1", "ON;OFF;CC\n");
    assert_near(true_current(&desk), 0.5, 0.011);
    assert_near(ask_number(psu, ":MEAS:CURR? CH1"), true_current(&desk), 0.007);
    console_listen(psu, 7200);
    assert_true(bench_truth(&desk.bench).max_voltage < 4.101);
    assert_reply(psu, ":OUTP? CH1;:OUTP:OVP:QUES? CH1", "OFF;YES\n");
    tell(psu, ":OUTP:OVP CH1,OFF;:OUTP:OVP:CLEAR CH1;:OUTP CH1,ON");
    console_listen(psu, 7200);
    assert_reply(psu, ":OUTP:MODE? CH1;:OUTP:SENS? CH1", "CV;NONE\n");
    desk_close(&desk);
}

TEST(a_repeated_query_follows_the_selected_output)
{
    struct desk desk;
    struct console *psu = desk_open(&desk, "rigol-dp832", "\n");

    tell(psu, ":SOUR1:VOLT 1;:SOUR2:VOLT 2");
    for (int i = 0; i < 2; i++) {
        tell(psu, "INST:NSEL 1");
        assert_reply(psu, "VOLT?", "1.000\n");
        assert_reply(psu, "CURR? MAX", "3.2000\n");
        tell(psu, "INST:NSEL 2");
        assert_reply(psu, "VOLT?", "2.000\n");
    }
    desk_close(&desk);
}

TEST(errors_differ_by_seed_and_stay_within_the_data_sheet)
{
    double least = INFINITY, most = -INFINITY;

    for (uint64_t seed = 0; seed < 40; seed++) {
        struct sim_options options = sim_defaults();
        struct desk desk;

        options.seed = seed;
        options.adapter = NULL;
        bench_start(&desk.bench, options);
        console_open(&desk.console, &desk.bench, desk.bench.sim->channels->charger, "\n", NULL);
        tell(&desk.console, "VOLT 4.2;CURR 0.1;:OUTP ON");
        least = fmin(least, true_current(&desk));
        most = fmax(most, true_current(&desk));
        desk_close(&desk);
    }
    assert_true(least > 0.0898 && most < 0.1102 && most - least > 0.008);
}

TEST(e36312a_takes_channel_lists_and_its_ocp_ends_a_cc_charge)
{
    struct desk desk;
    struct console *psu = desk_open(&desk, "keysight-e36312a", "\n");

    tell(psu, "VOLT 4.2,(@1:2);CURR 0.5, (@1);:OUTP 1,(@1)");
    assert_reply(psu, "VOLT? (@2,3)", "+4.200000E+00,+0.000000E+00\n");
    assert_reply(psu, "STAT:QUES:INST:ISUM1:COND?", "1\n");
    tell(psu, "CURR 2,(@2)");
    assert_near(ask_number(psu, "SYST:ERR?"), -222, 0);
    tell(psu, "CURR:PROT:STAT 1,(@1)");
    assert_reply(psu, "OUTP? (@1);:CURR:PROT:TRIP? (@1)", "0;1\n");
    desk_close(&desk);
}

TEST(e3631a_bleeds_and_has_one_switch)
{
    struct desk desk;
    struct console *psu = desk_open(&desk, "keysight-e3631a", "\n");

    assert_near(true_current(&desk), -bench_truth(&desk.bench).voltage / 390, 0.0001);
    tell(psu, "VOLT 1");
    assert_near(ask_number(psu, "SYST:ERR?"), 550, 0);
    tell(psu, "SYST:REM;*RST;:INST:SEL P6V;:VOLT 5;CURR 1");
    assert_reply(psu, "APPL? P6V", "\"+5.000000E+00,+1.000000E+00\"\r\n");
    assert_reply(psu, "*RST;CURR?", "+5.000000E+00\r\n");
    assert_reply(psu, "OUTP ON;:INST:NSEL 2;:OUTP?", "1\r\n");

    for (int i = 0; i < 25; i++)
        tell(psu, "VOLT:PROT 5");
    tell(psu, "*RST");
    for (int i = 0; i < 20; i++)
        assert_near(ask_number(psu, "SYST:ERR?"), i < 19 ? -113 : -350, 0);
    assert_reply(psu, "SYST:ERR?", "+0,\"No error\"\r\n");
    desk_close(&desk);
}

TEST(spd_loses_hasty_commands_and_those_with_a_cr)
{
    struct desk desk;
    struct console *psu = desk_open(&desk, "siglent-spd3303x", "\n");

    console_type(psu, "CH1:VOLT 25");
    console_listen(psu, 0.09);
    tell(psu, "CH1:VOLT 5");
    tell(psu, "CH1:VOLT 6\r");
    assert_reply(psu, "CH1:VOLT?", "25.000\n");
    assert_int_equal(sim_traffic(desk.bench.sim, 0, "charger").lost, 1);
    assert_reply(psu, "CH1:CURR 0.003;CURR?", "0.000\n");
    assert_reply(psu, "OUTP CH2,ON;:SYST:STAT?", "0x0024\n");
    assert_reply(psu, "CH1:CURR 0.5;:OUTP CH1,ON;:SYST:STAT?", "0x0035\n");
    assert_reply(psu, "*OPC?", "");
    desk_close(&desk);

    psu = desk_open(&desk, "siglent-spd1168x", "\n");
    assert_reply(psu, "OUTP CH1,ON;*RST;:MODE:SET 4W;:SYST:STAT?", "0x0030\n");
    desk_close(&desk);
}

TEST(ka3005p_has_no_terminators_and_a_sixth_byte)
{
    struct desk desk;
    struct console *psu = desk_open(&desk, "korad-ka3005p", "");

    tell(psu, "ISET1:0.200");
    assert_reply(psu, "ISET1?", "0.200");
    assert_reply(psu, "*IDN?\n", "");
    assert_reply(psu, "*IDN?", "KORADKA3005PV2.0");
    assert_reply(psu, "ISET1?", "0.200K");
    tell(psu, "VSET1:04.20OUT1");
    tell(psu, "VSET1:5.000");
    assert_reply(psu, "VSET1?", "04.20");
    assert_reply(psu, "VOUT1?", "00.00");
    tell(psu, "OUT1");
    assert_int_equal(ask(psu, "STATUS?")[0] & 0x41, 0x40);
    tell(psu, "OCP1");
    assert_int_equal(ask(psu, "STATUS?")[0] & 0x40, 0);
    desk_close(&desk);
}

TEST(a_source_meter_that_is_off_drains_the_cell_unless_told_not_to)
{
    static const struct {
        const char *model;
        double drain;
    } cases[] = { { "keithley-2400", 0.005 }, { "keithley-2450", 0.1 }, { "keithley-2460", 0.1 } };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct desk desk;
        struct console *meter = desk_open(&desk, cases[i].model, "\n");

        tell(meter, ":SENS:CURR:RANG 1");
        assert_near(true_current(&desk), -cases[i].drain, 1e-6);
        tell(meter, ":OUTP:SMOD HIMP");
        assert_near(true_current(&desk), 0, 1e-9);
        bench_inject(&desk.bench, "load", "power-cycle", 0);
        console_reopen(meter);
        assert_contains(ask(meter, ":OUTP:SMOD?"), "NORM");
        desk_close(&desk);
    }
}

TEST(keithley_2400_reads_only_while_on_and_measure_loses_the_limit)
{
    struct desk desk;
    struct console *meter = desk_open(&desk, "keithley-2400", "\r");

    assert_reply(meter, ":READ?", "");
    assert_near(ask_number(meter, ":SYST:ERR?"), 803, 0);
    tell(meter, ":SOUR:FUNC VOLT;VOLT 2.7;:SENS:CURR:PROT 0.003;:OUTP ON");
    assert_near(true_current(&desk), -0.003, 1.7e-6);
    assert_memory_equal(ask(meter, ":READ?"), "+2.700000E+00,-", 15);
    assert_contains(meter->heard, "E-03,+9.910000E+37,+");
    tell(meter, ":SENS:FUNC \"VOLT\",\"CURR\";:FORM:ELEM VOLT,CURR");
    assert_near(ask_number(meter, ":READ?"), bench_truth(&desk.bench).voltage, 0.003);
    assert_int_equal(meter->length, 28);
    ask(meter, ":MEAS:CURR?");
    assert_reply(meter, ":SENS:CURR:PROT?", "1.050000E-04\r");
    desk_close(&desk);
}

TEST(keithley_2450_is_not_a_2400_and_a_low_voltage_limit_is_dangerous)
{
    struct desk desk;
    struct console *meter = desk_open(&desk, "keithley-2450", "\n");

    tell(meter, ":SENS:CURR:PROT 0.5");
    assert_near(ask_number(meter, ":SYST:ERR?"), -113, 0);
    tell(meter, ":OUTP:VOLT:SMOD HIMP;:SOUR:VOLT 4.2;VOLT:ILIM 0.5;:OUTP ON");
    assert_near(ask_number(meter, ":READ? \"defbuffer1\",SOUR,READ"), 3.95, 0.2);
    assert_near(strtod(strchr(meter->heard, ',') + 1, NULL), 0.5, 0.001);
    assert_reply(meter, ":SOUR:VOLT:ILIM:TRIP?;*LANG?", "1;SCPI\n");

    assert_reply(meter, ":SOUR:FUNC CURR;CURR 0;CURR:VLIM 5;:OUTP:SMOD?", "NORM\n");
    assert_near(true_current(&desk), 0, 1e-9);
    tell(meter, ":SOUR:CURR:VLIM 2");
    console_listen(meter, 20);
    assert_near(true_current(&desk), -1.05, 0.001);

    assert_reply(meter, ":OUTP?", "1\n");
    bench_inject(&desk.bench, "load", "tsp", INFINITY);
    assert_reply(meter, ":OUTP?", "");
    assert_reply(meter, "*LANG?", "TSP\n");
    desk_close(&desk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dp832_charges_and_its_ovp_trips),
        cmocka_unit_test(a_repeated_query_follows_the_selected_output),
        cmocka_unit_test(errors_differ_by_seed_and_stay_within_the_data_sheet),
        cmocka_unit_test(e36312a_takes_channel_lists_and_its_ocp_ends_a_cc_charge),
        cmocka_unit_test(e3631a_bleeds_and_has_one_switch),
        cmocka_unit_test(spd_loses_hasty_commands_and_those_with_a_cr),
        cmocka_unit_test(ka3005p_has_no_terminators_and_a_sixth_byte),
        cmocka_unit_test(a_source_meter_that_is_off_drains_the_cell_unless_told_not_to),
        cmocka_unit_test(keithley_2400_reads_only_while_on_and_measure_loses_the_limit),
        cmocka_unit_test(keithley_2450_is_not_a_2400_and_a_low_voltage_limit_is_dangerous),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
