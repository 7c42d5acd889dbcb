/* log_refusal.h - says why no table was found, and what would make it readable. */
#ifndef ANALYSIS_IMPORT_LOG_REFUSAL_H
#define ANALYSIS_IMPORT_LOG_REFUSAL_H

#include "analysis/import/log_survey.h"

/* True, with an error, if what has been read is not text. */
bool log_refuse_binary(const struct lines *lines, struct error *err);

/* Lists the columns of the likeliest header, and the options that would map them. Returns false. */
bool log_refuse_table(struct survey *survey);

#endif
