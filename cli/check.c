#include "daemon/bench/check.h"

#include <stdio.h>

#include "cli/cli.h"
#include "cli/profile_operand.h"
#include "cli/progress.h"
#include "lib/quantity.h"

static void print_block(const json_t *block)
{
    const json_t *duration = json_object_get(block, "duration_s"), *sentence;
    json_int_t times = json_integer_value(json_object_get(block, "times"));
    size_t i;

    printf("\n%s", json_string_value(json_object_get(block, "phase")));
    if (times > 1)
        printf(", %" JSON_INTEGER_FORMAT " times", times);
    if (json_is_number(duration))
        printf(" (%s)", duration_format(json_number_value(duration)).text);
    printf("\n");
    json_array_foreach (json_object_get(block, "steps"), i, sentence)
        printf("  %s\n", json_string_value(sentence));
}

static void print_limits(const struct limits *limits)
{
    printf("\nThe run trips\n  ");
    if (limits->min_voltage > 0)
        printf("below %s or ", QUANTITY(limits->min_voltage, UNIT_VOLT));
    printf("above %s\n", QUANTITY(limits->max_voltage, UNIT_VOLT));
    printf("  above %s into the cell or %s out of it\n",
           QUANTITY(limits->max_charge_current, UNIT_AMPERE),
           QUANTITY(limits->max_discharge_current, UNIT_AMPERE));
    printf("  outside %s to %s", QUANTITY(limits->min_temperature, UNIT_CELSIUS),
           QUANTITY(limits->max_temperature, UNIT_CELSIUS));
    if (limits->chargeable)
        printf(", or %s to %s while charging",
               QUANTITY(limits->min_charge_temperature, UNIT_CELSIUS),
               QUANTITY(limits->max_charge_temperature, UNIT_CELSIUS));
    printf("\n");
}

static void print_report(const struct profile *profile, const json_t *report, bool with_station)
{
    const json_t *duration = json_object_get(report, "duration_s"), *item;
    size_t i;

    printf("Procedure %s for a %s %s cell\n", procedure_name(profile->kind),
           QUANTITY(profile->capacity, UNIT_AMPERE_HOUR), profile->chemistry);
    json_array_foreach (json_object_get(report, "plan"), i, item)
        print_block(item);
    print_limits(&profile->limits);
    printf("\n");
    json_array_foreach (json_object_get(report, "warnings"), i, item)
        printf("Warning: %s\n", json_string_value(item));
    if (with_station)
        printf("%s\n", json_string_value(json_object_get(report, "if_computer_dies")));
    if (json_is_number(duration))
        printf("It will take about %s.\n", duration_format(json_number_value(duration)).text);
    else
        printf("It will go on until it is stopped.\n");
    printf("%s\n", with_station
                       ? "The profile can run on this bench."
                       : "The profile is valid. Add --station to check it against a bench.");
}

static json_t *check_against(const struct cli_args *args, const struct profile *profile,
                             const struct plan *plan, struct error *err)
{
    const char *path = cli_value(args, "station"), *name = cli_value(args, "channel");
    json_t *report = NULL;

    if (!path && name) {
        error_set(err, ERROR_INPUT, "--channel needs --station");
        error_remedy(err, "Name the station file that describes the channel.");
        return NULL;
    }
    if (!path)
        return check_profile(profile, plan, NULL, CONFIG_NONE, err);

    struct station_config *config = station_config_from_path(path, err);
    int channel = config && name ? station_config_channel(config, name, err) : CONFIG_NONE;
    if (config && (!name || channel != CONFIG_NONE))
        report = check_profile(profile, plan, config, channel, err);
    station_config_free(config);
    return report;
}

static int run(const struct cli_args *args)
{
    struct error err;
    struct profile *profile = cli_read_profile(cli_operand(args, 0), &err);
    struct plan *plan = profile ? plan_make(profile, &err) : NULL;
    json_t *report = plan ? check_against(args, profile, plan, &err) : NULL;
    int status = report ? 0 : cli_fail(&err);

    if (report && cli_wants_json(args))
        cli_print_json(report);
    else if (report)
        print_report(profile, report, cli_value(args, "station"));
    json_decref(report);
    plan_free(plan);
    profile_free(profile);
    return status;
}

static const struct cli_option options[] = {
    { "station", "FILE", "also check that this bench can run it" },
    { "channel", "NAME", "check against this channel only, instead of all" },
    { 0 },
};

const struct cli_command check_command = {
    .name = "check",
    .summary = "say what a profile will do, how long it takes, and whether it can run",
    .operands = "PROFILE",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .example = "cellbench check an2412\n"
               "cellbench check my-cell.ini --station /etc/cellbench/station.ini",
    .run = run,
};
