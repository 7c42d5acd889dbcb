/* meter.h - reads the cell: from its monitor or, without one, from the instrument that is on. */
#ifndef DAEMON_CHANNEL_METER_H
#define DAEMON_CHANNEL_METER_H

#include "daemon/channel/parts.h"
#include "daemon/control/reading.h"

struct meter_events {
    /* A good reading has come. Fill in its current and charge. */
    void (*count)(void *ctx, struct reading *reading, bool count_jumped);
    /* It is now meter_reading(). */
    void (*taken)(void *ctx);
};

struct meter;

struct meter *meter_new(const struct parts *parts, const struct meter_events *events, void *ctx);
/* After its monitor. */
void meter_free(struct meter *meter);

/* One count of the monitor's ACR, NAN without one; and of its current, 0 without one. */
double meter_acr_step(const struct parts *parts);
double meter_current_step(const struct parts *parts);

/* The pack to read; all zeros for none. */
void meter_address(struct meter *meter, const struct rom *pack);
const struct rom *meter_pack(const struct meter *meter);

/* Asks for this tick's reading; with_instrument, also for the instrument's own to compare. */
void meter_tick(struct meter *meter, bool with_instrument);
/* Reads again at once, a few times a tick at most. */
void meter_read_again(struct meter *meter);
/* An instrument's answer to outputs_measure(). */
void meter_measured(struct meter *meter, double voltage, double current);

/* A run begins, in which up to so much may flow. */
void meter_expect_current(struct meter *meter, double most);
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

/* The last good one. */
const struct reading *meter_reading(const struct meter *meter);
/* Real seconds: since it came; since the first request that is unanswered; since the pack was
 * first missed. Each is NAN if there is none. */
double meter_age(const struct meter *meter);
double meter_silence(const struct meter *meter);
double meter_absence(const struct meter *meter);
bool meter_pack_is_present(const struct meter *meter);
/* The monitor still owes a reading. */
bool meter_is_busy(const struct meter *meter);

/* Why there is no reading, or `otherwise`. */
const char *meter_problem(const struct meter *meter, const char *otherwise);
bool meter_bus_is_failing(const struct meter *meter);

#endif
