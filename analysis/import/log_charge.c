#include "analysis/import/log_charge.h"

#include <math.h>

/* A counter may be updated this much less often than rows are written, in steps of this size. */
static const double counter_lag = 5, coarsest_count = 1.1e-3;

/* Between rows this far apart, anything may have flowed. */
static const double sparse_interval = 600;

/* A window is judged once it has lasted a minute and holds many counts, or has lasted long. */
static const double window_least_time = 60, window_charge = 5e-3, window_long_time = 1800;

/* A monitor's current is a few counts of noise when nothing flows. */
static const double register_noise = 2e-3;

/* Between rows that are closer than this, it does not matter when the current switched. */
static const double brief_interval = 5;

struct interval {
    double hours, from, to; /* the currents at its ends */
    double late_hours;      /* of those, the ones in a new step; NAN if unknown */
    bool new_step, gap;
};

void charge_meter_init(struct charge_meter *meter, const struct counter_form *form)
{
    *meter = (struct charge_meter){ .form = *form, .last.time = NAN, .last_counted.time = NAN };
}

static double larger(double a, double b)
{
    return b > a ? b : a;
}

static struct interval between(const struct charge_row *from, const struct charge_row *to)
{
    double seconds = to->time - from->time;
    bool placed = to->new_step && seconds > brief_interval && to->step_time >= 0 &&
                  to->step_time <= seconds + 1;

    return (struct interval){ .hours = seconds / 3600,
                              .late_hours = placed ? fmin(to->step_time, seconds) / 3600 : NAN,
                              .from = isnan(from->current) ? to->current : from->current,
                              .to = isnan(to->current) ? from->current : to->current,
                              .new_step = to->new_step,
                              .gap = to->after_gap };
}

static double integral(const struct interval *interval)
{
    double late = isnan(interval->late_hours) ? interval->hours / 2 : interval->late_hours;
    double charge = interval->from * (interval->hours - late) + interval->to * late;

    return interval->gap || isnan(charge) ? 0 : charge;
}

static bool is_steady(const struct interval *interval)
{
    return !interval->gap && fabs(interval->to - interval->from) < 0.1 * fabs(interval->to);
}

/* Whether the currents at the two ends account for that charge, with room to spare. */
static bool could_flow(const struct interval *interval, double charge, double hours)
{
    double sign = charge < 0 ? -1 : 1;
    double current = larger(larger(0, sign * interval->from), sign * interval->to);

    return fabs(charge) <= 1.5 * current * (hours + counter_lag / 3600) + 1e-9;
}

/* These return what a counter gained, or NAN if it was zeroed at an unknown moment. */

static double net_gain(const struct interval *interval, double resolution, double before,
                       double now)
{
    bool shrank = fabs(now) < fabs(before) / 2 || now * before < 0;
    bool zeroed = (shrank || interval->new_step) && fabs(now - before) > 1.5 * resolution &&
                  !could_flow(interval, now - before, interval->hours) &&
                  could_flow(interval, now, interval->gap ? 0 : interval->hours);

    if (!zeroed)
        return now - before;
    return is_steady(interval) ? NAN : now;
}

static double rising_gain(const struct counter_form *form, const struct interval *interval,
                          double before, double now, double current)
{
    double expected = interval->gap ? 0 : larger(0, current) * interval->hours;
    bool zeroed = fabs(now - expected) < fabs(now - before - expected);

    /* After a short step, a counter that was zeroed can be higher than it was. */
    if (now >= before && !(interval->new_step && zeroed && !form->outlasts_steps))
        return now - before;
    if (interval->gap)
        return now > 0.99 * before ? 0 : now;
    return zeroed && !is_steady(interval) ? now : NAN;
}

static double counter_gain(const struct counter_form *form, const struct interval *interval,
                           const double *before, const double *now)
{
    double current = interval->to;

    if (form->only * interval->from < 0 || form->only * interval->to < 0)
        return NAN;
    switch (form->kind) {
    case COUNTER_NET:
        return net_gain(interval, form->resolution, before[0], now[0]);
    case COUNTER_SPLIT:
        return rising_gain(form, interval, fabs(before[0]), fabs(now[0]), current) -
               rising_gain(form, interval, fabs(before[1]), fabs(now[1]), -current);
    case COUNTER_UNSIGNED:
        /* The noise of a rest has no direction. */
        return copysign(1, fabs(current) > 0.02 * fabs(interval->from) ? current : interval->from) *
               rising_gain(form, interval, fabs(before[0]), fabs(now[0]), fabs(current));
    default:
        return now[0] - before[0];
    }
}

