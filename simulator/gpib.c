/* gpib.c - a Prologix or AR488 adapter, and the instruments on its bus. It is always the
 * controller. What comes while it reads from the bus waits its turn. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/alloc.h"
#include "simulator/gateways.h"
#include "simulator/mailbox.h"

/* Opening its port resets an Arduino, whose boot loader then hears nothing for so long. */
#define BOOT_TIME 1.6

enum { ESCAPE = 27, FIRST_ADDRESS = 5, UNTIL_TIMEOUT = -2, UNTIL_EOI = SIM_NO_TERMINATOR };
enum setting { ADDRESS, AUTO, EOI, EOS, EOT_ENABLE, EOT_CHAR, MODE, READ_TIMEOUT, SAVE, SETTINGS };

static const struct {
    const char *name;
    int least, most, initial;
} settings[SETTINGS] = {
    [ADDRESS] = { "addr", 0, 30, 1 },
    [AUTO] = { "auto", 0, 1, 1 },
    [EOI] = { "eoi", 0, 1, 1 },
    [EOS] = { "eos", 0, 3, 0 },
    [EOT_ENABLE] = { "eot_enable", 0, 1, 0 },
    [EOT_CHAR] = { "eot_char", 0, 255, 0 },
    [MODE] = { "mode", 0, 1, 1 },
    [READ_TIMEOUT] = { "read_tmo_ms", 1, 3000, 500 },
    [SAVE] = { "savecfg", 0, 1, 1 },
};

static const char *const versions[] = {
    [SIM_PROLOGIX_USB] = "Prologix GPIB-USB Controller version 6.107",
    [SIM_PROLOGIX_ETHERNET] = "Prologix GPIB-ETHERNET Controller version 01.06.06.00",
    [SIM_AR488] = "AR488 GPIB controller, ver. 0.51.29, 18/03/2024",
};

struct adapter {
    struct sim_device device;
    enum sim_gpib_kind kind;
    struct clock *clock;
    bool instant;
    double deaf_until;
    int setting[SETTINGS];
    struct sim_mailbox instruments[SIM_GPIB_MOST_INSTRUMENTS];
    int instrument_count;

    uint8_t input[1024];
    size_t input_length;
    char line[256];
    size_t line_length;
    bool escaped, is_data; /* an escape at its start keeps a line from being a command */

    struct timer read_timeout; /* runs during a read */
    int read_until;            /* a character, or one of the UNTIL_ values */
};

static void say(struct adapter *adapter, const char *text)
{
    char line[80];
    int length = snprintf(line, sizeof line, "%s\r\n", text);

    adapter->device.reply(adapter->device.carrier, line, (size_t)length, 0);
}

static void say_number(struct adapter *adapter, int number)
{
    char text[16];

    snprintf(text, sizeof text, "%d", number);
    say(adapter, text);
}

/* NULL if nothing listens at the present address. */
static struct sim_mailbox *addressed(struct adapter *adapter)
{
    int index = adapter->setting[ADDRESS] - FIRST_ADDRESS;

    if (!adapter->setting[MODE] || index < 0 || index >= adapter->instrument_count)
        return NULL;
    return sim_mailbox_open(&adapter->instruments[index]) ? &adapter->instruments[index] : NULL;
}

static void pass_reply_on(struct adapter *adapter)
{
    struct sim_mailbox *box = addressed(adapter);
    uint8_t bytes[SIM_MAILBOX_SIZE + 1];

    if (!timer_running(&adapter->read_timeout) || !box || !sim_mailbox_ready(box))
        return;

    size_t length = sim_mailbox_read(box, bytes, SIM_MAILBOX_SIZE, adapter->read_until);
    if (adapter->read_until == UNTIL_EOI || adapter->read_until == bytes[length - 1])
        timer_stop(adapter->clock, &adapter->read_timeout);
    if (!box->length && adapter->setting[EOT_ENABLE])
        bytes[length++] = (uint8_t)adapter->setting[EOT_CHAR];
    adapter->device.reply(adapter->device.carrier, bytes, length, 0);
}

