/* The 1-Wire drivers against scripts made from the data sheets, with no simulator involved. */
#include "drivers/link/transcript.h"
#include "lib/alloc.h"
#include "tests/drivers/onewire/wired.h"
#include "tests/support/scratch.h"

#define PACK "30 11 22 33 44 55 00 E4"
#define ONES_8 " FF FF FF FF FF FF FF FF"
#define READ_26 " 69 00" ONES_8 ONES_8 ONES_8 " FF FF"
/* 3.69904 V, -0.5 A, 1 Ah and 25.125 C, as OWFS decodes these registers. */
#define REGISTERS                                                                                  \
    " 69 00 43 00 AA AA AA AA AA 00 C0 AA AA AA 5E C0 E7 00 0F A0 AA AA AA AA AA AA 19 20"

#define STATUS(flags, unsent, unread, results)                                                     \
    "0 u > interrupt ep81 size=32\n0 u < done 00 00 20 40 05 04 04 00 " flags " 00 00 00 " unsent  \
    " " unread " 00 00" results "\n"
#define OUT(action) "0 u > " action "\n0 u < done\n"
#define IN(size, bytes) "0 u > bulk ep83 size=" size "\n0 u < done " bytes "\n"

/* clang-format off */
#define DS2490_PREPARATION \
    OUT("control 40 00 0000 0000") OUT("control 40 02 0000 0000") \
    OUT("control 40 02 0001 0000") OUT("control 40 02 0002 0000") \
    OUT("clear-halt ep81") OUT("clear-halt ep02") OUT("clear-halt ep83")
#define DS2490_OPENING \
    "0 u = usb\n0 u > open 04fa:2490 number=0 configuration=1 interface=0 setting=3\n" \
    "0 u < opened\n" DS2490_PREPARATION \
    OUT("control 40 01 0443 0000") STATUS("20", "00", "00", " A5 00 A5") \
    OUT("bulk ep02 81 00 00 00 00 00 00 00") OUT("control 40 01 48FD 01F0") \
    STATUS("20", "00", "08", "") IN("8", "81 70 46 34 00 00 00 01")
#define DS2490_READ OUT("bulk ep02 55 " PACK READ_26) OUT("control 40 01 0175 0025")
#define DS2490_ANSWER(bytes) DS2490_READ STATUS("20", "00", "25", "") IN("37", bytes)
#define THRICE(text) text text text

#define DS2480B_OPENING(reply) \
    "0 s = link \"/dev/ttyS9\" 9600 8N1\n0 s > open\n0 s < opened\n" \
    "0 s > break on\n0 s > break off\n0 s > send C1\n" \
    "0 s > ask E3 A5 17 45 5B 0F 91\n0 s < received " reply "\n"
/* clang-format on */

struct outcome {
    struct call call;
    char identity[32];
};

static const struct outcome *run_script(const char *pack, enum monitor_op op, const char *script)
{
    static struct outcome outcome;
    bool usb = script[2] == 'u';
    struct onewire_options options = { "wire", usb ? ADAPTER_DS2490 : ADAPTER_DS2480B,
                                       usb ? "usb" : "/dev/ttyS9" };
    struct monitor_request request = { .op = op };
    struct scratch scratch;
    struct clock clock;
    struct error err;
    char text[8192];

    scratch_open(&scratch);
    clock_init(&clock);
    snprintf(text, sizeof text, "cellbench transcript 2\n%s0 %c > close\n", script, script[2]);
    assert_true(rom_parse(pack, &request.rom));

    struct ports *replay = replay_new(scratch_file(&scratch, "script", text), &clock, &err);
    struct onewire_bus *bus = onewire_bus_new(&options, replay, &clock);
    struct monitor *monitor = monitor_new(&ds2761_family, bus, 0.025);
    call_start(&outcome.call, &clock, monitor, &request);
    call_wait(&outcome.call);
    snprintf(outcome.identity, sizeof outcome.identity, "%s", onewire_bus_identity(bus));
    monitor_free(monitor);
    onewire_bus_free(bus);
    if (!replay_matched(replay, &err))
        fail_msg("%s", err.cause);
    replay_free(replay);
    clock_destroy(&clock);
    scratch_close(&scratch);
    return &outcome;
}

static const struct outcome *read_by(const char *script)
{
    return run_script("30.112233445500", MONITOR_READ, script);
}

