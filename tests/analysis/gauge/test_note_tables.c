/* The worked figures of application note 2412, of the Linux driver and of the DS2780 data sheet. */
#include "tests/support/unit.h"

#include <stdlib.h>

#include "analysis/export/eeprom_json.h"
#include "analysis/gauge/analysis.h"
#include "analysis/gauge/ds2780.h"
#include "analysis/gauge/gauge.h"
#include "lib/alloc.h"
#include "lib/number.h"
#include "lib/paths.h"

static const double table3_and_5[ROW_COUNT][GRID_COUNT] = {
    { 948, 957, 960, 961, 962 }, { 43, 29, 19, 10, 0 },  { 91, 60, 39, 23, 10 },
    { 120, 103, 95, 90, 88 },    { 45, 38, 34, 31, 29 },
};

static const char fuelpack_bytes[] = "03 B4 09 03 01 01 .. .. .. .. 1D 22 2D 58 5F 78 "
                                     ".. .. 64 .. .. .. .. 0E 0A 09 0A 1F 15 10 0D 0A";
static const char linux_bytes[] = "03 B4 09 03 01 01 .. .. .. .. .. .. .. .. .. .. "
                                  ".. .. 60 .. .. .. .. .. .. .. .. 1F 15 10 0D 0A";

static double next_number(char **rest, const char *separator)
{
    double value = NAN;

    assert_true(number_parse(strsep(rest, separator), &value));
    return value;
}

static struct sample table1_row(char *line, bool labelled)
{
    static const char *const labels[] = { "", "Start", "Break", "Full", "Active", "Standby" };
    struct sample sample = sample_blank();

    sample.time = fmod(next_number(&line, ":"), 12) * 3600;
    sample.time += next_number(&line, ":") * 60;
    sample.time += next_number(&line, " ");
    sample.time += *strsep(&line, "\t") == 'P' ? 43200 : 0;
    sample.voltage = next_number(&line, "\t");
    sample.current = next_number(&line, "\t") / 1000;
    sample.temperature = next_number(&line, "\t");
    sample.charge = next_number(&line, "\t") / 1000;
    for (size_t i = 1; labelled && i < COUNT_OF(labels); i++)
        if (strstr(line, labels[i]))
            sample.mark = (enum mark)i;
    return sample;
}

static struct findings *analyze_table1(bool labelled, double break_point)
{
    struct analysis_options options = analysis_defaults();
    char *path = paths_data("tests/data/an2412_table1.tsv");
    FILE *file = fopen(path, "r");
    char line[200];
    double time = 0;

    options.break_point = break_point;
    struct analysis *analysis = analysis_new(&options);
    assert_non_null(file);
    assert_non_null(fgets(line, sizeof line, file));
    while (fgets(line, sizeof line, file)) {
        struct sample sample = table1_row(line, labelled);

        time = sample.time += sample.time < time ? 86400 : 0;
        analysis_add(analysis, &sample);
    }
    fclose(file);
    free(path);
    return analysis_finish(analysis);
}

static struct tables note_tables(void)
{
    struct tables tables = { GRID_COUNT, { 0, 10, 20, 30, 40 }, .break_point = 0.1 };

    for (enum row row = 0; row < ROW_COUNT; row++)
        for (int i = 0; i < GRID_COUNT; i++)
            tables.value[row][i] = table3_and_5[row][i] / row_scaled(row, 1);
    return tables;
}

static void assert_rows(const struct tables *tables, enum row rows)
{
    assert_int_equal(tables->count, GRID_COUNT);
    for (int i = 0; i < GRID_COUNT; i++) {
        assert_near(tables->temperature[i], i * 10, 0);
        for (enum row row = 0; row < rows; row++)
            assert_near(round(row_scaled(row, tables->value[row][i])), table3_and_5[row][i], 0);
    }
}

static void assert_image(const struct eeprom_image *image, const char *expected)
{
    json_t *json = eeprom_image_json(image);

    assert_string_equal(json_string_value(json), expected);
    json_decref(json);
}

static struct eeprom_image encode(const struct tables *tables, struct layout_target target,
                                  struct warnings *warnings)
{
    struct eeprom_image image;
    struct error err;

    if (!layout_encode(tables, &target, &image, warnings, &err))
        fail_msg("%s", err.cause);
    return image;
}

