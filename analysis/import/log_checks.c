#include "analysis/import/log_checks.h"

#include <math.h>

#include "analysis/import/log_glitches.h"
#include "lib/quantity.h"

enum { ROWS_BETWEEN_LOOKS = 20000 };

/* Later rows can add nothing once the cell has been charged and discharged, and the voltage or the
 * modes have shown which was which. */
static bool has_proof(const struct check *check)
{
    const double *moved = check->counters.moved;
    struct response closed = response_closed(&check->response);
    enum response_verdict verdict = response_judge(&closed);
    double in = closed.positive, out = closed.negative;

    if (verdict == RESPONSE_UNSIGNED) {
        in = moved[FLOW_POSITIVE_CHARGE];
        out = moved[FLOW_POSITIVE_DISCHARGE];
    } else if (verdict != RESPONSE_AGREES && verdict != RESPONSE_OPPOSES) {
        return false;
    }
    return fmin(in, out) > 0.05 * fmax(in, out) && fmax(closed.clearest[0], closed.clearest[1]) > 0;
}

static void add_row(struct check *check, const struct log_row *row)
{
    double seconds = timing_add(&check->timing, row), current = row->values[ROLE_CURRENT];
    double volt_amperes = row->values[ROLE_VOLTAGE] * current;

    response_add(&check->response, seconds, current, row->values[ROLE_VOLTAGE], row->line);
    counters_add(&check->counters, seconds, row);
    check->any_current = check->any_current || !isnan(current);
    if (log_believable_temperature(row->values[ROLE_TEMPERATURE])) {
        check->coldest = fmin(check->coldest, row->values[ROLE_TEMPERATURE]);
        check->warmest = fmax(check->warmest, row->values[ROLE_TEMPERATURE]);
    }
    if (!isnan(row->values[ROLE_POWER] + volt_amperes)) {
        check->power += fabs(row->values[ROLE_POWER]);
        check->volt_amperes += fabs(volt_amperes);
    }
    if (!isnan(row->values[ROLE_DRAIN])) {
        double out = fabs(row->values[ROLE_DRAIN]), in = current + out;

        check->lesser_currents += fmin(in, out);
        check->greater_currents += fmax(in, out);
    }
}

static bool gather(struct check *check)
{
    struct glitch_filter glitches = { 0 };
    enum line_result result = LINE_READ;

    for (long long n = 1; result == LINE_READ; n++) {
        struct log_row row = check->rows->row;

        result = log_rows_next(check->rows, check->err);
        glitches_remove(&glitches, &row, result == LINE_READ ? &check->rows->row : NULL);
        add_row(check, &row);
        if (n % ROWS_BETWEEN_LOOKS == 0 && has_proof(check))
            break;
    }
    check->response = response_closed(&check->response);
    return result != LINE_FAILED;
}

static void set_time_unit(struct check *check, struct log_unit unit)
{
    check->time_factor = unit.scale / check->timing.scale;
    check->layout->columns[ROLE_TIME].unit = unit;
}

/* Only a Unix time or a spreadsheet's date is that large. */
static void take_unit_from_size(struct check *check)
{
    const struct log_column *time = &check->layout->columns[ROLE_TIME];
    struct stamp date = check->timing.first;
    struct log_unit unit;

    if ((time->unit.scale && time->unit.scale != 1) ||
        check->options->columns[ROLE_TIME].unit.scale ||
        !stamp_number_to_date(&date, !time->unit.scale && strcasestr(time->name.text, "dat")) ||
        !log_unit_near(ROLE_TIME, date.utc ? date.value / check->timing.first.value : 86400, &unit))
        return;
    if (time->unit.scale && unit.scale != 1)
        warnings_add(&check->rules->notes,
                     "%s: column \"%s\" holds a Unix time in %s, and was read so",
                     check->rows->lines.name, time->name.text, unit.name);
    set_time_unit(check, unit);
    check->time_proven = true;
}

