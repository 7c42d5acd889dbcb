#include "tests/support/unit.h"

#include <stdlib.h>

#include "analysis/model/least_squares.h"
#include "analysis/model/model_file.h"
#include "analysis/model/predict.h"

#define HEAD "[model]\nversion = 1\ncapacity_ah = 2.9\ntemperatures_c = 0 25\nfull = 0.98 1\n"
#define CURVE "[open_circuit]\nrow = 0 3.00 3.00\nrow = 0.1 3.45 3.46\nrow = 1 4.18 4.18\n"
#define SERIES "[series]\nrow = 0 0.060 0.030\nrow = 1 0.040 0.020\n"

/* The example of docs/model-format.md. */
static const char example[] = HEAD CURVE SERIES
    "[branch 1]\ntime_constant_s = 50\nbend_v = 0.1 0.1\nlead_per_a = 0.02 0.005\n"
    "row = 0 0.080 0.030\nrow = 1 0.050 0.015\n";

/* 4 V at full, 3 V at empty, 1 Ah and 0.1 ohms. */
static const char straight[] = "[model]\nversion = 1\ncapacity_ah = 1\ntemperatures_c = 25\n"
                               "[open_circuit]\nrow = 0 3\nrow = 1 4\n[series]\nrow = 0 0.1\n";

static struct model *parse(const char *text, struct error *err)
{
    struct ini_file *file = ini_from_bytes("m", text, strlen(text), 0, err);
    struct model *model = file ? model_from_ini(file, err) : NULL;

    ini_file_free(file);
    return model;
}

static struct model *good(const char *text)
{
    struct error err;
    struct model *model = parse(text, &err);

    if (!model)
        fail_msg("%s", err.cause);
    return model;
}

static double after_half(const struct model *model, double temperature)
{
    struct model_state cell = model_full(model, temperature);

    model_advance(model, &cell, -2.9, 1800);
    return model_voltage(model, &cell, temperature);
}

TEST(the_documented_example_has_its_voltage_also_after_being_written)
{
    struct model *model = good(example);
    struct text text = { 0 };

    assert_near(after_half(model, 25), 3.6382, 1e-4);
    assert_near(after_half(model, 60), 3.6382, 1e-4);
    model_to_text(model, &text);

    struct model *again = good(text.data);
    assert_near(after_half(again, 7), after_half(model, 7), 1e-6);
    text_free(&text);
    free(again);
    free(model);
}

TEST(a_faulty_file_is_refused_with_its_line)
{
    static const char *const cases[][2] = {
        { "[cell]\ncapacity = 1 Ah\n", "not a cell model" },
        { "[model]\nversion = 2\n", "m:2: version: this cellbench reads version 1" },
        { HEAD CURVE, "has no [series]" },
        { HEAD CURVE "[series]\nrow = 0 0.06\n", "m:11: row: there are 2 numbers" },
        { HEAD CURVE "[series]\nrow = 0 0,06 0,03\n", "m:11: row: '0,06' is not a number" },
        { HEAD CURVE "[series]\nrow = 0 0 0.03\n", "m:11: row: 0 is not between" },
        { HEAD CURVE "[series]\nrow = 1 1 1\nrow = 0 1 1\n", "m:12: row: the state of charge" },
        { HEAD SERIES "[open_circuit]\nrow = 0 4 4\nrow = 1 3 4\n", "the voltage falls" },
        { HEAD SERIES "[open_circuit]\nrow = 0 4 4\n", "at least two rows" },
        { HEAD CURVE SERIES "[branch 1]\nrow = 0 1 1\n", "m:13: [branch] has no time_constant_s" },
        { HEAD CURVE SERIES "[brunch 1]\nrow = 0 1 1\n", "m:13: a model has no section" },
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct error err;

        assert_null(parse(cases[i][0], &err));
        assert_int_equal(err.kind, ERROR_INPUT);
        assert_contains(err.cause, cases[i][1]);
    }
}

static struct modelled_cell run_down(const struct model *model, struct load load, double until)
{
    struct modelled_cell cell = modelled_cell_full(model, 25, false);
    struct extrapolation extrapolation = { 0 };

