#include "daemon/channel/outputs.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/fets.h"
#include "daemon/channel/output.h"
#include "drivers/link/relays.h"
#include "lib/alloc.h"
#include "lib/json.h"
#include "lib/text.h"

/* Real seconds after an urgent demand: the FETs open whatever the instruments have said, and the
 * alarm is raised. */
#define FET_DEADLINE 2.5
#define ALARM_DEADLINE 5.0
/* The same, while the instruments are answering and no current is seen. */
#define SLOW_FET_DEADLINE 8.0
#define SLOW_ALARM_DEADLINE 15.0
#define INRUSH_TIME 8.0
/* The monitor's current is a mean over 88 ms, and an output takes a moment to die away. */
#define CURRENT_LAG 0.2
/* A monitor that is silent for this long leaves the verification to the instruments. */
#define MONITOR_PATIENCE 3.0
#define FET_PATIENCE 4.0
/* An instrument may answer every "off", and so never be silent, yet fail every "on". */
#define ON_PATIENCE 60.0
enum { CURRENT_READINGS = 3, MOST_INRUSHES = 3 };
#define STILL_FLOWING "current flowed although the instruments said that they were off"

/* The procedure's seconds between checks of an output; never less than a real quarter second. */
#define CHECK_WHILE_ON 10.0
#define CHECK_WHILE_OFF 30.0
#define FASTEST_CHECK 0.25

struct outputs {
    struct outputs_options options;
    struct output each[2];
    int count;
    double period_on, period_off;

    struct demand demand;
    double demanded_at;
    bool applied; /* the demand's setting has been sent */
    bool trim;    /* it corrects that of a live output */
    bool settled;
    double settled_at;

    double connected_at;
    double off_since; /* when both outputs were seen off; NAN while they are not */
    bool quiet;       /* the monitor has shown no current since */
    int current_readings;
    double quiet_at; /* of its last reading, if that showed none; otherwise NAN */
    int inrushes;
    bool stuck; /* current flowed through outputs that claim to be off */

    struct pack_fets fets;

    struct relays *relays;
    bool cell_relay, charger_relay;
    char problem[480];
};

static void converge(void *ctx);

static struct output *driving_output(struct outputs *outputs)
{
    enum drive drive = outputs->demand.drive;

    if (drive == DRIVE_OFF)
        return NULL;
    return &outputs->each[drive == DRIVE_CHARGE ? outputs->count - 1 : 0];
}

static bool all_read_off(const struct outputs *outputs)
{
    return outputs->each[0].state == OUTPUT_OFF &&
           outputs->each[outputs->count - 1].state == OUTPUT_OFF;
}

static bool any_failing(const struct outputs *outputs)
{
    return outputs->each[0].failing || outputs->each[outputs->count - 1].failing;
}

static bool verified_off(const struct outputs *outputs)
{
    if (!all_read_off(outputs))
        return false;
    if (!outputs->fets.has_pack || outputs->quiet)
        return true;
    return outputs->current_readings == 0 &&
           clock_now(outputs->options.clock) - outputs->off_since > MONITOR_PATIENCE;
}

static bool is_troubled(const struct outputs *outputs)
{
    double now = clock_now(outputs->options.clock);

    for (int i = 0; i < outputs->count; i++)
        if (output_is_silent(&outputs->each[i], now) || outputs->each[i].current_readings > 1)
            return true;
    return any_failing(outputs) || outputs->current_readings > 0;
}

static bool overdue(const struct outputs *outputs, double deadline)
{
    return outputs->demand.urgent && !verified_off(outputs) &&
           clock_now(outputs->options.clock) - outputs->demanded_at > deadline;
}

/* The cell has just been connected: that no current flowed before proves nothing. */
static void doubt_quiet(struct outputs *outputs)
{
    outputs->quiet = false;
    outputs->connected_at = outputs->demanded_at = clock_now(outputs->options.clock);
    outputs->off_since = NAN;
}

static void on_fets_done(void *ctx, bool closed, const char *problem)
{
    struct outputs *outputs = ctx;

    if (problem)
        text_print(outputs->problem, sizeof outputs->problem, "%s", problem);
    if (closed)
        doubt_quiet(outputs);
    converge(outputs);
}

