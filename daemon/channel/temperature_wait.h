/* temperature_wait.h - whether the chamber has reached a step's temperature, and stays there. */
#ifndef DAEMON_CHANNEL_TEMPERATURE_WAIT_H
#define DAEMON_CHANNEL_TEMPERATURE_WAIT_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct temperature_wait;

struct temperature_wait *temperature_wait_new(const struct parts *parts, const struct run *run);
void temperature_wait_free(struct temperature_wait *wait);

/* Both look at the chamber for the run's present step, and say what is being waited for. */
void temperature_enter(struct temperature_wait *wait);
void temperature_follow(struct temperature_wait *wait);
/* Reports a fault if the chamber, or the cell, is getting no nearer to what the step needs. */
void temperature_watch_progress(struct temperature_wait *wait, bool to_charge);
/* False if the cell has settled far from the air, which has been reported. */
bool temperature_judge_soak(struct temperature_wait *wait);
/* The run has left its plan, so the chamber must show again that it is there. */
void temperature_doubt(struct temperature_wait *wait);
/* A person says that it is. */
void temperature_confirm(struct temperature_wait *wait);

/* At each reading of a step with that current: whether it spoils a measurement that the temperature
 * has left the step's. Where nothing is measured again, it warns instead. */
bool temperature_strays(struct temperature_wait *wait, double current);

bool temperature_reached(const struct temperature_wait *wait);
/* It was reached, and nothing has changed. */
bool temperature_holds(const struct temperature_wait *wait);
/* The air is at the step's temperature now. */
bool temperature_of_air_is_right(const struct temperature_wait *wait);
bool temperature_needs_person(const struct temperature_wait *wait);
/* The cell lags behind the air, and may come from a run that left it cold or hot. */
bool temperature_forbids(const struct temperature_wait *wait, bool to_charge);

#endif