static void start_read(struct adapter *adapter, int until)
{
    struct sim_mailbox *box = addressed(adapter);

    adapter->read_until = until;
    timer_start(adapter->clock, &adapter->read_timeout, adapter->setting[READ_TIMEOUT] / 1000.0);
    if (box)
        sim_mailbox_ask(box);
    pass_reply_on(adapter);
}

static void send_data(struct adapter *adapter)
{
    static const char *const endings[] = { "\r\n", "\r", "\n", "" };
    struct sim_mailbox *box = addressed(adapter);
    const char *ending = endings[adapter->setting[EOS]];
    size_t length = adapter->line_length;

    memcpy(adapter->line + length, ending, strlen(ending) + 1);
    if (box)
        sim_mailbox_write(box, (const uint8_t *)adapter->line, length + strlen(ending),
                          adapter->setting[EOI]);
    if (adapter->setting[AUTO])
        start_read(adapter, UNTIL_EOI);
}

static void restart(struct adapter *adapter)
{
    for (int i = 0; i < SETTINGS; i++)
        adapter->setting[i] = settings[i].initial;
    if (adapter->kind == SIM_AR488) {
        adapter->setting[AUTO] = adapter->setting[EOI] = 0;
        adapter->deaf_until = clock_now(adapter->clock) + (adapter->instant ? 0 : BOOT_TIME);
    }
    adapter->input_length = adapter->line_length = 0;
    adapter->escaped = adapter->is_data = false;
    timer_stop(adapter->clock, &adapter->read_timeout);
}

/* A secondary address may follow the number; the instruments ignore it. */
static bool read_number(const char *text, int least, int most, int *number)
{
    char *end;
    long value = strtol(text, &end, 10);

    if (end == text || (*end && *end != ' ') || value < least || value > most)
        return false;
    *number = (int)value;
    return true;
}

/* An AR488 takes either case. */
static bool is_word(const struct adapter *adapter, const char *word, const char *known)
{
    return (adapter->kind == SIM_AR488 ? strcasecmp(word, known) : strcmp(word, known)) == 0;
}

static bool configure(struct adapter *adapter, enum setting which, const char *argument)
{
    bool ar488 = adapter->kind == SIM_AR488;

    if (which == SAVE && ar488)
        return !*argument;
    if (!*argument) {
        say_number(adapter, adapter->setting[which]);
        return true;
    }
    return read_number(argument, settings[which].least,
                       which == READ_TIMEOUT && ar488 ? 32000 : settings[which].most,
                       &adapter->setting[which]);
}

static bool read_bus(struct adapter *adapter, const char *argument)
{
    int until = *argument ? UNTIL_EOI : UNTIL_TIMEOUT;

    if (*argument && !is_word(adapter, argument, "eoi") && !read_number(argument, 0, 255, &until))
        return false;
    start_read(adapter, until);
    return true;
}

static bool obey(struct adapter *adapter, const char *name, const char *argument)
{
    static const char *const without_effect[] = { "ifc", "llo", "loc", "trg" };
    struct sim_mailbox *box = addressed(adapter);

    for (enum setting which = 0; which < SETTINGS; which++)
        if (is_word(adapter, name, settings[which].name))
            return configure(adapter, which, argument);
    for (size_t i = 0; i < COUNT_OF(without_effect); i++)
        if (is_word(adapter, name, without_effect[i]))
            return true;
    if (is_word(adapter, name, "read"))
        return read_bus(adapter, argument);
    if (is_word(adapter, name, "ver"))
        say(adapter, versions[adapter->kind]);
    else if (is_word(adapter, name, "spoll"))
        say_number(adapter, box && box->length ? 16 : 0);
    else if (is_word(adapter, name, "rst"))
        restart(adapter);
    else if (!is_word(adapter, name, "clr"))
        return false;
    else if (box)
        sim_mailbox_clear(box);
    return true;
}

