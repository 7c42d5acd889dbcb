/* results_report.c - a stored run as a report. */
#include <math.h>
#include <stdlib.h>

#include "analysis/export/result_json.h"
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
              store_read_samples(reader, id, -INFINITY, INFINITY, overview_visit, overview, err);
    if (ok) {
        const char *kind = string_in(run.about, "kind");
        const struct procedure *procedure = procedure_find(kind);
        double warning_voltage =
            run.profile ? procedure_result_settings(run.profile).warning_voltage : NAN;

        json_object_update_new(run.about, result_json(run.findings));
        report_write(out, &(struct report){ run.about, run.findings, overview, profile_text,
                                            warning_voltage, procedure ? procedure->title : kind });
    }
    free(profile_text);
    overview_free(overview);
    analyzed_run_free(&run);
    return ok;
}
