/* The DS2761 driver against the simulator, through both adapters. */
#include "tests/drivers/onewire/wired.h"

#include <stdlib.h>

#include "lib/alloc.h"

static const struct monitor_request reading = { .op = MONITOR_READ },
                                    finding = { .op = MONITOR_FIND };
static const struct monitor_request opening = { .op = MONITOR_SET_FETS };

static int open_bench(void **state, enum adapter_model model, enum sim_links links)
{
    *state = alloc_array(1, sizeof(struct wired));
    wired_open(*state, model, 5, links);
    return 0;
}

static int on_usb(void **state)
{
    return open_bench(state, ADAPTER_DS2490, SIM_LINKS_USUAL);
}

static int on_serial(void **state)
{
    return open_bench(state, ADAPTER_DS2480B, SIM_LINKS_USUAL);
}

static int on_tcp(void **state)
{
    return open_bench(state, ADAPTER_DS2480B, SIM_LINKS_TCP);
}

static int close_bench(void **state)
{
    wired_close(*state);
    free(*state);
    return 0;
}

TEST(every_pack_is_found_and_no_id_chip)
{
    struct wired *wired = *state;
    const struct monitor_request *found = &wired->call.request;

    assert_int_equal(wired_run(wired, finding), MONITOR_OK);
    assert_int_equal(found->found_count, wired->packs);
    for (int i = 0; i < wired->packs; i++) {
        int matches = 0;
        for (int j = 0; j < found->found_count; j++)
            matches += rom_equal(&found->found[j], &wired->roms[i]);
        assert_int_equal(matches, 1);
    }
}

TEST(a_reading_is_the_cells_own)
{
    struct wired *wired = *state;
    const struct monitor_reading *got = &wired->call.request.reading;

    sim_rig_present(sim_rig(wired->sim, 0), SIM_LOAD_SIDE,
                    &(struct sim_terminal){ .on = true, .sink_current = 0.35 });
    clock_advance(&wired->clock, 60);
    assert_int_equal(wired_run(wired, reading), MONITOR_OK);

    struct sim_truth truth = wired_truth(wired);
    assert_near(got->voltage, truth.voltage, 0.015);
    assert_near(got->current, -0.35, 0.01);
    assert_near(got->temperature, truth.temperature, 1);
    assert_near(got->acr, truth.acr, 0.0003);
    assert_int_equal(got->protection, DS2761_CE | DS2761_DE);
}

TEST(a_removed_pack_is_absent_to_every_request)
{
    struct wired *wired = *state;

    wired_fault(wired, "cell", "removed", INFINITY);
    for (enum monitor_op op = MONITOR_READ; op <= MONITOR_READ_TOKEN; op++)
        assert_int_equal(wired_run(wired, REQUEST(op)), MONITOR_ABSENT);
    for (int i = 1; i < wired->packs; i++)
        sim_rig_fault(sim_rig(wired->sim, i), "removed", true);
    assert_int_equal(wired_run(wired, reading), MONITOR_ABSENT);
    assert_int_equal(wired_run(wired, finding), MONITOR_OK);
    assert_int_equal(wired->call.request.found_count, 0);
}

TEST(a_shorted_bus_is_named_and_recovers)
{
    struct wired *wired = *state;

    wired_fault(wired, "bus", "shorted", 1.5);
    assert_int_equal(wired_run(wired, reading), MONITOR_UNREACHABLE);
    assert_contains(wired->call.err.cause, "wire: the 1-Wire bus is shorted");
    assert_int_equal(wired_run(wired, finding), MONITOR_UNREACHABLE);
    assert_contains(wired->call.err.cause, "shorted");
    clock_advance(&wired->clock, 2);
    assert_int_equal(wired_run(wired, reading), MONITOR_OK);
}

TEST(a_failed_adapter_fails_requests_and_is_opened_again)
{
    static const char *const faults[] = { "dropped", "silent", "late", "power-cycle" };
    struct wired *wired = *state;

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        bool lasts = strcmp(faults[i], "power-cycle") != 0;
        wired_fault(wired, "adapter", faults[i], lasts ? 20 : 0.1);
        for (int attempt = 0; attempt < 3; attempt++)
            assert_true(wired_run(wired, reading) == MONITOR_UNREACHABLE || !lasts);
        clock_advance(&wired->clock, 30);
        assert_int_equal(wired_run(wired, reading), MONITOR_OK);
    }
}