static bool set_relays(struct outputs *outputs, bool cell, bool charger)
{
    const struct channel_config *channel = outputs->options.channel;
    bool raised[3] = { false };
    struct error err;

    if (!outputs->relays || (relays_holding(outputs->relays) && cell == outputs->cell_relay &&
                             charger == outputs->charger_relay))
        return true;
    if (cell && !outputs->cell_relay) {
        doubt_quiet(outputs);
        for (int i = 0; i < outputs->count; i++)
            output_forget(&outputs->each[i]);
    }
    raised[channel->isolation_relay] = cell;
    raised[channel->charger_relay] = charger;
    outputs->cell_relay = cell;
    outputs->charger_relay = charger;
    if (relays_set(outputs->relays, raised[RELAY_DTR], raised[RELAY_RTS], &err))
        return true;
    text_print(outputs->problem, sizeof outputs->problem, "%s", err.cause);
    return false;
}

/* Switches both outputs off, and follows what is known of that. */
static void all_off(struct outputs *outputs)
{
    for (int i = 0; i < outputs->count; i++)
        output_turn_off(&outputs->each[i]);
    if (!all_read_off(outputs)) {
        outputs->off_since = NAN;
        outputs->quiet = false;
        outputs->current_readings = 0;
    } else if (isnan(outputs->off_since)) {
        outputs->off_since = clock_now(outputs->options.clock);
    }
}

static bool still_flowing(const struct outputs *outputs)
{
    for (int i = 0; i < outputs->count; i++)
        if (outputs->each[i].current_readings > 1)
            return true;
    return outputs->current_readings > 1;
}

static bool converge_off(struct outputs *outputs)
{
    struct demand *demand = &outputs->demand;

    all_off(outputs);
    /* With nothing to hide a current behind, the instruments' word stands. */
    if (!outputs->options.monitor && outputs->options.channel->isolation_relay == RELAY_NONE &&
        all_read_off(outputs))
        outputs->stuck = false;

    bool none_seen = clock_now(outputs->options.clock) - outputs->quiet_at < MONITOR_PATIENCE / 2;
    bool given_up =
        demand->urgent && (any_failing(outputs) || outputs->stuck ||
                           overdue(outputs, none_seen ? SLOW_FET_DEADLINE : FET_DEADLINE));
    if (given_up || (demand->urgent && (verified_off(outputs) || !outputs->cell_relay)))
        demand->connected = false;
    bool switched = set_relays(outputs, demand->connected, false);

    if (verified_off(outputs) && !outputs->stuck)
        return fets_set(&outputs->fets, demand->fets) && switched;
    if (given_up) {
        /* Once they are open nothing more can be learnt, so current seen until now stands. */
        outputs->stuck |= still_flowing(outputs);
        fets_set(&outputs->fets, FETS_OPEN);
    }
    /* Until "off" is verified the FETs stay as they are: opening them would hide a current. */
    return all_read_off(outputs) && switched && outputs->fets.state == FETS_CONDUCT &&
           demand->fets == FETS_CONDUCT && !demand->urgent;
}

static bool converge_on(struct outputs *outputs, struct output *output)
{
    const struct demand *demand = &outputs->demand;
    struct output *other = &outputs->each[output == outputs->each ? outputs->count - 1 : 0];
    bool running = output->drive == demand->drive &&
                   (output->state == OUTPUT_ON || output->state == OUTPUT_STARTING) &&
                   (other == output || other->state == OUTPUT_OFF);

    if (!running) {
        outputs->applied = false;
        all_off(outputs);
        if (!set_relays(outputs, true, false) || !verified_off(outputs) ||
            !fets_set(&outputs->fets, demand->fets == FETS_AS_FOUND ? FETS_AS_FOUND : FETS_CONDUCT))
            return false;
    }
    if (!outputs->applied) {
        unsigned before = output->generation;
        output_turn_on(output, demand->drive, &demand->setting, outputs->trim);
        outputs->applied = output->generation != before;
        return false;
    }
    /* The charger's relay closes onto a live output, so that the cell never feeds the supply. */
    return output->state == OUTPUT_ON &&
           set_relays(outputs, demand->cut != CUT_ISOLATION_RELAY,
                      demand->drive == DRIVE_CHARGE && demand->cut != CUT_CHARGER_RELAY) &&
           (demand->cut != CUT_FETS || fets_set(&outputs->fets, FETS_OPEN));
}

static void converge(void *ctx)
{
    struct outputs *outputs = ctx;
    struct output *output = driving_output(outputs);
    bool before = outputs->settled;

    if (output && output->state == OUTPUT_STARTING) {
        outputs->off_since = NAN;
        outputs->quiet = false;
    }
    outputs->settled = output ? converge_on(outputs, output) : converge_off(outputs);
    if (!outputs->settled || before)
        return;
    outputs->settled_at = clock_now(outputs->options.clock);
    outputs->options.events->settled(outputs->options.ctx);
}

