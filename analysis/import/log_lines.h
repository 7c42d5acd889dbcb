/* log_lines.h - a text file of any size and encoding, line by line, and a line's fields. */
#ifndef ANALYSIS_IMPORT_LOG_LINES_H
#define ANALYSIS_IMPORT_LOG_LINES_H

#include <stdio.h>

#include "lib/encoding.h"

enum { LOG_MAX_LINE = 65536, LOG_MAX_COLUMNS = 1024 };

struct span {
    const char *start, *end;
};

static inline size_t span_length(struct span span)
{
    return (size_t)(span.end - span.start);
}

struct line_place {
    size_t offset;    /* of the next line, in the buffer */
    long long number; /* of the line before it */
};

struct lines {
    FILE *file;
    const char *name;
    enum encoding encoding;
    struct text buffer, undecoded;
    bool started, at_end;
    /* While set, nothing leaves the buffer, so `place` may be put back to an earlier value. */
    bool keep;
    struct line_place place;
    size_t line_offset;

    struct span line; /* without its ending; lasts until the next call */
    bool unterminated;
};

enum line_result { LINE_READ, LINE_END, LINE_FAILED };

/* Start with `file` and `name` set and the rest zeroed. Lines end in LF, CRLF or CR. Their bytes
 * are the file's own, unless that is in UTF-16 or UTF-32. */
enum line_result lines_next(struct lines *lines, struct error *err);
/* Makes the next line part of this one, for a line break inside quotes. */
enum line_result lines_extend(struct lines *lines, struct error *err);
/* Does not close the file. */
void lines_free(struct lines *lines);

/* Fills up to `room` fields, without their quotes, and returns how many the line has. A space as
 * the separator stands for any run of blanks. *open_quote says whether the line ends in quotes. */
size_t fields_split(struct span line, char separator, struct span *fields, size_t room,
                    bool *open_quote);

/* Without blanks and control characters at either end. */
struct span span_trim(struct span span);

#endif
