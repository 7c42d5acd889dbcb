#include "analysis/report/plot_scale.h"

#include <math.h>

/* Of a step: keeps 0.3 / 0.1 from missing its tick. */
static const double SLACK = 1e-6;

static double round_step(double least)
{
    double power = pow(10, floor(log10(least))), digit = least / power - SLACK;

    return power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
}

struct plot_scale plot_scale_for(struct plot_scale_wish wish)
{
    bool known = isfinite(wish.high - wish.low);
    double low = known ? wish.low : 0, high = known ? wish.high : 1;
    double least = fmax(wish.least_span, fmax(fabs(high) * 1e-6, 1e-9));

    if (high == low && wish.least_span == 0)
        least = fmax(fabs(high) / 10, 1);
    if (high - low < least) {
        double widened = (low + high - least) / 2;

        low = low >= 0 ? fmax(widened, 0) : widened;
        high = low + least;
    }

    double step = fmax(round_step((high - low) / wish.intervals), wish.whole ? 1 : 0);
    if (!wish.tight) {
        low = floor(low / step + SLACK) * step;
        high = ceil(high / step - SLACK) * step;
    }

    double first = ceil(low / step - SLACK), last = floor(high / step + SLACK);
    return (struct plot_scale){
        .low = low,
        .high = high,
        .first_tick = first * step,
        .step = step,
        .ticks = (int)(last - first) + 1,
        .decimals = (int)fmax(0, ceil(-log10(step) - SLACK)),
    };
}