    assert_true(
        predict_discharge(&cell, &(struct discharge){ &load, until, NULL, NULL, &extrapolation }));
    return cell;
}

TEST(a_current_and_a_power_end_where_arithmetic_says)
{
    struct model *model = good(straight);
    struct modelled_cell cell = run_down(model, load_of_current(1), 3.2);

    assert_near(cell.time, 0.7 * 3600, 0.01);
    assert_near(cell.energy, 0.7 * (3.9 + 3.2) / 2, 1e-4);

    /* 6.4 W is 2 A at 3.2 V. */
    cell = run_down(model, (struct load){ 1, { { 6.4, true, 1 } } }, 3.2);
    assert_near(cell.state.state, 0.4, 1e-4);
    assert_near(cell.energy, 6.4 * cell.time / 3600, 2e-3);

    /* The most that it can give is 40 W. */
    assert_near(run_down(model, (struct load){ 1, { { 41, true, 1 } } }, 1).time, 0, 1e-3);
    free(model);
}

TEST(skipping_periods_of_a_duty_cycle_changes_nothing)
{
    struct model *model = good(example);
    struct modelled_cell fast =
        run_down(model, (struct load){ 2, { { 6, false, 0.05 }, { 0.1, false, 0.2 } } }, 3.2);
    struct modelled_cell slow = modelled_cell_full(model, 25, false);

    while ((slow = modelled_cell_after(&slow, -6, 0.05)).voltage > 3.2)
        slow = modelled_cell_after(&slow, -0.1, 0.2);
    assert_near(fast.time / slow.time, 1, 1e-3);
    assert_near(fast.energy / slow.energy, 1, 1e-3);
    free(model);
}

TEST(the_charge_between_two_rows_places_the_step)
{
    assert_near(later_current_time(60, -1.0 / 60, 0, -1), 60, 1e-9);
    assert_near(later_current_time(60, -1.0 / 240, 0, -1), 15, 1e-9);
    assert_near(later_current_time(300, 0, -1, 0), 300, 1e-9);
    assert_near(later_current_time(0.1, 0, 0, -1), 0.1, 1e-9);
}

enum { CHAIN = 30 };

/* Each of a chain is a common ratio times the one before, which makes a band with a border. */
static void chain_residuals(void *ctx, struct sum_of_squares *sum)
{
    const struct parameter *p = ctx;

    for (int i = 0; i < CHAIN; i++) {
        struct residual residual = { .value =
                                         p[i].value - (i ? p[CHAIN].value * p[i - 1].value : 1) };

        residual_add(&residual, i, 1);
        if (i > 0) {
            residual_add(&residual, i - 1, -p[CHAIN].value);
            residual_add(&residual, CHAIN, -p[i - 1].value);
        }
        squares_add(sum, &residual, 0.01, 1, INFINITY);
    }
}

static void unconstrained(void *ctx)
{
    (void)ctx;
}

TEST(least_squares_solves_a_band_with_a_border_and_leaves_what_is_fixed)
{
    struct parameter p[CHAIN + 1];

    for (int i = 0; i <= CHAIN; i++)
        p[i] = (struct parameter){ 1, 1, i < CHAIN ? -i : NAN, i != CHAIN - 1 };
    p[CHAIN - 1].value = pow(0.95, CHAIN - 1);
    assert_near(
        least_squares_solve(
            &(struct least_squares){ p, CHAIN + 1, chain_residuals, unconstrained, p }, 50, 1e-9),
        0, 1e-9);
    assert_near(p[CHAIN].value, 0.95, 1e-6);
    assert_near(p[10].value, pow(0.95, 10), 1e-6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_documented_example_has_its_voltage_also_after_being_written),
        cmocka_unit_test(a_faulty_file_is_refused_with_its_line),
        cmocka_unit_test(a_current_and_a_power_end_where_arithmetic_says),
        cmocka_unit_test(skipping_periods_of_a_duty_cycle_changes_nothing),
        cmocka_unit_test(the_charge_between_two_rows_places_the_step),
        cmocka_unit_test(least_squares_solves_a_band_with_a_border_and_leaves_what_is_fixed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
