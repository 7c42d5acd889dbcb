#include "daemon/plan/estimate.h"

#include <math.h>

#include "daemon/plan/chemistry.h"

#define HOUR 3600.0
#define CHAMBER_SECONDS_PER_DEGREE 25.0
/* To show that a cell is steady; twice that after a change of temperature. */
#define SETTLING_TIME 660.0
#define SWITCHING_TIME 1.0
/* For each halving of the current at an end voltage: charge goes on diffusing to the surface. */
#define DIFFUSION_TIME 300.0

struct model {
    const struct profile *profile;
    const struct chemistry *chemistry;
    double charge, temperature;
    double path_ohms;              /* between the charger and the cell */
    const struct step *emptied_by; /* the last discharge, if its voltage ended it */
};

static double resistance(const struct model *model)
{
    return model->chemistry->resistance * (1 + 1.6 * exp(-model->temperature / 15)) /
           model->profile->capacity;
}

/* The charge held when the terminals show that voltage with that current flowing in. */
static double charge_at(const struct model *model, double voltage, double current)
{
    const struct curve_point *curve = model->chemistry->open_circuit;
    double open_circuit = (voltage - current * model->path_ohms) / model->profile->series -
                          current * resistance(model);
    int i = 1;

    while (i < CURVE_POINTS - 1 && curve[i].voltage < open_circuit)
        i++;
    double along =
        (open_circuit - curve[i - 1].voltage) / (curve[i].voltage - curve[i - 1].voltage);
    double span = curve[i].state_of_charge - curve[i - 1].state_of_charge;
    return model->profile->capacity *
           (curve[i - 1].state_of_charge + span * fmin(fmax(along, 0), 1));
}

static struct model model_for(const struct profile *profile)
{
    const struct chemistry *chemistry = chemistry_of(profile);
    double share = chemistry->family == FAMILY_PRIMARY ? 1 : 0.5;

    return (struct model){ profile, chemistry, share * profile->capacity, profile->room_temperature,
                           0,       NULL };
}

double estimate_share(const struct profile *profile, double share)
{
    struct model model = model_for(profile);
    double full = charge_at(&model, profile->charge_voltage, fmax(profile->taper, 0));
    double empty = charge_at(&model, profile->active_empty, -profile->active_current);
    double charge = share * fmin(fmax(full - empty, 0.01 * profile->capacity), profile->capacity);
    double unit = pow(10, floor(log10(charge)) - 1);

    return unit * round(charge / unit);
}

double estimate_current(const struct profile *profile, const struct step *step)
{
    double nominal = chemistry_of(profile)->nominal_voltage * profile->series;

    return step_current_at(step, (step->action == ACTION_DISCHARGE ? 1.02 : 1.1) * nominal);
}

static double walk_charge(struct model *model, const struct step *step)
{
    enum { SLICES = 12 };
    double taper = isnan(step->until_current) ? step->current / 100 : step->until_current;
    double voltage = fmin(step->until_above, step->voltage);
    double most = model->charge + step->until_charge;
    double seconds = 0, current = estimate_current(model->profile, step);
    double ratio = pow(fmin(taper / current, 1), 1.0 / SLICES);

    model->emptied_by = NULL;
    /* Constant current first, then the taper in slices. */
    for (int i = 0; i <= SLICES; i++, current *= ratio) {
        double mean = i ? current / sqrt(ratio) : current;
        double goal = fmin(charge_at(model, voltage, current), most);
        double time = fmin(HOUR * fmax(goal - model->charge, 0) / mean, step->duration - seconds);
        model->charge += mean * time / HOUR;
        seconds += time;
    }
    bool by_time = isnan(step->until_current) && isnan(step->until_charge);
    return by_time && !isnan(step->duration) ? step->duration : seconds;
}

double estimate_charge_time(const struct profile *profile, const struct step *step,
                            double path_ohms)
{
    struct model model = model_for(profile);

    model.charge = 0;
    model.temperature = step->temperature;
    model.path_ohms = path_ohms;
    return walk_charge(&model, step);
}

double estimate_cell_ohms(const struct profile *profile, double temperature)
{
    struct model model = model_for(profile);

    model.temperature = temperature;
    return resistance(&model) * profile->series;
}

/* Whether the step takes up, at a lower current, where the last discharge met the same voltage. */
static bool steps_down(const struct step *step, const struct step *before)
{
    return before && before->until_below == step->until_below && before->current > step->current;
}

static double walk_discharge(struct model *model, const struct step *step)
{
    double current = estimate_current(model->profile, step);
    double wanted = fmin(step->until_charge, current * step->duration / HOUR);
    double left = isnan(step->until_below)
                      ? INFINITY
                      : fmax(model->charge - charge_at(model, step->until_below, -current), 0);
    double moved = fmin(wanted, left), seconds = HOUR * moved / current;

    if (isnan(wanted) && steps_down(step, model->emptied_by))
        seconds += DIFFUSION_TIME * log2(model->emptied_by->current / step->current);
    model->charge -= moved;
    model->emptied_by = moved == left ? step : NULL;
    return seconds;
}

static double walk(struct model *model, const struct step *step)
{
    double change = fabs(step->temperature - model->temperature);

    model->temperature = step->temperature;
    switch (step->action) {
    case ACTION_CHARGE:
    case ACTION_HOLD:
        return walk_charge(model, step) + SWITCHING_TIME;
    case ACTION_DISCHARGE:
        return walk_discharge(model, step) + SWITCHING_TIME;
    case ACTION_SOAK:
        return change * CHAMBER_SECONDS_PER_DEGREE +
               fmax(step->duration, (change ? 2 : 1) * SETTLING_TIME);
    default:
        return fmax(step->duration, SWITCHING_TIME);
    }
}

/* A trip costs the run, so these allow for a cold, worn or underrated cell. `before` is the last
 * step that moved charge. */
static double time_limit(const struct profile *profile, const struct step *step,
                         const struct step *before)
{
    if (isnan(step->current))
        return fmax(step->duration, 0) + (step->action == ACTION_SOAK ? 6 : 1) * HOUR;

    double most = fmin(step->until_charge, profile->envelope.max_step_charge);
    double limit = 1.5 * HOUR * most / step->current + HOUR / 6;
    if (step->action != ACTION_DISCHARGE)
        limit += HOUR * (1 + 1.5 * log(fmax(step->current / step->until_current, 10)));
    else if (steps_down(step, before) && isnan(before->duration) && isnan(before->until_charge))
        limit = fmin(limit, 8 * HOUR * before->current / step->current);
    if (!isnan(step->duration))
        limit = 1.05 * step->duration + HOUR / 6;
    return ceil(isnan(profile->max_step_time) ? limit : profile->max_step_time);
}

void estimate_times(const struct profile *profile, struct plan *plan)
{
    struct model model = model_for(profile);
    const struct step *before = NULL;
    int resume_at = 0;

    for (int i = 0; i < plan->count; i++) {
        struct step *step = &plan->steps[i];
        step->time_limit = time_limit(profile, step, before);
        if (!isnan(step->current))
            before = step;
        if (step->only_when_repeating || i < resume_at)
            continue;
        step->expected = round(walk(&model, step));
        if (model.emptied_by == step)
            resume_at = step->skip_to;
    }
    estimate_time_left(plan);
}

void estimate_time_left(struct plan *plan)
{
    double left = 0;

    for (int i = plan->count - 1; i >= 0; i--) {
        left += plan->steps[i].expected;
        plan->steps[i].time_left = left;
    }
}
