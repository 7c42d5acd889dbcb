/* Thermometers, sleeping chips and awkward adapters, on the simulated bench. */
#include "drivers/onewire/thermometer.h"
#include "lib/alloc.h"
#include "tests/drivers/onewire/wired.h"

struct measurement {
    struct thermometer_request request;
    bool done, good;
    struct error err;
};

static void on_measured(struct thermometer_request *request, const struct error *err)
{
    struct measurement *measurement = request->ctx;

    measurement->done = true;
    measurement->good = !err;
    if (err)
        measurement->err = *err;
}

static void start(struct thermometer *thermometer, struct measurement *measurement)
{
    *measurement = (struct measurement){ .request = { .done = on_measured, .ctx = measurement } };
    thermometer_submit(thermometer, &measurement->request);
    assert_false(measurement->done);
}

static void open_with_thermometers(struct wired *wired, enum adapter_model model, int packs)
{
    struct sim_options options = sim_defaults();

    options.thermometer = "ds18b20";
    wired_open_with(wired, model, packs, options);
}

TEST(thermometers_convert_together_and_leave_the_bus_to_the_monitors)
{
    for (enum adapter_model model = ADAPTER_DS2490; model <= ADAPTER_DS2480B; model++) {
        struct thermometer *thermometers[3];
        struct measurement measurements[3];
        struct wired wired = { 0 };
        struct rom rom;
        char name[ROM_TEXT_SIZE];

        open_with_thermometers(&wired, model, 3);

        const char *station = sim_station_text(wired.sim);
        for (int i = 0; i < 3; i++) {
            station = strstr(station + 1, "thermometer_rom = ");
            assert_int_equal(sscanf(station, "thermometer_rom = %15s", name), 1);
            assert_true(rom_parse(name, &rom));
            thermometers[i] = thermometer_new(wired.bus, &rom);
            start(thermometers[i], &measurements[i]);
        }
        clock_advance(&wired.clock, 0.2);
        assert_int_equal(wired_run(&wired, REQUEST(MONITOR_READ)), MONITOR_OK);
        assert_false(measurements[0].done);
        clock_advance(&wired.clock, 0.9);
        for (int i = 0; i < 3; i++) {
            assert_true(measurements[i].good);
            assert_near(measurements[i].request.temperature, wired.call.request.reading.temperature,
                        1);
            thermometer_free(thermometers[i]);
        }

        thermometers[0] = thermometer_new(wired.bus, &(struct rom){ 0 });
        start(thermometers[0], &measurements[0]);
        assert_int_equal(wired_run(&wired, REQUEST(MONITOR_FIND)), MONITOR_OK);
        assert_int_equal(wired.call.request.found_count, 3);
        assert_int_equal(wired.call.request.found[2].bytes[0], FAMILY_DS2761);
        assert_contains(measurements[0].err.cause, "3 thermometers are on the bus");
        start(thermometers[0], &measurements[0]);
        thermometer_free(thermometers[0]);
        wired_close(&wired);
    }
}

TEST(a_faulty_thermometer_gives_a_named_error_or_the_right_value)
{
    static const char *const cases[][2] = {
        { "removed", "does not answer" },
        { "bad-crc", "garbles" },
        { "brown-out", "does not start to measure" },
        { "parasite", "parasite power" },
        { "power-cycle", NULL },
        { "nine-bits", NULL },
    };

    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        const char *fault = cases[i / 2][0], *cause = cases[i / 2][1];
        struct measurement first, second;
        struct wired wired = { 0 };

        open_with_thermometers(&wired, i % 2 ? ADAPTER_DS2480B : ADAPTER_DS2490, 1);

        struct thermometer *thermometer = thermometer_new(wired.bus, &(struct rom){ 0 });
        start(thermometer, &first);
        clock_advance(&wired.clock, 2);
        assert_true(first.good);
        start(thermometer, &second);
        if (!cause)
            clock_advance(&wired.clock, 0.3);
        wired_fault(&wired, "thermometer", fault, 10);
        clock_advance(&wired.clock, 3);
        assert_true(second.done);
        if (cause)
            assert_contains(second.err.cause, cause);
        else
            assert_near(second.request.temperature, first.request.temperature, 0.6);
        thermometer_free(thermometer);
        wired_close(&wired);
    }
}

