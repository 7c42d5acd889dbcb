/* start_checks.h - checks the instruments and the pack before a run starts or resumes, and then
 * reports ON_CHECKED. Either chain can be run again from its start. */
#ifndef DAEMON_CHANNEL_START_CHECKS_H
#define DAEMON_CHANNEL_START_CHECKS_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct start_checks;

struct start_checks *start_checks_new(const struct parts *parts, struct run *run);
void start_checks_free(struct start_checks *checks);

/* Backs the pack up, marks it and records the bench. Reports ON_PREPARED on the way. */
void start_checks_prepare(struct start_checks *checks);
/* Once the instruments have answered: whether they are those that the run began with. */
bool start_checks_same_bench(const struct start_checks *checks);
/* Whether the pack has kept its count. */
void start_checks_verify(struct start_checks *checks);

/* The pack's EEPROM before the run. */
const uint8_t *start_checks_backup(const struct start_checks *checks);

#endif
