/* station_copy.h - the simulated bench that is most like the one in a station file. */
#ifndef CLI_STATION_COPY_H
#define CLI_STATION_COPY_H

#include <jansson.h>

#include "daemon/bench/config.h"
#include "lib/text.h"
#include "simulator/layout.h"

struct station_copy {
    struct sim_layout layout;
    int channels;
    struct text section; /* [station], for the simulated station file; may have no data */
    json_t *differences; /* a list of sentences */

    /* What the layout borrows from. */
    struct station_config *config;
    struct text settings[SIM_MAX_DEVICES], labels[SIM_MAX_DEVICES];
};

/* Of every channel, or of the one named. No link in the file is opened. */
struct station_copy *station_copy_new(const char *path, const char *channel, struct error *err);
void station_copy_free(struct station_copy *copy);

#endif
