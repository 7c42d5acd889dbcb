/* warnings.h - reasons to doubt a result, in words. */
#ifndef ANALYSIS_GAUGE_WARNINGS_H
#define ANALYSIS_GAUGE_WARNINGS_H

#include <stddef.h>

#include "lib/error.h"

/* Start it zeroed. */
struct warnings {
    char **texts;
    size_t count;
};

/* Lower case, no full stop. A text that is there already is not added again. list may be NULL. */
void warnings_add(struct warnings *list, const char *format, ...) PRINTF_LIKE(2);
void warnings_free(struct warnings *list);

#endif
