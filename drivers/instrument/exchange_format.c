/* An exchange's commands as bytes, those that go out of turn too, and its traffic as words. */
#include "drivers/instrument/exchange_format.h"

#include <math.h>
#include <string.h>

#include "drivers/link/transcript.h"
#include "lib/number.h"
#include "lib/text.h"

void exchange_choose_dialect(struct exchange *exchange)
{
    const struct instrument_options *options = &exchange->options;
    const struct serial_settings *serial = &options->serial;
    enum link_kind kind = link_kind_of(exchange->address);
    const struct dialect *dialect = &options->description->dialects[kind];

    exchange->kind = kind;
    exchange->dialect = dialect;
    exchange->timeout = options->timeout > 0 ? options->timeout : dialect->timeout;
    exchange->bus_address = options->bus_address ? options->bus_address : dialect->bus_address;
    exchange->peer = (struct modbus_peer){ .tcp = dialect->protocol == PROTOCOL_MODBUS_TCP,
                                           .low_word_first = dialect->low_word_first,
                                           .address = (uint8_t)exchange->bus_address,
                                           .decimals = dialect->decimals };
    exchange->byte_time = 0;
    if (kind == LINK_SERIAL && serial->baud > 0)
        exchange->byte_time =
            (1.0 + serial->data_bits + (serial->parity != 'N') + serial->stop_bits) / serial->baud;
}

static size_t frame_text(struct exchange *exchange, const struct command *command,
                         const struct values *values)
{
    const struct dialect *dialect = exchange->dialect;
    char *start = (char *)exchange->sent, *at = start;

    if (exchange->bus_address && dialect->address_separator.length) {
        at += number_format(at, (uint8_t)exchange->bus_address, 0);
        at = mempcpy(at, dialect->address_separator.bytes, dialect->address_separator.length);
    }
    at += pattern_render(&command->send, values, at);
    memcpy(at, dialect->send_end.bytes, sizeof dialect->send_end.bytes);
    return (size_t)(at - start) + dialect->send_end.length;
}

static size_t frame_modbus(struct exchange *exchange, const struct command *command,
                           const struct values *values)
{
    char text[PATTERN_SIZE];
    size_t length = pattern_render(&command->send, values, text);
    double value = 0;

    if (command->modbus.write && !number_scan(text, text + length, '.', &value))
        return 0;
    return modbus_encode(&exchange->peer, &command->modbus, value, exchange->sent);
}

size_t exchange_format(struct exchange *exchange, const struct command *command,
                       const struct values *values)
{
    return exchange_is_modbus(exchange) ? frame_modbus(exchange, command, values)
                                        : frame_text(exchange, command, values);
}

bool exchange_may_send(const struct exchange *exchange, const struct command *command,
                       const struct values *values)
{
    struct exchange copy = *exchange;

    return replay_expects(exchange->link, copy.sent, exchange_format(&copy, command, values));
}

double exchange_interruptible_at(const struct exchange *exchange)
{
    const struct dialect *dialect = exchange->dialect;

    if (exchange_reads_on_request(exchange) || exchange_is_modbus(exchange) ||
        dialect->acknowledgement.count)
        return INFINITY;
    return fmax(exchange->paused_until,
                exchange->sent_at +
                    fmax(2 * dialect->reply_time, model_pause(dialect, exchange->command)));
}

void exchange_interrupt(struct exchange *exchange, const struct command *command)
{
    struct exchange copy = *exchange;
    size_t length = exchange_format(&copy, command, &no_values);
    double pause = model_pause(exchange->dialect, command);

    if (pause > 0)
        exchange_hold(exchange, (double)length * exchange->byte_time + pause);
    exchange->link->ops->send(exchange->link, copy.sent, length, command->is_query);
}

static struct escaped show_bytes(const struct exchange *exchange, const uint8_t *bytes,
                                 size_t length)
{
    struct escaped hex = { "" };

    if (!exchange_is_modbus(exchange))
        return pattern_escape(bytes, length);
    for (size_t i = 0, used = 0; i < length && used + 4 < sizeof hex.text; i++)
        used += (size_t)snprintf(hex.text + used, 4, i ? " %02X" : "%02X", bytes[i]);
    return hex;
}

struct escaped exchange_last_command(const struct exchange *exchange)
{
    size_t end =
        exchange_is_modbus(exchange) || !exchange->command ? 0 : exchange->dialect->send_end.length;

    return show_bytes(exchange, exchange->sent, exchange->sent_length - end);
}

void exchange_explain(const struct exchange *exchange, enum trouble trouble, struct error *err)
{
    struct escaped sent = exchange_last_command(exchange);
    struct escaped heard = show_bytes(exchange, exchange->input, exchange->heard_length);

    if (trouble == TROUBLE_SILENCE && !exchange->heard_length)
        error_set(err, ERROR_FAILED, "no reply to \"%s\"", sent.text);
    else if (trouble == TROUBLE_SILENCE)
        error_set(err, ERROR_FAILED, "the reply to \"%s\" never ended: \"%.60s\"", sent.text,
                  heard.text);
    else
        error_set(err, ERROR_FAILED, "%s after \"%s\": \"%.60s\"",
                  trouble == TROUBLE_SURPLUS ? "more came from the instrument than was asked for"
                                             : "garbled input",
                  sent.text, heard.text);
    error_remedy(err, "Check the instrument's power and cable. Then run `cellbench probe` to test "
                      "the connection.");
}
