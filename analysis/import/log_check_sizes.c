/* Whether a log's numbers, in their units, are what a cell can do. */
#include <math.h>

#include "analysis/import/log_checks.h"
#include "analysis/import/log_names.h"
#include "lib/quantity.h"

/* One cell, by its voltage, and what such a cell can hardly and cannot at all hold or take. */
static const double highest_cell_voltage = 5.5, rare_charge = 400, most_charge = 1500;
static const double most_current = 3000, hottest_cell = 120, warmest_test = 62;

static void note_odd_voltage(struct check *check)
{
    const struct response *response = &check->response;
    const struct log_column *voltage = &check->layout->columns[ROLE_VOLTAGE];
    double highest = response->highest_voltage;

    if (!response->begun || check->options->columns[ROLE_VOLTAGE].unit.scale)
        return;
    if (response->lowest_voltage > 1000 ||
        (voltage->unit.scale < 1 && response->lowest_voltage > 5e-4 && highest < 5.5e-3))
        warnings_add(&check->rules->notes,
                     "%s: column \"%s\" reaches %s, which is odd for a cell; if its unit is wrong, "
                     "add --column voltage=%d:%s",
                     check->rows->lines.name, voltage->name.text, QUANTITY(highest, UNIT_VOLT),
                     voltage->index + 1, highest > 1 ? "mV" : "V");
    else if (highest < -2)
        warnings_add(&check->rules->notes,
                     "%s: the voltage is negative throughout; if the leads were reversed, charge "
                     "and discharge are exchanged too, so set the direction with --positive",
                     check->rows->lines.name);
}

static bool check_step_size(struct check *check)
{
    const struct response *response = &check->response;
    const struct log_column *columns = check->layout->columns;
    const struct column_mapping *mapped = check->options->columns;
    double current = response->peak_current * check->current_factor;
    double seconds = response->largest_charge / response->peak_current * check->time_factor;
    double charge = current * seconds / 3600;
    double duration = (check->timing.last.value - check->timing.first.value) * check->time_factor;
    /* Hours or minutes that are labelled as seconds. */
    bool hasty =
        ((response->largest_swing > 0.5 && check->timing.intervals > 10 && duration < 30) ||
         (response->largest_swing > 0.8 && check->timing.intervals > 50 && duration < 600)) &&
        check->timing.first.kind == STAMP_NUMBER && !check->time_proven &&
        !check->timing.restarts && check->rules->form.kind == COUNTER_NONE;

    if (!response->begun || response->highest_voltage > highest_cell_voltage ||
        mapped[ROLE_CURRENT].unit.scale || mapped[ROLE_TIME].unit.scale ||
        !(hasty || charge > rare_charge || current > most_current))
        return true;
    error_set(
        check->err, ERROR_INPUT,
        "%s: one step moves %s at up to %s, which is odd for one cell, so a unit may be wrong",
        check->rows->lines.name, QUANTITY(charge, UNIT_AMPERE_HOUR),
        QUANTITY(current, UNIT_AMPERE));
    if ((charge > most_charge || current > most_current) && !check_counter_agrees(check))
        return error_remedy(
            check->err, "Give the units with --column current=%d:UNIT and --column time=%d:UNIT.",
            columns[ROLE_CURRENT].index + 1, columns[ROLE_TIME].index + 1);
    warnings_add(&check->rules->notes, "%s; see --column current=%d:UNIT and --column time=%d:UNIT",
                 check->err->cause, columns[ROLE_CURRENT].index + 1, columns[ROLE_TIME].index + 1);
    return true;
}

/* A column without a probe must not keep out the chamber's temperature, or the user's. */
static void check_temperature(struct check *check)
{
    const struct log_column *column = &check->layout->columns[ROLE_TEMPERATURE];
    bool other = check->options->temperature_count || log_has(check->layout, ROLE_CHAMBER);
    bool zeros = column->rank && check->coldest == 0 && check->warmest == 0;

    if (check->options->columns[ROLE_TEMPERATURE].how != MAPPED_NOT)
        return;
    if (other && (isnan(check->coldest) || zeros))
        log_layout_drop(check->layout, ROLE_TEMPERATURE);
    else if (check->coldest > hottest_cell)
        warnings_add(&check->rules->notes,
                     "%s: column \"%s\" stays above %s, which is odd for a cell; if its unit is "
                     "wrong, add --column temperature=%d:UNIT",
                     check->rows->lines.name, column->name.text,
                     QUANTITY(hottest_cell, UNIT_CELSIUS), column->index + 1);
}

