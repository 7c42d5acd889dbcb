/* play.h - a scenario being played, and all that the judges have seen of it. */
#ifndef TESTS_SWEEP_FAULT_PLAY_H
#define TESTS_SWEEP_FAULT_PLAY_H

#include "tests/sweep/fault/scenario.h"

enum { MOST_TEMPERATURES = 5 };

/* What the simulator knows of one run. Times are the clock's. */
struct run_log {
    int64_t id; /* 0 if it was never started */
    bool ended, finished, refused, past_preflight;
    double began, ended_at;
    bool disturbed;  /* a fault was present at some time of it */
    bool after_harm; /* an earlier run on the channel did not finish */
    int samples, full_charges, warnings;
    double first_charge, last_charge; /* true ones, at its first and last sample */
    double first_stepping_charge, least_charge, most_charge;
    double last_rest_voltage, hottest_seen;
    double charge_minutes[MOST_TEMPERATURES];
    json_t *true_tables;
};

/* One channel as the judge follows it. */
struct watch {
    struct run_log runs[MOST_RUNS];
    uint8_t first_eeprom[EEPROM_SIZE];
    double least_offset, most_offset;
    double last_trouble; /* when the station last said that something is wrong */
    double excused_until, earlier_abuse, judged_abuse;
    uint64_t interruptions;
    bool was_helpless, stray_showed;
    /* For how long each has been so. */
    double stray, unnamed_leak, unnamed_fault, unnamed_heat;
};

struct fault_state {
    bool begun, present, was_driving;
    double ended_at;
};

struct play {
    const struct scenario *scenario;
    const struct play *usual; /* the same without faults; NULL for that one */
    bool verbose;

    struct rehearsal rehearsal;
    struct watch watches[MOST_CHANNELS];
    struct fault_state faults[MOST_FAULTS];
    struct timeline timeline;
    int visits, crashes, uncaused_interruptions;
    bool resumed;

    char outcome[16];
    double worst_error; /* of a point against the truth, in mAh */
    char violations[8][400];
    int violation_count;
};

/* Plays and judges it, with a database in that folder. */
void play_run(struct play *play, const char *folder);
void play_free(struct play *play);

/* Keeps the first complaint of each rule. */
void play_complain(struct play *play, int channel, const char *rule, const char *format, ...)
    PRINTF_LIKE(4);

static inline double play_now(struct play *play)
{
    return clock_now(&play->rehearsal.clock);
}

static inline struct sim_truth play_truth(struct play *play, int channel)
{
    return sim_rig_truth(sim_rig(play->rehearsal.sim, channel));
}

/* The traits of the faults that touch the channel: those present now, or all that have begun. */
unsigned faults_present(const struct play *play, int channel);
unsigned faults_so_far(const struct play *play, int channel);
bool fault_touches(const struct fault_kind *kind, int channel);

/* Begins and ends the faults that are due. Returns when the next is, or INFINITY. */
double faults_advance(struct play *play);
/* A person removes those that are present. */
void faults_fix(struct play *play);
/* The daemon dies with everything committed, and is started again at once. */
void faults_restart_daemon(struct play *play);

void watch_begin(struct play *play, int channel);
/* Judges the channel as it is now, so long after the last look. */
void watch_look(struct play *play, int channel, double seconds);
/* Whether the cell is so hot that any thermometer shows it beyond its limit. */
bool fault_has_begun(const struct play *play, const char *target, const char *name);
bool watch_sees_heat(struct play *play, int channel);

/* Judges what was stored, and what was left in the pack. */
void verdict_give(struct play *play, int channel);

#endif
