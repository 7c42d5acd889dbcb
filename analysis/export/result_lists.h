/* result_lists.h - the lists of a result that grow with the run, a row at a time. Every format
 * takes its columns from here. */
#ifndef ANALYSIS_EXPORT_RESULT_LISTS_H
#define ANALYSIS_EXPORT_RESULT_LISTS_H

#include <jansson.h>

#include "analysis/gauge/findings.h"

enum { LIST_MAX_COLUMNS = 24 };

/* An empty text and a NAN are not known. Texts are our own words, and need no quoting. */
struct list_value {
    enum { VALUE_NUMBER, VALUE_TEXT, VALUE_FLAG } kind;
    double number;
    int decimals;
    const char *text;
};

struct list_column {
    const char *key, *title;
    bool fraction;
};

struct result_list {
    const char *key;
    const struct list_column *columns;
    size_t width;
    struct spool *(*records)(const struct findings *findings);
    /* False past the end, or if the spool has failed. */
    bool (*row)(const struct findings *findings, size_t index, struct list_value *values);
};

extern const struct result_list cycle_list, step_list, break_in_list;
/* So many of a cycle's columns say what it moved; the others follow from its samples. */
enum { CYCLE_BASIC_COLUMNS = 7 };

/* With more than `most` rows, only the first and the last most / 2. */
json_t *result_list_json(const struct result_list *list, const struct findings *findings,
                         size_t most);
/* For mAh: three, and more for a cell so small that it needs them. */
int result_charge_decimals(const struct findings *findings);

#endif
