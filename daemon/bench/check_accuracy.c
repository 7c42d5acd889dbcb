/* Whether a channel's load and charger are fine enough for a cell that has no monitor. With one,
 * it is the monitor that measures, and the channel trims the instruments against it. */
#include "daemon/bench/check_bench.h"
#include "lib/quantity.h"

/* Below this, an instrument of unknown accuracy deserves a warning. */
#define DOUBTFUL_CURRENT 20e-3
/* A current that would empty the cell in so many hours must not pass for none. */
#define HOURS_UNSEEN 5.0

/* Of the steps that use one output; NULL where there is none. */
struct extremes {
    const struct step *smallest, *largest, *finest_taper;
};

static struct extremes find_extremes(const struct bench_check *check,
                                     const struct output_config *output)
{
    const struct plan *plan = check->plan;
    struct extremes found = { 0 };

    for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++) {
        if (step->phase == PHASE_PREFLIGHT || output_for(check, step) != output)
            continue;
        if (!found.smallest || step->current < found.smallest->current)
            found.smallest = step;
        if (!found.largest || step->current > found.largest->current)
            found.largest = step;
        if (step->until_current <
            (found.finest_taper ? found.finest_taper->until_current : INFINITY))
            found.finest_taper = step;
    }
    return found;
}

static double read_error(const struct output_config *output, double current)
{
    return error_at(output->can.read_current_error, output->can.read_current_gain, current);
}

static bool refuse(const struct bench_check *check, const struct output_config *output,
                   const struct step *step, const char *task, const char *amount)
{
    error_set(check->err, ERROR_INPUT,
              "channel %s's %s reads its current only to ±%s, which is too coarse %s %s",
              check->channel->name, model_of(check, output),
              QUANTITY(output->can.read_current_error, UNIT_AMPERE), task, amount);
    error_remedy(check->err,
                 "Use a more accurate instrument, such as the source meter keithley-2450.");
    return profile_blame(check->profile, step->line, check->err);
}

static bool check_control(const struct bench_check *check, const struct output_config *output,
                          struct extremes steps)
{
    double capacity = check->profile->capacity, largest = steps.largest->current;
    double taper = steps.finest_taper ? steps.finest_taper->until_current : NAN;

    if (read_error(output, 0) > capacity / HOURS_UNSEEN)
        return refuse(check, output, steps.largest, "to control a cell of",
                      QUANTITY(capacity, UNIT_AMPERE_HOUR));
    if (read_error(output, largest) >= largest)
        return refuse(check, output, steps.largest, "to see a current of",
                      QUANTITY(largest, UNIT_AMPERE));
    if (steps.finest_taper && read_error(output, taper) >= taper)
        return refuse(check, output, steps.finest_taper, "to end a charge at",
                      QUANTITY(taper, UNIT_AMPERE));
    return true;
}

/* A load holds its setting, so the better of that and its reading counts. A charger in its taper
 * has only the reading. */
static void warn_if_coarse(const struct bench_check *check, const struct output_config *output,
                           const char *role, struct extremes steps)
{
    const struct capability *can = &output->can;
    double current =
        fmin(steps.smallest->current, steps.finest_taper ? steps.finest_taper->until_current : NAN);
    double error = read_error(output, current);

    if (output == &check->channel->load)
        error = fmin(error, error_at(can->current_error, can->current_error_gain, current));
    if (error > COARSE_SHARE * current)
        warnings_add(check->warnings,
                     "the %s (%s) is too coarse for %s, and may be %s off; the results may have "
                     "the same error. Use a more accurate instrument or a larger current",
                     role, model_of(check, output), QUANTITY(current, UNIT_AMPERE),
                     QUANTITY(error, UNIT_AMPERE));
    else if (isnan(error) && current < DOUBTFUL_CURRENT)
        warnings_add(check->warnings,
                     "the %s (%s) may be too coarse for %s, as its accuracy is not known; the "
                     "results may have the same error. Check it with a good meter",
                     role, model_of(check, output), QUANTITY(current, UNIT_AMPERE));
}

static bool check_output(const struct bench_check *check, const struct output_config *output,
                         const char *role)
{
    struct extremes steps = find_extremes(check, output);

    if (!steps.largest)
        return true;
    warn_if_coarse(check, output, role, steps);
    return check->under_way || check_control(check, output, steps);
}

bool check_accuracy(const struct bench_check *check)
{
    return check->channel->monitor != CONFIG_NONE ||
           (check_output(check, &check->channel->load, "load") &&
            check_output(check, &check->channel->charger, "charger"));
}
