#include "daemon/channel/outputs.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/side.h"
#include "drivers/link/relays.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* Real seconds after an urgent demand: the FETs open whatever the instruments have said, and the
 * alarm is raised. */
#define FET_DEADLINE 2.5
#define ALARM_DEADLINE 5.0
/* The monitor's current is a mean over 88 ms, and an output takes a moment to die away. */
#define CURRENT_LAG 0.2
/* A monitor that is silent for this long leaves the verification to the instruments. */
#define MONITOR_PATIENCE 3.0
#define FET_PATIENCE 4.0
/* An instrument may answer every "off", and so never be silent, yet fail every "on". */
#define ON_PATIENCE 60.0
enum { LOUD_READINGS = 3 };
#define STILL_FLOWING "current flowed although the instruments said that they were off"

/* The procedure's seconds between checks of an output; never less than a real quarter second. */
#define CHECK_WHILE_ON 10.0
#define CHECK_WHILE_OFF 30.0
#define FASTEST_CHECK 0.25

struct outputs {
    struct outputs_options options;
    struct side sides[2];
    int side_count;
    double period_on, period_off;

    struct demand demand;
    double demanded_at;
    bool applied; /* the demand's setting has been sent */
    bool settled;

    double connected_at;
    double off_since; /* when both sides were seen off; NAN while they are not */
    bool quiet;       /* the monitor has shown no current since */
    int loud_readings;
    bool stuck; /* current flowed through outputs that claim to be off */

    struct rom pack;
    bool has_pack;
    enum fets fets; /* FETS_AS_FOUND while unknown */
    struct ds2761_request fet_request;
    bool fets_busy, fets_held, fets_stale;
    double fets_failing_since;

    struct relays *relays;
    bool cell_relay, charger_relay;
    char problem[480];
};

static void converge(void *ctx);

static struct side *driving_side(struct outputs *outputs)
{
    enum drive drive = outputs->demand.drive;

    if (drive == DRIVE_OFF)
        return NULL;
    return &outputs->sides[drive == DRIVE_CHARGE ? outputs->side_count - 1 : 0];
}

static bool sides_off(const struct outputs *outputs)
{
    return outputs->sides[0].state == SIDE_OFF &&
           outputs->sides[outputs->side_count - 1].state == SIDE_OFF;
}

static bool any_failing(const struct outputs *outputs)
{
    return outputs->sides[0].failing || outputs->sides[outputs->side_count - 1].failing;
}

