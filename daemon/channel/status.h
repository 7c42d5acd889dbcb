/* status.h - a channel as users see it. */
#ifndef DAEMON_CHANNEL_STATUS_H
#define DAEMON_CHANNEL_STATUS_H

#include <stdint.h>

#include "daemon/control/transitions.h"
#include "drivers/onewire/rom.h"

enum { STATION_MAX_QUEUE = 16 };

/* The strings are never NULL, and last until the loop runs on. Unknown or stale numbers are NAN. */
struct channel_status {
    const char *name, *chamber_name;
    enum channel_state state;
    int64_t run;      /* the present one, or the one that tripped; 0 if none */
    int64_t last_run; /* the latest to have ended since the daemon started; 0 if none */
    const char *reason, *remedy;
    const char *cell, *profile;
    char phase[64], step[128];
    char pack[ROM_TEXT_SIZE];

    double voltage, current, temperature, chamber, set_point, charge;
    double reading_age;                   /* real seconds since the last good reading */
    double elapsed, time_left, progress;  /* the procedure's seconds; 0 to 1 */
    double remaining, remaining_fraction; /* by a programmed pack's own tables */

    bool outputs_off; /* verified */
    bool alarm;       /* they should be off and that could not be verified */
    bool needs_person;
    bool battery_warning;
    bool cell_hot, hot_neighbour; /* it has tripped for its own cell's heat; for another's */
    bool monitor_asleep;

    struct queued_status {
        int64_t run;
        const char *cell, *profile, *reason;
        bool waits_for_resume; /* when its turn comes */
    } queue[STATION_MAX_QUEUE];
    int queued;

    uint64_t ticks, missed_ticks, samples, trips, interruptions;
};

struct parts;
struct runner;

/* All that the channel's parts know; the rest is zero. runner may be NULL. */
void status_fill(struct channel_status *status, const struct parts *parts,
                 const struct runner *runner);

#endif
