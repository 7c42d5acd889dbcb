/* sensor.h - a voltmeter or a thermometer on the cell, asked for one value at a time. */
#ifndef DAEMON_CHANNEL_SENSOR_H
#define DAEMON_CHANNEL_SENSOR_H

#include "daemon/channel/parts.h"

struct sensor;

/* NULL if the channel has none in that role. `answered` runs after each request, good or not, and
 * may be NULL. */
struct sensor *sensor_new(const struct parts *parts, enum role role, void (*answered)(void *ctx),
                          void *ctx);
/* After its instrument, and before its bus. Takes NULL. */
void sensor_free(struct sensor *sensor);

/* Unless an answer is owed. */
void sensor_ask(struct sensor *sensor);
/* NAN if the last request failed, or the value is stale. */
double sensor_value(const struct sensor *sensor);
/* Real seconds since the first request that has brought no value; NAN if there is none. */
double sensor_silence(const struct sensor *sensor);
const char *sensor_problem(const struct sensor *sensor);
const char *sensor_name(const struct sensor *sensor);

#endif
