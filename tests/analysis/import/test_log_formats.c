/* The forms of log that are read, and those that are refused. */
#include "tests/analysis/import/logs.h"

static void assert_refused(const char *text, const char *cause)
{
    const struct reading *reading = read_logs(NULL, text, NULL, NULL);

    assert_false(reading->ok);
    assert_int_equal(reading->err.kind, ERROR_INPUT);
    assert_contains(reading->err.cause, cause);
    assert_true(*reading->err.remedy);
}

/* Each of these logs holds the same test: 1 A into the cell for 36 s, then 2 A out of it for 36 s,
 * at 25 °C where there is a temperature. Their counters read 1 % high, to show that they count. */
static const struct form {
    const char *dialect;
    bool counter, temperature;
    const char *text;
} forms[] = {
    { "bdf", true, true,
      "test_time_second,voltage_volt,current_ampere,step_count,charging_capacity_ah,"
      "discharging_capacity_ah,temperature_t1_celsius\n"
      "0,3.7,1,1,0,0,25\n36,3.8,1,1,0.0101,0,25\n36,3.6,-2,2,0,0,25\n72,3.5,-2,2,0,0.0202,25\n" },
    { "arbin", true, false,
      "Data_Point,Test_Time(s),Date_Time,Step_Time(s),Step_Index,Cycle_Index,Current(A),Voltage(V),"
      "Charge_Capacity(Ah),Discharge_Capacity(Ah)\n"
      "1,10,03/04/2021 10:00:00,0,,,1,3.7,0,0\n2,46,03/04/2021 10:00:36,36,,,1,3.8,1.01E-02,0\n"
      "3,46,03/04/2021 10:00:36,0,0.0,0.0,-2,3.6,1.01E-02,0\n"
      "4,82,03/04/2021 10:01:12,36,0.0,0.0,-2,3.5,1.01E-02,0.0202\n" },
    { "arbin", true, true,
      "\xEF\xBB\xBF"
      "Data Point,Date Time,Test Time (s),Step Time (s),Cycle Index,Step Index,Current (A),"
      "Voltage (V),Charge Capacity (Ah),Discharge Capacity (Ah),Aux_Temperature_1 (C)\r\n"
      "1,\t03/04/2021 10:00:00.000,0,0,1,1,1,3.7,0,0,25\r\n"
      "2,\t03/04/2021 10:00:36.000,36,36,1,1,1,3.8,0.0101,0,25\r\n"
      "3,\t03/04/2021 10:00:36.000,36,0,1,2,-2,3.6,0,0,25\r\n"
      "4,\t03/04/2021 10:01:12.000,72,36,1,2,-2,3.5,0,0.0202,25\r\n" },
    { "maccor", true, true,
      "Today's Date 08/16/2019\tDate of Test:\t08/15/2019\n"
      "Rec#\tCyc#\tStep\tTest (Min)\tStep (Min)\tAmp-hr\tAmps\tVolts\tState\tAux #1\t Units\t"
      "Aux #2\t Units\tAux #3\t Units\n"
      "1\t0\t1\t0\t0\t0\t1\t3.7\tC\t-2500\t C\t3.1\t V\t25\t C\n"
      "2\t0\t1\t0.6\t0.6\t0.0101\t1\t3.8\tC\t-2500\t C\t3.1\t V\t25\t C\n"
      "3\t0\t2\t0.6\t0\t0\t-2\t3.6\tD\t-2500\t C\t3.1\t V\t25\t C\n"
      "4\t0\t2\t1.2\t0.6\t0.0202\t-2\t3.5\tD\t-2500\t C\t3.1\t V\t25\t C\n" },
    { "maccor", true, false,
      "Today\t1\nFilename:\tx\nProcedure:\ty\n\n"
      "Rec#\tCyc#\tStep\tTestTime\tStepTime\tmAmp-hr\tmAmps\tVolts\tState\tDPt Time\n"
      "1\t0\t1\t  0d 23:59:30\t0\t0\t1000\t3700\tC\t12/11/2020 1:22:12 PM\n"
      "2\t0\t1\t  1d 00:00:6\t0\t10.1\t1000\t3800\tC\t12/11/2020 1:22:48 PM\n"
      "3\t0\t2\t  1d 00:00:6\t0\t0\t-2000\t3600\tD\t12/11/2020 1:22:48 PM\n"
      "4\t0\t2\t  1d 00:00:42.00\t0\t20.2\t-2000\t3500\tD\t12/11/2020 1:23:24 PM\n" },
    { "maccor", true, false,
      "Name:\tcell\x01\x02\x1a\nTime\tVoltage\tCurrent\n\n"
      "Rec\tCycle P\tCycle C\tStep\tTestTime\tStepTime\tCap. [Ah]\tCurrent [A]\tVoltage [V]\tMd\t"
      "DPT Time\n\n"
      "1\t0\t0\t1\t0,000\t0\t0\t1,000\t3,700\tC\t24.08.2020 10:55:00\n"
      "2\t0\t0\t1\t0,600\t0\t0,0101\t1,000\t3,800\tC\t24.08.2020 10:55:36\n"
      "3\t0\t0\t2\t0,600\t0\t0\t2,000\t3,600\tD\t24.08.2020 10:55:36\n"
      "4\t0\t0\t2\t1,200\t0\t0,0202\t2,000\t3,500\tD\t24.08.2020 10:56:12\n" },
    { "maccor", true, true,
      "Today's Date ,28-Nov-23\nDate of Test:,23-Nov-23\n"
      "Rec,Cycle C,Step,Test Time (sec),Step Time (sec),Capacity,Current,Voltage,DPT Time,Temp 1\n"
      "1,0,1,0,0,0,1,3.7,23-Nov-23 3:56:11 PM,25\n2,0,1,36,36,0.0101,1,3.8,23-Nov-23 3:56:47 "
      "PM,25\n"
      "3,0,2,36,0,0,-2,3.6,23-Nov-23 3:56:47 PM,25\n"
      "4,0,2,72,36,0.0202,-2,3.5,23-Nov-23 3:57:23 PM,25\n" },
    { "neware", true, true,
      "Cycle Index,Chg. Cap.(Ah),DChg. Cap.(Ah)\n,Step Index,Step Number,Step Type,Step Time\n"
      ",,DataPoint,Time,Total Time,Current(mA),Voltage(V),Capacity(mAh),Energy(Wh),Date,T1(?)\n"
      "1,0.0101,0.0202,1,1,CC Chg,00:00:36,7,7,7,7,7,7\n"
      ",,1,00:00:00,99:59:30,1000,3.7,0,0,2022-05-18 16:27:52,25\n"
      ",,2,00:00:36,100:00:06,1000,3.8,10.1,0,2022-05-18 16:28:28,25\n"
      ",2,2,CC DChg,00:00:36,7,7\n"
      ",,3,00:00:00,100:00:06,-2000,3.6,0,0,2022-05-18 16:28:28,25\n"
      ",,4,00:00:36,100:00:42,-2000,3.5,20.2,0,2022-05-18 16:29:04,25\n" },
    { "neware", false, false,
      "数据序号,总时间,电流(A),电压(V)\n"
      "1,23:59:30,1,3.7\n2,24:00:06,1,3.8\n3,24:00:06,-2,3.6\n4,24:00:42,-2,3.5\n" },
    { "biologic", true, true,
      "EC-Lab ASCII FILE\nNb header lines : 4\nAcquisition started on : 05/13/2024 11:19:51.602\n"
      "Ns\ttime/s\tcontrol/mA\tEwe/V\t<I>/mA\t(Q-Qo)/mA.h\tTemperature/\xB0"
      "C\t\n"
      "0\t5,0E+002\t9\t3,7E+000\t1,0E+003\t0,0E+000\t2,5E+001\n"
      "0\t5,36E+002\t9\t3,8E+000\t1,0E+003\t1,01E+001\t2,5E+001\n"
      "1\t5,36E+002\t9\t3,6E+000\t-2,0E+003\t1,01E+001\t2,5E+001\n"
      "1\t5,72E+002\t9\t3,5E+000\t-2,0E+003\t-1,01E+001\t2,5E+001\n" },
    { "biologic", false, false,
      "time/s\tEcell/V\tI/\xEF\xBF\xBD"
      "A\t\n05/12/2024 23:59:30.000\t3.7\t1e6\n05/13/2024 00:00:06.000\t3.8\t1e6\n"
      "05/13/2024 00:00:06.000\t3.6\t-2e6\n05/13/2024 00:00:42.000\t3.5\t-2e6\n" },
    { "digatron", true, true,
      "\r\nMeasurement ID,549\r\nStart Time,11/27/2018 8:41:18 PM\r\n\r\n"
      "Time Stamp,Step,Status,Prog Time,Step Time,Voltage,Current,Temperature,Capacity,Cnt,\r\n"
      ",,,,,[V],[A],[C],[Ah],[Cnt],\r\n"
      "11/27/2018 8:41:18 PM,1,CHA,25:19:08.386,0,3.7,1,25,0,1,\r\n"
      "11/27/2018 8:41:54 PM,1,CHA,25:19:44.386,0,3.8,1,25,0.0101,1,\r\n"
      "11/27/2018 8:41:54 PM,2,DCH,25:19:44.386,0,3.6,-2,25,0,1,\r\n"
      "11/27/2018 8:42:30 PM,2,DCH,25:20:20.386,0,3.5,-2,25,-0.0202,1,\r\n" },
    { "digatron", true, true,
      "Step,Status,Program Duration#s,Step Duration#s,Voltage#V,Current#A,AhCha#AH,AhDch#Ah,"
      "T1#degC,Tenv#degC\n1,CHA,0,0,3.7,1,0,0,25,20\n1,CHA,36,36,3.8,1,0.0101,0,25,20\n"
      "2,DCH,36,0,3.6,-2,0.0101,0,25,20\n2,DCH,72,36,3.5,-2,0.0101,0.0202,25,20\n" },
    { "bitrode", true, false,
      "No,0,1,1,1,1,1,0,1,3.7,0,0,0,CHRG,\nNo,36,1,1,1,1,1,36,1,3.8,0,0.0101,0,CHRG,\n"
      "No,36,1,1,1,1,2,0,-2,3.6,0,0,0,DCHG,\nNo,72,1,1,1,1,2,36,-2,3.5,0,-0.0202,0,DCHG,\n" },
    { "basytec", true, false,
      "~Resultfile\n~Time[s]\tU[V]\tI[A]\tAh[Ah]\n"
      "0\t3.7\t1\t0\n36\t3.8\t1\t0.0101\n36\t3.6\t-2\t0.0101\n72\t3.5\t-2\t-0.0101\n" },
    { "table", false, false,
      "```\nTime (s);Voltage (V);Current "
      "(A)\n0;3,7;1.0E+00\n36;3,8;1\n36;3,6;-2\n72;3,5;-2,000\n```\n" },
    { "table", false, true,
      "sep=;\rMy test\r\r\"Note\";\"Current\";\"Voltage\";\"Time\";\"Temperature (\xB0"
      "F)\"\r;mA;V;s;\r\"two\rlines\"; 1.000,0 ;3,7;1 000;77\r;;;;\r;1.000,0;3,8;1 036;77\r"
      ";(2.000,0);3,6;1 036;77\r;2000-;3,5;1 072;77" },
};