static void assert_refused(const struct tables *tables, struct layout_target target,
                           const char *cause)
{
    struct eeprom_image image;
    struct error err;

    assert_false(layout_encode(tables, &target, &image, NULL, &err));
    assert_contains(err.cause, cause);
    assert_int_equal(image.written, 0);
}

#define FUELPACK ((struct layout_target){ LAYOUT_FUELPACK, NAN, NAN, false })
#define LINUX ((struct layout_target){ LAYOUT_LINUX, NAN, NAN, false })

TEST(labelled_table_1_gives_tables_3_and_5)
{
    struct findings *findings = analyze_table1(true, 0.1);

    assert_rows(&findings->tables, ROW_COUNT);
    assert_near(findings->tables.value[ROW_FULL][1], 0.95746, 1e-9);
    assert_near(findings->tables.value[ROW_EMPTY_TO_FULL][0], 7199, 1e-6);
    assert_image(&findings->image, fuelpack_bytes);
    assert_int_equal(findings->warnings.count, 0);
    assert_int_equal(spool_count(findings->cycles), 5);
    findings_free(findings);
}

TEST(bare_table_1_gives_the_same_points)
{
    struct findings *findings = analyze_table1(false, 0.1);

    assert_int_equal(findings->source, SOURCE_BARE_LOG);
    assert_rows(&findings->tables, ROW_BREAK_TO_FULL);
    findings_free(findings);
}

TEST(the_break_point_comes_from_the_middle_temperature)
{
    for (int labelled = 0; labelled < 2; labelled++) {
        struct findings *findings = analyze_table1(labelled, NAN);

        assert_near(findings->tables.break_point, 0.101, 1e-9);
        assert_int_equal(findings->fit.source, labelled ? BREAK_LABELLED : BREAK_FITTED);
        findings_free(findings);
    }
}

TEST(labels_for_another_break_point_are_not_used)
{
    struct findings *findings = analyze_table1(true, 0.2);

    assert_true(findings->tables.value[ROW_BREAK_TO_FULL][2] > 38 * 60);
    assert_contains(findings->warnings.texts[0], "labelled Break");
    findings_free(findings);
}

TEST(both_layouts_go_there_and_back)
{
    struct tables tables = note_tables(), decoded;
    struct layout_target target = { LAYOUT_FUELPACK, 0.02525, NAN, false };
    struct eeprom_image image = encode(&tables, target, NULL);

    assert_int_equal(image.bytes[0x34 - EEPROM_START], 0x65);
    assert_int_equal(layout_guess(image.bytes), LAYOUT_FUELPACK);
    layout_decode(image.bytes, LAYOUT_FUELPACK, &decoded, &target);
    assert_rows(&decoded, POINT_ROWS);
    assert_near(decoded.value[ROW_BREAK_TO_FULL][0], 45 * 60, 0);
    assert_near(target.sense_resistor, 0.02525, 1e-12);

    image = encode(&tables, LINUX, NULL);
    assert_image(&image, linux_bytes);
    assert_int_equal(layout_guess(image.bytes), LAYOUT_LINUX);
    memset(&image.bytes[0x2D - EEPROM_START], 90, 3);
    memset(&image.bytes[0x37 - EEPROM_START], 90, 4);
    assert_int_equal(layout_guess(image.bytes), LAYOUT_LINUX);
    layout_decode(image.bytes, LAYOUT_LINUX, &decoded, &target);
    assert_near(target.capacity, 0.96, 1e-12);
}

/* The driver's way: whole degrees, and each step cut toward zero. */
static int linux_look_up(const int points[GRID_COUNT], double temperature)
{
    int degrees = (int)temperature, i = degrees / 10;

    if (degrees <= 0 || degrees >= 40)
        return points[degrees <= 0 ? 0 : 4];
    return points[i] + (points[i + 1] - points[i]) * (degrees % 10) / 10;
}