enum side outputs_active_side(const struct outputs *outputs)
{
    return outputs->demand.drive == DRIVE_CHARGE ? SIDE_CHARGER : SIDE_LOAD;
}

/* A source meter is both sides. */
static int index_of(const struct outputs *outputs, enum side side)
{
    return side == SIDE_CHARGER ? outputs->count - 1 : 0;
}

static void on_measured(void *ctx, const struct output *output, const struct terminals *at)
{
    struct outputs *outputs = ctx;
    enum side side = outputs->count == 1       ? outputs_active_side(outputs)
                     : output == outputs->each ? SIDE_LOAD
                                               : SIDE_CHARGER;

    if (outputs->settled)
        outputs->options.events->measured(outputs->options.ctx, side, at);
}

static void on_fault(void *ctx, enum fault fault, const char *message)
{
    struct outputs *outputs = ctx;

    outputs->stuck |= fault == FAULT_NOT_OFF;
    outputs->options.events->fault(outputs->options.ctx, fault, message);
}

static void add_output(struct outputs *outputs, struct instrument *instrument, enum role role,
                       const struct output_config *config)
{
    static const struct output_events events = { converge, on_measured, on_fault };
    struct output *output = &outputs->each[outputs->count++];

    *output =
        (struct output){ .instrument = instrument,
                         .name = outputs->options.station->devices[config->device].name,
                         .role = role,
                         .config = config,
                         .clock = outputs->options.clock,
                         .events = &events,
                         .ctx = outputs,
                         .off_current = off_current_at_instrument(&config->can, role, NAN, NAN) };
    output->asked_while_off = config->can.measures_while_off ||
                              (!outputs->options.monitor && !config->can.silent_while_off);
    output_init(output);
}

struct outputs *outputs_new(const struct outputs_options *options)
{
    struct outputs *outputs = alloc_array(1, sizeof *outputs);
    const struct channel_config *channel = options->channel;

    outputs->options = *options;
    outputs->off_since = outputs->quiet_at = NAN;
    outputs->period_on = fmax(CHECK_WHILE_ON / options->time_scale, FASTEST_CHECK);
    outputs->period_off = fmax(CHECK_WHILE_OFF / options->time_scale, FASTEST_CHECK);
    outputs->fets = (struct pack_fets){
        .monitor = options->monitor, .clock = options->clock, .done = on_fets_done, .ctx = outputs
    };
    fets_init(&outputs->fets);
    add_output(outputs, options->load, ROLE_LOAD, &channel->load);
    if (options->charger &&
        (options->charger != options->load || channel->charger.output != channel->load.output))
        add_output(outputs, options->charger, ROLE_CHARGER, &channel->charger);
    if (channel->relay_port)
        outputs->relays = relays_new(channel->relay_port, options->ports, options->clock);
    return outputs;
}

void outputs_free(struct outputs *outputs)
{
    if (outputs->relays)
        relays_free(outputs->relays);
    free(outputs);
}

void outputs_demand(struct outputs *outputs, const struct demand *demand)
{
    /* Whatever was cut is closed again only with the output off. */
    if (outputs->demand.cut != CUT_NOTHING)
        output_forget(driving_output(outputs));
    outputs->demand = *demand;
    outputs->trim = demand->cut == CUT_BY_SETTING;
    outputs->quiet_at = NAN;
    if (demand->drive == DRIVE_SENSE && outputs->each[0].config->can.measures_while_off)
        outputs->demand.drive = DRIVE_OFF;
    outputs->demanded_at = clock_now(outputs->options.clock);
    outputs->applied = outputs->settled = false;
    outputs->fets.failing_since = NAN;
    outputs->problem[0] = '\0';

    /* What was known is doubted in an emergency, and before the other output is switched on. */
    struct output *driver = driving_output(outputs);
    for (int i = 0; i < outputs->count; i++) {
        struct output *output = &outputs->each[i];
        output->held = false;
        if (demand->urgent || (driver && driver != output && driver->state != OUTPUT_ON))
            output_forget(output);
    }
    if (demand->urgent)
        outputs_set_pack(outputs, outputs->fets.has_pack ? &outputs->fets.pack : NULL);
    converge(outputs);
    for (int i = 0; demand->urgent && i < outputs->count; i++)
        instrument_doubt(outputs->each[i].instrument);
}