static void end_line(struct adapter *adapter)
{
    char *line = adapter->line;

    line[adapter->line_length] = '\0';
    if (!adapter->is_data && strncmp(line, "++", 2) == 0) {
        char *argument = line + strcspn(line, " ");

        if (*argument)
            *argument++ = '\0';
        if (!obey(adapter, line + 2, argument))
            say(adapter, "Unrecognized command");
    } else if (adapter->line_length) {
        send_data(adapter);
    }
    adapter->line_length = 0;
    adapter->is_data = false;
}

/* CR, LF, ESC and + reach an instrument only after an ESC. */
static void take(struct adapter *adapter, uint8_t byte)
{
    enum { ROOM_FOR_ENDING = 3 };
    bool escaped = adapter->escaped;

    adapter->escaped = !escaped && byte == ESCAPE;
    adapter->is_data |= escaped && adapter->line_length < 2;
    if (!escaped && (byte == '\r' || byte == '\n'))
        end_line(adapter);
    else if (adapter->escaped ||
             (!escaped && byte == '+' && adapter->line_length >= 2 && adapter->kind != SIM_AR488))
        return;
    else if (adapter->line_length + ROOM_FOR_ENDING < sizeof adapter->line)
        adapter->line[adapter->line_length++] = (char)byte;
}

static void go_on(void *ctx)
{
    struct adapter *adapter = ctx;

    while (adapter->input_length && !timer_running(&adapter->read_timeout)) {
        uint8_t byte = adapter->input[0];

        memmove(adapter->input, adapter->input + 1, --adapter->input_length);
        take(adapter, byte);
    }
}

static void on_ready(void *adapter)
{
    pass_reply_on(adapter);
    go_on(adapter);
}

static void receive(struct sim_device *device, const uint8_t *bytes, size_t length)
{
    struct adapter *adapter = (struct adapter *)device;

    for (size_t i = 0; i < length && clock_now(adapter->clock) >= adapter->deaf_until; i++) {
        if (adapter->input_length < sizeof adapter->input)
            adapter->input[adapter->input_length++] = bytes[i];
        go_on(adapter);
    }
}

static void connected(struct sim_device *device)
{
    struct adapter *adapter = (struct adapter *)device;

    if (adapter->kind == SIM_AR488)
        restart(adapter);
}

static bool fault(struct sim_device *device, const char *name, bool present)
{
    if (strcmp(name, "power-cycle") != 0)
        return false;
    if (present)
        restart((struct adapter *)device);
    return true;
}

static void destroy(struct sim_device *device)
{
    struct adapter *adapter = (struct adapter *)device;

    timer_stop(adapter->clock, &adapter->read_timeout);
    free(adapter);
}

struct sim_device *sim_gpib_new(enum sim_gpib_kind kind, struct clock *clock, bool instant)
{
    static const struct sim_device_ops ops = {
        .receive = receive, .connected = connected, .fault = fault, .destroy = destroy
    };
    struct adapter *adapter = alloc_array(1, sizeof *adapter);

    adapter->device.ops = &ops;
    adapter->kind = kind;
    adapter->clock = clock;
    adapter->instant = instant;
    adapter->read_timeout = (struct timer){ .fire = go_on, .ctx = adapter };
    restart(adapter);
    return &adapter->device;
}

int sim_gpib_attach(struct sim_device *device, struct sim_cable *instrument)
{
    struct adapter *adapter = (struct adapter *)device;

    if (adapter->instrument_count == SIM_GPIB_MOST_INSTRUMENTS)
        return 0;
    adapter->instruments[adapter->instrument_count] =
        (struct sim_mailbox){ .cable = instrument, .ready = on_ready, .ctx = adapter };
    return FIRST_ADDRESS + adapter->instrument_count++;
}