TEST(every_form_of_export_gives_the_same_samples)
{
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++) {
        const struct reading *reading = read_log(forms[i].text);
        double gain = forms[i].counter ? 1.01 : 1;

        assert_string_equal(reading->dialect, forms[i].dialect);
        assert_int_equal(reading->count, 4);
        assert_near(reading->samples[1].charge, 0.01 * gain, 1e-9);
        assert_near(reading->last.charge, -0.01 * gain, 1e-9);
        assert_near(reading->last.time, 72, 1e-6);
        assert_near(reading->last.voltage, 3.5, 1e-9);
        assert_near(reading->last.current, -2, 1e-9);
        if (forms[i].temperature)
            assert_near(reading->last.temperature, 25, 1e-9);
        else
            assert_true(isnan(reading->last.temperature));
    }
}

TEST(any_table_is_read_with_a_mapping)
{
    struct log_options options = mapping(
        (const char *[]){ "time=t:min", "voltage=U_bat (mV)", "current=3:mA", "mode=dir", NULL });
    const struct reading *reading = accepted(read_logs(
        &options, "rig 4\nt|U_bat (mV)|I|dir\n0|3700|500|discharge\n6|3600|500|discharge\n", NULL,
        NULL));

    assert_near(reading->last.charge, -0.05, 1e-12);
    assert_near(reading->last.voltage, 3.6, 1e-12);

    options = mapping((const char *[]){ "time=1:s", "voltage=2:V", "current=3:A", NULL });
    options.positive = POSITIVE_DISCHARGE;
    options.temperatures = (double[]){ 10 };
    options.temperature_count = 1;
    reading = accepted(read_logs(&options, "# a b c\n  0  4.0  1\n 36  3.0  1\n", NULL, NULL));
    assert_near(reading->last.charge, -0.01, 1e-12);
    assert_near(reading->last.temperature, 10, 0);

    options = mapping((const char *[]){ "temperature=T9", NULL });
    assert_contains(read_logs(&options, forms[0].text, NULL, NULL)->err.cause, "no column \"T9\"");
}

