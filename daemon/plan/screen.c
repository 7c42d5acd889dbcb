/* One load test of a cell: its voltage at rest, and at the end of a pulse. */
#include "daemon/plan/builder.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/profile_checks.h"
#include "daemon/plan/setting_table.h"

static const struct setting keys[] = {
    SAMPLE_INTERVAL_SETTING,
    { "procedure", "rest", NUMBER(UNIT_SECOND, rest), "5 s", FROM(1, DAY) },
    { "procedure", "load", SETTING_LOAD, UNIT_AMPERE, AT(load_current), "1 kOhm",
      WITHIN(RANGE_DISCHARGE_CURRENT) },
    { "procedure", "pulse", NUMBER(UNIT_SECOND, pulse), "5 s", FROM(1, 60) },
    { 0 },
};

static bool finish(struct profile *profile, struct error *err)
{
    return profile_check_load(profile, profile_most_load(profile), err);
}

static bool build(struct builder *builder, struct error *err __attribute__((unused)))
{
    builder_load_test(builder, PHASE_SCREEN, builder->profile->rest);
    return true;
}

static void result(const struct profile *profile, struct result_settings *settings)
{
    settings->load_current = profile->load_current;
}

const struct procedure screen_procedure = {
    .name = "screen",
    .title = "Cell screening",
    .settings = keys,
    .finish = finish,
    .build = build,
    .result = result,
};
