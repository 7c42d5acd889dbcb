#include "daemon/bench/profile_review.h"

#include <stdlib.h>

#include "daemon/bench/check.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/profile_errors.h"
#include "lib/alloc.h"
#include "lib/ini.h"

/* Takes over both. review may be NULL. */
static json_t *with_errors(json_t *review, struct profile_errors *errors)
{
    json_t *list = json_array();

    for (const struct profile_error *at = errors->at; at < errors->at + errors->count; at++)
        json_array_append_new(
            list, json_pack("{so ss ss}", "line", at->line ? json_integer(at->line) : json_null(),
                            "cause", at->error.cause, "remedy", at->error.remedy));
    review = review ? review : json_object();
    json_object_set_new(review, "valid", json_boolean(!errors->count));
    json_object_set_new(review, "errors", list);
    free(errors);
    return review;
}

json_t *profile_review_file(struct ini_file *file, const struct station_config *config, int channel)
{
    struct profile_errors *errors = alloc_array(1, sizeof *errors);
    struct profile *profile = profile_collecting_errors(file, errors);
    json_t *review = NULL;
    struct error err;

    if (!errors->count) {
        struct plan *plan = plan_make(profile, &err);
        review = plan ? check_profile(profile, plan, config, channel, &err) : NULL;
        profile_goes_on(profile, review != NULL, &err);
        plan_free(plan);
    } else if (profile->kind && profile->kind->review) {
        profile_goes_on(profile, profile->kind->review(profile, &err), &err);
    }
    profile_free(profile);
    return with_errors(review, errors);
}

json_t *profile_review(const char *name, const void *bytes, size_t length,
                       const struct station_config *config, int channel)
{
    struct error err;
    struct ini_file *file = ini_from_bytes(name, bytes, length, 0, &err);

    if (file)
        return profile_review_file(file, config, channel);

    struct profile_errors *errors = alloc_array(1, sizeof *errors);
    profile_errors_add(errors, name, &err);
    return with_errors(NULL, errors);
}