TEST(programming_changes_the_images_bytes_only_and_a_backup_restores)
{
    struct wired *wired = *state;
    struct eeprom_image backup = { .written = UINT32_MAX };
    struct sim_truth neighbour = sim_rig_truth(sim_rig(wired->sim, 1));
    uint8_t expected[EEPROM_SIZE];

    /* What an earlier program left in the shadow RAM is not the EEPROM's content. */
    wired_raw(wired, 0x27, wired_truth(wired).eeprom[7] ^ 0xFF);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_READ_EEPROM)), MONITOR_OK);
    assert_memory_equal(wired->call.request.eeprom, wired_truth(wired).eeprom, EEPROM_SIZE);
    memcpy(backup.bytes, wired->call.request.eeprom, EEPROM_SIZE);
    memcpy(expected, backup.bytes, EEPROM_SIZE);
    wired_overlay(expected, &wired_tables);

    wired_raw(wired, 0x27, expected[7] ^ 0xFF);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_WRITE_EEPROM, .image = wired_tables)), 0);
    assert_memory_equal(wired_truth(wired).eeprom, expected, EEPROM_SIZE);
    assert_memory_equal(wired->call.request.eeprom, expected, EEPROM_SIZE);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_WRITE_EEPROM, .image = backup)), 0);
    assert_memory_equal(wired_truth(wired).eeprom, backup.bytes, EEPROM_SIZE);
    assert_memory_equal(sim_rig_truth(sim_rig(wired->sim, 1)).eeprom, neighbour.eeprom,
                        EEPROM_SIZE);
}

TEST(awkward_bytes_are_programmed_like_any_other)
{
    static const uint8_t fills[] = { 0xE3, 0xFF, 0x00, 0xE1 };
    struct wired *wired = *state;
    struct eeprom_image image = { .written = 0xFFFCFFFF };

    for (size_t i = 0; i < sizeof fills; i++) {
        memset(image.bytes, fills[i], EEPROM_SIZE);
        assert_int_equal(wired_run(wired, REQUEST(MONITOR_WRITE_EEPROM, .image = image)), 0);
        assert_memory_equal(wired_truth(wired).eeprom, image.bytes, 16);
        assert_memory_equal(wired_truth(wired).eeprom + 18, image.bytes, 14);
    }
}

TEST(a_recall_leaves_open_fets_open)
{
    struct wired *wired = *state;

    assert_int_equal(wired_run(wired, opening), MONITOR_OK);
    assert_false(wired_truth(wired).fets_conduct);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_WRITE_EEPROM, .image = wired_tables)), 0);
    assert_int_equal(wired_raw(wired, 0, -1) & 3, 0);
}

TEST(a_locked_or_worn_eeprom_is_refused_by_name)
{
    struct wired *wired = *state;
    struct sim_truth before = wired_truth(wired);
    struct monitor_request write = { MONITOR_WRITE_EEPROM, .image = wired_tables };
    struct call worn;

    wired_fault(wired, "monitor", "eeprom-locked", INFINITY);
    assert_int_equal(wired_run(wired, write), MONITOR_DISOBEYED);
    assert_contains(wired->call.err.cause, "locked");
    assert_memory_equal(wired_truth(wired).eeprom, before.eeprom, EEPROM_SIZE);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_READ_EEPROM)), MONITOR_OK);

    sim_rig_fault(sim_rig(wired->sim, 1), "eeprom-stuck", true);
    wired_start(wired, 1, &worn, write);
    assert_int_equal(call_wait(&worn), MONITOR_DISOBEYED);
    assert_contains(worn.err.cause, "does not keep what is written to its EEPROM");
}

TEST(fault_flags_stay_until_they_are_cleared)
{
    struct wired *wired = *state;

    wired_fault(wired, "monitor", "old-flags", INFINITY);

    uint8_t flags = wired_raw(wired, 0, -1) & 0xF0;
    assert_int_not_equal(flags, 0);
    assert_int_equal(wired_run(wired, opening), MONITOR_OK);
    assert_int_equal(wired_raw(wired, 0, -1) & 0xF3, flags);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_SET_FETS, .conduct = true)), MONITOR_OK);
    assert_int_equal(wired_raw(wired, 0, -1) & 0xF3, flags | 3);
    assert_int_equal(
        wired_run(wired, REQUEST(MONITOR_SET_FETS, .conduct = true, .clear_flags = true)), 0);
    assert_int_equal(wired_raw(wired, 0, -1), 3);
}

