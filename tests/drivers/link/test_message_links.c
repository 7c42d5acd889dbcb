/* VXI-11 and GPIB against scripts made from their documents, with no simulator involved. */
#include "tests/support/scratch.h"

#include "drivers/link/gpib_link.h"
#include "drivers/link/transcript.h"
#include "drivers/link/vxi11_link.h"
#include "lib/alloc.h"
#include "lib/text.h"

struct user {
    struct link *link;
    bool opened, lost;
    char received[64];
    struct error err;
};

struct script {
    struct scratch scratch;
    struct clock clock;
    struct ports *replay;
    struct gpib_bus *buses;
    struct user users[2];
    size_t count;
};

static void on_opened(void *ctx)
{
    ((struct user *)ctx)->opened = true;
}

static void on_received(void *ctx, const uint8_t *bytes, size_t length)
{
    strncat(((struct user *)ctx)->received, (const char *)bytes, length);
}

static void on_lost(void *ctx, const struct error *err)
{
    ((struct user *)ctx)->lost = true;
    ((struct user *)ctx)->err = *err;
}

static struct link *connect_to_script(void *replay, const char *socket, const char *device)
{
    (void)device;
    return ((struct ports *)replay)->new_link(replay, socket, NULL);
}

static void begin(struct script *script, const char *opening, const char *rest)
{
    struct text text = { 0 };
    struct error err;

    *script = (struct script){ 0 };
    scratch_open(&script->scratch);
    clock_init(&script->clock);
    text_addf(&text, "cellbench transcript 2\n%s%s", opening, rest);
    script->replay =
        replay_new(scratch_file(&script->scratch, "script", text.data), &script->clock, &err);
    if (!script->replay)
        fail_msg("%s", err.cause);
    text_free(&text);
}

static struct user *open_user(struct script *script, const char *text)
{
    static const struct link_events events = { on_opened, on_received, on_lost };
    struct user *user = &script->users[script->count++];
    struct link_address address;

    assert_true(link_address_parse(text, &address, &user->err));
    user->link =
        address.transport == TRANSPORT_GPIB
            ? gpib_link_new(&script->buses, &address, script->replay, &script->clock)
            : vxi11_link_new(text, &address, &script->clock, connect_to_script, script->replay);
    user->link->events = &events;
    user->link->ctx = user;
    user->link->ops->open(user->link);
    assert_false(user->opened);
    clock_advance(&script->clock, 1);
    return user;
}

static void say(struct user *user, const char *message)
{
    user->link->ops->send(user->link, message, strlen(message), strchr(message, '?'));
}

static void end(struct script *script)
{
    struct error err;

    for (size_t i = 0; i < script->count; i++)
        script->users[i].link->ops->destroy(script->users[i].link);
    if (!replay_matched(script->replay, &err))
        fail_msg("%s", err.cause);
    replay_free(script->replay);
    assert_null(script->buses);
    assert_int_equal(script->clock.count, 0);
    clock_destroy(&script->clock);
    scratch_close(&script->scratch);
}

/* clang-format off */
#define W(low) " 00 00 00 " low
#define NONE W("00")
#define CALL(size, id, procedure) \
    "0 c > ask 80 00 00 " size W(id) NONE W("02") " 00 06 07 AF" W("01") W(procedure) NONE NONE NONE NONE
#define REPLY(name, size, id) "\n0 " name " < received 80 00 00 " size W(id) W("01") NONE NONE NONE NONE
#define GET_PORT \
    "0 p = link \"tcp://load:111\"\n0 p > open\n0 p < opened\n" \
    "0 p > ask 80 00 00 38" W("01") NONE W("02") " 00 01 86 A0" W("02") W("03") NONE NONE NONE NONE \
    " 00 06 07 AF" W("01") W("06") NONE
/* Link 7, which takes four bytes at a time. */
#define CREATE_LINK(code) \
    GET_PORT REPLY("p", "1C", "01") " 00 00 02 6A\n0 p > close\n" \
    "0 c = link \"tcp://load:618\"\n0 c > open\n0 c < opened\n" \
    CALL("40", "02", "0A") NONE NONE NONE W("05") " 69 6E 73 74 30 00 00 00" \
    REPLY("c", "28", "02") W(code) W("07") NONE W("04") "\n"
#define WRITE(id, flags, length, bytes) \
    CALL("40", id, "0B") W("07") " 00 00 0F A0" NONE W(flags) W(length) bytes \
    REPLY("c", "20", id) NONE W(length) "\n"
#define READ(id) CALL("40", id, "0C") W("07") " 00 00 10 00 00 00 03 E8" NONE NONE NONE
#define TIMED_OUT(id) READ(id) REPLY("c", "24", id) W("0F") NONE NONE "\n"
#define DESTROY(id) CALL("2C", id, "17") W("07") "\n0 c > close\n"
#define ASK_V WRITE("03", "08", "03", " 56 3F 0A 00")

#define VERSION "0 a < received \"AR488 GPIB controller\\r\\n\"\n"
#define ACKNOWLEDGE "0 a > send \"++ver\\n\"\n" VERSION
#define SET(setting) "0 a > send \"++" setting "\\n\"\n" ACKNOWLEDGE
/* It is deaf at first, and then has something left over from another program. */
#define AR488 \
    "0 a = link \"/dev/ttyACM9\" 115200 8N1\n0 a > open\n0 a < opened\n0 a > send \"++ver\\n\"\n" \
    "0 a > send \"++ver\\n\"\n0 a < received \"4.1\\n\"\n" ACKNOWLEDGE ACKNOWLEDGE \
    SET("mode 1") SET("auto 0") SET("eoi 1") SET("eos 3") SET("eot_enable 1") SET("eot_char 4") \
    SET("read_tmo_ms 200") "0 a > send \"++read_tmo_ms\\n\"\n0 a < received \"200\\r\\n\"\n"
