/* The sentences of [steps], with their repeats unrolled and what they leave unsaid filled in. */
#include <math.h>
#include <stdlib.h>

#include "daemon/plan/charge_temperature.h"
#include "daemon/plan/envelope.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/profile_errors.h"
#include "daemon/plan/sentence.h"
#include "daemon/plan/setting_table.h"
#include "lib/alloc.h"
#include "lib/ini.h"

enum { MAX_DEPTH = 4 };

/* Lets the cell itself reach a voltage in spite of the leads and the supply's error. */
#define CHARGER_HEADROOM 0.05
/* Where there is no headroom, the current falling to this share shows that the charger has
 * reached the voltage, although the cell may read a little less for ever. */
#define LEAVING_CONSTANT_CURRENT 0.9
/* PyBaMM's cut-off for a step that has no "for". */
#define LONGEST_REST 86400.0

static const struct setting keys[] = {
    SAMPLE_INTERVAL_SETTING,
    SOAK_SETTING,
    { "steps", "step", SETTING_SENTENCES, UNIT_NONE, 0, REQUIRED, ANY },
    { 0 },
};

struct loop {
    int first, times_left;
    int first_step; /* of the plan */
};

struct unroller {
    struct builder *builder;
    double temperature;    /* of the last soak that a sentence asked for */
    double charge_current; /* of the last charge */
    double held_above;     /* the cell is known to be at or above this voltage; or NAN */
    bool emptied;          /* and a discharge took it there */
};

static bool refuse_nesting(const struct profile *profile, int line, const char *cause,
                           struct error *err)
{
    error_set(err, ERROR_INPUT, "%s", cause);
    error_remedy(err,
                 "Write \"Repeat 100 times\", then at least one step, then \"End\". Repeats "
                 "nest %d deep.",
                 MAX_DEPTH);
    return profile_blame(profile, line, err);
}

static bool check_nesting(const struct profile *profile, const struct sentence *sentences,
                          int count, struct error *err)
{
    int open_lines[MAX_DEPTH], depth = 0;

    for (int i = 0; i < count; i++) {
        int line = sentences[i].step.line;
        if (sentences[i].kind == SENTENCE_REPEAT) {
            if (depth == MAX_DEPTH)
                return refuse_nesting(profile, line, "too many repeats are open", err);
            open_lines[depth++] = line;
        } else if (sentences[i].kind == SENTENCE_END) {
            if (!depth--)
                return refuse_nesting(profile, line, "there is no repeat to end", err);
            if (sentences[i - 1].kind == SENTENCE_REPEAT)
                return refuse_nesting(profile, line, "the repeat is empty", err);
        }
    }
    return !depth || refuse_nesting(profile, open_lines[depth - 1], "the repeat has no End", err);
}

/* While errors are collected, a step that cannot be read stays as one with no action. */
static bool parse_all(const struct profile *profile, const struct ini_section *section,
                      struct sentence *sentences, struct error *err)
{
    double capacity = isnan(profile->capacity) ? 1 : profile->capacity;

    for (size_t i = 0; i < section->count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        if (!sentence_parse(entry->value, capacity, &sentences[i], err)) {
            profile_blame(profile, entry->line, err);
            if (!profile_goes_on(profile, false, err))
                return false;
            sentences[i].step = step_blank(ACTION_UNKNOWN);
            sentences[i].times = 1;
        }
        sentences[i].step.line = entry->line;
    }
    return check_nesting(profile, sentences, (int)section->count, err);
}

static bool ends_by_voltage_alone(const struct step *step)
{
    return isnan(step->duration) && isnan(step->until_charge) && isnan(step->until_hotter) &&
           isnan(step->until_colder);
}

static void complete_charge(struct unroller *unroller, struct step *step)
{
    const struct profile *profile = unroller->builder->profile;
    double most = profile->envelope.max_voltage;

    unroller->held_above = ends_by_voltage_alone(step) ? step->until_above : NAN;
    unroller->emptied = false;
    if (isnan(step->until_above))
        step->until_above = most;
    if (!isnan(step->power))
        step->current = step->power / default_empty_voltage(profile);
    unroller->charge_current = step_current_at(step, step->until_above);
    step->voltage = fmin(step->until_above + CHARGER_HEADROOM, most);
    step->until_current = LEAVING_CONSTANT_CURRENT * unroller->charge_current;
}

static void complete_discharge(struct unroller *unroller, struct step *step)
{
    const struct profile *profile = unroller->builder->profile;

    if (isnan(step->until_below))
        step->until_below = default_empty_voltage(profile);
    if (!isnan(step->power))
        step->current = step->power / step->until_below;
    if (!isnan(step->resistance))
        step->current = profile->envelope.max_voltage / step->resistance;
    unroller->held_above = step->until_below;
    unroller->emptied = true;
}

