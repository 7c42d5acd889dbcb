/* The simulated bench as a whole: its station file, links in memory, and injected faults. */
#include "tests/simulator/console.h"

#define DP832 "RIGOL TECHNOLOGIES,DP832,"

static struct console *open_supply(struct desk *desk, const char *fault, double seconds)
{
    struct console *psu = desk_open(desk, "rigol-dp832", "\n");

    tell(psu, "VOLT 4.2;CURR 0.5");
    bench_inject(&desk->bench, "charger", fault, seconds);
    return psu;
}

static int occurrences(const char *text, const char *part)
{
    int count = 0;

    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

TEST(the_station_file_shares_what_the_options_say)
{
    struct sim_options options = sim_defaults();
    struct bench bench;

    options.channels = 64;
    options.channels_per_chamber = 32;
    options.channels_per_bus = 8;
    options.channels_per_charger = 3;
    options.relays = true;
    bench_start(&bench, options);

    const char *text = sim_station_text(bench.sim);
    assert_int_equal(occurrences(text, "model = watlow-f4t\n"), 2);
    assert_int_equal(occurrences(text, "link = usb:81."), 8);
    assert_int_equal(occurrences(text, "model = rigol-dp832\n"), 22);
    assert_int_equal(occurrences(text, "pack = 30."), 64);
    assert_contains(text, "[channel 63]\nchamber = chamber2\nload = load63\ncharger = charger21:3\n"
                          "monitor = wire8\n");
    bench_end(&bench);
}

TEST(bad_options_and_faults_are_refused_by_name)
{
    struct sim_options options = sim_defaults();
    struct bench bench;
    struct error err;

    bench_start(&bench, options);
    options.load = "rigol-dp832";
    assert_null(sim_new(&options, &bench.clock, &err));
    assert_contains(err.remedy, "korad-kel103, keithley-2400");
    options = sim_defaults();
    options.channels_per_charger = 4;
    assert_null(sim_new(&options, &bench.clock, &err));
    assert_contains(err.cause, "3 channels at most");
    options = sim_defaults();
    options.cell = "no-such-cell";
    assert_null(sim_new(&options, &bench.clock, &err));
    assert_contains(err.cause, "no-such-cell");

    assert_false(sim_inject(bench.sim, 1, "load", "silent", 1, &err));
    assert_false(sim_inject(bench.sim, 0, "lode", "silent", 1, &err));
    assert_false(sim_inject(bench.sim, 0, "relays", "dropped", 1, &err));
    assert_false(sim_inject(bench.sim, 0, "load", "silent", NAN, &err));
    assert_false(sim_inject(bench.sim, 0, "load", "runaway", 1, &err));
    assert_contains(err.cause, "load has no fault \"runaway\"");
    bench_inject(&bench, "adapter", "dropped", 1);
    bench_inject(&bench, "bus", "shorted", 1);
    bench_inject(&bench, "cell", sim_rig_fault_name(0), 1);
    bench_end(&bench);
}

TEST(a_serial_port_takes_time_and_needs_the_right_settings)
{
    struct desk desk;
    struct console *load = desk_open(&desk, "rigol-dl3000", "\r\n"), second;
    const struct sim_unit *unit = desk.bench.sim->channels->load;
    struct serial_settings wrong = unit->cable.serial;

    /* 7 bytes there and 55 back, at 960 a second. */
    console_type(load, "*IDN?");
    assert_string_equal(console_listen(load, 0.064), "");
    assert_int_equal(strlen(console_listen(load, 0.004)), 55);

    wrong.baud = 19200;
    console_open(&second, &desk.bench, unit, "\r\n", &wrong);
    assert_int_equal(second.losses, 1);
    load->link->ops->close(load->link);
    console_reopen(&second);
    assert_true(second.open);
    assert_reply(&second, "*IDN?", "");
    console_close(&second);

    console_reopen(load);
    assert_reply(load, "*IDN?", ""); /* spoilt by the garbage before it */
    assert_contains(ask(load, "*IDN?"), "DL3021");
    desk_close(&desk);
}

TEST(an_e3631a_is_silent_while_dtr_is_low)
{
    struct desk desk;
    struct console *psu = desk_open(&desk, "keysight-e3631a", "\n");
    struct error err;

    assert_true(psu->link->ops->set_lines(psu->link, false, true, &err));
    assert_reply(psu, "*IDN?", "");
    assert_true(psu->link->ops->set_lines(psu->link, true, false, &err));
    assert_contains(ask(psu, "*IDN?"), "E3631A");
    desk_close(&desk);
}

TEST(usbtmc_keeps_a_reply_until_it_is_read_but_not_too_soon)
{
    struct desk desk;
    struct console *psu = desk_open(&desk, "siglent-spd1168x", "\n");

    assert_reply(psu, "CH1:VOLT?", "0.000\n");
    psu->link->ops->send(psu->link, "CH1:VOLT?\n", 10, true);
    assert_string_equal(console_listen(psu, 1), "");
    psu->link->ops->send(psu->link, "CH1:CURR?\n", 10, false);
    assert_string_equal(console_listen(psu, 1), "");
    psu->link->ops->send(psu->link, "", 0, true);
    assert_string_equal(console_listen(psu, 0.001), "8.000\n");
    desk_close(&desk);
}

TEST(relays_follow_the_lines_and_open_with_the_port)
{
    struct sim_options options = sim_defaults();
    struct desk desk;
    struct console relays;
    struct error err;

    options.relays = true;
    options.adapter = NULL;
    bench_start(&desk.bench, options);
    console_open(&desk.console, &desk.bench, desk.bench.sim->channels->charger, "\n", NULL);
    console_open(&relays, &desk.bench, desk.bench.sim->channels->relays, "",
                 &(struct serial_settings){ .baud = 9600, .lines_low = true });
    tell(&desk.console, "VOLT 4.2;CURR 0.5;:OUTP ON");
    for (int lines = 0; lines < 4; lines++) {
        assert_true(relays.link->ops->set_lines(relays.link, lines & 1, lines & 2, &err));
        assert_near(true_current(&desk), lines == 3 ? 0.5 : 0, 0.011);
    }
    bench_inject(&desk.bench, "relays", "dropped", 0);
    assert_near(true_current(&desk), 0, 0);
    assert_false(relays.link->ops->set_lines(relays.link, true, true, &err));
    console_reopen(&relays);
    assert_true(relays.link->ops->set_lines(relays.link, true, true, &err));
    assert_near(true_current(&desk), 0.5, 0.011);
    console_close(&relays);
    assert_near(true_current(&desk), 0, 0);
    desk_close(&desk);
}

TEST(faults_reshape_replies_and_end_by_themselves)
{
    static const struct {
        const char *fault, *first, *second;
    } cases[] = {
        { "silent", "", "" },
        { "mute", "", "" },
        { "empty-line", "\n", "\n" },
        { "surplus-line", "4.200\n4.200\n", "0.5000\n0.5000\n" },
        { "held-back", "", "4.200\n0.5000\n" },
        { "trailing-byte", "4.200\n0", "0.5000\n0" },
        { "split", "4.200\n", "0.5000\n" },
        { "occupied", "4.200\n", "0.5000\n" },
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct desk desk;
        struct console *psu = open_supply(&desk, cases[i].fault, 1.1);

        assert_reply(psu, "VOLT?", cases[i].first);
        assert_reply(psu, "CURR?", cases[i].second);
        assert_reply(psu, "OUTP?", "OFF\n");
        desk_close(&desk);
    }
}

TEST(a_late_reply_holds_up_later_ones_unless_its_socket_closes)
{
    struct desk desk;
    struct console *psu = open_supply(&desk, "late", 0.1);

    assert_reply(psu, "VOLT?", "");
    assert_reply(psu, "CURR?", "");
    assert_string_equal(console_listen(psu, 7), "4.200\n0.5000\n");

    bench_inject(&desk.bench, "charger", "late", 0.1);
    assert_reply(psu, "VOLT?", "");
    console_reopen(psu);
    assert_reply(psu, "CURR?", "0.5000\n");
    assert_string_equal(console_listen(psu, 10), "");
    desk_close(&desk);
}

TEST(noise_goes_in_the_direction_that_is_named)
{
    struct desk desk;
    struct console *psu = open_supply(&desk, "garbled-replies", 30);
    int wrong = 0;

    for (int i = 0; i < 50; i++)
        wrong += strcmp(ask(psu, "VOLT?"), "4.200\n") != 0;
    assert_in_range(wrong, 25, 48);
    assert_int_equal(sim_traffic(desk.bench.sim, 0, "charger").refused, 0);
    bench_inject(&desk.bench, "charger", "garbled-commands", INFINITY);
    for (int i = 0; i < 50; i++)
        ask(psu, "VOLT?");
    assert_in_range(sim_traffic(desk.bench.sim, 0, "charger").refused, 15, 48);
    desk_close(&desk);
}

TEST(links_die_in_their_several_ways)
{
    static const struct {
        const char *fault;
        bool cut_off, opens, answers;
        int losses;
    } cases[] = {
        { "dropped", true, false, false, 2 },   { "power-off", true, false, false, 2 },
        { "refusing", false, false, false, 1 }, { "unreachable", false, false, false, 0 },
        { "occupied", false, true, false, 0 },  { "hung", false, true, true, 0 },
        { "power-cycle", true, true, true, 1 },
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct desk desk;
        struct console *psu = open_supply(&desk, cases[i].fault, 10);

        assert_int_equal(*ask(psu, "*IDN?") != '\0', strcmp(cases[i].fault, "occupied") == 0);
        assert_int_equal(psu->losses, cases[i].cut_off);
        console_reopen(psu);
        assert_int_equal(psu->open, cases[i].opens);
        assert_int_equal(*ask(psu, "*IDN?") != '\0', cases[i].answers);
        assert_int_equal(psu->losses, cases[i].losses);
        console_listen(psu, 10);
        console_reopen(psu);
        assert_contains(ask(psu, "*IDN?"), DP832);
        desk_close(&desk);
    }
}

TEST(the_last_word_on_a_fault_decides_when_it_ends)
{
    struct desk desk;
    struct console *psu = open_supply(&desk, "silent", 1);
    struct error err;

    bench_inject(&desk.bench, "charger", "silent", 100);
    console_listen(psu, 5);
    assert_reply(psu, "VOLT?", "");
    assert_true(sim_restore(desk.bench.sim, 0, "charger", "silent", &err));
    assert_reply(psu, "VOLT?", "4.200\n");
    desk_close(&desk);
}

TEST(a_stranger_on_the_port_leaves_the_cell_alone)
{
    struct desk desk;
    struct console *psu = open_supply(&desk, "other-unit", 5);
    char stranger[100];

    console_reopen(psu);
    snprintf(stranger, sizeof stranger, "%s", ask(psu, "*IDN?"));
    assert_contains(stranger, DP832);
    assert_reply(psu, "VOLT 4.2;:OUTP ON;:OUTP?", "ON\n");
    assert_false(bench_truth(&desk.bench).charger_on);
    assert_int_equal(sim_traffic(desk.bench.sim, 0, "charger").setters_to_other, 2);
    console_listen(psu, 5);
    console_reopen(psu);
    assert_contains(ask(psu, "*IDN?"), DP832);
    assert_string_not_equal(psu->heard, stranger);
    bench_inject(&desk.bench, "charger", "other-model", INFINITY);
    console_reopen(psu);
    assert_contains(ask(psu, "*IDN?"), "DL3021");
    desk_close(&desk);
}

TEST(outputs_disobey_in_their_several_ways)
{
    static const struct {
        const char *fault, *commands, *reads;
        double current;
    } cases[] = {
        { "deaf", "OUTP ON", "OFF\n", 0 },
        { "left-on", "*WAI", "ON\n", 0.5 },
        { "stuck-on", "OUTP ON;OUTP OFF", "ON\n", 0.5 },
        { "welded", "OUTP ON;OUTP OFF", "OFF\n", 0.5 },
        { "knob-turned", "OUTP ON", "ON\n", 1 },
        { "ovp-trip", "OUTP ON", "OFF\n", 0 },
        { "ocp-trip", "OUTP ON", "OFF\n", 0 },
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct desk desk;
        struct console *psu = open_supply(&desk, cases[i].fault, 5);

        tell(psu, cases[i].commands);
        assert_reply(psu, "OUTP?", cases[i].reads);
        assert_near(true_current(&desk), cases[i].current, 0.012);
        console_listen(psu, 5);
        assert_reply(psu, "OUTP ON;OUTP?;OUTP OFF;OUTP?", "ON;OFF\n");
        assert_near(true_current(&desk), 0, 1e-4);
        desk_close(&desk);
    }
}

TEST(somebody_meddles_with_the_panel)
{
    static const struct {
        const char *model, *setup, *fault, *query, *reply;
    } cases[] = {
        { "bk-8600", "SYST:REM", "local", "INP ON;INP?", "0\n" },
        { "bk-8600", "SYST:REM", "list-mode", "INP ON;INP?", "0\n" },
        { "bk-8600", "SYST:REM;:INP ON", "switched-off", "INP?", "0\n" },
        { "bk-8600", "*IDN?", "identity-once", "*IDN?", "" },
        { "bk-8600", "*CLS", "wrong-baud", "INP?", "" },
        { "bk-8600", "*CLS", "power-cycle", "*ESR?", "128\n" },
        { "watlow-f4t", "UNIT:TEMP C", "fahrenheit", "SOUR:CLO1:SPO?", "73.400000\n" },
        { "watlow-f4t", "UNIT:TEMP C", "knob-turned", "SOUR:CLO1:SPO?", "38.000000\n" },
        { "watlow-f4t", "UNIT:TEMP C", "ramping", "SOUR:CLO1:SPO 0;SPO?", "23.000000\n" },
        { "watlow-f4t", "UNIT:TEMP C", "switched-off", "OUTP1?", "OFF\n" },
        { "watlow-f4t", "UNIT:TEMP C", "sensor-error", "SOUR:CLO1:ERR?", "ERROR\n" },
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct desk desk;
        struct console *console = desk_open(&desk, cases[i].model, "\n");

        ask(console, cases[i].setup);
        bench_inject(&desk.bench, desk.bench.sim->channels->chamber ? "chamber" : "load",
                     cases[i].fault, INFINITY);
        assert_reply(console, cases[i].query, cases[i].reply);
        desk_close(&desk);
    }
}

TEST(a_crowbar_sinks_from_the_cell_and_a_leak_goes_unseen)
{
    struct desk desk;
    struct console *psu = open_supply(&desk, "crowbar", 1);

    assert_reply(psu, "OUTP ON;:OUTP:OVP:QUES?", "YES\n");
    assert_true(true_current(&desk) < -3);
    console_listen(psu, 100);
    bench_inject(&desk.bench, "charger", "leaky", INFINITY);
    assert_near(true_current(&desk), -0.0098, 0.0003);
    assert_near(ask_number(psu, "MEAS:CURR?"), 0, 0.001);
    desk_close(&desk);
}

TEST(readings_mislead_in_their_several_ways)
{
    struct desk desk;
    struct console *load = desk_open(&desk, "rigol-dl3000", "\r\n");

    bench_inject(&desk.bench, "load", "unsettled", 2);
    tell(load, "CURR:RANG 4;LEV 0.4;:INP ON");
    assert_near(ask_number(load, "MEAS:CURR?"), 0.2, 0.002);
    assert_near(ask_number(load, "MEAS:CURR?"), 0.4, 0.002);
    bench_inject(&desk.bench, "load", "misreading", 0.1);
    assert_near(ask_number(load, "MEAS:CURR?"), 0.48, 0.002);
    bench_inject(&desk.bench, "load", "frozen", 0.1);
    assert_near(ask_number(load, "MEAS:CURR?"), 0.48, 0.002);
    bench_inject(&desk.bench, "load", "overflow", 0.1);
    assert_reply(load, "MEAS:VOLT?", "9.910000E+37\n");
    bench_inject(&desk.bench, "load", "wrong-mode", 0.1);
    assert_reply(load, "FUNC?", "CV\n");
    assert_near(true_current(&desk), -0.4, 0.001);
    bench_inject(&desk.bench, "load", "sluggish", INFINITY);
    assert_reply(load, "CURR 0.1\r\nCURR?", "");
    assert_reply(load, "CURR?", "0.100000\n");
    desk_close(&desk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_station_file_shares_what_the_options_say),
        cmocka_unit_test(bad_options_and_faults_are_refused_by_name),
        cmocka_unit_test(a_serial_port_takes_time_and_needs_the_right_settings),
        cmocka_unit_test(an_e3631a_is_silent_while_dtr_is_low),
        cmocka_unit_test(usbtmc_keeps_a_reply_until_it_is_read_but_not_too_soon),
        cmocka_unit_test(relays_follow_the_lines_and_open_with_the_port),
        cmocka_unit_test(faults_reshape_replies_and_end_by_themselves),
        cmocka_unit_test(a_late_reply_holds_up_later_ones_unless_its_socket_closes),
        cmocka_unit_test(noise_goes_in_the_direction_that_is_named),
        cmocka_unit_test(links_die_in_their_several_ways),
        cmocka_unit_test(the_last_word_on_a_fault_decides_when_it_ends),
        cmocka_unit_test(a_stranger_on_the_port_leaves_the_cell_alone),
        cmocka_unit_test(outputs_disobey_in_their_several_ways),
        cmocka_unit_test(somebody_meddles_with_the_panel),
        cmocka_unit_test(a_crowbar_sinks_from_the_cell_and_a_leak_goes_unseen),
        cmocka_unit_test(readings_mislead_in_their_several_ways),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
