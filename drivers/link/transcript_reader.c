#include "drivers/link/transcript_reader.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "drivers/link/transcript.h"
#include "lib/alloc.h"
#include "lib/encoding.h"
#include "lib/number.h"

enum { MAX_TRACKS = 1024 };

#define MAX_TIME 1e9

static struct transcript_track *track_named(struct transcript *transcript, const char *name)
{
    for (size_t i = 0; i < transcript->count; i++)
        if (strcmp(transcript->tracks[i].name, name) == 0)
            return &transcript->tracks[i];
    return NULL;
}

static struct transcript_track *add_track(struct transcript *transcript, const char *name)
{
    transcript->tracks =
        alloc_resize(transcript->tracks, transcript->count + 1, sizeof *transcript->tracks);
    transcript->tracks[transcript->count] = (struct transcript_track){ .name = name };
    return &transcript->tracks[transcript->count++];
}

/* Returns what is wrong with it, or NULL. */
static const char *add_line(struct transcript *transcript, char *text, int number)
{
    struct transcript_line line = { .number = number };
    const char *time = strsep(&text, " "), *name = strsep(&text, " "), *mark = strsep(&text, " ");

    if (!text || !number_parse(time, &line.time) || line.time < 0 || line.time > MAX_TIME ||
        strlen(mark) != 1 || !strchr("=<>", mark[0]))
        return "the line is not of the form TIME NAME MARK WHAT";
    line.mark = mark[0];
    line.what = text;

    struct transcript_track *track = track_named(transcript, name);
    if (line.mark != LINE_DECLARATION && !track)
        return "no earlier line declares this link or device";
    if (line.mark == LINE_DECLARATION && track)
        return "this link or device is declared twice";
    if (!track && transcript->count == MAX_TRACKS)
        return "a transcript may have 1024 links and devices at most";
    if (!track)
        track = add_track(transcript, name);
    if (track->count == track->capacity) {
        track->capacity = 2 * track->capacity + 16;
        track->lines = alloc_resize(track->lines, track->capacity, sizeof *track->lines);
    }
    track->lines[track->count++] = line;
    return NULL;
}

/* Cuts the next line off, without the blanks around it. */
static char *take_line(char **rest)
{
    char *line = *rest, *end = line + strcspn(line, "\r\n");

    *rest = *end ? end + 1 + (end[0] == '\r' && end[1] == '\n') : NULL;
    while (end > line && strchr(" \t", end[-1]))
        end--;
    *end = '\0';
    return line + strspn(line, " \t");
}

static bool read_version(struct transcript *transcript, const char *line)
{
    char heading[sizeof TRANSCRIPT_MAGIC + 8];

    for (transcript->version = TRANSCRIPT_VERSION; transcript->version > 0; transcript->version--) {
        text_print(heading, sizeof heading, TRANSCRIPT_MAGIC " %d", transcript->version);
        if (strcmp(line, heading) == 0)
            return true;
    }
    return false;
}

bool transcript_parse(struct transcript *transcript, const char *name, const void *bytes,
                      size_t length, struct error *err)
{
    size_t skip;
    enum encoding encoding = encoding_detect(bytes, length, &skip);
    bool recognized = false;

    encoding_decode(encoding, (const char *)bytes + skip, length - skip, true, &transcript->text);
    text_add(&transcript->text, "", 1);

    char *rest = transcript->text.data;
    for (int number = 1; rest; number++) {
        char *line = take_line(&rest);
        if (line[0] == '\0' || line[0] == '#')
            continue;
        if (!recognized && !read_version(transcript, line))
            break;

        const char *fault = recognized ? add_line(transcript, line, number) : NULL;
        if (fault) {
            error_set(err, ERROR_INPUT, "%s:%d: %s", name, number, fault);
            return error_remedy(err, "Use the file as it was saved; only comments may be added.");
        }
        recognized = true;
    }
    if (recognized)
        return true;
    error_set(err, ERROR_INPUT, "%s does not begin with \"%s\" and a version up to %d", name,
              TRANSCRIPT_MAGIC, TRANSCRIPT_VERSION);
    return error_remedy(err, "Name a file that `cellbench probe --transcript` saved.");
}

static bool read_all(FILE *in, struct text *bytes)
{
    char chunk[1 << 14];
    struct stat info;

    errno = EFBIG;
    if (fstat(fileno(in), &info) == 0 && info.st_size > TRANSCRIPT_MAX_BYTES)
        return false;
    for (size_t length; (length = fread(chunk, 1, sizeof chunk, in)) > 0;) {
        errno = EFBIG;
        if (bytes->length + length > TRANSCRIPT_MAX_BYTES)
            return false;
        text_add(bytes, chunk, length);
    }
    return !ferror(in);
}

bool transcript_read(struct transcript *transcript, const char *path, struct error *err)
{
    struct text bytes = { 0 };
    FILE *in = fopen(path, "re");
    bool ok = in && read_all(in, &bytes);

    if (ok) {
        ok = transcript_parse(transcript, path, bytes.data ? bytes.data : "", bytes.length, err);
    } else {
        error_set(err, ERROR_INPUT, "cannot read %s: %s", path, strerror(errno));
        error_remedy(err, "Name a transcript of at most %d MiB.", TRANSCRIPT_MAX_BYTES >> 20);
    }
    if (in)
        fclose(in);
    text_free(&bytes);
    return ok;
}

void transcript_destroy(struct transcript *transcript)
{
    for (size_t i = 0; i < transcript->count; i++)
        free(transcript->tracks[i].lines);
    free(transcript->tracks);
    text_free(&transcript->text);
}
