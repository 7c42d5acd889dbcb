#include "analysis/import/log_response.h"

#include <math.h>

/* Currents are alike within the first share of each other, and a step apart beyond the second. */
static const double alike = 0.15, step_share = 0.25;

/* In volts: the least that counts, what is clear, and the most that a cell recovers under load. */
static const double least_change = 0.003, clear_change = 0.08, most_recovery = 0.3;

/* Evidence decides when four fifths of it are on one side. */
static const double majority = 0.6;

enum { STEADY_INTERVALS = 3, LEAST_INTERVALS = 4 };

static double noise_of(const struct response *response)
{
    return response->noise_count ? response->noise_sum / (double)response->noise_count : 0;
}

static void vote(struct response *response, const struct stretch_point *end)
{
    const struct stretch *stretch = &response->stretch;
    double change = fabs(end->voltage - stretch->voltage);
    bool against = (end->voltage - stretch->voltage) * stretch->current < 0;

    response->largest_charge = fmax(response->largest_charge, stretch->charge);
    if (!(end->charge > 0) || change < least_change + 4 * noise_of(response) ||
        (stretch->eased && change < most_recovery))
        return;
    response->trends[against] += end->charge;
    response->largest_swing = fmax(response->largest_swing, change);
    if (against) {
        response->intervals_against += stretch->intervals;
        if (!response->line_against || (change > clear_change && !response->clearest[1]))
            response->line_against = end->line;
    }
    if (change > clear_change)
        response->clearest[against] = fmax(response->clearest[against], end->charge);
}

static void begin_stretch(struct response *response, double current, double voltage, bool eased)
{
    response->stretch = (struct stretch){ .current = current,
                                          .voltage = voltage,
                                          .eased = eased,
                                          .end.voltage = voltage,
                                          .furthest.voltage = voltage };
}

/* A current without a sign can turn from charge to discharge with no other trace than this. */
static void follow_turn(struct response *response)
{
    struct stretch *stretch = &response->stretch;
    struct stretch_point now = stretch->end, furthest = stretch->furthest;
    double turn = 0.08 * fabs(furthest.voltage) + 0.02;

    if (fabs(now.voltage - stretch->voltage) >= fabs(furthest.voltage - stretch->voltage) &&
        (now.voltage - stretch->voltage) * (furthest.voltage - stretch->voltage) >= 0) {
        stretch->furthest = now;
    } else if (fabs(now.voltage - furthest.voltage) > turn &&
               stretch->steady_intervals >= STEADY_INTERVALS) {
        vote(response, &furthest);
        now.charge = stretch->charge -= furthest.charge;
        stretch->voltage = furthest.voltage;
        stretch->end = stretch->furthest = now;
    }
}

static void extend_stretch(struct response *response, double charge, double current, double voltage,
                           long long line)
{
    struct stretch *stretch = &response->stretch;
    double share = current / stretch->current;

    stretch->charge += charge;
    stretch->intervals++;
    /* Under a smaller current, the resistance alone could explain a change. */
    if (share >= 1 - alike) {
        stretch->end = (struct stretch_point){ voltage, stretch->charge, line };
        if (share <= 1 + alike)
            follow_turn(response);
    } else if (!stretch->end.line && stretch->intervals > 1) {
        begin_stretch(response, current, voltage, true);
    }
}

/* After a steady current or none, a jump of the voltage is the step's doing. */
static void add_step(struct response *response, double step, double rise, long long line)
{
    bool against = step * rise < 0;
    bool settled = response->stretch.steady_intervals >= STEADY_INTERVALS ||
                   fabs(response->current) < 0.02 * fabs(step);

    response->steps[against] += fabs(step * rise);
    response->step_currents += fabs(step);
    response->largest_step = fmax(response->largest_step, fabs(step));
    if (!settled || fabs(rise) < least_change + 3 * fabs(response->rise) + 4 * noise_of(response))
        return;
    response->clean_steps[against] += fabs(step * rise);
    if (against && !response->step_against)
        response->step_against = line;
}

