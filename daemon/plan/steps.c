/* The sentences of [steps], with their repeats unrolled and what they leave unsaid filled in. */
#include <math.h>
#include <stdlib.h>

#include "daemon/plan/builder.h"
#include "daemon/plan/envelope.h"
#include "daemon/plan/procedure.h"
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
};

struct unroller {
    struct builder *builder;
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

static bool parse_all(const struct profile *profile, const struct ini_section *section,
                      struct sentence *sentences, struct error *err)
{
    int open_lines[MAX_DEPTH], depth = 0;

    for (size_t i = 0; i < section->count; i++) {
        int line = section->entries[i].line;
        if (!sentence_parse(section->entries[i].value, profile->capacity, &sentences[i], err))
            return profile_blame(profile, line, err);
        sentences[i].step.line = line;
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

static void complete_charge(struct unroller *unroller, struct step *step)
{
    double most = unroller->builder->profile->envelope.max_voltage;

    unroller->charge_current = step->current;
    unroller->held_above =
        isnan(step->duration) && isnan(step->until_charge) ? step->until_above : NAN;
    unroller->emptied = false;
    if (isnan(step->until_above))
        step->until_above = most;
    step->voltage = fmin(step->until_above + CHARGER_HEADROOM, most);
    step->until_current = LEAVING_CONSTANT_CURRENT * step->current;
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

static bool add_step(struct unroller *unroller, const struct step *said, struct error *err)
{
    struct builder *builder = unroller->builder;

    if (builder->plan->count == PLAN_MAX_STEPS) {
        error_set(err, ERROR_INPUT, "with its repeats, the profile has more than %d steps",
                  PLAN_MAX_STEPS);
        return error_remedy(err, "Repeat fewer times, and queue the profile more than once.");
    }
    if (said->action == ACTION_SOAK)
        builder->context.temperature = said->temperature;

    struct step *step = builder_add(builder, said->action);
    *step = *said;
    step->phase = PHASE_STEPS;
    step->cycle = builder->context.cycle;
    step->temperature = builder->context.temperature;
    if (step->action == ACTION_CHARGE) {
        complete_charge(unroller, step);
    } else if (step->action == ACTION_DISCHARGE) {
        if (isnan(step->until_below))
            step->until_below = default_empty_voltage(builder->profile);
        unroller->held_above = step->until_below;
        unroller->emptied = true;
    } else if (step->action == ACTION_HOLD) {
        if (!envelope_may_charge(builder->profile, err) ||
            !envelope_holds(builder->profile, RANGE_VOLTAGE, step->voltage, err) ||
            !complete_hold(unroller, step, err))
            return false;
    } else if (isnan(step->duration)) {
        step->duration = step->action == ACTION_SOAK ? builder->profile->soak : LONGEST_REST;
    }
    return envelope_holds_step(builder->profile, step, err);
}

/* Each pass through an outermost repeat is a cycle; their numbers run on through the profile. */
static bool unroll(struct builder *builder, const struct sentence *sentences, int count,
                   struct error *err)
{
    const struct profile *profile = builder->profile;
    struct unroller unroller = { builder,
                                 fmin(profile->capacity / 2, profile->envelope.max_charge_current),
                                 NAN, false };
    struct loop loops[MAX_DEPTH] = { 0 };
    int depth = 0, cycles = 0;

    for (int i = 0; i < count; i++) {
        if (sentences[i].kind == SENTENCE_REPEAT) {
            loops[depth++] = (struct loop){ i, sentences[i].times };
            cycles += depth == 1;
        } else if (sentences[i].kind == SENTENCE_STEP) {
            builder->context.cycle = depth ? cycles : 0;
            if (!add_step(&unroller, &sentences[i].step, err))
                return profile_blame(profile, sentences[i].step.line, err);
        } else if (depth && --loops[depth - 1].times_left) {
            i = loops[depth - 1].first;
            cycles += depth == 1;
        } else if (depth) {
            depth--;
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
              unroll(builder, sentences, (int)section->count, err);
    free(sentences);
    return ok;
}

const struct procedure steps_procedure = {
    .name = "steps",
    .title = "Sequence of steps",
    .cycles = true,
    .settings = keys,
    .build = build,
};
