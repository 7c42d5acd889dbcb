/* Columns by what their names mean, in headers shaped like those of many makers. */
#include "tests/analysis/import/logs.h"

/* In each row, the letters stand for: t seconds, m minutes, h hours, k milliseconds, c H:MM:SS,
 * D a date and time, d a date, w a time of day, U a Unix time; v volts, V millivolts; a amperes,
 * A milliamperes, p amperes without sign; q Ah and Q mAh without sign, n signed Ah; T °C; and any
 * other for itself, as does what is in single quotes. The test is an hour at 1 A out of the cell,
 * at 31 °C. */
static const struct shape {
    const char *header, *row;
} shapes[] = {
    { "Test,Cell,Step,Cycle,Total Time (Seconds),Load On Time (Seconds),Step Time (Seconds),Real "
      "Time,Position Start Time,Voltage (mV),Current (mA),Charge Capacity (mAh),Discharge Capacity "
      "(mAh),Charge Capacity (mWh),50% DoD (mV),Open Circuit Voltage 1 (V),Ambient temperature "
      "(Â°C),Cell surface temperature (Â°C)",
      "1,1,1,1,t,0,t,D,,V,A,0,Q,0,0,0,20,T" },
    { "Record,TestTime/Sec,StepTime/Sec,Current/mA,Capacity/mAh,SpeCap/mAh/g,Voltage/V,State",
      "1,t,t,A,Q,7,v,'D_CC'" },
    { "channel_index,cycle_index,step_index,date_time_iso_string,test_time_s,step_time_s,current_A,"
      "voltage_V,discharge_capacity_Ah,charge_capacity_Ah,temperature_1_C,step_name",
      "1,1,1,D,t,t,a,v,q,0,T,'discharge CC'" },
    { "~Time[h]\tDataSet\tt-Step[h]\tLine\tCommand\tU[V]\tI[A]\tAh[Ah]\tAh-Step\tT1[°C]",
      "h\t1\th\t4\t'Discharge'\tv\ta\tn\tn\tT" },
    { "Step No.,Step,DateTime,Step Time,Status,Voltage(V),Current(A),Capacity(Ah),Temp1(C)",
      "1,1,D,c,'CC Discharge',v,p,q,T" },
    { "Time [s],Current [A],Terminal voltage [V],Discharge capacity [A.h]", "t,p,v,q" },
    { "Elapsed Time (s),Working Electrode (V),Current (A),Charge (C)", "t,v,a,0" },
    { "Time (s),WE(1).Potential (V),WE(1).Current (A)", "t,v,a" },
    { "Time,Index,Status "
      "code,Date_Time,Test_Time,Step_Index,Cycle_Index,Current,Voltage,Temperature",
      "t,1,0,D,t,1,1,a,v,T" },
    { "Time (min),Status code,Status category,Pgm step,mV,mA,Temperature,Duration,Capacity",
      "m,8,3,2,V,A,T,t,Q" },
    { "timestamp,voltage,current_mA,temp", "U,v,A,T" },
    { "millis,Vbat,I_mA", "k,v,A" },
    { "Datum;Uhrzeit;Spannung [V];Strom [A];Ladung [mAh];Temperatur [°C]", "d;w;v;p;Q;T" },
    { "Temps (min);Tension (V);Courant (mA)", "m;v;A" },
    { "时间(s),电压(mV),电流(mA),温度(℃)", "t,V,A,T" },
    { "Date,Time,Elapsed (h),Volts,Amps,Watts", "d,w,h,v,p,4" },
    { "mAh,mA,mV,seconds", "Q,A,V,t" },
    { "t,U,I,T\ns,V,A,°C", "t,v,a,T" },
    { "# Time (s) Voltage (V) Current (A)", "t v a" },
    { "time,voltage,current,power,cap_mah", "c,v,p,4,Q" },
    { "Time (s),Set Voltage (V),Set current (A),DMM Voltage (V),Main Current (A)", "t,3,9,v,a" },
    { "Run time (h:m:s),Vcell,Icell (A),Tcell,Tamb", "c,v,a,T,20" },
    { "time_s,voltage,current,temperature", "t,v' V',A'mA',T'°C'" },
    { "\"\"\"Time (s)\"\";\"\"U (V)\"\";\"\"I (A)\"\"\"", "\"t;v;a\"" },
};

static void add_field(struct text *log, char letter, int minute)
{
    static const char letters[] = "tmhkUvVaApqQnT";
    double done = minute / 60.0;
    const double values[] = {
        minute * 60, minute, done, minute * 6e4, 1.7e9 + minute * 60, 4.1 - done, 4100 - 1e3 * done,
        -1,          -1000,  1,    done,         1e3 * done,          -done,      31
    };

    if (letter == 'D' || letter == 'd')
        text_addf(log, "14.03.2025%s", letter == 'D' ? " " : "");
    if (letter == 'D' || letter == 'w' || letter == 'c')
        text_addf(log, "%d:%02d:00", (letter == 'c' ? 0 : 9) + minute / 60, minute % 60);
    else if (strchr(letters, letter))
        text_addf(log, "%.11g", values[strchr(letters, letter) - letters]);
    else if (letter != 'd')
        text_add(log, &letter, 1);
}

