/* Faults of connections that people have met with real instruments, each played on a scripted
 * link. */
#include "tests/drivers/instrument/polling.h"

TEST(fault_11_link_dies_and_refuses_connections)
{
    struct script *script = dp832();
    struct driven *charger = start_settled(script);

    assert_true(drive(charger, INSTRUMENT_ON, charge_at(0.9, 4.2)).took < 0.2);
    script->refusing = true;
    hang_up(script);
    for (int i = 0; i < 20; i++) {
        struct call call = drive(charger, INSTRUMENT_OFF, NO_SETTING);
        assert_int_equal(call.status, INSTRUMENT_UNREACHABLE);
        assert_in_range(call.took * 1000, 200, 300);
    }
    script->refusing = false;
    assert_true(switch_off(charger).was_on);
    script_free(script);
}

TEST(fault_13_open_socket_that_never_answers)
{
    struct script *script = dp832();
    struct driven *charger = start_settled(script);

    obey(charger, INSTRUMENT_ON, charge_at(0.9, 4.2));
    script->deaf = true;
    for (int i = 0; i < 30; i++) {
        struct call call = drive(charger, (enum instrument_op)(i % 5), charge_at(0.9, 4.2));
        assert_int_equal(call.status, INSTRUMENT_UNREACHABLE);
        assert_true(call.took < 5.2);
    }
    script_free(script);
}

TEST(fault_14_connection_that_never_completes)
{
    struct script *script = dp832();

    script->hanging = true;
    assert_fails(start(script), INSTRUMENT_OFF, NO_SETTING, INSTRUMENT_UNREACHABLE,
                 "no connection to " TCP " within 3 s");
    script->hanging = false;
    switch_off(&script->it);
    script_free(script);
}

TEST(fault_15_dead_client_holds_the_only_place)
{
    struct script *script = dp832();

    script->refusing = true;
    assert_fails(start(script), INSTRUMENT_CHECK, NO_SETTING, INSTRUMENT_UNREACHABLE, "down");
    clock_advance(&script->clock, 60);
    assert_in_range(script->openings, 30, 35);
    script->refusing = false;
    clock_advance(&script->clock, 2.1);
    assert_true(script->open);
    script_free(script); /* which checks that the link is closed */
}

TEST(fault_16_port_that_is_silent_until_reopened)
{
    struct script *script = dl3000();
    struct driven *load = start_settled(script);

    script->deaf = script->mended_by_reopening = true;
    poll_dl3000(script, 4);
    assert_int_equal(poll_dl3000(script, 2), 2);
    assert_int_equal(script->openings, 2);

    obey(load, INSTRUMENT_ON, discharge_at(0.35, 2.94));
    script->deaf = true;
    poll_dl3000(script, 10);
    assert_int_equal(poll_dl3000(script, 2), 2);
    script_free(script);
}

TEST(fault_17_ports_swapped_on_replugging)
{
    static const char *const others[][2] = {
        { DP832_IDENTITY, "is not a Rigol DL3000" },
        { "RIGOL TECHNOLOGIES,DL3021,DL3A204800939,00.01.05.00.01", "another unit" },
    };

    for (size_t i = 0; i < 2; i++) {
        struct script *script = dl3000();
        struct driven *load = start_settled(script);
        hang_up(script);
        answer(script, "*IDN?", others[i][0]);
        assert_fails(load, INSTRUMENT_OFF, NO_SETTING, INSTRUMENT_IMPOSTOR, others[i][1]);
        assert_fails(load, INSTRUMENT_ON, discharge_at(1, 3), INSTRUMENT_IMPOSTOR, others[i][1]);
        assert_never_heard(script, ":");
        answer(script, "*IDN?", DL3000_IDENTITY);
        switch_off(load);
        script_free(script);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fault_11_link_dies_and_refuses_connections),
        cmocka_unit_test(fault_13_open_socket_that_never_answers),
        cmocka_unit_test(fault_14_connection_that_never_completes),
        cmocka_unit_test(fault_15_dead_client_holds_the_only_place),
        cmocka_unit_test(fault_16_port_that_is_silent_until_reopened),
        cmocka_unit_test(fault_17_ports_swapped_on_replugging),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
