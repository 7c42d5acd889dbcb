/* station.h - the running bench: its channels, chambers and queues.
 * Call from the loop; callbacks run there. Channels are numbered as in the configuration. */
#ifndef DAEMON_STATION_STATION_H
#define DAEMON_STATION_STATION_H

#include "daemon/bench/config.h"
#include "daemon/store/store.h"

struct station_options {
    /* Borrowed; they outlive the station. */
    const struct station_config *config;
    struct ports *ports;
    struct clock *clock;
    struct store *store;

    double time_scale;
    bool simulated;

    /* Either may be NULL. They are told of what has just been queued for the store, and must not
     * call the station, except for its status. */
    void (*on_event)(void *ctx, const struct event *event);
    void (*on_sample)(void *ctx, int channel, int64_t run, const struct sample *sample);
    void *ctx;
};

struct station;

/* Blocks on the store, so call during start-up. Switches every output off, and then takes up the
 * runs and queues that the store holds. */
struct station *station_new(const struct station_options *options, struct error *err);

/* Interrupts the runs, to be resumed by the next station, and switches everything off. done runs
 * within 10 s; verified is false if some output could not be confirmed off. */
void station_shut_down(struct station *station, void (*done)(void *ctx, bool verified), void *ctx);

/* Sends nothing, as if the process had died. Close or abandon the store first, and do not run the
 * loop in between. */
void station_free(struct station *station);

struct start_request {
    const char *profile_name;
    const void *profile_bytes;
    size_t profile_length;
    const int *channels;
    const char *const *cells; /* an ID for each channel, each perhaps empty */
    int count;
    /* The pack that the run is meant for; NULL for the one that is on the channel now. */
    const struct rom *pack;
};

/* Starts or queues a run on every channel named, or on none. Fills runs[count]. */
bool station_start(struct station *station, const struct start_request *request, int64_t *runs,
                   struct error *err);

bool station_pause(struct station *station, int channel, struct error *err);
bool station_resume(struct station *station, int channel, struct error *err);
/* Ends that run or takes it from the queue; 0 for the channel's present run. */
bool station_stop(struct station *station, int channel, int64_t run, struct error *err);
bool station_reset(struct station *station, int channel, struct error *err);

enum channel_state {
    CHANNEL_IDLE,
    CHANNEL_RUNNING,
    CHANNEL_PAUSED,
    CHANNEL_INTERRUPTED,
    CHANNEL_TRIPPED,
};

const char *channel_state_name(enum channel_state state);

enum { STATION_MAX_QUEUE = 16 };

/* The strings are never NULL, and last until the loop runs on. Unknown or stale numbers are NAN. */
struct channel_status {
    const char *name;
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

    struct queued_status {
        int64_t run;
        const char *cell, *profile, *reason;
    } queue[STATION_MAX_QUEUE];
    int queued;

    uint64_t ticks, missed_ticks, samples, trips, interruptions;
};

void station_status(struct station *station, int channel, struct channel_status *status);

/* True while every channel's tick is being run; what feeds the watchdog. */
bool station_supervising(struct station *station);

enum pack_op { PACK_READ, PACK_WRITE, PACK_RESTORE };

/* Work on the EEPROM of the pack on an idle channel. The caller's; must live until done runs. */
struct pack_request {
    enum pack_op op;
    struct eeprom_image image; /* WRITE */
    bool preview;              /* WRITE, RESTORE: fill in the answer, but change nothing */
    struct rom expected;       /* refuse any other pack; all zeros for any */

    struct rom rom;
    uint8_t before[EEPROM_SIZE], after[EEPROM_SIZE];
    double acr, temperature;

    /* Runs exactly once, later. err is NULL on success. */
    void (*done)(struct pack_request *request, const struct error *err);
    void *ctx;
};

/* False, and no callback, if the channel is busy or has no monitor. */
bool station_pack(struct station *station, int channel, struct pack_request *request,
                  struct error *err);

#endif
