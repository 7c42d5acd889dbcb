#include "daemon/plan/plan_json.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/plan/builder.h"
#include "daemon/plan/chemistry.h"
#include "daemon/plan/estimate.h"
#include "daemon/plan/members.h"
#include "daemon/plan/procedure.h"
#include "lib/alloc.h"
#include "lib/ini.h"
#include "lib/json.h"
#include "lib/text.h"

/* PLAN_MAX_STEPS leaves out the preflight. */
enum { MOST_STEPS = PLAN_MAX_STEPS + 1000 };

/* The names in these tables are stored: a member that is renamed must keep its key. One that is
 * added is blank in older records, so it cannot be NEEDED. */
#define MEMBER(owner, name, ...)                                                                   \
    {                                                                                              \
#name, offsetof(struct owner, name), sizeof(((struct owner *)0)->name), __VA_ARGS__        \
    }
#define STEP(name, type) MEMBER(step, name, type)
#define PLAN(name, type) MEMBER(plan, name, type)
#define PROFILE(name, type) MEMBER(profile, name, type)
#define LIMIT(name, type) MEMBER(profile, limits.name, type), MEMBER(profile, envelope.name, type)

#define BOOL MEMBER_BOOL, 0, 0
#define DOUBLE MEMBER_DOUBLE, 0, 0
#define NEEDED MEMBER_NEEDED, 0, 0
#define LIST MEMBER_LIST, 0, 0
#define TEXT MEMBER_TEXT, 0, 0
#define INT(least, most) MEMBER_INT, least, most
#define INDEX INT(STEP_NONE, MOST_STEPS)

/* All but time_left, which follows from expected. */
static const struct member step_members[] = {
    STEP(action, INT(ACTION_UNKNOWN + 1, ACTION_COUNT - 1)),
    STEP(phase, INT(PHASE_UNKNOWN + 1, PHASE_COUNT - 1)),
    STEP(cycle, INT(-MOST_STEPS, MOST_STEPS)),
    STEP(cycles, INT(0, MOST_STEPS)),
    STEP(mark, INT(MARK_NONE, MARK_COUNT - 1)),
    STEP(trial, INT(TRIAL_NONE, TRIAL_COUNT - 1)),
    STEP(line, INT(0, INT32_MAX)),
    STEP(temperature, NEEDED),
    STEP(current, DOUBLE),
    STEP(voltage, DOUBLE),
    STEP(power, DOUBLE),
    STEP(resistance, DOUBLE),
    STEP(until_above, DOUBLE),
    STEP(until_below, DOUBLE),
    STEP(until_current, DOUBLE),
    STEP(until_charge, DOUBLE),
    STEP(until_hotter, DOUBLE),
    STEP(until_colder, DOUBLE),
    STEP(until_retention, DOUBLE),
    STEP(duration, DOUBLE),
    STEP(time_limit, NEEDED),
    STEP(expected, DOUBLE),
    STEP(sample_interval, DOUBLE),
    STEP(repeat_from, INDEX),
    STEP(skip_to, INDEX),
    STEP(restart_from, INDEX),
    STEP(exit_to, INDEX),
    STEP(timed, BOOL),
    STEP(only_when_repeating, BOOL),
    STEP(paced, BOOL),
    { 0 },
};

static const struct member plan_members[] = {
    PLAN(count, INT(1, MOST_STEPS)),
    PLAN(reference_from, INDEX),
    PLAN(reference_until, INDEX),
    PLAN(loop_from, INDEX),
    PLAN(duration, NEEDED),
    PLAN(makes_tables, BOOL),
    { 0 },
};

