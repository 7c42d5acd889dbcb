/* check.c - `cellbench check`. */
#include <stdio.h>

#include "cli/cli.h"
#include "cli/profile_operand.h"
#include "cli/progress.h"
#include "daemon/bench/profile_review.h"
#include "lib/ini.h"
#include "lib/json.h"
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

static struct quantity_text limit(const json_t *limits, const char *key, enum unit unit)
{
    return quantity_format(number_in(limits, key), unit);
}

static void print_limits(const json_t *limits)
{
    printf("\nThe run trips\n  ");
    if (number_in(limits, "min_voltage_v") > 0)
        printf("below %s or ", limit(limits, "min_voltage_v", UNIT_VOLT).text);
    printf("above %s\n", limit(limits, "max_voltage_v", UNIT_VOLT).text);
    printf("  above %s into the cell or %s out of it\n",
           limit(limits, "max_charge_current_a", UNIT_AMPERE).text,
           limit(limits, "max_discharge_current_a", UNIT_AMPERE).text);
    printf("  outside %s to %s", limit(limits, "min_temperature_c", UNIT_CELSIUS).text,
           limit(limits, "max_temperature_c", UNIT_CELSIUS).text);
    if (json_is_true(json_object_get(limits, "chargeable")))
        printf(", or %s to %s while charging",
               limit(limits, "min_charge_temperature_c", UNIT_CELSIUS).text,
               limit(limits, "max_charge_temperature_c", UNIT_CELSIUS).text);
    printf("\n");
}

static void print_report(const json_t *report, bool with_station)
{
    const json_t *duration = json_object_get(report, "duration_s"), *item;
    size_t i;

    printf("Procedure %s\n%s\n", string_in(report, "kind"), string_in(report, "summary"));
    json_array_foreach (json_object_get(report, "plan"), i, item)
        print_block(item);
    print_limits(json_object_get(report, "limits"));
    printf("\n");
    json_array_foreach (json_object_get(report, "warnings"), i, item)
        printf("Warning: %s\n", json_string_value(item));
    if (with_station)
        printf("%s\n", json_string_value(json_object_get(report, "if_computer_dies")));
    if (json_is_number(duration))
        printf("It will take about %s%s.\n", duration_format(json_number_value(duration)).text,
               json_is_true(json_object_get(report, "may_end_sooner"))
                   ? ", or less if a repeat ends early"
                   : "");
    else
        printf("It will continue until it is stopped.\n");
    printf("%s\n", with_station
                       ? "The profile can run on this bench."
                       : "The profile is valid. Add --station to check it against a bench.");
}

static json_t *review(const struct cli_args *args, struct error *err)
{
    const char *path = cli_value(args, "station"), *name = cli_value(args, "channel");

    if (!path && name) {
        error_set(err, ERROR_INPUT, "--channel needs --station");
        error_remedy(err, "Name the station file that describes the channel.");
        return NULL;
    }

    struct ini_file *file = cli_read_profile_file(cli_operand(args, 0), err);
    struct station_config *config = file && path ? station_config_from_path(path, err) : NULL;
    int channel = config && name ? station_config_channel(config, name, err) : CONFIG_NONE;
    json_t *report = NULL;

    if (file && (!path || config) && (!name || channel != CONFIG_NONE))
        report = profile_review_file(file, config, channel);
    else
        ini_file_free(file);
    station_config_free(config);
    return report;
}

static void print_errors(const json_t *errors)
{
    const json_t *item;
    size_t i;

    json_array_foreach (errors, i, item) {
        struct error err;

        error_set(&err, ERROR_INPUT, "%s", string_in(item, "cause"));
        error_remedy(&err, "%s", string_in(item, "remedy"));
        cli_fail(&err);
    }
}

static int run(const struct cli_args *args)
{
    struct error err;
    json_t *report = review(args, &err);

    if (!report)
        return cli_fail(&err);

    bool valid = json_is_true(json_object_get(report, "valid"));
    if (!valid)
        print_errors(json_object_get(report, "errors"));
    else if (cli_wants_json(args))
        cli_print_json(report);
    else
        print_report(report, cli_value(args, "station"));
    json_decref(report);
    return valid ? 0 : ERROR_INPUT;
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
