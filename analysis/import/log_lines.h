/* log_lines.h - a text file of any size and encoding, line by line, and a line's fields. */
#ifndef ANALYSIS_IMPORT_LOG_LINES_H
#define ANALYSIS_IMPORT_LOG_LINES_H

#include <stdio.h>
#include <string.h>

#include "lib/encoding.h"

enum { LOG_MAX_LINE = 65536, LOG_MAX_COLUMNS = 1024 };

struct span {
    const char *start, *end;
};

static inline size_t span_length(struct span span)
{
    return (size_t)(span.end - span.start);
}

static inline struct span span_of(const char *text)
{
    return (struct span){ text, text + strlen(text) };
}

struct line_place {
    size_t offset;    /* of the next line, in the buffer */
    long long number; /* of the line before it */
};

struct line_name {
    char text[300];
};

/* Text that does not come straight from a file. */
struct line_source {
    /* Gives less than `room` only at the end. */
    bool (*read)(void *ctx, char *block, size_t room, size_t *length, struct error *err);
    /* NULL if a line is known by the name and its number. */
    struct line_name (*where)(const void *ctx, long long line);
};

struct lines {
    FILE *file;
    const struct line_source *source; /* in place of a file */
    void *context;
    const char *name;
    enum encoding encoding;
    struct text buffer, undecoded, unquoted;
    bool started, at_end;
    /* While set, nothing leaves the buffer, so `place` may be put back to an earlier value. */
    bool keep;
    struct line_place place;
    size_t line_offset;

    struct span line; /* without its ending; lasts until the next call */
    bool unterminated;
};

enum line_result { LINE_READ, LINE_END, LINE_FAILED };

/* Start with `name` and a file or a source set, and the rest zeroed. Lines end in LF, CRLF or CR.
 * Their bytes are the file's own, unless that is in UTF-16 or UTF-32. A line that is in quotes as a
 * whole comes without them. */
enum line_result lines_next(struct lines *lines, struct error *err);
/* Makes the next line part of this one, for a line break inside quotes. */
enum line_result lines_extend(struct lines *lines, struct error *err);
/* Does not close the file. */
void lines_free(struct lines *lines);

/* For messages: LINE_NAME(lines, 7) is "log.csv:7", until the end of the full expression. */
struct line_name lines_where(const struct lines *lines, long long line);
#define LINE_NAME(lines, line) (lines_where((lines), (line)).text)

/* Fills up to `room` fields, without their quotes, and returns how many the line has. A space as
 * the separator stands for any run of blanks. *open_quote says whether the line ends in quotes. */
size_t fields_split(struct span line, char separator, struct span *fields, size_t room,
                    bool *open_quote);

/* Without blanks and control characters at either end. */
struct span span_trim(struct span span);

#endif