TEST(what_is_ambiguous_or_damaged_is_refused_by_line)
{
    assert_refused("", "empty");
    assert_refused(PLAIN, "no rows");
    assert_refused("PK\3\4 more", "not a text file");
    assert_refused("a,b,c\n1,2,3\n", "found no table");
    assert_refused("Time (s),Voltage (V),Load\n0,3,1\n", "a:1: no column is recognized as the cur");
    assert_refused("Time (s),Voltage (V),Current\n0,3,1\n", "a:1: nothing gives the unit");
    assert_refused(CLOCKED "0\t3\t1\n", "a:2: nothing gives the unit of column \"Time\"");
    assert_refused(CLOCKED "12:05\t3\t1\n", "a:2: \"12:05\"");
    assert_refused(CLOCKED "12:59:50\t3\t1\n1:00:05\t3\t1\n", "no AM and PM");
    assert_refused(CLOCKED "2:00:30 PM\t3\t1\n2:00:15 PM\t3\t1\n", "a:3: the time goes back");
    assert_refused(PLAIN "0,3.7,1\n1,3,7,1\n", "a:3: this row has 4 fields");
    assert_refused(PLAIN "0,3.7,1\n1,3.7,about 1\n", "a:3: \"about 1\"");
    assert_refused(PLAIN "0,3.7,1\n1,3.7,inf\n", "a:3: \"inf\"");
    assert_refused(PLAIN "0,3.7,1\n#REF!,3.7,1\n2,3.7,1\n", "a:3: \"#REF!\"");
    assert_refused(PLAIN "0,3.7,1\n1,\"3.7,1\n2,3.7,1\n", "a:3: a quote");
    assert_refused("Time (s);Voltage (V);Current (mA)\n0;4;1,000\n", "decimal mark in doubt");
    assert_refused(PLAIN "0,3700,1\n", "too large");
    assert_refused(PLAIN "0,4.1,1\n60,3.8,1\n120,3.2,1\n", "a:4: the voltage falls");
}