static bool verified_off(const struct outputs *outputs)
{
    if (!sides_off(outputs))
        return false;
    if (!outputs->has_pack || outputs->quiet)
        return true;
    return outputs->loud_readings == 0 &&
           clock_now(outputs->options.clock) - outputs->off_since > MONITOR_PATIENCE;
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

static void on_fets_done(struct ds2761_request *request, enum ds2761_status status,
                         const struct error *err)
{
    struct outputs *outputs = request->ctx;

    outputs->fets_busy = false;
    if (status != DS2761_OK && status != DS2761_CANCELLED) {
        outputs->fets_held = true;
        if (isnan(outputs->fets_failing_since))
            outputs->fets_failing_since = clock_now(outputs->options.clock);
        text_print(outputs->problem, sizeof outputs->problem, "%s", err->cause);
    } else if (status == DS2761_OK && !outputs->fets_stale) {
        outputs->fets = request->conduct ? FETS_CONDUCT : FETS_OPEN;
        outputs->fets_failing_since = NAN;
        if (request->conduct)
            doubt_quiet(outputs);
    }
    converge(outputs);
}

/* True once they are as wanted. */
static bool set_fets(struct outputs *outputs, enum fets wanted)
{
    if (!outputs->has_pack || wanted == FETS_AS_FOUND)
        return true;
    if (outputs->fets_busy || outputs->fets_held)
        return false;
    if (outputs->fets == wanted)
        return true;

    outputs->fets = FETS_AS_FOUND;
    outputs->fets_busy = true;
    outputs->fets_stale = false;
    outputs->fet_request.rom = outputs->pack;
    outputs->fet_request.conduct = wanted == FETS_CONDUCT;
    ds2761_submit(outputs->options.monitor, &outputs->fet_request);
    return false;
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
        for (int i = 0; i < outputs->side_count; i++)
            side_forget(&outputs->sides[i]);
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

/* Switches both sides off, and follows what is known of that. */
static void all_off(struct outputs *outputs)
{
    for (int i = 0; i < outputs->side_count; i++)
        side_turn_off(&outputs->sides[i]);
    if (!sides_off(outputs)) {
        outputs->off_since = NAN;
        outputs->quiet = false;
        outputs->loud_readings = 0;
    } else if (isnan(outputs->off_since)) {
        outputs->off_since = clock_now(outputs->options.clock);
    }
}

static bool still_flowing(const struct outputs *outputs)
{
    for (int i = 0; i < outputs->side_count; i++)
        if (outputs->sides[i].loud_readings > 1)
            return true;
    return outputs->loud_readings > 1;
}

static bool converge_off(struct outputs *outputs)
{
    struct demand *demand = &outputs->demand;

    all_off(outputs);
    bool given_up = demand->urgent &&
                    (any_failing(outputs) || outputs->stuck || overdue(outputs, FET_DEADLINE));
    if (given_up || (demand->urgent && (verified_off(outputs) || !outputs->cell_relay)))
        demand->connected = false;
    bool switched = set_relays(outputs, demand->connected, false);

    if (verified_off(outputs) && !outputs->stuck)
        return set_fets(outputs, demand->fets) && switched;
    if (given_up) {
        /* Once they are open nothing more can be learnt, so current seen until now stands. */
        outputs->stuck |= still_flowing(outputs);
        set_fets(outputs, FETS_OPEN);
    }
    /* Until "off" is verified the FETs stay as they are: opening them would hide a current. */
    return sides_off(outputs) && switched && outputs->fets == FETS_CONDUCT &&
           demand->fets == FETS_CONDUCT && !demand->urgent;
}

static bool converge_on(struct outputs *outputs, struct side *side)
{
    const struct demand *demand = &outputs->demand;
    struct side *other = &outputs->sides[side == outputs->sides ? outputs->side_count - 1 : 0];
    bool running = side->drive == demand->drive &&
                   (side->state == SIDE_ON || side->state == SIDE_STARTING) &&
                   (other == side || other->state == SIDE_OFF);

    if (!running) {
        outputs->applied = false;
        all_off(outputs);
        if (!set_relays(outputs, true, false) || !verified_off(outputs) ||
            !set_fets(outputs, FETS_CONDUCT))
            return false;
    }
    if (!outputs->applied) {
        unsigned before = side->generation;
        side_turn_on(side, demand->drive, &demand->setting);
        outputs->applied = side->generation != before;
        return false;
    }
    /* The charger's relay closes onto a live output, so that the cell never feeds the supply. */
    return side->state == SIDE_ON && set_relays(outputs, true, demand->drive == DRIVE_CHARGE);
}

static void converge(void *ctx)
{
    struct outputs *outputs = ctx;
    struct side *side = driving_side(outputs);
    bool before = outputs->settled;

    if (side && side->state == SIDE_STARTING) {
        outputs->off_since = NAN;
        outputs->quiet = false;
    }
    outputs->settled = side ? converge_on(outputs, side) : converge_off(outputs);
    if (outputs->settled && !before)
        outputs->options.events->settled(outputs->options.ctx);
}

static void on_measured(void *ctx, double voltage, double current)
{
    struct outputs *outputs = ctx;

    if (outputs->settled)
        outputs->options.events->measured(outputs->options.ctx, voltage, current);
}

static void on_fault(void *ctx, enum fault fault, const char *message)
{
    struct outputs *outputs = ctx;

    outputs->stuck |= fault == FAULT_NOT_OFF;
    outputs->options.events->fault(outputs->options.ctx, fault, message);
}

static void add_side(struct outputs *outputs, struct instrument *instrument, enum role role,
                     const struct output_config *config)
{
    static const struct side_events events = { converge, on_measured, on_fault };
    struct side *side = &outputs->sides[outputs->side_count++];

    *side = (struct side){ .instrument = instrument,
                           .name = outputs->options.station->devices[config->device].name,
                           .role = role,
                           .config = config,
                           .clock = outputs->options.clock,
                           .events = &events,
                           .ctx = outputs };
    side_init(side);
}

struct outputs *outputs_new(const struct outputs_options *options)
{
    struct outputs *outputs = alloc_array(1, sizeof *outputs);
    const struct channel_config *channel = options->channel;

    outputs->options = *options;
    outputs->off_since = outputs->fets_failing_since = NAN;
    outputs->period_on = fmax(CHECK_WHILE_ON / options->time_scale, FASTEST_CHECK);
    outputs->period_off = fmax(CHECK_WHILE_OFF / options->time_scale, FASTEST_CHECK);
    outputs->fet_request.op = DS2761_SET_FETS;
    outputs->fet_request.done = on_fets_done;
    outputs->fet_request.ctx = outputs;
    add_side(outputs, options->load, ROLE_LOAD, &channel->load);
    if (options->charger &&
        (options->charger != options->load || channel->charger.output != channel->load.output))
        add_side(outputs, options->charger, ROLE_CHARGER, &channel->charger);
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
    outputs->demand = *demand;
    if (demand->drive == DRIVE_SENSE && outputs->sides[0].config->can.measures_while_off)
        outputs->demand.drive = DRIVE_OFF;
    outputs->demanded_at = clock_now(outputs->options.clock);
    outputs->applied = outputs->settled = false;
    outputs->fets_failing_since = NAN;
    outputs->problem[0] = '\0';

    /* What was known is doubted in an emergency, and before the other side is switched on. */
    struct side *driver = driving_side(outputs);
    for (int i = 0; i < outputs->side_count; i++) {
        struct side *side = &outputs->sides[i];
        side->held = false;
        if (demand->urgent || (driver && driver != side && driver->state != SIDE_ON))
            side_forget(side);
    }
    if (demand->urgent)
        outputs_set_pack(outputs, outputs->has_pack ? &outputs->pack : NULL);
    converge(outputs);
    for (int i = 0; demand->urgent && i < outputs->side_count; i++)
        instrument_doubt(outputs->sides[i].instrument);
}

void outputs_relax(struct outputs *outputs)
{
    outputs->demand.urgent = false;
    outputs->stuck = false;
    outputs->loud_readings = outputs->sides[0].loud_readings = outputs->sides[1].loud_readings = 0;
}

void outputs_set_pack(struct outputs *outputs, const struct rom *pack)
{
    if (!pack || !rom_equal(pack, &outputs->pack))
        outputs->quiet = false;
    outputs->has_pack = pack != NULL;
    if (pack)
        outputs->pack = *pack;
    outputs->fets = FETS_AS_FOUND;
    outputs->fets_stale = true;
    outputs->fets_held = false;
}

void outputs_tick(struct outputs *outputs)
{
    double now = clock_now(outputs->options.clock);

    for (int i = 0; i < outputs->side_count; i++) {
        struct side *side = &outputs->sides[i];
        side_tick(side, now, side->state == SIDE_ON ? outputs->period_on : outputs->period_off);
    }
    outputs->fets_held = false;
    if (outputs->relays && outputs->demand.connected && !relays_holding(outputs->relays) &&
        (outputs->settled || now - outputs->demanded_at > FET_PATIENCE))
        on_fault(outputs, FAULT_LINK, "the relays' port is lost");
    if (now - outputs->fets_failing_since > FET_PATIENCE)
        on_fault(outputs, FAULT_STALE, outputs->problem);
    if (!outputs->settled && driving_side(outputs) && now - outputs->demanded_at > ON_PATIENCE)
        on_fault(outputs, FAULT_DISOBEYED,
                 driving_side(outputs)->problem[0] ? driving_side(outputs)->problem
                                                   : "the output could not be switched on");
    if (outputs->stuck)
        on_fault(outputs, FAULT_NOT_OFF, STILL_FLOWING);
    if (!outputs->settled || outputs->demand.drive == DRIVE_OFF)
        converge(outputs);
}

bool outputs_measure(struct outputs *outputs)
{
    struct side *side = driving_side(outputs);

    return outputs->settled && side_measure(side ? side : &outputs->sides[0]);
}

void outputs_monitor_says(struct outputs *outputs, bool quiet)
{
    double now = clock_now(outputs->options.clock);

    if (outputs->quiet || !sides_off(outputs) ||
        now - outputs->connected_at < CURRENT_LAG / outputs->options.time_scale)
        return;
    if (quiet) {
        outputs->quiet = true;
        outputs->loud_readings = 0;
        converge(outputs);
    } else if (now - outputs->off_since > CURRENT_LAG &&
               ++outputs->loud_readings >= LOUD_READINGS) {
        on_fault(outputs, FAULT_NOT_OFF, STILL_FLOWING);
    }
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
    return outputs->demand.urgent && (outputs->stuck || overdue(outputs, ALARM_DEADLINE));
}

const char *outputs_obstacle(const struct outputs *outputs)
{
    for (int i = 0; i < outputs->side_count; i++)
        if (outputs->sides[i].state == SIDE_UNKNOWN && outputs->sides[i].problem[0])
            return outputs->sides[i].problem;
    if (outputs->stuck)
        return STILL_FLOWING;
    return outputs->settled ? "" : outputs->problem;
}

bool outputs_take_found_on(struct outputs *outputs)
{
    bool found = outputs->sides[0].found_on || outputs->sides[1].found_on;

    outputs->sides[0].found_on = outputs->sides[1].found_on = false;
    return found;
}
