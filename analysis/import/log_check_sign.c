/* Where the direction of a log's current comes from. */
#include <math.h>

#include "analysis/import/log_checks.h"

/* The side that a witness takes: 1 if a positive current charges, -1 if it discharges, else 0. */
static int side_of(double for_charge, double against)
{
    return for_charge > 4 * against ? 1 : against > 4 * for_charge ? -1 : 0;
}

static int modes_side(const double *moved)
{
    return side_of(moved[FLOW_POSITIVE_CHARGE] + moved[FLOW_NEGATIVE_DISCHARGE],
                   moved[FLOW_POSITIVE_DISCHARGE] + moved[FLOW_NEGATIVE_CHARGE]);
}

/* "Charge (Ah)" alone may count either way, so only a counter of discharge is a witness. */
static int counters_side(const struct check *check)
{
    double out = counter_leaning(&check->counters, ROLE_DISCHARGED);
    double in = counter_leaning(&check->counters, ROLE_CHARGED);

    if (isnan(out))
        return 0;
    in = isnan(in) ? 0 : in;
    return side_of(fmax(in, 0) + fmax(-out, 0), fmax(-in, 0) + fmax(out, 0));
}

/* A current of one sign whose modes say that some of it flows the other way. */
static bool modes_give_sign(const double *moved)
{
    double positive =
        moved[FLOW_POSITIVE] + moved[FLOW_POSITIVE_CHARGE] + moved[FLOW_POSITIVE_DISCHARGE];
    double negative =
        moved[FLOW_NEGATIVE] + moved[FLOW_NEGATIVE_CHARGE] + moved[FLOW_NEGATIVE_DISCHARGE];
    double labelled_negative = negative - moved[FLOW_NEGATIVE];
    double labelled_positive = positive - moved[FLOW_POSITIVE];

    if (labelled_negative <= 0.002 * positive && moved[FLOW_NEGATIVE] <= 0.02 * positive)
        return moved[FLOW_POSITIVE_DISCHARGE] > 0.002 * positive ||
               (moved[FLOW_POSITIVE_DISCHARGE] > 0 && !negative);
    return labelled_positive <= 0.002 * negative && moved[FLOW_POSITIVE] <= 0.02 * negative &&
           moved[FLOW_NEGATIVE_CHARGE] > 0.002 * negative;
}

static bool counters_give_sign(struct check *check, enum response_verdict verdict)
{
    const struct log_layout *layout = check->layout;

    if (!response_is_one_sided(&check->response) ||
        check->response.negative > check->response.positive)
        return false;
    for (enum role role = ROLE_NET; role <= ROLE_CAPACITY; role++) {
        bool pair = role == ROLE_CHARGED && log_has(layout, ROLE_DISCHARGED);
        bool single = role == ROLE_NET || role == ROLE_CAPACITY;

        if (log_has(layout, role) && (pair || (single && verdict == RESPONSE_UNSIGNED)) &&
            counters_move_both_ways(&check->counters, role)) {
            check->rules->counter = role;
            return true;
        }
    }
    return false;
}

bool log_refuse_sign(const struct lines *lines, const struct response *closed, struct error *err)
{
    bool one_sided = response_is_one_sided(closed) && closed->positive > closed->negative;

    error_set(err, ERROR_INPUT, "%s: the voltage %s", LINE_NAME(lines, closed->line_against),
              one_sided ? "falls under a steady positive current, which should be a charge"
                        : "moves against the direction that the log gives its current");
    return error_remedy(err, "If discharge is positive in this log, add --positive discharge. If "
                             "its current has no sign, name the column that gives the direction "
                             "with --column mode=NAME. If it is right, add --positive charge.");
}

static void reverse(struct check *check, const char *proof)
{
    check->rules->sign = SIGN_REVERSED;
    warnings_add(&check->rules->notes,
                 "%s: a positive current in column \"%s\" was read as a discharge, as %s; add "
                 "--positive discharge to confirm this, or --positive charge to keep the sign",
                 check->rows->lines.name, check->layout->columns[ROLE_CURRENT].name.text, proof);
}

static void note_wrong_modes(struct check *check)
{
    check->rules->modes_wrong = true;
    warnings_add(&check->rules->notes,
                 "%s: column \"%s\" calls each charge a discharge or the other way round, and was "
                 "ignored; to follow it, add --positive %s",
                 check->rows->lines.name, check->layout->columns[ROLE_MODE].name.text,
                 check->rules->sign == SIGN_REVERSED ? "charge" : "discharge");
}

/* A cycler's sign is known. That of a table is only assumed, where nothing shows it. */
static void note_assumption(struct check *check)
{
    const struct response *response = &check->response;
    bool counted = false;

    for (enum role role = ROLE_NET; role <= ROLE_ACR; role++)
        counted = counted || log_has(check->layout, role);
    if (check->layout->dialect->signature || !(response->positive > response->negative) ||
        (counted && response->highest_voltage == response->lowest_voltage))
        return;
    warnings_add(&check->rules->notes,
                 "%s: the voltage does not show whether a positive current is a charge, and it was "
                 "taken for one; say which with --positive charge or --positive discharge",
                 check->rows->lines.name);
}

static bool weigh_witnesses(struct check *check, enum response_verdict verdict, int modes)
{
    int counters = counters_side(check);
    const struct dialect *dialect = check->layout->dialect;
    /* Few loggers call a charge negative, and a cold cell's voltage rises as its discharge warms
     * it. */
    bool warming = check->response.negative > check->response.positive &&
                   response_is_one_sided(&check->response) &&
                   (dialect->signature || check->response.clearest[1] == 0);
    bool vouched = modes > 0 || counters > 0 || dialect->signed_current || warming;

    if (verdict == RESPONSE_OPPOSES || (verdict == RESPONSE_LEANS_AGAINST && !vouched))
        reverse(check, "the voltage shows");
    else if (verdict == RESPONSE_AGREES || modes > 0 || (!modes && counters > 0))
        return true;
    else if (modes < 0)
        reverse(check, "the log's modes say");
    else if (counters < 0)
        reverse(check, "the log's counter says");
    else if (verdict == RESPONSE_UNKNOWN)
        note_assumption(check);
    else if (verdict == RESPONSE_DOUBTFUL && !check->layout->dialect->signature &&
             check->response.line_against && check->response.positive > check->response.negative)
        return log_refuse_sign(&check->rows->lines, &check->response, check->err);
    return true;
}

bool check_sign(struct check *check)
{
    struct log_rules *rules = check->rules;
    enum response_verdict verdict = response_judge(&check->response);
    int modes = modes_side(check->counters.moved);
    bool stated = check->options->positive != POSITIVE_UNSTATED;
    bool by_modes = modes_give_sign(check->counters.moved);
    const struct dialect *dialect = check->layout->dialect;

    rules->maker_sign = dialect->signed_current || (dialect->signature && (by_modes || modes > 0));
    if (by_modes) {
        rules->sign = SIGN_FROM_MODE;
        return true;
    }
    if (!stated && counters_give_sign(check, verdict)) {
        rules->sign = SIGN_FROM_COUNTER;
        return true;
    }
    if (!stated && verdict == RESPONSE_UNSIGNED && !rules->maker_sign)
        return log_refuse_sign(&check->rows->lines, &check->response, check->err);
    if (check->options->positive == POSITIVE_DISCHARGE)
        rules->sign = SIGN_REVERSED;
    if (!stated && !weigh_witnesses(check, verdict, modes))
        return false;
    if (modes == (rules->sign == SIGN_REVERSED ? 1 : -1))
        note_wrong_modes(check);
    return true;
}
