/* The simulated DS2490 and DS2480B, with the words that other drivers send to real ones. */
#include "tests/simulator/bus.h"

enum { FLAGS = 8, QUEUED = 11, TO_BUS = 12, FROM_BUS = 13, IDLE = 0x20 };

struct host {
    struct sim_bus bus;
    struct sim_usb *usb;
    struct usb_device *device;
    struct sim_device *serial;
    int outcome;
    uint8_t data[256];
    size_t length;
    double delay;
};

static void on_opened(void *ctx, enum usb_open_status status, const struct error *err)
{
    assert_int_equal(err == NULL, status == USB_OPENED);
    ((struct host *)ctx)->outcome = status;
}

static void on_done(struct usb_transfer *transfer, enum usb_status status)
{
    ((struct host *)transfer->ctx)->outcome = status;
}

static int await(struct host *host)
{
    for (host->outcome = -1; host->outcome < 0;)
        assert_true(clock_step(&host->bus.cycler.clock));
    return host->outcome;
}

static int open_usb(struct host *host, struct usb_device *device, int index)
{
    device->ops->open(device, &(struct usb_target){ 0x04FA, 0x2490, 1, 0, 3, index }, on_opened,
                      host);
    return await(host);
}

static int carry(struct host *host, struct usb_transfer transfer)
{
    transfer.data = host->data;
    transfer.timeout = 1;
    transfer.done = on_done;
    transfer.ctx = host;
    host->device->ops->submit(host->device, &transfer);
    await(host);
    host->length = transfer.actual;
    return host->outcome;
}

static int request(struct host *host, uint8_t kind, uint16_t value, uint16_t index)
{
    return carry(host, (struct usb_transfer){ .type = USB_CONTROL,
                                              .request_type = 0x40,
                                              .request = kind,
                                              .value = value,
                                              .index = index });
}

static int bulk(struct host *host, uint8_t endpoint, size_t length)
{
    return carry(host,
                 (struct usb_transfer){ .type = USB_BULK, .endpoint = endpoint, .length = length });
}

static void put(struct host *host, const uint8_t *bytes, size_t length)
{
    memcpy(host->data, bytes, length);
    assert_int_equal(bulk(host, 0x02, length), USB_OK);
}

static const uint8_t *poll_status(struct host *host)
{
    assert_int_equal(
        carry(host, (struct usb_transfer){ .type = USB_INTERRUPT, .endpoint = 0x81, .length = 32 }),
        USB_OK);
    return host->data;
}

static void command(struct host *host, uint16_t word, uint16_t parameter)
{
    assert_int_equal(request(host, 1, word, parameter), USB_OK);
    clock_advance(&host->bus.cycler.clock, 0.1);
}

static void assert_results(struct host *host, const uint8_t *results, size_t count)
{
    poll_status(host);
    assert_int_equal(host->length, 16 + count);
    assert_memory_equal(host->data + 16, results, count);
}

static void on_reply(void *carrier, const void *bytes, size_t length, double delay)
{
    struct host *host = carrier;

    memcpy(host->data + host->length, bytes, length);
    host->length += length;
    host->delay = delay;
}

static void say(struct host *host, const uint8_t *bytes, size_t length)
{
    host->length = 0;
    host->serial->ops->receive(host->serial, bytes, length);
}

static void assert_data(const struct host *host, const uint8_t *bytes, size_t length)
{
    assert_int_equal(host->length, length);
    assert_memory_equal(host->data, bytes, length);
}

static int open_bus(void **state)
{
    static struct host host;

    sim_bus_open(&host.bus, true, 1);
    host.usb = sim_usb_new(&host.bus.cycler.clock);
    sim_usb_plug(host.usb, host.bus.wire);
    host.device = sim_usb_new_device(host.usb);
    host.serial = sim_ds2480b_new(host.bus.wire, &host.bus.cycler.clock);
    host.serial->reply = on_reply;
    host.serial->carrier = &host;
    *state = &host;
    return open_usb(&host, host.device, 0);
}

static int close_bus(void **state)
{
    struct host *host = *state;

    host->serial->ops->destroy(host->serial);
    host->device->ops->destroy(host->device);
    sim_usb_free(host->usb);
    sim_bus_close(&host->bus);
    return 0;
}

TEST(a_reset_reports_arrival_success_and_shorts)
{
    struct host *host = *state;

    command(host, 0x0443, 0);
    assert_results(host, BYTES(0xA5, 0xA5, 0x00));
    command(host, 0x0043, 0);
    poll_status(host);
    assert_int_equal(host->length, 16);
    sim_wire_fault(host->bus.wire, "shorted", true);
    command(host, 0x0043, 0);
    assert_results(host, BYTES(0x02));
    sim_wire_fault(host->bus.wire, "shorted", false);
    request(host, 2, 2, 2);
    command(host, 0x0043, 0);
    assert_results(host, BYTES(0x01));
}