TEST(a_line_past_the_limit_is_refused)
{
    struct text log = { 0 };

    text_addf(&log, PLAIN "0,3,1\n1,3,%0*d\n", LOG_MAX_LINE, 1);
    assert_refused(log.data, "a:3: this line is longer");
    text_free(&log);
}

TEST(what_is_left_out_is_reported)
{
    const struct reading *reading = read_log(PLAIN "0,3.7,1\n18,3.7,n/a\n36,3.7,1\n72,3.");

    assert_int_equal(reading->count, 3);
    assert_true(isnan(reading->samples[1].current) && isnan(reading->samples[1].charge));
    assert_near(reading->last.charge, 0.01, 1e-12);
    assert_contains(reading->warnings, "a:3: a row lacks");
    assert_contains(reading->warnings, "a:5: the last line is cut off");

    reading = read_log("n," PLAIN "1,0,3.7,1\nn," PLAIN "2,36,3.7,1\nTotal,36,7.4,2\n");
    assert_int_equal(reading->count, 2);
    assert_contains(reading->warnings, "a:5: a line below the table");

    reading = read_log("\tPt\tT\tVf\tIm\n\t0\t0\t4\t-1\n\t1\t36\t4\t-1\nABORTED\tTOGGLE\tT\tYes\n");
    assert_contains(reading->warnings, "a:4: a line below the table");
    assert_refused(PLAIN "0,4,-1\nTime (s),Voltage (V),Current (mA)\n9,4,-1000\n",
                   "a:3: this header");
}

