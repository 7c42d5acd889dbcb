#include "daemon/bench/probe.h"

#include <string.h>

#include "cli/cli.h"
#include "cli/new_station.h"
#include "cli/probe_text.h"
#include "cli/real_bench.h"
#include "config.h"
#include "drivers/link/inventory.h"
#include "drivers/link/sysfs.h"
#include "drivers/link/system_ports.h"
#include "drivers/link/transcript.h"
#include "lib/text.h"

static json_t *json_path(const char *path)
{
    char valid[PATH_MAX];

    if (!path)
        return json_null();
    text_print(valid, sizeof valid, "%s", path);
    return json_string(valid);
}

static void add_port(void *ports, const struct port_entry *port)
{
    json_array_append_new(ports,
                          json_pack("{ss so so sb}", "kind",
                                    strcmp(port->kind, "usb") == 0 ? "ds2490" : port->kind, "node",
                                    json_path(port->node), "stable_name",
                                    json_path(port->stable_name), "accessible", port->accessible));
}

static void list_ports(json_t *report)
{
    json_t *ports = json_array();

    inventory_ports(DS2490_VENDOR, DS2490_PRODUCT, add_port, ports);
    json_object_set_new(report, "ports", ports);
    json_object_set_new(report, "notes",
                        sysfs_has_usb_device(DS2490_VENDOR, DS9123_PRODUCT)
                            ? json_pack("[s]", DS9123_ADVICE)
                            : json_array());
}

/* Opening the port would raise its lines, so it is only looked for. */
static void check_relays(json_t *report, const struct channel_config *channel, struct ports *ports)
{
    struct error err;
    bool ok = system_ports_can_open(ports, channel->relay_port, &err);
    json_t *problems =
        ok ? json_array()
           : json_pack("[{sn ss ss}]", "query", "cause", err.cause, "remedy", err.remedy);

    json_array_append_new(json_object_get(report, "relays"),
                          json_pack("{ss ss sb so}", "channel", channel->name, "link",
                                    channel->relay_port, "ok", ok, "problems", problems));
    if (!ok)
        json_object_set_new(report, "ok", json_false());
}

static json_t *take_report(struct station_probe *probe)
{
    json_t *report = station_probe_report(probe);

    station_probe_free(probe);
    json_object_set_new(report, "ports", json_null());
    json_object_set_new(report, "relays", json_array());
    json_object_set_new(report, "notes", json_array());
    return report;
}

/* Both of these fill *report if the probe ran, even if they then fail. */
static bool probe_bench(const struct station_config *config, const char *transcript,
                        json_t **report, struct error *err)
{
    struct real_bench bench;

    if (!real_bench_open(&bench, err))
        return false;

    struct ports *recorder = transcript ? recorder_new(transcript, PACKAGE_STRING " probe",
                                                       bench.ports, &bench.loop, bench.clock, err)
                                        : NULL;
    bool ok = recorder || !transcript;
    if (ok) {
        struct station_probe *probe = station_probe_start(config, recorder ? recorder : bench.ports,
                                                          bench.clock, real_bench_stop, &bench);
        real_bench_run(&bench);
        *report = take_report(probe);
        for (int i = 0; i < config->channel_count; i++)
            if (config->channels[i].relay_port)
                check_relays(*report, &config->channels[i], bench.ports);
    }
    if (recorder) {
        real_bench_run(&bench);
        ok = recorder_complete(recorder, err);
        recorder_free(recorder);
    }
    real_bench_close(&bench);
    if (*report)
        list_ports(*report);
    return ok;
}

static void set_flag(void *flag)
{
    *(bool *)flag = true;
}

static bool probe_replay(const struct station_config *config, const char *transcript,
                         json_t **report, struct error *err)
{
    struct clock clock;
    bool done = false, matched = false;

    clock_init(&clock);

    struct ports *replay = replay_new(transcript, &clock, err);
    if (replay) {
        struct station_probe *probe = station_probe_start(config, replay, &clock, set_flag, &done);
        while (!done && clock_step(&clock))
            continue;
        *report = take_report(probe);
        matched = replay_matched(replay, err);
        if (!matched)
            json_object_set_new(*report, "ok", json_false());
    }
    replay_free(replay);
    clock_destroy(&clock);
    return matched;
}

static bool probe(const struct cli_args *args, json_t **report, struct error *err)
{
    const char *station = cli_value(args, "station");
    const char *transcript = cli_value(args, "transcript"), *replay = cli_value(args, "replay");

    if (transcript && replay) {
        error_set(err, ERROR_INPUT, "--transcript and --replay cannot be used together");
        return error_remedy(err, "Save a transcript first, and replay it with a second command.");
    }
    if (!station && (transcript || replay)) {
        error_set(err, ERROR_INPUT, "a transcript needs a station file");
        return error_remedy(err, "Add --station FILE.");
    }
    if (!station) {
        *report = json_pack("{sb s[] s[]}", "ok", true, "instruments", "relays");
        list_ports(*report);
        return true;
    }

    struct station_config *config = station_config_from_path(station, err);
    bool ok = config && (replay ? probe_replay(config, replay, report, err)
                                : probe_bench(config, transcript, report, err));
    station_config_free(config);
    return ok;
}

static int probe_and_print(const struct cli_args *args)
{
    json_t *report = NULL;
    struct error err;
    bool completed = probe(args, &report, &err);
    bool ok = json_is_true(json_object_get(report, "ok"));

    if (report && cli_wants_json(args))
        cli_print_json(report);
    else if (report)
        probe_print(report);
    json_decref(report);
    fflush(stdout);
    return completed ? !ok : cli_fail(&err);
}

static int run(const struct cli_args *args)
{
    bool drafting = cli_value(args, "new-station");
    struct error err;

    if (!drafting && cli_operand_count(args)) {
        error_set(&err, ERROR_INPUT, "probe did not expect '%.60s'", cli_operand(args, 0));
        error_remedy(&err, "A station file goes after --station, and links after --new-station.");
        return cli_fail(&err);
    }
    if (drafting && (cli_value(args, "station") || cli_value(args, "transcript") ||
                     cli_value(args, "replay"))) {
        error_set(&err, ERROR_INPUT,
                  "--new-station cannot be used with --station, --transcript or --replay");
        error_remedy(&err, "Save what it prints, and probe that file with a second command.");
        return cli_fail(&err);
    }
    return drafting ? new_station_run(args) : probe_and_print(args);
}

const struct cli_command probe_command = {
    .name = "probe",
    .summary = "list the ports and try out the instruments, switching nothing on",
    .operands = "[LINK...]",
    .max_operands = CLI_ANY,
    .options =
        (const struct cli_option[]){
            { "station", "FILE", "the station file; without it, only list the ports" },
            { "transcript", "FILE", "save every byte that is sent and received" },
            { "replay", "FILE", "talk to a saved transcript instead of the bench" },
            { "new-station", NULL, "print a station file for what is on USB and on the LINKs" },
            { 0 },
        },
    .example = "cellbench probe --station station.ini --transcript bench.txt\n"
               "cellbench probe --new-station /dev/ttyUSB0 TCPIP::psu.example::INSTR > station.ini",
    .run = run,
};
