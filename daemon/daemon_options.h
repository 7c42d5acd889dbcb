/* daemon_options.h - the command line of `cellbenchd`. */
#ifndef DAEMON_DAEMON_OPTIONS_H
#define DAEMON_DAEMON_OPTIONS_H

#include "lib/error.h"

enum { MAX_ALLOWED_HOSTS = 16 };

/* The strings are the command line's, and NULL where an option was not given. */
struct daemon_options {
    const char *station, *database, *socket;
    const char *listen, *token_file, *profiles, *transcript;
    const char *hosts[MAX_ALLOWED_HOSTS + 1];
    double time_scale;
    bool simulated;
};

/* True if it has answered --help or --version, so that there is nothing more to do. */
bool daemon_options_explain(int count, char **words);

bool daemon_options_read(struct daemon_options *options, int count, char **words,
                         struct error *err);

#endif
