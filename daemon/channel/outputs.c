#include "daemon/channel/outputs.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/output.h"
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
enum { CURRENT_READINGS = 3 };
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
    bool settled;

    double connected_at;
    double off_since; /* when both outputs were seen off; NAN while they are not */
    bool quiet;       /* the monitor has shown no current since */
    int current_readings;
    bool stuck; /* current flowed through outputs that claim to be off */

    struct rom pack;
    bool has_pack;
    enum fets fets; /* FETS_AS_FOUND while unknown */
    struct monitor_request fet_request;
    bool fets_busy, fets_held, fets_stale;
    double fets_failing_since;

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
    if (!outputs->has_pack || outputs->quiet)
        return true;
    return outputs->current_readings == 0 &&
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

static void on_fets_done(struct monitor_request *request, enum monitor_status status,
                         const struct error *err)
{
    struct outputs *outputs = request->ctx;

    outputs->fets_busy = false;
    if (status != MONITOR_OK && status != MONITOR_CANCELLED) {
        outputs->fets_held = true;
        if (isnan(outputs->fets_failing_since))
            outputs->fets_failing_since = clock_now(outputs->options.clock);
        text_print(outputs->problem, sizeof outputs->problem, "%s", err->cause);
    } else if (status == MONITOR_OK && !outputs->fets_stale) {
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
    monitor_submit(outputs->options.monitor, &outputs->fet_request);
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
    return all_read_off(outputs) && switched && outputs->fets == FETS_CONDUCT &&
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
            !set_fets(outputs, FETS_CONDUCT))
            return false;
    }
    if (!outputs->applied) {
        unsigned before = output->generation;
        output_turn_on(output, demand->drive, &demand->setting);
        outputs->applied = output->generation != before;
        return false;
    }
    /* The charger's relay closes onto a live output, so that the cell never feeds the supply. */
    return output->state == OUTPUT_ON && set_relays(outputs, true, demand->drive == DRIVE_CHARGE);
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

static void add_output(struct outputs *outputs, struct instrument *instrument, enum role role,
                       const struct output_config *config)
{
    static const struct output_events events = { converge, on_measured, on_fault };
    struct output *output = &outputs->each[outputs->count++];

    *output = (struct output){ .instrument = instrument,
                               .name = outputs->options.station->devices[config->device].name,
                               .role = role,
                               .config = config,
                               .clock = outputs->options.clock,
                               .events = &events,
                               .ctx = outputs };
    output_init(output);
}

struct outputs *outputs_new(const struct outputs_options *options)
{
    struct outputs *outputs = alloc_array(1, sizeof *outputs);
    const struct channel_config *channel = options->channel;

    outputs->options = *options;
    outputs->off_since = outputs->fets_failing_since = NAN;
    outputs->period_on = fmax(CHECK_WHILE_ON / options->time_scale, FASTEST_CHECK);
    outputs->period_off = fmax(CHECK_WHILE_OFF / options->time_scale, FASTEST_CHECK);
    outputs->fet_request.op = MONITOR_SET_FETS;
    outputs->fet_request.done = on_fets_done;
    outputs->fet_request.ctx = outputs;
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
    outputs->demand = *demand;
    if (demand->drive == DRIVE_SENSE && outputs->each[0].config->can.measures_while_off)
        outputs->demand.drive = DRIVE_OFF;
    outputs->demanded_at = clock_now(outputs->options.clock);
    outputs->applied = outputs->settled = false;
    outputs->fets_failing_since = NAN;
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
        outputs_set_pack(outputs, outputs->has_pack ? &outputs->pack : NULL);
    converge(outputs);
    for (int i = 0; demand->urgent && i < outputs->count; i++)
        instrument_doubt(outputs->each[i].instrument);
}

void outputs_relax(struct outputs *outputs)
{
    outputs->demand.urgent = false;
    outputs->stuck = false;
    outputs->current_readings = outputs->each[0].current_readings =
        outputs->each[1].current_readings = 0;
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

    for (int i = 0; i < outputs->count; i++) {
        struct output *output = &outputs->each[i];
        output_tick(output, now,
                    output->state == OUTPUT_ON ? outputs->period_on : outputs->period_off);
    }
    outputs->fets_held = false;
    if (outputs->relays && outputs->demand.connected && !relays_holding(outputs->relays) &&
        (outputs->settled || now - outputs->demanded_at > FET_PATIENCE))
        on_fault(outputs, FAULT_LINK, "the relays' port is lost");
    if (now - outputs->fets_failing_since > FET_PATIENCE)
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

bool outputs_measure(struct outputs *outputs)
{
    struct output *output = driving_output(outputs);

    return outputs->settled && output_measure(output ? output : &outputs->each[0]);
}

void outputs_monitor_says(struct outputs *outputs, bool quiet)
{
    double now = clock_now(outputs->options.clock);

    if (outputs->quiet || !all_read_off(outputs) ||
        now - outputs->connected_at < CURRENT_LAG / outputs->options.time_scale)
        return;
    if (quiet) {
        outputs->quiet = true;
        outputs->current_readings = 0;
        converge(outputs);
    } else if (now - outputs->off_since > CURRENT_LAG &&
               ++outputs->current_readings >= CURRENT_READINGS) {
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
    for (int i = 0; i < outputs->count; i++)
        if (outputs->each[i].state == OUTPUT_UNKNOWN && outputs->each[i].problem[0])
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
