#include "tests/support/profiles.h"

#include "daemon/bench/check.h"

#define NOTE "profiles/an2412.ini"
#define MONITOR "profiles/battery-monitor.ini"
#define SINGLE "profiles/stations/single.ini"
#define METER "profiles/stations/source-meter.ini"
#define NO_MONITOR "monitor = wire\nsense_resistor = 25 mOhm", ""
#define NO_PROGRAM "program = yes", "program = no"
#define ROOM_ONLY "40 C, 30 C, 20 C, 10 C, 0 C", "25 C"

static struct error err;

/* The report as text, or an empty one after a refusal. Frees the plan and the station's text. */
static struct text check_text(struct planned made, struct text station)
{
    struct station_config *config = NULL;
    struct text text = { 0 };

    if (station.data &&
        !(config = station_config_from_bytes("s.ini", station.data, station.length, &err)))
        fail_msg("%s", err.cause);
    json_t *report = check_profile(accepted(made).profile, made.plan, config, CONFIG_NONE, &err);
    char *dump = report ? json_dumps(report, 0) : NULL;
    text_addf(&text, "%s", dump ? dump : "");
    free(dump);
    json_decref(report);
    station_config_free(config);
    text_free(&station);
    planned_free(made);
    return text;
}

static struct text check(const char *profile, const char *const *profile_edits, const char *station,
                         const char *const *station_edits)
{
    return check_text(plan_edited(profile, profile_edits),
                      station ? edited_file(station, station_edits) : (struct text){ 0 });
}

static void assert_says(struct text report, const char *words)
{
    if (!report.length)
        fail_msg("refused: %s", err.cause);
    assert_contains(report.data, words);
    text_free(&report);
}

static void assert_silent_on(struct text report, const char *words)
{
    assert_true(report.length && !strstr(report.data, words));
    text_free(&report);
}

static void assert_refuses(struct text report, const char *cause, const char *remedy)
{
    if (report.length)
        fail_msg("accepted, instead of \"%s\"", cause);
    assert_input_error(&err, cause, remedy);
    text_free(&report);
}

TEST(the_plan_in_words)
{
    assert_says(check(NOTE, NULL, NULL, NULL), "\"phase\": \"break-in\", \"times\": 20");
    assert_says(check(NOTE, NULL, NULL, NULL), "step down to 2.7 V at 200 mA, 100 mA, 50 mA, 20 "
                                               "mA, 10 mA, 5 mA, 3 mA, after rests of 10 s");
    assert_says(check("profiles/ocv.ini", NULL, NULL, NULL),
                "up to 58 times: discharge at 190 mA until 19 mAh or until 3 V; rest for 1 h");
    assert_says(check(MONITOR, NULL, NULL, NULL), "\"duration_s\": null, \"warnings\": []");
    assert_says(check(MONITOR, EDITS("# duration", "duration"), NULL, NULL),
                "\"duration_s\": 15552000");
}

TEST(what_the_layout_cannot_hold)
{
    assert_says(check(NOTE, EDITS("950 mAh", "1.8 Ah"), NULL, NULL), "\"warnings\": []");
    assert_refuses(check(NOTE, EDITS(", 10 C", ""), NULL, NULL),
                   "p.ini:28: temperatures:", "program = no");
    assert_says(check(NOTE, EDITS(", 10 C", "", NO_PROGRAM), NULL, NULL), "\"warnings\": []");
    assert_refuses(check(NOTE, EDITS("900 mA", "C/5"), NULL, NULL),
                   "p.ini:12: current: a charge will take", "linux");
    assert_says(check(NOTE, EDITS("900 mA", "260 mA"), NULL, NULL), "a slower cell cannot be");
    assert_says(check(NOTE, EDITS("900 mA", "C/5", "", "layout = linux"), NULL, NULL),
                "\"warnings\": []");
    assert_refuses(check(NOTE, EDITS("", "break_point = 300 mAh"), NULL, NULL),
                   "p.ini:32: break_point:", "");
    assert_refuses(check(NOTE, EDITS("950 mAh", "3 Ah", "", "layout = linux"), NULL, NULL),
                   "130 to 2550", "");
    assert_refuses(check(NOTE, EDITS("", "layout = linux"), SINGLE, EDITS("25 mOhm", "20 mOhm")),
                   "assumes", "");
    assert_refuses(check(NOTE, EDITS("900 mA", "400 mA"), SINGLE, EDITS("25 mOhm", "100 mOhm")),
                   "63.75", "");
}

