/* The simulated GPIB adapters and VXI-11 server, byte by byte. */
#include "tests/simulator/console.h"

static struct console *open_gateway(struct desk *desk, enum sim_links links)
{
    struct sim_options options = sim_defaults();

    options.links = links;
    options.load = "bk-8600";
    options.charger = links == SIM_LINKS_VXI11 ? "rigol-dp832" : "keysight-e3631a";
    bench_start(&desk->bench, options);
    console_open(&desk->console, &desk->bench, desk->bench.sim->channels->charger->gateway, "\n",
                 NULL);
    return &desk->console;
}

TEST(several_instruments_share_an_adapter_and_each_keeps_its_reply)
{
    struct desk desk;
    struct console *gpib = open_gateway(&desk, SIM_LINKS_PROLOGIX_TCP);

    assert_contains(sim_station_text(desk.bench.sim),
                    "link = GPIB::6::INSTR via tcp://gpib1.invalid:1234\n");
    assert_contains(ask(gpib, "++ver"), "Prologix GPIB-ETHERNET");
    tell(gpib, "++auto 0\n++eos 3\n++addr 5\n*IDN?\n++addr 6\nVOLT \x1B+4.1;VOLT?");
    assert_reply(gpib, "++read eoi", "+4.100000E+00\n");
    assert_contains(ask(gpib, "++eot_enable 1\n++eot_char 4\n++addr 5\n++read eoi"), "1.37\n\4");
    assert_reply(gpib, "++AUTO", "Unrecognized command\r\n");
    assert_reply(gpib, "++addr 9\n*IDN?\n++read eoi\n++addr", "9\r\n");
    desk_close(&desk);
}

TEST(on_gpib_replies_must_be_fetched_in_turn_and_remote_is_implied)
{
    struct desk desk;
    struct console *gpib = open_gateway(&desk, SIM_LINKS_PROLOGIX);

    tell(gpib, "++addr 6\nVOLT 1");
    assert_near(ask_number(gpib, "SYST:ERR?"), -420, 0);
    tell(gpib, "++auto 0\nVOLT?");
    tell(gpib, "SYST:REM");
    assert_near(ask_number(gpib, "SYST:ERR?\n++read eoi"), -410, 0);
    assert_near(ask_number(gpib, "SYST:ERR?\n++read eoi"), 514, 0);
    assert_near(ask_number(gpib, "VOLT?\n++read 10"), 1, 0);

    bench_inject(&desk.bench, "charger", "late", 1);
    assert_reply(gpib, "VOLT?\n++read eoi", "");
    assert_string_equal(console_listen(gpib, 10), "");
    assert_near(ask_number(gpib, "++read eoi"), 1, 0);
    desk_close(&desk);
}

TEST(an_ar488_is_deaf_while_it_boots)
{
    struct desk desk;
    struct console *gpib = open_gateway(&desk, SIM_LINKS_AR488);

    assert_reply(gpib, "++ver", "");
    console_listen(gpib, 1.1);
    assert_contains(ask(gpib, "++VER"), "AR488");
    assert_contains(ask(gpib, "++addr 5\n*IDN?\n++read eoi"), "B&K");
    desk_close(&desk);
}

#define WORDS(...) (const uint32_t[]){ __VA_ARGS__ }, sizeof((const uint32_t[]){ __VA_ARGS__ }) / 4
#define INST0 5, 0x696E7374, 0x30000000

enum { STATUS = 6, RESULT = 7 };

/* A byte at a time, which a server has to take. */
static void send_words(struct console *console, const uint32_t *words, size_t count)
{
    for (size_t i = 0; i < 4 * count; i++)
        console->link->ops->send(
            console->link, &(uint8_t){ (uint8_t)(words[i / 4] >> (24 - i % 4 * 8)) }, 1, false);
}

/* The header goes in one fragment, and the arguments in another. */
static void call(struct console *console, uint32_t procedure, const uint32_t *words, size_t count)
{
    send_words(console, WORDS(40, 77, 0, 2, 0x0607AF, 1, procedure, 0, 0, 0, 0));
    send_words(console, WORDS(0x80000000U | (uint32_t)(4 * count)));
    send_words(console, words, count);
    console_listen(console, 0.1);
}

static uint32_t word(const struct console *console, size_t index)
{
    const uint8_t *at = (const uint8_t *)console->heard + 4 * index;

    assert_true(console->length >= 4 * index + 4);
    return (uint32_t)at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3];
}

TEST(vxi11_reads_in_parts_and_times_out)
{
    struct desk desk;
    struct console *core = open_gateway(&desk, SIM_LINKS_VXI11);

    assert_contains(sim_station_text(desk.bench.sim), "link = TCPIP::charger1.invalid::INSTR\n");
    call(core, 10, WORDS(0, 0, 0, INST0));
    assert_int_equal(word(core, 1), 77);

    uint32_t link = word(core, RESULT + 1);
    call(core, 11, WORDS(link, 0, 0, 8, 5, 0x2A49444E, 0x3F000000)); /* *IDN? */
    call(core, 12, WORDS(link, 5, 1000, 0, 0, 0));
    assert_int_equal(word(core, RESULT + 1), 1);
    assert_string_equal(core->heard + 4 * (RESULT + 3), "RIGOL");
    call(core, 12, WORDS(link, 500, 1000, 0, 0x80, ','));
    assert_int_equal(word(core, RESULT + 1), 2);
    call(core, 12, WORDS(link, 500, 1000, 0, 0, 0));
    assert_int_equal(word(core, RESULT + 1), 4);

    call(core, 12, WORDS(link, 500, 1000, 0, 0, 0));
    assert_int_equal(core->length, 0);
    console_listen(core, 1);
    assert_int_equal(word(core, RESULT), 15);

    call(core, 12, WORDS(link, 500, 1000, 0, 0, 0));
    bench_inject(&desk.bench, "charger", "power-cycle", INFINITY);
    console_listen(core, 0.1);
    assert_int_equal(core->losses, 1);
    desk_close(&desk);
}

TEST(vxi11_refuses_what_is_wrong)
{
    struct desk desk;
    struct console *core = open_gateway(&desk, SIM_LINKS_VXI11);

    call(core, 10, WORDS(0, 0, 0, 1, 0x78000000));
    assert_int_equal(word(core, RESULT), 3);
    call(core, 12, WORDS(9, 500, 1000, 0, 0, 0));
    assert_int_equal(word(core, RESULT), 4);
    call(core, 10, WORDS(0, 0, 0, 0xFFFFFFFF));
    assert_int_equal(word(core, STATUS), 4);
    call(core, 99, WORDS(0));
    assert_int_equal(word(core, STATUS), 3);
    console_type(core, "*IDN?");
    console_listen(core, 0.1);
    assert_int_equal(core->losses, 1);
    desk_close(&desk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(several_instruments_share_an_adapter_and_each_keeps_its_reply),
        cmocka_unit_test(on_gpib_replies_must_be_fetched_in_turn_and_remote_is_implied),
        cmocka_unit_test(an_ar488_is_deaf_while_it_boots),
        cmocka_unit_test(vxi11_reads_in_parts_and_times_out),
        cmocka_unit_test(vxi11_refuses_what_is_wrong),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
