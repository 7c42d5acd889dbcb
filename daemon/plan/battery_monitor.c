/* A load test repeated at intervals, which warns when a backup cell grows weak. */
#include <math.h>

#include "daemon/plan/builder.h"
#include "daemon/plan/procedure.h"
#include "daemon/plan/profile_checks.h"
#include "daemon/plan/setting_table.h"

static const struct setting keys[] = {
    { "procedure", "sample_interval", NUMBER(UNIT_SECOND, sample_interval), "1 h",
      FROM(1, 30 * DAY) },
    { "procedure", "load", SETTING_LOAD, UNIT_AMPERE, AT(load_current), "1 MOhm",
      WITHIN(RANGE_DISCHARGE_CURRENT) },
    { "procedure", "pulse", NUMBER(UNIT_SECOND, pulse), "1 s", FROM(1, 60) },
    { "procedure", "warning_voltage", NUMBER(UNIT_VOLT, warning_voltage), "2.6 V",
      WITHIN(RANGE_VOLTAGE) },
    { "procedure", "test_interval", NUMBER(UNIT_SECOND, test_interval), "24 h",
      FROM(3, 365 * DAY) },
    { "procedure", "retest_interval", NUMBER(UNIT_SECOND, retest_interval), "5 s",
      FROM(3, 365 * DAY) },
    { "procedure", "duration", NUMBER(UNIT_SECOND, monitor_duration), "",
      FROM(1, 30 * 365.25 * DAY) },
    { 0 },
};

static bool finish(struct profile *profile, struct error *err)
{
    /* The pulses never end, and over-discharge harms a rechargeable cell. */
    double most =
        profile->envelope.chargeable ? profile->capacity / 1000 : profile_most_load(profile);

    if (isnan(profile->monitor_duration))
        profile->monitor_duration = INFINITY;
    return profile_check_load(profile, most, err) &&
           profile_check_below(profile, "procedure", "pulse", profile->pulse, "retest_interval",
                               profile->retest_interval, UNIT_SECOND, err) &&
           profile_check_below(profile, "procedure", "pulse", profile->pulse, "test_interval",
                               profile->test_interval, UNIT_SECOND, err);
}

static bool build(struct builder *builder, struct error *err __attribute__((unused)))
{
    const struct profile *profile = builder->profile;

    builder_load_test(builder, PHASE_MONITOR, 1);
    builder_rest(builder, fmax(profile->test_interval, profile->retest_interval))->paced = true;
    builder->plan->loop_from = 0;
    builder->plan->duration = profile->monitor_duration;
    return true;
}

static void result(const struct profile *profile, struct result_settings *settings)
{
    settings->load_current = profile->load_current;
    settings->warning_voltage = profile->warning_voltage;
}

const struct procedure battery_monitor_procedure = {
    .name = "battery-monitor",
    .title = "Battery monitor",
    .settings = keys,
    .finish = finish,
    .build = build,
    .result = result,
};
