/* Both readings of what is uncertain about real instruments, and the relatives of each model. */
#include "tests/simulator/console.h"

static struct console *open_as(struct desk *desk, const char *model, const char *variant,
                               bool present)
{
    struct console *console = desk_open(desk, model, strncmp(model, "rigol", 5) ? "\n" : "\r\n");
    unsigned roles = sim_model_find(model)->roles;

    bench_choose(&desk->bench,
                 roles & SIM_LOAD      ? "load"
                 : roles & SIM_CHARGER ? "charger"
                                       : "chamber",
                 variant, present);
    return console;
}

TEST(a_dl3000_with_its_latch_on_sinks_below_von)
{
    for (int latched = 0; latched < 2; latched++) {
        struct desk desk;
        struct console *load = open_as(&desk, "rigol-dl3000", "von-latch", latched);

        tell(load, ":CURR:RANG MIN;LEV 0.1;:INP ON;:CURR:VON 4.5");
        assert_near(true_current(&desk), latched ? -0.1 : 0, 0.002);
        desk_close(&desk);
    }
}

TEST(a_range_may_be_fixed_while_the_input_is_on)
{
    for (int fixed = 0; fixed < 2; fixed++) {
        struct desk desk;
        struct console *load = open_as(&desk, "rigol-dl3031a", "range-needs-off", fixed);

        tell(load, ":INP ON;:CURR:RANG MIN");
        assert_near(ask_number(load, ":CURR:RANG?"), fixed ? 60 : 6, 0);
        assert_near(ask_number(load, ":SYST:ERR?"), fixed ? -221 : 0, 0);
        desk_close(&desk);
    }
}

TEST(the_limits_of_a_dl3000_may_be_its_protections)
{
    for (int ignored = 0; ignored < 2; ignored++) {
        struct desk desk;
        struct console *load = open_as(&desk, "rigol-dl3000", "limits-ignored", ignored);

        tell(load, ":CURR:ILIM 0.5;LEV 0.6;:INP ON");
        assert_int_equal(ask_number(load, ":INP?"), ignored);
        assert_int_equal((int)ask_number(load, ":STAT:QUES:COND?") & 2, ignored ? 0 : 2);
        tell(load, ":CURR:LEV 0.1;VLIM 3;:INP ON");
        assert_int_equal(ask_number(load, ":INP?"), ignored);
        desk_close(&desk);
    }
}

TEST(the_ovp_of_a_dp800_is_half_a_volt_off)
{
    for (int late = 0; late < 2; late++) {
        struct desk desk;
        struct console *psu =
            open_as(&desk, "rigol-dp832", late ? "protection-late" : "protection-early", true);

        tell(psu, late ? ":OUTP:OVP:VAL CH1,3.5" : ":OUTP:OVP:VAL CH1,4.25");
        tell(psu, ":VOLT 4.2;:CURR 0.1;:OUTP:OVP CH1,ON;:OUTP CH1,ON");
        assert_reply(psu, ":OUTP:OVP:QUES? CH1", late ? "NO\n" : "YES\n");
        desk_close(&desk);
    }
}

TEST(an_f4t_may_answer_a_setter_with_an_empty_line)
{
    for (int answers = 0; answers < 2; answers++) {
        struct desk desk;
        struct console *chamber = open_as(&desk, "watlow-f4t-cascade", "answers-setters", answers);

        assert_reply(chamber, ":SOURCE:CASCADE1:SPOINT 50", answers ? "\n" : "");
        assert_reply(chamber, ":SOURCE:CASCADE1:SPOINT?", "50.000000\n");
        assert_reply(chamber, ":SOURCE:CLOOP1:PVALUE?", "");
        desk_close(&desk);
    }
}

TEST(a_real_sdl1020x_differed_from_its_manual)
{
    for (int real = 0; real < 2; real++) {
        struct desk desk;
        struct console *load = open_as(&desk, "siglent-sdl1000x", "clamps", real), second;

        bench_choose(&desk.bench, "load", "function-switches-off", real);
        bench_choose(&desk.bench, "load", "slow-setters", real);
        bench_choose(&desk.bench, "load", "one-client", real);
        tell(load, ":CURR:IRANG 5");
        tell(load, ":CURR 9");
        assert_near(ask_number(load, ":CURR?"), real ? 5 : 0, 0);
        tell(load, ":CURR 0.1");
        tell(load, ":INP ON");
        console_type(load, ":FUNC CURR;:INP?");
        assert_string_equal(console_listen(load, 0.025), real ? "" : "1\n");
        assert_string_equal(console_listen(load, 0.3), real ? "0\n" : "");
        console_open(&second, &desk.bench, desk.bench.sim->channels->load, "\n", NULL);
        assert_int_equal(second.open, !real);
        console_close(&second);
        desk_close(&desk);
    }
}

TEST(remote_sense_without_leads_spoils_readings_and_von)
{
    struct desk desk;
    struct console *load = open_as(&desk, "rigol-dl3000", "sense-left-on", true);

    tell(load, ":CURR:VON 3;LEV 0.5;:INP ON");
    assert_reply(load, ":SOUR:SENS?;:MEAS:VOLT?", "1;0.000000\n");
    assert_near(true_current(&desk), 0, 0.001);
    tell(load, ":SOUR:SENS OFF");
    assert_near(true_current(&desk), -0.5, 0.01);
    desk_close(&desk);
}

