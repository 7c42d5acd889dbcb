/* channel.h - the inside of the station, shared by its files:
 *
 *   channel.c   the tick, and the way of a reading to the supervisor
 *   stepping.c  carrying out the plan's steps and storing their samples
 *   chores.c    the steps that work on the monitor, and the end of a run
 *   recovery.c  interruptions and trips, and resuming
 *   joining.c   checking the instruments and the pack before a run starts or resumes
 *   epilogue.c  storing the result of a run that has ended
 *   pack.c      finding the pack, and writing its EEPROM
 *   job.c       EEPROM work that a person asks for between runs
 *   waiting.c   work that takes several turns of the loop
 *   queue.c     admitting runs, and taking them up from the store */
#ifndef DAEMON_CHANNEL_CHANNEL_H
#define DAEMON_CHANNEL_CHANNEL_H

#include "daemon/channel/chamber.h"
#include "daemon/channel/outputs.h"
#include "daemon/channel/run.h"
#include "daemon/control/plausibility.h"
#include "daemon/control/supervisor.h"
#include "daemon/station/station.h"

/* One of the station file's [instrument] sections; what does not apply is NULL. */
struct device {
    struct instrument *instrument;
    struct onewire_bus *bus;
    struct chamber *chamber;
};

struct station {
    struct station_options options;
    struct device *devices;
    struct channel *channels;
    int count;

    bool closing;
    struct timer closing_timer;
    double closing_deadline;
    void (*closed)(void *ctx, bool verified);
    void *closed_ctx;
};

enum stage {
    STAGE_IDLE,      /* no run; perhaps tripped */
    STAGE_SAFE,      /* a run is starting, paused or interrupted */
    STAGE_VERIFYING, /* the bench is well; the pack is being prepared or checked */
    STAGE_REJOINING, /* the next reading decides where the run goes on */
    STAGE_WAITING,   /* for the chamber */
    STAGE_SWITCHING, /* for the outputs */
    STAGE_STEPPING,
    STAGE_FINISHING,
};

/* A write that has been promised to the store, and is finished even after a crash. */
struct pack_write {
    bool pending;
    struct rom rom;
    struct eeprom_image image;
    uint8_t before[EEPROM_SIZE];
    bool rolling_back;
    int refusals;
    struct error refusal;
};

struct channel;
typedef void continuation(struct channel *channel);

struct channel {
    struct station *station;
    const struct channel_config *config;
    int index;
    struct clock *clock;
    struct store *store;
    struct outputs *outputs;
    struct monitor *monitor; /* may be NULL */
    struct chamber *chamber; /* may be NULL */
    struct chamber_claim claim;

    struct run *run;
    struct run *queue[STATION_MAX_QUEUE];
    int queued;
    enum stage stage;
    bool tripped;
    int64_t tripped_run, last_run;
    char tripped_cell[256], tripped_profile[256];
    struct epilogue *epilogues;
    char reason[480], remedy[240];
    bool alarm, needs_person;

    /* The tick. */
    struct timer timer;
    double period, due;
    double asleep; /* the time that the computer had spent suspended, at the last tick */
    uint64_t ticks, missed_ticks, samples, trips, interruptions;

    /* Readings. Times are the clock's. */
    struct monitor_request read_request;
    bool read_busy;
    int rereads;
    double asked_at; /* the first request since the last good reading; NAN if none */
    double read_began, heard_at;
    char read_problem[400];
    bool bus_failing;
    double instrument_voltage, instrument_current;
    struct plausibility plausibility;
    struct supervisor supervisor;
    struct reading reading; /* the last good one */

    /* The pack. */
    struct rom pack; /* the one addressed; all zeros if none */
    struct monitor_request find_request;
    bool find_busy;
    int packs_found;
    double absent_since, next_find;
    bool has_eeprom;
    uint8_t eeprom[EEPROM_SIZE];
    struct pack_write write;
    struct pack_request *job;
    double job_since;
    void (*written)(struct channel *channel, const struct error *err);

    /* Waiting. */
    continuation *then;
    int awaited;
    struct monitor_request task;
    enum monitor_status task_status;
    struct error task_error;
    struct query {
        void (*work)(struct query *query, struct store_reader *reader);
        int64_t run;
        double sense_resistor;
        char rom[ROM_TEXT_SIZE];
        bool ok;
        struct eeprom_image image;
        json_t *json;
        struct error err;
    } query;

    /* Stepping. */
    double temperature; /* of the step */
    bool at_temperature;
    double waiting_since; /* the run's time */
    double next_sample;
    bool skip_charge; /* the cell is above the voltage that the step would charge it to */
    bool suppress_samples, chore_begun;
    struct average flow; /* the monitor's raw current */
    double drop_sum, drop_count;
    double open_circuit, test_began, last_test_stored;
    char step_text[128];

