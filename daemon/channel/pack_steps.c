#include "daemon/channel/channel.h"

#include <math.h>

#include "analysis/gauge/gauge.h"
#include "daemon/results/results.h"
#include "lib/hex.h"
#include "lib/json.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* Real seconds that the end of a run waits for its chamber to take the ambient set point. */
#define AMBIENT_PATIENCE 20.0
/* Between two tests of a battery monitor. */
#define SHORTEST_WAIT 0.5
/* Between a cell and its set point, with its self-heating. */
#define POINT_TOLERANCE 7.0

static void chore_done(struct channel *channel)
{
    channel->run->sequencer.task_done = true;
    channel_checkpoint(channel);
}

static void store_offset(struct channel *channel)
{
    const struct run *run = channel->run;

    channel_set_fact(
        channel, "offset",
        json_pack("{s:o, s:f, s:o, s:O}", "bias_counts",
                  channel->has_eeprom
                      ? json_integer((int8_t)channel->eeprom[channel->config->family->bias_byte])
                      : json_null(),
                  "remainder_a", run->counter.offset, "uncertainty_a",
                  number_json(run->counter.offset_uncertainty), "history", run->offsets));
}

static void record_offset(struct channel *channel)
{
    struct run *run = channel->run;

    json_array_append_new(run->offsets,
                          json_pack("{s:f, s:o, s:f, s:o}", "time_s", channel->reading.time,
                                    "temperature_c", number_json(channel->reading.temperature),
                                    "remainder_a", run->counter.offset, "uncertainty_a",
                                    number_json(run->counter.offset_uncertainty)));
    store_offset(channel);
}

static void measure_offset(struct channel *channel)
{
    counter_measure_offset(&channel->run->counter, &channel->flow, channel_current_step(channel),
                           channel->reading.time);
}

/* Calibration. The old bias stays in force while the offset is measured, and the mean is added to
 * it; so the step can be done again from any point. */

static int bias_change(const struct channel *channel)
{
    return (int)lround(channel->run->counter.offset / channel_current_step(channel));
}

static void bias_written(struct channel *channel, const struct error *err)
{
    if (err && channel->write.pending) {
        task_succeeded(channel);
    } else if (err) {
        recovery_end(channel, RUN_FAILED, "eeprom", err->remedy, err->cause);
    } else {
        counter_bias_changed(&channel->run->counter,
                             bias_change(channel) * channel_current_step(channel),
                             channel_time(channel));
        record_offset(channel);
        chore_done(channel);
    }
}

static void write_bias(struct channel *channel)
{
    if (!task_succeeded(channel))
        return;

    struct eeprom_image image = { .written = 1u << channel->config->family->bias_byte };
    int bias =
        (int8_t)channel->task.eeprom[channel->config->family->bias_byte] + bias_change(channel);
    if (bias < INT8_MIN || bias > INT8_MAX) {
        recovery_end(channel, RUN_FAILED, "offset", "Check the pack's sense resistor and its FETs.",
                     "the monitor's current offset is too large to calibrate");
        return;
    }
    image.bytes[channel->config->family->bias_byte] = (uint8_t)bias;
    pack_write(channel, &image, channel->task.eeprom, bias_written);
}

static void calibrate(struct channel *channel)
{
    struct run *run = channel->run;

    run->counter.offset_uncertainty = NAN;
    measure_offset(channel);
    if (run->profile->program) {
        wait_for_task(channel, MONITOR_READ_EEPROM, write_bias);
    } else {
        record_offset(channel);
        chore_done(channel);
    }
}

/* Programming. A pack that cannot take its tables still must not be left empty, so the plan goes
 * on without what depends on them, and the run fails at its end. */

static void give_up_programming(struct channel *channel, const struct error *err)
{
    struct run *run = channel->run;

    text_print(run->failure, sizeof run->failure, "the pack was not programmed: %s", err->cause);
    run->sequencer.at.unprogrammed = true;
    channel_event(channel, EVENT_WARNING, "not-programmed", err->remedy, "%s", run->failure);
    chore_done(channel);
}

static void tables_written(struct channel *channel, const struct error *err)
{
    char hex[2 * EEPROM_SIZE + 1];

    if (err && channel->write.pending) {
        task_succeeded(channel);
    } else if (err) {
        give_up_programming(channel, err);
    } else {
        channel_set_fact(channel, "eeprom_read_back",
                         json_string(hex_format(hex, channel->eeprom, EEPROM_SIZE)));
        channel_event(channel, EVENT_NOTE, "programmed", "",
                      "the tables were written to the pack and read back");
        chore_done(channel);
    }
}

