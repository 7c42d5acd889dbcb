#include "daemon/channel/status.h"

#include <math.h>

#include "analysis/gauge/gauge.h"
#include "daemon/channel/chamber.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/pack.h"
#include "daemon/channel/runner.h"
#include "daemon/channel/ticker.h"

/* Real seconds after which a reading is no longer shown. */
#define SHOWN_FOR 5.0

static void fill_gauge(struct channel_status *status, const struct parts *parts,
                       const struct run *run)
{
    const struct reading *reading = meter_reading(parts->meter);
    const uint8_t *eeprom = pack_eeprom(parts->pack);
    const struct step *step = run ? run_step(run) : NULL;

    /* While it is being measured, a pack's old tables and its count have nothing in common. */
    if (!eeprom || !gauge_is_programmed(eeprom) ||
        (step && run->plan->makes_tables && step->phase < PHASE_VERIFY))
        return;

    double empty = gauge_active_empty(eeprom, reading->pack_temperature);
    double span = gauge_full(eeprom, reading->pack_temperature) - empty;
    status->remaining = fmin(fmax(reading->acr - empty, 0), span);
    status->remaining_fraction = status->remaining / span;
}

static void fill_readings(struct channel_status *status, const struct parts *parts,
                          const struct run *run)
{
    const struct reading *reading = meter_reading(parts->meter);
    double age = meter_age(parts->meter);
    bool in_step = *parts->state == STATE_IN_STEP;
    /* Between the slow ticks of a paced wait, nothing is overdue. */
    bool resting = in_step && !meter_is_waiting(parts->meter) && !isnan(age);
    bool fresh = age <= SHOWN_FOR || resting;
    bool sees_cell =
        !meter_is_blind(parts) || in_step || parts->config->isolation_relay == RELAY_NONE;

    status->reading_age = resting ? fmin(age, 1) : age;
    status->voltage = fresh && sees_cell ? reading->voltage : NAN;
    status->current = fresh ? reading->current : NAN;
    status->temperature = fresh || meter_latest(parts->meter)->partial
                              ? meter_latest(parts->meter)->temperature
                              : NAN;
    status->chamber = parts->chamber ? chamber_air(parts->chamber) : NAN;
    status->set_point = parts->chamber ? chamber_set_point(parts->chamber) : NAN;
    if (parts->monitor && (fresh || run) && !rom_is_none(meter_pack(parts->meter)))
        rom_format(meter_pack(parts->meter), status->pack);
    if (fresh)
        fill_gauge(status, parts, run);
}

static void fill_run(struct channel_status *status, const struct parts *parts,
                     const struct runner *runner)
{
    const struct run *run = runner_run(runner);
    const struct step *step = run_step(run);

    status->run = run->id;
    status->cell = run->cell;
    status->profile = run->profile->name;
    status->charge = run->counter.charge;
    status->elapsed = logbook_time(parts->logbook);
    status->time_left = sequencer_time_left(&run->sequencer, run->last.time);
    status->progress =
        isnan(status->time_left) ? NAN : fmax(1 - status->time_left / run->plan->duration, 0);
    status->needs_person = runner_needs_person(runner);
    status->battery_warning = runner_is_warning(runner);
    if (step) {
        step_describe_phase(step, status->phase, sizeof status->phase);
        step_describe(step, status->step, sizeof status->step);
    } else {
        snprintf(status->phase, sizeof status->phase, "finishing");
    }
}

/* An empty holder is nothing to report; an adapter that cannot be used is. */
static const char *idle_reason(const struct parts *parts)
{
    const char *outputs = outputs_obstacle(parts->outputs);

    return outputs[0] || !(meter_bus_is_failing(parts->meter) || meter_is_asleep(parts->meter))
               ? outputs
               : meter_problem(parts->meter, "");
}

void status_fill(struct channel_status *status, const struct parts *parts,
                 const struct runner *runner)
{
    const char *reason = logbook_reason(parts->logbook);

    *status = (struct channel_status){
        .name = parts->config->name,
        .chamber_name =
            parts->chamber ? parts->station->devices[parts->config->chamber.device].name : "",
        .state = state_shown(*parts->state),
        .reason = reason[0] || runner ? reason : idle_reason(parts),
        .remedy = logbook_remedy(parts->logbook),
        .cell = "",
        .profile = "",
        .charge = NAN,
        .elapsed = NAN,
        .time_left = NAN,
        .progress = NAN,
        .remaining = NAN,
        .remaining_fraction = NAN,
        .outputs_off = outputs_off(parts->outputs),
        .cell_hot = parts->claim->hot,
        .monitor_asleep = meter_is_asleep(parts->meter),
        .ticks = ticker_count(parts->ticker),
        .missed_ticks = ticker_missed(parts->ticker),
        .samples = logbook_samples(parts->logbook),
        .trips = logbook_count(parts->logbook, EVENT_TRIPPED),
        .interruptions = logbook_count(parts->logbook, EVENT_INTERRUPTED),
    };
    fill_readings(status, parts, runner ? runner_run(runner) : NULL);
    if (runner)
        fill_run(status, parts, runner);
}
