/* station.h - the running bench: its channels, chambers and queues.
 * Call from the loop; callbacks run there. Channels are numbered as in the configuration. */
#ifndef DAEMON_STATION_STATION_H
#define DAEMON_STATION_STATION_H

#include "daemon/bench/config.h"
#include "daemon/channel/eeprom_request.h"
#include "daemon/channel/status.h"
#include "daemon/station/stored_run.h"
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
/* A person has measured the cell of a pack whose monitor is asleep, so the charger may wake it. */
bool station_wake(struct station *station, int channel, double cell_voltage, struct error *err);
/* Starts or queues a new run that carries an ended one on, from its checkpoint. */
bool station_carry_on(struct station *station, const struct stored_run *ended, int64_t *run,
                      struct error *err);
bool station_skip(struct station *station, int channel, struct error *err);
/* Ends that run or takes it from the queue; 0 for the channel's present run. */
bool station_stop(struct station *station, int channel, int64_t run, struct error *err);
/* Ends a run that could not be taken up, and so is on no channel. False if it is not one. */
bool station_stop_waiting(struct station *station, int64_t run);
/* None of the channel's queued runs starts until station_resume(). */
void station_hold_queue(struct station *station, int channel);
bool station_reset(struct station *station, int channel, struct error *err);

/* Has the status show another ID for that run's cell. The store is the caller's to change. */
void station_rename_cell(struct station *station, int64_t run, const char *cell);

struct device_status {
    char identity[120];   /* empty until it has answered */
    struct error problem; /* its cause is empty if there is none */
};

/* Devices are numbered as in the configuration. */
void station_device_status(const struct station *station, int device, struct device_status *status);

void station_status(struct station *station, int channel, struct channel_status *status);

const struct parts *station_parts(const struct station *station, int channel);

/* True while every channel's tick is being run; what feeds the watchdog. */
bool station_supervising(struct station *station);

/* Work on the EEPROM of the pack on an idle channel. False, and no callback, if the channel is busy
 * or has no monitor. */
bool station_pack(struct station *station, int channel, struct pack_request *request,
                  struct error *err);

#endif