/* Says where the current of a power or a resistance came from, which the profile never names. */
static bool check_following(const struct profile *profile, const struct step *step,
                            struct error *err)
{
    bool draws = step->action == ACTION_DISCHARGE, by_power = !isnan(step->power);
    double most =
        draws ? profile->envelope.max_discharge_current : profile->envelope.max_charge_current;
    double volts = by_power ? step->power / step->current : step->resistance * step->current;

    if (isnan(volts) || step->current <= most * (1 + 1e-9) || most == 0)
        return true;
    error_set(err, ERROR_INPUT, "at %s that is %s, and the most allowed for this cell is %s",
              QUANTITY(volts, UNIT_VOLT), QUANTITY(step->current, UNIT_AMPERE),
              QUANTITY(most, UNIT_AMPERE));
    return error_remedy(err, "Give %s or %s.",
                        by_power ? QUANTITY(0.999 * most * volts, UNIT_WATT)
                                 : QUANTITY(1.001 * volts / most, UNIT_OHM),
                        by_power ? "less" : "more");
}

static bool complete_hold(struct unroller *unroller, struct step *step, struct error *err)
{
    /* A cell rebounds after a discharge and sags after a charge. */
    if (step->voltage < unroller->held_above + (unroller->emptied ? 0.1 : -0.1)) {
        error_set(err, ERROR_INPUT,
                  "holding %s after reaching %s would draw from the cell, "
                  "which a charger cannot do",
                  QUANTITY(step->voltage, UNIT_VOLT), QUANTITY(unroller->held_above, UNIT_VOLT));
        return error_remedy(err, "Discharge until that voltage, at smaller and smaller currents.");
    }
    step->current = unroller->charge_current;
    unroller->held_above = step->voltage;
    unroller->emptied = false;
    if (step->until_current >= step->current && step->current > 0) {
        error_set(err, ERROR_INPUT, "%s is not below the hold's current limit of %s",
                  QUANTITY(step->until_current, UNIT_AMPERE), QUANTITY(step->current, UNIT_AMPERE));
        return error_remedy(err, "A hold is limited to the current of the last charge, or to C/2.");
    }
    return true;
}

static bool charges(const struct step *step)
{
    return step->action == ACTION_CHARGE || step->action == ACTION_HOLD;
}

/* A rest stays at the temperature of the step before it. */
static void follow_temperature(struct unroller *unroller, const struct step *said)
{
    struct builder *builder = unroller->builder;
    int count = builder->plan->count;

    if (said->action == ACTION_SOAK)
        builder->context.temperature = unroller->temperature = said->temperature;
    else if (charges(said))
        builder_go_to(builder, charge_temperature(builder->profile, unroller->temperature));
    else if (said->action == ACTION_DISCHARGE)
        builder_go_to(builder, unroller->temperature);
    if (builder->plan->count > count)
        builder->plan->steps[count].line = said->line;
}

static bool check_length(const struct builder *builder, int line, struct error *err)
{
    if (builder->plan->count <= PLAN_MAX_STEPS)
        return true;
    error_set(err, ERROR_INPUT, "with its repeats, the profile has more than %d steps",
              PLAN_MAX_STEPS);
    error_remedy(err, "Repeat fewer times, and queue the profile more than once.");
    return profile_blame(builder->profile, line, err);
}

/* Every sentence adds a step, even one that is refused, so that the length bounds the work. */
static bool add_step(struct unroller *unroller, const struct step *said, struct error *err)
{
    struct builder *builder = unroller->builder;

    follow_temperature(unroller, said);

    struct step *step = builder_add(builder, said->action);
    *step = *said;
    step->phase = PHASE_STEPS;
    step->cycle = builder->context.cycle;
    step->temperature = builder->context.temperature;
    if (said->action == ACTION_SYNCHRONIZE && !(builder->plan->count > 1 && charges(step - 1))) {
        error_set(err, ERROR_INPUT, "the count can be synchronized only when the cell is full");
        return error_remedy(err, "Put this step right after the charge or hold that fills it.");
    }
    if (step->action == ACTION_CHARGE) {
        complete_charge(unroller, step);
    } else if (step->action == ACTION_DISCHARGE) {
        complete_discharge(unroller, step);
    } else if (step->action == ACTION_HOLD) {
        if (!envelope_may_charge(builder->profile, err) ||
            !envelope_holds(builder->profile, RANGE_VOLTAGE, step->voltage, err) ||
            !complete_hold(unroller, step, err))
            return false;
    } else if (isnan(step->duration) && step->action != ACTION_SYNCHRONIZE) {
        step->duration = step->action == ACTION_SOAK ? builder->profile->soak : LONGEST_REST;
    }
    return check_following(builder->profile, step, err) &&
           envelope_holds_step(builder->profile, step, err);
}

