#include "simulator/server/options.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/number.h"
#include "lib/quantity.h"
#include "lib/spelling.h"
#include "simulator/instrument/model.h"

enum type {
    FLAG,
    TEXT,
    MODEL,
    COUNT,
    SEED,
    SCALE,
    CAPACITY,
    PERCENTAGE,
    RESISTOR,
    LINKS,
    BENCH,
    FLAW
};

#define AT(member) offsetof(struct options, member)

static const struct option {
    const char *name, *value;
    enum type type;
    size_t offset;
    const char *help;
} table[] = {
    { "--run", "", FLAG, AT(run), "also start cellbenchd, with its dashboard" },
    { "--listen", "[ADDR:]PORT", TEXT, AT(listen),
      "the dashboard's address (a free port on loopback)" },
    { "--dir", "DIR", TEXT, AT(dir), "where its files go (a temporary folder)" },
    { "--time-scale", "N", SCALE, AT(bench.time_scale), "run the physics N times faster (1)" },
    { "--instant", "", FLAG, AT(bench.instant), "links take no time; implied by a time scale" },
    { "--seed", "N", SEED, AT(bench.seed), "random seed for noise and instrument errors (1)" },
    { "--bench", "KIND", BENCH, AT(bench.worn), "nominal, or worn: with random flaws (nominal)" },
    { "--flaw", "NAME=SIZE", FLAW, AT(bench.flaws), "set one flaw; may be repeated" },
    { "--channels", "N", COUNT, AT(bench.channels), "1 to 64 cells (1)" },
    { "--cell", "NAME", TEXT, AT(bench.cell), "shipped, a cell file or a fitted model (an2412)" },
    { "--capacity", "CHARGE", CAPACITY, AT(bench.capacity), "scale the cell, as in 100mAh" },
    { "--state-of-charge", "PERCENT", PERCENTAGE, AT(bench.state_of_charge),
      "state of charge at the start, as in 50%" },
    { "--spread", "PERCENT", PERCENTAGE, AT(bench.spread),
      "spread of capacity between channels (0%)" },
    { "--load", "MODEL", MODEL, AT(bench.load), "(rigol-dl3000)" },
    { "--charger", "MODEL", MODEL, AT(bench.charger), "or none (rigol-dp832)" },
    { "--chamber", "MODEL", MODEL, AT(bench.chamber), "or manual, or none (watlow-f4t)" },
    { "--adapter", "MODEL", MODEL, AT(bench.adapter), "ds2490, ds2480b or none (ds2490)" },
    { "--new-packs", "", FLAG, AT(bench.new_packs), "the packs' monitor chips start asleep" },
    { "--voltmeter", "MODEL", MODEL, AT(bench.voltmeter), "a multimeter on each cell (none)" },
    { "--thermometer", "MODEL", MODEL, AT(bench.thermometer), "ds18b20 or a multimeter (none)" },
    { "--thermometer-adapter", "MODEL", MODEL, AT(bench.thermometer_adapter),
      "adapter for a bare cell's ds18b20 (ds2490)" },
    { "--sense-resistor", "OHMS", RESISTOR, AT(bench.sense_resistor),
      "sense resistor of each pack (25mOhm)" },
    { "--channels-per-chamber", "N", COUNT, AT(bench.channels_per_chamber), "(all)" },
    { "--channels-per-bus", "N", COUNT, AT(bench.channels_per_bus), "(1)" },
    { "--channels-per-charger", "N", COUNT, AT(bench.channels_per_charger), "(1)" },
    { "--relays", "", FLAG, AT(bench.relays), "give each channel its two relays" },
    { "--links", "KIND", LINKS, AT(bench.links), "one of the links below (usual)" },
    { "--portmapper", "ADDR:PORT", TEXT, AT(portmapper),
      "portmapper of the first VXI-11 instrument (a free port)" },
    { "--usbredir", "", FLAG, AT(usbredir), "serve USB devices to a virtual machine" },
    { "--help", "", FLAG, AT(help), "print this" },
    { "--version", "", FLAG, AT(version), "print the version" },
};

static bool whole_number(const char *text, double most, double *value, struct error *err)
{
    return (number_parse(text, value) && *value >= 0 && *value <= most &&
            *value == floor(*value)) ||
           error_set(err, ERROR_INPUT, "\"%s\" is not a whole number up to %.0f", text, most);
}

static bool store_number(enum type type, void *field, const char *text, struct error *err)
{
    double *real = field, value;

    switch (type) {
    case SCALE:
        return (number_parse(text, real) && *real >= 1 && *real <= 1e6) ||
               error_set(err, ERROR_INPUT, "\"%s\" is not a number from 1 to 1000000", text);
    case CAPACITY:
        return quantity_parse(text, UNIT_AMPERE_HOUR, real, err) &&
               (*real > 0 || error_set(err, ERROR_INPUT, "it must be more than 0"));
    case RESISTOR:
        return quantity_parse(text, UNIT_OHM, real, err);
    case PERCENTAGE:
        return quantity_parse(text, UNIT_FRACTION, real, err) &&
               ((*real >= 0 && *real <= 1) ||
                error_set(err, ERROR_INPUT, "it must be 0 to 100 %%"));
    default:
        if (!whole_number(text, type == SEED ? 1e15 : SIM_MAX_CHANNELS, &value, err))
            return false;
        if (type == SEED)
            *(uint64_t *)field = (uint64_t)value;
        else
            *(int *)field = (int)value;
        return true;
    }
}