    /* Recovery. Times are the clock's. */
    double safe_since, well_since, resume_after;
    /* Without a monitor: what may have flowed since the last reading, and what the charger must
     * drive for the cell to count as connected to it. */
    double gap_current, expected_charge_current;
    double blocked_since; /* INFINITY once a person has been told */
    int strikes;
};

/* channel.c */
void channel_init(struct channel *channel, struct station *station, int index);
void channel_destroy(struct channel *channel);
/* The run's time; without a run, the procedure's time since boot. */
double channel_time(const struct channel *channel);
/* Moves the next tick. */
void channel_tick_in(struct channel *channel, double procedure_seconds);
void channel_demand(struct channel *channel, const struct demand *demand);
void channel_event(struct channel *channel, enum event_kind kind, const char *code,
                   const char *remedy, const char *format, ...) PRINTF_LIKE(5);
void channel_run_event(struct channel *channel, const struct run *run, enum event_kind kind,
                       const char *message);
/* Takes the value. */
void channel_set_fact(struct channel *channel, const char *name, json_t *value);
/* A fact of the station about this channel; NULL removes it. */
void channel_set_station_fact(struct channel *channel, const char *name, json_t *value);
const json_t *channel_station_fact(const struct channel *channel, const json_t *facts,
                                   const char *name);
void channel_set_state(struct channel *channel, enum run_state state, const char *reason);
void channel_checkpoint(struct channel *channel);
/* Commits without waiting for the store's next batch. */
void channel_commit_soon(struct channel *channel);
void channel_claim_chamber(struct channel *channel);
double channel_acr_step(const struct channel *channel);
double channel_current_step(const struct channel *channel);
double channel_quiet_current(const struct channel *channel);

/* stepping.c */
void stepping_enter(struct channel *channel);
void stepping_tick(struct channel *channel);
/* The chamber is at the step's temperature. */
void stepping_arrived(struct channel *channel);
void stepping_settled(struct channel *channel);
void stepping_reading(struct channel *channel);
/* Stores the last reading, unless it has been, because the step is being left. */
void stepping_leave(struct channel *channel, bool for_good);
/* Reports a change of course. False if it has ended the run. */
bool stepping_follow(struct channel *channel, enum next_action next);

/* chores.c */
void chores_begin(struct channel *channel);
/* What a finished step has found, other than its mark. */
void chores_conclude(struct channel *channel, const struct step *step);
void chores_finish(struct channel *channel);
void chores_tick(struct channel *channel);

/* recovery.c */
void recovery_begin(struct channel *channel, struct run *run);
void recovery_tick(struct channel *channel);
void recovery_rejoin(struct channel *channel);
/* A step that was begun has had to wait before going on. True if it is still the one to do. */
bool recovery_waited(struct channel *channel);
void recovery_fault(struct channel *channel, enum fault fault, const char *message);
void recovery_pause(struct channel *channel);
void recovery_unpause(struct channel *channel);
void recovery_end(struct channel *channel, enum run_state state, const char *code,
                  const char *remedy, const char *message);
void recovery_restore_hold(struct channel *channel, const json_t *station_facts);
void recovery_reset(struct channel *channel);

/* epilogue.c */
void epilogue_begin(struct channel *channel);
void epilogue_abandon(struct channel *channel);

/* joining.c */
void joining_verify(struct channel *channel);

/* job.c */
void job_begin(struct channel *channel);
void job_tick(struct channel *channel);

/* pack.c */
void pack_address(struct channel *channel, const struct rom *rom);
bool pack_is_present(const struct channel *channel);
void pack_tick(struct channel *channel);
void pack_back_up(struct channel *channel, const uint8_t bytes[EEPROM_SIZE]);
/* Writes the image, or puts `before` back if the chip refuses. `written` runs unless the wait is
 * cancelled; channel->write.pending then tells a failure worth retrying from a refusal. */
void pack_write(struct channel *channel, const struct eeprom_image *image,
                const uint8_t before[EEPROM_SIZE],
                void (*written)(struct channel *channel, const struct error *err));
bool pack_owes_write(const struct channel *channel);
void pack_restore_write(struct channel *channel, const json_t *station_facts);

/* waiting.c: `then` runs when all that the channel waits for is done, unless it is cancelled. */
void wait_for_task(struct channel *channel, enum monitor_op op, continuation *then);
void wait_for_disk(struct channel *channel, continuation *then);
void wait_for_query(struct channel *channel,
                    void (*work)(struct query *query, struct store_reader *reader),
                    continuation *then);
void wait_cancel(struct channel *channel);
/* For a run's tasks: true if the last one succeeded; otherwise the run is interrupted. */
bool task_succeeded(struct channel *channel);

/* queue.c */
void queue_tick(struct channel *channel);
bool queue_needs_person(const struct channel *channel);
/* After a trip: the next run must not start on that cell unless a person says so. */
void queue_doubt(struct channel *channel);
void queue_confirm(struct channel *channel);
bool queue_remove(struct channel *channel, int64_t run);
bool queue_restore(struct station *station, struct error *err);

#endif
