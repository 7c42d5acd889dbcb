#include "analysis/gauge/doubts.h"

#include "lib/alloc.h"
#include "lib/text.h"

/* Beyond so many, the cycles and steps alone are marked. */
enum { MOST_DOUBTS = 100 };
/* Seconds between a sample and the note of its doubt. */
static const double SAME_TIME = 5;

/* The row of the table's point at that time, or POINT_ROWS. */
static enum row point_at(const struct findings *findings, double time, int *column)
{
    for (enum row row = 0; row < POINT_ROWS; row++)
        for (*column = 0; *column < findings->tables.count; ++*column)
            if (findings->points[row][*column].time == time)
                return row;
    return POINT_ROWS;
}

static const char *reason_at(const struct analysis_options *options, double time)
{
    const char *reason = "the run did not record why";

    for (size_t i = 0; i < options->doubt_count; i++)
        if (fabs(options->doubts[i].time - time) <= SAME_TIME)
            reason = options->doubts[i].reason;
    return reason;
}

static void add_doubt(const struct step_result *step, const char *reason, struct findings *findings)
{
    int column;
    enum row row = point_at(findings, step->end, &column);
    struct doubt doubt = { step->end, step->set_point, step->mark, "" };

    if (row == POINT_ROWS && (step->phase == PHASE_MEASURE || step->cycle == 0))
        return;
    text_print(doubt.reason, sizeof doubt.reason, "%s", reason);
    findings->doubts = alloc_resize(findings->doubts, findings->doubt_count + 1, sizeof doubt);
    findings->doubts[findings->doubt_count++] = doubt;
    if (row == POINT_ROWS) {
        warnings_add(&findings->warnings, "step %d, in cycle %zu, is doubtful: %s", step->number,
                     step->cycle, reason);
        return;
    }

    bool is_zero = row == findings->reference && column == findings->tables.count - 1;
    warnings_add(&findings->warnings, "the %s point at %g °C is doubtful%s: %s", row_name(row),
                 findings->tables.temperature[column],
                 is_zero ? ", and so are all others, because they are measured from it" : "",
                 reason);
}

void doubts_collect(const struct analysis_options *options, struct findings *findings)
{
    struct step_result step;

    for (size_t i = 0; findings->source == SOURCE_RUN && findings->doubt_count < MOST_DOUBTS &&
                       spool_get(findings->steps, i, &step);
         i++)
        if (step.doubtful)
            add_doubt(&step, reason_at(options, step.end), findings);
}