TEST(the_acr_takes_what_fits)
{
    struct wired *wired = *state;

    assert_int_equal(wired_run(wired, REQUEST(MONITOR_WRITE_ACR, .acr = 0.960)), MONITOR_OK);
    assert_int_equal(wired_raw(wired, 0x10, -1) << 8 | wired_raw(wired, 0x11, -1), 0x0F00);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_WRITE_ACR, .acr = -0.5)), MONITOR_OK);
    assert_near(wired_truth(wired).acr, -0.5, 0.0003);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_WRITE_ACR, .acr = 8.2)), MONITOR_DISOBEYED);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_WRITE_ACR, .acr = NAN)), MONITOR_DISOBEYED);
    assert_near(wired_truth(wired).acr, -0.5, 0.0003);
}

TEST(a_token_lasts_until_the_chip_loses_power)
{
    static const uint32_t tokens[] = { UINT32_MAX, 0, 0xE3C1A5F0 };
    struct wired *wired = *state;

    for (size_t i = 0; i < COUNT_OF(tokens); i++) {
        assert_int_equal(wired_run(wired, REQUEST(MONITOR_WRITE_TOKEN, .token = tokens[i])), 0);
        assert_int_equal(wired_run(wired, REQUEST(MONITOR_READ_TOKEN, .token = 1)), 0);
        assert_int_equal(wired->call.request.token, tokens[i]);
    }
    wired_fault(wired, "monitor", "monitor-reset", 0.1);
    clock_advance(&wired->clock, 1);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_READ_TOKEN)), MONITOR_OK);
    assert_int_not_equal(wired->call.request.token, 0xE3C1A5F0);
}

TEST(a_token_leaves_the_alarm_thresholds_of_a_ds2762_and_reads_what_is_there)
{
    struct wired *wired = *state;

    for (int i = 0; i < 4; i++)
        wired_raw(wired, 0x80 + i, 0x11 * (i + 1));
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_WRITE_TOKEN, .token = 0xCAFE0001)), 0);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_READ_TOKEN)), MONITOR_OK);
    assert_int_equal(wired->call.request.token, 0xCAFE0001);
    assert_int_equal(wired->call.request.former_token, 0x11223344);
    assert_int_equal(wired_raw(wired, 0x8C, -1), 0xCA);
}

TEST(a_reading_does_not_wait_for_a_neighbours_programming)
{
    struct wired *wired = *state;
    struct call write;

    wired_start(wired, 1, &write, REQUEST(MONITOR_WRITE_EEPROM, .image = wired_tables));
    for (int i = 0; i < 10; i++) {
        double began = clock_now(&wired->clock);
        assert_int_equal(wired_run(wired, reading), MONITOR_OK);
        assert_true(wired->call.ended - began < 0.2);
    }
    assert_false(write.done);
    assert_int_equal(call_wait(&write), MONITOR_OK);
}

TEST(opening_overtakes_everything_and_cancels_a_closing)
{
    struct wired *wired = *state;
    struct call write, closing, others[WIRED_MAX_PACKS] = { 0 };
    int finished = 0;

    wired_start(wired, 0, &write, REQUEST(MONITOR_WRITE_EEPROM, .image = wired_tables));
    wired_start(wired, 0, &closing, REQUEST(MONITOR_SET_FETS, .conduct = true));
    while (memcmp(wired_truth(wired).eeprom, wired_tables.bytes, 6) != 0)
        assert_true(clock_step(&wired->clock));
    for (int i = 1; i < wired->packs; i++)
        wired_start(wired, i, &others[i], reading);
    assert_int_equal(wired_run(wired, opening), MONITOR_OK);
    for (int i = 1; i < wired->packs; i++)
        finished += others[i].done;
    assert_in_range(finished, 0, 1);
    assert_int_equal(call_wait(&closing), MONITOR_CANCELLED);
    assert_true(write.done && write.status == MONITOR_OK);
    assert_int_equal(wired_raw(wired, 0, -1) & 3, 0);
}

TEST(a_freed_monitor_leaves_the_bus_usable)
{
    struct wired *wired = *state;
    struct call dropped[2];

    wired_start(wired, 1, &dropped[0], reading);
    wired_start(wired, 2, &dropped[1], finding);
    for (int i = 1; i <= 2; i++) {
        monitor_free(wired->monitors[i]);
        wired->monitors[i] = NULL;
    }
    assert_int_equal(wired_run(wired, finding), MONITOR_OK);
    assert_false(dropped[0].done || dropped[1].done);
}