TEST(what_the_channel_lacks)
{
    assert_refuses(check(NOTE, NULL, SINGLE, EDITS("charger = psu:3", "")),
                   "p.ini:12: current: the profile charges", "");
    assert_refuses(check(NOTE, NULL, SINGLE, EDITS("chamber = oven", "")),
                   "p.ini:28: temperatures: 40 °C needs a chamber", "manual");
    assert_refuses(check(NOTE, NULL, SINGLE, EDITS(NO_MONITOR)),
                   "p.ini:31: program: channel 1 has no monitor", "program = no");
    assert_says(check(NOTE, EDITS(NO_PROGRAM), SINGLE, EDITS(NO_MONITOR)),
                "only the chamber's air");
    assert_says(check(NOTE, EDITS(NO_PROGRAM, ROOM_ONLY), METER, NULL),
                "nothing measures the cell's temperature");
    assert_silent_on(check(NOTE, NULL, SINGLE, NULL), "nothing measures");
}

TEST(ranges_and_accuracy)
{
    assert_refuses(check(NOTE, EDITS("950 mAh", "2 Ah", "900 mA", "1.2 A", NO_PROGRAM, ROOM_ONLY),
                         METER, NULL),
                   "p.ini:12: current: 1.2 A is more than the 1.05 A", "");
    assert_refuses(check(MONITOR, NULL, SINGLE, NULL),
                   "load: channel 1's rigol-dl3000 cannot set a current as small as 3 µA",
                   "source meter");
    assert_silent_on(check(MONITOR, NULL, METER, NULL), "cannot");
    assert_refuses(check(NOTE, EDITS("= 3 mA", "= 2.5 mA"), SINGLE, NULL),
                   "p.ini:20: standby_current:", "steps");
    assert_says(check(NOTE, NULL, SINGLE, NULL), "\"warnings\": []");
    assert_says(check(NOTE, EDITS(NO_PROGRAM), SINGLE, EDITS(NO_MONITOR)),
                "the load (rigol-dl3000) is too coarse for 3 mA, and may be 3.00");
    assert_says(check(NOTE, EDITS(NO_PROGRAM, "70 mA", "40 mA"), SINGLE, EDITS(NO_MONITOR)),
                "the charger (rigol-dp832) is too coarse for 40 mA");
    assert_refuses(check(NOTE, EDITS("950 mAh", "9 Ah", "900 mA", "6.5 A", NO_PROGRAM, ROOM_ONLY),
                         METER, EDITS("2450", "2460")),
                   "6.5 A is more than the 5.25 A", "");
}

TEST(instruments_too_coarse_for_a_bare_cell)
{
#define TINY                                                                                       \
    "950 mAh", "40 mAh", "900 mA", "40 mA", "70 mA", "4 mA", "350 mA", "40 mA", NO_PROGRAM,        \
        ROOM_ONLY
    assert_refuses(check(NOTE, EDITS(TINY), SINGLE, EDITS(NO_MONITOR)),
                   "rigol-dl3000 reads its current only to ±30 mA, which is too coarse to control "
                   "a cell of 40 mAh",
                   "source meter");
    assert_refuses(check(NOTE, EDITS(NO_PROGRAM, "350 mA", "25 mA"), SINGLE, EDITS(NO_MONITOR)),
                   "to see a current of 25 mA", "");
    assert_refuses(
        check(NOTE, EDITS(NO_PROGRAM, "70 mA", "5 mA"), SINGLE, EDITS(NO_MONITOR)),
        "rigol-dp832 reads its current only to ±5 mA, which is too coarse to end a charge at 5 mA",
        "");
    assert_silent_on(check(NOTE, EDITS(TINY), SINGLE, NULL), "coarse");
    assert_silent_on(check(NOTE, EDITS(TINY), METER, NULL), "coarse");
}

TEST(meters_on_a_bare_cell)
{
#define METERS                                                                                     \
    "", "voltmeter = dmm\nthermometer = wire\n[instrument dmm]\nmodel = keysight-34461a\nlink = "  \
        "/dev/usbtmc1\n[instrument wire]\nmodel = ds2490\nlink = usb"
    assert_says(check(NOTE, EDITS(NO_PROGRAM, ROOM_ONLY), METER, EDITS(METERS)),
                "\"warnings\": []");
}

TEST(what_happens_if_the_computer_dies)
{
    struct text bare = check(NOTE, EDITS(NO_PROGRAM, ROOM_ONLY), METER, NULL);

    assert_says(bare, "\"If the computer dies, the load stops just below the end voltage, and the "
                      "charger holds the cell at 4.2 V until someone switches it off.\"");
    assert_says(check(NOTE, NULL, NULL, NULL), "\"if_computer_dies\": null");
    assert_says(check(NOTE, NULL, SINGLE, NULL),
                "Von Latch on, which the preflight tests, it drains the cell until the pack's "
                "protector opens at 2.6 V");
    assert_says(
        check(NOTE, EDITS(NO_PROGRAM), SINGLE, EDITS(NO_MONITOR, "rigol-dl3000", "korad-kel103")),
        "the load drains the cell flat");
    assert_says(check(NOTE, NULL, "profiles/stations/shared.ini", NULL),
                "the isolation relay cuts the cell off; if it only hangs");
    assert_says(check(MONITOR, NULL, METER, NULL), "dies, the load drains the cell flat.");
    assert_says(check(NOTE, NULL, SINGLE, NULL), "until its timer ends the charge, within ");
    assert_says(check(NOTE, EDITS(NO_PROGRAM, "900 mA", "30 mA", "70 mA", "10 mA"), SINGLE, NULL),
                "until someone switches it off");
}

