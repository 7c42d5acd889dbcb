/* The analysis, on an ideal cell whose points are known by construction. */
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

static double full_at(double temperature)
{
    return 0.95 + 0.0004 * temperature;
}

static double standby_at(double temperature)
{
    return 0.001 * (40 - temperature);
}

static double active_at(double temperature)
{
    return 0.01 + 0.002 * (40 - temperature);
}

static struct bench bench_new(const struct analysis_options *options, bool marked)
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

static double noise(struct bench *bench, double size)
{
    return bench->noisy ? size * (2 * erand48(bench->seed) - 1) : 0;
}

static void log_row(struct bench *bench, double seconds, double current, double voltage,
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

static void begin_step(struct bench *bench, enum action action)
{
    bench->row.action = bench->marked ? action : ACTION_UNKNOWN;
    bench->row.step++;
}

static void enter(struct bench *bench, enum phase phase, int cycle)
{
    bench->row.phase = bench->marked ? phase : PHASE_UNKNOWN;
    bench->row.cycle = cycle;
}

static void rest(struct bench *bench, int rows, double voltage)
{
    begin_step(bench, ACTION_REST);
    for (int i = 0; i < rows; i++)
        log_row(bench, bench->interval, 0, voltage, MARK_NONE);
}

static void charge_to(struct bench *bench, double target, enum mark mark)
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

static void charge(struct bench *bench)
{
    charge_to(bench, full_at(bench->air) + bench->excess, MARK_FULL);
}

/* The voltage falls gently, and then steeply over the last 50 mAh before `empty`. */
static void discharge_to(struct bench *bench, double current, double target, double empty,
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

static void discharge(struct bench *bench)
{
    double empty = active_at(bench->air);

    discharge_to(bench, ACTIVE, empty, empty, 3.0, MARK_ACTIVE_EMPTY);
}

static void step_down(struct bench *bench)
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

static void break_in(struct bench *bench, int cycles, double excess, double decay)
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

static void measure_at(struct bench *bench, double temperature)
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

static void measure(struct bench *bench)
{
    for (int temperature = 40; temperature >= 0; temperature -= 10)
        measure_at(bench, temperature);
    rest(bench, 10, 3.0);
}

static void assert_true_points(const struct findings *findings, double tolerance)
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

static bool warns(const struct findings *findings, const char *part)
{
    for (size_t i = 0; i < findings->warnings.count; i++)
        if (strstr(findings->warnings.texts[i], part))
            return true;
    return false;
}

static double true_charge_time(double from, double temperature)
{
    double constant = (full_at(temperature) - from - TAPER_CHARGE) / CHARGE;

    return 3600 * (constant + TAPER_CHARGE / (CHARGE - TAPER) * log(CHARGE / TAPER));
}

TEST(a_run_and_its_bare_log_give_the_true_points)
{
    for (int marked = 0; marked < 2; marked++) {
        struct bench bench = bench_new(NULL, marked);

        bench.noisy = true;
        break_in(&bench, 8, 0.03, 0.6);
        measure(&bench);

        struct findings *findings = analysis_finish(bench.analysis);
        assert_true_points(findings, 0.3 * MAH);
        assert_near(findings->tables.value[ROW_EMPTY_TO_FULL][2],
                    true_charge_time(standby_at(30), 20), 30);
        assert_int_equal(findings->break_in_count, 8);
        for (size_t i = 0; i < findings->warnings.count; i++)
            fail_msg("%s", findings->warnings.texts[i]);
        assert_near(findings->curves[2].rebound, 0.4, 0.01);
        assert_near(findings->charged - findings->discharged, standby_at(0) - 0.5, 0.3 * MAH);
        assert_near(findings->cycles[findings->cycle_count - 1].discharged,
                    full_at(0) - standby_at(0), 0.5 * MAH);
        assert_int_not_equal(findings->image.written, 0);
        findings_free(findings);
    }
}

TEST(an_offset_is_told_from_settling_and_taken_out)
{
    static const double offsets[] = { 0, 0.0003, -0.0005 };

    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        struct bench bench = bench_new(NULL, false);

        bench.noisy = true;
        bench.offset = offsets[i];
        break_in(&bench, 20, 0.04, 0.75);
        measure(&bench);

        struct findings *findings = analysis_finish(bench.analysis);
        assert_near(findings->offset.drift, offsets[i], 0.00001);
        assert_near(findings->offset.correction, offsets[i], offsets[i] == 0 ? 0 : 0.00001);
        assert_true_points(findings, 0.5 * MAH);
        assert_int_equal(warns(findings, "are corrected"), offsets[i] != 0);
        assert_int_equal(findings->basis, BASIS_BREAK_IN);
        findings_free(findings);
    }
}

TEST(steady_fade_is_not_taken_for_an_offset)
{
    struct bench bench = bench_new(NULL, true);

    bench.noisy = true;
    break_in(&bench, 20, 0.5, 0.998);
    measure(&bench);

    struct findings *findings = analysis_finish(bench.analysis);
    assert_near(findings->offset.correction, 0, 0);
    findings_free(findings);
}

TEST(the_surer_of_two_offset_measurements_wins)
{
    for (int direct_is_surer = 0; direct_is_surer < 2; direct_is_surer++) {
        struct offset_reading reading = { 0, 0, direct_is_surer ? 1e-6 : 5e-5 };
        struct analysis_options options = analysis_defaults();

        options.offsets = &reading;
        options.offset_count = 1;
        struct bench bench = bench_new(&options, true);
        bench.offset = 0.0003;
        break_in(&bench, 10, 0.02, 0.5);
        measure(&bench);

        struct findings *findings = analysis_finish(bench.analysis);
        assert_true(warns(findings, "against the measured offset"));
        assert_near(findings->offset.correction, direct_is_surer ? 0 : 0.0003, 0.00001);
        assert_near(findings->tables.value[ROW_FULL][0], full_at(0),
                    findings->uncertainty[ROW_FULL][0]);
        findings_free(findings);
    }
}

TEST(a_later_attempt_replaces_an_earlier_and_a_lost_count_voids_all)
{
    struct bench bench = bench_new(NULL, true);

    bench.excess = 0.05;
    measure_at(&bench, 40);
    measure_at(&bench, 35);
    bench.row.flags = SAMPLE_NEW_REFERENCE;
    bench.held = 0.3;
    measure_at(&bench, 40);
    bench.excess = 0;
    bench.held = 0.3;
    measure(&bench);
    enter(&bench, PHASE_PROGRAM, 0);
    bench.row.flags = SAMPLE_NEW_REFERENCE;
    charge(&bench);

    struct findings *findings = analysis_finish(bench.analysis);
    assert_true_points(findings, 1e-9);
    findings_free(findings);
}

TEST(each_temperature_uses_its_last_complete_cycle)
{
    for (int ending = 0; ending < 3; ending++) {
        struct bench bench = bench_new(NULL, false);
        double empty = active_at(25);

        bench.held = full_at(25) - 0.015;
        bench.excess = 0.02;
        charge(&bench);
        discharge(&bench);
        bench.excess = 0;
        charge_to(&bench, full_at(25) - 0.005, MARK_NONE);
        rest(&bench, 200, 4.15);
        charge(&bench);
        discharge(&bench);
        rest(&bench, 20, 3.4);

        /* Then one that is cut off by the log's end, stopped early, or not fully charged. */
        charge_to(&bench, ending == 2 ? 0.6 : full_at(25), MARK_NONE);
        discharge_to(&bench, ACTIVE, empty + (ending == 2 ? 0 : 0.021), empty, 3.0, MARK_NONE);
        rest(&bench, ending == 0 ? 0 : 20, 3.6);

        struct findings *findings = analysis_finish(bench.analysis);
        assert_int_equal(findings->tables.count, 1);
        assert_int_equal(findings->reference, ROW_ACTIVE_EMPTY);
        assert_near(findings->tables.value[ROW_FULL][0], full_at(25) - empty, 1e-9);
        assert_near(findings->tables.value[ROW_EMPTY_TO_FULL][0], true_charge_time(empty, 25), 30);
        assert_int_equal(findings->cycle_count, 3);
        assert_near(findings->cycles[0].charged, 0.035, 1e-9);
        findings_free(findings);
    }
}

TEST(pulses_make_neither_cycles_nor_tables)
{
    struct bench bench = bench_new(NULL, false);

    for (int i = 0; i < 200; i++) {
        for (int row = 0; row < 10; row++)
            log_row(&bench, 1, -1, 4 - i * 0.001, MARK_NONE);
        log_row(&bench, 1, 1, 4.1 - i * 0.001, MARK_NONE);
    }

    struct findings *findings = analysis_finish(bench.analysis);
    assert_int_equal(findings->cycle_count, 1);
    assert_int_equal(findings->tables.count, 0);
    assert_near(findings->charged, 200 / 3600.0, 1e-9);
    findings_free(findings);
}

TEST(a_count_that_drifts_far_still_has_its_cycles)
{
    struct bench bench = bench_new(NULL, false);

    for (int i = 0; i < 500; i++) {
        log_row(&bench, 3600, 1, 4.2, MARK_NONE);
        log_row(&bench, 3600, -0.9, 3, MARK_NONE);
    }

    struct findings *findings = analysis_finish(bench.analysis);
    assert_int_equal(findings->cycle_count, 500);
    assert_near(findings->tables.value[ROW_FULL][0], 0.9, 1e-9);
    findings_free(findings);
}

TEST(doubts_are_warned_of)
{
    struct bench bench = bench_new(NULL, true);

    enter(&bench, PHASE_PREPARE, 1);
    bench.air = 40;
    discharge_to(&bench, STANDBY, 0.02, 0.02, 2.7, MARK_NONE);
    enter(&bench, PHASE_MEASURE, 1);
    charge(&bench);
    discharge(&bench);
    step_down(&bench);

    bench.air = 30;
    bench.excess = 0.02;
    begin_step(&bench, ACTION_CHARGE);
    bench.row.temperature = 37;
    bench.row.set_point = 30;
    bench.row.mark = MARK_NONE;
    analysis_add(bench.analysis, &bench.row);
    bench.row.step--;
    charge(&bench);
    discharge(&bench);

    struct findings *findings = analysis_finish(bench.analysis);
    assert_true(warns(findings, "the empty point moved by -20 mAh"));
    assert_true(warns(findings, "not settled at 30 °C: it was at 37.0"));
    assert_true(warns(findings, "not monotonic: full falls by 16 mAh from 30 to 40"));
    assert_true(warns(findings, "no points at 0 °C"));
    assert_int_equal(findings->tables.count, 2);
    findings_free(findings);
}

static struct eeprom_image true_image(double full_factor, double empty_shift)
{
    struct bench bench = bench_new(NULL, true);
    struct eeprom_image image;
    struct error err;

    measure(&bench);

    struct findings *findings = analysis_finish(bench.analysis);
    for (int i = 0; i < GRID_COUNT; i++) {
        findings->tables.value[ROW_FULL][i] *= full_factor;
        findings->tables.value[ROW_ACTIVE_EMPTY][i] += empty_shift;
    }
    assert_true(layout_encode(&findings->tables, &findings->target, &image, NULL, &err));
    findings_free(findings);
    return image;
}

static void attempt(struct bench *bench, const uint8_t *eeprom, bool synchronize, bool finish)
{
    enter(bench, PHASE_PROGRAM, 0);
    charge(bench);
    bench->acr_error = synchronize ? gauge_full(eeprom, 25) - bench->held : 0;
    enter(bench, PHASE_VERIFY, 0);
    discharge_to(bench, 0.1, 0.8, 0, 3.0, MARK_NONE);
    if (finish) {
        discharge(bench);
        rest(bench, 10, 3.4);
        charge(bench);
    }
}

static struct verification verify(struct eeprom_image image, bool synchronize, bool finish)
{
    struct analysis_options options = analysis_defaults();
    struct eeprom_image wrong = true_image(1.2, 0);

    options.read_back = image.bytes;
    options.verify_limit = 0.02;
    struct bench bench = bench_new(&options, true);
    attempt(&bench, wrong.bytes, true, false);
    attempt(&bench, image.bytes, synchronize, finish);

    struct findings *findings = analysis_finish(bench.analysis);
    struct verification result = findings->verification;
    assert_int_equal(warns(findings, "verification failed"), result.complete && !result.passed);
    findings_free(findings);
    return result;
}

TEST(a_true_table_passes_and_a_wrong_one_fails)
{
    struct verification result = verify(true_image(1, 0), true, true);

    assert_true(result.passed);
    assert_true(result.worst_error < 0.001);
    assert_near(result.delivered, full_at(25) - active_at(25), 1e-9);
    assert_true(fabs(result.time_error) > 60 && fabs(result.time_error) < 600);
    assert_false(verify(true_image(1, 0), true, false).complete);

    result = verify(true_image(1.05, 0), true, true);
    assert_false(result.passed);
    assert_near(result.remaining_error, 0.05 * full_at(25), MAH);
    assert_false(verify(true_image(0.95, 0), true, true).passed);
    assert_false(verify(true_image(1, 0.048), true, true).passed);

    /* The ACR is right, so only the span shows the wrong full point. */
    result = verify(true_image(1.05, 0), false, true);
    assert_near(result.remaining_error, 0, MAH);
    assert_false(result.passed);
}

TEST(the_fit_finds_a_true_corner)
{
    struct trace *trace = alloc_array(1, sizeof *trace);

    trace_clear(trace);
    for (int t = 0; t <= 5000; t++)
        trace_add(trace, (struct trace_point){ t, t < 3000 ? t * 3e-4 : 0.9 + (t - 3000) * 4e-5, 4,
                                               t < 3000 ? 1 : 0.15 });
    assert_near(break_point_fit(trace, INFINITY), 0.08, 0.1 * MAH);
    assert_near(break_point_fit(trace, 0.05), 0.05, 0.1 * MAH);
    free(trace);
}

TEST(a_trace_keeps_its_ends_its_jumps_and_an_even_spread)
{
    struct trace *trace = alloc_array(1, sizeof *trace);

    for (int pulsed = 0; pulsed < 2; pulsed++) {
        double widest = 0, lowest = INFINITY;

        trace_clear(trace);
        for (int t = 0; t <= 300000; t++)
            trace_add(trace, (struct trace_point){ t, 0, t == 777 ? 2 : 4, pulsed ? t % 2 : 1 });
        for (int i = 1; i < trace->count; i++) {
            widest = fmax(widest, trace->points[i].time - trace->points[i - 1].time);
            lowest = fmin(lowest, trace->points[i].voltage);
        }
        assert_near(trace->points[0].time, 0, 0);
        assert_near(trace->points[trace->count - 1].time, 300000, 0);
        assert_near(lowest, 2, 0);
        assert_true(widest < 3000);
    }
    free(trace);
}

/* Whatever the rows hold, the analysis ends, and the cycles add up to no more than the totals. */
TEST(nonsense_does_no_harm)
{
    unsigned short seed[3] = { 7 };
    uint8_t eeprom[EEPROM_SIZE] = { 3, 180 };

    for (int round = 0; round < 300; round++) {
        struct analysis_options options = analysis_defaults();
        struct sample row = sample_blank();

        options.read_back = eeprom;
        struct analysis *analysis = analysis_new(&options);
        row.time = row.charge = 0;
        for (int i = 0; i < round * 3; i++) {
            double *fields[] = { &row.voltage, &row.current, &row.temperature, &row.set_point };
            double value = erand48(seed) < 0.1 ? NAN : 8 * erand48(seed) - 3;

            *fields[nrand48(seed) % 4] = value * (round % 5 == 0 ? 30 : 1);
            row.time += nrand48(seed) % 3 * 900.0;
            row.charge += isnan(row.current) ? 0 : row.current / 4;
            row.phase = round % 3 == 0 ? nrand48(seed) % PHASE_COUNT : PHASE_UNKNOWN;
            row.action = nrand48(seed) % 4;
            row.mark = round % 3 < 2 ? nrand48(seed) % MARK_COUNT : MARK_NONE;
            row.flags = nrand48(seed) % 200 == 0 ? SAMPLE_NEW_REFERENCE | SAMPLE_AFTER_GAP : 0;
            analysis_add(analysis, &row);
        }

        struct findings *findings = analysis_finish(analysis);
        double charged = 0;
        for (size_t i = 0; i < findings->cycle_count; i++)
            charged += findings->cycles[i].charged;
        assert_true(charged <= findings->charged * 1.01 + 1e-9);
        assert_in_range(findings->tables.count, 0, MAX_TEMPERATURES);
        findings_free(findings);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_run_and_its_bare_log_give_the_true_points),
        cmocka_unit_test(an_offset_is_told_from_settling_and_taken_out),
        cmocka_unit_test(steady_fade_is_not_taken_for_an_offset),
        cmocka_unit_test(the_surer_of_two_offset_measurements_wins),
        cmocka_unit_test(a_later_attempt_replaces_an_earlier_and_a_lost_count_voids_all),
        cmocka_unit_test(each_temperature_uses_its_last_complete_cycle),
        cmocka_unit_test(pulses_make_neither_cycles_nor_tables),
        cmocka_unit_test(a_count_that_drifts_far_still_has_its_cycles),
        cmocka_unit_test(doubts_are_warned_of),
        cmocka_unit_test(a_true_table_passes_and_a_wrong_one_fails),
        cmocka_unit_test(the_fit_finds_a_true_corner),
        cmocka_unit_test(a_trace_keeps_its_ends_its_jumps_and_an_even_spread),
        cmocka_unit_test(nonsense_does_no_harm),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
