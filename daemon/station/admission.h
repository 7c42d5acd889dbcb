/* admission.h - checks new runs against their channels and the disk, and records them. */
#ifndef DAEMON_STATION_ADMISSION_H
#define DAEMON_STATION_ADMISSION_H

#include "daemon/station/roster.h"

bool admission_start(const struct roster *roster, const struct start_request *request,
                     int64_t *runs, struct error *err);

/* Starts or queues a new run that carries the ended one on. */
bool admission_carry_on(const struct roster *roster, const struct stored_run *ended, int64_t *run,
                        struct error *err);

#endif
