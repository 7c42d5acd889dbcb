/* step_demand.h - what a step asks of the outputs, and what the supervisor may then expect. */
#ifndef DAEMON_CHANNEL_STEP_DEMAND_H
#define DAEMON_CHANNEL_STEP_DEMAND_H

#include "daemon/channel/outputs.h"
#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"
#include "daemon/control/supervisor.h"

/* As last seen with the cell connected. */
double cell_voltage(const struct parts *parts, const struct run *run);

/* For the run's present step; with skip, one that moves no charge. */
enum drive step_drive(const struct parts *parts, const struct run *run, bool skip);
bool drive_moves_charge(enum drive drive);
/* With the FETs open nothing drains a waiting cell, and the monitor reads its own offset. */
bool step_isolates(const struct parts *parts, const struct run *run);

struct demand step_demand(const struct run *run, enum drive drive,
                          const struct instrument_setting *setting, bool isolated);
/* Of a drive towards `target`, but for its times and what it must at least drive. */
struct expected_output step_expectation(const struct parts *parts, const struct run *run,
                                        enum drive drive, double target, double voltage);

#endif