static bool add_sentence(struct unroller *unroller, const struct step *said, struct error *err)
{
    const struct profile *profile = unroller->builder->profile;
    bool added = add_step(unroller, said, err) || profile_blame(profile, said->line, err);

    /* What a refused step would have done to the cell is not known. */
    if (!added || said->action == ACTION_UNKNOWN)
        unroller->held_above = NAN;
    return profile_goes_on(profile, added, err) && check_length(unroller->builder, said->line, err);
}

/* The first cycle is the measure of the others, so it must begin with a charged cell. */
static const char *retention_obstacle(const struct plan *plan, int first, int depth)
{
    int discharge = first, before;
    bool recharges = false;

    while (discharge < plan->count && plan->steps[discharge].action != ACTION_DISCHARGE)
        discharge++;
    for (before = discharge - 1; before >= 0 && isnan(plan->steps[before].current);)
        before--;
    for (int i = first; i < plan->count; i++)
        recharges |= charges(&plan->steps[i]);
    if (depth)
        return "only an outermost repeat can end on its capacity";
    if (discharge == plan->count || !recharges)
        return "a repeat that ends on its capacity needs a charge and a discharge";
    return before >= 0 && charges(&plan->steps[before])
               ? NULL
               : "the first cycle would begin with an unknown charge in the cell";
}

static bool end_on_retention(struct builder *builder, const struct step *repeat, int first,
                             int depth, struct error *err)
{
    struct plan *plan = builder->plan;

    /* Steps that were refused may be the ones that it needs. */
    if (isnan(repeat->until_retention) || !profile_is_sound(builder->profile, err))
        return true;

    const char *obstacle = retention_obstacle(plan, first, depth);
    if (obstacle) {
        error_set(err, ERROR_INPUT, "%s", obstacle);
        error_remedy(err, "Use a repeat that is not inside another. In it, first charge the cell, "
                          "then discharge it.");
        return profile_blame(builder->profile, repeat->line, err);
    }
    for (int i = first; i < plan->count; i++) {
        plan->steps[i].until_retention = repeat->until_retention;
        plan->steps[i].exit_to = plan->count;
    }
    return true;
}

/* Each pass through an outermost repeat is a cycle; their numbers run on through the profile. */
static bool unroll(struct builder *builder, const struct sentence *sentences, int count,
                   struct error *err)
{
    const struct profile *profile = builder->profile;
    struct unroller unroller = { builder, profile->room_temperature,
                                 fmin(profile->capacity / 2, profile->envelope.max_charge_current),
                                 NAN, false };
    struct loop loops[MAX_DEPTH] = { 0 };
    int depth = 0, cycles = 0;

    for (int i = 0; i < count; i++) {
        if (sentences[i].kind == SENTENCE_REPEAT) {
            loops[depth++] = (struct loop){ i, sentences[i].times, builder->plan->count };
            cycles += depth == 1;
        } else if (sentences[i].kind == SENTENCE_STEP) {
            builder->context.cycle = depth ? cycles : 0;
            if (!add_sentence(&unroller, &sentences[i].step, err))
                return false;
        } else if (depth && --loops[depth - 1].times_left) {
            i = loops[depth - 1].first;
            cycles += depth == 1;
        } else if (depth) {
            depth--;
            if (!end_on_retention(builder, &sentences[loops[depth].first].step,
                                  loops[depth].first_step, depth, err))
                return false;
        }
    }
    for (int i = 0; i < builder->plan->count; i++)
        builder->plan->steps[i].cycles = builder->plan->steps[i].cycle ? cycles : 0;
    return true;
}

static bool build(struct builder *builder, struct error *err)
{
    const struct ini_section *section = ini_find_section(builder->profile->file, "steps");
    struct sentence *sentences = alloc_array(section->count, sizeof *sentences);

    builder_begin(builder, PHASE_STEPS);
    bool ok = parse_all(builder->profile, section, sentences, err) &&
              (!profile_knows_cell(builder->profile) ||
               unroll(builder, sentences, (int)section->count, err));
    free(sentences);
    return ok && profile_is_sound(builder->profile, err);
}

static bool review(const struct profile *profile, struct error *err)
{
    struct plan plan = { 0 };
    struct builder builder = { profile, &plan, .context.temperature = profile->room_temperature };
    bool ok = !ini_find_section(profile->file, "steps") || build(&builder, err);

    free(plan.steps);
    return ok;
}

const struct procedure steps_procedure = {
    .name = "steps",
    .title = "Sequence of steps",
    .cycles = true,
    .settings = keys,
    .build = build,
    .review = review,
};
