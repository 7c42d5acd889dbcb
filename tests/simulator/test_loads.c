/* The simulated loads, against their manuals' own examples. */
#include "tests/simulator/console.h"

TEST(dl3000_needs_cr_lf_on_its_serial_port)
{
    struct desk desk;
    struct console *load = desk_open(&desk, "rigol-dl3000", "\n");

    assert_reply(load, "*IDN?", "");
    assert_contains(ask(load, "*IDN?\r"), "RIGOL TECHNOLOGIES,DL3021,DL3A");
    assert_reply(load, "*ESR?\r", "128\n");
    assert_reply(load, "*ESR?\r", "0\n");
    desk_close(&desk);
}

TEST(dl3000_draws_what_it_is_told_and_von_does_not_latch_it_off)
{
    struct desk desk;
    struct console *load = desk_open(&desk, "rigol-dl3000", "\r\n");
    int drawing = 0, resting = 0;

    tell(load, ":SOUR:FUNC CURR;:SOUR:CURR:RANG MIN;VON 3.3;LEV 0.9;:SOUR:INP:STAT ON");
    assert_reply(load, ":SOUR:FUNC?", "CC\n");
    assert_near(true_current(&desk), -0.9, 0.001);
    assert_near(ask_number(load, ":MEAS:CURR?"), 0.9, 0.002);
    assert_near(ask_number(load, ":MEAS:VOLT?"), bench_truth(&desk.bench).voltage, 0.1);

    console_listen(load, 3000);
    for (int i = 0; i < 200; i++)
        ++*(ask_number(load, ":MEAS:CURR?") > 0.01 ? &drawing : &resting);
    assert_true(drawing > 0 && resting > 0);
    assert_true(bench_truth(&desk.bench).min_voltage > 3.27);
    assert_reply(load, "INP?", "1\n");
    desk_close(&desk);
}

TEST(battery_modes_stop_for_good_with_nobody_asking)
{
    static const struct {
        const char *model, *ending, *setup, *off;
        double mah; /* NAN: it stops on voltage */
    } cases[] = {
        { "rigol-dl3000", "\r\n", "FUNC:MODE BATT;:BATT:RANG 4;LEV 0.9;VST 3.3;VEN 1", "0\n", NAN },
        { "rigol-dl3000", "\r\n", "FUNC:MODE BATT;:BATT:RANG 4;LEV 0.9;TIM 200;TEN 1", "0\n", 50 },
        { "siglent-sdl1000x", "\n", "BATT:FUNC;MODE CURR;LEV 0.9;CAP 70;CAP:STAT ON", "0\n", 70 },
        { "korad-kel103", "\n", ":BATT 1,30A,0.9A,2V,11AH,2M\n:RCL:BATT 1", "OFF\n", 30 },
        { "bk-8600", "\n", "SYST:REM;:CURR 0.9;:INP:TIM:DEL 100;STAT ON", "0\n", 25 },
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct desk desk;
        struct console *load = desk_open(&desk, cases[i].model, cases[i].ending);

        tell(load, cases[i].setup);
        tell(load, ":INP ON");
        console_listen(load, 5000);

        struct sim_truth truth = bench_truth(&desk.bench);
        assert_false(truth.load_on);
        if (isnan(cases[i].mah))
            assert_near(truth.min_voltage, 3.35, 0.06);
        else
            assert_near(-truth.charge * 1000, cases[i].mah, 2);
        assert_reply(load, ":INP?", cases[i].off);
        desk_close(&desk);
    }
}

TEST(sdl1000x_voids_what_is_out_of_range_and_its_latch_ignores_von)
{
    struct desk desk;
    struct console *load = desk_open(&desk, "siglent-sdl1000x", "\n");

    tell(load, ":SOUR:CURR:IRANG 4;:SOUR:CURR:LEV:IMM 2.674");
    tell(load, ":SOUR:CURR:LEV:IMM 6");
    assert_reply(load, ":SOUR:CURR:LEV:IMM?;:SOUR:CURR:IRANG?;:SOUR:FUNC?", "2.674;5;CURRENT\n");
    assert_reply(load, "*ESR?", "144\n");
    assert_reply(load, "SYST:ERR?", "-222, Data out of range\n\n");
    assert_reply(load, "SYST:ERR?", "+0, No error\n");
    tell(load, "CURR 0.9;:VOLT:LEV:ON 3.5;:VOLT:LATC ON;:INP ON");
    console_listen(load, 1700);
    assert_true(bench_truth(&desk.bench).voltage < 3.45);
    assert_near(true_current(&desk), -0.9, 0.002);
    desk_close(&desk);
}

TEST(it8800_has_its_units_habits)
{
    struct desk desk;
    struct console *load = desk_open(&desk, "itech-it8800", "\n");

    assert_contains(ask(load, "*IDN?"), "ITECH Ltd., IT8813, ");
    tell(load, "CURR 0.1");
    assert_near(ask_number(load, "CURR?"), 0, 0);
    tell(load, "SYST:REM;:CURR:RANG 1;:CURR 0.1;:INP ON");
    assert_near(true_current(&desk), -0.09855, 0.00016);
    assert_reply(load, "MEAS:POW?", "");

    tell(load, "CURR:PROT:LEV 0.05;DEL 0;STAT ON");
    assert_reply(load, "STAT:QUES:COND?", "24578\n");
    tell(load, "CURR:PROT:STAT OFF;:INP ON");
    assert_reply(load, "INP?", "0\n");
    assert_reply(load, "PROT:CLE;:INP?", "1\n");

    tell(load, "INP OFF;:FUNC:MODE LIST;*CLS;*RST;:INP ON");
    assert_reply(load, "INP?;*ESR?;:FUNC:MODE?;:SYST:ERR?", "0;16;LIST;" NO_ERROR);
    assert_reply(load, "FUNC:MODE FIX;*RST;:VOLT:ON?", "0.100000\n");
    desk_close(&desk);
}

TEST(kel103_needs_units_and_follows_its_last_set_point)
{
    struct desk desk;
    struct console *load = desk_open(&desk, "korad-kel103", "\n");

    tell(load, ":CURR 0.0030");
    assert_reply(load, ":CURR?", "0.0000A\n");
    tell(load, ":VOLT 20V");
    assert_reply(load, ":FUNC?", "CV\n");
    tell(load, ":CURR:UPP 10A");
    tell(load, ":CURR 12A");
    assert_reply(load, ":CURR?", "10.000A\n");
    assert_reply(load, ":FUNC?", "CC\n");
    assert_reply(load, ":STAT?", "0,4,0,0,0,0\n");
    assert_int_equal(strlen(ask(load, ":MEAS:VOLT?")), strlen("7.4486V\n"));
    desk_close(&desk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dl3000_needs_cr_lf_on_its_serial_port),
        cmocka_unit_test(dl3000_draws_what_it_is_told_and_von_does_not_latch_it_off),
        cmocka_unit_test(battery_modes_stop_for_good_with_nobody_asking),
        cmocka_unit_test(sdl1000x_voids_what_is_out_of_range_and_its_latch_ignores_von),
        cmocka_unit_test(it8800_has_its_units_habits),
        cmocka_unit_test(kel103_needs_units_and_follows_its_last_set_point),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
