/* fit_report.h - a fit as one printable HTML file: its errors, its range and the model's curves. */
#ifndef ANALYSIS_REPORT_FIT_REPORT_H
#define ANALYSIS_REPORT_FIT_REPORT_H

#include <stdio.h>

#include "analysis/model/fit.h"

/* name is the model's file. The caller checks out for errors. */
void fit_report_write(FILE *out, const struct fit *fit, const char *name);

#endif
