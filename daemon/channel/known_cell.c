#include "daemon/channel/known_cell.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/outputs.h"
#include "daemon/channel/pack.h"
#include "lib/alloc.h"

#define FACT "cell"
/* In counts of the monitor: a leak that the preflight resolves, and the most that is offset. */
#define RESOLVED_LEAK 1.5
#define USUAL_OFFSET 7
enum { ZERO_READINGS = 16, NO_BIAS = 1000 };

struct known_cell {
    const struct parts *parts;
    const struct run *run;
    struct checkpoint *record;
    bool known;
    struct rom pack;
    struct limits limits;
    double capacity, leak;
    double last_run; /* its number, unless charge may have moved since it ended */

    /* Between runs: the monitor's zero, from the last run or else learnt from the first readings.
     * It holds for one pack with one bias. */
    struct rom zero_pack;
    int zero_bias;
    double zero, zero_leak;
    struct average learning;
};

#define LIMIT(name) FIELD(#name, FIELD_REAL, known_cell, limits.name)

static const struct field fields[] = {
    FIELD("known", FIELD_BOOL, known_cell, known),
    FIELD("pack", FIELD_HEX, known_cell, pack),
    FIELD("capacity", FIELD_REAL, known_cell, capacity),
    FIELD("leak", FIELD_REAL, known_cell, leak),
    FIELD("last_run", FIELD_REAL, known_cell, last_run),
    LIMIT(min_voltage),
    LIMIT(max_voltage),
    LIMIT(max_charge_current),
    LIMIT(max_discharge_current),
    LIMIT(max_temperature),
    LIMIT(max_temperature_rise),
    { 0 },
};

static void open_record(struct known_cell *cell, const json_t *stored)
{
    cell->record = checkpoint_new(stored);
    checkpoint_include(cell->record, fields, cell);
}

struct known_cell *known_cell_new(const struct parts *parts)
{
    struct known_cell *cell = alloc_array(1, sizeof *cell);

    cell->parts = parts;
    cell->zero = NAN;
    open_record(cell, NULL);
    return cell;
}

void known_cell_free(struct known_cell *cell)
{
    checkpoint_free(cell->record);
    free(cell);
}

void known_cell_restore(struct known_cell *cell, const json_t *station_facts)
{
    checkpoint_free(cell->record);
    open_record(cell, logbook_find_channel_fact(cell->parts->logbook, station_facts, FACT));
}

static int bias_of(const struct parts *parts)
{
    const uint8_t *eeprom = pack_eeprom(parts->pack);

    return eeprom ? (int8_t)eeprom[parts->config->family->bias_byte] : NO_BIAS;
}

static double run_offset(const struct run *run)
{
    return isnan(run->counter.offset_uncertainty) ? NAN : run->counter.offset;
}

static void store(const struct known_cell *cell)
{
    char *text = checkpoint_text(cell->record);

    logbook_channel_fact(cell->parts->logbook, FACT, json_loads(text, 0, NULL));
    free(text);
}

static void remember(struct known_cell *cell, const struct run *run)
{
    const struct parts *parts = cell->parts;

    cell->known = true;
    cell->pack = cell->zero_pack = run->pack;
    cell->limits = run->profile->limits;
    cell->capacity = run->profile->capacity;
    /* Offset and leak can be told apart only by FETs that cut. */
    cell->leak = cell->zero_leak = run->figures.proved >> TRIAL_FETS & 1 ? run->figures.leak : NAN;
    cell->zero = isnan(cell->leak) ? NAN : run_offset(run);
    cell->zero_bias = bias_of(parts);
    cell->last_run = (double)run->id;
    store(cell);
}

void known_cell_disturb(struct known_cell *cell)
{
    if (cell->last_run == 0)
        return;
    cell->last_run = 0;
    store(cell);
}

bool known_cell_is_as_left_by(const struct known_cell *cell, int64_t run)
{
    return cell->last_run == (double)run;
}