TEST(makers_that_have_no_dialect_are_read)
{
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        struct text log = { 0 };
        bool literal = false;

        text_addf(&log, "%s\n", shapes[i].header);
        for (int minute = 0; minute <= 60; minute += 2) {
            for (const char *at = shapes[i].row; *at; at++) {
                if (*at == '\'')
                    literal = !literal;
                else if (literal)
                    text_add(&log, at, 1);
                else
                    add_field(&log, *at, minute);
            }
            text_addf(&log, "\n");
        }

        const struct reading *reading = read_logs(NULL, log.data, NULL, NULL);
        const struct sample *last = &reading->last;
        text_free(&log);
        if (!reading->ok || !(fabs(last->charge + 1) + fabs(last->current + 1) < 1e-6) ||
            !(fabs(last->time - 3600) + fabs(last->voltage - 3.1) < 1e-4) ||
            (strchr(shapes[i].row, 'T') ? last->temperature != 31 : !isnan(last->temperature)))
            fail_msg("%s: %g Ah, %g s, %g V, %g C. %s%s", shapes[i].header, last->charge,
                     last->time, last->voltage, last->temperature, reading->err.cause,
                     reading->warnings);
    }
}

TEST(a_refusal_shows_the_columns_and_the_options)
{
    const struct reading *reading = read_logs(NULL, "Time (s),U (V),Load\n0,3,1\n", NULL, NULL);

    assert_contains(reading->err.cause, "1 \"Time (s)\", 2 \"U (V)\", 3 \"Load\"");
    assert_contains(reading->err.remedy, "--column current=COLUMN:UNIT");

    reading = read_logs(NULL, "Rig 4\nx;y;z\n0;3,7;1\n", NULL, NULL);
    assert_contains(reading->err.cause, "a:2: found no table");
    assert_contains(reading->err.cause, "1 \"x\", 2 \"y\", 3 \"z\"");

    reading = read_logs(NULL, "time,voltage,current\n0,3,1\n", NULL, NULL);
    assert_contains(reading->err.remedy, "time=time:UNIT");
    assert_contains(reading->err.remedy, "current=current:UNIT");
}

TEST(two_columns_that_fit_alike_are_never_chosen_between_in_silence)
{
    const struct reading *reading = read_log("Time (s),V1 (V),V2 (V),I (A)\n0,3,4,-1\n9,3,4,-1\n");

    assert_contains(reading->warnings, "\"V2 (V)\" fits as well");
    reading =
        read_logs(NULL, "Time (s),U (V),Left current (A),Right current (A)\n0,3,1,0\n", NULL, NULL);
    assert_contains(reading->err.cause, "no column is recognized as the current");
}

TEST(a_load_profile_needs_no_voltage)
{
    const char *log = "Time (s),Current (A)\n0,-1\n36,-1\n";
    const struct reading *reading =
        accepted(read_logs(&(struct log_options){ .voltage_optional = true }, log, NULL, NULL));

    assert_near(reading->last.charge, -0.01, 1e-12);
    assert_true(isnan(reading->last.voltage));
    assert_string_equal(reading->warnings, "");
    assert_contains(read_logs(NULL, log, NULL, NULL)->err.cause, "as the voltage");
}

TEST(times_are_read_in_many_forms)
{
    static const char *const pairs[][2] = {
        { "1-23:59:30", "2-00:00:06" },
        { "1.23:59:30.5", "2.00:00:06.5" },
        { "1:23:59:30", "2:00:00:06" },
        { "0:00:30:250", "0:01:06:250" },
        { "59m 30s", "1h 0m 6s" },
        { "Feb 29, 2024 11:59:30 PM", "Fri Mar 1, 2024 12:00:06 AM" },
        { "20241231T23:59:30", "2025-01-01 00:00:06 UTC" },
    };

    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        char log[200];
        text_print(log, sizeof log, CLOCKED "%s\t3\t-1\n%s\t3\t-1\n", pairs[i][0], pairs[i][1]);
        assert_near(read_log(log)->last.time, 36, 1e-6);
    }
    assert_near(read_log("Time (mm:ss),U (V),I (A)\n59:30,3,-1\n60:06,3,-1\n")->last.time, 36, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(makers_that_have_no_dialect_are_read),
        cmocka_unit_test(a_refusal_shows_the_columns_and_the_options),
        cmocka_unit_test(two_columns_that_fit_alike_are_never_chosen_between_in_silence),
        cmocka_unit_test(a_load_profile_needs_no_voltage),
        cmocka_unit_test(times_are_read_in_many_forms),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
