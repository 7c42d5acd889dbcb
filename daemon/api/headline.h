/* headline.h - a run's result in a few words, for a list of runs. */
#ifndef DAEMON_API_HEADLINE_H
#define DAEMON_API_HEADLINE_H

#include "daemon/store/reader.h"

struct headline {
    char text[160];  /* empty until the run has ended with a result */
    double capacity; /* in mAh; NAN if it measured none */
};

/* Blocks. It comes from the result that was stored as the run ended, and reads no samples. */
bool headline_read(struct store_reader *reader, int64_t run, struct headline *headline,
                   struct error *err);

#endif