static const struct member profile_members[] = {
    PROFILE(cell_name, TEXT),
    PROFILE(capacity, NEEDED),
    PROFILE(series, INT(1, INT32_MAX)),
    LIMIT(min_voltage, NEEDED),
    LIMIT(max_voltage, NEEDED),
    LIMIT(max_charge_current, NEEDED),
    LIMIT(max_discharge_current, NEEDED),
    LIMIT(min_temperature, NEEDED),
    LIMIT(max_temperature, NEEDED),
    LIMIT(min_charge_temperature, NEEDED),
    LIMIT(max_charge_temperature, NEEDED),
    LIMIT(max_temperature_rise, NEEDED),
    LIMIT(max_step_charge, NEEDED),
    LIMIT(max_chamber_deviation, NEEDED),
    LIMIT(chargeable, BOOL),
    PROFILE(max_step_time, DOUBLE),
    PROFILE(room_temperature, NEEDED),
    PROFILE(sample_interval, NEEDED),
    PROFILE(charge_temperature, DOUBLE),
    PROFILE(min_capacity, DOUBLE),
    PROFILE(max_capacity, DOUBLE),
    PROFILE(charge_current, DOUBLE),
    PROFILE(charge_voltage, DOUBLE),
    PROFILE(taper, DOUBLE),
    PROFILE(charge_duration, DOUBLE),
    PROFILE(active_current, DOUBLE),
    PROFILE(active_empty, DOUBLE),
    PROFILE(temperatures, LIST),
    PROFILE(soak, DOUBLE),
    PROFILE(rest, DOUBLE),
    PROFILE(storage, DOUBLE),
    PROFILE(pulse_charge, DOUBLE),
    PROFILE(cold_rest, DOUBLE),
    PROFILE(sustained_current, DOUBLE),
    PROFILE(load_current, DOUBLE),
    PROFILE(pulse, DOUBLE),
    PROFILE(standby_current, DOUBLE),
    PROFILE(standby_empty, DOUBLE),
    PROFILE(step_down, LIST),
    PROFILE(step_rest, DOUBLE),
    PROFILE(break_in_cycles, INT(0, INT32_MAX)),
    PROFILE(break_in_settled, DOUBLE),
    PROFILE(break_in_steady, DOUBLE),
    PROFILE(break_in_current, DOUBLE),
    PROFILE(program, BOOL),
    PROFILE(verify, BOOL),
    PROFILE(linux_layout, BOOL),
    PROFILE(break_point, DOUBLE),
    PROFILE(verify_limit, DOUBLE),
    PROFILE(warning_voltage, DOUBLE),
    PROFILE(test_interval, DOUBLE),
    PROFILE(retest_interval, DOUBLE),
    PROFILE(monitor_duration, DOUBLE),
    { 0 },
};

static struct step as_stored(const struct plan *plan, int index)
{
    struct step step = plan->steps[index];

    step.cycle -= index ? plan->steps[index - 1].cycle : 0;
    return step;
}

/* How many steps from `from` on are like those from `earlier` on. */
static int matching_steps(const struct plan *plan, int earlier, int from)
{
    int count = 0;

    for (; from + count < plan->count; count++) {
        struct step a = as_stored(plan, earlier + count), b = as_stored(plan, from + count);
        if (!members_equal(step_members, &a, &b))
            break;
    }
    return count;
}

static json_t *steps_json(const struct plan *plan)
{
    /* Steps of one line and action are likely to be alike. For each such group: the last step that
     * began an entry. Groups may share a slot, which costs only space. */
    enum { SLOTS = 4093 };
    int *last = alloc_array(SLOTS, sizeof *last);
    json_t *entries = json_pack("[o]", members_json(step_members, &plan->steps[0], NULL));

    for (int i = 1, period = 1; i < plan->count;) {
        struct step step = as_stored(plan, i);
        int *slot = &last[((size_t)step.line * ACTION_COUNT + step.action) % SLOTS];
        int like = *slot ? *slot : i - 1;
        int count = matching_steps(plan, like, i), in_period = matching_steps(plan, i - period, i);

        if (in_period >= count && in_period) {
            like = i - period;
            count = in_period;
        }
        if (count) {
            period = i - like;
            json_array_append_new(entries, json_pack("[ii]", period, count));
        } else {
            struct step base = as_stored(plan, like);
            json_array_append_new(
                entries, json_pack("[io]", i - like, members_json(step_members, &step, &base)));
        }
        *slot = i;
        i += count ? count : 1;
    }
    free(last);
    return entries;
}

char *plan_store(const struct profile *profile, const struct plan *plan)
{
    json_t *record =
        json_pack("{ss ss so so so}", "kind", procedure_name(profile->kind), "chemistry",
                  profile->chemistry, "profile", members_json(profile_members, profile, NULL),
                  "plan", members_json(plan_members, plan, NULL), "steps", steps_json(plan));
    char *text = json_dumps(record, JSON_COMPACT);

    json_decref(record);
    if (!text)
        abort(); /* out of memory, as in alloc.h */
    return text;
}

static bool load_profile(const json_t *record, struct profile *profile, struct error *err)
{
    const char *kind = string_in(record, "kind");
    const struct chemistry *chemistry = chemistry_find(string_in(record, "chemistry"), err);

    profile->kind = procedure_find(kind);
    if (!profile->kind)
        return error_set(err, ERROR_FAILED, "kind \"%.40s\" is unknown to this release", kind);
    if (!chemistry)
        return false;
    text_print(profile->chemistry, sizeof profile->chemistry, "%s", chemistry->name);
    return members_read(profile_members, json_object_get(record, "profile"), true, profile, err) ||
           error_prefix(err, "profile");
}