TEST(outputs_left_in_parallel_give_twice_the_current)
{
    struct desk desk;
    struct console *psu = open_as(&desk, "siglent-spd3303x", "tracking-left-on", true);

    assert_reply(psu, "SYST:STAT?", "0x0008\n");
    tell(psu, "CH1:VOLT 4.2;:CH1:CURR 0.2;:OUTP CH1,ON");
    assert_near(true_current(&desk), 0.4, 0.015);
    assert_reply(psu, "CH2:VOLT?", "4.200\n");
    tell(psu, "OUTP:TRACK 0");
    assert_near(true_current(&desk), 0.2, 0.01);
    desk_close(&desk);
}

TEST(each_model_takes_its_own_rating_and_no_more)
{
    static const struct {
        const char *model, *setter;
        double most;
    } cases[] = {
        { "keithley-2460", ":SOUR:VOLT:RANG 10;ILIM", 5.25 },
        { "keithley-2461", ":SOUR:VOLT:RANG 7;ILIM", 7.35 },
        { "keithley-2401", ":SENS:CURR:PROT", 1.05 },
        { "keithley-2420", ":SENS:CURR:PROT", 3.15 },
        { "keithley-2440", ":SOUR:VOLT:RANG 10;:SENS:CURR:PROT", 5.25 },
        { "keithley-2440", ":SOUR:VOLT:RANG 20;:SENS:CURR:PROT", 1.05 },
        { "rigol-dp821", ":SOUR1:CURR", 1.05 },
        { "rigol-dp831", ":SOUR1:CURR", 5.3 },
        { "keysight-e36313a", "CURR", 10.3 },
        { "siglent-spd1305x", "CH1:CURR", 5 },
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct desk desk;
        struct console *console = desk_open(&desk, cases[i].model, "\n");
        char line[80];

        for (int over = 0; over < 2; over++) {
            snprintf(line, sizeof line, "%s %.2f", cases[i].setter, cases[i].most + 0.01 * over);
            tell(console, line);
            assert_int_equal(sim_traffic(desk.bench.sim, 0, "charger").refused, over);
        }
        desk_close(&desk);
    }
}

/* Returns the last word of the reply. */
static int modbus_tcp(struct console *chamber, uint8_t function, int address, int value)
{
    uint8_t frame[] = {
        7, 9, 0, 0, 0, 6, 1, function, address >> 8, address & 0xFF, value >> 8, value & 0xFF
    };
    const uint8_t *reply = (const uint8_t *)chamber->heard;

    chamber->link->ops->send(chamber->link, frame, sizeof frame, true);
    console_listen(chamber, 0.1);
    assert_memory_equal(reply, frame, 5);
    assert_int_equal(reply[5], chamber->length - 6);
    assert_int_equal(reply[7], function);
    return reply[chamber->length - 2] << 8 | reply[chamber->length - 1];
}

TEST(an_espec_f4t_starts_and_stops_on_its_first_key_and_not_on_an_event)
{
    struct desk desk;
    struct console *chamber = desk_open(&desk, "espec-f4t", "");

    modbus_tcp(chamber, 6, 16594, 63);
    assert_int_equal(modbus_tcp(chamber, 3, 33718, 1), 62);
    for (int again = 0; again < 2; again++) {
        modbus_tcp(chamber, 6, 6850, 1457);
        assert_int_equal(modbus_tcp(chamber, 3, 33718, 1), again ? 62 : 63);
    }
    modbus_tcp(chamber, 6, 6730, 15);
    assert_int_equal(modbus_tcp(chamber, 3, 2782, 2), 0x41B8); /* the high word of 23.0 */
    desk_close(&desk);
}

TEST(the_seed_draws_both_readings_and_only_those_of_the_model)
{
    unsigned some = 0, all = ~0U;

    for (int seed = 2; seed <= 20; seed++) {
        some |= sim_variants_draw(&sim_rigol_dl3000, seed, 2);
        all &= sim_variants_draw(&sim_rigol_dl3000, seed, 2);
    }
    assert_true(some & VARIANT_LIMITS_IGNORED);
    assert_int_equal(some & ~sim_rigol_dl3000.variants, 0);
    assert_int_equal(all, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dl3000_with_its_latch_on_sinks_below_von),
        cmocka_unit_test(a_range_may_be_fixed_while_the_input_is_on),
        cmocka_unit_test(the_limits_of_a_dl3000_may_be_its_protections),
        cmocka_unit_test(the_ovp_of_a_dp800_is_half_a_volt_off),
        cmocka_unit_test(an_f4t_may_answer_a_setter_with_an_empty_line),
        cmocka_unit_test(a_real_sdl1020x_differed_from_its_manual),
        cmocka_unit_test(remote_sense_without_leads_spoils_readings_and_von),
        cmocka_unit_test(outputs_left_in_parallel_give_twice_the_current),
        cmocka_unit_test(each_model_takes_its_own_rating_and_no_more),
        cmocka_unit_test(an_espec_f4t_starts_and_stops_on_its_first_key_and_not_on_an_event),
        cmocka_unit_test(the_seed_draws_both_readings_and_only_those_of_the_model),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
