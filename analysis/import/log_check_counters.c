/* Which of a log's counters is used, and what it shows of the units. */
#include <math.h>

#include "analysis/import/log_checks.h"

/* A counter that only its name suggests must agree this well. Others are judged row by row. */
static const double agreement = 0.05;

/* In Ah and A: more than any cell that is tested alone holds, and than most take. */
static const double most_charge = 500, most_current = 200;

enum outcome { COUNTER_TAKEN, COUNTER_PASSED_OVER, COUNTER_AT_ODDS, LOG_REFUSED };

static bool is_pair(const struct log_layout *layout, enum role role)
{
    return role == ROLE_CHARGED && log_has(layout, ROLE_DISCHARGED);
}

static bool is_candidate(const struct log_layout *layout, enum role role)
{
    return log_has(layout, role) && !(role == ROLE_DISCHARGED && log_has(layout, ROLE_CHARGED));
}

static bool is_mapped(const struct check *check, enum role role)
{
    return check->options->columns[role].how != MAPPED_NOT;
}

static struct counter_fit fit_of(const struct check *check, enum role role)
{
    struct counter_fit fit = counter_fit(&check->counters, role, is_pair(check->layout, role),
                                         check->rules->sign, is_mapped(check, role));

    fit.ratio /= check->time_factor * check->current_factor;
    return fit;
}

bool check_counter_agrees(const struct check *check)
{
    for (enum role role = ROLE_NET; role <= ROLE_ACR; role++)
        if (is_candidate(check->layout, role) && check->layout->columns[role].unit.scale &&
            fabs(fit_of(check, role).ratio - 1) < agreement)
            return true;
    return false;
}

/* Gives the column the unit that is `factor` times its own, if there is one. */
static bool rescale(struct check *check, enum role role, double factor, struct counter_fit *fit)
{
    struct log_column *column = &check->layout->columns[role];
    double scale = column->unit.scale ? column->unit.scale : 1;

    if (!log_unit_near(role, scale * factor, &column->unit))
        return false;
    factor = column->unit.scale / scale;
    if (role == ROLE_TIME)
        check->time_factor *= factor;
    else if (role == ROLE_CURRENT)
        check->current_factor *= factor;
    else
        fit->form.resolution *= factor;
    if (role == ROLE_CURRENT)
        check->layout->columns[ROLE_DRAIN].unit = column->unit;
    if (is_pair(check->layout, role))
        check->layout->columns[ROLE_DISCHARGED].unit = column->unit;
    return true;
}

static enum outcome learn_unit(struct check *check, enum role role, struct counter_fit *fit)
{
    const struct log_column *columns = check->layout->columns;
    bool of_counter = role == fit->role;

    if (!rescale(check, role, of_counter ? 1 / fit->ratio : fit->ratio, fit))
        return COUNTER_PASSED_OVER;
    if (!of_counter)
        warnings_add(&check->rules->notes,
                     "%s: column \"%s\" was read in %s, which makes it agree with the counter "
                     "\"%s\"; --column %s=%d:UNIT gives its unit",
                     check->rows->lines.name, columns[role].name.text, columns[role].unit.name,
                     columns[fit->role].name.text, role_names[role], columns[role].index + 1);
    return COUNTER_TAKEN;
}

static bool explains(const struct check *check, enum role role, double factor)
{
    struct log_unit unit;

    return !check->options->columns[role].unit.scale &&
           log_unit_near(role, check->layout->columns[role].unit.scale * factor, &unit);
}

/* The counter and the integral differ by as much as two units do. */
static enum outcome settle_units(struct check *check, struct counter_fit *fit)
{
    const struct log_column *columns = check->layout->columns;
    double integrated = check->response.largest_charge / 3600 * check->time_factor;
    bool time = !check->time_proven && check->timing.first.kind == STAMP_NUMBER &&
                explains(check, ROLE_TIME, fit->ratio);
    bool current = explains(check, ROLE_CURRENT, fit->ratio);

    if ((!time && !current) || fit->largest > most_charge)
        return COUNTER_AT_ODDS;
    if (integrated > most_charge && fit->ratio < 1)
        return learn_unit(check,
                          current && (!time || check->response.peak_current > most_current)
                              ? ROLE_CURRENT
                              : ROLE_TIME,
                          fit);
    if (!columns[fit->role].rank || check->layout->dialect->signature)
        return COUNTER_AT_ODDS;
    error_set(check->err, ERROR_INPUT,
              "%s: the counter \"%s\" gains %.4g times what the current and the time give, so one "
              "of their units is wrong",
              check->rows->lines.name, columns[fit->role].name.text, fit->ratio);
    error_remedy(check->err,
                 "Give the right unit with --column current=%d:UNIT, --column time=%d:UNIT or "
                 "--column %s=%d:UNIT.",
                 columns[ROLE_CURRENT].index + 1, columns[ROLE_TIME].index + 1,
                 role_names[fit->role], columns[fit->role].index + 1);
    return LOG_REFUSED;
}