static bool reads_asleep(struct wired *wired)
{
    clock_advance(&wired->clock, 1);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_READ)), MONITOR_OK);
    return wired->call.request.reading.asleep;
}

TEST(sleep_is_seen_whatever_the_registers_hold)
{
    static const char *const readings[] = { "sleep-holds", "sleep-zeros", "sleep-plausible",
                                            "sleep-random" };

    for (size_t i = 0; i < 2 * COUNT_OF(readings); i++) {
        struct wired wired = { 0 };

        wired_open(&wired, ADAPTER_DS2490, 1, SIM_LINKS_USUAL);
        wired_fault(&wired, "monitor", readings[i / 2], INFINITY);
        assert_int_equal(wired_run(&wired, REQUEST(MONITOR_SET_FETS)), MONITOR_OK);
        assert_false(reads_asleep(&wired));
        assert_int_equal(wired_run(&wired, REQUEST(MONITOR_SET_FETS, .conduct = true)), MONITOR_OK);
        wired_fault(&wired, "monitor", i % 2 ? "asleep" : "monitor-reset", 0.1);
        assert_true(reads_asleep(&wired));
        sim_wake(wired.sim, 0);
        assert_false(reads_asleep(&wired));
        wired_close(&wired);
    }
}

TEST(the_inrush_of_closing_the_fets_leaves_no_flag_but_an_older_one_stays)
{
    struct wired wired = { 0 };

    wired_open(&wired, ADAPTER_DS2490, 1, SIM_LINKS_USUAL);
    wired_fault(&wired, "monitor", "inrush", INFINITY);
    for (int old = 0; old < 2; old++) {
        assert_int_equal(wired_run(&wired, REQUEST(MONITOR_SET_FETS)), MONITOR_OK);
        if (old)
            wired_fault(&wired, "monitor", "old-flags", 0.1);
        assert_int_equal(wired_run(&wired, REQUEST(MONITOR_SET_FETS, .conduct = true)), MONITOR_OK);
        assert_false(reads_asleep(&wired));
        assert_int_equal(wired.call.request.reading.protection & DS2761_DOC, old ? DS2761_DOC : 0);
    }
    wired_close(&wired);
}

TEST(a_ds2480b_is_opened_again_and_again_without_a_break_and_on_a_long_bus)
{
    static const char *const faults[] = { "keeps-mode", "no-break", "slow-break", "long-bus" };

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct wired wired = { 0 };
        char address[80];

        wired_open(&wired, ADAPTER_DS2480B, 1, i == 0 ? SIM_LINKS_TCP : SIM_LINKS_SERIAL);
        wired_fault(&wired, "adapter", faults[i], INFINITY);

        struct onewire_options bus = { "wire", ADAPTER_DS2480B,
                                       wired_address(wired.sim, 0, address) };
        for (int opening = 0; opening < 3; opening++) {
            monitor_free(wired.monitors[0]);
            onewire_bus_free(wired.bus);
            clock_advance(&wired.clock, 1);
            wired.bus = onewire_bus_new(&bus, sim_ports(wired.sim), &wired.clock);
            wired.monitors[0] = monitor_new(&ds2761_family, wired.bus, 0.025);
            assert_int_equal(wired_run(&wired, REQUEST(MONITOR_READ_EEPROM)), MONITOR_OK);
        }
        wired_close(&wired);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thermometers_convert_together_and_leave_the_bus_to_the_monitors),
        cmocka_unit_test(a_faulty_thermometer_gives_a_named_error_or_the_right_value),
        cmocka_unit_test(sleep_is_seen_whatever_the_registers_hold),
        cmocka_unit_test(the_inrush_of_closing_the_fets_leaves_no_flag_but_an_older_one_stays),
        cmocka_unit_test(a_ds2480b_is_opened_again_and_again_without_a_break_and_on_a_long_bus),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