/* Advances *count, the number of steps that the plan has so far. */
static bool load_entry(const json_t *entry, struct plan *plan, int *count, struct error *err)
{
    struct step *step = &plan->steps[*count];

    if (!*count) {
        struct step blank = step_blank(ACTION_UNKNOWN);
        members_copy(step_members, step, &blank);
        *count = 1;
        return members_read(step_members, entry, true, step, err);
    }

    const json_t *change = json_array_get(entry, 1);
    json_int_t back = json_integer_value(json_array_get(entry, 0));
    json_int_t length = json_is_object(change) ? 1 : json_integer_value(change);
    if (back < 1 || back > *count || length < 1 || length > plan->count - *count)
        return error_set(err, ERROR_FAILED, "it refers to steps that do not exist");
    for (json_int_t i = 0; i < length; i++)
        memcpy(step + i, step + i - back, sizeof *step);
    *count += (int)length;
    return !json_is_object(change) || members_read(step_members, change, false, step, err);
}

static bool load_steps(const json_t *entries, struct plan *plan, struct error *err)
{
    int count = 0;

    plan->steps = alloc_array((size_t)plan->count + 1, sizeof *plan->steps);
    for (size_t i = 0; i < json_array_size(entries); i++)
        if (!load_entry(json_array_get(entries, i), plan, &count, err))
            return error_prefix(err, "entry %zu of the steps", i + 1);
    if (!count || count != plan->count)
        return error_set(err, ERROR_FAILED, "it has %d steps instead of %d", count, plan->count);
    return true;
}

static bool step_is_sound(const struct plan *plan, const struct step *step)
{
    bool charges = step->action == ACTION_CHARGE || step->action == ACTION_HOLD;
    bool flows = charges || step->action == ACTION_DISCHARGE;

    return step->action != ACTION_UNKNOWN && step->phase != PHASE_UNKNOWN && step->cycle >= 0 &&
           step->cycle <= MOST_STEPS && step->repeat_from < plan->count &&
           step->skip_to < plan->count && step->restart_from < plan->count &&
           step->exit_to <= plan->count &&
           (!flows || (isfinite(step->current) && step->current >= 0)) &&
           (!charges || isfinite(step->voltage));
}

static bool load_plan(const json_t *record, struct plan *plan, struct error *err)
{
    plan->reference_from = plan->reference_until = plan->loop_from = STEP_NONE;
    if (!members_read(plan_members, json_object_get(record, "plan"), true, plan, err))
        return error_prefix(err, "plan");
    if (!load_steps(json_object_get(record, "steps"), plan, err))
        return false;
    if (plan->loop_from >= plan->count || plan->reference_from >= plan->count ||
        plan->reference_until > plan->count)
        return error_set(err, ERROR_FAILED, "it refers to steps that do not exist");
    for (int i = 0; i < plan->count; i++) {
        plan->steps[i].cycle += i ? plan->steps[i - 1].cycle : 0;
        if (!step_is_sound(plan, &plan->steps[i]))
            return error_set(err, ERROR_FAILED, "step %d has impossible values", i + 1);
    }
    estimate_time_left(plan);
    return true;
}

struct profile *plan_load_profile(const json_t *record, const char *name, const char *text,
                                  struct error *err)
{
    struct ini_file *unread = alloc_array(1, sizeof *unread);

    unread->name = alloc_string(name);
    unread->text = alloc_string(text);

    struct profile *profile = profile_blank(unread);
    if (load_profile(record, profile, err))
        return profile;
    profile_free(profile);
    return NULL;
}

bool plan_load(const json_t *record, const char *name, const char *text, struct profile **profile,
               struct plan **plan, struct error *err)
{
    *profile = plan_load_profile(record, name, text, err);
    *plan = alloc_array(1, sizeof **plan);
    if (*profile && load_plan(record, *plan, err))
        return true;

    if (*profile)
        profile_free(*profile);
    plan_free(*plan);
    *profile = NULL;
    *plan = NULL;
    err->kind = ERROR_FAILED;
    error_prefix(err, "the stored plan of %s cannot be read", name);
    return error_remedy(err,
                        "If a newer release of cellbench started the run, install that release "
                        "again. Otherwise stop the run and start a new one.");
}
