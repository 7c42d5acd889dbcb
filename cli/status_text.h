/* status_text.h - the daemon's status and events in words. */
#ifndef CLI_STATUS_TEXT_H
#define CLI_STATUS_TEXT_H

#include <jansson.h>

#include "lib/text.h"

/* Adds what needs attention, and then a table of the channels and their queues. The
 * channels' table gives up its lesser columns to fit the width. */
void status_describe(struct text *out, const json_t *status, int width);

struct status_line {
    char text[900];
};

/* "channel 1, run 3: tripped: ..." */
struct status_line event_describe(const json_t *event);
/* "channel 1, run 3: running, break-in 7 of 20, 3 d 4 h left" */
struct status_line channel_describe(const json_t *channel);

#endif