static void assert_worked_example(const struct outcome *outcome)
{
    const struct monitor_reading *reading = &outcome->call.request.reading;

    assert_int_equal(outcome->call.status, MONITOR_OK);
    assert_near(reading->voltage, 3.69904, 1e-9);
    assert_near(reading->current, -0.5, 1e-9);
    assert_near(reading->acr, 1, 1e-9);
    assert_near(reading->temperature, 25.125, 0);
    assert_int_equal(reading->protection, DS2761_UV | DS2761_CE | DS2761_DE);
}

TEST(crcs_and_names_of_known_roms)
{
    static const char *const bad[] = { "",
                                       "30",
                                       "30.1122334455",
                                       "30.11223344550000",
                                       "30-112233445500",
                                       "3g.112233445500",
                                       "00.000000000000" };
    char text[ROM_TEXT_SIZE];
    struct rom rom;

    assert_int_equal(onewire_crc8((const uint8_t *)"123456789", 9), 0xA1);
    assert_int_equal(onewire_crc8((const uint8_t[]){ 2, 0x1C, 0xB8, 1, 0, 0, 0 }, 7), 0xA2);
    assert_true(rom_parse("81.704634000000", &rom));
    assert_memory_equal(rom.bytes, "\x81\x70\x46\x34\0\0\0\x01", 8);
    assert_true(rom_parse("30.aabbccddeeff", &rom));
    rom_format(&rom, text);
    assert_string_equal(text, "30.AABBCCDDEEFF");
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_false(rom_parse(bad[i], &rom));
}

TEST(ds2490_waits_out_a_stale_and_a_busy_status)
{
    const struct outcome *outcome = read_by(
        DS2490_OPENING DS2490_READ STATUS("20", "25", "00", " A5") STATUS("00", "05", "20", "")
            STATUS("20", "00", "25", "") IN("37", "55 " PACK REGISTERS));

    assert_worked_example(outcome);
    assert_string_equal(outcome->identity, "DS2490 81.704634000000");
}

TEST(ds2490_is_reset_when_a_command_leaves_bytes_behind)
{
    assert_worked_example(read_by(DS2490_OPENING DS2490_READ STATUS("20", "25", "00", " 01")
                                      DS2490_PREPARATION DS2490_ANSWER("55 " PACK REGISTERS)));
}

TEST(ds2490_is_given_up_after_dropping_a_command)
{
    const struct outcome *outcome =
        read_by(DS2490_OPENING DS2490_READ STATUS("A0", "25", "00", ""));

    assert_int_equal(outcome->call.status, MONITOR_UNREACHABLE);
}

TEST(all_ones_are_an_absent_pack_and_all_zeros_a_short)
{
#define ZEROS_9 "00 00 00 00 00 00 00 00 00 "
    const struct outcome *outcome =
        read_by(DS2490_OPENING THRICE(DS2490_ANSWER("55 " PACK READ_26)));

    assert_int_equal(outcome->call.status, MONITOR_ABSENT);
    outcome = read_by(DS2490_OPENING THRICE(DS2490_ANSWER(THRICE(ZEROS_9) ZEROS_9 "00")));
    assert_int_equal(outcome->call.status, MONITOR_UNREACHABLE);
    assert_contains(outcome->call.err.cause, "shorted");
}

TEST(a_wrong_echo_discards_the_reading)
{
    const struct outcome *outcome =
        read_by(DS2490_OPENING THRICE(DS2490_ANSWER("54 " PACK REGISTERS)));

    assert_int_equal(outcome->call.status, MONITOR_UNREACHABLE);
    assert_contains(outcome->call.err.cause, "garbles");
}

TEST(ds2480b_may_or_may_not_answer_the_timing_byte)
{
#define DS2480B_READ(presence)                                                                     \
    "0 s > ask C5 E1 55\n0 s < received " presence "\n0 s < received 55\n"                         \
    "0 s > ask " PACK READ_26 "\n0 s < received " PACK REGISTERS "\n"
    assert_worked_example(read_by(DS2480B_OPENING("16 44 5A 00 93") DS2480B_READ("CD")));
    assert_worked_example(read_by(DS2480B_OPENING("CD 16 44 5A 00 93") DS2480B_READ("ED")));
}

