/* main.c - cellbench-sim: a simulated bench on real ports. */
#include "config.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/link/loop_clock.h"
#include "lib/alloc.h"
#include "simulator/server/daemon.h"
#include "simulator/server/options.h"
#include "simulator/server/server.h"
#include "simulator/server/testbed.h"

#define DEFAULT_DASHBOARD "127.0.0.1:0"

#ifdef HAVE_UMOCKDEV
#define TO_GET_UMOCKDEV "Install umockdev"
#else
#define TO_GET_UMOCKDEV "Install umockdev and libumockdev-dev and build again"
#endif

static const int stop_signals[] = { SIGINT, SIGTERM, SIGHUP };

struct server {
    const struct options *options;
    uv_loop_t loop;
    struct clock *clock;
    uv_signal_t signals[COUNT_OF(stop_signals)];
    struct folder folder;
    struct sim *sim;
    struct testbed *testbed;
    struct bench_ports *ports;
    struct control *control;
    struct daemon daemon;
    int status;
};

static bool is_ds2490(const char *adapter)
{
    return adapter && strcmp(adapter, "ds2490") == 0;
}

/* A virtual machine has USB devices and serial ports of its own. */
static bool needs_testbed(const struct options *options)
{
    const struct sim_options *bench = &options->bench;

    return bench->relays || (!options->usbredir &&
                             (is_ds2490(bench->adapter) || is_ds2490(bench->thermometer_adapter) ||
                              !sim_links_networked(bench->links)));
}

/* Without umockdev, whatever the user has left open is chosen so that it is not needed. */
static bool choose_ports(struct options *options, char **argv, struct error *err)
{
    struct sim_options *bench = &options->bench;
    bool available = testbed_available();
    bool has_usb = available || options->usbredir;

    if (!has_usb && !options->chose_links) {
        fputs(PROGRAM ": without umockdev, every link is TCP\n", stderr);
        bench->links = SIM_LINKS_TCP;
    }
    if ((!available || sim_links_networked(bench->links)) && !options->usbredir &&
        !options->chose_adapter)
        bench->adapter = "ds2480b";
    if (!needs_testbed(options))
        return true;
    if (available)
        return testbed_enter(argv, err);
    error_set(err, ERROR_FAILED, "a DS2490, relays and serial ports need umockdev");
    return error_remedy(err, "%s, or use --links tcp without --relays or --adapter ds2490.",
                        TO_GET_UMOCKDEV);
}

static bool fits_testbed(const struct sim *sim, struct error *err)
{
    int devices = 0;

    for (const struct sim_unit *unit = sim->units; unit < sim->units + sim->unit_count; unit++)
        devices += unit->address && !(unit->has_cable && unit->cable.kind == LINK_TCP);
    if (devices <= TESTBED_MOST_DEVICES)
        return true;
    error_set(err, ERROR_INPUT, "this bench has %d serial and USB devices, and umockdev carries %d",
              devices, TESTBED_MOST_DEVICES);
    return error_remedy(err, "Use --links tcp, fewer channels, or a larger --channels-per-bus.");
}

static bool write_files(const struct server *server, struct error *err)
{
    const struct folder *folder = &server->folder;
    struct text script = { 0 };

    text_addf(&script, "# For clients of a simulated bench.\n");
    text_addf(&script, "export CELLBENCH_SOCKET='%s'\n", IN_FOLDER(folder, DAEMON_SOCKET));
    if (server->testbed) {
        text_addf(&script, "export LD_PRELOAD='" TESTBED_PRELOAD "'\n");
        text_addf(&script, "export UMOCKDEV_DIR='%s'\n", testbed_root(server->testbed));
    }

    bool written = folder_write(folder, STATION_FILE, sim_station_text(server->sim), err) &&
                   folder_write(folder, ENVIRONMENT_FILE, script.data, err);
    text_free(&script);
    return written;
}

static void announce(void *ctx)
{
    const struct server *server = ctx;
    const struct options *options = server->options;
    const char *dir = server->folder.path, *quote = strchr(dir, ' ') ? "'" : "";
    char *client = program_beside("cellbench"), *daemon = program_beside("cellbenchd");

    printf("A simulated bench of %d channel%s is in %s.\n\nIn another terminal:\n",
           options->bench.channels, options->bench.channels > 1 ? "s" : "", dir);
    if (options->run) {
        printf("  export CELLBENCH_SOCKET=%s%s/" DAEMON_SOCKET "%s\n", quote, dir, quote);
        printf("  %s dashboard\n", client);
    } else {
        printf("  cd %s%s%s && . ./" ENVIRONMENT_FILE "\n", quote, dir, quote);
        printf("  %s --station " STATION_FILE " --db " DATABASE_FILE " --socket " DAEMON_SOCKET
               " --time-scale %.10g &\n",
               daemon, options->bench.time_scale);
    }
    printf("  %s start short --channel 1 --wait\n\n", client);
    printf("Ready. Ctrl-C stops it%s.\n",
           server->folder.temporary ? " and removes the folder" : "");
    fflush(stdout);
    free(client);
    free(daemon);
}

