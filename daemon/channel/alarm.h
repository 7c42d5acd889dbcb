/* alarm.h - stands from when the outputs cannot be verified off until they are, across restarts
 * too. */
#ifndef DAEMON_CHANNEL_ALARM_H
#define DAEMON_CHANNEL_ALARM_H

#include "daemon/channel/parts.h"

struct alarm;

struct alarm *alarm_new(const struct parts *parts);
void alarm_free(struct alarm *alarm);
void alarm_restore(struct alarm *alarm, const json_t *station_facts);

void alarm_tick(struct alarm *alarm);
bool alarm_is_raised(const struct alarm *alarm);

#endif
