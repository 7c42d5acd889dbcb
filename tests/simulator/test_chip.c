/* The simulated DS2761's addressing, measurements and memory, against the data sheet. */
#include "tests/simulator/chip_access.h"

static double mean_counts(struct sim_bus *bus)
{
    double sum = 0;

    cycler_wait(&bus->cycler, 0.2);
    for (int i = 0; i < 2000; i++) {
        cycler_wait(&bus->cycler, 0.09);
        sum += peek_word(bus, CURRENT) / 8.0;
    }
    return sum / 2000;
}

TEST(roms_have_the_published_checksums)
{
    struct sim_slave slave;

    sim_slave_start(&slave, NULL, 0x02, 0x01B81C);
    assert_int_equal(slave.rom[7], 0xA2);
    sim_slave_start(&slave, NULL, 0x81, 0x344670);
    assert_int_equal(slave.rom[7], 0x01);
    sim_slave_start(&slave, NULL, 0x30, 0x5544332211);
    assert_int_equal(slave.rom[7], 0xE4);
    assert_string_equal(slave.rom_text, "30.112233445500");
}

TEST(rnaop_moves_the_read_address_command)
{
    struct sim_bus *bus = *state;

    for (int other = 0; other < 2; other++) {
        burn(bus, 0x31, other ? 0x10 : 0);
        assert_int_equal(peek(bus, 0x01), other ? 0x10 : 0);
        send(bus, BYTES(other ? 0x33 : 0x39));
        assert_int_equal(next(bus), 0xFF);
        send(bus, BYTES(other ? 0x39 : 0x33));
        for (int i = 0; i < 8; i++)
            assert_int_equal(next(bus), bus->rom[i]);
    }
}

TEST(match_needs_the_whole_address)
{
    struct sim_bus *bus = *state;
    uint8_t message[11] = { 0x55, [9] = 0x69, PROTECTION };

    memcpy(message + 1, bus->rom, 8);
    send(bus, message, sizeof message);
    assert_int_equal(next(bus), 0x03);
    message[8] ^= 0x80;
    send(bus, message, sizeof message);
    assert_int_equal(next(bus), 0xFF);
}

TEST(bits_and_bytes_mix_and_a_partial_byte_is_dropped)
{
    struct sim_bus *bus = *state;

    send(bus, BYTES(0xCC, 0x6C, 0x80, 0, 0, 0));
    send(bus, BYTES(0xCC, 0x6C, 0x80));
    for (int i = 0; i < 4; i++)
        sim_wire_bit(bus->wire, true);
    sim_wire_byte(bus->wire, 0x5A);
    sim_wire_byte(bus->wire, 0xC3);
    assert_int_equal(peek(bus, 0x80), 0xAF);
    assert_int_equal(next(bus), 0x35);
    assert_int_equal(next(bus), 0x00);
}

TEST(measurements_are_left_aligned_and_signed)
{
    struct sim_bus *bus = *state;
    double offset = mean_counts(bus);

    cycler_sink(&bus->cycler, 0.5);
    assert_near(peek_word(bus, CURRENT) / 8.0, offset, 3);
    assert_near(mean_counts(bus) - offset, (int16_t)0xE700 / 8.0, 0.1);

    struct sim_truth truth = sim_rig_truth(bus->rig);
    int voltage = peek_word(bus, 0x0C), temperature = peek_word(bus, 0x18);
    assert_int_equal((voltage | temperature) & 31, 0);
    assert_near(voltage / 32.0 * 4.88e-3, truth.voltage, 0.008);
    assert_near(temperature / 32.0 * 0.125, truth.temperature, 0.2);

    sim_rig_fault(bus->rig, "reversed", true);
    assert_near(mean_counts(bus) - offset, 800, 0.1);
    cycler_sink(&bus->cycler, 0);
    cycler_soak(&bus->cycler, -10, 7200);
    assert_near(peek_word(bus, 0x18), -80 * 32, 48);
}

TEST(the_bias_is_subtracted_and_the_rest_of_the_offset_accumulates)
{
    struct sim_bus *bus = *state;

    burn(bus, BIAS, 0);
    double offset = mean_counts(bus);
    assert_true(fabs(offset) > 1 && fabs(offset) < 5.1);
    burn(bus, BIAS, 0xFE);
    assert_near(mean_counts(bus), offset + 2, 0.06);

    send(bus, BYTES(0xCC, 0x6C, ACR, 0x0F, 0xA0));
    assert_near(sim_rig_truth(bus->rig).acr, 1, 1e-9);
    cycler_wait(&bus->cycler, 36000);
    assert_near((peek_word(bus, ACR) - 4000) * 0.25, (offset + 2) * 0.625 * 10, 0.5);
}

TEST(reading_the_first_byte_latches_the_second)
{
    struct sim_bus *bus = *state;

    send(bus, BYTES(0xCC, 0x6C, ACR, 0x01, 0xFF));
    cycler_source(&bus->cycler, 0.9, 4.2);
    assert_int_equal(peek(bus, ACR), 0x01);
    cycler_wait(&bus->cycler, 3);
    assert_int_equal(next(bus), 0xFF);
    assert_int_equal(peek(bus, ACR + 1), 0x02);
}

