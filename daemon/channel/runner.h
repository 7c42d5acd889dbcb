/* runner.h - all that a channel has for the length of one run, and the actions of the transition
 * table that concern it. It is made when the run starts, so nothing leaks into the next. */
#ifndef DAEMON_CHANNEL_RUNNER_H
#define DAEMON_CHANNEL_RUNNER_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct runner;

/* Takes the run. */
struct runner *runner_new(const struct parts *parts, struct run *run);
void runner_free(struct runner *runner);
const struct run *runner_run(const struct runner *runner);
void runner_rename_cell(struct runner *runner, const char *cell);

/* The event by which a new or restored run comes to its channel. */
enum control_event runner_first_event(struct runner *runner);
/* The channel's state is already the new one. After DO_END and DO_TRIP, close the run. */
void runner_perform(struct runner *runner, enum control_action action, enum control_state from,
                    const struct cause *cause);
/* Records the run's end, and lets go of the channel. */
void runner_close(struct runner *runner, enum run_state state, const char *code);

/* Takes note of a fault, and says which event it is. */
enum control_event runner_classify(struct runner *runner, enum fault fault);

void runner_tick(struct runner *runner, bool closing);
/* As in struct meter_events. */
void runner_count(struct runner *runner, struct reading *reading, bool count_jumped);
void runner_reading(struct runner *runner);

/* A person has set the chamber. False if nobody was asked to confirm that. */
bool runner_confirm_temperature(struct runner *runner);
bool runner_may_skip(const struct runner *runner, struct error *err);
bool runner_may_wake(const struct runner *runner, double cell_voltage, struct error *err);
/* It has yet to record how its last current ended. */
bool runner_is_busy(const struct runner *runner);
int runner_step_number(const struct runner *runner);
bool runner_needs_person(const struct runner *runner);
bool runner_is_warning(const struct runner *runner);

#endif