/* A room in Fahrenheit passes for an oven, and one in tenths of a degree for a frost in kelvin. */
static void note_assumed_degrees(struct check *check)
{
    const struct log_column *column = &check->layout->columns[ROLE_TEMPERATURE];
    bool kelvin = column->unit.offset < -273;

    if (column->index < 0 || !column->rank || !(check->coldest <= hottest_cell) ||
        column->multiple || log_name_unit(column->name.text, ROLE_TEMPERATURE).scale ||
        !(kelvin ? check->coldest < 0 : column->unit.scale == 1 && check->coldest > warmest_test))
        return;
    warnings_add(
        &check->rules->notes,
        "%s: column \"%s\" was read in %s, which puts the cell at %s; if its unit is another, "
        "add --column temperature=%d:UNIT, or give --temperature and --column temperature=none",
        check->rows->lines.name, column->name.text, column->unit.name,
        QUANTITY(check->coldest, UNIT_CELSIUS), column->index + 1);
}

static void note_multiples(struct check *check)
{
    for (enum role role = 0; role < ROLE_PHASE; role++) {
        const struct log_column *column = &check->layout->columns[role];

        if (column->index >= 0 && column->multiple)
            warnings_add(
                &check->rules->notes,
                "%s: column \"%s\" was read in counts of %g %s, as its name says; to take its "
                "numbers as they are, add --column %s=%d:%s",
                check->rows->lines.name, column->name.text, column->multiple, column->unit.name,
                role_names[role], column->index + 1, column->unit.name);
    }
}

/* A register of 16 bits that is printed without its sign shows -1000 as 64536. */
static void note_wrapped_current(struct check *check)
{
    const struct log_column *column = &check->layout->columns[ROLE_CURRENT];
    double peak = check->response.peak_current * check->current_factor / column->unit.scale;

    if (column->index >= 0 && peak > 50000 && peak < 65535.5 && check->response.negative == 0 &&
        check->rules->sign != SIGN_AS_WRITTEN && !check_counter_agrees(check))
        warnings_add(
            &check->rules->notes,
            "%s: column \"%s\" reaches %.0f and is never negative; if it is a register of 16 "
            "bits, subtract 65536 from each value above 32767",
            check->rows->lines.name, column->name.text, peak);
}

void check_power(struct check *check)
{
    struct log_column *current = &check->layout->columns[ROLE_CURRENT];
    const struct log_column *power = &check->layout->columns[ROLE_POWER];
    double ratio = check->power / (check->volt_amperes * check->current_factor);
    bool usable = power->index >= 0 && power->unit.scale && !log_has(check->layout, ROLE_DRAIN);
    struct log_unit unit;

    log_layout_drop(check->layout, ROLE_POWER);
    if (!usable || check->options->columns[ROLE_CURRENT].unit.scale ||
        (current->unit.scale && check_counter_agrees(check)) ||
        !log_unit_near(ROLE_CURRENT, (current->unit.scale ? current->unit.scale : 1) * ratio,
                       &unit) ||
        unit.scale == current->unit.scale)
        return;
    if (current->unit.scale) {
        warnings_add(&check->rules->notes,
                     "%s: column \"%s\" is %.3g times the voltage times the current, so a unit is "
                     "wrong; if the current is in %s, add --column current=%d:%s",
                     check->rows->lines.name, power->name.text, ratio, unit.name,
                     current->index + 1, unit.name);
        return;
    }
    current->unit = unit;
    check->current_factor = unit.scale;
    warnings_add(&check->rules->notes,
                 "%s: column \"%s\" was read in %s, which makes it agree with \"%s\"; --column "
                 "current=%d:UNIT gives its unit",
                 check->rows->lines.name, current->name.text, unit.name, power->name.text,
                 current->index + 1);
}

bool check_sizes(struct check *check)
{
    if (!check_step_size(check))
        return false;
    note_odd_voltage(check);
    note_wrapped_current(check);
    check_temperature(check);
    note_assumed_degrees(check);
    note_multiples(check);
    return true;
}
