/* The simulated instruments' SCPI parser. */
#include "tests/simulator/console.h"

TEST(every_standard_spelling_is_taken)
{
    static const char *const spellings[] = {
        ":SOUR:CURR:LEV:IMM 0.35",
        "curr .35",
        "SOURce:CURRent:AMPLitude 3.5e-1",
        "CURR:IMM\t350 mA",
        "CURR 0.35A",
        "CURR:RANG 4;LEV 0.35",
        "*CLS;:curr:von 1;*WAI;imm +0.35 ",
    };
    struct desk desk;
    struct console *load = desk_open(&desk, "rigol-dl3000", "\r\n");

    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++) {
        tell(load, "CURR 0");
        tell(load, spellings[i]);
        assert_reply(load, "CURR?;:SYST:ERR?", "0.350000;" NO_ERROR);
    }
    assert_reply(load, "CURR? MAX", "40.000000\n");
    desk_close(&desk);
}

TEST(anything_else_is_an_error_and_changes_nothing)
{
    static const struct {
        const char *command;
        int code;
    } cases[] = {
        { "CURRE 1", -113 },
        { "CUR 1", -113 },
        { "SOUR2:CURR 1", -113 },
        { "CURR: 1", -113 },
        { "CURR", -109 },
        { "CURR 1,5", -108 },
        { "CURR 1V", -131 },
        { "CURR one", -104 },
        { "CURR 41", -222 },
        { "CURR -1", -222 },
        { "SYST:REM", -113 },
        { "MEAS:VOLT", -113 },
        { "*RST?", -113 },
        { "INP MAYBE", -224 },
        { "C\xD5RR 1", -101 },
        { "BATTERY:VST 3", -113 },
        { "INP:STAT 0;CURR 1", -113 },
        { "NO;:CURR 1", -113 },
    };
    struct desk desk;
    struct console *load = desk_open(&desk, "rigol-dl3000", "\r\n");

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        tell(load, cases[i].command);
        assert_near(ask_number(load, "SYST:ERR?"), cases[i].code, 0);
        assert_reply(load, "CURR?;:SYST:ERR?", "0.000000;" NO_ERROR);
    }
    assert_int_equal(sim_traffic(desk.bench.sim, 0, "load").refused, sizeof cases / sizeof *cases);
    desk_close(&desk);
}

TEST(random_bytes_do_no_lasting_harm)
{
    static const char *const parts[] = { ":",    ";",    "?",    " ",      ",",    "(@",   ")",
                                         "\"",   "CH",   "1",    "9",      "-",    "e",    ".",
                                         "*",    "SOUR", "VOLT", "CURR",   "OUTP", "READ", "MEAS",
                                         "\xB6", "TEMP", "S",    "VSET1:", "BATT", "11001" };
    unsigned dice = 1;

    for (size_t i = 0; sim_model_at(i); i++) {
        struct desk desk;
        struct console *console = desk_open(&desk, sim_model_at(i)->name, i % 2 ? "\n" : "\r\n");

        for (int n = 0; n < 300; n++) {
            char line[500] = "";
            size_t length = 0;
            for (int k = n % 50 ? n % 9 : 80; k > 0; k--)
                length += (size_t)sprintf(line + length, "%s",
                                          parts[rand_r(&dice) % (sizeof parts / sizeof *parts)]);
            ask(console, line);
        }
        assert_false(bench_truth(&desk.bench).load_on);
        desk_close(&desk);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_standard_spelling_is_taken),
        cmocka_unit_test(anything_else_is_an_error_and_changes_nothing),
        cmocka_unit_test(random_bytes_do_no_lasting_harm),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