TEST(a_block_takes_its_time)
{
    struct host *host = *state;

    put(host, BYTES(0xCC, 0x69, 0x00, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF));
    request(host, 1, 0x0175, 10);
    assert_false(poll_status(host)[FLAGS] & IDLE);
    assert_int_equal(host->data[9], 0x75);
    assert_in_range(poll_status(host)[FROM_BUS], 1, 9);
    clock_advance(&host->bus.cycler.clock, 0.005);
    assert_true(poll_status(host)[FLAGS] & IDLE);
    assert_int_equal(bulk(host, 0x83, 64), USB_OK);
    assert_int_equal(host->length, 10);
    assert_memory_equal(host->data, "\xCC\x69\x00\x03", 4);

    sim_usb_set_instant(host->usb, true);
    put(host, BYTES(1, 2, 3));
    request(host, 1, 0x0075, 3);
    assert_int_equal(poll_status(host)[FROM_BUS], 3);
}

TEST(a_short_read_loses_the_data)
{
    struct host *host = *state;

    put(host, BYTES(1, 2, 3));
    command(host, 0x0075, 3);
    assert_int_equal(bulk(host, 0x83, 2), USB_OVERFLOW);
    assert_int_equal(bulk(host, 0x83, 3), USB_TIMED_OUT);
}

TEST(a_starved_block_holds_up_the_queue_until_it_overflows)
{
    struct host *host = *state;

    command(host, 0x0075, 3);
    for (int i = 0; i < 4; i++)
        command(host, 0x0053, 0xFF);
    assert_int_equal(poll_status(host)[QUEUED], 16);
    assert_int_equal(host->data[FLAGS] & 0xA0, 0);
    command(host, 0x0053, 0xFF);
    assert_true(poll_status(host)[FLAGS] & 0x80);
    request(host, 0, 0, 0);
    assert_int_equal(poll_status(host)[FLAGS] & 0xA0, IDLE);
}

TEST(commands_wait_for_a_start_and_flushes_for_a_halt)
{
    struct host *host = *state;

    command(host, 0x0052, 0x5A);
    assert_int_equal(poll_status(host)[FROM_BUS], 0);
    request(host, 0, 1, 0);
    assert_int_equal(bulk(host, 0x83, 1), USB_OK);
    assert_data(host, BYTES(0x5A));

    assert_int_equal(bulk(host, 0x02, 129), USB_TIMED_OUT);
    request(host, 0, 9, 0);
    assert_int_equal(poll_status(host)[TO_BUS], 128);
    request(host, 0, 3, 0);
    request(host, 0, 9, 0);
    assert_int_equal(poll_status(host)[TO_BUS], 0);
    assert_int_equal(request(host, 0, 5, 0), USB_STALLED);
    assert_int_equal(request(host, 1, 0x00F1, 0), USB_STALLED);
}

TEST(an_endless_pull_up_ends_with_a_halt)
{
    struct host *host = *state;

    request(host, 2, 0, 2);
    request(host, 2, 3, 0);
    command(host, 0x1053, 0x44);
    assert_int_equal(poll_status(host)[FLAGS] & 0x21, 0x01);
    request(host, 0, 3, 0);
    request(host, 0, 2, 0);
    assert_int_equal(poll_status(host)[FLAGS] & 0x31, IDLE);
}

TEST(a_search_gives_roms_and_then_the_conflicts)
{
    struct host *host = *state;

    put(host, BYTES(0, 0, 0, 0, 0, 0, 0, 0));
    command(host, 0x49FD, 0x01F0);
    bulk(host, 0x83, 64);
    assert_int_equal(host->length, 16);
    assert_memory_equal(host->data, host->bus.rom, 8);
    assert_memory_equal(host->data + 8, "\1\0\0\0\0\0\0\0", 8);

    put(host, BYTES(0, 0, 0, 0, 0, 0, 0, 0));
    command(host, 0x49FD, 0x05F0);
    bulk(host, 0x83, 64);
    assert_int_equal(host->length, 16);
    assert_int_equal(host->data[8], 0x81);
}

TEST(the_first_status_after_a_command_is_sometimes_stale)
{
    struct host *host = *state;
    int stale = 0;

    for (int i = 0; i < 640; i++) {
        request(host, 1, 0x0043, 0);
        stale += (poll_status(host)[FLAGS] & IDLE) != 0;
        poll_status(host);
    }
    assert_in_range(stale, 2, 30);
}

TEST(usb_faults_end_transfers_and_handles)
{
    struct host *host = *state;
    struct usb_device *other = sim_usb_new_device(host->usb);

    assert_int_equal(open_usb(host, other, 0), USB_IN_USE);
    assert_int_equal(open_usb(host, other, 1), USB_NO_SUCH_DEVICE);
    for (int late = 0; late < 2; late++) {
        sim_usb_fault(host->usb, 0, late ? "late" : "silent", true);
        assert_int_equal(request(host, 2, 3, 7), USB_TIMED_OUT);
        sim_usb_fault(host->usb, 0, late ? "late" : "silent", false);
        assert_int_equal(poll_status(host)[2], late ? 7 : 32);
    }
    sim_usb_fault(host->usb, 0, "dropped", true);
    assert_int_equal(open_usb(host, other, 0), USB_NO_SUCH_DEVICE);
    sim_usb_fault(host->usb, 0, "dropped", false);
    assert_int_equal(request(host, 0, 0, 0), USB_GONE);
    assert_int_equal(open_usb(host, host->device, 0), USB_OPENED);
    assert_int_equal(poll_status(host)[2], 32);
    sim_usb_fault(host->usb, 0, "power-cycle", true);
    assert_int_equal(request(host, 0, 0, 0), USB_GONE);
    other->ops->destroy(other);
}