static void on_daemon_ended(void *ctx, int status)
{
    struct server *server = ctx;

    server->status = status;
    uv_stop(&server->loop);
}

/* The daemon goes first: it needs the bench in order to switch it off. */
static void on_signal(uv_signal_t *handle, int number)
{
    struct server *server = handle->data;

    (void)number;
    if (server->daemon.running)
        daemon_stop(&server->daemon);
    else
        uv_stop(&server->loop);
}

static bool start(struct server *server, struct error *err)
{
    const struct options *options = server->options;
    struct sim *sim = server->sim = sim_new(&options->bench, server->clock, err);

    if (!sim || !fits_testbed(sim, err) || !folder_open(&server->folder, options->dir, err))
        return false;
    if (needs_testbed(options) &&
        !(server->testbed = testbed_new(options->usbredir ? NULL : sim->usb, &server->loop, err)))
        return false;

    struct bench_ports_options ports = { server->folder.path, options->portmapper,
                                         options->usbredir, server->testbed };
    if (!(server->ports = bench_ports_open(sim, &ports, &server->loop, err)) ||
        !write_files(server, err) ||
        !(server->control =
              control_open(sim, &server->loop, IN_FOLDER(&server->folder, CONTROL_SOCKET), err)))
        return false;
    if (!options->run) {
        announce(server);
        return true;
    }
    server->daemon = (struct daemon){ .ready = announce, .ended = on_daemon_ended, .ctx = server };
    return daemon_start(&server->daemon, &server->folder,
                        options->listen ? options->listen : DEFAULT_DASHBOARD,
                        options->bench.time_scale, &server->loop, server->clock, err);
}

static void finish(struct server *server)
{
    control_close(server->control);
    bench_ports_close(server->ports);
    testbed_free(server->testbed);
    sim_free(server->sim);
    folder_close(&server->folder);
    loop_clock_free(server->clock);
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++)
        uv_close((uv_handle_t *)&server->signals[i], NULL);
    uv_run(&server->loop, UV_RUN_DEFAULT);
    uv_loop_close(&server->loop);
}

static int serve(const struct options *options)
{
    struct server server = { .options = options, .folder = { .lock = -1 } };
    struct error err;
    int status = uv_loop_init(&server.loop);

    if (status != 0) {
        error_set(&err, ERROR_FAILED, "cannot make an event loop: %s", uv_strerror(status));
        return error_print(stderr, PROGRAM, &err);
    }
    server.clock = loop_clock_new(&server.loop);
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++) {
        uv_signal_init(&server.loop, &server.signals[i]);
        server.signals[i].data = &server;
        uv_signal_start(&server.signals[i], on_signal, stop_signals[i]);
    }
    if (start(&server, &err))
        uv_run(&server.loop, UV_RUN_DEFAULT);
    else
        server.status = error_print(stderr, PROGRAM, &err);
    finish(&server);
    return server.status;
}

static bool ask(const struct options *options, struct error *err)
{
    struct text path = { 0 };

    if (!options->dir) {
        error_set(err, ERROR_INPUT, "\"%s\" would be a command for a running simulator",
                  options->command[0]);
        return error_remedy(err, "Name its folder with --dir, or see " PROGRAM " --help.");
    }
    text_addf(&path, "%s/" CONTROL_SOCKET, options->dir);

    bool done = control_ask(path.data, options->command, options->command_length, err);
    text_free(&path);
    return done;
}

static int run(struct options *options, char **argv)
{
    struct error err;

    if (options->help)
        options_print_help(stdout);
    else if (options->version)
        puts(PROGRAM " " PACKAGE_VERSION);
    else if (options->command_length)
        return ask(options, &err) ? 0 : error_print(stderr, PROGRAM, &err);
    else
        return choose_ports(options, argv, &err) ? serve(options)
                                                 : error_print(stderr, PROGRAM, &err);
    return 0;
}

int main(int argc, char **argv)
{
    char **command = alloc_array((size_t)argc, sizeof *command);
    struct options options;
    struct error err;

    signal(SIGPIPE, SIG_IGN);

    int status = options_parse(&options, argc, argv, command, &err)
                     ? run(&options, argv)
                     : error_print(stderr, PROGRAM, &err);
    free(command);
    return status;
}
