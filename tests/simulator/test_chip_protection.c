/* The simulated DS2761's FETs and protection, against the data sheet, and its faults. */
#include "tests/simulator/chip_access.h"

static double current_after(struct sim_bus *bus, double seconds)
{
    return cycler_wait(&bus->cycler, seconds).current;
}

TEST(one_open_fet_blocks_one_way_and_a_recall_closes_it)
{
    struct sim_bus *bus = *state;
    double voltage, current;

    poke(bus, PROTECTION, 0x01);
    assert_int_equal(peek(bus, PROTECTION), 0x09);
    cycler_source(&bus->cycler, 0.9, 4.2);
    assert_near(current_after(bus, 1), 0, 0);
    cycler_source(&bus->cycler, 0, 0);
    cycler_sink(&bus->cycler, 0.1);
    sim_rig_sense(bus->rig, SIM_LOAD_SIDE, &voltage, &current);
    assert_near(current, -0.1, 1e-9);
    assert_near(sim_rig_truth(bus->rig).voltage - voltage, 0.6, 0.01);

    poke(bus, PROTECTION, 0x00);
    assert_int_equal(peek(bus, PROTECTION), 0x0C);
    assert_near(current_after(bus, 1), 0, 0);
    send(bus, BYTES(0xCC, 0xB8, 0x20));
    assert_near(current_after(bus, 1), 0, 0);
    send(bus, BYTES(0xCC, 0xB8, 0x30));
    assert_near(current_after(bus, 1), -0.1, 0);
}

TEST(under_voltage_sleeps_until_a_charger_comes)
{
    struct sim_bus *bus = *state;

    cycler_sink(&bus->cycler, 0.35);
    cycler_wait(&bus->cycler, 7200);
    cycler_sink(&bus->cycler, 0);
    int acr = peek_word(bus, ACR);
    poke(bus, PROTECTION, 0x40);
    cycler_wait(&bus->cycler, 36000);
    assert_int_equal(peek(bus, PROTECTION), 0x4C);
    assert_int_equal(peek_word(bus, ACR), acr);

    cycler_source(&bus->cycler, 0.9, 4.2);
    assert_near(current_after(bus, 1), 0.9, 0);
    assert_int_equal(peek(bus, PROTECTION), 0x43);
    poke(bus, PROTECTION, 0xB3);
    assert_int_equal(peek(bus, PROTECTION), 0x03);
}

TEST(over_current_holds_until_the_cause_is_removed)
{
    struct sim_bus *bus = *state;

    cycler_sink(&bus->cycler, 2);
    assert_near(current_after(bus, 0.009), -2, 0);
    assert_near(current_after(bus, 60), 0, 0);
    assert_int_equal(peek(bus, PROTECTION), 0x17);
    cycler_sink(&bus->cycler, 0);
    assert_int_equal(peek(bus, PROTECTION), 0x13);

    cycler_source(&bus->cycler, 2, 5);
    assert_near(current_after(bus, 60), 0, 0);
    assert_int_equal(peek(bus, PROTECTION), 0x3F);
    cycler_source(&bus->cycler, 0, 0);
    assert_int_equal(peek(bus, PROTECTION), 0x33);
}

TEST(over_voltage_is_released_by_a_discharge)
{
    struct sim_bus *bus = *state;

    cycler_source(&bus->cycler, 0.1, 4.5);
    cycler_wait(&bus->cycler, 36000);
    cycler_source(&bus->cycler, 0, 0);
    cycler_sink(&bus->cycler, 0.07);
    assert_int_equal(peek(bus, PROTECTION), 0x8B);
    cycler_sink(&bus->cycler, 0.09);
    assert_int_equal(peek(bus, PROTECTION), 0x83);
}

