/* meter.h - reads the cell: from its monitor or, without one, from the instrument that is on; and
 * from its own voltmeter and thermometer. */
#ifndef DAEMON_CHANNEL_METER_H
#define DAEMON_CHANNEL_METER_H

#include "daemon/channel/parts.h"
#include "daemon/control/bench_figures.h"

struct meter_events {
    /* A good reading has come. Fill in its current and charge. */
    void (*count)(void *ctx, struct reading *reading, bool count_jumped);
    /* It is now meter_latest(). */
    void (*taken)(void *ctx);
    /* The monitor has been found asleep. */
    void (*asleep)(void *ctx, bool after_under_voltage);
};

struct meter;

struct meter *meter_new(const struct parts *parts, const struct meter_events *events, void *ctx);
/* After its monitor and instruments. */
void meter_free(struct meter *meter);

/* One count of the monitor's ACR, NAN without one; and of its current, 0 without one. */
double meter_acr_step(const struct parts *parts);
double meter_current_step(const struct parts *parts);
/* Nothing reads the cell's voltage but the instruments, through their leads. */
bool meter_is_blind(const struct parts *parts);
bool meter_has_thermometer(const struct parts *parts);

/* The pack to read; all zeros for none. */
void meter_address(struct meter *meter, const struct rom *pack);
const struct rom *meter_pack(const struct meter *meter);

/* Which instruments are asked beside what the reading itself needs. */
enum polling { POLL_LEAST, POLL_ACTIVE, POLL_ALL };

void meter_tick(struct meter *meter, enum polling polling);
/* Reads again at once, a few times a tick at most. */
void meter_read_again(struct meter *meter);
/* An instrument's answer to outputs_measure(). */
void meter_measured(struct meter *meter, enum side side, const struct terminals *at);

/* A run begins, in which up to so much may flow. figures outlive it; NULL once it has ended. */
void meter_follow(struct meter *meter, const struct bench_figures *figures, double most_current);
/* The outputs are being changed. */
void meter_switched(struct meter *meter);
/* The next reading need not follow from the last. */
void meter_forget(struct meter *meter);
/* The pack may have been changed a moment ago: it is not present until it answers again. */
void meter_doubt_pack(struct meter *meter);
/* The readings that are owed could not have come. */
void meter_excuse_silence(struct meter *meter);
/* What a search of the bus found wrong; problem is NULL if nothing. */
void meter_note_search(struct meter *meter, bool bus_failing, const char *problem);

/* The last good one; and the same, unless a partial one has come since. */
const struct reading *meter_reading(const struct meter *meter);
const struct reading *meter_latest(const struct meter *meter);
/* Real seconds since it came, and since the pack was first missed. NAN if there is none. */
double meter_age(const struct meter *meter);
double meter_absence(const struct meter *meter);
bool meter_pack_is_present(const struct meter *meter);
bool meter_is_asleep(const struct meter *meter);
/* The monitor has given the very same reading for a long time. */
bool meter_seems_frozen(const struct meter *meter);
/* A reading is owed; and by the monitor. */
bool meter_is_waiting(const struct meter *meter);
bool meter_is_busy(const struct meter *meter);

/* What has been silent for longer than is safe; NULL if nothing. */
const char *meter_silence(const struct meter *meter);
/* What a run cannot do without, and has no fresh value of; NULL if nothing. */
const char *meter_obstacle(const struct meter *meter);
/* Why there is no reading, or `otherwise`. */
const char *meter_problem(const struct meter *meter, const char *otherwise);
bool meter_bus_is_failing(const struct meter *meter);

#endif
