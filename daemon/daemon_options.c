#include "daemon/daemon_options.h"

#include <string.h>
#include <sys/stat.h>

#include "config.h"
#include "lib/arguments.h"
#include "lib/number.h"

enum { MAX_TIME_SCALE = 1000000 };

static const struct cli_option known[] = {
    { "station", "FILE", "the station file, which names the instruments and channels" },
    { "db", "FILE", "the database; it is made if it is absent" },
    { "socket", "PATH", "the socket for cellbench (default: $CELLBENCH_SOCKET, or the service's)" },
    { "listen", "[ADDR:]PORT", "serve the dashboard and the API; ADDR is 127.0.0.1 unless given" },
    { "token-file", "FILE",
      "the file with the token for changes over TCP (default: the database's name with .token)" },
    { "allow-host", "NAME",
      "a host name that browsers may use for this computer; may be repeated" },
    { "profiles", "FOLDER", "the lab's own profiles; the database's name with .profiles" },
    { "transcript", "FILE", "record every byte to and from the instruments" },
    { "time-scale", "N", "for a simulated bench only: run the procedure N times faster" },
    { "help", NULL, "print this" },
    { "version", NULL, "print the version" },
    { 0 },
};

bool daemon_options_explain(int count, char **words)
{
    if (count == 1 && strcmp(words[0], "--version") == 0) {
        puts("cellbenchd " PACKAGE_VERSION);
        return true;
    }
    if (!arguments_ask_for_help(count, words))
        return false;
    puts("Usage: cellbenchd --station FILE --db FILE [--socket PATH] [OPTION...]\n"
         "Runs and supervises a battery test bench.\n\nOptions:");
    arguments_print_options(stdout, known);
    puts("\nExample:\n  cellbenchd --station station.ini --db runs.db --socket bench.sock "
         "--listen 8080");
    return true;
}

static bool take_options(struct daemon_options *options, const struct cli_args *args,
                         struct error *err)
{
    const char *scale = cli_value(args, "time-scale");
    struct stat folder;

    *options = (struct daemon_options){
        .station = cli_value(args, "station"),
        .database = cli_value(args, "db"),
        .socket = cli_socket(args),
        .listen = cli_value(args, "listen"),
        .token_file = cli_value(args, "token-file"),
        .profiles = cli_value(args, "profiles"),
        .transcript = cli_value(args, "transcript"),
        .time_scale = 1,
        .simulated = scale != NULL,
    };
    for (int i = 0; i < MAX_ALLOWED_HOSTS; i++)
        options->hosts[i] = cli_nth_value(args, "allow-host", i);

    if (cli_operand_count(args))
        return error_set(err, ERROR_INPUT, "did not expect '%.60s'", cli_operand(args, 0));
    if (!options->station || !options->database || !*options->database) {
        error_set(err, ERROR_INPUT, "--station FILE and --db FILE are both needed");
        return error_remedy(err, "'cellbenchd --help' gives an example.");
    }
    if (cli_nth_value(args, "allow-host", MAX_ALLOWED_HOSTS))
        return error_set(err, ERROR_INPUT, "--allow-host takes at most %d names",
                         MAX_ALLOWED_HOSTS);
    if (options->profiles && (stat(options->profiles, &folder) != 0 || !S_ISDIR(folder.st_mode)))
        return error_set(err, ERROR_INPUT, "--profiles: %s is not a folder", options->profiles);
    if (scale && (!number_parse(scale, &options->time_scale) || options->time_scale < 1 ||
                  options->time_scale > MAX_TIME_SCALE))
        return error_set(err, ERROR_INPUT, "--time-scale must be a number from 1 to %d",
                         MAX_TIME_SCALE);
    return true;
}

bool daemon_options_read(struct daemon_options *options, int count, char **words, struct error *err)
{
    struct cli_args *args = arguments_parse("the daemon", known, NULL, count, words, err);

    if (!args)
        return false;

    bool taken = take_options(options, args, err);
    arguments_free(args);
    return taken;
}
