/* The simulated DS18B20, against its data sheet. */
#include "tests/simulator/chip_access.h"

#include "simulator/ds18b20.h"

static struct sim_ds18b20 *add_sensor(struct sim_bus *bus)
{
    return sim_wire_add_ds18b20(bus->wire, bus->rig);
}

static void command(struct sim_bus *bus, const struct sim_ds18b20 *sensor, uint8_t function)
{
    send(bus, BYTES(0x55));
    for (int i = 0; i < 8; i++)
        sim_wire_byte(bus->wire, sensor->slave.rom[i]);
    sim_wire_byte(bus->wire, function);
}

/* NAN if the checksum is wrong. */
static double celsius(struct sim_bus *bus, const struct sim_ds18b20 *sensor)
{
    uint8_t pad[9];

    command(bus, sensor, 0xBE);
    for (int i = 0; i < 9; i++)
        pad[i] = next(bus);
    return sim_slave_crc(pad, 9) ? NAN : (int16_t)(pad[1] << 8 | pad[0]) / 16.0;
}

static double converted(struct sim_bus *bus, const struct sim_ds18b20 *sensor)
{
    command(bus, sensor, 0x44);
    cycler_wait(&bus->cycler, 0.751);
    return celsius(bus, sensor);
}

TEST(it_reads_85_until_its_first_conversion_has_taken_its_time)
{
    static const uint8_t initial[] = { 0x50, 0x05, 0x4B, 0x46, 0x7F, 0xFF, 0x0C, 0x10, 0x1C, 0xFF };
    struct sim_bus *bus = *state;
    struct sim_ds18b20 *sensor = add_sensor(bus);

    command(bus, sensor, 0xBE);
    for (size_t i = 0; i < sizeof initial; i++)
        assert_int_equal(next(bus), initial[i]);
    command(bus, sensor, 0x44);
    cycler_wait(&bus->cycler, 0.74);
    assert_false(sim_wire_bit(bus->wire, true));
    assert_near(celsius(bus, sensor), 85, 0);
    cycler_wait(&bus->cycler, 0.02);
    assert_near(celsius(bus, sensor), sim_rig_truth(bus->rig).temperature, 0.6);
}

TEST(several_convert_at_once_and_follow_the_cell_below_zero)
{
    struct sim_bus *bus = *state;
    struct sim_ds18b20 *fine = add_sensor(bus), *coarse = add_sensor(bus);

    assert_string_not_equal(sim_ds18b20_rom(fine), sim_ds18b20_rom(coarse));
    command(bus, coarse, 0x4E);
    for (int i = 0; i < 3; i++)
        sim_wire_byte(bus->wire, 0);
    sim_air_control(bus->cycler.air, true, -10);
    cycler_wait(&bus->cycler, 4 * 3600);
    send(bus, BYTES(0xCC, 0x44));
    cycler_wait(&bus->cycler, 0.1);
    assert_near(celsius(bus, coarse), -10, 1.2);
    assert_near(celsius(bus, fine), 85, 0);
    cycler_wait(&bus->cycler, 0.7);
    assert_near(celsius(bus, fine), sim_rig_truth(bus->rig).temperature, 0.6);
}

TEST(each_fault_shows_in_what_it_reads)
{
    struct sim_bus *bus = *state;
    struct sim_ds18b20 *sensor = add_sensor(bus);
    double sound = converted(bus, sensor);
    const struct {
        const char *fault;
        double reading;
    } cases[] = { { "removed", NAN },
                  { "bad-crc", NAN },
                  { "brown-out", 85 },
                  { "parasite", 127.94 },
                  { "misreading", sound + 5 } };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_true(sim_ds18b20_fault(sensor, cases[i].fault, true));
        if (isnan(cases[i].reading))
            assert_true(isnan(converted(bus, sensor)));
        else
            assert_near(converted(bus, sensor), cases[i].reading, 0.2);
        sim_ds18b20_fault(sensor, cases[i].fault, false);
        assert_near(converted(bus, sensor), sound, 0.2);
    }
    sim_rig_fault(bus->rig, "overheating", true);
    cycler_wait(&bus->cycler, 600);
    assert_true(converted(bus, sensor) > sound + 10);
    sim_ds18b20_fault(sensor, "detached", true);
    assert_near(converted(bus, sensor), sound, 0.2);
    assert_false(sim_ds18b20_fault(sensor, "melted", true));
}

TEST(without_a_supply_it_needs_the_strong_pull_up_throughout)
{
    struct sim_bus *bus = *state;
    struct sim_ds18b20 *sensor = add_sensor(bus);

    sim_ds18b20_fault(sensor, "parasite", true);
    command(bus, sensor, 0xB4);
    assert_false(sim_wire_bit(bus->wire, true));
    for (int enough = 0; enough < 2; enough++) {
        command(bus, sensor, 0x44);
        sim_wire_pull_up(bus->wire, enough ? 0.76 : 0.5);
        cycler_wait(&bus->cycler, 1);
        assert_near(celsius(bus, sensor), enough ? 23 : 127.94, 0.6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BUS_TEST(it_reads_85_until_its_first_conversion_has_taken_its_time),
        BUS_TEST(several_convert_at_once_and_follow_the_cell_below_zero),
        BUS_TEST(each_fault_shows_in_what_it_reads),
        BUS_TEST(without_a_supply_it_needs_the_strong_pull_up_throughout),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
