/* outputs.h - brings a channel's load, charger, relays and FETs to a demanded state, in a safe
 * order, and keeps checking that they stay there. Only this module switches anything on.
 *
 * Neither output is switched on until both have been verified off, by read-back and by current. */
#ifndef DAEMON_CHANNEL_OUTPUTS_H
#define DAEMON_CHANNEL_OUTPUTS_H

#include <jansson.h>

#include "daemon/bench/config.h"
#include "daemon/control/fault.h"
#include "daemon/control/reading.h"
#include "drivers/onewire/monitor.h"

enum drive {
    DRIVE_OFF,
    DRIVE_SENSE, /* no current, but the load measures the cell's voltage */
    DRIVE_CHARGE,
    DRIVE_DISCHARGE,
};

enum fets { FETS_AS_FOUND, FETS_CONDUCT, FETS_OPEN };

/* To prove a cut-off: it acts once the output is on. */
enum cut { CUT_NOTHING, CUT_FETS, CUT_ISOLATION_RELAY, CUT_CHARGER_RELAY, CUT_BY_SETTING };

struct demand {
    enum drive drive;
    struct instrument_setting setting;
    enum fets fets;
    enum cut cut;
    /* Close the isolation relay. If urgent: leave it closed only while "off" is being verified,
     * since opening it hides an output that is stuck. */
    bool connected;
    /* The cell may be in danger: if "off" cannot be verified, open the FETs and raise the alarm. */
    bool urgent;
};

/* These run from instruments' replies and from outputs_tick(), and may make a new demand. */
struct outputs_events {
    /* The demand has been carried out. */
    void (*settled)(void *ctx);
    void (*measured)(void *ctx, enum side side, const struct terminals *at);
    void (*fault)(void *ctx, enum fault fault, const char *message);
};

struct outputs_options {
    const struct station_config *station;
    const struct channel_config *channel;
    struct instrument *load, *charger; /* charger may be NULL, or the load again */
    struct monitor *monitor;           /* may be NULL */
    struct ports *ports;
    struct clock *clock;
    double time_scale;
    const struct outputs_events *events;
    void *ctx;
};

struct outputs;

/* Nothing is known, and nothing sent, until the first demand. */
struct outputs *outputs_new(const struct outputs_options *options);
/* After its instruments and monitor. */
void outputs_free(struct outputs *outputs);

void outputs_demand(struct outputs *outputs, const struct demand *demand);
/* Corrects the setting of the output that is on, without a break in its current. */
void outputs_adjust(struct outputs *outputs, const struct instrument_setting *setting);
/* They should be off and are not: switches off again, urgently. conducted: the pack's FETs do. */
void outputs_insist(struct outputs *outputs, bool conducted);
/* What an alarm must remember across a restart. */
json_t *outputs_describe_alarm(const struct outputs *outputs);
void outputs_recall_alarm(struct outputs *outputs, const json_t *alarm);
/* The danger has passed: keep the demand, but raise no more alarms. */
void outputs_relax(struct outputs *outputs);

/* The pack whose FETs are meant, or NULL. Their state is then unknown again. */
void outputs_set_pack(struct outputs *outputs, const struct rom *pack);

/* Retries what failed, checks on the instruments and notices silence. */
void outputs_tick(struct outputs *outputs);

/* The charger while it is to be on, and otherwise the load. */
enum side outputs_active_side(const struct outputs *outputs);
/* Asks for a measurement, unless one is under way. False if it cannot give one as it is now. */
bool outputs_measure(struct outputs *outputs, enum side side);
/* The most that the instrument has been seen to show while off, for a cell of that capacity. */
void outputs_set_zero(struct outputs *outputs, enum side side, double seen, double capacity);
/* Whether that reading of the instrument's is more than its zero. */
bool outputs_resolves(const struct outputs *outputs, enum side side, double current);
/* Real seconds that a measurement usually takes; NAN if there has been none. */
double outputs_reply_time(const struct outputs *outputs, enum side side);
/* The clock's times at which the present current began, and the last one ended. */
double outputs_began_at(const struct outputs *outputs);
double outputs_ended_at(const struct outputs *outputs);

/* Each good reading of the monitor: whether it shows no current, and its FETs allowed to conduct.
 */
void outputs_monitor_says(struct outputs *outputs, bool quiet, bool conducts);
/* Its FETs are left alone until it gives a reading again. */
void outputs_monitor_sleeps(struct outputs *outputs);
/* The pack's protector shows over-current. True if that may be the inrush into a supply's capacitor
 * as the cell was connected, by us or by a loose contact; the flag is then being cleared.
 * released: the protector conducts again. */
bool outputs_clear_inrush(struct outputs *outputs, bool released);
/* The FETs have been closed by other means. */
void outputs_note_connected(struct outputs *outputs);

bool outputs_settled(const struct outputs *outputs);
/* Verified off, and every link answering. */
bool outputs_off(const struct outputs *outputs);
/* They urgently should be off, and that has not been verified in time. */
bool outputs_alarm(const struct outputs *outputs);
bool outputs_stuck(const struct outputs *outputs);
/* What stands in the way of the demand, or "". */
const char *outputs_obstacle(const struct outputs *outputs);
/* Whether, once, an output was found on at connecting. */
bool outputs_take_found_on(struct outputs *outputs);

#endif
