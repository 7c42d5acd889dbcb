#include "tests/support/profiles.h"

#include "daemon/plan/plan_json.h"
#include "lib/alloc.h"

#define STEPS_HEAD                                                                                 \
    "[cell]\nchemistry = lco\ncapacity = 950 mAh\n[procedure]\nkind = steps\n[steps]\n"

static json_t *record_of(struct planned made)
{
    char *text = plan_store(made.profile, made.plan);
    json_t *record = json_loads(text, 0, NULL);

    assert_non_null(record);
    free(text);
    return record;
}

static struct planned load(const json_t *record)
{
    struct planned made = { 0 };
    bool ok = plan_load(record, "old.ini", "no profile", &made.profile, &made.plan, &made.err);

    assert_int_equal(ok, made.plan != NULL);
    assert_int_equal(ok, made.profile != NULL);
    return made;
}

static void assert_same_step(const struct step *a, const struct step *b)
{
    assert_memory_equal(a, b, offsetof(struct step, line) + sizeof a->line);
    assert_memory_equal(&a->temperature, &b->temperature,
                        offsetof(struct step, repeat_from) - offsetof(struct step, temperature));
    assert_true(a->repeat_from == b->repeat_from && a->skip_to == b->skip_to &&
                a->restart_from == b->restart_from && a->exit_to == b->exit_to);
    assert_true(a->timed == b->timed && a->paced == b->paced &&
                a->only_when_repeating == b->only_when_repeating);
}

static void clear_padding(struct limits *limits)
{
    size_t end = offsetof(struct limits, chargeable) + sizeof limits->chargeable;

    memset((char *)limits + end, 0, sizeof *limits - end);
}

static void assert_round_trip(struct planned made)
{
    json_t *record = record_of(made);
    struct planned back = accepted(load(record));
    struct value_list *step_down = &made.profile->step_down;

    assert_string_equal(back.profile->name, "old.ini");
    assert_string_equal(back.profile->text, "no profile");
    assert_int_equal(profile_line(back.profile, "cell", "capacity"), 0);
    for (int i = step_down->count; i < PROFILE_MAX_LIST; i++)
        step_down->values[i] = 0;
    clear_padding(&made.profile->limits);
    clear_padding(&made.profile->envelope);
    /* Every byte, so that a value which the table lacks shows. Both began as zeroed memory. */
    assert_memory_equal(&back.profile->kind, &made.profile->kind,
                        offsetof(struct profile, warnings) - offsetof(struct profile, kind));
    assert_memory_equal(&back.plan->count, &made.plan->count,
                        sizeof(struct plan) - offsetof(struct plan, count));
    for (int i = 0; i < made.plan->count; i++)
        assert_same_step(&back.plan->steps[i], &made.plan->steps[i]);
    json_decref(record);
    planned_free(back);
    planned_free(made);
}

static struct planned shipped(const char *name)
{
    char path[80];

    text_print(path, sizeof path, "profiles/%s.ini", name);
    return accepted(plan_edited(path, NULL));
}

TEST(plans_and_profiles_come_back_exactly)
{
    static const char *const names[] = {
        "an2412", "battery-monitor", "capacity-check", "cycle-life",  "ocv",
        "screen", "short",           "storage-charge", "an2412-fast", "model"
    };

    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_round_trip(shipped(names[i]));
    assert_round_trip(accepted(
        plan_edited("profiles/an2412.ini",
                    EDITS("program = yes", "layout = linux\nbreak_in_settled = 1 %\nbreak_point = "
                                           "700 mAh\n[pass]\nmin_capacity = 90 %\nmax_capacity = 1 "
                                           "Ah\n[limits]\nmax_step_time = 400 h"))));
}

/* No member is named, so this does not compile once struct step has another. Give it a value here
 * that is neither zero nor blank; the test then fails until the table in plan_json.c has it. */
#pragma GCC diagnostic error "-Wmissing-field-initializers"
static const struct step every_member = { ACTION_HOLD, PHASE_VERIFY, 7,        20,        MARK_FULL,
                                          TRIAL_FETS,  31,           -0.0,     0.1 + 0.2, 4.2,
                                          1.5,         10,           INFINITY, -INFINITY, 5e-324,
                                          1.0 / 3,     45,           5,        1e300,     900,
                                          61,          61,           2.5,      0.8,       1,
                                          true,        true,         2,        3,         4,
                                          true };
static const struct limits every_limit = { 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, true };

TEST(every_member_of_a_step_and_every_limit_is_stored)
{
    struct planned made = shipped("short");
    int last = made.plan->count - 1;

    made.plan->steps[last] = every_member;
    made.profile->limits = every_limit;

    json_t *record = record_of(made);
    struct planned back = accepted(load(record));
    assert_memory_equal(&back.plan->steps[last], &every_member, sizeof every_member);
    assert_memory_equal(&back.profile->limits, &every_limit, sizeof every_limit);
    json_decref(record);
    planned_free(back);
    planned_free(made);
}

