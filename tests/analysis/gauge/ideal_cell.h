/* ideal_cell.h - the log of an ideal cell, whose points are known by construction. */
#ifndef TESTS_ANALYSIS_GAUGE_IDEAL_CELL_H
#define TESTS_ANALYSIS_GAUGE_IDEAL_CELL_H

#include "tests/support/unit.h"

#include <stdlib.h>

#include "analysis/gauge/analysis.h"
#include "analysis/gauge/break_point.h"
#include "analysis/gauge/gauge.h"
#include "lib/alloc.h"

#define MAH 0.001
#define COUNT (0.25 * MAH)

static const double CHARGE = 0.9, TAPER = 0.07, ACTIVE = 0.35, STANDBY = 0.003;
static const double TAPER_CHARGE = 0.25; /* put in at constant voltage */

/* As a cycler would log it, or with `marked` as a run would. */
struct bench {
    struct analysis *analysis;
    struct sample row;
    bool marked, noisy;
    double held;   /* the true charge */
    double offset; /* of the ammeter */
    double excess; /* capacity that the break-in has yet to take away */
    double acr_error;
    double air, heat, interval;
    unsigned short seed[3];
};

static inline double full_at(double temperature)
{
    return 0.95 + 0.0004 * temperature;
}

static inline double standby_at(double temperature)
{
    return 0.001 * (40 - temperature);
}

static inline double active_at(double temperature)
{
    return 0.01 + 0.002 * (40 - temperature);
}

static inline struct bench bench_new(const struct analysis_options *options, bool marked)
{
    struct analysis_options defaults = analysis_defaults();
    struct bench bench = { analysis_new(options ? options : &defaults),
                           sample_blank(),
                           marked,
                           .held = 0.5,
                           .air = 25,
                           .interval = 15,
                           .seed = { 1 } };

    bench.row.time = 0;
    return bench;
}

static inline double noise(struct bench *bench, double size)
{
    return bench->noisy ? size * (2 * erand48(bench->seed) - 1) : 0;
}

static inline void log_row(struct bench *bench, double seconds, double current, double voltage,
                           enum mark mark)
{
    struct sample *row = &bench->row;

    bench->held += current * seconds / 3600;
    row->time += seconds;
    row->charge = bench->held + bench->offset * row->time / 3600;
    if (bench->noisy)
        row->charge = round(row->charge / COUNT) * COUNT;
    row->acr = bench->held + bench->acr_error;
    row->current = current + bench->offset + noise(bench, 0.0006);
    row->voltage = voltage + noise(bench, 0.003);
    bench->heat += (12 * fabs(current) - bench->heat) * (1 - exp(-seconds / 150));
    row->temperature = bench->air + (bench->noisy ? bench->heat : 0) + noise(bench, 0.8);
    row->set_point = bench->marked ? bench->air : NAN;
    row->mark = bench->marked ? mark : MARK_NONE;
    analysis_add(bench->analysis, row);
    row->flags = 0;
}

static inline void begin_step(struct bench *bench, enum action action)
{
    bench->row.action = bench->marked ? action : ACTION_UNKNOWN;
    bench->row.step++;
}

static inline void enter(struct bench *bench, enum phase phase, int cycle)
{
    bench->row.phase = bench->marked ? phase : PHASE_UNKNOWN;
    bench->row.cycle = cycle;
}

static inline void rest(struct bench *bench, int rows, double voltage)
{
    begin_step(bench, ACTION_REST);
    for (int i = 0; i < rows; i++)
        log_row(bench, bench->interval, 0, voltage, MARK_NONE);
}

static inline void charge_to(struct bench *bench, double target, enum mark mark)
{
    double full = full_at(bench->air) + bench->excess;

    begin_step(bench, ACTION_CHARGE);
    for (bool first = true, last = false; !last; first = false) {
        double missing = full - bench->held;
        double current = fmin(CHARGE, TAPER + (CHARGE - TAPER) * missing / TAPER_CHARGE);
        double needed = (target - bench->held) * 3600 / current;

        last = !first && needed <= bench->interval;
        log_row(bench, first ? 0 : fmin(needed, bench->interval), current,
                4.2 - fmax(missing - TAPER_CHARGE, 0), last ? mark : MARK_NONE);
    }
}

