/* html.h - writing pages that are well-formed both as HTML and as XML, in which text stays text. */
#ifndef ANALYSIS_REPORT_HTML_H
#define ANALYSIS_REPORT_HTML_H

#include <stdio.h>

#include "lib/error.h"

/* Escaped for an element or a quoted attribute. Stray bytes and control characters become '?'. */
void html_text(FILE *out, const char *text);

/* A whole element. tag is markup of our own, such as "p class='note'"; all the rest is escaped. */
void html_element(FILE *out, const char *tag, const char *format, ...) PRINTF_LIKE(3);

/* With a capital and a full stop; nothing for empty text. */
void html_sentence(FILE *out, const char *tag, const char *text);

/* A table's start, up to its first row. The titles are separated by '|'. */
void html_table(FILE *out, const char *attributes, const char *titles);
void html_table_end(FILE *out);

#endif