TEST(a_charger_that_leaks_needs_a_relay)
{
#define BLEEDER "rigol-dp832", "keysight-e3631a", "psu:3", "psu", "/dev/usbtmc0", "/dev/ttyS1"
    assert_says(check(NOTE, NULL, SINGLE, EDITS(BLEEDER)), "draws about 10.8 mA");
    assert_silent_on(check(NOTE, NULL, SINGLE,
                           EDITS(BLEEDER, "", "relay_port = /dev/ttyS2\ncharger_relay = rts")),
                     "draws");
}

TEST(the_packs_protector_and_counter)
{
#define HIGH(volts) "4.2 V", volts, "", "[limits]\nmax_voltage = 4.4 V"
    assert_refuses(check(NOTE, EDITS("2.7 V", "2.5 V"), SINGLE, NULL),
                   "p.ini:21: standby_empty: discharging to 2.5 V", "2.7 V");
    assert_says(check(NOTE, EDITS("2.7 V", "2.65 V"), SINGLE, NULL), "2.65 V may trip");
    assert_refuses(check(NOTE, EDITS(HIGH("4.35 V")), SINGLE, NULL),
                   "p.ini:13: voltage: charging to 4.35 V", "");
    assert_says(check(NOTE, EDITS(HIGH("4.3 V")), SINGLE, NULL), "DS2761A");
    assert_refuses(check(NOTE, NULL, SINGLE, EDITS("25 mOhm", "60 mOhm")), "900 mA would trip",
                   "sense_resistor");
    assert_refuses(
        check(NOTE, EDITS("950 mAh", "9 Ah", "900 mA", "1.5 A", "4.2 V", "3.85 V", "70 mA", "1 A"),
              SINGLE, NULL),
        "capacity: the ACR of channel 1's pack counts only to 8192 mAh", "");
    assert_silent_on(check(NOTE, NULL, SINGLE, NULL), "may trip");
}

static struct text packs_on_one_bus(int count)
{
    struct text text = { 0 };

    text_addf(&text, "[instrument wire]\nmodel = ds2480b\nlink = /dev/ttyS0\n");
    for (int i = 1; i <= count; i++)
        text_addf(&text,
                  "[instrument m%d]\nmodel = keithley-2450\nlink = tcp://lab.example:%d\n"
                  "[channel %d]\nload = m%d\ncharger = m%d\nmonitor = wire\npack = 30.%012d\n",
                  i, i, i, i, i, i);
    return text;
}

TEST(a_link_too_slow_for_its_channels)
{
    const char *profile = "profiles/capacity-check.ini";

    assert_silent_on(check_text(plan_edited(profile, NULL), packs_on_one_bus(8)), "slow");
    assert_says(check_text(plan_edited(profile, NULL), packs_on_one_bus(16)),
                "too slow to read its 16 channels");
    assert_refuses(check_text(plan_edited(profile, NULL), packs_on_one_bus(32)),
                   "s.ini:1: the link to wire is too slow for 32 channels", "more adapters");
    assert_refuses(check(profile, NULL, "profiles/stations/shared.ini",
                         EDITS("tcp://psu.example:5025", "/dev/ttyS0\nbaud = 300")),
                   "the link to psu is too slow for 2 channels", "baud");
}

TEST(a_warning_for_some_channels_names_them)
{
    assert_says(
        check(NOTE, EDITS(NO_PROGRAM), "profiles/stations/shared.ini",
              EDITS("monitor = wire\npack = 30.112233445600\nsense_resistor = 25 mOhm", "")),
        "\"channel right: nothing measures");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_plan_in_words),
        cmocka_unit_test(what_the_layout_cannot_hold),
        cmocka_unit_test(what_the_channel_lacks),
        cmocka_unit_test(ranges_and_accuracy),
        cmocka_unit_test(instruments_too_coarse_for_a_bare_cell),
        cmocka_unit_test(meters_on_a_bare_cell),
        cmocka_unit_test(what_happens_if_the_computer_dies),
        cmocka_unit_test(a_charger_that_leaks_needs_a_relay),
        cmocka_unit_test(the_packs_protector_and_counter),
        cmocka_unit_test(a_link_too_slow_for_its_channels),
        cmocka_unit_test(a_warning_for_some_channels_names_them),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
