#include "analysis/gauge/instrument_error.h"

/* Of a curve's voltage: enough to stand out from the noise, and still local. */
static const double SLOPE_VOLTS = 0.04;

static double or_zero(double value)
{
    return isnan(value) ? 0 : value;
}

/* Ah per volt as the discharge came to that moment. */
static double slope_before(const struct trace *trace, const struct moment *end)
{
    const struct trace_point *from = NULL;

    for (int i = trace->count - 1; i >= 0; i--) {
        const struct trace_point *point = &trace->points[i];

        if (point->time >= end->time)
            continue;
        if (point->current > end->current / 2)
            break;
        from = point;
        if (from->voltage - end->voltage >= SLOPE_VOLTS)
            break;
    }
    return from ? fabs(from->charge - end->charge) / fmax(from->voltage - end->voltage, SLOPE_VOLTS)
                : 0;
}

/* Ah per volt near full, from the discharge once its first sag is over. */
static double slope_at_full(const struct pass *pass)
{
    const struct trace *trace = &pass->curves.discharge;
    double full = pass->point[ROW_FULL].charge;
    double depth = full - pass->point[ROW_ACTIVE_EMPTY].charge;
    const struct trace_point *from = NULL;

    for (const struct trace_point *at = trace->points; at < trace->points + trace->count; at++) {
        if (!from && full - at->charge > 0.03 * depth)
            from = at;
        /* Where the curve is flat, as with LFP, the charge ends on a rise that it does not show. */
        if (from && full - at->charge > 0.15 * depth)
            return (from->charge - at->charge) /
                   fmax(from->voltage - at->voltage,
                        fmax(pass->point[ROW_FULL].voltage - from->voltage, SLOPE_VOLTS));
    }
    return 0;
}

static double voltage_effect(const struct count_accuracy *accuracy, const struct pass *pass,
                             enum row row)
{
    const struct moment *point = &pass->point[row];
    double volts = or_zero(accuracy->voltage) + or_zero(accuracy->wiring) * fabs(point->current);

    return or_zero(volts * (row == ROW_FULL ? slope_at_full(pass)
                                            : slope_before(&pass->curves.discharge, point)));
}

/* The errors of the count add up, since each keeps its sign from cycle to cycle. */
double instrument_error(const struct count_accuracy *accuracy, const struct pass *pass,
                        enum row row, const struct pass *reference)
{
    const struct moment *point = &pass->point[row], *zero = pass_end(reference);
    double charging = fabs(point->charging - zero->charging) / 3600;
    double discharging = fabs(point->running - zero->running) / 3600 - charging;

    return accuracy->load.offset * discharging + accuracy->charger.offset * charging +
           accuracy->load.gain * fabs(point->discharged - zero->discharged) +
           accuracy->charger.gain * fabs(point->charged - zero->charged) +
           or_zero(accuracy->leak) * fabs(point->time - zero->time) / 3600;
}

double end_voltage_error(const struct count_accuracy *accuracy, const struct pass *pass,
                         enum row row, const struct pass *reference)
{
    const struct moment *zero = pass_end(reference);

    return voltage_effect(accuracy, pass, row) +
           voltage_effect(accuracy, reference, (enum row)(zero - reference->point));
}
