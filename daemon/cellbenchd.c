/* cellbenchd.c - the daemon: puts the station, the store and the API on one loop, and takes them
 * down in the order that keeps the cells safe. */
#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "config.h"
#include "daemon/api/api.h"
#include "daemon/api/event_dispatch.h"
#include "daemon/daemon_options.h"
#include "daemon/resources.h"
#include "daemon/start_failure.h"
#include "drivers/link/loop_clock.h"
#include "drivers/link/system_ports.h"
#include "drivers/link/transcript.h"
#include "lib/alloc.h"

enum { TRANSCRIPT_CHECK_S = 10 };

static const int stop_signals[] = { SIGTERM, SIGINT, SIGHUP, SIGQUIT };
/* Ctrl-Z would leave the outputs on with nobody watching. The others are better met as errors. */
static const int ignored_signals[] = { SIGPIPE, SIGXFSZ, SIGTSTP, SIGTTIN, SIGTTOU };

struct daemon {
    struct daemon_options options;
    struct station_config *config;
    struct listener socket, tcp;
    struct access access;
    char *database;
    struct text profiles;

    uv_loop_t loop;
    uv_signal_t signals[COUNT_OF(stop_signals)];
    struct clock *clock;
    struct ports *ports, *recorder;
    struct timer transcript_check;
    struct event_dispatch *dispatch;
    struct store *store;
    struct integrity_check *integrity;
    struct station *station;
    struct api *api;

    bool stopping;
    int status;
};

static void on_shut_down(void *ctx, bool verified)
{
    struct daemon *daemon = ctx;
    struct journal *journal = event_dispatch_journal(daemon->dispatch);

    if (verified) {
        journal_print(journal, LOG_INFO, "all outputs are off");
    } else {
        journal_print(
            journal, LOG_CRIT,
            "some outputs could not be confirmed off. Switch the instruments off by hand.");
        daemon->status = ERROR_FAILED;
    }
    uv_stop(&daemon->loop);
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct daemon *daemon = handle->data;

    if (daemon->stopping || !daemon->api)
        return;
    daemon->stopping = true;
    journal_print(event_dispatch_journal(daemon->dispatch), LOG_INFO,
                  "stopping on SIG%s; runs continue when the daemon is next started",
                  sigabbrev_np(number));
    event_dispatch_say_stopping(daemon->dispatch);
    api_refuse_changes(daemon->api);
    station_shut_down(daemon->station, on_shut_down, daemon);
}

static void catch_signals(struct daemon *daemon)
{
    for (size_t i = 0; i < COUNT_OF(ignored_signals); i++)
        signal(ignored_signals[i], SIG_IGN);
    /* If inherited as ignored, it would hide how a notification command ended. */
    signal(SIGCHLD, SIG_DFL);
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++) {
        struct sigaction inherited;

        uv_signal_init(&daemon->loop, &daemon->signals[i]);
        daemon->signals[i].data = daemon;
        sigaction(stop_signals[i], NULL, &inherited);
        if (stop_signals[i] != SIGHUP || inherited.sa_handler != SIG_IGN) /* nohup */
            uv_signal_start(&daemon->signals[i], on_signal, stop_signals[i]);
    }
}

static bool open_tcp(struct daemon *daemon, struct error *err)
{
    const struct daemon_options *options = &daemon->options;
    struct text path = { 0 };

    if (!options->listen)
        return true;
    if (options->token_file)
        text_addf(&path, "%s", options->token_file);
    else
        text_addf(&path, "%s.token", options->database);

    bool open = listener_open_tcp(&daemon->tcp, options->listen, err) &&
                access_load_token(&daemon->access, path.data, err);
    daemon->access.loopback = daemon->tcp.loopback;
    daemon->access.hosts = options->hosts;
    text_free(&path);
    return open;
}

static bool open_store(struct daemon *daemon, struct error *err)
{
    const char *path = daemon->options.database;

    daemon->store = store_open(path, daemon->clock, &daemon->loop, err);
    if (!daemon->store) {
        start_failure_notify(&daemon->options, daemon->config, daemon->clock, err);
        return false;
    }
    start_failure_forget(&daemon->options);
    daemon->database = realpath(path, NULL);
    return daemon->database || error_set(err, ERROR_INPUT, "%s: %s", path, strerror(errno));
}

static void check_transcript(void *ctx)
{
    struct daemon *daemon = ctx;
    struct error err;

    if (recorder_complete(daemon->recorder, &err))
        timer_start(daemon->clock, &daemon->transcript_check, TRANSCRIPT_CHECK_S);
    else
        journal_print(event_dispatch_journal(daemon->dispatch), LOG_WARNING, "%s", err.cause);
}

static bool open_ports(struct daemon *daemon, struct error *err)
{
    daemon->ports = system_ports_new(&daemon->loop);
    if (!daemon->options.transcript)
        return true;
    daemon->recorder = recorder_new(daemon->options.transcript, "cellbenchd " PACKAGE_VERSION,
                                    daemon->ports, &daemon->loop, daemon->clock, err);
    if (!daemon->recorder)
        return false;
    daemon->transcript_check = (struct timer){ .fire = check_transcript, .ctx = daemon };
    timer_start(daemon->clock, &daemon->transcript_check, TRANSCRIPT_CHECK_S);
    return true;
}

static bool open_station(struct daemon *daemon, struct error *err)
{
    daemon->dispatch = event_dispatch_new(daemon->config, daemon->clock, daemon->options.simulated);

    const struct station_options options = {
        .config = daemon->config,
        .ports = daemon->recorder ? daemon->recorder : daemon->ports,
        .clock = daemon->clock,
        .store = daemon->store,
        .time_scale = daemon->options.time_scale,
        .simulated = daemon->options.simulated,
        .on_event = event_dispatch_on_event,
        .ctx = daemon->dispatch,
    };
    daemon->station = station_new(&options, err);
    return daemon->station != NULL;
}