static void add_interval(struct response *response, double seconds, double current, double voltage,
                         long long line)
{
    struct stretch *stretch = &response->stretch;
    double step = current - response->current, rise = voltage - response->voltage;
    double size = fabs(current), size_before = fabs(response->current);
    bool stepped = fabs(step) > step_share * (size > size_before ? size : size_before);
    double charge = seconds > 0 ? (size + size_before) / 2 * seconds : 0;

    if (seconds > 0)
        *(current > 0 ? &response->positive : &response->negative) += size * seconds;
    if (stepped) {
        add_step(response, step, rise, line);
    } else if (rise * response->rise < 0) {
        response->noise_sum += fmin(fabs(rise), fabs(response->rise));
        response->noise_count++;
    }
    response->rise = stepped ? 0 : rise ? rise : response->rise;

    bool same_sign = current * stretch->current > 0;
    if (same_sign && !isnan(seconds) &&
        !(stepped && stretch->steady_intervals >= STEADY_INTERVALS)) {
        stretch->steady_intervals = stepped ? 0 : stretch->steady_intervals + 1;
        extend_stretch(response, charge, current, voltage, line);
        return;
    }
    vote(response, &stretch->end);
    begin_stretch(response, current, voltage, same_sign && stepped && size < size_before);
}

void response_add(struct response *response, double seconds, double current, double voltage,
                  long long line)
{
    if (isnan(current))
        return;
    if (fabs(current) > response->peak_current)
        response->peak_current = fabs(current);
    if (isnan(voltage))
        return;
    if (response->begun) {
        add_interval(response, seconds, current, voltage, line);
    } else {
        begin_stretch(response, current, voltage, false);
        response->lowest_voltage = response->highest_voltage = voltage;
    }
    if (voltage < response->lowest_voltage)
        response->lowest_voltage = voltage;
    if (voltage > response->highest_voltage)
        response->highest_voltage = voltage;
    response->begun = true;
    response->current = current;
    response->voltage = voltage;
}

struct response response_closed(const struct response *response)
{
    struct response closed = *response;

    vote(&closed, &closed.stretch.end);
    if (!closed.line_against)
        closed.line_against = closed.step_against;
    return closed;
}

bool response_is_one_sided(const struct response *response)
{
    return fmin(response->positive, response->negative) <=
           0.002 * fmax(response->positive, response->negative);
}

/* 1 or -1 for a clear majority, and otherwise 0. */
static int side_of(const double pair[2])
{
    double lead = pair[0] - pair[1], all = pair[0] + pair[1];

    return lead > majority * all ? 1 : lead < -majority * all ? -1 : 0;
}

static bool is_divided(const double pair[2], double least_share)
{
    return fmin(pair[0], pair[1]) > least_share * (pair[0] + pair[1]);
}

enum response_verdict response_judge(const struct response *closed)
{
    const double *clearest = closed->clearest;
    bool steps_count = closed->largest_step > 0.2 * closed->peak_current &&
                       closed->steps[0] + closed->steps[1] > 0.001 * closed->step_currents;
    bool trends_count =
        closed->trends[0] + closed->trends[1] > 0.2 * (closed->positive + closed->negative);
    bool both_ways =
        fmin(clearest[0], clearest[1]) > 0.03 * closed->largest_charge ||
        (steps_count && (is_divided(closed->clean_steps, 0.05) ||
                         (is_divided(closed->steps, 0.02) && is_divided(closed->trends, 0.02))));
    int steps = steps_count ? side_of(closed->steps) : 0;
    int trends = trends_count ? side_of(closed->trends) : 0;

    if (both_ways && closed->positive > closed->negative && response_is_one_sided(closed))
        return RESPONSE_UNSIGNED;
    if (steps * trends < 0 || (both_ways && !trends))
        return RESPONSE_DOUBTFUL;
    if (!steps && trends < 0 && closed->intervals_against < LEAST_INTERVALS)
        return RESPONSE_DOUBTFUL;
    if (!steps && trends < 0 && closed->largest_swing < most_recovery)
        return RESPONSE_LEANS_AGAINST;
    return steps + trends > 0   ? RESPONSE_AGREES
           : steps + trends < 0 ? RESPONSE_OPPOSES
                                : RESPONSE_UNKNOWN;
}