TEST(a_ds2480b_answers_the_usual_detection)
{
    struct host *host = *state;

    say(host, BYTES(0xC1));
    assert_int_equal(host->length, 0);
    say(host, BYTES(0x17, 0x45, 0x5B, 0x0F, 0x91));
    assert_data(host, BYTES(0x16, 0x44, 0x5A, 0x00, 0x93));
    assert_near(host->delay, 6.3e-3, 0.2e-3);
}

TEST(a_ds2480b_needs_its_timing_byte_after_each_reset)
{
    struct host *host = *state;

    say(host, BYTES(0x17, 0xC1, 0xC1));
    assert_int_equal(host->length, 0);
    host->serial->ops->line_break(host->serial);
    say(host, BYTES(0xC1, 0xC1));
    assert_data(host, BYTES(0xCD));
    assert_true(host->serial->ops->fault(host->serial, "power-cycle", true));
    say(host, BYTES(0xC1));
    assert_int_equal(host->length, 0);
}

TEST(data_byte_e3_is_sent_twice_and_answered_once)
{
    struct host *host = *state;

    say(host, BYTES(0xC1, 0xC1, 0xE1, 0xCC, 0x6C, 0x80, 0xE3, 0xE3, 0xE3, 0xC1, 0xE1, 0xCC, 0x69,
                    0x80, 0xFF));
    assert_data(host, BYTES(0xCD, 0xCC, 0x6C, 0x80, 0xE3, 0xCD, 0xCC, 0x69, 0x80, 0xE3));
}

TEST(the_accelerator_finds_the_pack_and_flags_the_conflict)
{
    struct host *host = *state;
    uint8_t rom[8] = { 0 };

    say(host, BYTES(0xC1, 0xC1, 0xE1, 0xF0, 0xE3, 0xB1, 0xE1));
    say(host, (const uint8_t[16]){ 0 }, 16);
    for (int i = 0; i < 64; i++) {
        int pair = host->data[i / 4] >> i % 4 * 2;
        rom[i / 8] |= (pair >> 1 & 1) << i % 8;
        assert_int_equal(pair & 1, i == 0);
    }
    assert_memory_equal(rom, host->bus.rom, 8);
}

TEST(streaming_faster_than_the_bus_loses_bytes)
{
    struct host *host = *state;

    say(host, BYTES(0xC1, 0xE1));
    say(host, (const uint8_t[32]){ 0 }, 32);
    assert_int_equal(host->length, 32);
    say(host, BYTES(0xE3, 0x77, 0xE1));
    say(host, (const uint8_t[32]){ 0 }, 32);
    assert_in_range(host->length, 2, 10);
}

TEST(a_garbled_bus_spoils_some_bytes)
{
    struct host *host = *state;
    int spoiled = 0;

    assert_true(sim_wire_fault(host->bus.wire, "garbled", true));
    for (int i = 0; i < 400; i++)
        spoiled += sim_wire_byte(host->bus.wire, 0x5A) != 0x5A;
    assert_in_range(spoiled, 50, 150);
}

#define BUS_TEST(name) cmocka_unit_test_setup_teardown(name, open_bus, close_bus)

int main(void)
{
    const struct CMUnitTest tests[] = {
        BUS_TEST(a_reset_reports_arrival_success_and_shorts),
        BUS_TEST(a_block_takes_its_time),
        BUS_TEST(a_short_read_loses_the_data),
        BUS_TEST(a_starved_block_holds_up_the_queue_until_it_overflows),
        BUS_TEST(commands_wait_for_a_start_and_flushes_for_a_halt),
        BUS_TEST(an_endless_pull_up_ends_with_a_halt),
        BUS_TEST(a_search_gives_roms_and_then_the_conflicts),
        BUS_TEST(the_first_status_after_a_command_is_sometimes_stale),
        BUS_TEST(usb_faults_end_transfers_and_handles),
        BUS_TEST(a_ds2480b_answers_the_usual_detection),
        BUS_TEST(a_ds2480b_needs_its_timing_byte_after_each_reset),
        BUS_TEST(data_byte_e3_is_sent_twice_and_answered_once),
        BUS_TEST(the_accelerator_finds_the_pack_and_flags_the_conflict),
        BUS_TEST(streaming_faster_than_the_bus_loses_bytes),
        BUS_TEST(a_garbled_bus_spoils_some_bytes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
