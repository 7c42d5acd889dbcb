#include "daemon/channel/pack_steps.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/gauge/gauge.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/pack.h"
#include "daemon/channel/pack_writer.h"
#include "daemon/channel/waiter.h"
#include "daemon/results/results.h"
#include "daemon/store/pack_log.h"
#include "lib/alloc.h"
#include "lib/hex.h"
#include "lib/json.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* In counts. Chips have shown up to five; much more is a current, or a fault. */
enum { MOST_PLAUSIBLE_BIAS = 12 };
/* In counts: more than an offset moves from one soak to the next. */
#define OFFSET_STEP 0.7

struct pack_steps {
    const struct parts *parts;
    struct run *run;
    const uint8_t *backup;
    json_t *offsets; /* every measurement of the monitor's offset */
    double full_point;
    char failure[400];
};

static const struct field fields[] = { FIELD("failure", FIELD_TEXT, pack_steps, failure), { 0 } };

struct pack_steps *pack_steps_new(const struct parts *parts, struct run *run, const uint8_t *backup)
{
    struct pack_steps *steps = alloc_array(1, sizeof *steps);

    steps->parts = parts;
    steps->run = run;
    steps->backup = backup;
    steps->offsets = json_array();
    json_array_extend(steps->offsets,
                      json_object_get(json_object_get(run->stored_facts, "offset"), "history"));
    checkpoint_include(run->checkpoint, fields, steps);
    return steps;
}

void pack_steps_free(struct pack_steps *steps)
{
    json_decref(steps->offsets);
    free(steps);
}

const char *pack_steps_failure(const struct pack_steps *steps)
{
    return steps->failure;
}

static void done(struct pack_steps *steps)
{
    sequencer_task_done(&steps->run->sequencer);
    logbook_checkpoint(steps->parts->logbook);
}

static void read_eeprom(struct pack_steps *steps, continuation *then)
{
    wait_for_task(steps->parts->waiter, &(struct monitor_request){ .op = MONITOR_READ_EEPROM },
                  then, steps);
}

static void record_offset(struct pack_steps *steps)
{
    const struct parts *parts = steps->parts;
    const struct coulomb_counter *counter = &steps->run->counter;
    const struct reading *reading = meter_reading(parts->meter);
    const uint8_t *eeprom = pack_eeprom(parts->pack);

    json_array_append_new(
        steps->offsets, json_pack("{s:f, s:o, s:f, s:o}", "time_s", reading->time, "temperature_c",
                                  number_json(reading->temperature), "remainder_a", counter->offset,
                                  "uncertainty_a", number_json(counter->offset_uncertainty)));
    logbook_fact(parts->logbook, "offset",
                 json_pack("{s:o, s:f, s:o, s:O}", "bias_counts",
                           eeprom ? json_integer((int8_t)eeprom[parts->config->family->bias_byte])
                                  : json_null(),
                           "remainder_a", counter->offset, "uncertainty_a",
                           number_json(counter->offset_uncertainty), "history", steps->offsets));
}

static void measure_offset(struct pack_steps *steps, const struct average *zero)
{
    counter_measure_offset(&steps->run->counter, zero, meter_current_step(steps->parts),
                           meter_reading(steps->parts->meter)->time);
}

void pack_steps_note_offset(struct pack_steps *steps, const struct average *zero)
{
    struct run *run = steps->run;
    double fall = run->counter.offset - average_mean(zero), leak = run->figures.leak;

    if (fall > fmax(leak / 2, OFFSET_STEP * meter_current_step(steps->parts)) && leak > fall / 2) {
        if (figures_first_warning(&run->figures, WARNED_OF_FETS))
            logbook_event(steps->parts->logbook, EVENT_WARNING, "fets",
                          "Check the pack's FETs before you use it again.",
                          "the instruments' leak of %s now flows although the pack's FETs are "
                          "open, so they may be shorted",
                          QUANTITY(round(leak * 1e4) / 1e4, UNIT_AMPERE));
        return;
    }
    measure_offset(steps, zero);
    record_offset(steps);
}

/* Calibration. The old bias stays in force while the offset is measured, and the mean is added to
 * it; so the step can be done again from any point. */

static int bias_change(const struct pack_steps *steps)
{
    return (int)lround(steps->run->counter.offset / meter_current_step(steps->parts));
}

static void bias_written(void *ctx, const struct error *err)
{
    struct pack_steps *steps = ctx;
    const struct parts *parts = steps->parts;

    if (err && pack_write_is_owed(parts->pack_writer)) {
        task_succeeded(parts->waiter);
    } else if (err) {
        report_end(parts, RUN_FAILED, "eeprom", err->remedy, err->cause);
    } else {
        counter_bias_changed(&steps->run->counter, bias_change(steps) * meter_current_step(parts),
                             logbook_time(parts->logbook));
        record_offset(steps);
        done(steps);
    }
}

