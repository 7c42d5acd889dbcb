#include "analysis/import/log_counters.h"

#include <math.h>

enum { LONGEST_STALL = 10000 };

static enum flow flow_of(const struct log_row *row)
{
    enum flow flow = row->values[ROLE_CURRENT] > 0 ? FLOW_POSITIVE : FLOW_NEGATIVE;

    if (row->action == ACTION_CHARGE)
        return flow + FLOW_POSITIVE_CHARGE;
    return row->action == ACTION_DISCHARGE ? flow + FLOW_POSITIVE_DISCHARGE : flow;
}

static void trace_change(struct counter_trace *trace, enum flow flow, double integral,
                         double before, double now)
{
    double change = fabs(now - before);

    /* It may have been zeroed. */
    if (isnan(change) || fabs(now) < fabs(before) / 2)
        return;
    (now > before ? trace->up : trace->down)[flow] += change;
    trace->integral[flow] += integral;
    if (change > 0 && (!trace->changes++ || change < trace->least_change))
        trace->least_change = change;
    /* Standing still for long is no matter of resolution. */
    trace->stalls += change > 0 && trace->still < LONGEST_STALL ? trace->still : 0;
    trace->still = change > 0 ? 0 : trace->still + 1;
}

void counters_add(struct counter_evidence *evidence, double seconds, const struct log_row *row)
{
    double current = row->values[ROLE_CURRENT];
    double integral = fabs(current + evidence->current) / 2 * seconds / 3600;
    bool steady = seconds > 0 && fabs(current - evidence->current) < 0.2 * fabs(current);
    enum flow flow = flow_of(row);

    if (seconds > 0 && !isnan(current))
        evidence->moved[flow] += fabs(current) * seconds / 3600;
    for (int i = 0; i < COUNTER_ROLES; i++) {
        double count = row->values[ROLE_NET + i];

        if (isnan(count) && isnan(evidence->counts[i]))
            continue;
        if (steady && !row->new_step && !row->new_cycle)
            trace_change(&evidence->traces[i], flow, integral, evidence->counts[i], count);
        else
            evidence->traces[i].still = 0;
        if (row->new_step && evidence->counts[i] != 0) {
            evidence->traces[i].falls += fabs(count) < fabs(evidence->counts[i]);
            evidence->traces[i].holds += fabs(count) >= fabs(evidence->counts[i]);
        }
        if (fabs(count) > evidence->traces[i].largest)
            evidence->traces[i].largest = fabs(count);
        evidence->counts[i] = count;
    }
    evidence->current = current;
}

static int direction_of(enum flow flow, enum sign_source sign)
{
    int written = flow < FLOW_NEGATIVE ? 1 : -1;

    if (sign != SIGN_FROM_MODE || flow % FLOW_NEGATIVE == FLOW_POSITIVE)
        return sign == SIGN_REVERSED ? -written : written;
    return flow % FLOW_NEGATIVE == FLOW_POSITIVE_CHARGE ? 1 : -1;
}

/* What a counter did under charge, [0], and under discharge, [1]. */
struct behaviour {
    double gain[2], travel[2], integral[2];
};

static struct behaviour behaviour_of(const struct counter_evidence *evidence, enum role role,
                                     enum sign_source sign)
{
    const struct counter_trace *trace = &evidence->traces[role - ROLE_NET];
    struct behaviour sums = { 0 };

    for (enum flow flow = 0; flow < FLOW_COUNT; flow++) {
        int side = direction_of(flow, sign) < 0;
        sums.gain[side] += trace->up[flow] - trace->down[flow];
        sums.travel[side] += trace->up[flow] + trace->down[flow];
        sums.integral[side] += trace->integral[flow];
    }
    return sums;
}

static double share(double part, const struct behaviour *of)
{
    return of->integral[0] + of->integral[1] > 0 ? part / (of->integral[0] + of->integral[1]) : NAN;
}

double counter_leaning(const struct counter_evidence *evidence, enum role role)
{
    struct behaviour it = behaviour_of(evidence, role, SIGN_AS_WRITTEN);

    return share(it.travel[0] - it.travel[1], &it);
}

