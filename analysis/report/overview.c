#include "analysis/report/overview.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"

enum { SLICES = 1024 };

struct reading {
    double time, value;
};

struct extent {
    bool measured;
    struct reading first, lowest, highest, last;
};

struct slice {
    bool used, after_gap;
    struct extent signals[OVERVIEW_SIGNALS];
};

struct overview {
    double width; /* of a slice; it doubles whenever the time runs past the last */
    struct slice slices[SLICES];
};

struct overview *overview_new(void)
{
    struct overview *overview = alloc_array(1, sizeof *overview);

    overview->width = 1e-3;
    return overview;
}

void overview_free(struct overview *overview)
{
    free(overview);
}

static void extend(struct extent *extent, const struct extent *later)
{
    if (!later->measured)
        return;
    if (!extent->measured)
        *extent = *later;
    if (later->lowest.value < extent->lowest.value)
        extent->lowest = later->lowest;
    if (later->highest.value > extent->highest.value)
        extent->highest = later->highest;
    extent->last = later->last;
}

static void widen(struct overview *overview)
{
    for (size_t i = 0; i < SLICES / 2; i++) {
        const struct slice *pair = &overview->slices[2 * i];
        struct slice joined = pair[0].used ? pair[0] : pair[1];

        for (int signal = 0; signal < OVERVIEW_SIGNALS; signal++)
            extend(&joined.signals[signal], &pair[1].signals[signal]);
        overview->slices[i] = joined;
    }
    for (size_t i = SLICES / 2; i < SLICES; i++)
        overview->slices[i] = (struct slice){ 0 };
    overview->width *= 2;
}

bool overview_visit(void *ctx, const struct sample *sample)
{
    struct overview *overview = ctx;
    bool test = sample->phase == PHASE_SCREEN || sample->phase == PHASE_MONITOR;
    const double values[OVERVIEW_SIGNALS] = {
        [OVERVIEW_VOLTAGE] = sample->voltage,
        [OVERVIEW_CURRENT] = sample->current,
        [OVERVIEW_CELL] = sample->temperature,
        [OVERVIEW_CHAMBER] = sample->chamber,
        [OVERVIEW_OPEN_CIRCUIT] = test && sample->mark == MARK_OPEN_CIRCUIT ? sample->voltage : NAN,
        [OVERVIEW_LOADED] = test && sample->mark == MARK_LOADED ? sample->voltage : NAN,
    };

    if (!isfinite(sample->time))
        return true;
    while (sample->time / overview->width >= SLICES)
        widen(overview);

    struct slice *slice = &overview->slices[(int)fmax(sample->time / overview->width, 0)];
    if (!slice->used)
        slice->after_gap = sample->flags & SAMPLE_AFTER_GAP;
    slice->used = true;
    for (int signal = 0; signal < OVERVIEW_SIGNALS; signal++) {
        struct reading one = { sample->time, values[signal] };

        if (isfinite(one.value))
            extend(&slice->signals[signal], &(struct extent){ true, one, one, one, one });
    }
    return true;
}

struct overview_range overview_range(const struct overview *overview, enum overview_signal signal)
{
    struct extent all = { 0 };

    for (size_t i = 0; i < SLICES; i++)
        extend(&all, &overview->slices[i].signals[signal]);
    return all.measured
               ? (struct overview_range){ all.lowest.value, all.highest.value, all.last.time }
               : (struct overview_range){ NAN, NAN, NAN };
}

void overview_plot(const struct overview *overview, enum overview_signal signal, double time_factor,
                   double factor, struct plot *plot)
{
    bool continuous = signal < OVERVIEW_OPEN_CIRCUIT;

    for (const struct slice *slice = overview->slices; slice < overview->slices + SLICES; slice++) {
        const struct extent *extent = &slice->signals[signal];
        bool rises = extent->lowest.time < extent->highest.time;
        const struct reading path[] = { extent->first, rises ? extent->lowest : extent->highest,
                                        rises ? extent->highest : extent->lowest, extent->last };

        if (continuous && slice->used && (slice->after_gap || !extent->measured))
            plot_point(plot, NAN, NAN);
        for (size_t i = 0; extent->measured && i < COUNT_OF(path); i++)
            if (i == 0 || path[i].time != path[i - 1].time || path[i].value != path[i - 1].value)
                plot_point(plot, path[i].time * time_factor, path[i].value * factor);
    }
}
