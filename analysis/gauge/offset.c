#include "analysis/gauge/offset.h"

enum { LEAST_CYCLES = 5 };

static const double SIGNIFICANT = 3; /* standard deviations */
static const double COVERAGE = 2.5;  /* standard deviations in a stated uncertainty */
/* An offset matters once it moves a point by this share of the capacity. */
static const double MATERIAL = 0.001;
/* A reference that moves by this share of the capacity in one cycle is drifting. */
static const double DRIFTING = 0.005;
/* No ammeter is off by more than this share of the active current. */
static const double PLAUSIBLE = 0.02;
/* The share of the change in capacity that may pass for drift, as no cell follows the model. */
static const double MODEL_ERROR = 0.03;
/* The cell's state and its count are read up to a tick apart. */
static const double READING_LAG = 1;

static double square(double value)
{
    return value * value;
}

/* Student's t over the normal quantile, at three standard deviations. */
static double small_sample_factor(double freedom)
{
    return 1 + 2.5 / freedom + 32 / (freedom * freedom * freedom);
}

/* Sums of products, about their means, of t: hours, c: capacity, m: the middle of the cycle. */
struct moments {
    double tt, tc, cc, tm, cm, mm;
};

static struct moments sum_products(struct spool *cycles)
{
    size_t count = spool_count(cycles);
    struct break_in_cycle cycle;
    double mean_t = 0, mean_c = 0, mean_m = 0;
    struct moments sum = { 0 };

    for (size_t i = 0; spool_get(cycles, i, &cycle); i++) {
        mean_t += cycle.time / 3600 / count;
        mean_c += (cycle.full - cycle.empty) / count;
        mean_m += (cycle.full + cycle.empty) / 2 / count;
    }
    for (size_t i = 0; spool_get(cycles, i, &cycle); i++) {
        double t = cycle.time / 3600 - mean_t;
        double c = cycle.full - cycle.empty - mean_c;
        double m = (cycle.full + cycle.empty) / 2 - mean_m;

        sum = (struct moments){ sum.tt + t * t, sum.tc + t * c, sum.cc + c * c,
                                sum.tm + t * m, sum.cm + c * m, sum.mm + m * m };
    }
    return sum;
}

/* The steady drift of the empty points, apart from what the changing capacity explains, and its
 * standard deviation. False if the cycles are too few.
 *
 * An offset moves both ends of a cycle alike; a change of capacity moves one end, the other, or
 * some of each. So the middle of each cycle is fitted as drift * time + share * capacity, where
 * the share is expected within 0.5 of zero. That expectation decides when capacity changes
 * steadily, and so cannot be told from time; the uncertainty then grows to match. */
static bool offset_from_break_in(struct spool *cycles, double *drift, double *uncertainty)
{
    size_t count = spool_count(cycles);
    struct break_in_cycle first, last;

    if (count < LEAST_CYCLES || !spool_get(cycles, 0, &first) ||
        !spool_get(cycles, count - 1, &last))
        return false;

    struct moments sum = sum_products(cycles);
    double freedom = count - 3.0;
    double least_scatter = square(5e-5 * (last.full - last.empty));
    double scatter = (sum.mm - square(sum.tm) / sum.tt) / freedom + least_scatter, variance = NAN;

    for (int round = 0; round < 4; round++) {
        double cc = sum.cc + scatter / square(0.5);
        double determinant = sum.tt * cc - square(sum.tc);
        double share = (sum.tt * sum.cm - sum.tc * sum.tm) / determinant;

        *drift = (cc * sum.tm - sum.tc * sum.cm) / determinant;
        variance = scatter * cc / determinant;
        scatter = fmax((sum.mm - *drift * sum.tm - share * sum.cm) / freedom, least_scatter);
    }

    double settling = (last.full - last.empty) - (first.full - first.empty);
    *uncertainty = hypot(sqrt(variance) * small_sample_factor(freedom),
                         MODEL_ERROR * settling * 3600 / (last.time - first.time));
    return isfinite(*drift) && isfinite(*uncertainty);
}

static const struct moment *reference_of(const struct passes *passes)
{
    return pass_end(passes->at[passes->count - 1]);
}

static double hours_from_reference(const struct passes *passes)
{
    double longest = 0;

    for (int i = 0; i < passes->count; i++)
        for (int row = 0; row < POINT_ROWS; row++)
            longest =
                fmax(longest, fabs(passes->at[i]->point[row].time - reference_of(passes)->time));
    return longest / 3600;
}

static void weigh_drift(const struct passes *passes, struct findings *findings)
{
    struct offset_finding *offset = &findings->offset;
    const struct pass *hottest = passes->at[passes->count - 1];
    double capacity = hottest->point[ROW_FULL].charge - reference_of(passes)->charge;
    double effect = fabs(offset->drift) * hours_from_reference(passes);
    bool direct = !isnan(offset->direct_uncertainty);
    double doubt = hypot(offset->uncertainty, direct ? offset->direct_uncertainty : 0);

    if (!(fabs(offset->drift) > SIGNIFICANT * doubt && effect > MATERIAL * capacity))
        return;

    const char *outcome = "the points are corrected for it";
    if (fabs(offset->drift) > PLAUSIBLE * fabs(hottest->point[ROW_ACTIVE_EMPTY].current))
        outcome = "that is too much for an offset, so the points are not corrected";
    else if (direct && offset->direct_uncertainty <= offset->uncertainty)
        outcome = "the direct measurement is more accurate, so the points are not corrected";
    else
        offset->correction = offset->drift;
    warnings_add(&findings->warnings,
                 "the break-in's empty points drift by %+.3f mA%s, which moves a point by up to "
                 "%.1f mAh; %s",
                 offset->drift * 1000, direct ? " against the measured offset" : "", effect * 1000,
                 outcome);
}

