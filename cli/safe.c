#include "daemon/bench/safe.h"

#include <signal.h>

#include "analysis/export/result_values.h"
#include "cli/cli.h"
#include "cli/real_bench.h"
#include "drivers/link/system_ports.h"

static void print_part(const json_t *part)
{
    bool verified = json_is_true(json_object_get(part, "verified"));

    printf("channel %-3s %-8s %-12s %s%s\n", string_in(part, "channel"), string_in(part, "role"),
           string_in(part, "instrument"),
           verified ? "" : "NOT VERIFIED: ", string_in(part, "state"));
    if (verified)
        return;
    printf("    %s\n", string_in(part, "cause"));
    if (*string_in(part, "remedy"))
        printf("    %s\n", string_in(part, "remedy"));
}

static int conclude(const struct cli_args *args, json_t *report, bool contended)
{
    bool safe = json_is_true(json_object_get(report, "safe")) && !contended;
    const json_t *parts = json_object_get(report, "parts");
    struct error err;

    json_object_set_new(report, "safe", json_boolean(safe));
    json_object_set_new(report, "held_by_another_program", json_boolean(contended));
    if (cli_wants_json(args)) {
        cli_print_json(report);
    } else {
        for (size_t i = 0; i < json_array_size(parts); i++)
            print_part(json_array_get(parts, i));
        if (safe)
            puts("The bench is safe.");
    }
    fflush(stdout);
    if (safe)
        return 0;
    if (contended) {
        error_set(&err, ERROR_FAILED,
                  "the bench is NOT verified safe: another program, probably cellbenchd, holds its "
                  "ports and may switch outputs on again");
        error_remedy(&err, "Use `cellbench stop`, or end the daemon (`systemctl stop cellbenchd`) "
                           "and run this again.");
    } else {
        error_set(&err, ERROR_FAILED, "the bench is NOT verified safe");
        error_remedy(
            &err,
            "Switch off by hand each instrument that is not verified, or disconnect the cell.");
    }
    return cli_fail(&err);
}

static int run(const struct cli_args *args)
{
    const char *path = cli_value(args, "station");
    struct real_bench bench;
    struct error err;

    if (!path) {
        error_set(&err, ERROR_INPUT, "safe needs a station file");
        error_remedy(&err, "Try `cellbench safe --station /etc/cellbench/station.ini`.");
        return cli_fail(&err);
    }

    struct station_config *config = station_config_from_path(path, &err);
    if (!config || !real_bench_open(&bench, &err)) {
        station_config_free(config);
        return cli_fail(&err);
    }
    /* A dropped terminal must not leave the job half done. */
    signal(SIGHUP, SIG_IGN);
    system_ports_intrude(bench.ports);

    struct safe *safe = safe_start(config, bench.ports, bench.clock, real_bench_stop, &bench);
    real_bench_run(&bench);

    json_t *report = safe_report(safe);
    int status = conclude(args, report, system_ports_contended(bench.ports));
    json_decref(report);
    safe_free(safe);
    real_bench_close(&bench);
    station_config_free(config);
    return status;
}

const struct cli_command safe_command = {
    .name = "safe",
    .summary = "switch every output off, without the daemon",
    .options =
        (const struct cli_option[]){
            { "station", "FILE", "the station file" },
            { 0 },
        },
    .example = "cellbench safe --station /etc/cellbench/station.ini",
    .run = run,
};