void known_cell_follow(struct known_cell *cell, const struct run *run)
{
    if (!run && cell->run && cell->run->prepared)
        remember(cell, cell->run);
    cell->learning = (struct average){ 0 };
    cell->run = run;
}

static bool is_known(const struct known_cell *cell)
{
    return cell->known && rom_equal(&cell->pack, meter_pack(cell->parts->meter));
}

const struct limits *known_cell_limits(const struct known_cell *cell)
{
    if (cell->run)
        return &cell->run->profile->limits;
    return is_known(cell) ? &cell->limits : NULL;
}

double known_cell_capacity(const struct known_cell *cell)
{
    if (cell->run)
        return cell->run->profile->capacity;
    return is_known(cell) ? cell->capacity : NAN;
}

double known_cell_leak(const struct known_cell *cell)
{
    const struct parts *parts = cell->parts;
    double leak = isnan(cell->leak) ? declared_leak(parts->config) : cell->leak;
    bool drains = parts->monitor && is_known(cell) &&
                  parts->config->isolation_relay == RELAY_NONE &&
                  leak > RESOLVED_LEAK * meter_current_step(parts);

    return drains ? leak : 0;
}

/* A pack that no run has calibrated shows its own zero, so that a current that begins is seen. */
static void learn_zero(struct known_cell *cell, double raw_current)
{
    const struct parts *parts = cell->parts;
    double usual = USUAL_OFFSET * meter_current_step(parts);

    average_add(&cell->learning, raw_current);
    if (cell->learning.count < ZERO_READINGS)
        return;

    /* Part of what it shows may be a leak, which comes and goes with the leads. */
    double mean = average_mean(&cell->learning);
    cell->zero = mean < -usual ? usual : mean + meter_current_step(parts);
    cell->zero_leak =
        cell->zero - mean +
        (is_known(cell) && !isnan(cell->leak) ? fmax(cell->leak, 0) : declared_leak(parts->config));
}

static struct off_window window_between_runs(struct known_cell *cell, int bias, double raw_current)
{
    const struct parts *parts = cell->parts;
    const struct rom *pack = meter_pack(parts->meter);

    if (!rom_equal(pack, &cell->zero_pack) || bias != cell->zero_bias) {
        cell->zero_pack = *pack;
        cell->zero_bias = bias;
        cell->zero = NAN;
        cell->learning = (struct average){ 0 };
    }

    double leak = !isnan(cell->zero) ? cell->zero_leak : is_known(cell) ? cell->leak : NAN;
    struct off_window window =
        off_window_at_monitor(parts->config, cell->zero, leak, bias == NO_BIAS ? INT8_MAX : bias,
                              known_cell_capacity(cell));
    if (isnan(cell->zero) && bias != NO_BIAS && off_window_holds(window, raw_current))
        learn_zero(cell, raw_current);
    return window;
}

bool known_cell_sees_current(struct known_cell *cell, const struct reading *reading)
{
    const struct parts *parts = cell->parts;
    const struct run *run = cell->run;

    if (!parts->monitor)
        return outputs_resolves(parts->outputs, outputs_active_side(parts->outputs),
                                reading->current);

    int bias = bias_of(parts);
    /* With the FETs open the monitor reads its offset, which is how a new one is found. */
    bool open = reading->protector & PROTECTOR_OPEN;
    if (!run && !open)
        return !off_window_holds(window_between_runs(cell, bias, reading->raw_current),
                                 reading->raw_current);

    double leak = run ? run->figures.leak : NAN;
    if (run && run->figures.rest_voltage > 0)
        leak *= fmax(reading->voltage / run->figures.rest_voltage, 1);
    return !off_window_holds(
        off_window_at_monitor(parts->config, run && !open ? run_offset(run) : NAN, leak,
                              bias == NO_BIAS ? INT8_MAX : bias, known_cell_capacity(cell)),
        reading->raw_current);
}