static inline void charge(struct bench *bench)
{
    charge_to(bench, full_at(bench->air) + bench->excess, MARK_FULL);
}

/* The voltage falls gently, and then steeply over the last 50 mAh before `empty`. */
static inline void discharge_to(struct bench *bench, double current, double target, double empty,
                                double cut_off, enum mark mark)
{
    begin_step(bench, ACTION_DISCHARGE);
    for (bool first = true, last = false; !last; first = false) {
        double needed = (bench->held - target) * 3600 / current;
        double seconds = first ? 0 : fmin(needed, bench->interval);
        double left = bench->held - current * seconds / 3600 - empty;

        last = !first && needed <= bench->interval;
        log_row(bench, seconds, -current, cut_off + 0.4 * left + fmin(0.7, 14 * left),
                last ? mark : MARK_NONE);
    }
}

static inline void discharge(struct bench *bench)
{
    double empty = active_at(bench->air);

    discharge_to(bench, ACTIVE, empty, empty, 3.0, MARK_ACTIVE_EMPTY);
}

static inline void step_down(struct bench *bench)
{
    static const double currents[] = { 0.2, 0.05, 0.01, 0.003 }, shares[] = { 0.4, 0.15, 0.05, 0 };
    double end = standby_at(bench->air), span = active_at(bench->air) - end;

    for (size_t i = 0; i < COUNT_OF(currents); i++) {
        double target = end + shares[i] * span;

        rest(bench, 1, i == 0 ? 3.4 : 2.9);
        discharge_to(bench, currents[i], target, target, 2.7,
                     currents[i] == STANDBY ? MARK_STANDBY_EMPTY : MARK_NONE);
    }
}

static inline void break_in(struct bench *bench, int cycles, double excess, double decay)
{
    for (int cycle = 1; cycle <= cycles; cycle++) {
        enter(bench, PHASE_BREAK_IN, cycle);
        bench->excess = excess * pow(decay, cycle);
        charge(bench);
        rest(bench, 20, 4.15);
        discharge(bench);
        rest(bench, 20, 3.4);
    }
    bench->excess = 0;
}

static inline void measure_at(struct bench *bench, double temperature)
{
    enter(bench, PHASE_MEASURE, (int)(5 - temperature / 10));
    bench->air = temperature;
    rest(bench, 120, 3.1);
    if (temperature == 40) {
        enter(bench, PHASE_PREPARE, 1);
        discharge(bench);
        step_down(bench);
        enter(bench, PHASE_MEASURE, 1);
    }
    charge(bench);
    rest(bench, 20, 4.15);
    discharge(bench);
    step_down(bench);
}

static inline void measure(struct bench *bench)
{
    for (int temperature = 40; temperature >= 0; temperature -= 10)
        measure_at(bench, temperature);
    rest(bench, 10, 3.0);
}

static inline void assert_true_points(const struct findings *findings, double tolerance)
{
    const struct tables *tables = &findings->tables;

    assert_int_equal(tables->count, 5);
    for (int i = 0; i < 5; i++) {
        assert_near(tables->temperature[i], 10 * i, 0);
        assert_near(tables->value[ROW_FULL][i], full_at(10 * i), tolerance);
        assert_near(tables->value[ROW_STANDBY_EMPTY][i], standby_at(10 * i), tolerance);
        assert_near(tables->value[ROW_ACTIVE_EMPTY][i], active_at(10 * i), tolerance);
    }
}

static inline struct cycle cycle_at(const struct findings *findings, size_t index)
{
    struct cycle cycle;

    assert_true(spool_get(findings->cycles, index, &cycle));
    return cycle;
}

static inline bool warns(const struct findings *findings, const char *part)
{
    for (size_t i = 0; i < findings->warnings.count; i++)
        if (strstr(findings->warnings.texts[i], part))
            return true;
    return false;
}

#endif
