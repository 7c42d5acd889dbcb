/* log_values.h - the names and numbers in a log's fields, as programs and people write them. */
#ifndef ANALYSIS_IMPORT_LOG_VALUES_H
#define ANALYSIS_IMPORT_LOG_VALUES_H

#include "analysis/import/log_lines.h"

struct short_text {
    char text[96];
};

/* Valid UTF-8 with plain spaces and dashes, trimmed and cut to fit. */
struct short_text span_text(struct span field);

/* Only the letters and digits, in lower case, so that "Current (mA)" and "current_ma" are equal. */
struct short_text span_key(struct span field);

/* point is the file's decimal mark, or 0 if it has none or both; a comma then counts only where it
 * cannot separate thousands. A field that is empty or says that there is no value is NAN. False for
 * anything else that is not a number. */
bool span_number(struct span field, char point, double *value);

/* The decimal mark that the field proves, or 0. With `small`, it is known to be below 1000. */
char span_decimal_mark(struct span field, bool small);

/* Splits "3.7 V" into its number and the key of its unit. False unless the field has both. */
bool span_measure(struct span field, struct span *number, struct short_text *unit);

/* Whether the key is one of a list with '|' between its words. */
bool key_listed(const char *list, const char *key);

#endif
