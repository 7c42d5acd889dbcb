/* A new DS2761's sleep, its sister the DS2762, and the inrush when its FETs close. */
#include "tests/simulator/chip_access.h"

enum { SPECIAL = 0x08, VOLTAGE = 0x0C, PS = 0x80, PIO = 0x40, SRAM = 0x80 };

static void befall(struct sim_bus *bus, const char *fault)
{
    assert_true(sim_rig_fault(bus->rig, fault, true));
    cycler_wait(&bus->cycler, 1);
}

static double volts(struct sim_bus *bus)
{
    return peek_word(bus, VOLTAGE) / 32.0 * 4.88e-3;
}

TEST(it_powers_up_asleep_until_ps_is_grounded_or_a_charger_comes)
{
    struct sim_bus *bus = *state;

    befall(bus, "monitor-reset");
    assert_int_equal(peek_word(bus, ACR), 0);
    poke(bus, PROTECTION, SIM_CE | SIM_DE);
    assert_false(cycler_wait(&bus->cycler, 60).fets_conduct);
    assert_int_equal(peek(bus, PROTECTION) & ~SIM_CC, SIM_DC | SIM_CE | SIM_DE);

    befall(bus, "wake");
    assert_near(volts(bus), sim_rig_truth(bus->rig).voltage, 0.01);
    assert_int_equal(peek(bus, SPECIAL) & PS, 0);
    poke(bus, SPECIAL, PS | PIO);
    assert_int_equal(peek(bus, SPECIAL) & PS, PS);

    befall(bus, "monitor-reset");
    cycler_source(&bus->cycler, 0.01, 4.2);
    assert_true(cycler_wait(&bus->cycler, 1).fets_conduct);
}

TEST(its_voltage_in_sleep_has_four_readings)
{
    struct sim_bus *bus = *state;
    double awake = volts(bus);

    befall(bus, "sleep-holds");
    befall(bus, "asleep");
    assert_near(volts(bus), awake, 0.01);
    befall(bus, "monitor-reset");
    assert_near(volts(bus), 0, 0.01);

    befall(bus, "sleep-plausible");
    befall(bus, "monitor-reset");
    assert_near(volts(bus), awake, 0.01);
    befall(bus, "sleep-zeros");
    assert_int_equal(peek_word(bus, VOLTAGE), 0);
    befall(bus, "sleep-random");
    assert_true(volts(bus) != 0 && fabs(volts(bus) - awake) > 0.01);
}

TEST(a_ds2762_starts_awake_and_takes_its_first_sram_for_alarms)
{
    struct sim_bus *bus = *state;

    befall(bus, "ds2762");
    befall(bus, "monitor-reset");
    assert_true(sim_rig_truth(bus->rig).fets_conduct);
    send(bus, BYTES(0xCC, 0x6C, SRAM + 12, 0x81, 0x02, 0x7E, 0x04));
    assert_int_equal(peek(bus, SPECIAL) & PIO, PIO);
    send(bus, BYTES(0xCC, 0x6C, SRAM, 0x81, 0x02, 0x7E, 0x04));
    assert_int_equal(peek(bus, SPECIAL) & PIO, 0);
}

TEST(closing_the_fets_onto_a_supply_may_look_like_a_short)
{
    struct sim_bus *bus = *state;

    sim_rig_present(bus->rig, SIM_CHARGER_SIDE,
                    &(struct sim_terminal){ .bleed_conductance = 1e-6 });
    for (int trips = 0; trips < 2; trips++) {
        sim_rig_fault(bus->rig, "inrush", trips);
        poke(bus, PROTECTION, 0);
        poke(bus, PROTECTION, SIM_CE | SIM_DE);
        assert_int_equal(peek(bus, PROTECTION), SIM_CE | SIM_DE | (trips ? SIM_DOC : 0));
    }
    poke(bus, PROTECTION, SIM_CE | SIM_DE);
    assert_int_equal(peek(bus, PROTECTION), SIM_CE | SIM_DE);
}

/* Searching always for 1, and always for 0, finds the two ends of the bus. */
static uint8_t first_family(struct sim_bus *bus, bool way)
{
    uint8_t family = 0;

    send(bus, BYTES(0xF0));
    for (int i = 0; i < 8; i++)
        family |= sim_wire_search_step(bus->wire, way).taken << i;
    return family;
}

TEST(other_families_join_the_pack_or_stand_in_its_place)
{
    struct sim_bus *bus = *state;

    assert_true(sim_wire_fault(bus->wire, "other-families", true));
    assert_int_equal(first_family(bus, false), 0x30);
    assert_int_equal(first_family(bus, true), 0x3D);
    sim_wire_fault(bus->wire, "other-families", false);
    assert_int_equal(first_family(bus, true), 0x30);
    assert_true(sim_wire_fault(bus->wire, "wrong-family", true));
    assert_int_equal(first_family(bus, false), 0x32);
    assert_int_equal(first_family(bus, true), 0x32);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BUS_TEST(it_powers_up_asleep_until_ps_is_grounded_or_a_charger_comes),
        BUS_TEST(its_voltage_in_sleep_has_four_readings),
        BUS_TEST(a_ds2762_starts_awake_and_takes_its_first_sram_for_alarms),
        BUS_TEST(closing_the_fets_onto_a_supply_may_look_like_a_short),
        BUS_TEST(other_families_join_the_pack_or_stand_in_its_place),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