static bool check_time(struct check *check)
{
    const struct timing *timing = &check->timing;
    const struct log_column *time = &check->layout->columns[ROLE_TIME];
    const struct log_column *date = &check->layout->columns[ROLE_DATE];
    struct log_unit unit = timing_unit(&check->timing);
    bool number = timing->first.kind == STAMP_NUMBER;
    const char *name = check->rows->lines.name;

    if (!unit.scale) {
        take_unit_from_size(check);
        return true;
    }
    check->time_proven = !isnan(unit.scale);
    if (unit.scale == timing->scale || (number && !time->unit.scale)) {
        if (check->time_proven)
            set_time_unit(check, unit);
        return true;
    }

    double pace = timing->clocked / timing->elapsed;
    const struct column_mapping *mapping = &check->options->columns[ROLE_TIME];
    bool unit_explains = number && check->time_proven && !mapping->unit.scale;
    if ((mapping->how != MAPPED_NOT && !unit_explains) || check_counter_agrees(check)) {
        warnings_add(&check->rules->notes,
                     "%s: column \"%s\" runs %.4g times as fast as column \"%s\", and was ignored",
                     name, date->name.text, pace, time->name.text);
        log_layout_drop(check->layout, ROLE_DATE);
        return true;
    }
    if (unit_explains) {
        warnings_add(&check->rules->notes,
                     "%s: column \"%s\" was read in %s and not in %s, as column \"%s\" shows; to "
                     "keep its unit, add --column date=none",
                     name, time->name.text, unit.name, time->unit.name, date->name.text);
        set_time_unit(check, unit);
        return true;
    }
    error_set(check->err, ERROR_INPUT,
              "%s: while %s pass in column \"%s\", %s pass in column \"%s\"", name,
              QUANTITY(timing->elapsed, UNIT_SECOND), time->name.text,
              QUANTITY(timing->clocked, UNIT_SECOND), date->name.text);
    return error_remedy(check->err, "Say which is right with --column time=%d or --column time=%d.",
                        time->index + 1, date->index + 1);
}

static bool lacks_unit(const struct check *check, enum role role)
{
    return log_has(check->layout, role) && !check->layout->columns[role].unit.scale &&
           (role != ROLE_TIME || check->timing.first.kind == STAMP_NUMBER) &&
           role != ROLE_STEP_TIME;
}

/* Leaves out a column without a unit, unless it is needed. */
static bool check_units_known(struct check *check)
{
    struct log_layout *layout = check->layout;
    struct text advice = { 0 };

    for (enum role role = ROLE_COUNT; role-- > 0;) {
        const struct log_column *column = &layout->columns[role];

        if (!lacks_unit(check, role))
            continue;
        if (!log_is_needed(check->options, role) && role != check->rules->counter &&
            role != ROLE_DRAIN) {
            log_layout_drop(layout, role);
            continue;
        }
        if (!advice.length)
            error_set(check->err, ERROR_INPUT, "%s: nothing gives the unit of column \"%s\"",
                      LINE_NAME(&check->rows->lines,
                                role == ROLE_TIME ? check->first_line : layout->header_line),
                      column->name.text);
        text_addf(&advice, "%s --column '%s=%s:UNIT', where UNIT is %s",
                  advice.length ? ", and" : "Add", role_names[role], column->name.text,
                  log_unit_examples(role));
    }

    bool ok = !advice.length || error_remedy(check->err, "%s.", advice.data);
    text_free(&advice);
    return ok;
}

static void note_rivals(struct check *check)
{
    for (enum role role = 0; role <= ROLE_CURRENT; role++) {
        const struct log_column *column = &check->layout->columns[role];
        const char *rival = check->layout->rivals[role].text;

        if (*rival && column->index >= 0)
            warnings_add(&check->rules->notes,
                         "%s: column \"%s\" was taken for the %s, and \"%s\" fits as well; choose "
                         "with --column %s=COLUMN",
                         check->rows->lines.name, column->name.text, role_names[role], rival,
                         role_names[role]);
    }
}

static void set_clock_rules(struct check *check)
{
    const struct timing *timing = &check->timing;
    struct clock_rules *clock = &check->rules->clock;
    enum log_order order = check->options->order;

    *clock = timing_rules(timing);
    clock->max_gap = check->options->max_gap;
    clock->regular_interval *= check->time_factor;
    clock->step_time = clock->step_time || check->layout->step_time_only;
    if (clock->dates == ORDER_BY_DATE && order != ORDER_AS_GIVEN)
        clock->dates = order;
    if (clock->dates == ORDER_BY_DATE && 2 * timing->date_changes >= timing->intervals &&
        (clock->time_of_date || timing->first.kind == STAMP_DATE))
        warnings_add(&check->rules->notes,
                     "%s: the dates may have the day or the month first, and were read so that "
                     "they are closest together; say which with --order day-first or month-first",
                     check->rows->lines.name);
}

