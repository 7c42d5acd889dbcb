/* cycle_text.h - a result's cycles and steps for the terminal. Of many, both ends are shown. */
#ifndef ANALYSIS_EXPORT_CYCLE_TEXT_H
#define ANALYSIS_EXPORT_CYCLE_TEXT_H

#include <jansson.h>
#include <stdio.h>

void cycles_print(FILE *out, const json_t *result);
void steps_print(FILE *out, const json_t *result);

#endif