static void write_tables(struct channel *channel)
{
    if (channel->query.ok)
        pack_write(channel, &channel->query.image, channel->run->backup, tables_written);
    else
        give_up_programming(channel, &channel->query.err);
}

static void make_image(struct query *query, struct store_reader *reader)
{
    query->ok = results_image(reader, &query->run, 1, NULL, query->sense_resistor, &query->image,
                              &query->err);
}

static void acr_written(struct channel *channel)
{
    if (!task_succeeded(channel))
        return;
    channel_event(channel, EVENT_NOTE, "synchronized", "", "the ACR was set to the full point, %s",
                  QUANTITY(channel->task.acr, UNIT_AMPERE_HOUR));
    chore_done(channel);
}

static void write_acr(struct channel *channel)
{
    wait_for_task(channel, MONITOR_WRITE_ACR, acr_written);
}

static void synchronize(struct channel *channel)
{
    struct run *run = channel->run;

    if (!task_succeeded(channel))
        return;
    channel->task.acr = gauge_full(channel->task.eeprom, channel->reading.temperature);
    /* On the disk first, or after a crash the jump would pass for charge. */
    run->counter.rebase = true;
    channel_checkpoint(channel);
    wait_for_disk(channel, write_acr);
}

void chores_begin(struct channel *channel)
{
    enum action action = sequencer_step(&channel->run->sequencer)->action;

    if (action == ACTION_CALIBRATE)
        calibrate(channel);
    else if (action == ACTION_PROGRAM)
        wait_for_query(channel, make_image, write_tables);
    else
        wait_for_task(channel, MONITOR_READ_EEPROM, synchronize);
}

static void conclude_leak_test(struct channel *channel)
{
    struct run *run = channel->run;
    double leak = run->counter.offset - average_mean(&channel->flow);

    if (isnan(leak))
        return;
    run->leak = leak;
    channel_set_fact(channel, "leak_a", json_real(leak));
    if (fabs(leak) > 1.5 * channel_current_step(channel))
        channel_event(channel, EVENT_WARNING, "leak",
                      "Fit a charger relay, and disconnect the pack when the run has ended.",
                      "%s flows through the switched-off instruments; it is counted, but adds to "
                      "every discharge current",
                      QUANTITY(round(leak * 1e4) / 1e4, UNIT_AMPERE));
}

static void conclude_discharge(struct channel *channel, const struct step *step)
{
    struct run *run = channel->run;
    double drawn = run->counter.offset - average_mean(&channel->flow);

    if (channel->drop_count >= 4 && step->current >= run->lead_current &&
        drawn > 0.9 * step->current) {
        run->lead_current = step->current;
        run->lead_drop = channel->drop_sum / channel->drop_count;
    }
    if (step->phase == PHASE_MEASURE && step->mark != MARK_NONE && channel->flow.count >= 10 &&
        fabs(drawn - step->current) > 0.15 * step->current + 2.5 * channel_current_step(channel))
        channel_event(channel, EVENT_WARNING, "wrong-current",
                      "Check the load at that current, and look for a leak.",
                      "%s at %s was measured at %s instead of %s", mark_name(step->mark),
                      QUANTITY(step->temperature, UNIT_CELSIUS),
                      QUANTITY(round(drawn * 1e4) / 1e4, UNIT_AMPERE),
                      QUANTITY(step->current, UNIT_AMPERE));
}

static void report_battery(struct channel *channel, enum battery_change change, double loaded)
{
    struct run *run = channel->run;

    if (change == BATTERY_WARNED) {
        if (!run->first_warning)
            run->first_warning =
                json_pack("{s:f, s:f, s:o}", "time_s", channel->reading.time, "loaded_v", loaded,
                          "open_circuit_v", number_json(channel->open_circuit));
        channel_event(channel, EVENT_BATTERY_WARNING, "battery-low",
                      "Take the cell out for at least ten seconds, then fit a fresh one.",
                      "the cell gives %s under load, below %s; its open-circuit voltage is %s",
                      QUANTITY(loaded, UNIT_VOLT),
                      QUANTITY(run->profile->warning_voltage, UNIT_VOLT),
                      QUANTITY(channel->open_circuit, UNIT_VOLT));
    } else if (change == BATTERY_REMOVED) {
        channel_event(channel, EVENT_NOTE, "battery-removed", "", "the cell has been taken out");
    } else if (change == BATTERY_REPLACED) {
        channel_event(channel, EVENT_BATTERY_REPLACED, "battery-replaced", "",
                      "a fresh cell gives %s under load", QUANTITY(loaded, UNIT_VOLT));
    }
}

