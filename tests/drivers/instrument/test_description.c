#include "drivers/instrument/description.h"
#include "lib/alloc.h"
#include "lib/text.h"
#include "tests/support/scratch.h"

static const char *const supply[] = {
    "[instrument]",           "identity = ACME,PS100,*",  "[charger]",
    "max_current = 2 A",      "set = VOLT {voltage:3}",   "set = VOLT? -> {voltage}",
    "set = CURR {current:2}", "set = CURR? -> {current}", "switch_on = OUTP ON",
    "switch_off = OUTP OFF",  "state = OUTP? -> {on}",    "measure = MEAS? -> {voltage},{current}",
};

/* The supply, with one of its lines, counted from 1, replaced. */
static struct description *supply_with(size_t line, const char *replacement, struct error *err)
{
    struct text text = { 0 };

    for (size_t i = 0; i < COUNT_OF(supply); i++)
        text_addf(&text, "%s\n", i + 1 == line ? replacement : supply[i]);

    struct description *description =
        description_from_bytes("acme.ini", text.data, text.length, err);
    text_free(&text);
    return description;
}

static struct capability capability_of(const char *model, const char *folder, enum role role,
                                       int output)
{
    struct error err;
    struct capability can;
    struct description *description = description_load(model, folder, &err);

    if (!description)
        fail_msg("%s", err.cause);
    assert_true(description_capability(description, role, output, &can));
    description_free(description);
    return can;
}

TEST(small_description_gives_its_capability)
{
    struct error err;
    struct capability can;
    struct description *description = supply_with(0, "", &err);

    assert_true(description_capability(description, ROLE_CHARGER, 1, &can));
    assert_near(can.max_current, 2, 0);
    assert_near(can.current_step, 0.01, 1e-12);
    assert_true(isnan(can.max_voltage) && !can.has_backstop);
    assert_false(description_capability(description, ROLE_CHARGER, 2, &can));
    assert_false(description_capability(description, ROLE_LOAD, 1, &can));
    description_free(description);
}

TEST(mistakes_are_named_with_line_and_remedy)
{
    static const struct {
        size_t line;
        const char *text, *cause, *remedy;
    } mistakes[] = {
        { 2, "", "acme.ini:1: nothing says how", "identity =" },
        { 2, "based_on = rigol-dp839", "acme.ini:2: based_on: there is no", "profiles" },
        { 2, "identity = A\nsend_end = CRLF", "acme.ini:3: send_end:", "\\r for CR" },
        { 2, "identity = A\nprotocol = modbus-rtu", "identify must", "read 0" },
        { 2, "identity = A\nbaud = fast", "acme.ini:3: baud:", "whole number" },
        { 2, "identity = A\nparity = mark", "acme.ini:3: parity:", "none, even, odd" },
        { 2, "identity = A\ntimeout = 2 min", "acme.ini:3: timeout:", "30 s" },
        { 3, "[supply]", "acme.ini:3: unknown section [supply]", "charger" },
        { 3, "[charger 9]", "acme.ini:3: unknown section", "1 to 8" },
        { 3, "[load]", "acme.ini:5: set: {voltage} has no meaning", "placeholders" },
        { 4, "max_curent = 2 A", "acme.ini:4:", "max_current" },
        { 4, "max_current = 2", "acme.ini:4: max_current:", "A" },
        { 5, "set = VOLT {voltage}", "acme.ini:5: set: {voltage} needs", "{voltage:3}" },
        { 5, "set = VOLT {volts:3}", "acme.ini:5: set: unknown placeholder", "voltage" },
        { 5, "set = VOLT {voltage:3", "acme.ini:5: set: a { is not closed", "}" },
        { 5, "set = VOLT¶{voltage:3}", "acme.ini:5: set: a character outside", "\\xB6" },
        { 5, "set = VOLT\\q", "acme.ini:5: set: unknown escape", "\\xHH" },
        { 5, "", "acme.ini:3: output 1 of this charger cannot set its voltage", "VOLT" },
        { 6, "set = VOLT?", "acme.ini:6: set: this query does not say", "->" },
        { 6, "set = VOLT? -> {voltage} | roughly", "acme.ini:6: set: unknown option", "within" },
        { 6, "set = VOLT? -> {voltage} | if current < 2 A", "condition", "<=" },
        { 8, "", "does not read its current back", "CURR?" },
        { 10, "", "cannot be switched off", "switch_off" },
        { 10, "switch_off = OUTP OFF | if current > 1 A", "acme.ini:10:", "placeholders" },
        { 11, "", "cannot be verified to be off", "state" },
        { 11, "state = OUTP? -> {on} | unreliable", "cannot be verified to be off", "state" },
        { 11, "state = OUTP? -> {on:byte 8}", "acme.ini:11: state:", "{on:byte 6}" },
        { 12, "measure = MEAS? -> {voltage}", "cannot measure current", "MEAS:CURR?" },
    };

    for (size_t i = 0; i < COUNT_OF(mistakes); i++) {
        struct error err;
        if (supply_with(mistakes[i].line, mistakes[i].text, &err))
            fail_msg("accepted \"%s\" on line %zu", mistakes[i].text, mistakes[i].line);
        assert_contains(err.cause, mistakes[i].cause);
        assert_contains(err.remedy, mistakes[i].remedy);
        assert_int_equal(err.kind, ERROR_INPUT);
    }
}

