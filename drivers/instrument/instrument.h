/* instrument.h - one described instrument on one link, shared by the channels that use it.
 *
 * It connects by itself, and again with back-off (2 s at most) after a failure. No setter is sent
 * before the identity has been verified on that connection. A reply is awaited through a stall,
 * 4 s in all unless the description says otherwise. If none comes, the instrument resynchronizes
 * and the request is run once more. A surplus or misshapen reply fails the request. */
#ifndef DRIVERS_INSTRUMENT_INSTRUMENT_H
#define DRIVERS_INSTRUMENT_INSTRUMENT_H

#include "drivers/instrument/description.h"
#include "drivers/link/ports.h"
#include "lib/clock.h"

enum instrument_op {
    /* Load, charger. Goes ahead of all queued requests and of the rest of one under way, and
     * cancels this output's unfinished ON and SENSE. Succeeds only on a read-back of "off". */
    INSTRUMENT_OFF,
    /* Load, charger. Arms the protections, sends the setting, reads each back, and only then
     * switches on and reads that back. Also changes the setting of an output that is on,
     * by way of off if its timer must start again or its range change; but see `trim`.
     * Refused, with protection_tripped set, while the instrument holds a trip. */
    INSTRUMENT_ON,
    /* Load. Makes the cell's voltage measurable with no current; undone by OFF. Needed only
     * where measures_while_off is false. */
    INSTRUMENT_SENSE,
    /* Load, charger: fills voltage and current. Voltmeter: voltage. Chamber, thermometer:
     * temperature. It is the only request that a voltmeter or thermometer takes.
     * What an output cannot measure while it is off is NAN. */
    INSTRUMENT_MEASURE,
    /* Load, charger: fills on, protection_tripped and setting_changed. Chamber: setting_changed.
     * A source meter is on only in the role for which it was switched on, and not while sensing. */
    INSTRUMENT_CHECK,
    /* Chamber. Sends the set point, starts the chamber and reads back what can be. */
    INSTRUMENT_SET_TEMPERATURE,
};

struct instrument_setting {
    double current; /* a magnitude: the load's current, or the charger's limit */
    double voltage; /* charger: the constant voltage */
    /* For the instrument's own protection. Load: the voltage below which it must stop drawing.
     * Charger: the voltage above which it must switch off. */
    double backstop_voltage;
    double backstop_current;
    double backstop_time; /* the longest that the step can last */
    double temperature;
};

enum instrument_status {
    INSTRUMENT_OK,
    INSTRUMENT_UNREACHABLE, /* not connected, silent or garbled: worth trying again */
    INSTRUMENT_DISOBEYED,   /* it answered, but refused or read back something else */
    INSTRUMENT_IMPOSTOR,    /* another model, or another unit than at first, is on the link */
    INSTRUMENT_CANCELLED,
};

/* The caller's; must live, and not be submitted again, until done runs. */
struct instrument_request {
    enum instrument_op op;
    enum role role;
    int output;                        /* from 1 */
    struct instrument_setting setting; /* for CHECK: what is expected; current NAN if nothing */
    /* ON: only corrects the setting of a live output, in a few commands. Its range and timer stay
     * as they are, and if it has gone off the request is refused. */
    bool trim;

    double voltage, current; /* current is positive into the cell, for a load too */
    double temperature;
    bool on, protection_tripped, setting_changed;
    /* ON, OFF: the clock's time at which the command that changed the current went out. */
    double switched_at;
    bool reversed; /* with protection_tripped: it says that the cell is in backwards */
    bool was_on;   /* OFF, once: the output was found on when the instrument was last connected */
    /* With INSTRUMENT_UNREACHABLE: the link is alive, but the query that the error names has gone
     * unanswered twice running. */
    bool query_ignored;

    /* Runs exactly once, never from inside instrument_submit(). err is NULL for INSTRUMENT_OK. */
    void (*done)(struct instrument_request *request, enum instrument_status status,
                 const struct error *err);
    void *ctx;
    struct instrument_request *next; /* the instrument's */
};

struct instrument_options {
    const char *name, *address;
    const struct description *description; /* borrowed */
    struct serial_settings serial;
    double timeout;    /* for a reply; 0 for the description's */
    int bus_address;   /* Modbus and the like; 0 for the description's */
    bool remote_sense; /* sense leads are wired */
    bool thermometer;  /* a channel uses it as one */
};

struct instrument;

struct instrument *instrument_new(const struct instrument_options *options, struct ports *ports,
                                  struct clock *clock);
/* Sends nothing more, and drops unfinished requests without calling them back. Not to be called
 * from a request's done. */
void instrument_free(struct instrument *instrument);

/* Requests are served in order, but OFF goes first and MEASURE may overtake a request that is
 * taking long. One submitted during an attempt to connect or resynchronize waits for that attempt;
 * every request ends within a bounded time. */
void instrument_submit(struct instrument *instrument, struct instrument_request *request);

/* Has it give its identity again before any further request but OFF. */
void instrument_doubt(struct instrument *instrument);

/* The clock's time of its last reply to a request; -INFINITY before the first. */
double instrument_last_reply(const struct instrument *instrument);

/* Why the link last failed; NULL if it has not, or if the instrument has answered since. */
const struct error *instrument_problem(const struct instrument *instrument);

/* What it last called itself, as printable text; empty until then. */
const char *instrument_identity(const struct instrument *instrument);
/* From the next connection on, any other unit is an impostor. With "", the next one is accepted. */
void instrument_expect(struct instrument *instrument, const char *identity);

#endif