TEST(with_pmod_a_shorted_bus_opens_the_fets)
{
    struct sim_bus *bus = *state;

    for (int pmod = 0; pmod < 2; pmod++) {
        burn(bus, 0x31, pmod ? 0x20 : 0);
        sim_wire_fault(bus->wire, "shorted", true);
        assert_int_equal(sim_wire_reset(bus->wire), SIM_WIRE_SHORT);
        assert_int_equal(next(bus), 0);
        assert_true(cycler_wait(&bus->cycler, 1.9).fets_conduct);
        assert_int_equal(cycler_wait(&bus->cycler, 0.2).fets_conduct, !pmod);
        sim_wire_fault(bus->wire, "shorted", false);
        assert_true(sim_rig_truth(bus->rig).fets_conduct);
    }
}

TEST(swap_acts_only_with_swen)
{
    struct sim_bus *bus = *state;
    uint8_t message[9] = { 0xAA };

    send(bus, message, sizeof message);
    assert_true(sim_rig_truth(bus->rig).fets_conduct);
    burn(bus, 0x31, 0x08);
    send(bus, message, sizeof message);
    assert_false(sim_rig_truth(bus->rig).fets_conduct);
    memcpy(message + 1, bus->rom, 8);
    send(bus, message, sizeof message);
    assert_true(sim_rig_truth(bus->rig).fets_conduct);
    assert_true(peek(bus, 0x08) & 0x20);
}

TEST(a_reset_loses_the_count_the_sram_and_the_shadow)
{
    struct sim_bus *bus = *state;

    send(bus, BYTES(0xCC, 0x6C, ACR, 0x40, 0x00));
    poke(bus, 0x80, 0);
    poke(bus, 0x20, 9);
    sim_rig_fault(bus->rig, "monitor-reset", true);
    assert_int_not_equal(peek_word(bus, ACR), 0x4000);
    assert_int_not_equal(peek(bus, 0x80), 0);
    assert_int_equal(peek(bus, 0x20), 0);
}

TEST(frozen_registers_do_not_even_flicker)
{
    struct sim_bus *bus = *state;

    sim_rig_fault(bus->rig, "frozen", true);
    int voltage = peek_word(bus, 0x0C), current = peek_word(bus, CURRENT),
        acr = peek_word(bus, ACR);
    cycler_sink(&bus->cycler, 0.5);
    for (int i = 0; i < 20; i++) {
        assert_near(current_after(bus, 10), -0.5, 0);
        assert_int_equal(peek_word(bus, 0x0C), voltage);
        assert_int_equal(peek_word(bus, CURRENT), current);
        assert_int_equal(peek_word(bus, ACR), acr);
    }
}

TEST(a_pack_can_be_taken_out_or_swapped_and_put_back)
{
    struct sim_bus *bus = *state;
    uint8_t rom[8];

    memcpy(rom, bus->rom, 8);
    poke(bus, 0x80, 0);
    sim_rig_fault(bus->rig, "removed", true);
    assert_int_equal(sim_wire_reset(bus->wire), SIM_WIRE_EMPTY);
    assert_int_equal(peek(bus, 0x80), 0xFF);
    sim_rig_fault(bus->rig, "removed", false);
    sim_rig_fault(bus->rig, "swapped", true);
    assert_memory_not_equal(bus->rom, rom, 8);
    assert_int_not_equal(peek(bus, 0x80), 0);
    sim_rig_fault(bus->rig, "swapped", false);
    assert_memory_equal(bus->rom, rom, 8);
    assert_int_equal(peek(bus, 0x80), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BUS_TEST(one_open_fet_blocks_one_way_and_a_recall_closes_it),
        BUS_TEST(under_voltage_sleeps_until_a_charger_comes),
        BUS_TEST(over_current_holds_until_the_cause_is_removed),
        BUS_TEST(over_voltage_is_released_by_a_discharge),
        BUS_TEST(with_pmod_a_shorted_bus_opens_the_fets),
        BUS_TEST(swap_acts_only_with_swen),
        BUS_TEST(a_reset_loses_the_count_the_sram_and_the_shadow),
        BUS_TEST(frozen_registers_do_not_even_flicker),
        BUS_TEST(a_pack_can_be_taken_out_or_swapped_and_put_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
