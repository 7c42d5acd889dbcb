/* admission.h - checks new runs against their channels and the disk, and records them. */
#ifndef DAEMON_STATION_ADMISSION_H
#define DAEMON_STATION_ADMISSION_H

#include "daemon/station/roster.h"

bool admission_start(const struct roster *roster, const struct start_request *request,
                     int64_t *runs, struct error *err);

/* A run of that profile, if the channel can carry it out. `check` is the caller's to free. */
struct run *admission_make_run(const struct roster *roster, int channel, const char *name,
                               const void *bytes, size_t length, const char *cell, json_t **check,
                               struct error *err);

#endif