static void check_reference(const struct pass *hottest, struct findings *findings)
{
    const struct moment *now = pass_end(hottest), *earlier = &hottest->earlier_empty;
    double shift = now->charge - earlier->charge -
                   findings->offset.correction * (now->time - earlier->time) / 3600;
    double capacity = hottest->point[ROW_FULL].charge - now->charge;

    /* Another load empties the cell to another point. */
    if (!(fabs(now->current - earlier->current) <
          0.1 * fabs(hottest->point[ROW_ACTIVE_EMPTY].current)))
        return;
    findings->offset.reference_shift = shift;
    if (fabs(shift) > DRIFTING * fmax(capacity, findings->target.capacity))
        warnings_add(&findings->warnings,
                     "the reference is drifting: the empty point moved by %+.3g mAh in one cycle",
                     shift * 1000);
}

void offset_judge(const struct analysis_options *options, const struct passes *passes,
                  struct findings *findings)
{
    struct offset_finding *offset = &findings->offset;

    if (options->offset_count > 0)
        offset->direct_uncertainty = options->offsets[0].uncertainty;
    if (!offset_from_break_in(findings->break_in, &offset->drift, &offset->uncertainty))
        offset->drift = offset->uncertainty = NAN;
    if (passes->count == 0)
        return;

    /* At one temperature the table is a single cycle, which is best left as it was counted. */
    if (passes->count > 1)
        weigh_drift(passes, findings);
    check_reference(passes->at[passes->count - 1], findings);
}

/* How much the offset changes from one measurement to the next, beyond their own noise. */
static double wander(const struct analysis_options *options)
{
    double excess = 0;

    for (size_t i = 1; i < options->offset_count; i++) {
        const struct offset_reading *a = &options->offsets[i - 1], *b = &options->offsets[i];

        excess += (square(b->remainder - a->remainder) - square(a->uncertainty) -
                   square(b->uncertainty)) /
                  (options->offset_count - 1.0);
    }
    return sqrt(fmax(excess, 0));
}

/* Each measurement corrects the count until the next. */
static double direct_variance(const struct analysis_options *options, double from, double to)
{
    double unsteady = square(wander(options)) / 3;
    double error = 0, variance = 0;

    for (size_t i = 0; i < options->offset_count; i++) {
        double since = i > 0 ? fmax(options->offsets[i].time, from) : from;
        double until = i + 1 < options->offset_count ? fmin(options->offsets[i + 1].time, to) : to;
        double hours = fmax(until - since, 0) / 3600;

        error += options->offsets[i].uncertainty * hours;
        variance += unsteady * square(hours);
    }
    return square(error) + variance;
}

static double uncertainty_of(const struct analysis_options *options,
                             const struct findings *findings, const struct pass *pass, enum row row,
                             const struct pass *hottest)
{
    const struct moment *point = &pass->point[row], *reference = pass_end(hottest);
    const struct offset_finding *offset = &findings->offset;
    double hours = fabs(point->time - reference->time) / 3600;
    double variance = square(READING_LAG * point->current / 3600);
    double bound = instrument_error(&options->accuracy, pass, row, hottest);

    if (!moment_known(point) || (findings->basis == BASIS_INSTRUMENTS && isnan(bound)))
        return NAN;
    if (point == reference)
        return 0;
    if (!isnan(options->resolution))
        variance += square(options->resolution) / 6;

    if (findings->basis == BASIS_INSTRUMENTS)
        return bound + COVERAGE * sqrt(variance);
    if (findings->basis == BASIS_MONITOR)
        variance += direct_variance(options, fmin(point->time, reference->time),
                                    fmax(point->time, reference->time));
    if (findings->basis == BASIS_BREAK_IN || offset->correction != 0)
        variance += square(offset->uncertainty * hours);

    /* A drift that was seen, but not taken out, may still be in the point. */
    double left = fabs(offset->drift - offset->correction);
    bool counts = findings->basis == BASIS_BREAK_IN ||
                  left > SIGNIFICANT * hypot(offset->uncertainty, offset->direct_uncertainty);
    return COVERAGE * sqrt(variance) + (counts ? left * hours : 0);
}

void offset_uncertainties(const struct analysis_options *options, const struct passes *passes,
                          struct findings *findings)
{
    if (options->without_monitor)
        findings->basis = BASIS_INSTRUMENTS;
    else if (options->offset_count > 0)
        findings->basis = BASIS_MONITOR;
    else if (!isnan(findings->offset.drift))
        findings->basis = BASIS_BREAK_IN;

    for (int i = 0; i < passes->count; i++)
        for (int row = 0; row < POINT_ROWS; row++)
            findings->uncertainty[row][i] =
                findings->basis == BASIS_UNKNOWN
                    ? NAN
                    : uncertainty_of(options, findings, passes->at[i], row,
                                     passes->at[passes->count - 1]);
    for (int i = 0; i < passes->count && options->without_monitor; i++)
        for (int row = 0; row < POINT_ROWS; row++)
            findings->end_voltage_error[row] =
                fmax(findings->end_voltage_error[row],
                     end_voltage_error(&options->accuracy, passes->at[i], row,
                                       passes->at[passes->count - 1]));
}