TEST(the_linux_driver_reads_its_known_figures)
{
    static const double cases[][4] = {
        { -5, 948, 91, 47 }, { 0, 948, 91, 47 },      { 5, 952, 76, 48 },  { 20, 960, 39, 50 },
        { 25, 960, 31, 50 }, { 39.875, 961, 12, 51 }, { 40, 962, 10, 51 }, { 50, 962, 10, 51 },
    };
    struct tables tables = note_tables();
    struct eeprom_image image = encode(&tables, LINUX, NULL);
    int full[GRID_COUNT] = { image.bytes[0] << 8 | image.bytes[1] };
    int empty[GRID_COUNT] = { [4] = image.bytes[0x1F] };

    for (int i = 1; i < GRID_COUNT; i++) {
        full[i] = full[i - 1] + image.bytes[1 + i];
        empty[4 - i] = empty[5 - i] + image.bytes[0x1F - i];
    }
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        int f = linux_look_up(full, cases[i][0]), e = linux_look_up(empty, cases[i][0]);
        int percent = 100 * (500 - e) / (f - e);

        assert_near(f, cases[i][1], 0);
        assert_near(e, cases[i][2], 0);
        assert_near(percent, cases[i][3], 0);
        assert_near(gauge_full(image.bytes, cases[i][0]) * 1000, f, 1);
        assert_near(gauge_active_empty(image.bytes, cases[i][0]) * 1000, e, 2);
    }
}

TEST(the_gauge_gives_capacity_and_time_to_full)
{
    struct tables tables = note_tables();
    struct eeprom_image image = encode(&tables, FUELPACK, NULL);
    uint8_t blank[EEPROM_SIZE] = { 0 };

    assert_near(0.5 - gauge_active_empty(image.bytes, 20), 0.461, 1e-9);
    assert_near(gauge_full(image.bytes, 25), 0.9605, 1e-9);
    assert_near(gauge_time_to_full(image.bytes, 20, 0.5) / 60, 60.1, 0.05);
    assert_near(gauge_time_to_full(image.bytes, 20, 0.91) / 60, 17, 1e-6);
    assert_near(gauge_time_to_full(image.bytes, 20, 1), 0, 0);
    assert_true(isnan(gauge_full(image.bytes, NAN)));
    assert_true(gauge_is_programmed(image.bytes));
    assert_false(gauge_is_programmed(blank));
    memset(blank, 0xFF, sizeof blank);
    assert_false(gauge_is_programmed(blank));
}

TEST(noise_is_flattened_to_the_cautious_side)
{
    struct tables tables = note_tables(), decoded;
    struct warnings warnings = { 0 };
    struct layout_target target;

    tables.value[ROW_FULL][4] = 0.959;
    tables.value[ROW_STANDBY_EMPTY][3] = -0.001;
    tables.value[ROW_ACTIVE_EMPTY][2] = 0.022;
    layout_decode(encode(&tables, FUELPACK, &warnings).bytes, LAYOUT_FUELPACK, &decoded, &target);
    assert_near(decoded.value[ROW_FULL][2], 0.959, 1e-9);
    assert_near(decoded.value[ROW_FULL][1], 0.957, 1e-9);
    assert_near(decoded.value[ROW_STANDBY_EMPTY][3], 0, 0);
    assert_near(decoded.value[ROW_STANDBY_EMPTY][2], 0.019, 1e-9);
    assert_near(decoded.value[ROW_ACTIVE_EMPTY][2], 0.023, 1e-9);
    assert_int_equal(warnings.count, 4);
    assert_contains(warnings.texts[0], "full at 30 °C was flattened from 961 to 959");
    warnings_free(&warnings);
}

TEST(what_does_not_fit_is_refused_by_name)
{
    static const struct {
        enum row row;
        int column;
        double value;
        const char *cause;
    } cases[] = {
        { ROW_FULL, 3, 0.975, "full at 30 °C is 13 mAh above" },
        { ROW_FULL, 0, 0.6, "step of full from 0 to 10 °C is 357" },
        { ROW_FULL, 4, 9, "full at 40 °C is 9000" },
        { ROW_ACTIVE_EMPTY, 0, 0.316, "step of active empty from 0 to 10 °C is 256" },
        { ROW_ACTIVE_EMPTY, 4, -0.02, "active empty at 40 °C is 20 mAh below the reference" },
        { ROW_STANDBY_EMPTY, 1, NAN, "standby empty at 10 °C was not measured" },
        { ROW_EMPTY_TO_FULL, 0, 256 * 60, "empty to full at 0 °C is 256 min" },
        { ROW_BREAK_TO_FULL, 2, NAN, "break to full at 20 °C was not measured" },
    };
    struct tables tables;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        tables = note_tables();
        tables.value[cases[i].row][cases[i].column] = cases[i].value;
        assert_refused(&tables, FUELPACK, cases[i].cause);
    }
    tables = note_tables();
    assert_refused(&tables, (struct layout_target){ LAYOUT_FUELPACK, 0.064, NAN, false },
                   "64 mOhm");
    assert_refused(&tables, (struct layout_target){ LAYOUT_LINUX, 0.01, NAN, false }, "assumes 25");
    assert_refused(&tables, (struct layout_target){ LAYOUT_LINUX, NAN, 2.6, false },
                   "rated capacity");
    tables.break_point = 0.256;
    assert_refused(&tables, FUELPACK, "break point is 256");
    encode(&tables, LINUX, NULL);
    tables.temperature[2] = 25;
    assert_refused(&tables, LINUX, "no points at 20 °C");
}

