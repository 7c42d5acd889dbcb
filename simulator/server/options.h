/* options.h - the command line of cellbench-sim. */
#ifndef SIMULATOR_SERVER_OPTIONS_H
#define SIMULATOR_SERVER_OPTIONS_H

#include "simulator/sim.h"

/* Borrows from the command line. */
struct options {
    struct sim_options bench;
    const char *dir;    /* NULL for a temporary one */
    const char *listen; /* the dashboard's address, with run */
    const char *portmapper;
    bool usbredir;
    bool run, help, version;
    bool chose_links, chose_adapter;
    char **command; /* words for a simulator that is already running */
    int command_length;
};

/* command has room for argc words. */
bool options_parse(struct options *options, int argc, char **argv, char **command,
                   struct error *err);
void options_print_help(FILE *out);

#endif
