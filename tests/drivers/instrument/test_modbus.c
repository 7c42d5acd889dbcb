#include "drivers/instrument/modbus.h"
#include "tests/support/unit.h"

static const struct modbus_access temperature = { false, MODBUS_SCALED, 100, 1 };
static const struct modbus_access set_point = { true, MODBUS_SCALED, 300, 1 };
static const uint8_t read_request[] = { 0x01, 0x03, 0x00, 0x64, 0x00, 0x01, 0xC5, 0xD5 };
static const uint8_t read_reply[] = { 0x01, 0x03, 0x02, 0x00, 0xE9, 0x79, 0xCA };
static const uint8_t write_request[] = { 0x01, 0x06, 0x01, 0x2C, 0xFF, 0x38, 0x09, 0xDD };

TEST(worked_rtu_frames)
{
    static const uint8_t refusal[] = { 0x01, 0x86, 0x03, 0x02, 0x61 };
    struct modbus_peer peer = { .address = 1, .decimals = 1 };
    uint8_t frame[MODBUS_REQUEST_SIZE];
    char text[MODBUS_TEXT_SIZE];

    assert_int_equal(modbus_encode(&peer, &temperature, 0, frame), 8);
    assert_memory_equal(frame, read_request, 8);
    assert_int_equal(modbus_decode(&peer, &temperature, frame, read_reply, 7, text),
                     MODBUS_ANSWERED);
    assert_string_equal(text, "23.3");

    assert_int_equal(modbus_encode(&peer, &set_point, -20, frame), 8);
    assert_memory_equal(frame, write_request, 8);
    assert_int_equal(modbus_decode(&peer, &set_point, frame, frame, 8, text), MODBUS_ANSWERED);
    assert_int_equal(modbus_decode(&peer, &set_point, frame, refusal, 5, text), MODBUS_EXCEPTION);
    assert_int_equal(modbus_decode(&peer, &set_point, frame, read_reply, 7, text), MODBUS_GARBLED);
}

TEST(every_flipped_bit_and_every_cut_is_noticed)
{
    const struct modbus_peer peer = { .address = 1 };
    char text[MODBUS_TEXT_SIZE];

    for (size_t bit = 0; bit < 8 * sizeof read_reply; bit++) {
        uint8_t reply[sizeof read_reply];
        memcpy(reply, read_reply, sizeof reply);
        assert_int_equal(modbus_decode(&peer, &temperature, read_request, reply, bit / 8, text),
                         MODBUS_GARBLED);
        reply[bit / 8] ^= 1 << bit % 8;
        assert_int_equal(modbus_decode(&peer, &temperature, read_request, reply, 7, text),
                         MODBUS_GARBLED);
    }
}

TEST(value_that_does_not_fit_is_not_wrapped)
{
    struct modbus_peer peer = { .address = 1, .decimals = 3 };
    uint8_t frame[MODBUS_REQUEST_SIZE];

    assert_int_equal(modbus_encode(&peer, &set_point, 32.767, frame), 8);
    assert_int_equal(modbus_encode(&peer, &set_point, 40, frame), 0);
    assert_int_equal(modbus_encode(&peer, &set_point, -40, frame), 0);
    assert_int_equal(modbus_encode(&peer, &set_point, NAN, frame), 0);
}

TEST(tcp_reply_must_carry_the_requests_number)
{
    static const uint8_t request[] = { 0, 1, 0, 0, 0, 6, 1, 3, 0, 100, 0, 1 };
    static const uint8_t reply[] = { 0, 1, 0, 0, 0, 5, 1, 3, 2, 0xFF, 0xEC };
    struct modbus_peer peer = { .tcp = true, .address = 1, .decimals = 1 };
    uint8_t frame[MODBUS_REQUEST_SIZE];
    char text[MODBUS_TEXT_SIZE];

    assert_int_equal(modbus_encode(&peer, &temperature, 0, frame), sizeof request);
    assert_memory_equal(frame, request, sizeof request);
    assert_int_equal(modbus_decode(&peer, &temperature, frame, reply, 11, text), MODBUS_ANSWERED);
    assert_string_equal(text, "-2.0");
    modbus_encode(&peer, &temperature, 0, frame);
    assert_int_equal(modbus_decode(&peer, &temperature, frame, reply, 11, text), MODBUS_GARBLED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(worked_rtu_frames),
        cmocka_unit_test(every_flipped_bit_and_every_cut_is_noticed),
        cmocka_unit_test(value_that_does_not_fit_is_not_wrapped),
        cmocka_unit_test(tcp_reply_must_carry_the_requests_number),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
