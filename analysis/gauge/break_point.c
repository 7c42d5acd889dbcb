#include "analysis/gauge/break_point.h"

/* A labelled row stands for the break point if it is within this share of it. */
static const double LABEL_SLACK = 0.15;

struct crossing {
    double time, charge;
    int after; /* the first point beyond it */
};

static const struct trace_point *last_of(const struct trace *trace)
{
    return &trace->points[trace->count - 1];
}

/* Where the curve last rises through that much below its end. Its time is NAN if nowhere. */
static struct crossing cross(const struct trace *trace, double below)
{
    double charge = trace->count > 1 && below > 0 ? last_of(trace)->charge - below : NAN;

    for (int i = trace->count - 1; i > 0; i--) {
        const struct trace_point *a = &trace->points[i - 1], *b = &trace->points[i];

        if (a->charge <= charge && charge < b->charge) {
            double share = (charge - a->charge) / (b->charge - a->charge);
            return (struct crossing){ a->time + share * (b->time - a->time), charge, i };
        }
    }
    return (struct crossing){ NAN, NAN, 0 };
}

/* The integral over time of the squared distance between the points and the line from a to b. */
static double line_error(struct crossing a, struct crossing b, const struct trace_point *points,
                         int count)
{
    double slope = b.time > a.time ? (b.charge - a.charge) / (b.time - a.time) : 0;
    double sum = 0, time = a.time, error = 0;

    for (int i = 0; i <= count; i++) {
        double next_time = i < count ? points[i].time : b.time;
        double next = i < count ? points[i].charge - a.charge - slope * (next_time - a.time) : 0;

        sum += (error * error + error * next + next * next) / 3 * (next_time - time);
        time = next_time;
        error = next;
    }
    return sum;
}

static double rms_error(const struct trace *trace, double below)
{
    struct crossing knee = cross(trace, below);

    if (isnan(knee.time))
        return INFINITY;

    struct crossing first = { trace->points[0].time, trace->points[0].charge, 0 };
    struct crossing last = { last_of(trace)->time, last_of(trace)->charge, 0 };
    double sum = line_error(first, knee, trace->points, knee.after) +
                 line_error(knee, last, trace->points + knee.after, trace->count - knee.after);

    return sqrt(sum / (last.time - first.time));
}

double break_point_fit(const struct trace *charge, double most)
{
    enum { TRIES = 64, ROUNDS = 3 };

    if (charge->count < 3)
        return NAN;

    double from = 0, width = fmin(last_of(charge)->charge - charge->points[0].charge, most);
    double best = NAN, least = INFINITY;

    for (int round = 0; round < ROUNDS; round++) {
        double step = width / TRIES;

        for (int i = 1; i < TRIES; i++) {
            double error = rms_error(charge, from + i * step);

            if (error < least) {
                least = error;
                best = from + i * step;
            }
        }
        from = best - step;
        width = 2 * step;
    }
    return best;
}

static int middle_column(const struct tables *tables)
{
    double middle = (tables->temperature[0] + tables->temperature[tables->count - 1]) / 2;
    int best = -1;

    for (int i = 0; i < tables->count; i++)
        if (!isnan(tables->value[ROW_EMPTY_TO_FULL][i]) &&
            (best < 0 ||
             fabs(tables->temperature[i] - middle) <= fabs(tables->temperature[best] - middle)))
            best = i;
    return best;
}

static double labelled_break(const struct pass *pass)
{
    return pass->point[ROW_FULL].charge - pass->knee.charge;
}

static double break_to_full(const struct pass *pass, double break_point, struct warnings *warnings)
{
    const struct trace *trace = &pass->curves.charge;

    if (fabs(labelled_break(pass) - break_point) <= LABEL_SLACK * break_point)
        return pass->point[ROW_FULL].time - pass->knee.time;

    struct crossing knee = cross(trace, break_point);
    if (isnan(knee.time))
        return NAN;
    if (moment_known(&pass->knee))
        warnings_add(warnings,
                     "rows labelled Break are far from the break point of %.0f mAh, and "
                     "were not used",
                     break_point * 1000);
    if (trace->points[knee.after].time - trace->points[knee.after - 1].time >
        0.1 * last_of(trace)->time)
        warnings_add(warnings, "the rows around the break point are far apart, so the times from "
                               "break to full are only approximate");
    return last_of(trace)->time - knee.time;
}

/* The EEPROM holds whole mAh, and the times must belong to the value that it holds. */
static double as_stored(double break_point)
{
    return break_point >= 0.005 ? round(break_point * 1000) / 1000 : break_point;
}

/* The break point is ours to choose, so one that the EEPROM holds is better than no bytes at all.
 */
static double fit_for_layout(const struct trace *curve, struct findings *findings)
{
    double best = as_stored(break_point_fit(curve, INFINITY));
    bool for_eeprom = findings->target.layout == LAYOUT_FUELPACK;

    for (int i = 0; i < GRID_COUNT; i++)
        for_eeprom &= tables_find(&findings->tables, i * GRID_STEP) >= 0;
    if (!for_eeprom || !(best > MAX_BREAK_POINT))
        return best;

    double held = as_stored(break_point_fit(curve, MAX_BREAK_POINT));
    warnings_add(&findings->warnings,
                 "the best break point, %.0f mAh, is more than the EEPROM holds; with %.0f mAh the "
                 "time to full is less exact",
                 best * 1000, held * 1000);
    return held;
}

void break_point_apply(const struct passes *passes, double given, struct findings *findings)
{
    struct tables *tables = &findings->tables;
    struct break_fit *fit = &findings->fit;
    int middle = middle_column(tables);

    tables->break_point = given;
    if (middle < 0)
        return;

    const struct trace *curve = &findings->curves[middle].charge;
    fit->source = BREAK_GIVEN;
    if (isnan(given) && labelled_break(passes->at[middle]) > 0) {
        fit->source = BREAK_LABELLED;
        tables->break_point = as_stored(labelled_break(passes->at[middle]));
    } else if (isnan(given)) {
        tables->break_point = fit_for_layout(curve, findings);
        fit->source = isnan(tables->break_point) ? BREAK_NONE : BREAK_FITTED;
    }

    struct crossing knee = cross(curve, tables->break_point);
    fit->curves = middle;
    fit->knee_time = knee.time;
    fit->knee_charge = knee.charge;
    fit->rms_error = isnan(knee.time) ? NAN : rms_error(curve, tables->break_point);
    if (isnan(knee.time) && !isnan(given))
        warnings_add(
            &findings->warnings,
            "the break point of %.0f mAh is more than a whole charge. Choose a smaller break point",
            given * 1000);
    for (int i = 0; i < tables->count; i++)
        tables->value[ROW_BREAK_TO_FULL][i] =
            break_to_full(passes->at[i], tables->break_point, &findings->warnings);
}
