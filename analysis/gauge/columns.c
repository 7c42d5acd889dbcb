#include "analysis/gauge/columns.h"

#include "analysis/gauge/break_point.h"
#include "analysis/gauge/offset.h"
#include "analysis/gauge/statistics.h"
#include "lib/alloc.h"

/* A charge that put in less than this share of the capacity did not start from empty. */
static const double WHOLE_CHARGE = 0.85;
/* More than a sensor's error and the heat of a tapered charge. */
static const double UNSETTLED = 3;
/* A monitor chip may read 3 °C wrong, and a chamber may be 2 °C from its set point. */
static const double THERMOMETERS_DIFFER = 5;

/* A log of the whole procedure also holds the break-in before the five temperatures and the check
 * after them, both at room temperature. */
static void drop_room_cycles(struct passes *passes)
{
    double first = INFINITY, last = -INFINITY;

    for (int i = 0; i < GRID_COUNT; i++) {
        const struct pass *pass = passes_find(passes, i * GRID_STEP, true);

        if (!pass)
            return;
        first = fmin(first, pass->point[ROW_FULL].time);
        last = fmax(last, pass->point[ROW_FULL].time);
    }
    for (int i = passes->count - 1; i >= 0; i--) {
        double temperature = passes->at[i]->curves.temperature;
        double time = passes->at[i]->point[ROW_FULL].time;

        if (temperature > 0 && temperature < (GRID_COUNT - 1) * GRID_STEP &&
            (time < first || time > last))
            passes_remove(passes, i);
    }
}

static void shift(struct trace *trace, double time, double charge)
{
    for (int i = 0; i < trace->count; i++) {
        trace->points[i].time -= time;
        trace->points[i].charge -= charge;
    }
}

static void take_curves(const struct pass *pass, double zero, struct curves *curves)
{
    struct trace *discharge = &curves->discharge;

    *curves = pass->curves;
    if (moment_known(pass_end(pass)))
        trace_end_at(discharge, moment_point(pass_end(pass)));
    else
        trace_clear(discharge);

    double start = discharge->count ? discharge->points[0].time : NAN;
    curves->active_time = pass->point[ROW_ACTIVE_EMPTY].time - start;
    shift(discharge, start, zero);
    shift(&curves->charge, 0, zero);
}

static void take_conditions(const struct passes *passes, struct conditions *conditions)
{
    double current[POINT_ROWS], voltage[POINT_ROWS];
    double values[2][MAX_TEMPERATURES];

    for (int row = 0; row < POINT_ROWS; row++) {
        for (int i = 0; i < passes->count; i++) {
            values[0][i] = fabs(passes->at[i]->point[row].current);
            values[1][i] = passes->at[i]->point[row].voltage;
        }
        current[row] = summarize(values[0], passes->count).median;
        voltage[row] = summarize(values[1], passes->count).median;
    }
    for (int i = 0; i < passes->count; i++)
        values[0][i] =
            moment_known(&passes->at[i]->point[ROW_FULL]) ? passes->at[i]->charge_current : NAN;
    *conditions = (struct conditions){
        .charge_current = summarize(values[0], passes->count).max,
        .charge_voltage = voltage[ROW_FULL],
        .taper_current = current[ROW_FULL],
        .active_current = current[ROW_ACTIVE_EMPTY],
        .active_empty_voltage = voltage[ROW_ACTIVE_EMPTY],
        .standby_current = current[ROW_STANDBY_EMPTY],
        .standby_empty_voltage = voltage[ROW_STANDBY_EMPTY],
    };
}

static double whole_charge_time(const struct pass *pass)
{
    const struct trace *trace = &pass->curves.charge;
    double full = pass->point[ROW_FULL].charge;
    double capacity = full - fmax(pass->point[ROW_ACTIVE_EMPTY].charge, pass_end(pass)->charge);

    if (trace->count < 2 || full - trace->points[0].charge < WHOLE_CHARGE * capacity)
        return NAN;
    return pass->charge_time;
}

static void take_points(const struct passes *passes, struct findings *findings)
{
    const struct pass *hottest = passes->at[passes->count - 1];
    const struct moment *reference = pass_end(hottest);
    double drift = findings->offset.correction / 3600;
    struct tables *tables = &findings->tables;

    findings->reference = (enum row)(reference - hottest->point);
    findings->curves_count = tables->count = passes->count;
    findings->curves = alloc_array(passes->count, sizeof *findings->curves);
    for (int i = 0; i < passes->count; i++) {
        const struct pass *pass = passes->at[i];

        tables->temperature[i] = pass->curves.temperature;
        for (int row = 0; row < POINT_ROWS; row++)
            tables->value[row][i] = pass->point[row].charge - reference->charge -
                                    drift * (pass->point[row].time - reference->time);
        for (int row = 0; row < POINT_ROWS; row++) {
            const struct moment *at = &pass->point[row];

            findings->points[row][i] =
                (struct point_reading){ at->time, at->current, at->voltage, at->reading,
                                        moment_known(at) && (at->doubtful || reference->doubtful) };
        }
        tables->value[ROW_EMPTY_TO_FULL][i] = whole_charge_time(pass);
        tables->value[ROW_BREAK_TO_FULL][i] = NAN;
        take_curves(pass, pass->point[ROW_FULL].charge - tables->value[ROW_FULL][i],
                    &findings->curves[i]);
    }
}

/* On purpose, so that its full point says nothing of its own temperature. */
static bool is_charged_elsewhere(const struct pass *pass)
{
    return !isnan(pass->charge_set_point) && pass->charge_set_point != pass->curves.temperature;
}