static bool is_jump(const struct charge_meter *meter, const struct interval *interval, double gain)
{
    double most = 3 * meter->peak_current * (interval->hours + counter_lag / 3600);

    return interval->hours < sparse_interval / 3600 && meter->peak_current > 0 &&
           fabs(gain) > most + larger(coarsest_count, 1.1 * meter->form.resolution);
}

static void compare(struct charge_comparison *sums, const struct interval *interval, double gain)
{
    double expected = integral(interval);

    sums->duration += interval->hours * 3600;
    sums->counted += expected < 0 ? -gain : gain;
    sums->integrated += fabs(expected);
}

/* Catches a counter that is stuck, reversed or in another unit. What it missed in the window that
 * showed this is made up. */
static void judge_counter(struct charge_meter *meter, const struct interval *interval, double gain)
{
    struct charge_comparison *window = &meter->window;
    bool is_register = meter->form.kind == COUNTER_REGISTER;
    double least_current = larger(0.02 * meter->peak_current, is_register ? register_noise : 0);

    if (!is_steady(interval) || fabs(interval->to) < least_current ||
        interval->hours >= sparse_interval / 3600)
        return;
    compare(&meter->whole, interval, gain);
    compare(window, interval, gain);
    if (!meter->distrusted)
        window->shortfall += integral(interval) - gain;
    if (window->duration < window_least_time || window->integrated < 4 * meter->form.resolution ||
        (window->integrated < window_charge &&
         (is_register || window->duration < window_long_time)))
        return;
    meter->distrusted =
        window->counted < window->integrated / 2 || window->counted > window->integrated * 2;
    if (meter->distrusted)
        meter->charge += window->shortfall;
    *window = (struct charge_comparison){ 0 };
}

/* Moves the charge by the counter. False if the counter cannot be used for this row. */
static bool follow_counter(struct charge_meter *meter, const struct charge_row *row)
{
    struct interval interval = between(&meter->last_counted, row);
    double gain = counter_gain(&meter->form, &interval, meter->last_counted.counts, row->counts);

    /* While it was missing and the current changed, it may have been zeroed unseen. */
    bool lost = meter->count_missed && meter->form.kind != COUNTER_REGISTER && !interval.gap &&
                !is_steady(&interval);
    if (isnan(gain) || isnan(interval.hours) || lost)
        return false;
    meter->jumped = is_jump(meter, &interval, gain);

    bool usable = !meter->jumped && !meter->distrusted;
    if (usable)
        meter->charge = meter->charge_when_counted + gain;
    else
        meter->integrated_instead += fabs(integral(&interval));
    /* One jump says nothing of the rows around it. */
    if (!meter->jumped)
        judge_counter(meter, &interval, gain);
    return usable;
}

static void integrate(struct charge_meter *meter, const struct charge_row *row)
{
    struct interval interval = between(&meter->last, row);
    double change = fabs(interval.to - interval.from);

    meter->charge += integral(&interval);
    if (!interval.gap && isnan(interval.late_hours) && interval.hours > brief_interval / 3600 &&
        change > 0.9 * larger(fabs(interval.from), fabs(interval.to)))
        meter->doubt += change * interval.hours / 2;
}

double charge_meter_add(struct charge_meter *meter, const struct charge_row *row)
{
    bool counted = meter->form.kind != COUNTER_NONE && !isnan(row->counts[0]) &&
                   (meter->form.kind != COUNTER_SPLIT || !isnan(row->counts[1]));

    meter->jumped = false;
    if (!counted && isnan(row->current))
        return NAN;
    meter->peak_current = larger(meter->peak_current, fabs(row->current));

    double before = meter->charge;
    if (!counted || !follow_counter(meter, row))
        integrate(meter, row);
    meter->throughput += fabs(meter->charge - before);
    meter->last = *row;
    meter->count_missed = !counted;
    if (counted) {
        meter->last_counted = *row;
        meter->charge_when_counted = meter->charge;
    }
    return meter->charge;
}