TEST(ds2480b_needs_no_break)
{
    assert_worked_example(read_by(
        "0 s = link \"/dev/ttyS9\" 9600 8N1\n0 s > open\n0 s < opened\n"
        "0 s > break on\n0 s < refused \"no\" \"\"\n0 s > break off\n0 s < refused \"no\" \"\"\n"
        "0 s > send C1\n0 s < received C1\n0 s > ask E3 A5 17 45 5B 0F 91\n0 s < received 16 44 5A "
        "00 93\n" DS2480B_READ("CD")));
}

TEST(sleep_is_told_from_open_fets_and_from_over_current)
{
    static const struct {
        const char *protection, *voltage;
        bool asleep;
    } cases[] = {
        { "0F", "5E C0", true },  { "0F", "00 00", true },  { "0C", "00 00", true },
        { "4F", "42 00", true },  { "0C", "5E C0", false }, { "03", "5E C0", false },
        { "17", "5E C0", false }, { "2F", "5E C0", false }, { "8B", "6E 00", false },
        { "9F", "6E 00", false }, { "43", "5E C0", false }, { "07", "5E C0", true },
    };
    char script[2048];

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        snprintf(script, sizeof script,
                 DS2490_OPENING DS2490_ANSWER("55 " PACK
                                              " 69 00 %s 00 AA AA AA AA AA 00 C0 AA AA AA %s "
                                              "00 00 00 00 AA AA AA AA AA AA 00 00"),
                 cases[i].protection, cases[i].voltage);

        const struct outcome *outcome = read_by(script);
        assert_int_equal(outcome->call.status, MONITOR_OK);
        assert_int_equal(outcome->call.request.reading.asleep, cases[i].asleep);
    }
}

TEST(ds2480b_gets_e3_twice_and_answers_it_once)
{
    assert_worked_example(run_script(
        "30.E32233445500", MONITOR_READ,
        DS2480B_OPENING("16 44 5A 00 93") "0 s > ask C5 E1 55\n0 s < received CD 55\n"
                                          "0 s > ask 30 E3 E3 22 33 44 55 00 F8" READ_26 "\n"
                                          "0 s < received 30 E3 22 33 44 55 00 F8" REGISTERS "\n"));
}

/* 0x54 is how it answers 0x55 as a command. The 0xFF bytes would then be 12 V pulses. */
TEST(ds2480b_in_command_mode_is_sent_no_data)
{
    const struct outcome *outcome =
        read_by(DS2480B_OPENING("16 44 5A 00 93") "0 s > ask C5 E1 55\n0 s < received CD 54\n");

    assert_int_equal(outcome->call.status, MONITOR_UNREACHABLE);
    assert_contains(outcome->call.err.cause, "out of step");
}

TEST(ds2480b_search_spreads_each_rom_bit_over_two)
{
#define DS2480B_SEARCH                                                                             \
    "0 s > ask C5 E1 F0\n0 s < received CD F0\n"                                                   \
    "0 s > ask E3 B5 E1 00 0A 00 00 00 00 00 00 00 00 00 00 00 00 00 00 E3 A5\n"                   \
    "0 s < received 00 0A 02 02 08 08 0A 0A 20 20 22 22 00 00 20 A8\n"
    const struct outcome *outcome =
        run_script("30.112233445500", MONITOR_FIND,
                   DS2480B_OPENING("16 44 5A 00 93") DS2480B_SEARCH DS2480B_SEARCH);

    assert_int_equal(outcome->call.request.found_count, 1);
    assert_memory_equal(outcome->call.request.found[0].bytes, "\x30\x11\x22\x33\x44\x55\x00\xE4",
                        8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(crcs_and_names_of_known_roms),
        cmocka_unit_test(ds2490_waits_out_a_stale_and_a_busy_status),
        cmocka_unit_test(ds2490_is_reset_when_a_command_leaves_bytes_behind),
        cmocka_unit_test(ds2490_is_given_up_after_dropping_a_command),
        cmocka_unit_test(all_ones_are_an_absent_pack_and_all_zeros_a_short),
        cmocka_unit_test(a_wrong_echo_discards_the_reading),
        cmocka_unit_test(ds2480b_may_or_may_not_answer_the_timing_byte),
        cmocka_unit_test(ds2480b_needs_no_break),
        cmocka_unit_test(sleep_is_told_from_open_fets_and_from_over_current),
        cmocka_unit_test(ds2480b_gets_e3_twice_and_answers_it_once),
        cmocka_unit_test(ds2480b_in_command_mode_is_sent_no_data),
        cmocka_unit_test(ds2480b_search_spreads_each_rom_bit_over_two),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