TEST(repeats_take_little_room)
{
    static const char *const texts[] = {
        STEPS_HEAD "step = Repeat 10000 times\nstep = Charge at C/2 until 4.2 V\n"
                   "step = Hold at 4.2 V until C/20\nstep = Rest for 10 minutes\n"
                   "step = Discharge at C/2 until 3.0 V\nstep = Rest for 10 minutes\nstep = End\n",
        STEPS_HEAD "step = Repeat 490 times\nstep = Charge at C/2 until 4.2 V\n"
                   "step = Repeat 50 times\nstep = Discharge at 1C for 90 seconds\n"
                   "step = Rest for 1 minute\nstep = End\nstep = End\n",
    };

    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct planned made = accepted(plan_text(texts[i]));
        char *text = plan_store(made.profile, made.plan);

        assert_true(made.plan->count > 49000);
        assert_in_range(strlen(text), 1, 6000);
        free(text);
        assert_round_trip(made);
    }
}

TEST(an_absent_member_is_blank)
{
    struct planned made = shipped("battery-monitor");
    json_t *record = record_of(made), *first = json_array_get(json_object_get(record, "steps"), 0);

    assert_int_equal(json_object_del(first, "skip_to"), 0);
    assert_int_equal(json_object_del(first, "until_charge"), 0);
    assert_int_equal(json_object_del(json_object_get(record, "plan"), "loop_from"), 0);
    assert_int_equal(json_object_del(json_object_get(record, "profile"), "max_step_time"), 0);

    struct planned back = accepted(load(record));
    assert_int_equal(back.plan->steps[2].skip_to, STEP_NONE);
    assert_true(isnan(back.plan->steps[2].until_charge));
    assert_int_equal(back.plan->loop_from, STEP_NONE);
    assert_true(isnan(back.profile->max_step_time));
    json_decref(record);
    planned_free(back);
    planned_free(made);
}

/* Replaces the first `from` in the text of a record. */
static void assert_damage_refused(const char *text, const char *from, const char *to,
                                  const char *cause)
{
    const char *at = strstr(text, from);
    struct text damaged = { 0 };

    assert_non_null(at);
    text_addf(&damaged, "%.*s%s%s", (int)(at - text), text, to, at + strlen(from));

    json_t *record = json_loads(damaged.data, 0, NULL);
    assert_non_null(record);

    struct planned back = load(record);
    assert_null(back.plan);
    assert_contains(back.err.cause, "the stored plan of old.ini cannot be read");
    assert_contains(back.err.cause, cause);
    json_decref(record);
    text_free(&damaged);
}

TEST(a_damaged_record_is_refused)
{
    static const char *const damage[][3] = {
        { "\"screen\"", "\"other\"", "kind \"other\" is unknown" },
        { "\"br\"", "\"xx\"", "xx" },
        { "\"limits.min_voltage\":0.0,", "", "\"limits.min_voltage\" is missing" },
        { "\"limits.min_voltage\":0.0", "\"limits.min_voltage\":null", "impossible value" },
        { "\"step_down\":[]", "\"step_down\":[true]", "impossible value" },
        { "\"count\":3", "\"count\":4", "3 steps instead of 4" },
        { "\"count\":3", "\"count\":2", "steps that do not exist" },
        { "\"count\":3", "\"count\":4000000000", "impossible value" },
        { "\"count\":3,", "", "steps that do not exist" },
        { "\"loop_from\":-1", "\"loop_from\":3", "steps that do not exist" },
        { "\"skip_to\":-1", "\"skip_to\":3", "step 1 has impossible values" },
        { "\"skip_to\":-1", "\"skip_to\":-2", "impossible value" },
        { "\"action\":1", "\"action\":99", "impossible value" },
        { "\"action\":1,", "", "step 1 has impossible values" },
        { "\"action\":1", "\"action\":2", "step 1 has impossible values" },
        { "\"cycle\":0", "\"cycle\":-1", "step 1 has impossible values" },
        { "\"timed\":false", "\"timed\":0", "impossible value" },
        { "\"timed\":false", "\"until_hot\":40", "\"until_hot\" is unknown" },
        { "[1,{", "[2,{", "entry 2 of the steps" },
        { "[1,{", "[0,{", "entry 2 of the steps" },
        { "[1,{", "[1,9000000000],[1,{", "entry 2 of the steps" },
        { "\"steps\"", "\"x\"", "0 steps instead of 3" },
        { "\"plan\"", "\"x\"", "values are missing" },
    };
    struct planned made = shipped("screen");
    char *text = plan_store(made.profile, made.plan);

    for (size_t i = 0; i < COUNT_OF(damage); i++)
        assert_damage_refused(text, damage[i][0], damage[i][1], damage[i][2]);
    assert_null(load(NULL).plan);
    free(text);
    planned_free(made);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plans_and_profiles_come_back_exactly),
        cmocka_unit_test(every_member_of_a_step_and_every_limit_is_stored),
        cmocka_unit_test(repeats_take_little_room),
        cmocka_unit_test(an_absent_member_is_blank),
        cmocka_unit_test(a_damaged_record_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