/* A time of day cannot show whole days that pass between two rows. */
static void note_unread_date(struct check *check)
{
    const struct log_layout *layout = check->layout;

    if (!stamp_is_time_of_day(&check->timing.first) || check->timing.first.value <= 60 ||
        log_has(layout, ROLE_DATE))
        return;
    for (size_t i = 0; i < layout->unused_count && i < LOG_MAX_UNUSED; i++)
        if (strcmp(layout->unused[i].looks_like, "date") == 0)
            warnings_add(&check->rules->notes,
                         "%s: column \"%s\" was not read, so rows were taken to be less than a day "
                         "apart; write its dates like 2025-03-14",
                         check->rows->lines.name, layout->unused[i].name);
}

/* A counter may still stand in for a column of currents that is empty. */
static bool check_any_current(struct check *check)
{
    struct log_layout *layout = check->layout;

    if (check->any_current || !log_has(layout, ROLE_CURRENT))
        return true;
    log_layout_drop(layout, ROLE_CURRENT);
    for (enum role role = ROLE_NET; role <= ROLE_ACR; role++)
        if (log_has(layout, role))
            return true;
    error_set(check->err, ERROR_INPUT, "%s: column \"%s\" has no values",
              LINE_NAME(&check->rows->lines, layout->header_line),
              layout->columns[ROLE_CURRENT].name.text);
    return error_remedy(check->err, "Name the column that holds the current with --column "
                                    "current=COLUMN:UNIT.");
}

/* Currents in and out that flow together may be a converter's two sides, or two settings. */
static bool check_two_currents(struct check *check)
{
    const struct log_column *in = &check->layout->columns[ROLE_CURRENT],
                            *out = &check->layout->columns[ROLE_DRAIN];

    if (!out->rank || !(check->lesser_currents > 0.05 * check->greater_currents))
        return true;
    error_set(check->err, ERROR_INPUT,
              "%s: columns \"%s\" and \"%s\" both show a current at the same time",
              check->rows->lines.name, in->name.text, out->name.text);
    return error_remedy(check->err,
                        "Name the column of the cell's current with --column current=COLUMN. If "
                        "the cell gets their difference, add --column discharge-current=%d.",
                        out->index + 1);
}

/* Without a counter, all the charge would be 0. */
static bool check_time_passes(struct check *check)
{
    const struct timing *timing = &check->timing;

    if (timing->interval > 0 || timing->intervals < 3 || check->rules->form.kind != COUNTER_NONE ||
        stamp_difference(&timing->first, &timing->last) != 0)
        return true;
    error_set(check->err, ERROR_INPUT, "%s: column \"%s\" has the same time in every row",
              check->rows->lines.name, check->layout->columns[ROLE_TIME].name.text);
    return error_remedy(
        check->err,
        "Name the column with the time since the test began, with --column time=COLUMN.");
}

static bool judge(struct check *check)
{
    if (!check_any_current(check) || !check_two_currents(check) || !check_time(check) ||
        (log_has(check->layout, ROLE_CURRENT) && !check_sign(check)) || !check_counters(check))
        return false;
    check_power(check);
    if (!check_units_known(check) || !check_time_passes(check) || !check_sizes(check))
        return false;
    note_rivals(check);
    note_unread_date(check);
    set_clock_rules(check);
    return true;
}

bool log_check(struct log_rows *rows, const struct log_options *options, struct log_rules *rules,
               struct error *err)
{
    struct check check = {
        rows, &rows->layout, options, rules, err, .time_factor = 1, .current_factor = 1
    };
    double scale = rows->layout.columns[ROLE_TIME].unit.scale;
    enum line_result result = log_rows_next(rows, err);

    if (result == LINE_END) {
        error_set(err, ERROR_INPUT, "%s: the table has no rows with a time in column \"%s\"",
                  rows->lines.name, rows->layout.columns[ROLE_TIME].name.text);
        error_remedy(err, "Export the log again, with its records.");
    }
    if (result != LINE_READ)
        return false;
    check.coldest = check.warmest = NAN;
    check.first_line = rows->row.line;
    check.timing.scale = scale && rows->row.time.kind == STAMP_NUMBER ? scale : 1;
    rules->counter = ROLE_ACR;
    /* A run's own export says everything, and its time may be a simulation's. */
    if (rows->row.phase != PHASE_UNKNOWN && log_has(&rows->layout, ROLE_NET)) {
        rules->counter = ROLE_NET;
        rules->form.kind = COUNTER_NET;
        return true;
    }
    return gather(&check) && judge(&check);
}