void outputs_adjust(struct outputs *outputs, const struct instrument_setting *setting)
{
    outputs->demand.setting = *setting;
    outputs->demanded_at = clock_now(outputs->options.clock);
    outputs->applied = outputs->settled = false;
    outputs->trim = true;
    converge(outputs);
}

void outputs_insist(struct outputs *outputs, bool conducted)
{
    struct demand demand = outputs->demand;

    if (demand.urgent && !verified_off(outputs))
        return;
    demand.urgent = true;
    /* If they have to be opened meanwhile, they are to close again. */
    if (demand.fets == FETS_AS_FOUND && conducted)
        demand.fets = FETS_CONDUCT;
    outputs_demand(outputs, &demand);
}

json_t *outputs_describe_alarm(const struct outputs *outputs)
{
    json_t *each = json_array();

    for (const struct output *at = outputs->each; at < outputs->each + outputs->count; at++)
        json_array_append_new(each, json_pack("{so so}", "identity",
                                              value_string(instrument_identity(at->instrument)),
                                              "off_current_a", number_json(at->off_current)));
    return json_pack("{sb so}", "stuck", outputs->stuck, "outputs", each);
}

void outputs_recall_alarm(struct outputs *outputs, const json_t *alarm)
{
    outputs->stuck = json_is_true(json_object_get(alarm, "stuck"));
    for (int i = 0; i < outputs->count; i++) {
        const json_t *stored = json_array_get(json_object_get(alarm, "outputs"), (size_t)i);
        struct output *output = &outputs->each[i];

        output->off_current = fmin(output->off_current, number_in(stored, "off_current_a"));
        /* Another unit's "off" would say nothing of the one that raised it. */
        output->recalled = string_in(stored, "identity")[0];
        if (output->recalled)
            instrument_expect(output->instrument, string_in(stored, "identity"));
    }
}

void outputs_relax(struct outputs *outputs)
{
    if (!outputs->demand.urgent && !outputs->stuck)
        return;
    outputs->demand.urgent = false;
    outputs->stuck = false;
    for (struct output *at = outputs->each; at < outputs->each + outputs->count; at++) {
        if (at->recalled && !isnan(at->impostor_since))
            instrument_expect(at->instrument, "");
        at->recalled = false;
    }
    outputs->current_readings = outputs->each[0].current_readings =
        outputs->each[1].current_readings = 0;
}

void outputs_set_pack(struct outputs *outputs, const struct rom *pack)
{
    if (!pack || !rom_equal(pack, &outputs->fets.pack))
        outputs->quiet = false;
    fets_address(&outputs->fets, pack);
}

void outputs_tick(struct outputs *outputs)
{
    double now = clock_now(outputs->options.clock);

    for (int i = 0; i < outputs->count; i++) {
        struct output *output = &outputs->each[i];
        output_tick(output, now,
                    output->state == OUTPUT_ON ? outputs->period_on : outputs->period_off);
    }
    outputs->fets.held = false;
    if (outputs->relays && outputs->demand.connected && !relays_holding(outputs->relays) &&
        (outputs->settled || now - outputs->demanded_at > FET_PATIENCE))
        on_fault(outputs, FAULT_LINK, "the connection to the relays' serial port is lost");
    if (now - outputs->fets.failing_since > FET_PATIENCE)
        on_fault(outputs, FAULT_STALE, outputs->problem);
    if (!outputs->settled && driving_output(outputs) && now - outputs->demanded_at > ON_PATIENCE)
        on_fault(outputs, FAULT_DISOBEYED,
                 driving_output(outputs)->problem[0] ? driving_output(outputs)->problem
                                                     : "the output could not be switched on");
    if (outputs->stuck)
        on_fault(outputs, FAULT_NOT_OFF, STILL_FLOWING);
    if (!outputs->settled || outputs->demand.drive == DRIVE_OFF)
        converge(outputs);
}

bool outputs_measure(struct outputs *outputs, enum side side)
{
    if (!outputs->settled || (outputs->count == 1 && side != outputs_active_side(outputs)))
        return false;
    return output_measure(&outputs->each[index_of(outputs, side)]);
}

void outputs_set_zero(struct outputs *outputs, enum side side, double seen, double capacity)
{
    struct output *output = &outputs->each[index_of(outputs, side)];

    if (side == SIDE_LOAD || outputs->count > 1)
        output->off_current =
            off_current_at_instrument(&output->config->can, output->role, seen, capacity);
}

