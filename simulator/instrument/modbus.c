#include "simulator/instrument/modbus.h"

enum { ADDRESS = 1, MOST_READ = 32, TCP_HEADER_SIZE = 6 };
enum { READ_HOLDING = 3, READ_INPUT = 4, WRITE_ONE = 6, WRITE_MANY = 16 };

static unsigned modbus_crc(const uint8_t *bytes, size_t length)
{
    unsigned crc = 0xFFFF;

    for (size_t bit = 0; bit < 8 * length; bit++)
        crc = crc >> 1 ^ ((crc ^ (unsigned)bytes[bit / 8] >> bit % 8) & 1 ? 0xA001 : 0);
    return crc;
}

static int word_at(const uint8_t *bytes)
{
    return bytes[0] << 8 | bytes[1];
}

/* These two add the reply's data, or return an exception code. */
static int read_registers(struct sim_instrument *instrument,
                          const struct modbus_registers *registers, const uint8_t *frame,
                          size_t length)
{
    int count = length == 6 ? word_at(frame + 4) : 0;

    if (count < 1 || count > MOST_READ)
        return MODBUS_ILLEGAL_VALUE;
    sim_instrument_take_query(instrument);
    sim_reply_bytes(instrument, &(uint8_t){ (uint8_t)(2 * count) }, 1);
    for (int i = 0; i < count; i++) {
        uint16_t value = (uint16_t)registers->read(&instrument->controller, word_at(frame + 2) + i);
        sim_reply_bytes(instrument, (uint8_t[]){ value >> 8, value & 0xFF }, 2);
    }
    return 0;
}

static int write_registers(struct sim_instrument *instrument,
                           const struct modbus_registers *registers, const uint8_t *frame,
                           size_t length)
{
    bool one = frame[1] == WRITE_ONE;
    int count = one ? 1 : length >= 6 ? word_at(frame + 4) : 0, first = one ? 4 : 7;
    uint16_t values[MODBUS_MOST_WRITTEN];

    if (count < 1 || count > MODBUS_MOST_WRITTEN || (int)length != first + 2 * count)
        return MODBUS_ILLEGAL_VALUE;
    for (int i = 0; i < count; i++)
        values[i] = (uint16_t)word_at(&frame[first + 2 * i]);
    sim_reply_bytes(instrument, frame + 2, 4);
    if (!sim_instrument_take_setter(instrument))
        return 0;
    return registers->write(&instrument->controller, word_at(frame + 2), values, count);
}

/* The frame begins with the address, and has no checksum. */
static void serve(struct sim_instrument *instrument, const struct modbus_registers *registers,
                  const uint8_t *frame, size_t length)
{
    size_t start = instrument->reply_length;
    int exception = MODBUS_ILLEGAL_FUNCTION;

    sim_reply_bytes(instrument, frame, 2);
    if (frame[1] == READ_HOLDING || frame[1] == READ_INPUT)
        exception = read_registers(instrument, registers, frame, length);
    else if (frame[1] == WRITE_ONE || frame[1] == WRITE_MANY)
        exception = write_registers(instrument, registers, frame, length);
    if (exception) {
        instrument->traffic.refused++;
        instrument->reply_length = start + 1;
        sim_reply_bytes(instrument, (uint8_t[]){ frame[1] | 0x80, (uint8_t)exception }, 2);
    }
}

void modbus_obey_rtu(struct sim_instrument *instrument, const struct modbus_registers *registers,
                     const uint8_t *frame, size_t length)
{
    /* Over a frame and its own CRC, the CRC is 0. */
    if (length < 4 || frame[0] != ADDRESS || modbus_crc(frame, length)) {
        instrument->traffic.refused++;
        return;
    }
    serve(instrument, registers, frame, length - 2);

    unsigned crc = modbus_crc((const uint8_t *)instrument->reply, instrument->reply_length);
    sim_reply_bytes(instrument, (uint8_t[]){ crc & 0xFF, (uint8_t)(crc >> 8) }, 2);
}

/* The header is three words: the client's tag, 0, and the length of the rest. */
void modbus_obey_tcp(struct sim_instrument *instrument, const struct modbus_registers *registers,
                     const uint8_t *frame, size_t length)
{
    if (length < TCP_HEADER_SIZE + 2 || word_at(frame + 2) ||
        word_at(frame + 4) != (int)length - TCP_HEADER_SIZE) {
        instrument->traffic.refused++;
        return;
    }
    sim_reply_bytes(instrument, frame, TCP_HEADER_SIZE);
    serve(instrument, registers, frame + TCP_HEADER_SIZE, length - TCP_HEADER_SIZE);
    instrument->reply[TCP_HEADER_SIZE - 1] = (char)(instrument->reply_length - TCP_HEADER_SIZE);
}
