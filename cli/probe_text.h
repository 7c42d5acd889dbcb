/* probe_text.h - the report of `cellbench probe`, for people. */
#ifndef CLI_PROBE_TEXT_H
#define CLI_PROBE_TEXT_H

#include <jansson.h>

void probe_print(const json_t *report);

#endif
