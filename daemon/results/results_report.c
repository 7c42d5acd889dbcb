/* results_report.c - stored runs as documents: a report, a comparison and a workbook. */
#include <math.h>
#include <stdlib.h>

#include "analysis/export/result_json.h"
#include "analysis/export/spreadsheet.h"
#include "analysis/gauge/ocv.h"
#include "analysis/report/comparison.h"
#include "analysis/report/report.h"
#include "daemon/plan/procedure.h"
#include "daemon/results/results.h"
#include "daemon/results/results_run.h"
#include "lib/alloc.h"
#include "lib/json.h"

static bool copy_profile(void *ctx, const struct run_record *record)
{
    *(char **)ctx = alloc_string(record->profile_text);
    return true;
}

bool results_report(struct store_reader *reader, int64_t id, FILE *out, struct error *err)
{
    struct analyzed_run run;
    char *profile_text = NULL;

    if (!analyzed_run_load(reader, id, &run, err))
        return false;

    struct overview *overview = overview_new();
    bool ok = store_read_runs(reader, id, copy_profile, &profile_text, err) &&
              run_parts_samples(reader, &run.parts, overview_visit, overview, err);

    if (ok) {
        const char *kind = string_in(run.about, "kind");
        const struct procedure *procedure = procedure_find(kind);
        double warning_voltage =
            run.profile ? procedure_result_settings(run.profile).warning_voltage : NAN;

        json_object_update_new(run.about, result_brief_json(run.findings));
        report_write(out, &(struct report){ run.about, run.findings, overview, profile_text,
                                            warning_voltage, procedure ? procedure->title : kind });
    }
    free(profile_text);
    overview_free(overview);
    analyzed_run_free(&run);
    return ok;
}

static bool check_compared(const int64_t *ids, size_t count, struct error *err)
{
    if (count < 2 || count > MAX_COMPARED) {
        error_set(err, ERROR_INPUT, "%zu run%s named, and a comparison takes from 2 to %d", count,
                  count == 1 ? " was" : "s were", MAX_COMPARED);
        return error_remedy(err, count < 2 ? "Name at least two runs." : "Compare them in groups.");
    }
    for (size_t i = 0; i < count; i++)
        for (size_t n = 0; n < i; n++)
            if (ids[n] == ids[i]) {
                error_set(err, ERROR_INPUT, "run %lld is named twice", (long long)ids[i]);
                return error_remedy(err, "Name each run once.");
            }
    return true;
}

bool results_compare(struct store_reader *reader, const int64_t *ids, size_t count, FILE *out,
                     json_t **figures, struct error *err)
{
    struct compared_run runs[MAX_COMPARED] = { 0 };
    json_t *results = json_array();
    bool ok = check_compared(ids, count, err);

    for (size_t i = 0; ok && i < count; i++) {
        runs[i].findings = results_findings(reader, ids[i], &runs[i].result, err);
        ok = runs[i].findings != NULL;
        if (ok) {
            ocv_make_discharges(runs[i].findings);
            json_array_append_new(results, runs[i].result);
        }
    }
    if (ok && out)
        comparison_write(out, runs, count);
    if (ok && figures)
        *figures = json_pack("{sO}", "runs", results);
    for (size_t i = 0; i < MAX_COMPARED; i++)
        findings_free(runs[i].findings);
    json_decref(results);
    return ok;
}

FILE *results_spreadsheet(struct store_reader *reader, int64_t id, long long rows,
                          struct warnings *notes, struct error *err)
{
    struct spreadsheet *spreadsheet = NULL;
    struct analyzed_run run;
    struct error unread;
    FILE *file = NULL;

    if (!analyzed_run_load(reader, id, &run, err))
        return NULL;
    json_object_update_new(run.about, result_brief_json(run.findings));
    if (findings_check(run.findings, err))
        spreadsheet =
            spreadsheet_begin(run.about, run.findings, run.stored_samples, rows, notes, err);
    if (spreadsheet) {
        bool read =
            run_parts_samples(reader, &run.parts, spreadsheet_add_sample, spreadsheet, &unread) &&
            findings_check(run.findings, &unread);

        file = spreadsheet_finish(spreadsheet, err);
        if (file && !read) {
            fclose(file);
            file = NULL;
            *err = unread;
        }
    }
    analyzed_run_free(&run);
    return file;
}
