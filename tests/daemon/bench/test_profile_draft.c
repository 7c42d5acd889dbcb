#include "tests/support/profiles.h"

#include "daemon/bench/profile_draft.h"
#include "daemon/bench/profile_review.h"
#include "daemon/plan/chemistry.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/summary.h"
#include "lib/alloc.h"

static void assert_draft_is_valid(const struct chemistry *chemistry, const struct procedure *kind,
                                  const char *capacity)
{
    json_t *answers = json_pack("{ss ss ss}", "chemistry", chemistry->name, "capacity", capacity,
                                "kind", kind->name);
    struct error err;
    char *text = profile_draft(answers, &err);

    json_decref(answers);
    if (chemistry->family == FAMILY_PRIMARY && kind->charges) {
        assert_null(text);
        assert_contains(err.cause, "never be charged");
        return;
    }
    assert_non_null(text);

    json_t *review = profile_review("p.ini", text, strlen(text), NULL, CONFIG_NONE);
    /* A nickel cell fills only above its usual limit, which a person must confirm. */
    size_t warnings = chemistry->family == FAMILY_NICKEL && kind->cycles;
    if (!json_is_true(json_object_get(review, "valid")) ||
        json_array_size(json_object_get(review, "warnings")) != warnings)
        fail_msg("%s%s", text, json_dumps(review, 0));
    json_decref(review);
    free(text);
}

TEST(every_kind_chemistry_and_size_gives_a_valid_profile)
{
    static const char *const capacities[] = { "1 mAh",   "25 mAh",   "40 mAh",
                                              "225 mAh", "950 mAh",  "2880 mAh",
                                              "5 Ah",    "7777 mAh", "200 Ah" };

    for (size_t i = 0; chemistry_at(i); i++)
        for (const struct procedure *const *kind = procedures; *kind; kind++)
            for (size_t j = 0; j < COUNT_OF(capacities); j++)
                assert_draft_is_valid(chemistry_at(i), *kind, capacities[j]);
}

TEST(chemistries_go_by_their_usual_spellings)
{
    static const char *const cases[][2] = {
        { "LiFePO4", "lfp" }, { "LiFePO₄", "lfp" }, { "Li-Po", "lipo" }, { "Li polymer", "lipo" },
        { "Ni-MH", "nimh" },  { "NiCad", "nicd" },  { "NCA", "nmc" },    { "LiCoO2", "lco" },
        { "CR2032", "cr" },   { "BR 1632", "br" },  { "Li-ion", "lco" },
    };
    static const char *const unknown[] = { "", "li", "LIR2032", "LTO", "lithium", "crx" };
    struct error err;

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(chemistry_find(cases[i][0], &err)->name, cases[i][1]);
    for (size_t i = 0; i < COUNT_OF(unknown); i++)
        assert_null(chemistry_find(unknown[i], &err));
}

static bool suits(const char *chemistry, const char *full, double volts)
{
    struct planned made = accepted(
        plan_edited("profiles/storage-charge.ini", EDITS("lco", chemistry, "until 380 mAh", full)));
    char warning[240];
    bool ok = profile_suits_voltage(made.profile, made.plan, volts, warning, sizeof warning);

    assert_int_equal(made.profile->warning_count, 0);
    planned_free(made);
    return ok;
}

TEST(a_voltage_that_belongs_to_another_chemistry_is_warned_of)
{
    assert_true(suits("lco", "until 4.2 V", 3.8) && suits("lco", "until 4.2 V", NAN));
    assert_false(suits("lco", "until 4.2 V", 3.3));
    assert_false(suits("lco", "until 4.2 V", 1.3));
    assert_true(suits("lfp", "until 3.65 V", 3.3));
    assert_false(suits("lfp", "until 3.65 V", 3.85));
}

TEST(a_review_stops_at_fifty_errors)
{
    struct text text = edited_file("profiles/storage-charge.ini", NULL);

    for (int i = 0; i < 500; i++)
        text_addf(&text, "step = Rest %d\n", i);

    json_t *review = profile_review("p.ini", text.data, text.length, NULL, CONFIG_NONE);
    assert_int_equal(json_array_size(json_object_get(review, "errors")), 50);
    json_decref(review);
    text_free(&text);
}

/* Each line in turn is spoiled, which the parser must survive and name alone. */
TEST(one_bad_value_is_one_error)
{
    static const char *const names[] = { "an2412", "ocv", "cycle-life", "screen",
                                         "battery-monitor" };

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char path[80];
        text_print(path, sizeof path, "profiles/%s.ini", names[i]);
        struct text text = edited_file(path, NULL);

        for (char *line = text.data; line; line = strchr(line + 1, '\n')) {
            char *value = line + strcspn(line + 1, "=#\n") + 1;
            if (!line[1] || *value != '=' || !strncmp(line, "\nname", 5) ||
                !strncmp(value, "= Repeat", 8) || !strncmp(value, "= End", 5))
                continue;

            char kept = value[2];
            value[2] = 'x';
            json_t *review = profile_review("p.ini", text.data, text.length, NULL, CONFIG_NONE);
            if (json_array_size(json_object_get(review, "errors")) != 1)
                fail_msg("%.30s: %s", line, json_dumps(review, 0));
            json_decref(review);
            value[2] = kept;
        }
        text_free(&text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kind_chemistry_and_size_gives_a_valid_profile),
        cmocka_unit_test(chemistries_go_by_their_usual_spellings),
        cmocka_unit_test(a_voltage_that_belongs_to_another_chemistry_is_warned_of),
        cmocka_unit_test(a_review_stops_at_fifty_errors),
        cmocka_unit_test(one_bad_value_is_one_error),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