static void conclude_battery_test(struct channel *channel, const struct step *step)
{
    struct run *run = channel->run;
    const struct profile *profile = run->profile;
    double loaded = channel->reading.voltage, now = channel->reading.time;
    enum battery_change change = battery_watch_test(
        &run->watch, loaded, channel->reading.current / step->current, profile->warning_voltage);
    double interval = run->watch.warning ? profile->retest_interval : profile->test_interval;

    /* The interval runs from the start of one test to the start of the next. */
    run->sequencer.pace =
        fmax(fmin(interval - (now - channel->test_began), profile->monitor_duration - now),
             SHORTEST_WAIT);
    report_battery(channel, change, loaded);
    if (!channel->suppress_samples)
        channel->last_test_stored = now;
    channel_set_fact(channel, "battery_monitor",
                     json_pack("{s:b, s:b, s:i, s:f, s:o, s:O?}", "warning", run->watch.warning,
                               "removed", run->watch.removed, "tests", run->watch.tests,
                               "last_loaded_v", loaded, "last_open_circuit_v",
                               number_json(channel->open_circuit), "first_warning",
                               run->first_warning));
    /* This test's samples were not stored, so the next follows at once and is. */
    if (channel->suppress_samples && change != BATTERY_SAME) {
        run->sequencer.pace = SHORTEST_WAIT;
        channel->last_test_stored = -INFINITY;
        channel_checkpoint(channel);
    }
}

/* Nothing else watches the temperature of a chamber that a person sets. */
static void check_temperature(struct channel *channel, const struct step *step)
{
    double degrees = channel->reading.temperature;

    if (channel->chamber && chamber_is_manual(channel->chamber) &&
        fabs(degrees - step->temperature) > POINT_TOLERANCE)
        channel_event(channel, EVENT_WARNING, "wrong-temperature",
                      "Check the chamber, and do not rely on that temperature's results.",
                      "a step at %s ended with the cell at %s",
                      QUANTITY(step->temperature, UNIT_CELSIUS), QUANTITY(degrees, UNIT_CELSIUS));
}

void chores_conclude(struct channel *channel, const struct step *step)
{
    if (channel->at_temperature && (step->action == ACTION_DISCHARGE || step->mark == MARK_FULL))
        check_temperature(channel, step);
    if (step->phase == PHASE_MONITOR && step->mark == MARK_OPEN_CIRCUIT) {
        channel->open_circuit = channel->reading.voltage;
        channel->test_began = channel->run->sequencer.at.started;
    } else if (step->phase == PHASE_MONITOR && step->mark == MARK_LOADED) {
        conclude_battery_test(channel, step);
    } else if (step->action == ACTION_DISCHARGE) {
        conclude_discharge(channel, step);
    } else if (step->action == ACTION_LEAK_TEST) {
        conclude_leak_test(channel);
    } else if (step->action == ACTION_SOAK && channel->monitor) {
        measure_offset(channel);
        record_offset(channel);
    }
}

/* The end of a run. */

static void make_result(struct query *query, struct store_reader *reader)
{
    query->json = results_json(reader, query->run, &query->err);
}

static void conclude_run(struct channel *channel)
{
    const json_t *result = channel->query.json;
    const json_t *passed = json_object_get(json_object_get(result, "verification"), "passed");

    if (channel->run->failure[0])
        recovery_end(channel, RUN_FAILED, "not-programmed",
                     "The tables are kept: see `cellbench show`.", channel->run->failure);
    else if (!result)
        recovery_end(channel, RUN_FAILED, "no-result", channel->query.err.remedy,
                     channel->query.err.cause);
    else if (json_is_false(passed))
        recovery_end(channel, RUN_FAILED, "verification",
                     "Do not rely on these tables; `cellbench show` gives the errors.",
                     "the tables failed their verification");
    else
        recovery_end(channel, RUN_FINISHED, "", "", "the run has finished");
}

void chores_finish(struct channel *channel)
{
    channel->stage = STAGE_FINISHING;
    channel->chore_begun = false;
    channel->supervisor.set_point = NAN;
    channel->safe_since = clock_now(channel->clock);
    channel_demand(channel,
                   &(struct demand){ .fets = FETS_CONDUCT, .connected = true, .urgent = true });
}

void chores_tick(struct channel *channel)
{
    bool chamber_busy = channel->chamber && chamber_is_busy(channel->chamber);

    if (channel->chore_begun || !outputs_off(channel->outputs) ||
        !outputs_settled(channel->outputs))
        return;
    if (chamber_busy && clock_now(channel->clock) - channel->safe_since < AMBIENT_PATIENCE)
        return;
    if (chamber_busy)
        channel_event(channel, EVENT_WARNING, "chamber", "Check the chamber's panel.",
                      "the chamber has not confirmed its return to ambient");
    channel->chore_begun = true;
    wait_for_query(channel, make_result, conclude_run);
}
