/* What a workbook does with more rows than a sheet holds. */
#include "tests/analysis/gauge/ideal_cell.h"

#include <unistd.h>
#include <zip.h>

#include "analysis/export/result_json.h"
#include "analysis/export/spreadsheet.h"

enum { SAMPLES = 1000, STEP_SAMPLES = 100, ROWS = 300 };

static struct sample sample_at(int index)
{
    struct sample sample = sample_blank();

    sample.time = index;
    sample.charge = sample.current = 0;
    sample.voltage = 3 + index / 1e3;
    sample.step = index / STEP_SAMPLES + 1;
    sample.flags = index % STEP_SAMPLES == 0                  ? SAMPLE_FIRST
                   : index % STEP_SAMPLES == STEP_SAMPLES - 1 ? SAMPLE_LAST
                                                              : 0;
    return sample;
}

static const char *sheet_of(zip_t *zip, const char *name)
{
    static char xml[1 << 18];
    zip_file_t *file = zip_fopen(zip, name, 0);

    assert_non_null(file);

    zip_int64_t length = zip_fread(file, xml, sizeof xml - 1);
    assert_in_range(length, 1, sizeof xml - 2);
    xml[length] = '\0';
    zip_fclose(file);
    return xml;
}

TEST(samples_are_thinned_to_fit_and_the_summary_says_so)
{
    struct analysis_options options = analysis_defaults();
    struct analysis *analysis = analysis_new(&options);
    struct warnings notes = { 0 };
    struct error err;
    int rows = 0;

    for (int i = 0; i < SAMPLES; i++)
        analysis_add(analysis, (struct sample[]){ sample_at(i) });

    struct findings *findings = analysis_finish(analysis);
    json_t *result = result_brief_json(findings);
    struct spreadsheet *spreadsheet =
        spreadsheet_begin(result, findings, SAMPLES, ROWS, &notes, &err);

    for (int i = 0; i < SAMPLES; i++)
        assert_true(spreadsheet_add_sample(spreadsheet, (struct sample[]){ sample_at(i) }));

    FILE *file = spreadsheet_finish(spreadsheet, &err);
    assert_non_null(file);

    zip_t *zip = zip_fdopen(dup(fileno(file)), 0, NULL);
    assert_non_null(zip);
    assert_int_equal(notes.count, 1);
    assert_non_null(strstr(sheet_of(zip, "xl/worksheets/sheet1.xml"), "has 1 sample in 4, and"));

    const char *xml = sheet_of(zip, "xl/worksheets/sheet5.xml");
    for (const char *at = xml; (at = strstr(at, "<row ")); at++)
        rows++;
    assert_int_equal(rows, 1 + SAMPLES / 4 + SAMPLES / STEP_SAMPLES);
    assert_non_null(strstr(xml, "<v>999</v>"));

    zip_discard(zip);
    fclose(file);
    warnings_free(&notes);
    json_decref(result);
    findings_free(findings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(samples_are_thinned_to_fit_and_the_summary_says_so),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
