/* rehearsal.h - the real station, drivers and store on a simulated bench, in virtual time.
 * It must not be moved once opened. */
#ifndef CLI_REHEARSAL_H
#define CLI_REHEARSAL_H

#include "cli/true_points.h"
#include "daemon/plan/profile.h"
#include "daemon/station/station.h"
#include "simulator/sim.h"

struct rehearsal {
    /* Optional; set before opening. */
    const char *db;            /* NULL: no file */
    const char *station_extra; /* added to the simulator's station file */
    void (*on_event)(void *ctx, const struct event *event);
    void (*on_sample)(void *ctx, int channel, const struct sample *sample);
    void *ctx;

    struct clock clock;
    struct sim *sim;
    struct station_config *config;
    struct store *store;       /* NULL while the daemon is dead */
    struct station *station;   /* likewise */
    struct true_points *truth; /* for each channel */
    int channels;
    bool person_wanted;
};

/* A simulated bench that suits the profile's cell. */
struct sim_options rehearsal_bench_for(const struct profile *profile);

/* The largest usual sense resistor with which a pack's protector lets this current pass. */
double rehearsal_sense_resistor_for(double current);

/* After a failure too, call rehearsal_close(). */
bool rehearsal_open(struct rehearsal *rehearsal, const struct sim_options *bench,
                    struct error *err);
/* False if something did not reach the database. */
bool rehearsal_close(struct rehearsal *rehearsal, struct error *err);

/* Starts the profile on `count` channels from `first` on, and fills runs[count]. */
bool rehearsal_start(struct rehearsal *rehearsal, const char *name, const char *profile_text,
                     int first, int count, int64_t *runs, struct error *err);

/* Lets time pass. Whoever is asked to set a manual chamber does so. */
void rehearsal_advance(struct rehearsal *rehearsal, double seconds);

/* Whether any channel has a run under way or queued. */
bool rehearsal_busy(struct rehearsal *rehearsal);

/* The daemon dies, losing what it had not committed, and is started again. These need a file. */
void rehearsal_kill(struct rehearsal *rehearsal);
bool rehearsal_revive(struct rehearsal *rehearsal, struct error *err);

/* What `cellbench show --json` would print. */
json_t *rehearsal_result(struct rehearsal *rehearsal, int64_t run, struct error *err);

/* The channel's true points in the form of a result's "tables"; JSON null if there are none. */
json_t *rehearsal_true_tables(const struct rehearsal *rehearsal, int channel);

#endif