TEST(memory_ends_and_registers_are_read_only)
{
    struct sim_bus *bus = *state;
    int voltage = peek_word(bus, 0x0C);

    send(bus, BYTES(0xCC, 0x6C, 0x0C, 0, 0));
    assert_int_equal(peek_word(bus, 0x0C), voltage);
    send(bus, BYTES(0xCC, 0x6C, 0xFF, 0, 0));
    assert_int_equal(peek(bus, PROTECTION), 0x03);
    peek(bus, 0xFF);
    assert_int_equal(next(bus), 0xFF);
}

TEST(a_write_lasts_only_once_its_copy_has_ended)
{
    struct sim_bus *bus = *state;

    poke(bus, 0x20, 0x03);
    assert_int_equal(peek(bus, 0x20), 0x03);
    send(bus, BYTES(0xCC, 0xB8, 0x2F));
    assert_int_equal(peek(bus, 0x20), 0);

    poke(bus, 0x20, 0x03);
    send(bus, BYTES(0xCC, 0x48, 0x2F));
    assert_int_equal(cycler_wait(&bus->cycler, 0.009).eeprom[0], 0);
    assert_int_equal(peek(bus, EEPROM_REGISTER), 0x80);
    poke(bus, 0x3F, 0x0A);
    assert_int_equal(peek(bus, 0x3F), 0);
    assert_int_equal(cycler_wait(&bus->cycler, 0.002).eeprom[0], 0x03);
    assert_int_equal(peek(bus, EEPROM_REGISTER), 0);
}

TEST(a_lock_must_be_armed_and_is_for_good)
{
    struct sim_bus *bus = *state;

    send(bus, BYTES(0xCC, 0x6A, 0x20));
    assert_int_equal(peek(bus, EEPROM_REGISTER), 0);
    poke(bus, EEPROM_REGISTER, 0x40);
    send(bus, BYTES(0xCC, 0x6A, 0x20));
    sim_rig_fault(bus->rig, "monitor-reset", true);
    assert_int_equal(peek(bus, EEPROM_REGISTER), 0x01);
    burn(bus, 0x20, 7);
    burn(bus, 0x3F, 7);
    assert_int_equal(peek(bus, 0x20), 0);
    assert_int_equal(peek(bus, 0x3F), 7);
}

TEST(eeprom_faults_are_silent)
{
    struct sim_bus *bus = *state;

    sim_rig_fault(bus->rig, "eeprom-stuck", true);
    poke(bus, 0x20, 0x03);
    burn(bus, 0x21, 0xB4);
    assert_int_equal(peek_word(bus, 0x20), 0x0300);
    sim_rig_fault(bus->rig, "eeprom-locked", true);
    assert_int_equal(peek(bus, EEPROM_REGISTER), 0x03);
}

TEST(what_is_unknown_goes_both_ways_over_the_seeds)
{
    enum { SEEDS = 16 };
    int shadow_acts = 0, wraps = 0, asleep = 0;

    for (int seed = 0; seed < SEEDS; seed++) {
        struct sim_bus bus;

        sim_bus_open(&bus, true, seed);
        poke(&bus, BIAS, 100);
        cycler_wait(&bus.cycler, 1);
        shadow_acts += peek_word(&bus, CURRENT) < -50 * 8;
        sim_rig_fault(bus.rig, "acr-near-limit", true);
        cycler_source(&bus.cycler, 0.9, 4.2);
        wraps += cycler_wait(&bus.cycler, 600).acr < 0;
        cycler_source(&bus.cycler, 0, 0);
        sim_rig_fault(bus.rig, "monitor-reset", true);
        asleep += !sim_rig_truth(bus.rig).fets_conduct;
        sim_bus_close(&bus);
    }
    assert_in_range(shadow_acts, 1, SEEDS - 1);
    assert_in_range(wraps, 1, SEEDS - 1);
    assert_int_equal(asleep, SEEDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BUS_TEST(roms_have_the_published_checksums),
        BUS_TEST(rnaop_moves_the_read_address_command),
        BUS_TEST(match_needs_the_whole_address),
        BUS_TEST(bits_and_bytes_mix_and_a_partial_byte_is_dropped),
        BUS_TEST(measurements_are_left_aligned_and_signed),
        BUS_TEST(the_bias_is_subtracted_and_the_rest_of_the_offset_accumulates),
        BUS_TEST(reading_the_first_byte_latches_the_second),
        BUS_TEST(memory_ends_and_registers_are_read_only),
        BUS_TEST(a_write_lasts_only_once_its_copy_has_ended),
        BUS_TEST(a_lock_must_be_armed_and_is_for_good),
        BUS_TEST(eeprom_faults_are_silent),
        BUS_TEST(what_is_unknown_goes_both_ways_over_the_seeds),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
