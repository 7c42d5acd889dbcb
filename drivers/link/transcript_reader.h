/* transcript_reader.h - a transcript in memory, sorted by link and device. */
#ifndef DRIVERS_LINK_TRANSCRIPT_READER_H
#define DRIVERS_LINK_TRANSCRIPT_READER_H

#include "drivers/link/transcript_text.h"

struct transcript_line {
    double time;
    int number;
    char mark;
    const char *what;
};

/* Everything about one link or device. The first line is its declaration. */
struct transcript_track {
    const char *name;
    struct transcript_line *lines;
    size_t count, capacity;
};

struct transcript {
    int version;
    struct text text;
    struct transcript_track *tracks;
    size_t count;
};

/* Takes the file in any encoding and with any line endings. The transcript starts zeroed, and is
 * to be destroyed after a failure too. */
bool transcript_read(struct transcript *transcript, const char *path, struct error *err);
bool transcript_parse(struct transcript *transcript, const char *name, const void *bytes,
                      size_t length, struct error *err);
void transcript_destroy(struct transcript *transcript);

#endif