static const struct reading *export_and_read(const char *format, const struct sample *samples,
                                             size_t count)
{
    struct error err;
    struct log_export *export = log_export_new(format, &err);
    struct text log = { 0 };

    for (size_t i = 0; i < count; i++)
        log_export_add(export, &samples[i], &log);
    log_export_free(export);

    const struct reading *reading = read_log(log.data);
    text_free(&log);
    assert_int_equal(reading->count, count);
    return reading;
}

TEST(an_export_reads_back_as_the_run)
{
    const struct sample run[] = {
        { 0, 1.8e9, 3.1, 0.9, 10.125, 10, 0, 0.07, 4, 2, ACTION_CHARGE, PHASE_MEASURE, 10,
          .flags = SAMPLE_FIRST },
        { 4000, 1.8e9 + 4000, 4.2, 0.07, 10, NAN, 0.9, 1, 4, 2, ACTION_CHARGE, PHASE_MEASURE, 10,
          MARK_FULL, .flags = SAMPLE_LAST | SAMPLE_AFTER_GAP },
        { 4001, 1.8e9 + 4001, 4.1, -3.012e-6, 10, 10, 0.899999999, 1, 5, 2, ACTION_LEAK_TEST,
          PHASE_BREAK_IN, 10, MARK_STANDBY_EMPTY, .flags = SAMPLE_NEW_REFERENCE },
    };
    const char *const formats[] = { "csv", "bdf" };

    for (size_t i = 0; i < 6; i++) {
        const struct sample *want = &run[i % 3];
        const struct sample *got = &export_and_read(formats[i / 3], run, 3)->samples[i % 3];
        assert_true(got->time == want->time && got->unix_time == want->unix_time);
        assert_true(got->voltage == want->voltage && got->temperature == want->temperature);
        assert_near(got->current, want->current, 1e-15);
        assert_near(got->charge, want->charge, 1e-12);
        assert_true(isnan(got->chamber) == isnan(want->chamber) && got->set_point == 10);
        assert_true(got->step == want->step && got->cycle == want->cycle);
        assert_true(got->action == want->action && got->phase == want->phase);
        assert_true(got->mark == want->mark && got->flags == want->flags);
    }

    const struct reading *maxim = export_and_read("maxim", run, 3);
    assert_true(maxim->samples[0].mark == MARK_START && maxim->samples[1].mark == MARK_FULL);
    assert_true(maxim->last.mark == MARK_NONE && maxim->last.time == 4001);
    assert_near(maxim->last.charge, 0.899999999, 1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_of_export_gives_the_same_samples),
        cmocka_unit_test(any_table_is_read_with_a_mapping),
        cmocka_unit_test(what_is_ambiguous_or_damaged_is_refused_by_line),
        cmocka_unit_test(a_line_past_the_limit_is_refused),
        cmocka_unit_test(what_is_left_out_is_reported),
        cmocka_unit_test(an_export_reads_back_as_the_run),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
