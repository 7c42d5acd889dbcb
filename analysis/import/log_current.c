#include "analysis/import/log_current.h"

#include <math.h>

static int direction_of(enum action action)
{
    return action == ACTION_DISCHARGE ? -1 : action == ACTION_CHARGE || action == ACTION_HOLD;
}

static double rise(double before, double now, bool new_step)
{
    before = fabs(before);
    now = fabs(now);
    return now >= before ? now - before : new_step || now < before / 2 ? now : 0;
}

/* What the counter alone says to have flowed between two rows; NAN if either lacks it. */
static double gain(const struct log_rules *rules, const struct log_row *from,
                   const struct log_row *to)
{
    double before = from->values[rules->counter], now = to->values[rules->counter];
    bool new_step = to->new_step || to->new_cycle;

    if (isnan(before + now))
        return NAN;
    if (rules->form.kind == COUNTER_SPLIT)
        return rise(before, now, new_step) -
               rise(from->values[ROLE_DISCHARGED], to->values[ROLE_DISCHARGED], new_step);
    if (rules->form.kind == COUNTER_UNSIGNED) {
        int direction = rules->form.only ? rules->form.only : direction_of(to->action);
        return (direction ? direction : direction_of(from->action)) * rise(before, now, new_step);
    }

    bool zeroed = rules->form.kind == COUNTER_NET && new_step && fabs(now) < fabs(before) / 2;
    return (rules->form.reversed ? -1 : 1) * (zeroed ? now : now - before);
}

static void follow_counter(struct current_reader *reader, const struct log_rules *rules,
                           const struct log_row *row, const struct log_row *next)
{
    double behind = reader->begun ? gain(rules, &reader->last, row) : 0;
    double ahead = next ? gain(rules, row, next) : 0;
    bool continues = reader->begun && !row->new_step &&
                     fabs(reader->last.values[ROLE_CURRENT]) > fabs(row->values[ROLE_CURRENT]) / 2;
    double telling =
        continues ? (fabs(behind) > 0 ? behind : ahead) : (fabs(ahead) > 0 ? ahead : behind);

    if (fabs(telling) > 0)
        reader->direction = telling > 0 ? 1 : -1;
    reader->last = *row;
    reader->begun = true;
}

double current_signed(struct current_reader *reader, const struct log_rules *rules,
                      const struct log_row *row, const struct log_row *next)
{
    double current = row->values[ROLE_CURRENT];

    if (rules->sign == SIGN_AS_WRITTEN || rules->sign == SIGN_REVERSED)
        return rules->sign == SIGN_REVERSED ? 0 - current : current;
    if (rules->sign == SIGN_FROM_COUNTER)
        follow_counter(reader, rules, row, next);
    else if (row->action != ACTION_UNKNOWN || row->new_step)
        reader->direction = direction_of(row->action);
    if (reader->direction)
        return reader->direction > 0 ? fabs(current) : 0 - fabs(current);
    if (row->action == ACTION_UNKNOWN && fabs(current) > reader->undirected)
        reader->undirected = fabs(current);
    return current;
}

double current_from_counter(struct current_reader *reader, const struct log_rules *rules,
                            const struct log_row *row, const struct log_row *next, double seconds)
{
    double charge = reader->begun ? gain(rules, &reader->last, row) : 0;
    double ahead = next ? stamp_difference(&row->time, &next->time) : NAN;

    if (isnan(row->values[rules->counter]) || isnan(charge))
        return NAN;
    reader->charge += charge;
    if (seconds > 0 && reader->begun)
        reader->current = charge * 3600 / seconds;
    else if (ahead > 0)
        reader->current = gain(rules, row, next) * 3600 / ahead;
    reader->last = *row;
    reader->begun = true;
    return reader->current;
}
