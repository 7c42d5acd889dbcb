#include "tests/support/profiles.h"

#include "daemon/bench/config.h"
#include "lib/alloc.h"

static struct error err;

static struct station_config *station(const char *shipped, const char *const *edits)
{
    struct text text = edited_file(shipped, edits);
    struct station_config *config =
        station_config_from_bytes("/etc/s.ini", text.data, text.length, &err);

    text_free(&text);
    return config;
}

#define SINGLE "profiles/stations/single.ini"
#define SHARED "profiles/stations/shared.ini"

TEST(one_channel)
{
    struct station_config *config = station(SINGLE, EDITS("psu:3", "PSU : 3", "tcp:", "TCP:"));
    const struct channel_config *channel = config->channels;

    assert_int_equal(station_config_channel(config, NULL, &err), 0);
    assert_string_equal(config->devices[channel->charger.device].model, "rigol-dp832");
    assert_int_equal(channel->charger.output, 3);
    assert_near(channel->charger.can.max_voltage, 5, 0);
    assert_string_equal(config->devices[channel->chamber.device].address,
                        "tcp://oven.example:5025");
    assert_int_equal(config->devices[channel->monitor].adapter.model, ADAPTER_DS2490);
    assert_true(channel->sense_resistor_known && channel->sense_resistor == 0.025);
    assert_true(!config->notify && !channel->relay_port && config->ambient == 25);
    station_config_free(config);
}

TEST(shared_instruments_and_options)
{
    struct station_config *config = station(
        SHARED, EDITS("baud = 19200",
                      "baud = 4800\nframing = 7e2\nflow = RTS/CTS\ntimeout = 500 ms\naddress = 3",
                      "ambient", "notify = ./tell --to \"a b\" 'c'$HOME \"#1\" # why\nambient"));
    const struct instrument_options *oven = &config->devices[0].instrument;
    const char *const arguments[] = { "/etc/./tell", "--to", "a b", "c$HOME", "#1" };

    assert_true(oven->serial.baud == 4800 && oven->serial.data_bits == 7 &&
                oven->serial.parity == 'E');
    assert_true(oven->serial.stop_bits == 2 && oven->serial.flow == LINK_FLOW_RTS_CTS);
    assert_true(oven->timeout == 0.5 && oven->bus_address == 3);
    for (size_t i = 0; i < COUNT_OF(arguments); i++)
        assert_string_equal(config->notify[i], arguments[i]);
    assert_null(config->notify[COUNT_OF(arguments)]);
    assert_int_equal(config->channels[1].pack.bytes[5], 0x56);
    assert_int_equal(config->channels[1].isolation_relay, RELAY_DTR);
    assert_int_equal(config->channels[1].charger_relay, RELAY_RTS);

    assert_int_equal(station_config_channel(config, "Right", &err), 1);
    assert_int_equal(station_config_channel(config, NULL, &err), CONFIG_NONE);
    assert_input_error(&err, "--channel", "left, right");
    station_config_free(config);
}

