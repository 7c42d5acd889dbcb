/* history_text.h - a run's notes and corrections in words. */
#ifndef ANALYSIS_EXPORT_HISTORY_TEXT_H
#define ANALYSIS_EXPORT_HISTORY_TEXT_H

#include <jansson.h>
#include <stdio.h>

#include "lib/text.h"

/* Adds what one entry of a result's "history" says, without its time and its author. */
void history_describe(struct text *out, const json_t *entry);

/* Prints the result's history, if it holds more than who started the run. */
void history_print(FILE *out, const json_t *result);

#endif