TEST(outputs_have_their_own_ranges)
{
    assert_near(capability_of("rigol-dp832", NULL, ROLE_CHARGER, 2).max_voltage, 30, 0);
    assert_near(capability_of("rigol-dp832", NULL, ROLE_CHARGER, 3).max_voltage, 5, 0);
    assert_near(capability_of("keysight-e36312a", NULL, ROLE_CHARGER, 1).max_current, 5.15, 1e-9);
    assert_near(capability_of("keysight-e36312a", NULL, ROLE_CHARGER, 2).max_current, 1.03, 1e-9);
    assert_near(capability_of("keithley-2460", NULL, ROLE_LOAD, 1).max_current, 5.25, 0);
    assert_true(capability_of("keithley-2400", NULL, ROLE_LOAD, 1).min_current < 3e-6);
}

TEST(users_file_refines_the_shipped_one_of_its_name)
{
    struct scratch scratch;

    scratch_open(&scratch);
    scratch_file(&scratch, "rigol-dp832.ini",
                 "\xEF\xBB\xBF[Instrument]\r\n  Based_On = rigol-dp832\r\n[CHARGER]\r\n"
                 "max_current = 1,5 A\r\nprotect =\r\n");

    struct capability can = capability_of("rigol-dp832", scratch.folder, ROLE_CHARGER, 3);
    assert_near(can.max_current, 1.5, 0);
    assert_near(can.max_voltage, 5, 0);
    assert_false(can.has_backstop);
    scratch_close(&scratch);
}

TEST(circles_and_paths_are_refused)
{
    struct scratch scratch;
    struct error err;

    scratch_open(&scratch);
    scratch_file(&scratch, "a.ini", "[instrument]\nbased_on = b\n");
    scratch_file(&scratch, "b.ini", "[instrument]\nbased_on = a\n");
    assert_null(description_load("a", scratch.folder, &err));
    assert_contains(err.remedy, "circle");
    assert_null(description_load("../instruments/rigol-dp832", NULL, &err));
    assert_contains(err.cause, "no description");
    scratch_close(&scratch);
}

TEST(accuracy_of_a_setting_stands_for_the_reading_unless_that_has_its_own)
{
    static const char text[] =
        "[instrument]\nbased_on = rigol-dp832\n[charger]\ncurrent_error = 2 mA\n";
    struct capability can = capability_of("keysight-e3631a", NULL, ROLE_CHARGER, 1);
    struct error err;

    assert_near(can.read_current_error, 0.010, 1e-12);
    can = capability_of("rigol-dp832", NULL, ROLE_CHARGER, 1);
    assert_near(can.read_current_error, 0.005, 1e-12);
    assert_true(can.has_timer && can.longest_timer == 99999);

    struct description *own = description_from_bytes("own.ini", text, sizeof text - 1, &err);
    assert_true(description_capability(own, ROLE_CHARGER, 1, &can));
    assert_near(can.read_current_error, 0.002, 1e-12);
    assert_near(can.read_voltage_error, 0.010, 1e-12);
    description_free(own);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_description_gives_its_capability),
        cmocka_unit_test(mistakes_are_named_with_line_and_remedy),
        cmocka_unit_test(outputs_have_their_own_ranges),
        cmocka_unit_test(users_file_refines_the_shipped_one_of_its_name),
        cmocka_unit_test(circles_and_paths_are_refused),
        cmocka_unit_test(accuracy_of_a_setting_stands_for_the_reading_unless_that_has_its_own),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