TEST(a_hotter_reference_is_moved_to_40_degrees)
{
    struct tables tables = note_tables();

    for (int row = 0; row < POINT_ROWS; row++)
        for (int i = 0; i < GRID_COUNT; i++)
            tables.value[row][i] += 0.007;
    tables.temperature[tables.count++] = 50;

    struct eeprom_image image = encode(&tables, FUELPACK, NULL);
    assert_image(&image, fuelpack_bytes);
}

TEST(ds2780_bytes_match_the_data_sheet)
{
    static const double shares[POINT_ROWS][GRID_COUNT] = {
        { 0.927, 0.951, 0.974, 0.991, 1 },
        { 0.013, 0.0067, 0.0038, 0.001, 0 },
        { 0.051, 0.040, 0.022, 0.012, 0.008 },
    };
    /* The sheet prints 0D 32 for what works out to 0D 23, and rounds 29.49 up to 1E. */
    static const uint8_t sheet[DS2780_SIZE] = { 0x0C, 0x80, 0xD7, 0x14, 0x9A, 0x1E, 0x08, 0x32,
                                                0x0D, 0x23, 0x0F, 0x1C, 0x26, 0x27, 0x07, 0x10,
                                                0x1D, 0x12, 0x02, 0x05, 0x05, 0x0A };
    static const uint8_t table3[] = { 0x0B, 0x32, 0x0C, 0x06, 0x02, 0x02, 0x05, 0x0F,
                                      0x16, 0x1B, 0x24, 0x35, 0x11, 0x0F, 0x11, 0x18 };
    struct conditions conditions = { 1, 4.2, 0.05, 0.3, 3.0, NAN, NAN };
    struct tables tables = note_tables();
    uint8_t bytes[DS2780_SIZE];
    struct error err;

    assert_true(ds2780_encode(&tables, &conditions, 1, 0.02, bytes, NULL, &err));
    assert_memory_equal(bytes + 0x68 - DS2780_START, table3, sizeof table3);

    for (int row = 0; row < POINT_ROWS; row++)
        for (int i = 0; i < GRID_COUNT; i++)
            tables.value[row][i] = 1.051 * shares[row][i];
    assert_true(ds2780_encode(&tables, &conditions, 1, 0.02, bytes, NULL, &err));
    assert_memory_equal(bytes, sheet, sizeof sheet);

    /* 222.85, 20.4, 153.18 and 30.6 counts: the nearest would each be on the wrong side. */
    conditions = (struct conditions){ 1, 4.35, 0.051, 0.306, 2.99, NAN, NAN };
    assert_true(ds2780_encode(&tables, &conditions, 1, 0.02, bytes, NULL, &err));
    assert_memory_equal(bytes + 0x64 - DS2780_START, ((uint8_t[]){ 222, 21, 154, 30 }), 4);

    conditions.active_current = 3;
    assert_false(ds2780_encode(&tables, &conditions, 1, 0.02, bytes, NULL, &err));
    assert_contains(err.cause, "the active current comes to 300 counts");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(labelled_table_1_gives_tables_3_and_5),
        cmocka_unit_test(bare_table_1_gives_the_same_points),
        cmocka_unit_test(the_break_point_comes_from_the_middle_temperature),
        cmocka_unit_test(labels_for_another_break_point_are_not_used),
        cmocka_unit_test(both_layouts_go_there_and_back),
        cmocka_unit_test(the_linux_driver_reads_its_known_figures),
        cmocka_unit_test(the_gauge_gives_capacity_and_time_to_full),
        cmocka_unit_test(noise_is_flattened_to_the_cautious_side),
        cmocka_unit_test(what_does_not_fit_is_refused_by_name),
        cmocka_unit_test(a_hotter_reference_is_moved_to_40_degrees),
        cmocka_unit_test(ds2780_bytes_match_the_data_sheet),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
