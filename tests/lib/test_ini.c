#include "tests/support/unit.h"

#include <stdlib.h>

#include "lib/encoding.h"
#include "lib/ini.h"

static struct error err;

static struct ini_file *parse(const char *text, unsigned flags)
{
    return ini_from_bytes("f.ini", text, strlen(text), flags, &err);
}

static void assert_refused(const char *text, unsigned flags, const char *cause)
{
    assert_null(parse(text, flags));
    assert_int_equal(err.kind, ERROR_INPUT);
    assert_contains(err.cause, cause);
}

TEST(keeps_order_lines_and_empty_sections)
{
    struct ini_file *file = parse("# top\r\n[ Instrument  My Oven ] ; why\r\n  Model = x # note\r"
                                  "\tlink: a#b\n[empty]\n[c]\nk = \"a ; b\"; more\nblank =",
                                  0);

    assert_int_equal(file->count, 3);
    assert_string_equal(file->sections[0].type, "instrument");
    assert_string_equal(file->sections[0].name, "My Oven");
    assert_string_equal(ini_find(file->sections, "model")->value, "x");
    assert_string_equal(ini_find(file->sections, "model")->comment, "# note");
    assert_string_equal(ini_find(file->sections, "link")->value, "a#b");
    assert_int_equal(ini_find(file->sections, "link")->line, 4);
    assert_int_equal(ini_find_section(file, "empty")->count, 0);
    assert_string_equal(file->sections[2].entries[0].value, "\"a ; b\"");
    assert_string_equal(file->sections[2].entries[1].value, "");
    ini_file_free(file);
}

TEST(verbatim_values_keep_their_semicolons)
{
    struct ini_file *file = parse("[a]\non = VOLT 1 ;:OUTP ON # 2\n", INI_VERBATIM);

    assert_string_equal(file->sections[0].entries[0].value, "VOLT 1 ;:OUTP ON # 2");
    ini_file_free(file);
    assert_refused("[a]\nMEAS:VOLT?\n", INI_VERBATIM, "f.ini:2: \"MEAS:VOLT?\" is not of the form");
}

TEST(every_encoding_gives_the_same_value)
{
#define SAVED(bytes)                                                                               \
    {                                                                                              \
        bytes, sizeof(bytes) - 1                                                                   \
    }
    static const struct {
        const char *bytes;
        size_t length;
    } files[] = {
        SAVED("\xEF\xBB\xBF[a]\nt=4\xC2\xA0\xC2\xB0"),
        SAVED("[a]\r\nt=4\xA0\xB0\r\n\x1A"),
        SAVED("\xFF\xFE[\0a\0]\0\n\0t\0=\0\x34\0 \0\xB0\0"),
        SAVED("[\0a\0]\0\n\0t\0=\0\x34\0 \0\xB0\0"),
        SAVED("\xFE\xFF\0[\0a\0]\0\n\0t\0=\0\x34\x20\x2F\0\xB0"),
    };

    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        struct ini_file *file = ini_from_bytes("f", files[i].bytes, files[i].length, 0, &err);
        assert_string_equal(ini_find(file->sections, "t")->value, "4 °");
        ini_file_free(file);
    }
}

TEST(decoding_in_pieces_does_not_split_a_character)
{
    static const char battery[] = "a\0\x3D\xD8\x0B\xDD";
    struct text text = { 0 };
    size_t used = encoding_decode(ENCODING_UTF16_LE, battery, 4, false, &text);

    assert_int_equal(used, 2);
    encoding_decode(ENCODING_UTF16_LE, battery + used, 6 - used, true, &text);
    assert_string_equal(text.data, "a\U0001F50B");
    text_free(&text);
}

TEST(faults_name_their_line)
{
    assert_refused("a = 1\n", 0, "f.ini:1: \"a = 1\" comes before any section");
    assert_refused("[a]\n\n[A]\n", 0, "f.ini:3: [a] is repeated; it first appears on line 1");
    assert_refused("[a\n", 0, "f.ini:1:");
    assert_refused("[a] b = 1\n", 0, "not a section heading");
    assert_refused("[a]\nb 1\n", 0, "f.ini:2:");
    assert_refused("PK\3\4", 0, "not a text file");
    assert_null(ini_from_path("/", 0, &err));
    assert_contains(err.cause, "cannot read /");
}

TEST(size_limits_are_exact)
{
    char *text = calloc(INI_MAX_FILE_BYTES + 2, 1);

    memcpy(text, "[a]\nk=", sizeof "[a]\nk=");
    memset(text + 6, 'x', INI_MAX_LINE_BYTES - 2);
    struct ini_file *file = parse(text, 0);
    assert_int_equal(strlen(file->sections[0].entries[0].value), INI_MAX_LINE_BYTES - 2);
    ini_file_free(file);
    text[INI_MAX_LINE_BYTES + 4] = 'x';
    assert_refused(text, 0, "f.ini:2: the line is longer");
    memset(text, '\n', INI_MAX_FILE_BYTES + 1);
    assert_refused(text, 0, "larger than 1 MiB");
    free(text);
}

TEST(unknown_and_repeated_keys_are_refused)
{
    static const char *const known[] = { "voltage", "step*", NULL };
    struct ini_file *file =
        parse("[a]\nstep=1\nstep=2\n[b]\nvotlage=1\n[c]\nvoltage=1\nVoltage=2\n[d]\nz=1", 0);

    assert_true(ini_check_keys(file, &file->sections[0], known, &err));
    assert_false(ini_check_keys(file, &file->sections[1], known, &err));
    assert_string_equal(err.cause, "f.ini:5: votlage: unknown key in [b]");
    assert_string_equal(err.remedy, "Did you mean \"voltage\"?");
    assert_false(ini_check_keys(file, &file->sections[2], known, &err));
    assert_string_equal(err.cause, "f.ini:8: voltage: repeated key; it first appears on line 7");
    assert_false(ini_check_keys(file, &file->sections[3], known, &err));
    assert_string_equal(err.remedy, "Choose from: voltage, step.");
    ini_file_free(file);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keeps_order_lines_and_empty_sections),
        cmocka_unit_test(verbatim_values_keep_their_semicolons),
        cmocka_unit_test(every_encoding_gives_the_same_value),
        cmocka_unit_test(decoding_in_pieces_does_not_split_a_character),
        cmocka_unit_test(faults_name_their_line),
        cmocka_unit_test(size_limits_are_exact),
        cmocka_unit_test(unknown_and_repeated_keys_are_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
