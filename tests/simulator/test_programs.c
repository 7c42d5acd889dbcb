/* The timers of the simulated instruments, which act with nobody asking. */
#include "tests/simulator/console.h"

#define CHARGE ":INST:NSEL 1;:VOLT 4.2;:CURR 0.5"
#define ONE_GROUP ":DELAY:GROUPS 1;CYCLES N,1;ENDSTATE OFF;STOP NONE;PARAMETER 0,ON,720"

static bool on_after(struct desk *desk, double seconds)
{
    console_listen(&desk->console, seconds);
    return bench_truth(&desk->bench).charger_on || bench_truth(&desk->bench).load_on;
}

TEST(the_delayer_switches_on_and_then_off_in_its_time)
{
    for (int restarts = 0; restarts < 2; restarts++) {
        struct desk desk;
        struct console *psu = desk_open(&desk, "rigol-dp832", "\n");

        bench_choose(&desk.bench, "charger", "timer-restarts", restarts);
        tell(psu, CHARGE ";" ONE_GROUP);
        assert_reply(psu, ":DELAY:PARAMETER? 0,1", "#90000000090,ON,720;\n");
        assert_reply(psu, ":DELAY:CYCLES?;STOP?;ENDS?;:DELAY?", "N,1;NONE;OFF;OFF\n");
        tell(psu, ":DELAY ON");
        assert_true(on_after(&desk, 100));
        tell(psu, ":DELAY ON");
        tell(psu, ":TIMER ON;:DELAY:GROUPS 2");
        assert_reply(psu, "SYST:ERR?;ERR?",
                     "-221,\"Settings conflict\";-221,\"Settings conflict\"\n");
        assert_true(on_after(&desk, 615));
        assert_int_equal(on_after(&desk, 5), restarts);
        assert_false(on_after(&desk, 100));
        assert_reply(psu, ":DELAY?", "OFF\n");
        desk_close(&desk);
    }
}

TEST(the_delayer_stops_on_falling_current_and_perhaps_when_cancelled)
{
    struct desk desk;
    struct console *psu = desk_open(&desk, "rigol-dp832", "\n");

    tell(psu, CHARGE ";:DELAY:PARA 0,ON,99999;STOP <C,0.1");
    assert_reply(psu, ":DELAY:STOP?", "<C,0.100\n");
    for (int ends = 0; ends < 2; ends++) {
        bench_choose(&desk.bench, "charger", "stop-ends-program", ends);
        tell(psu, ":DELAY ON;:DELAY OFF");
        assert_int_equal(on_after(&desk, 1), !ends);
    }
    tell(psu, ":DELAY ON");
    assert_false(on_after(&desk, 3 * 3600));
    assert_true(bench_truth(&desk.bench).state_of_charge > 0.9);
    desk_close(&desk);
}

TEST(programs_that_were_left_running_overrule_the_user)
{
    struct desk desk;
    struct console *psu = desk_open(&desk, "rigol-dp832", "\n");

    bench_inject(&desk.bench, "charger", "delayer-left-on", INFINITY);
    tell(psu, CHARGE ";:OUTP CH1,OFF");
    assert_true(on_after(&desk, 610));
    tell(psu, ":DELAY OFF;:OUTP CH1,OFF");
    assert_false(on_after(&desk, 660));

    bench_inject(&desk.bench, "charger", "timer-left-on", INFINITY);
    assert_reply(psu, ":TIMER?", "ON\n");
    tell(psu, CHARGE ";:OUTP CH1,ON");
    console_listen(psu, 65);
    assert_near(true_current(&desk), 1, 0.015);
    desk_close(&desk);
}

TEST(an_spd_timer_waits_for_the_output_and_may_leave_it_on)
{
    for (int holds = 0; holds < 2; holds++) {
        struct desk desk;
        struct console *psu = desk_open(&desk, "siglent-spd3303x", "\n");

        bench_choose(&desk.bench, "charger", "timer-holds", holds);
        tell(psu, "TIMER:SET CH1,1,4.2,0.3,100");
        tell(psu, "TIMER CH1,ON");
        tell(psu, "CH1:CURR 1");
        assert_false(on_after(&desk, 500));
        assert_reply(psu, "SYST:STAT?", "0x0044\n");
        tell(psu, "OUTP CH1,ON");
        assert_true(on_after(&desk, 95));
        assert_near(true_current(&desk), 0.3, 0.01);
        assert_int_equal(on_after(&desk, 10), holds);
        desk_close(&desk);
    }
}

TEST(rewriting_a_load_timer_may_restart_it)
{
    for (int restarts = 0; restarts < 2; restarts++) {
        struct desk desk;
        struct console *load = desk_open(&desk, "bk-8600", "\n");

        bench_choose(&desk.bench, "load", "no-timer", false);
        bench_choose(&desk.bench, "load", "timer-restarts", restarts);
        tell(load, "SYST:REM;:CURR 0.1;:INP:TIM:DEL 100;STAT ON;:INP ON");
        console_listen(load, 60);
        tell(load, "INP:TIM:DEL 100");
        assert_int_equal(on_after(&desk, 60), restarts);
        bench_choose(&desk.bench, "load", "no-timer", true);
        assert_reply(load, "INP:TIM?", "");
        desk_close(&desk);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_delayer_switches_on_and_then_off_in_its_time),
        cmocka_unit_test(the_delayer_stops_on_falling_current_and_perhaps_when_cancelled),
        cmocka_unit_test(programs_that_were_left_running_overrule_the_user),
        cmocka_unit_test(an_spd_timer_waits_for_the_output_and_may_leave_it_on),
        cmocka_unit_test(rewriting_a_load_timer_may_restart_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