TEST(mistakes_are_refused_by_line)
{
    static const char *const cases[][5] = {
        { SINGLE, "rigol-dp832", "rigol-dp999", "s.ini:13: model:", "" },
        { SINGLE, "model = rigol-dp832", "", "s.ini:12: [instrument psu] needs a line \"model",
          "" },
        { SINGLE, "link = /dev/usbtmc0", "", "needs a line \"link", "" },
        { SINGLE, "tcp://oven.example:5025", "oven.example:5025",
          "s.ini:6: link:", "tcp://HOST:PORT" },
        { SINGLE, "oven.example:5025", "oven.example", "not a link", "PORT" },
        { SINGLE, "/dev/usbtmc0", "COM3", "not a link", "" },
        { SINGLE, "/dev/usbtmc0", "tcp://OVEN.example:5025", "also the link of instrument oven",
          "" },
        { SINGLE, "link = usb", "link = /dev/ttyS0", "not a link to a DS2490", "usb" },
        { SINGLE, "", "[instrument w2]\nmodel = ds2490\nlink = usb:81.704634000000",
          "cannot be told from wire", "ID chip" },
        { SINGLE, "psu:3", "psu:4", "s.ini:23: charger: psu (rigol-dp832) has no such output",
          "psu:3" },
        { SINGLE, "psu:3", "psu:x", "no such output", "" },
        { SINGLE, "psu:3", "eload", "cannot be a charger", "" },
        { SINGLE, "load = eload", "load = elaod", "there is no [instrument elaod]", "\"eload\"" },
        { SINGLE, "load = eload", "", "s.ini:20: [channel 1] needs a line \"load", "" },
        { SINGLE, "monitor = wire", "monitor = psu", "not a 1-Wire adapter", "" },
        { SINGLE, "monitor = wire", "", "sense_resistor: has no meaning without a monitor", "" },
        { SINGLE, "25 mOhm", "25 MOhm", "s.ini:25: sense_resistor:", "" },
        { SINGLE, "[channel 1]", "[channel]", "needs a name", "[channel 1]" },
        { SINGLE, "[channel 1]", "[chanel 1]", "unknown section", "\"channel\"" },
        { SINGLE, "", "relay_port = /dev/ttyS1", "no relay is on this port", "dtr" },
        { SINGLE, "", "isolation_relay = dtr", "without a relay_port", "" },
        { SINGLE, "", "isolation_relay = dtr\nrelay_port = tcp://h:1", "serial port", "" },
        { SHARED, "psu:2", "psu:1", "output 1 of psu already serves channel left", "" },
        { SHARED, "load = right-load", "load = left-load", "already serves channel left", "" },
        { SHARED, "pack = 30.112233445500", "", "packs must be told apart", "pack = " },
        { SHARED, "30.112233445600", "30.112233445500", "already on channel left", "" },
        { SHARED, "30.112233445600", "28.112233445600", "not the ROM of a DS2761", "" },
        { SHARED, "A1000004", "A1000003", "relays of channel left", "" },
        { SHARED, "A1000004", "A1000001", "link of instrument oven", "" },
        { SHARED, "charger_relay = rts", "charger_relay = dtr", "same line", "" },
        { SHARED, "19200", "19000", "baud: unknown value", "19200" },
        { SHARED, "baud = 19200", "framing = 8-N-1", "not a framing", "8N1" },
        { SHARED, "23 C", "73 C", "ambient: 73 °C is above 35 °C", "" },
        { SHARED, "ambient", "notify = cat | mail\nambient", "without a shell", "script" },
        { SHARED, "ambient", "notify = tell 'me\nambient", "quote is not closed", "" },
        { SHARED, "ambient", "instruments = nowhere\nambient", "no folder /etc/nowhere", "" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (station(cases[i][0], EDITS(cases[i][1], cases[i][2])))
            fail_msg("accepted, instead of \"%s\"", cases[i][3]);
        assert_input_error(&err, cases[i][3], cases[i][4]);
    }
}

TEST(up_to_256_channels)
{
    struct text text = { 0 };

    for (int i = 1; i <= CONFIG_MAX_CHANNELS; i++)
        text_addf(&text,
                  "[channel %d]\nload = smu%d\ncharger = smu%d\n"
                  "[instrument smu%d]\nmodel = keithley-2450\nlink = tcp://lab.example:%d\n",
                  i, i, i, i, i);
    struct station_config *config = station_config_from_bytes("s", text.data, text.length, &err);
    assert_int_equal(config->channel_count, CONFIG_MAX_CHANNELS);
    assert_int_equal(config->description_count, 1);
    station_config_free(config);

    text_addf(&text, "[channel more]\n");
    assert_null(station_config_from_bytes("s", text.data, text.length, &err));
    assert_contains(err.cause, "more than 256 channels");
    text_free(&text);
}

static void assert_refused(const char *shipped, const char *const *edits, const char *cause)
{
    assert_null(station(shipped, edits));
    assert_contains(err.cause, cause);
}

TEST(meters_and_sense_leads)
{
#define DMM                                                                                        \
    "[channel 1]", "[instrument dmm]\nmodel = rigol-dm3058\nlink = /dev/usbtmc1\n[channel 1]"
#define BOTH(left, right)                                                                          \
    "[channel left]", "[channel left]\nthermometer = wire\n" left, "[channel right]",              \
        "[channel right]\nthermometer = wire\n" right
    struct station_config *config = station(
        SINGLE,
        EDITS(DMM, "", "voltmeter = dmm\nthermometer = wire\nthermometer_rom = 28.112233445500",
              "rigol-dl3000", "rigol-dl3000\nremote_sense = yes"));
    const struct channel_config *channel = config->channels;

    assert_string_equal(config->devices[channel->voltmeter.device].name, "dmm");
    assert_near(channel->voltmeter.can.read_voltage_gain, 0.00015, 1e-12);
    assert_int_equal(channel->thermometer.device, channel->monitor);
    assert_int_equal(channel->thermometer_rom.bytes[1], 0x11);
    assert_true(config->devices[channel->load.device].instrument.remote_sense);
    station_config_free(config);

    assert_refused(SINGLE, EDITS("", "voltmeter = psu"), "cannot be a voltmeter");
    assert_refused(
        SINGLE,
        EDITS(DMM, "rigol-dm3058", "keysight-34461a", "", "voltmeter = dmm\nthermometer = dmm"),
        "cannot be both");
    assert_refused(SINGLE, EDITS(DMM, "", "thermometer = dmm"), "cannot be a thermometer");
    assert_refused(SINGLE, EDITS("", "thermometer_rom = 28.112233445500"), "without a thermometer");
    assert_refused(SINGLE, EDITS("", "thermometer = wire\nthermometer_rom = 30.112233445500"),
                   "not the ROM of a DS18B20");
    assert_refused(SINGLE, EDITS("rigol-dp832", "rigol-dp832\nremote_sense = yes"),
                   "no command for remote sense");
    assert_refused(SHARED, EDITS(BOTH("thermometer_rom = 28.112233445500", "")),
                   "must be told apart");
    assert_refused(
        SHARED,
        EDITS(BOTH("thermometer_rom = 28.112233445500", "thermometer_rom = 28.112233445500")),
        "already on channel left");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_channel),
        cmocka_unit_test(meters_and_sense_leads),
        cmocka_unit_test(shared_instruments_and_options),
        cmocka_unit_test(mistakes_are_refused_by_line),
        cmocka_unit_test(up_to_256_channels),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
