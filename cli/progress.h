/* progress.h - a run's progress on standard error: one live line on a terminal, and otherwise a
 * plain line whenever the phase changes. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include <stdbool.h>

#include "lib/error.h"

/* Start it zeroed. */
struct progress {
    char phase[160];
    double drawn_at;
    bool on_screen;
};

/* Strings may be NULL and numbers NAN. */
struct progress_view {
    const char *phase, *step;
    double fraction, time_left;
    double voltage, current, temperature;
};

/* Draws at most ten times a second, so it may be called often. */
void progress_show(struct progress *progress, const struct progress_view *view);
/* A line that stays, such as a warning. */
void progress_note(struct progress *progress, const char *format, ...) PRINTF_LIKE(2);
/* Takes the live line away; call it before printing anything else. */
void progress_end(struct progress *progress);

struct duration_text {
    char text[32];
};

/* "4 d 7 h", "2 h 05 min", "12 min" or "40 s"; "-" for NAN. */
struct duration_text duration_format(double seconds);

#endif