static void on_damage(void *ctx, const struct error *err)
{
    struct daemon *daemon = ctx;
    const struct event event = { .kind = EVENT_NEEDS_PERSON,
                                 .channel = "",
                                 .time = NAN,
                                 .unix_time = clock_calendar(daemon->clock).unix_time,
                                 .code = "database-damaged",
                                 .message = err->cause,
                                 .remedy = err->remedy };

    /* It is not stored: a write that met the damage would hold up all later ones. */
    event_dispatch_on_event(daemon->dispatch, &event);
}

static bool open_api(struct daemon *daemon, struct error *err)
{
    daemon->integrity = integrity_check_start(daemon->database, &daemon->loop, on_damage, daemon);
    if (daemon->options.profiles)
        text_addf(&daemon->profiles, "%s", daemon->options.profiles);
    else
        text_addf(&daemon->profiles, "%s.profiles", daemon->database);

    const struct api_options options = {
        .loop = &daemon->loop,
        .clock = daemon->clock,
        .station = daemon->station,
        .store = daemon->store,
        .integrity = daemon->integrity,
        .config = daemon->config,
        .feed = event_dispatch_feed(daemon->dispatch),
        .socket = &daemon->socket,
        .tcp = &daemon->tcp,
        .access = &daemon->access,
        .database = daemon->database,
        .profiles = daemon->profiles.data,
        .time_scale = daemon->options.time_scale,
        .simulated = daemon->options.simulated,
    };

    daemon->api = api_start(&options, err);
    return daemon->api != NULL;
}

static void announce(struct daemon *daemon)
{
    struct journal *journal = event_dispatch_journal(daemon->dispatch);
    int count = daemon->config->channel_count;

    journal_print(journal, LOG_INFO, "cellbenchd %s is ready on %s, with %d %schannel%s",
                  PACKAGE_VERSION, daemon->options.socket, count,
                  daemon->options.simulated ? "simulated " : "", count == 1 ? "" : "s");
    /* The token of a real bench is kept out of logs. */
    if (daemon->options.listen && daemon->options.simulated)
        journal_print(journal, LOG_INFO, "the dashboard is at %s#token=%s", daemon->tcp.url,
                      daemon->access.token);
    else if (daemon->options.listen)
        journal_print(journal, LOG_INFO,
                      "the dashboard is at %s ('cellbench dashboard' adds the token)",
                      daemon->tcp.url);
    if (daemon->options.listen && !daemon->tcp.loopback)
        journal_print(journal, LOG_WARNING,
                      "listening beyond this computer: anyone on the network can read the runs, "
                      "and the token is not encrypted");
    event_dispatch_begin(daemon->dispatch, daemon->station);
}

/* Whatever can show that another daemon is running comes before any instrument is touched. */
static bool open_daemon(struct daemon *daemon, struct error *err)
{
    daemon->config = station_config_from_path(daemon->options.station, err);
    return daemon->config && listener_open_unix(&daemon->socket, daemon->options.socket, err) &&
           open_store(daemon, err) && open_tcp(daemon, err) && open_ports(daemon, err) &&
           open_station(daemon, err) && open_api(daemon, err);
}

static void close_daemon(struct daemon *daemon)
{
    struct error err;

    if (daemon->dispatch)
        event_dispatch_end(daemon->dispatch);
    integrity_check_free(daemon->integrity);
    if (daemon->store && !store_close(daemon->store, &err))
        daemon->status = error_print(stderr, "cellbenchd", &err);
    if (daemon->station)
        station_free(daemon->station);
    if (daemon->api)
        api_stop(daemon->api);
    listener_close(&daemon->socket);
    listener_close(&daemon->tcp);
    if (daemon->dispatch)
        event_dispatch_free(daemon->dispatch);
    timer_stop(daemon->clock, &daemon->transcript_check);
    if (daemon->recorder)
        recorder_free(daemon->recorder);
    if (daemon->ports)
        system_ports_free(daemon->ports);
    loop_clock_free(daemon->clock);
    for (size_t i = 0; i < COUNT_OF(daemon->signals); i++)
        uv_close((uv_handle_t *)&daemon->signals[i], NULL);
    uv_run(&daemon->loop, UV_RUN_DEFAULT);
    uv_loop_close(&daemon->loop);
    if (daemon->config)
        station_config_free(daemon->config);
    free(daemon->database);
    text_free(&daemon->profiles);
}

int main(int argc, char **argv)
{
    struct daemon daemon = { .socket = LISTENER_NONE, .tcp = LISTENER_NONE };
    struct error err;

    if (daemon_options_explain(argc - 1, argv + 1))
        return 0;
    if (!daemon_options_read(&daemon.options, argc - 1, argv + 1, &err))
        return error_print(stderr, "cellbenchd", &err);

    int failure = uv_loop_init(&daemon.loop);
    if (failure) {
        error_set(&err, ERROR_FAILED, "cannot make an event loop: %s", uv_strerror(failure));
        return error_print(stderr, "cellbenchd", &err);
    }
    daemon.clock = loop_clock_new(&daemon.loop);
    resources_allow_many_files();
    resources_return_memory();
    resources_wake_promptly();
    catch_signals(&daemon);
    if (open_daemon(&daemon, &err)) {
        announce(&daemon);
        uv_run(&daemon.loop, UV_RUN_DEFAULT);
    } else {
        daemon.status = error_print(stderr, "cellbenchd", &err);
    }
    close_daemon(&daemon);
    return daemon.status;
}
