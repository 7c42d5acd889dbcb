/* report.h - a run or logs as one printable HTML page, with no script and nothing to fetch. */
#ifndef ANALYSIS_REPORT_REPORT_H
#define ANALYSIS_REPORT_REPORT_H

#include <jansson.h>

#include "analysis/gauge/findings.h"
#include "analysis/report/overview.h"

struct report {
    const json_t *result; /* brief */
    const struct findings *findings;
    const struct overview *overview;
    const char *profile_text; /* NULL for logs */
    double warning_voltage;   /* a battery monitor's; otherwise NAN */
    const char *title;        /* what kind of test it was */
};

/* Leaves out the sections for which there are no data. The caller checks out for errors. */
void report_write(FILE *out, const struct report *report);

#endif