static bool store(struct options *options, const struct option *option, const char *text,
                  struct error *err)
{
    static const char *const links[] = { "usual",    "serial",       "tcp",   "usbtmc", "vxi11",
                                         "prologix", "prologix-tcp", "ar488", NULL };
    void *field = (char *)options + option->offset;

    options->chose_adapter |= field == &options->bench.adapter;
    if (option->type == FLAG) {
        *(bool *)field = true;
        return !text || error_set(err, ERROR_INPUT, "it takes no value");
    }
    if (!text || !*text)
        return error_set(err, ERROR_INPUT, "it needs a value, %s", option->value);
    if (option->type == TEXT || option->type == MODEL) {
        *(const char **)field = option->type == MODEL && strcmp(text, "none") == 0 ? NULL : text;
        return true;
    }
    if (option->type == BENCH)
        return sim_bench_parse(text, field, err);
    if (option->type == FLAW)
        return sim_flaws_parse(field, text, err);
    if (option->type != LINKS)
        return store_number(option->type, field, text, err);

    int kind = spelling_choose(text, links, err);
    options->bench.links = kind < 0 ? SIM_LINKS_USUAL : (enum sim_links)kind;
    options->chose_links = true;
    return kind >= 0;
}

static const struct option *find_option(const char *word, struct error *err)
{
    const char *names[COUNT_OF(table) + 1] = { NULL };
    size_t length = strcspn(word, "=");

    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (strlen(table[i].name) == length && strncmp(table[i].name, word, length) == 0)
            return &table[i];
        names[i] = table[i].name;
    }
    error_set(err, ERROR_INPUT, "unknown option \"%s\"", word);
    spelling_suggest(err, word, names);
    if (strncmp(err->remedy, "Did", 3) != 0)
        error_remedy(err, "cellbench-sim --help lists the options.");
    return NULL;
}

bool options_parse(struct options *options, int argc, char **argv, char **command,
                   struct error *err)
{
    *options = (struct options){ .bench = sim_defaults(), .command = command };
    for (int i = 1; i < argc; i++) {
        const char *word = strcmp(argv[i], "-h") == 0 ? "--help" : argv[i];

        if (strncmp(word, "--", 2) != 0) {
            command[options->command_length++] = argv[i];
            continue;
        }

        const struct option *option = find_option(word, err);
        const char *equals = strchr(word, '=');
        if (!option)
            return false;
        if (!store(options, option,
                   equals                 ? equals + 1
                   : option->type == FLAG ? NULL
                                          : argv[++i],
                   err))
            return error_prefix(err, "%s", option->name);
    }
    options->bench.instant |= options->bench.time_scale > 1;
    if (options->portmapper && options->bench.links != SIM_LINKS_VXI11)
        return error_set(err, ERROR_INPUT, "--portmapper is for VXI-11, so it needs --links vxi11");
    if (options->usbredir && options->run)
        return error_set(
            err, ERROR_INPUT,
            "with --usbredir the daemon runs in the virtual machine, so leave out --run");
    return options->run || !options->listen ||
           error_set(err, ERROR_INPUT, "--listen is for the dashboard, so it needs --run");
}

static void print_models(FILE *out, const char *heading, unsigned roles)
{
    int column = fprintf(out, "  %-14s", heading);

    for (size_t i = 0; sim_model_at(i); i++) {
        if (sim_model_at(i)->roles != roles)
            continue;
        if (column > 62)
            column = fprintf(out, "\n%16s", "");
        column += fprintf(out, " %s", sim_model_at(i)->name);
    }
    fputc('\n', out);
}

void options_print_help(FILE *out)
{
    fputs("Usage: cellbench-sim [OPTION]...\n"
          "       cellbench-sim --dir DIR COMMAND...\n\n"
          "Runs a simulated bench on real ports until it is interrupted, and writes a\n"
          "station file for it. With a command, asks one that is already running.\n\nOptions:\n",
          out);
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        int width = fprintf(out, "  %s %s", table[i].name, table[i].value);
        fprintf(out, "%*s%s\n", 31 - width, "", table[i].help);
    }
    fputs("\nCommands:\n"
          "  truth [CHANNEL]              the cell's true state, and any abuse of it\n"
          "  traffic [CHANNEL]            how many commands each instrument took or refused\n"
          "  inject CHANNEL TARGET FAULT [SECONDS]\n"
          "  restore CHANNEL TARGET FAULT\n"
          "  wake [CHANNEL]               ground the monitor's PS pin\n"
          "  air CHANNEL CELSIUS          set a manual chamber\n\nModels:\n",
          out);
    print_models(out, "loads", SIM_LOAD);
    print_models(out, "chargers", SIM_CHARGER);
    print_models(out, "both in one", SIM_LOAD | SIM_CHARGER);
    print_models(out, "chambers", SIM_CHAMBER);
    print_models(out, "voltmeters", SIM_VOLTMETER);
    print_models(out, "multimeters", SIM_VOLTMETER | SIM_THERMOMETER);
    sim_flaws_print_help(out);
    fputs("\nLinks:\n  usual serial usbtmc prologix ar488\n  without umockdev: tcp vxi11 "
          "prologix-tcp\n"
          "\nExample:\n"
          "  cellbench-sim --run --time-scale 100 --dir /tmp/bench\n"
          "  cellbench-sim --dir /tmp/bench inject 1 load dropped 10\n",
          out);
}
