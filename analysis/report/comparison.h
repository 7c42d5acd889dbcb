/* comparison.h - several runs side by side, as one printable HTML page. */
#ifndef ANALYSIS_REPORT_COMPARISON_H
#define ANALYSIS_REPORT_COMPARISON_H

#include <jansson.h>

#include "analysis/gauge/findings.h"

/* More curves than this cannot be told apart. */
enum { MAX_COMPARED = 16 };

struct compared_run {
    json_t *result; /* brief */
    struct findings *findings;
};

/* The caller checks out for errors. */
void comparison_write(FILE *out, const struct compared_run *runs, size_t count);

#endif