static void write_bias(void *ctx)
{
    struct pack_steps *steps = ctx;
    const struct parts *parts = steps->parts;
    const uint8_t *eeprom = waiter_task(parts->waiter)->eeprom;
    int at = parts->config->family->bias_byte;

    if (!task_succeeded(parts->waiter))
        return;

    struct eeprom_image image = { .written = 1u << at };
    int bias = (int8_t)eeprom[at] + bias_change(steps);
    if (abs(bias) > MOST_PLAUSIBLE_BIAS) {
        logbook_event(
            parts->logbook, EVENT_WARNING, "offset",
            "Check the pack's FETs and its sense resistor.",
            "the monitor shows %s with its FETs open, which is too much to be its offset. "
            "It is not written to the chip, whose own count will drift",
            QUANTITY(bias * meter_current_step(parts), UNIT_AMPERE));
        record_offset(steps);
        done(steps);
        return;
    }
    image.bytes[at] = (uint8_t)bias;
    pack_write(parts->pack_writer, &image, eeprom, bias_written, steps);
}

static void calibrate(struct pack_steps *steps, const struct average *zero)
{
    counter_forget_offset(&steps->run->counter);
    measure_offset(steps, zero);
    if (run_step(steps->run)->trial == TRIAL_OFFSET) {
        done(steps);
    } else if (steps->run->profile->program) {
        read_eeprom(steps, write_bias);
    } else {
        record_offset(steps);
        done(steps);
    }
}

/* Programming. A pack that cannot take its tables still must not be left empty, so the plan goes
 * on without what depends on them, and the run fails at its end. */

static void give_up_programming(struct pack_steps *steps, const struct error *err)
{
    text_print(steps->failure, sizeof steps->failure, "the pack was not programmed: %s",
               err->cause);
    sequencer_not_programmed(&steps->run->sequencer);
    logbook_event(steps->parts->logbook, EVENT_WARNING, "not-programmed", err->remedy, "%s",
                  steps->failure);
    done(steps);
}

static void log_pack(const struct pack_steps *steps, enum pack_action action)
{
    const struct parts *parts = steps->parts;
    char rom[ROM_TEXT_SIZE];

    rom_format(meter_pack(parts->meter), rom);
    pack_log_add(parts->store,
                 &(struct pack_log_entry){ .action = action,
                                           .rom = rom,
                                           .channel = parts->config->name,
                                           .unix_time = clock_calendar(parts->clock).unix_time,
                                           .runs = &steps->run->id,
                                           .run_count = 1,
                                           .bytes = pack_eeprom(parts->pack) });
}

static void tables_written(void *ctx, const struct error *err)
{
    struct pack_steps *steps = ctx;
    const struct parts *parts = steps->parts;
    char hex[2 * EEPROM_SIZE + 1];

    if (err && pack_write_is_owed(parts->pack_writer)) {
        task_succeeded(parts->waiter);
    } else if (err) {
        give_up_programming(steps, err);
    } else {
        logbook_fact(parts->logbook, "eeprom_read_back",
                     json_string(hex_format(hex, pack_eeprom(parts->pack), EEPROM_SIZE)));
        logbook_event(parts->logbook, EVENT_NOTE, "programmed", "",
                      "the tables were written to the pack and read back");
        log_pack(steps, PACK_PROGRAMMED);
        done(steps);
    }
}

static void write_tables(void *ctx)
{
    struct pack_steps *steps = ctx;
    const struct query *query = waiter_query(steps->parts->waiter);

    if (query->ok)
        pack_write(steps->parts->pack_writer, &query->image, steps->backup, tables_written, steps);
    else
        give_up_programming(steps, &query->err);
}

static void make_image(struct query *query, struct store_reader *reader)
{
    query->ok = results_image(reader, &query->run, 1, NULL, query->sense_resistor, &query->image,
                              &query->err);
}

static void acr_written(void *ctx)
{
    struct pack_steps *steps = ctx;

    if (!task_succeeded(steps->parts->waiter))
        return;
    logbook_event(steps->parts->logbook, EVENT_NOTE, "synchronized", "",
                  "the ACR was set to the full point, %s (the ACR is the pack's charge counter)",
                  QUANTITY(steps->full_point, UNIT_AMPERE_HOUR));
    log_pack(steps, PACK_SYNCHRONIZED);
    done(steps);
}

static void write_acr(void *ctx)
{
    struct pack_steps *steps = ctx;

    wait_for_task(steps->parts->waiter,
                  &(struct monitor_request){ .op = MONITOR_WRITE_ACR, .acr = steps->full_point },
                  acr_written, steps);
}

static void synchronize(void *ctx)
{
    struct pack_steps *steps = ctx;
    const struct parts *parts = steps->parts;

    if (!task_succeeded(parts->waiter))
        return;
    steps->full_point = gauge_full(waiter_task(parts->waiter)->eeprom,
                                   meter_reading(parts->meter)->pack_temperature);
    /* On the disk first, or after a crash the jump would pass for charge. */
    counter_rebase(&steps->run->counter);
    logbook_checkpoint(parts->logbook);
    wait_for_disk(parts->waiter, write_acr, steps);
}

void pack_steps_begin(struct pack_steps *steps, const struct average *zero)
{
    enum action action = run_step(steps->run)->action;

    if (action == ACTION_CALIBRATE)
        calibrate(steps, zero);
    else if (action == ACTION_PROGRAM)
        wait_for_query(steps->parts->waiter, steps->run->id, make_image, write_tables, steps);
    else
        read_eeprom(steps, synchronize);
}
