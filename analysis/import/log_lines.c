#include "analysis/import/log_lines.h"

#include <errno.h>
#include <string.h>

enum { BLOCK_BYTES = 32768, SEARCH_BYTES = 512 };

static void drop_front(struct text *text, size_t length)
{
    if (!length)
        return;
    text->length -= length;
    memmove(text->data, text->data + length, text->length);
}

static bool read_block(struct lines *lines, struct error *err)
{
    char block[BLOCK_BYTES];
    size_t length = 0, mark = 0;

    if (!lines->source)
        length = fread(block, 1, sizeof block, lines->file);
    else if (!lines->source->read(lines->context, block, sizeof block, &length, err))
        return false;
    if (!lines->source && ferror(lines->file)) {
        error_set(err, ERROR_INPUT, "cannot read %s: %s", lines->name, strerror(errno));
        return error_remedy(err, "Name a readable text file.");
    }
    lines->at_end = length < sizeof block;
    if (!lines->started)
        lines->encoding = encoding_detect(block, length, &mark);
    lines->started = true;
    if (!lines->keep) {
        drop_front(&lines->buffer, lines->line_offset);
        lines->place.offset -= lines->line_offset;
        lines->line_offset = 0;
    }
    /* Numbers are ASCII in every byte encoding, so only names need decoding, and later. */
    if (lines->encoding == ENCODING_BYTES) {
        text_add(&lines->buffer, block + mark, length - mark);
        return true;
    }
    text_add(&lines->undecoded, block + mark, length - mark);
    drop_front(&lines->undecoded,
               encoding_decode(lines->encoding, lines->undecoded.data, lines->undecoded.length,
                               lines->at_end, &lines->buffer));
    return true;
}

/* The first CR or LF, or end. It looks a little at a time, since a file may lack one of them. */
static const char *find_ending(const char *at, const char *end)
{
    while (at < end) {
        size_t length = end - at < SEARCH_BYTES ? (size_t)(end - at) : SEARCH_BYTES;
        const char *lf = memchr(at, '\n', length);
        const char *cr = memchr(at, '\r', lf ? (size_t)(lf - at) : length);
        if (cr || lf)
            return cr ? cr : lf;
        at += length;
    }
    return end;
}

static enum line_result too_long(const struct lines *lines, struct error *err)
{
    error_set(err, ERROR_INPUT, "%s: this line is longer than the limit of %d bytes",
              LINE_NAME(lines, lines->place.number + 1), LOG_MAX_LINE);
    error_remedy(err, "Check that the file is a text export, and that its quotes are closed.");
    return LINE_FAILED;
}

enum line_result lines_extend(struct lines *lines, struct error *err)
{
    if (!lines->started && !read_block(lines, err))
        return LINE_FAILED;
    for (;;) {
        const char *data = lines->buffer.data, *end = data + lines->buffer.length;
        const char *ending = find_ending(data + lines->place.offset, end);

        lines->line = (struct span){ data + lines->line_offset, ending };
        if (span_length(lines->line) > LOG_MAX_LINE)
            return too_long(lines, err);
        if (end - ending < 2 && !lines->at_end) {
            if (!read_block(lines, err))
                return LINE_FAILED;
            continue;
        }
        if (data + lines->place.offset == end)
            return LINE_END;

        bool crlf = end - ending >= 2 && ending[0] == '\r' && ending[1] == '\n';
        lines->unterminated = ending == end;
        lines->place.offset = (size_t)(ending - data) + !lines->unterminated + crlf;
        lines->place.number++;
        return LINE_READ;
    }
}

/* The quote that closes a field whose text starts here, or end. Two in a row stand for one. */
static const char *closing_quote(const char *at, const char *end)
{
    while (at < end && (*at != '"' || (at + 1 < end && at[1] == '"')))
        at += *at == '"' ? 2 : 1;
    return at;
}

/* A spreadsheet that took each row for one cell saves it so, perhaps with empty cells after it. */
static void unquote_whole_line(struct lines *lines)
{
    const char *end = lines->line.end, *close = closing_quote(lines->line.start + 1, end);

    if (close == end)
        return;
    for (const char *at = close + 1; at < end; at++)
        if (*at != ',' && *at != ';' && (unsigned char)*at > ' ')
            return;
    lines->unquoted.length = 0;
    text_add(&lines->unquoted, "", 0);
    for (const char *at = lines->line.start + 1; at < close; at += *at == '"' ? 2 : 1)
        text_add(&lines->unquoted, at, 1);
    lines->line =
        (struct span){ lines->unquoted.data, lines->unquoted.data + lines->unquoted.length };
}

enum line_result lines_next(struct lines *lines, struct error *err)
{
    lines->line_offset = lines->place.offset;

    enum line_result result = lines_extend(lines, err);
    if (result == LINE_READ && span_length(lines->line) && *lines->line.start == '"')
        unquote_whole_line(lines);
    return result;
}

struct line_name lines_where(const struct lines *lines, long long line)
{
    struct line_name name;

    if (lines->source && lines->source->where)
        return lines->source->where(lines->context, line);
    text_print(name.text, sizeof name.text, "%.270s:%lld", lines->name, line);
    return name;
}

void lines_free(struct lines *lines)
{
    text_free(&lines->buffer);
    text_free(&lines->undecoded);
    text_free(&lines->unquoted);
}

struct span span_trim(struct span span)
{
    while (span.start < span.end && (unsigned char)span.start[0] <= ' ')
        span.start++;
    while (span.start < span.end && (unsigned char)span.end[-1] <= ' ')
        span.end--;
    return span;
}

static size_t split_with_care(struct span line, char separator, struct span *fields, size_t room,
                              bool *open_quote)
{
    const char *at = line.start, *end = line.end;
    char also = separator == ' ' ? '\t' : separator;

    for (size_t count = 1;; count++, at++) {
        while (at < end && (*at == ' ' || (separator == ' ' && *at == '\t')))
            at++;

        bool quoted = at < end && *at == '"';
        struct span field = { at + quoted, NULL };
        if (quoted) {
            at = field.end = closing_quote(field.start, end);
            *open_quote = at == end;
        }
        while (at < end && *at != separator && *at != also)
            at++;
        if (!quoted)
            field.end = at;
        if (count <= room)
            fields[count - 1] = field;
        if (at == end)
            return count;
    }
}

/* Eight bytes at a time: most of a cycler's wide line is columns that nobody asked for. */
static size_t count_bytes(const char *at, const char *end, char byte)
{
    const unsigned long long ones = 0x0101010101010101, low = 0x7F * ones;
    size_t count = 0;

    for (unsigned long long word; end - at >= 8; at += 8) {
        memcpy(&word, at, 8);
        word ^= (unsigned char)byte * ones;
        unsigned long long zero_bytes = ~(((word & low) + low) | word | low);
        count += (zero_bytes >> 7) * ones >> 56;
    }
    for (; at < end; at++)
        count += *at == byte;
    return count;
}

size_t fields_split(struct span line, char separator, struct span *fields, size_t room,
                    bool *open_quote)
{
    const char *at = line.start;

    *open_quote = false;
    if (separator == ' ')
        return split_with_care(span_trim(line), separator, fields, room, open_quote);
    if (memchr(line.start, '"', span_length(line)))
        return split_with_care(line, separator, fields, room, open_quote);
    for (size_t count = 0; count < room; count++) {
        const char *next = memchr(at, separator, (size_t)(line.end - at));
        fields[count] = (struct span){ at, next ? next : line.end };
        if (!next)
            return count + 1;
        at = next + 1;
    }
    return room + 1 + count_bytes(at, line.end, separator);
}