static void check_column(const struct pass *pass, struct findings *findings)
{
    double temperature = pass->curves.temperature, usual = findings->conditions.active_current;
    double current = fabs(pass->point[ROW_ACTIVE_EMPTY].current);
    double at_full = pass->point[ROW_FULL].temperature;
    bool steady = fabs(pass->start_temperature - at_full) <= UNSETTLED;

    if (is_charged_elsewhere(pass))
        temperature = pass->charge_set_point;
    if (steady && fabs(pass->charge_set_point - temperature) <= UNSETTLED) {
        /* The run charged at this temperature, so what remains is the error of a thermometer or
         * of the chamber. */
        if (fabs(at_full - pass->charge_set_point) > THERMOMETERS_DIFFER)
            warnings_add(&findings->warnings,
                         "the cell's thermometer read %.1f °C during the charge at %g °C. Check "
                         "the thermometer and the chamber",
                         at_full, pass->charge_set_point);
    } else if (steady && fabs(at_full - temperature) > UNSETTLED)
        warnings_add(&findings->warnings,
                     "the cell was charged at %.1f °C and discharged at %g °C, so the full point "
                     "at %g °C is that of another temperature",
                     at_full, temperature, temperature);
    else if (fabs(pass->start_temperature - temperature) > UNSETTLED)
        warnings_add(&findings->warnings,
                     "the cell had not settled at %g °C: it was at %.1f °C as the charge began",
                     temperature, pass->start_temperature);
    else if (fabs(at_full - temperature) > UNSETTLED)
        warnings_add(&findings->warnings,
                     "the cell had not settled at %g °C: it was at %.1f °C when full", temperature,
                     at_full);
    if (fabs(current - usual) > 0.1 * usual)
        warnings_add(&findings->warnings,
                     "the discharge at %g °C ended at %.4g mA, unlike the usual %.4g mA",
                     pass->curves.temperature, current * 1000, usual * 1000);
}

/* Of the capacity: what instruments' offsets add to the count from one column to the next. */
static const double BARE_NOISE = 0.01;

/* A warmer cell holds more and gives more. */
static void check_monotonic(const struct passes *passes, struct findings *findings,
                            double resolution)
{
    const struct tables *tables = &findings->tables;
    double noise = 0.001 * tables->value[ROW_FULL][tables->count - 1];

    for (enum row row = 0; row < POINT_ROWS; row++) {
        for (int i = 1; i < tables->count; i++) {
            if (row == ROW_FULL &&
                passes->at[i]->charge_set_point == passes->at[i - 1]->charge_set_point)
                continue;

            double colder = tables->value[row][i - 1], warmer = tables->value[row][i];
            double rise = warmer - colder;
            bool shows = round(warmer * 1000) != round(colder * 1000);

            if ((row == ROW_FULL ? -rise : rise) > fmax(shows ? 0 : noise, resolution))
                warnings_add(
                    &findings->warnings,
                    "the table is not monotonic: %s %s by %.3g mAh from %g to %g °C. A warmer cell "
                    "should hold and give more charge, so check both measurements",
                    row_name(row), rise < 0 ? "falls" : "rises", fabs(rise) * 1000,
                    tables->temperature[i - 1], tables->temperature[i]);
        }
    }
}

static void encode(const struct analysis_options *options, struct findings *findings)
{
    struct error err;

    if (layout_encode(&findings->tables, &findings->target, &findings->image, &findings->warnings,
                      &err))
        return;
    findings->refusal = err;
    /* Whoever analyzes a log at one temperature wants its capacity, not a programmed pack. */
    if (!options->unfinished && !options->tables_only &&
        (findings->tables.count > 1 || findings->source == SOURCE_RUN))
        warnings_add(&findings->warnings, "no EEPROM bytes in layout %s: %s",
                     layout_name(findings->target.layout), err.cause);
}

void columns_make(struct passes *passes, const struct analysis_options *options,
                  struct findings *findings)
{
    passes_settle(passes);
    if (findings->source != SOURCE_RUN)
        drop_room_cycles(passes);
    while (passes->count > 0 && !moment_known(pass_end(passes->at[passes->count - 1])))
        passes_remove(passes, passes->count - 1);
    if (passes->overflowed)
        warnings_add(&findings->warnings, "only the first %d temperatures were kept",
                     MAX_TEMPERATURES);

    offset_judge(options, passes, findings);
    if (passes->count == 0)
        return;
    take_points(passes, findings);
    take_conditions(passes, &findings->conditions);
    findings->measured = findings->conditions;
    break_point_apply(passes, options->break_point, findings);
    offset_uncertainties(options, passes, findings);
    for (int i = 0; i < passes->count; i++)
        check_column(passes->at[i], findings);
    check_monotonic(passes, findings,
                    options->without_monitor ? BARE_NOISE * options->target.capacity
                                             : 2 * options->resolution);
    encode(options, findings);
}

void columns_curves_only(struct passes *passes, struct findings *findings)
{
    if (passes->count == 0)
        return;
    passes_settle(passes);
    take_conditions(passes, &findings->conditions);
    findings->measured = findings->conditions;
    findings->curves_count = passes->count;
    findings->curves = alloc_array(passes->count, sizeof *findings->curves);
    for (int i = 0; i < passes->count; i++) {
        take_curves(passes->at[i], pass_end(passes->at[i])->charge, &findings->curves[i]);
        if (!moment_known(&passes->at[i]->point[ROW_FULL]))
            trace_clear(&findings->curves[i].charge);
    }
}