bool counters_move_both_ways(const struct counter_evidence *evidence, enum role role)
{
    struct behaviour it = behaviour_of(evidence, role, SIGN_AS_WRITTEN);
    double one = (it.travel[0] + it.gain[0]) / 2, other = it.travel[0] - one;

    if (role == ROLE_CHARGED) {
        one = it.travel[0];
        other = behaviour_of(evidence, ROLE_DISCHARGED, SIGN_AS_WRITTEN).travel[0];
    }
    return fmin(one, other) > 0.01 * fmax(one, other);
}

static void fit_pair(const struct counter_evidence *evidence, enum sign_source sign, bool as_named,
                     struct counter_fit *fit)
{
    struct behaviour in = behaviour_of(evidence, ROLE_CHARGED, sign);
    struct behaviour out = behaviour_of(evidence, ROLE_DISCHARGED, sign);

    fit->form.kind = COUNTER_SPLIT;
    fit->ratio =
        share(in.travel[0] + in.travel[1], &in) + share(out.travel[0] + out.travel[1], &out);
    fit->largest = fmax(fit->largest, evidence->traces[ROLE_DISCHARGED - ROLE_NET].largest);
    fit->form.reversed = !as_named && sign != SIGN_FROM_COUNTER &&
                         in.travel[1] + out.travel[0] > 4 * (in.travel[0] + out.travel[1]);
}

static void fit_single(const struct behaviour *it, struct counter_fit *fit)
{
    double all = it->integral[0] + it->integral[1], rates[2];

    /* A direction in which next to nothing flowed says nothing. */
    for (int side = 0; side < 2; side++)
        rates[side] = it->integral[side] > 0.002 * all ? it->gain[side] / it->integral[side] : NAN;
    fit->ratio = share(fabs(it->gain[0]) + fabs(it->gain[1]), it);
    for (int side = 0; side < 2; side++) {
        if (fabs(rates[!side]) < 0.05 * fabs(rates[side])) {
            fit->form.kind = COUNTER_UNSIGNED;
            fit->form.only = side ? -1 : 1;
            fit->ratio = fabs(rates[side]);
            return;
        }
    }
    if (rates[0] * rates[1] > 0 || (isnan(rates[0]) && rates[1] > 0)) {
        fit->form.kind = COUNTER_UNSIGNED;
    } else if (!isnan(rates[1]) || rates[0] < 0) {
        fit->form.kind = COUNTER_NET;
        fit->form.reversed = rates[0] < 0 || rates[1] > 0;
    } else if (rates[0] > 0) {
        fit->form.reversed = false;
    }
}

struct counter_fit counter_fit(const struct counter_evidence *evidence, enum role role, bool pair,
                               enum sign_source sign, bool as_named)
{
    const struct counter_trace *trace = &evidence->traces[role - ROLE_NET];
    struct behaviour it = behaviour_of(evidence, role, sign);
    struct counter_fit fit = { .role = role,
                               .ratio = share(it.travel[0] + it.travel[1], &it),
                               .largest = trace->largest };

    fit.form.kind = role == ROLE_ACR                                ? COUNTER_REGISTER
                    : role == ROLE_NET || sign == SIGN_FROM_COUNTER ? COUNTER_NET
                                                                    : COUNTER_UNSIGNED;
    fit.form.reversed = role == ROLE_NET && sign == SIGN_REVERSED;
    if (pair)
        fit_pair(evidence, sign, as_named, &fit);
    else if (sign != SIGN_FROM_COUNTER && role != ROLE_ACR &&
             (!as_named || role == ROLE_CHARGED || role == ROLE_DISCHARGED))
        fit_single(&it, &fit);

    long long holds = 0;
    for (enum role one = role; one <= role + pair; one++, trace++) {
        holds += trace->holds - trace->falls;
        if (trace->stalls > trace->changes / 4)
            fit.form.resolution = fmax(fit.form.resolution, trace->least_change);
    }
    fit.form.outlasts_steps = holds > 0;
    return fit;
}