TEST(a_reading_takes_four_transfers_and_the_time_that_check_allows)
{
    struct wired *wired = *state;
    bool usb = wired->tamper.inner_usb != NULL;
    double began = clock_now(&wired->clock);

    tamper_arm(&wired->tamper, TAMPER_NOTHING, 0);
    for (int i = 0; i < 100; i++)
        assert_int_equal(wired_run(wired, reading), MONITOR_OK);
    assert_in_range(wired->tamper.operations, 0, usb ? 405 : 200);
    assert_true(wired->call.ended - began <=
                100 * onewire_read_time(usb ? ADAPTER_DS2490 : ADAPTER_DS2480B));
    /* The ROM, the command and the registers alone take this long on the wire. */
    assert_true(wired->call.ended - began >= 100 * 36 * (usb ? 8 * 60e-6 : 10.0 / 9600));
}

TEST(adapters_are_told_apart_by_id_chip_in_any_order)
{
    enum { ADAPTERS = 64 };
    struct sim_options options = sim_defaults();
    struct onewire_bus *buses[ADAPTERS];
    struct monitor *monitors[ADAPTERS];
    struct call calls[ADAPTERS];
    char addresses[ADAPTERS][80];
    struct clock clock;
    struct error err;

    options.channels = ADAPTERS;
    clock_init(&clock);

    struct sim *sim = sim_new(&options, &clock, &err);
    for (int i = ADAPTERS - 1; i >= 0; i--) {
        struct onewire_options bus = { "wire", ADAPTER_DS2490,
                                       wired_address(sim, i, addresses[i]) };
        struct monitor_request request = reading;
        assert_true(rom_parse(sim_rig_rom(sim_rig(sim, i)), &request.rom));
        buses[i] = onewire_bus_new(&bus, sim_ports(sim), &clock);
        monitors[i] = monitor_new(&ds2761_family, buses[i], 0.025);
        call_start(&calls[i], &clock, monitors[i], &request);
    }
    for (int i = 0; i < ADAPTERS; i++) {
        assert_int_equal(call_wait(&calls[i]), MONITOR_OK);
        assert_contains(onewire_bus_identity(buses[i]), addresses[i] + strlen("usb:"));
    }
    for (int i = 0; i < ADAPTERS; i++) {
        monitor_free(monitors[i]);
        onewire_bus_free(buses[i]);
    }
    sim_free(sim);
    clock_destroy(&clock);
}

#define ON(test, link)                                                                             \
    {                                                                                              \
#test " " #link, test, link, close_bench, NULL                                             \
    }
#define ON_EACH(test) ON(test, on_usb), ON(test, on_serial), ON(test, on_tcp)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_EACH(every_pack_is_found_and_no_id_chip),
        ON_EACH(a_reading_is_the_cells_own),
        ON_EACH(a_removed_pack_is_absent_to_every_request),
        ON_EACH(a_shorted_bus_is_named_and_recovers),
        ON_EACH(a_failed_adapter_fails_requests_and_is_opened_again),
        ON_EACH(programming_changes_the_images_bytes_only_and_a_backup_restores),
        ON_EACH(awkward_bytes_are_programmed_like_any_other),
        ON_EACH(a_recall_leaves_open_fets_open),
        ON_EACH(a_locked_or_worn_eeprom_is_refused_by_name),
        ON_EACH(fault_flags_stay_until_they_are_cleared),
        ON_EACH(the_acr_takes_what_fits),
        ON_EACH(a_token_lasts_until_the_chip_loses_power),
        ON_EACH(a_token_leaves_the_alarm_thresholds_of_a_ds2762_and_reads_what_is_there),
        ON_EACH(a_reading_does_not_wait_for_a_neighbours_programming),
        ON_EACH(opening_overtakes_everything_and_cancels_a_closing),
        ON_EACH(a_freed_monitor_leaves_the_bus_usable),
        ON(a_reading_takes_four_transfers_and_the_time_that_check_allows, on_usb),
        ON(a_reading_takes_four_transfers_and_the_time_that_check_allows, on_serial),
        cmocka_unit_test(adapters_are_told_apart_by_id_chip_in_any_order),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
