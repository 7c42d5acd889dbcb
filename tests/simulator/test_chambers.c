/* The simulated chamber controllers, against their manuals' own examples. */
#include "tests/simulator/console.h"

#define S "\xB6"

static double air(struct desk *desk)
{
    return sim_air_temperature(desk->bench.sim->channels->air);
}

static double air_after_an_hour(struct desk *desk)
{
    clock_advance(&desk->bench.clock, 3600);
    return air(desk);
}

TEST(f4t_talks_fahrenheit_until_told_otherwise)
{
    struct desk desk;
    struct console *f4t = desk_open(&desk, "watlow-f4t", "\n");

    assert_contains(ask(f4t, "*IDN?"), "\"Watlow Electric\",\"F4T");
    assert_reply(f4t, "SYST:ERR?", "");
    assert_reply(f4t, ":UNIT:TEMPERATURE?", "F\n");
    tell(f4t, ":SOURCE:CLOOP1:SPOINT 41");
    assert_near(air_after_an_hour(&desk), 5, 0.6);
    tell(f4t, ":UNIT:TEMPERATURE C");
    assert_near(ask_number(f4t, ":SOURCE:CLOOP1:SPOINT?"), 5, 1e-6);
    assert_near(ask_number(f4t, ":SOURCE:CLOOP1:PVALUE?"), air(&desk), 0.25);
    assert_reply(f4t, ":SOURCE:CLOOP2:PVALUE?", "");
    assert_reply(f4t, ":SOURCE:CLOOP1:ERROR?", "NONE\n");
    tell(f4t, ":OUTPUT1:STATE OFF");
    assert_true(air_after_an_hour(&desk) > 8);
    desk_close(&desk);
}

TEST(f4t_set_point_trails_its_target_during_a_ramp)
{
    struct desk desk;
    struct console *f4t = desk_open(&desk, "watlow-f4t", "\n");

    tell(f4t, ":UNIT:TEMPERATURE C;:SOURCE:CLOOP1:RACTION SETPOINT;RSCALE MINUTES;RRATE 0.5");
    tell(f4t, ":SOURCE:CLOOP1:SPOINT 43");
    console_listen(f4t, 600);
    assert_near(ask_number(f4t, ":SOURCE:CLOOP1:SPOINT?"), 28, 0.05);
    assert_true(air(&desk) > 24 && air(&desk) < 28.5);
    assert_near(air_after_an_hour(&desk), 43, 0.6);
    desk_close(&desk);
}

#define assert_frame(console, sent, expected)                                                      \
    do {                                                                                           \
        (console)->link->ops->send((console)->link, sent, sizeof(sent) - 1, true);                 \
        console_listen(console, 0.2);                                                              \
        assert_int_equal((console)->length, sizeof(expected) - 1);                                 \
        assert_memory_equal((console)->heard, expected, sizeof(expected));                         \
    } while (0)

TEST(f4_frames_are_those_of_the_examples)
{
    struct desk desk;
    struct console *f4 = desk_open(&desk, "watlow-f4", "");

    bench_inject(&desk.bench, "chamber", "frozen", INFINITY);
    desk.bench.sim->channels->chamber->instrument->controller.last_reading = 23.3;
    assert_frame(f4, "\x01\x03\x00\x64\x00\x01\xC5\xD5", "\x01\x03\x02\x00\xE9\x79\xCA");
    assert_frame(f4, "\x01\x03\x00\x64\x00\x01\xC5\xD4", "");
    assert_frame(f4, "\x01\x03\x00\x64", "");
    assert_frame(f4, "\x00\x01\xC5\xD5", "");
    assert_frame(f4, "\x01\x06\x01\x2C\xFF\x38\x09\xDD", "\x01\x06\x01\x2C\xFF\x38\x09\xDD");
    assert_near(air_after_an_hour(&desk), -20, 0.6);

    desk.bench.sim->channels->chamber->instrument->controller.low_limit = -10;
    assert_frame(f4, "\x01\x06\x01\x2C\xFF\x38\x09\xDD", "\x01\x86\x03\x02\x61");
    desk_close(&desk);
}

TEST(espec_answers_everything_and_must_be_started)
{
    struct desk desk;
    struct console *espec = desk_open(&desk, "espec-p300", "\r\n");

    assert_reply(espec, "*IDN?", "NA:CMD ERR\r\n");
    assert_reply(espec, "TEMP,S0", "OK:TEMP,S0\r\n");
    assert_reply(espec, "TEMP,S150", "NA:DATA OUT OF RANGE\r\n");
    assert_reply(espec, "TEMP,25", "NA:PARA ERR\r\n");
    assert_contains(ask(espec, "TEMP?"), ",0.0,140.0,-50.0\r\n");
    assert_contains(ask(espec, "1,MON?"), ",,STANDBY,0\r\n");
    assert_reply(espec, "2,MON?", "");
    assert_near(air_after_an_hour(&desk), 23, 1);
    assert_reply(espec, "MODE,CONSTANT", "OK:MODE,CONSTANT\r\n");
    assert_near(air_after_an_hour(&desk), 0, 0.6);
    bench_inject(&desk.bench, "chamber", "power-cycle", 0);
    assert_reply(espec, "MODE?", "STANDBY\r\n");
    desk_close(&desk);
}

TEST(weiss_separates_with_a_pilcrow)
{
    struct desk desk;
    struct console *weiss = desk_open(&desk, "weiss-simserv", "\r");

    assert_reply(weiss, "99997" S "1" S "1", "1" S "LabEvent T/210/70/5\r\n");
    assert_reply(weiss, "99997\xC2" S "1\xC2" S "1", "-6\r\n");
    assert_reply(weiss, "12345" S "1" S "1", "-5\r\n");
    assert_reply(weiss, "11001" S "1" S "1", "-6\r\n");
    assert_reply(weiss, "11001" S "1" S "1" S "35.0", "1\r\n");
    assert_reply(weiss, "11002" S "1" S "1", "1" S "35.0000\r\n");
    assert_reply(weiss, "10012" S "1" S "1", "1" S "1\r\n");
    assert_reply(weiss, "14001" S "1" S "1" S "1", "1\r\n");
    assert_reply(weiss, "10012" S "1" S "1", "1" S "3\r\n");
    assert_near(air_after_an_hour(&desk), 35, 0.6);
    bench_inject(&desk.bench, "chamber", "sensor-error", 10);
    assert_reply(weiss, "11004" S "1" S "1", "-8\r\n");
    desk_close(&desk);
}

TEST(a_person_sets_a_manual_chamber)
{
    struct sim_options options = sim_defaults();
    struct desk desk;

    options.chamber = "manual";
    bench_start(&desk.bench, options);
    assert_contains(sim_station_text(desk.bench.sim), "model = manual\n\n");
    sim_set_air(desk.bench.sim, 0, 10);
    assert_near(air_after_an_hour(&desk), 10, 0.6);
    bench_inject(&desk.bench, "chamber", "runaway", INFINITY);
    assert_true(air_after_an_hour(&desk) > 50);
    bench_end(&desk.bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(f4t_talks_fahrenheit_until_told_otherwise),
        cmocka_unit_test(f4t_set_point_trails_its_target_during_a_ramp),
        cmocka_unit_test(f4_frames_are_those_of_the_examples),
        cmocka_unit_test(espec_answers_everything_and_must_be_started),
        cmocka_unit_test(weiss_separates_with_a_pilcrow),
        cmocka_unit_test(a_person_sets_a_manual_chamber),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