bool outputs_resolves(const struct outputs *outputs, enum side side, double current)
{
    return fabs(current) > outputs->each[index_of(outputs, side)].off_current;
}

double outputs_reply_time(const struct outputs *outputs, enum side side)
{
    return outputs->each[index_of(outputs, side)].reply_time;
}

double outputs_began_at(const struct outputs *outputs)
{
    enum side side = outputs_active_side(outputs);

    if (side == SIDE_CHARGER && outputs->options.channel->charger_relay != RELAY_NONE)
        return outputs->settled_at;
    return outputs->each[index_of(outputs, side)].began_at;
}

double outputs_ended_at(const struct outputs *outputs)
{
    return fmax(outputs->each[0].ended_at, outputs->each[outputs->count - 1].ended_at);
}

void outputs_monitor_says(struct outputs *outputs, bool quiet, bool conducts)
{
    double now = clock_now(outputs->options.clock);

    outputs->quiet_at = quiet ? now : NAN;
    outputs->fets.asleep = false;
    /* A chip that wakes closes its FETs by itself. */
    if (conducts && outputs->fets.state == FETS_OPEN && outputs->demand.urgent)
        outputs->fets.state = FETS_AS_FOUND;
    /* An instrument that has been switched off at the mains is no alarm, until a current flows. */
    if (!quiet && any_failing(outputs) && !driving_output(outputs) && !outputs->demand.urgent)
        on_fault(outputs, FAULT_STRAY_CURRENT, "current flows, and an instrument does not answer");
    if (!all_read_off(outputs) ||
        now - outputs->connected_at < CURRENT_LAG / outputs->options.time_scale)
        return;
    if (quiet) {
        bool news = !outputs->quiet;
        outputs->quiet = true;
        outputs->current_readings = outputs->inrushes = 0;
        if (news)
            converge(outputs);
    } else if (now - outputs->off_since > CURRENT_LAG &&
               ++outputs->current_readings >= CURRENT_READINGS) {
        /* A current that begins after "off" was verified may yet stop at another "off". */
        on_fault(outputs, outputs->quiet ? FAULT_STRAY_CURRENT : FAULT_NOT_OFF, STILL_FLOWING);
    }
}

void outputs_monitor_sleeps(struct outputs *outputs)
{
    outputs->fets.asleep = true;
    outputs->fets.state = FETS_AS_FOUND;
    outputs->current_readings = 0;
}

bool outputs_clear_inrush(struct outputs *outputs, bool released)
{
    /* FETs that are to be open still close for a moment whenever the chip wakes or recalls its
     * EEPROM. A true short circuit shows again when they close. */
    bool open = outputs->demand.fets == FETS_OPEN;
    bool just_closed = !(outputs->settled && driving_output(outputs)) &&
                       clock_now(outputs->options.clock) - outputs->connected_at <= INRUSH_TIME;

    if (!open && !just_closed && !released)
        return false;
    if (outputs->fets.busy)
        return true;
    if (outputs->inrushes == MOST_INRUSHES)
        return false;
    outputs->inrushes++;
    fets_clear_flags(&outputs->fets, open ? FETS_OPEN : FETS_CONDUCT);
    return true;
}

void outputs_note_connected(struct outputs *outputs)
{
    doubt_quiet(outputs);
}

bool outputs_settled(const struct outputs *outputs)
{
    return outputs->settled;
}

bool outputs_off(const struct outputs *outputs)
{
    return outputs->demand.drive == DRIVE_OFF && verified_off(outputs) && !outputs->stuck &&
           !any_failing(outputs);
}

bool outputs_alarm(const struct outputs *outputs)
{
    return outputs->demand.urgent &&
           (outputs->stuck ||
            overdue(outputs, is_troubled(outputs) ? ALARM_DEADLINE : SLOW_ALARM_DEADLINE));
}

bool outputs_stuck(const struct outputs *outputs)
{
    return outputs->stuck;
}

const char *outputs_obstacle(const struct outputs *outputs)
{
    for (int i = 0; i < outputs->count; i++)
        if ((outputs->each[i].state == OUTPUT_UNKNOWN || outputs->each[i].failing) &&
            outputs->each[i].problem[0])
            return outputs->each[i].problem;
    if (outputs->stuck)
        return STILL_FLOWING;
    return outputs->settled ? "" : outputs->problem;
}

bool outputs_take_found_on(struct outputs *outputs)
{
    bool found = outputs->each[0].found_on || outputs->each[1].found_on;

    outputs->each[0].found_on = outputs->each[1].found_on = false;
    return found;
}