static enum outcome try_counter(struct check *check, struct counter_fit *fit)
{
    const struct log_column *columns = check->layout->columns;
    bool pair = is_pair(check->layout, fit->role), sure = pair || !columns[fit->role].rank;
    bool counter = columns[fit->role].unit.scale && (!pair || columns[ROLE_DISCHARGED].unit.scale);
    bool current = columns[ROLE_CURRENT].unit.scale;
    bool time = columns[ROLE_TIME].unit.scale || check->timing.first.kind != STAMP_NUMBER;
    double slack = fit->largest > 0 ? 2 * fit->form.resolution / fit->largest : 0;

    if (isnan(fit->ratio))
        return sure && counter ? COUNTER_TAKEN : COUNTER_PASSED_OVER;
    if (counter + current + time < 2)
        return COUNTER_PASSED_OVER;
    if (!counter || !current || !time)
        return learn_unit(check, !counter ? fit->role : !current ? ROLE_CURRENT : ROLE_TIME, fit);
    /* The current says more than a counter of a few steps does. */
    if (columns[fit->role].rank && slack > 0.005 &&
        fabs(fit->ratio - 1) < agreement + fmin(slack, 1))
        return COUNTER_PASSED_OVER;
    if (sure ? fit->ratio > 0.5 && fit->ratio < 2 : fabs(fit->ratio - 1) < agreement)
        return COUNTER_TAKEN;
    return fit->ratio > 0.5 && fit->ratio < 2 ? COUNTER_AT_ODDS : settle_units(check, fit);
}

static void take(struct check *check, const struct counter_fit *fit)
{
    check->rules->counter = fit->role;
    check->rules->form = fit->form;
    for (enum role role = ROLE_NET; role < ROLE_ACR; role++)
        if (role != fit->role && !(role == ROLE_DISCHARGED && fit->form.kind == COUNTER_SPLIT))
            log_layout_drop(check->layout, role);
}

/* Without a current, nothing shows a counter's kind but its name and the modes. */
static bool take_in_place_of_current(struct check *check)
{
    const struct log_layout *layout = check->layout;

    for (enum role role = ROLE_NET; role <= ROLE_ACR; role++) {
        bool pair = is_pair(layout, role), lone = role == ROLE_CHARGED && !pair;
        struct counter_fit fit = counter_fit(&check->counters, role, pair, SIGN_AS_WRITTEN, true);

        if (!is_candidate(layout, role) || !layout->columns[role].unit.scale ||
            ((lone || role == ROLE_CAPACITY) && !log_has(layout, ROLE_MODE)))
            continue;
        fit.form.only = role == ROLE_DISCHARGED ? -1 : 0;
        fit.form.reversed = role == ROLE_NET && check->options->positive == POSITIVE_DISCHARGE;
        take(check, &fit);
        warnings_add(&check->rules->notes,
                     "%s: there is no current, so it was worked out from the counter \"%s\"; if a "
                     "column holds it, add --column current=COLUMN:UNIT",
                     check->rows->lines.name, layout->columns[role].name.text);
        return true;
    }
    error_set(check->err, ERROR_INPUT,
              "%s: no column is recognized as the current, and nothing says which way the counter "
              "counts",
              LINE_NAME(&check->rows->lines, layout->header_line));
    return error_remedy(check->err, "Add --column current=COLUMN:UNIT. Or name the counter with "
                                    "--column net=COLUMN or --column discharged=COLUMN.");
}

bool check_counters(struct check *check)
{
    const struct log_layout *layout = check->layout;
    struct counter_fit doubted = { .role = ROLE_COUNT };
    bool gives_sign = check->rules->sign == SIGN_FROM_COUNTER, any_mapped = false;

    if (!log_has(layout, ROLE_CURRENT))
        return take_in_place_of_current(check);
    for (enum role role = ROLE_NET; role <= ROLE_ACR; role++)
        any_mapped = any_mapped || (log_has(layout, role) && is_mapped(check, role));
    for (enum role role = ROLE_NET; role <= ROLE_ACR; role++) {
        if (!is_candidate(layout, role) || (gives_sign && role != check->rules->counter) ||
            (any_mapped && layout->columns[role].rank && !is_pair(layout, role)))
            continue;

        struct counter_fit fit = fit_of(check, role);
        enum outcome outcome = try_counter(check, &fit);
        if (outcome == LOG_REFUSED)
            return false;
        if (outcome == COUNTER_TAKEN || gives_sign ||
            (outcome == COUNTER_AT_ODDS && is_mapped(check, role))) {
            take(check, &fit);
            return true;
        }
        if (outcome == COUNTER_AT_ODDS && doubted.role == ROLE_COUNT)
            doubted = fit;
    }
    /* A cycler's own counter may be sound for a part of the log. */
    if (doubted.role != ROLE_COUNT && !layout->columns[doubted.role].rank) {
        take(check, &doubted);
        return true;
    }
    if (doubted.role != ROLE_COUNT)
        warnings_add(&check->rules->notes,
                     "%s: the counter \"%s\" does not follow the current: it gains %.3g times as "
                     "much, so the current was integrated; to use it, add --column %s=%d",
                     check->rows->lines.name, layout->columns[doubted.role].name.text,
                     doubted.ratio, role_names[doubted.role],
                     layout->columns[doubted.role].index + 1);
    take(check, &(struct counter_fit){ .role = ROLE_ACR });
    return true;
}
