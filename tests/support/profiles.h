/* profiles.h - profiles and station files for tests: a shipped one, with lines changed. */
#ifndef TESTS_SUPPORT_PROFILES_H
#define TESTS_SUPPORT_PROFILES_H

#include <stdlib.h>

#include "daemon/plan/plan.h"
#include "lib/ini.h"
#include "lib/paths.h"
#include "lib/text.h"
#include "tests/support/unit.h"

/* Pairs of what to find and what to put there; an empty first half adds to the end. */
#define EDITS(...) ((const char *const[]){ __VA_ARGS__, NULL })

static inline struct text edited_file(const char *shipped, const char *const *edits)
{
    struct error err;
    struct text text = { 0 };
    char *path = paths_data(shipped);
    struct ini_file *file = ini_from_path(path, 0, &err);

    assert_non_null(file);
    text_addf(&text, "%s", file->text);
    for (; edits && edits[0]; edits += 2) {
        struct text next = { 0 };
        const char *at = *edits[0] ? strstr(text.data, edits[0]) : text.data + text.length;
        assert_non_null(at);
        text_addf(&next, "%.*s%s%s", (int)(at - text.data), text.data, edits[1],
                  at + strlen(edits[0]));
        text_free(&text);
        text = next;
    }
    ini_file_free(file);
    free(path);
    return text;
}

/* Both are NULL if the profile was refused. */
struct planned {
    struct profile *profile;
    struct plan *plan;
    struct error err;
};

static inline struct planned plan_text(const char *text)
{
    struct planned made = { 0 };

    made.profile = profile_from_bytes("p.ini", text, strlen(text), &made.err);
    if (made.profile && !(made.plan = plan_make(made.profile, &made.err))) {
        profile_free(made.profile);
        made.profile = NULL;
    }
    return made;
}

static inline struct planned plan_edited(const char *shipped, const char *const *edits)
{
    struct text text = edited_file(shipped, edits);
    struct planned made = plan_text(text.data);

    text_free(&text);
    return made;
}

static inline struct planned accepted(struct planned made)
{
    if (!made.plan) {
        fail_msg("refused: %s", made.err.cause);
        abort();
    }
    return made;
}

static inline void assert_input_error(const struct error *err, const char *cause,
                                      const char *remedy)
{
    assert_int_equal(err->kind, ERROR_INPUT);
    assert_contains(err->cause, cause);
    assert_contains(err->remedy, remedy);
}

static inline void assert_plan_refused(struct planned made, const char *cause, const char *remedy)
{
    if (made.plan)
        fail_msg("accepted, instead of \"%s\"", cause);
    assert_input_error(&made.err, cause, remedy);
}

static inline void planned_free(struct planned made)
{
    plan_free(made.plan);
    profile_free(made.profile);
}

#endif