#define ASK(address) "0 a > ask \"++addr " address "\\nV?\\x1B\\n\\n++read eoi\\n\"\n"
/* clang-format on */

TEST(vxi11_splits_a_write_and_waits_for_a_slow_reply_in_parts)
{
    struct script script;

    begin(&script, CREATE_LINK("00"),
          WRITE("03", "00", "04", " 2A 49 44 4E") WRITE("04", "08", "02", " 3F 0A 00 00")
              TIMED_OUT("05") READ("06") REPLY("c", "28", "06") NONE W("01")
                  W("02") " 44 4C 00 00\n"
          /* In two fragments, and with END but no line feed. */
          READ("07") "\n0 c < received 00 00 00 04" W("07") " 80 00\n0 c < received 00 24" W("01")
              NONE NONE NONE NONE NONE W("04") W("01") " 33 00 00 00\n" DESTROY("08"));

    struct user *user = open_user(&script, "TCPIP::load::INSTR");
    assert_true(user->opened);
    say(user, "*IDN?\n");
    clock_advance(&script.clock, 1);
    assert_string_equal(user->received, "DL3\n");
    end(&script);
}

TEST(vxi11_lets_a_command_past_a_dead_query)
{
    struct script script;

    begin(&script, CREATE_LINK("00"),
          ASK_V TIMED_OUT("04") WRITE("05", "08", "04", " 4F 46 46 0A") DESTROY("06"));

    struct user *user = open_user(&script, "TCPIP::load::INSTR");
    say(user, "V?\n");
    say(user, "OFF\n");
    clock_advance(&script.clock, 10);
    assert_false(user->lost);
    end(&script);
}

TEST(vxi11_names_what_went_wrong)
{
    static const char *const cases[][2] = {
        { GET_PORT REPLY("p", "1C", "01") NONE "\n0 p > close\n", "does not offer VXI-11" },
        { GET_PORT "\n0 p < received \"HTTP/1.1 400\"\n0 p > close\n", "is not VXI-11" },
        { GET_PORT "\n0 p > close\n", "does not answer" },
        { CREATE_LINK("0B") "0 c > close\n", "in use by another program" },
        { CREATE_LINK("03") "0 c > close\n", "has no device of that name" },
        { CREATE_LINK("00") ASK_V READ("04") REPLY("c", "24", "03") NONE W("04") NONE
          "\n"
          "0 c > close\n",
          "is not VXI-11" },
        { CREATE_LINK("00") ASK_V READ("04") REPLY("c", "24", "04") NONE W("04")
              W("FF") "\n" DESTROY("05"),
          "is not VXI-11" },
    };
    struct script script;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        begin(&script, cases[i][0], "");

        struct user *user = open_user(&script, "TCPIP::load::INSTR");
        say(user, "V?\n");
        clock_advance(&script.clock, 10);
        assert_contains(user->err.cause, cases[i][1]);
        assert_string_equal(user->received, "");
        end(&script);
    }
}

TEST(gpib_gives_each_reply_to_its_own_instrument_however_late)
{
    struct script script;

    begin(&script, AR488,
          ASK("5") "0 a > send \"++ver\\n\"\n0 a < received \"late\\n\\x04\"\n" VERSION ASK(
              "6 98") "0 a < received \"+4.2\\x04\"\n"
                      "0 a > ask \"I \\x1B+1\\x1B\\r\\x1B\\n\\n++ver\\n\"\n" VERSION
                      "0 a > close\n");

    struct user *one = open_user(&script, "GPIB::5::INSTR via /dev/ttyACM9");
    struct user *other = open_user(&script, "GPIB::6::2::INSTR via /dev/ttyACM9");
    assert_true(one->opened && other->opened);
    say(one, "V?\n");
    say(other, "V?\n");
    say(other, "I +1\r\n");
    clock_advance(&script.clock, 10);
    assert_string_equal(one->received, "late\n");
    assert_string_equal(other->received, "+4.2\n");
    end(&script);
}

TEST(gpib_serves_others_while_one_is_slow_and_loses_all_with_the_adapter)
{
    struct script script;

    begin(&script, AR488,
          ASK("5") ACKNOWLEDGE ASK(
              "6") "0 a < received \"6\\n\\x04\"\n"
                   "0 a > ask \"++addr 5\\n++read eoi\\n\"\n0 a < received \"5\\n\\x04\"\n"
                   "0 a > ask \"OFF\\n++ver\\n\"\n0 a > close\n");

    struct user *slow = open_user(&script, "GPIB::5::INSTR via /dev/ttyACM9");
    struct user *quick = open_user(&script, "GPIB::6::INSTR via /dev/ttyACM9");
    say(slow, "V?\n");
    say(quick, "V?\n");
    clock_advance(&script.clock, 0.3);
    assert_string_equal(quick->received, "6\n");
    assert_string_equal(slow->received, "5\n");
    say(slow, "OFF");
    clock_advance(&script.clock, 10);
    assert_true(slow->lost);
    assert_contains(quick->err.cause, "the GPIB adapter on /dev/ttyACM9 does not answer");
    end(&script);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vxi11_splits_a_write_and_waits_for_a_slow_reply_in_parts),
        cmocka_unit_test(vxi11_lets_a_command_past_a_dead_query),
        cmocka_unit_test(vxi11_names_what_went_wrong),
        cmocka_unit_test(gpib_gives_each_reply_to_its_own_instrument_however_late),
        cmocka_unit_test(gpib_serves_others_while_one_is_slow_and_loses_all_with_the_adapter),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
